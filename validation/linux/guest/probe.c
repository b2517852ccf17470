/* Makes the kernel do one thing many times, so that ../count.c can count its instructions.
 *
 *   probe EXPERIMENT [FILE]
 */
#define _GNU_SOURCE
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include "machine.h"

enum { PAGES = 2048, ROUNDS = 100, AROUND = 16 };
static const char *argument;
static char buffer[AROUND * PAGE];

#define MUST(call) ((call) < 0 ? err(1, #call) : (void)0)

/* These bracket what is counted, and report how many units of work it was. */
#define COUNTED(units, statement) (begin(), ({ statement; }), end(), printf("= probe units %ld\n", (long)(units)))

static void load(volatile char *memory, long pages, long stride) {
    for (long page = 0; page < pages; page += stride) (void)memory[page * PAGE];
}

static void store(volatile char *memory) {
    for (long page = 0; page < PAGES; page++) memory[page * PAGE] = 1;
}

static char *anonymous(void) { return map(PAGES, MAP_PRIVATE, -1); }

static int cached_file(void) {
    int file = make_file("/disk/work/probed", PAGES);
    for (long page = 0; page < PAGES; page++) MUST(pread(file, buffer, 1, page * PAGE));
    return file;
}

static int cold_file(void) {
    int file = cached_file();
    posix_fadvise(file, 0, 0, POSIX_FADV_DONTNEED);
    return file;
}

/* With one page in 16 cached, fault-around finds nothing more to map. */
static int sparse_file(void) {
    int file = cold_file();
    posix_fadvise(file, 0, 0, POSIX_FADV_RANDOM);
    for (long page = 0; page < PAGES; page += AROUND) MUST(pread(file, buffer, 1, page * PAGE));
    return file;
}

static void spin(void) {
    COUNTED(1, {
        pid_t child = fork();
        work(50000000);
        if (child == 0) _exit(0);
        wait(NULL);
    });
}

static void ping_pong(void) {
    int there[2], back[2];
    MUST(pipe(there) | pipe(back));
    pid_t child = fork();
    while (child == 0 && read(there[0], buffer, 1) > 0)
        if (write(back[1], buffer, 1) < 0 || buffer[0]) _exit(0);
    COUNTED(10 * ROUNDS, for (int round = 1; round <= 10 * ROUNDS; round++) {
        buffer[0] = round == 10 * ROUNDS;
        MUST(write(there[1], buffer, 1) | read(back[0], buffer, 1));
    });
}

/* What the dynamic loader does for a library, and a step of the heap. */
static void system_calls(void) {
    close(cached_file());
    struct stat status;
    COUNTED(9 * ROUNDS, for (int round = 0; round < ROUNDS; round++) {
        int file = open("/disk/work/probed", O_RDONLY);
        MUST(read(file, buffer, 832) | fstat(file, &status));
        char *base = mmap(NULL, 8 * PAGE, PROT_READ, MAP_PRIVATE, file, 0);
        mmap(base + PAGE, 2 * PAGE, PROT_READ | PROT_EXEC, MAP_PRIVATE | MAP_FIXED, file, PAGE);
        mmap(base + 6 * PAGE, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_FIXED, file, 6 * PAGE);
        MUST(close(file) | mprotect(base + 6 * PAGE, PAGE, PROT_READ));
        sbrk(33 * PAGE);
    });
}

static void cheapest_call(void) {
    int null = open("/dev/null", O_WRONLY);
    COUNTED(10 * ROUNDS, for (int round = 0; round < 10 * ROUNDS; round++) MUST(write(null, buffer, PAGE)));
}

/* Each child runs FILE, if there is one. */
static void children(void) {
    COUNTED(ROUNDS, for (int round = 0, status; round < ROUNDS; round++) {
        if (fork() == 0) _exit(argument ? execl(argument, argument, NULL) : 0);
        if (wait(&status) < 0 || status) errx(1, "a child failed");
    });
}

static void zero_page(void) {
    char *memory = anonymous();
    COUNTED(PAGES, load(memory, PAGES, 1));
}

static void zero_fill(void) {
    char *memory = anonymous();
    COUNTED(PAGES, store(memory));
}

static void write_after(char *memory) {
    load(memory, PAGES, 1);
    COUNTED(PAGES, store(memory));
}

static void copy_zero_page(void) { write_after(anonymous()); }
static void copy_mapped(void) { write_after(map(PAGES, MAP_PRIVATE, cached_file())); }

static void copy_unmapped(void) {
    char *memory = map(PAGES, MAP_PRIVATE, cached_file());
    COUNTED(PAGES, store(memory));
}

