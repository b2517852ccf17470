/* What every program in the guest needs: its memory cut to size, and its counters. */
#pragma once

enum { PAGE = 4096 };

double seconds(void);
void rest(double seconds);

/* Runs for this many instructions, without touching memory. */
void work(long instructions);

/* Maps pages of a file for reading and writing, or anonymous ones if `file` is -1. */
char *map(long pages, int flags, int file);

/* Opens a file, first extending it on the disk to this many pages. */
int make_file(const char *path, long pages);

/* Writes to a file of the kernel's, and returns whether that was accepted. */
int tell(const char *path, const char *text);

/* A figure of /proc/vmstat. */
long vmstat(const char *name);

/* Drops the page cache and the swap cache. */
void empty_caches(void);

/* Locks memory away until `frames` are free. */
void leave_only(long frames);

/* The counters are read at `begin` and `end`, and printed by `report`, which closes the record. */
void begin(void);
void end(void);
void report(void);

/* Waits until a child has stopped itself. Its CPU time so far will not be reported. */
void await_stop(int child);

/* Waits for every child, calls `end`, and prints how many failed and the CPU time of all. */
void end_with_children(void);
