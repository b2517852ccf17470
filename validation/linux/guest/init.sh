#!/bin/busybox sh
# shellcheck shell=dash disable=SC2317  # the functions are called by /script
# The guest's first process. It sets the machine up, defines the settings, and runs /script.
# DISK_MB comes from the kernel's command line.
/bin/busybox --install -s /bin
trap 'poweroff -f' EXIT
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
mount -t cgroup2 cgroup /sys/fs/cgroup
for module in /modules/*; do
    case $module in
    *null_blk*) insmod "$module" gb=1 bs=4096 memory_backed=1 irqmode=2 completion_nsec=1000000 hw_queue_depth=1 ;;
    *loop*) insmod "$module" hw_queue_depth=256 ;;
    *) insmod "$module" ;;
    esac
done
echo mq-deadline > /sys/block/nullb0/queue/scheduler
echo 64 > /sys/block/nullb0/queue/nr_requests
mke2fs -b 4096 /dev/nullb0 $((DISK_MB * 1024)) > /dev/null
mount -t ext4 -o noatime /dev/nullb0 /disk
cp -a /stage/* /disk
rm -r /stage /modules
# Swap is 144 MiB, or all that is left of a smaller disk. It is written now, since null_blk takes
# memory for a block at its first write.
dd if=/dev/zero of=/disk/swap bs=1M count=144 2> /dev/null
mkswap /disk/swap > /dev/null
sync

vm() { sysctl -q -w "vm.$1"; }

defaults() {
    for device in /disk/swap /dev/zram0 /dev/loop0; do swapoff $device || true; done
    echo 1 > /sys/block/zram0/reset
    swapon /disk/swap
    export DISK=/sys/block/nullb0/stat
    echo n > /sys/kernel/mm/lru_gen/enabled
    echo 0 > /sys/block/nullb0/queue/nomerges
    echo 128 > /sys/block/nullb0/queue/read_ahead_kb
    sysctl -q -w vm.page-cluster=3 vm.swappiness=60 vm.watermark_boost_factor=0 \
        vm.watermark_scale_factor=10 vm.min_free_kbytes=1024 vm.overcommit_memory=1
} 2> /dev/null

mglru() { echo y > /sys/kernel/mm/lru_gen/enabled; }

no_readahead() {
    vm page-cluster=0
    echo 0 > /sys/block/nullb0/queue/read_ahead_kb
}

no_merges() { echo 2 > /sys/block/nullb0/queue/nomerges; }

zram() {
    swapoff /disk/swap
    echo 144M > /sys/block/zram0/disksize
    mkswap /dev/zram0 > /dev/null
    swapon /dev/zram0
}

# The machine of configs/linux.ron: swap on a 5 ms disk with 256 requests, served in order.
# No I/O scheduler keeps reads and writes in one order, so a loop device holds the queue. The four
# requests below it keep the disk busy while the loop's thread waits for the CPU. Starting each takes
# another 0.1 ms, at 8 ns an instruction.
slow_disk() {
    if [ ! -e /dev/slow ]; then
        mount -t configfs configfs /sys/kernel/config
        mkdir /sys/kernel/config/nullb/slow
        for setting in size=96 completion_nsec=4900000 memory_backed=1 power=1; do
            echo "${setting#*=}" > "/sys/kernel/config/nullb/slow/${setting%=*}"
        done
        dd if=/dev/zero of=/dev/slow bs=1M count=96 oflag=direct 2> /dev/null
        /usr/sbin/losetup --direct-io=on --sector-size 4096 /dev/loop0 /dev/slow
        echo mq-deadline > /sys/block/slow/queue/scheduler
        echo 4 > /sys/block/slow/queue/nr_requests
        echo none > /sys/block/loop0/queue/scheduler
        for queue in /sys/block/slow/queue /sys/block/loop0/queue; do
            echo 2 > $queue/nomerges
            echo 0 > $queue/wbt_lat_usec
        done
        mkswap /dev/loop0 > /dev/null
    fi
    # Otherwise the thread that starts the next request waits behind the process just woken.
    for thread in /proc/[0-9]*; do
        if grep -q '^kworker/0:[0-9]*H' "$thread/comm"; then /usr/bin/chrt -f -p 1 "${thread#/proc/}" > /dev/null; fi
    done
    swapoff /disk/swap
    swapon /dev/loop0
    DISK=/sys/block/loop0/stat
    sysctl -q -w vm.page-cluster=0 vm.min_free_kbytes=1052 vm.watermark_scale_factor=1
}

# Empties the caches, and reports the watermarks that the settings have led to.
cold() {
    sync
    echo 3 > /proc/sys/vm/drop_caches
    grep -A 20 'zone *DMA32' /proc/zoneinfo | grep -E '^ +(min|low|high) ' | sed 's/^/= mark/'
}

# An atomic allocation of several frames makes Linux set 512 aside for good, which spoils a run.
check_reserve() {
    if awk '/^Number of blocks/ { on = 1 } on && $4 == "DMA32" && $8 > 0' /proc/pagetypeinfo | grep -q .; then
        echo "warning: the kernel has reserved frames for atomic allocations: try options = 'slub_max_order=0'"
    fi
}

# shellcheck source=/dev/null
. /script
echo "= done"