static void unmap_anonymous(void) {
    char *memory = anonymous();
    store(memory);
    COUNTED(PAGES, munmap(memory, PAGES * PAGE));
}

static void unmap_file(void) {
    char *memory = map(PAGES, MAP_PRIVATE, cached_file());
    load(memory, PAGES, 1);
    COUNTED(PAGES, munmap(memory, PAGES * PAGE));
}

static void fault_on(int file, int advice, long stride) {
    char *memory = map(PAGES, MAP_PRIVATE, file);
    MUST(madvise(memory, PAGES * PAGE, advice));
    COUNTED(PAGES / stride, load(memory, PAGES, stride));
}

static void map_one(void) { fault_on(sparse_file(), MADV_NORMAL, AROUND); }
static void map_around(void) { fault_on(cached_file(), MADV_NORMAL, AROUND); }
static void fetch_one(void) { fault_on(cold_file(), MADV_RANDOM, 4); }
static void fetch_around(void) { fault_on(cold_file(), MADV_NORMAL, 2 * AROUND); }

static void transfer(int file, long call) {
    memset(buffer, 1, sizeof buffer);
    COUNTED(PAGES, for (long page = 0; page < PAGES; page += AROUND)
                       MUST(syscall(call, file, buffer, sizeof buffer, page * PAGE)));
}

static void read_cached(void) { transfer(cached_file(), SYS_pread64); }
static void write_cached(void) { transfer(cached_file(), SYS_pwrite64); }
static void write_new(void) { transfer(make_file("/disk/work/new", 0), SYS_pwrite64); }

/* The pages stay in the swap cache until they are reclaimed. */
static char *written_to_swap(void) {
    char *memory = anonymous();
    store(memory);
    MUST(madvise(memory, PAGES * PAGE, MADV_PAGEOUT));
    rest(1);
    return memory;
}

static void swap_minor(void) {
    char *memory = written_to_swap();
    COUNTED(PAGES, load(memory, PAGES, 1));
}

static void swap_in(void) {
    char *memory = written_to_swap();
    empty_caches();
    COUNTED(PAGES, load(memory, PAGES, 1));
}

static void swap_out(void) {
    char *memory = anonymous();
    store(memory);
    COUNTED(PAGES, MUST(madvise(memory, PAGES * PAGE, MADV_PAGEOUT)));
}

static void swap_dirty(void) { write_after(written_to_swap()); }

/* Sends a copy of FILE to zram, and fetches it back. */
static void compress(void) {
    int file = open(argument ? argument : "", O_RDONLY);
    char *memory = anonymous();
    long pages = read(file, memory, PAGES * PAGE) / PAGE, bytes, compressed, used;
    if (pages < 1) errx(1, "compress needs a file of a page or more");
    FILE *figures = fopen("/sys/block/zram0/mm_stat", "r");
    COUNTED(pages, {
        MUST(madvise(memory, (size_t)pages * PAGE, MADV_PAGEOUT));
        if (!figures || fscanf(figures, "%ld %ld %ld", &bytes, &compressed, &used) != 3) err(1, "mm_stat");
        load(memory, pages, 1);
    });
    fclose(figures);
    printf("= probe zram %ld %ld %ld\n", bytes, compressed, used);
}

#define EXPERIMENT(name) {#name, name}
static const struct {
    const char *name;
    void (*run)(void);
} experiments[] = {
    EXPERIMENT(spin), EXPERIMENT(ping_pong), EXPERIMENT(system_calls), EXPERIMENT(cheapest_call),
    EXPERIMENT(children), EXPERIMENT(zero_page), EXPERIMENT(zero_fill), EXPERIMENT(copy_zero_page),
    EXPERIMENT(copy_mapped), EXPERIMENT(copy_unmapped), EXPERIMENT(unmap_anonymous), EXPERIMENT(unmap_file),
    EXPERIMENT(map_one), EXPERIMENT(map_around), EXPERIMENT(fetch_one), EXPERIMENT(fetch_around),
    EXPERIMENT(read_cached), EXPERIMENT(write_cached), EXPERIMENT(write_new), EXPERIMENT(swap_minor),
    EXPERIMENT(swap_in), EXPERIMENT(swap_out), EXPERIMENT(swap_dirty), EXPERIMENT(compress),
};

int main(int count, char **words) {
    /* With no experiment, it is the trivial program that `children` runs. */
    if (count < 2) return 0;
    argument = words[2];
    for (size_t at = 0; at < sizeof experiments / sizeof *experiments; at++)
        if (strcmp(words[1], experiments[at].name) == 0) {
            experiments[at].run();
            report();
            return 0;
        }
    errx(2, "there is no experiment %s", words[1]);
}
