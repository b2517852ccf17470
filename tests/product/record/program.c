/* Does one thing with a known number of pages, for the recorder's tests. */
#define _GNU_SOURCE
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { PAGE = 4096, PAGES = 1000, BYTES = PAGES * PAGE };

static char *map(size_t bytes, int flags) {
    char *start = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | flags, -1, 0);
    if (start == MAP_FAILED) exit(2);
    return start;
}

static void *fill(void *start) {
    for (int page = 0; page < PAGES; page++) ((volatile char *)start)[page * PAGE] = 1;
    return start;
}

static void fill_in_child(char *start) {
    if (fork() == 0) _exit(!fill(start));
    wait(NULL);
}

int main(int count, char **words) {
    const char *deed = count > 1 ? words[1] : "";
    char *start = map(BYTES, strcmp(deed, "share") ? MAP_PRIVATE : MAP_SHARED);
    if (!strcmp(deed, "unmap")) {
        for (int round = 0; round < 3; round++) munmap(fill(map(BYTES, MAP_PRIVATE)), BYTES);
    } else if (!strcmp(deed, "advise")) {
        madvise(fill(start), BYTES, MADV_DONTNEED);
        fill(map(BYTES, MAP_PRIVATE));
    } else if (!strcmp(deed, "break")) {
        /* Past the 8 MiB at which Valgrind's own heap stops. */
        char *heap = sbrk(3 * BYTES);
        if (heap == (void *)-1) return 2;
        fill(heap + 2 * BYTES);
        sbrk(-3 * BYTES);
        fill(start);
    } else if (!strcmp(deed, "remap")) {
        char *to = map(2 * BYTES, MAP_PRIVATE);
        fill(mremap(fill(start), BYTES, 2 * BYTES, MREMAP_MAYMOVE | MREMAP_FIXED, to));
        fill(to + BYTES);
    } else if (!strcmp(deed, "reserve")) {
        size_t step = (size_t)1 << 30;
        char *vast = map(PAGES * step, MAP_PRIVATE | MAP_NORESERVE);
        for (size_t page = 0; page < PAGES; page++) vast[page * step] = 1;
    } else if (!strcmp(deed, "look")) {
        for (int page = 0; page < PAGES; page++) (void)((volatile char *)start)[page * PAGE];
    } else if (!strcmp(deed, "threads")) {
        pthread_t threads[2];
        pthread_create(&threads[0], NULL, fill, start);
        pthread_create(&threads[1], NULL, fill, start);
        for (int at = 0; at < 2; at++) pthread_join(threads[at], NULL);
    } else if (!strcmp(deed, "fork") || !strcmp(deed, "share")) {
        fill_in_child(fill(start));
    } else if (!strcmp(deed, "read")) {
        return read(open("data", O_RDONLY), start, BYTES) != BYTES;
    } else if (!strcmp(deed, "write")) {
        return write(creat("made", 0600), start, BYTES) != BYTES;
    } else if (!strcmp(deed, "scramble")) {
        fill(map(BYTES, MAP_PRIVATE));
        return read(open("/dev/urandom", O_RDONLY), start, BYTES) != BYTES;
    } else if (!strcmp(deed, "crash")) {
        mprotect(fill(start), BYTES, PROT_NONE);
        fill(start);
    } else if (!strcmp(deed, "kill")) {
        fill(start);
        raise(SIGKILL);
    }
    return 0;
}
