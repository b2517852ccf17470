#!/bin/busybox sh
# shellcheck shell=dash
# Runs a command on the disk until it waits for input, and prints its heap.
set -e
sleep 4 | chroot /disk "$@" &
sleep 3
range=$(grep -F '[heap]' /proc/$!/maps | cut -d ' ' -f 1)
first=$((0x${range%-*} / 4096))
# The last 33 pages are malloc's reserve, which may be untouched.
dd if=/proc/$!/mem bs=4096 skip=$first count=$((0x${range#*-} / 4096 - first - 33)) 2> /dev/null
wait
