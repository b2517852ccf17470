#define _GNU_SOURCE
#include "machine.h"

#include <err.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { TEXT = 8192 };
enum { VMSTAT, PRESSURE, CPU, DISK, FILES };

static struct snapshot {
    double time;
    char text[FILES][TEXT];
} before, after;

double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec / 1e9;
}

void rest(double seconds) {
    long whole = (long)seconds;
    nanosleep(&(struct timespec){whole, (long)((seconds - (double)whole) * 1e9)}, NULL);
}

void work(long instructions) {
    /* The emulator spends its time on branches, so a turn has 31 other instructions. */
    long turns = instructions / 32;
    if (turns > 0) __asm__ volatile("1: .rept 30; nop; .endr; dec %0; jnz 1b" : "+r"(turns) : : "cc");
}

char *map(long pages, int flags, int file) {
    if (file < 0) flags |= MAP_ANONYMOUS;
    char *memory = mmap(NULL, (size_t)pages * PAGE, PROT_READ | PROT_WRITE, flags, file, 0);
    if (memory == MAP_FAILED) err(1, "mmap");
    return memory;
}

int make_file(const char *path, long pages) {
    static const char page[PAGE] = {1};
    int file = open(path, O_RDWR | O_CREAT, 0600);
    if (file < 0) err(1, "%s", path);
    for (long at = lseek(file, 0, SEEK_END) / PAGE; at < pages; at++)
        if (write(file, page, PAGE) != PAGE) err(1, "%s", path);
    if (fsync(file)) err(1, "%s", path);
    return file;
}

int tell(const char *path, const char *text) {
    int file = open(path, O_WRONLY);
    if (file < 0) err(1, "%s", path);
    int accepted = write(file, text, strlen(text)) >= 0;
    close(file);
    return accepted;
}

static char *slurp(const char *path, char text[TEXT]) {
    int file = open(path, O_RDONLY);
    ssize_t length = 0, more = -1;
    while (file >= 0 && (more = read(file, text + length, (size_t)(TEXT - 1 - length))) > 0) length += more;
    if (more < 0) err(1, "%s", path);
    close(file);
    text[length] = 0;
    return text;
}

long vmstat(const char *name) {
    static char text[TEXT];
    const char *at = strstr(slurp("/proc/vmstat", text), name);
    if (!at) errx(1, "the kernel does not report %s", name);
    return atol(at + strlen(name));
}

void empty_caches(void) {
    tell("/proc/sys/vm/drop_caches", "3");
    for (int pass = 0; pass < 100 && vmstat("nr_swapcached") > 0; pass++) {
        rest(0.5);
        /* It is refused for want of more to reclaim, which is the aim. */
        tell("/sys/fs/cgroup/memory.reclaim", "1G");
    }
}

void leave_only(long frames) {
    if (vmstat("nr_free_pages") < frames) errx(1, "the guest has fewer than %ld frames free", frames);
    for (long excess; (excess = vmstat("nr_free_pages") - frames) > 0;) {
        long pages = (excess + 1) / 2;
        if (madvise(map(pages, MAP_PRIVATE | MAP_LOCKED, -1), (size_t)pages * PAGE, MADV_DONTFORK)) err(1, "madvise");
    }
}

static void read_counters(struct snapshot *snapshot) {
    const char *paths[FILES] = {"/proc/vmstat", "/proc/pressure/memory", "/proc/stat", getenv("DISK")};
    if (!paths[DISK]) errx(2, "DISK must name the disk's stat file");
    for (int file = 0; file < FILES; file++) slurp(paths[file], snapshot->text[file]);
}

/* Nothing else in the guest makes this call, so ../count.c takes it as a signal. */
static void fence(void) { sched_getscheduler(0); }

void begin(void) {
    read_counters(&before);
    fence();
    before.time = seconds();
}

void end(void) {
    after.time = seconds();
    fence();
    read_counters(&after);
}

static void print(const char *when, struct snapshot *snapshot) {
    printf("= %s time %f\n", when, snapshot->time);
    for (int file = 0; file < FILES; file++)
        for (char *line = strtok(snapshot->text[file], "\n"); line; line = strtok(NULL, "\n"))
            printf("= %s %s%.200s\n", when, file == DISK ? "disk " : "", line);
}

void report(void) {
    print("before", &before);
    print("after", &after);
    puts("= end");
}

static double in_seconds(struct timeval time) { return (double)time.tv_sec + (double)time.tv_usec / 1e6; }

static double early_user, early_system;

void await_stop(int child) {
    int status;
    struct rusage used;
    if (wait4(child, &status, WUNTRACED, &used) < 0 || !WIFSTOPPED(status)) errx(1, "a process did not start");
    early_user += in_seconds(used.ru_utime);
    early_system += in_seconds(used.ru_stime);
}

void end_with_children(void) {
    int status, failed = 0;
    while (wait(&status) > 0) failed += status != 0;
    end();
    struct rusage used;
    getrusage(RUSAGE_CHILDREN, &used);
    printf("= children failed %d\n= children user %f\n= children system %f\n", failed,
           in_seconds(used.ru_utime) - early_user, in_seconds(used.ru_stime) - early_system);
}
