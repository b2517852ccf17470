/* Runs a synthetic workload on real memory, with FRAMES free, and reports what that cost.
 *
 *   load PROCESSES FRAMES WORKLOAD...      (see workload.h)
 *
 * The processes' own code and stacks are locked, and no part of FRAMES, so only the regions page.
 */
#define _GNU_SOURCE
#include <err.h>
#include <math.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "machine.h"
#include "workload.h"

enum { MAX_PROCESSES = 256, STRATA = 32 };

static struct workload workload;

static volatile long *made; /* references so far, by process */

/* An exponential time of mean 1. Each 32 in a row take one from each 32nd of the distribution,
 * so that the luck of the draw does not hide a setting's effect on the elapsed time. */
static double next_sleep(void) {
    static long order[STRATA], count;
    if (count % STRATA == 0) {
        for (long at = 0; at < STRATA; at++) order[at] = at;
        shuffle(order, STRATA, STRATA);
    }
    return -log(((double)order[count++ % STRATA] + 1 - drand48()) / STRATA);
}

static char *next_byte(struct class *class, int *writes) {
    struct region *region = class->region;
    double point = drand48() * class->weight;
    while (region < class->region + class->regions - 1 && (point -= region->weight) >= 0) region++;
    *writes = drand48() < region->writes;
    return region->memory + next_page(&region->pattern) * PAGE;
}

/* The instructions left for work in a reference, once its page is chosen. */
static long spare_instructions(struct class class) {
    double least = INFINITY;
    for (int attempt = 0, writes; attempt < 5; attempt++) {
        double began = seconds();
        for (int count = 0; count < 100; count++) next_byte(&class, &writes);
        least = fmin(least, (seconds() - began) / 100);
    }
    return lround((workload.reference - least) * 1e9 / INSTRUCTION_NS);
}

static void map_region(struct region *region, int process, int class, int index) {
    long pages = (long)region->pattern.pages;
    if (region->file) {
        char path[64];
        snprintf(path, sizeof path, "/disk/region-%d-%d-%d", class, index, region->shared ? 0 : process);
        region->memory = map(pages, MAP_SHARED, make_file(path, pages));
    } else {
        region->memory = map(pages, MAP_PRIVATE, -1);
    }
    if (region->swapped) {
        memset(region->memory, 1, (size_t)pages * PAGE);
        if (madvise(region->memory, (size_t)pages * PAGE, MADV_PAGEOUT)) err(1, "madvise");
    }
}

static void run_process(int process) {
    int number = class_of(&workload, process);
    struct class *class = &workload.class[number];
    if (mlockall(MCL_CURRENT)) err(1, "mlockall");
    for (int index = 0; index < class->regions; index++) map_region(&class->region[index], process, number, index);
    srand48((long)workload.seed * MAX_PROCESSES + process);
    long spare = spare_instructions(*class), burst = lround(class->every / workload.reference);
    raise(SIGSTOP);

    if (class->start > 0) rest(class->start);
    for (long count = 0; count == 0 || count != (long)class->length; made[process] = ++count) {
        if (burst && count && count % burst == 0) rest(class->wait * next_sleep());
        int writes;
        volatile char *byte = next_byte(class, &writes);
        if (writes) *byte = 2;
        else (void)*byte;
        work(spare);
    }
    _exit(0);
}

static void measure_window(int processes) {
    static const char *gauges[3] = {"nr_free_pages", "nr_active_anon", "nr_inactive_anon"};
    static long references[MAX_PROCESSES];
    double sums[3] = {0}, samples = 0;
    rest(workload.warmup);
    begin();
    for (int process = 0; process < processes; process++) references[process] = -made[process];
    for (double stop = seconds() + workload.duration - workload.warmup; seconds() < stop; samples++) {
        rest(fmin(0.5, stop - seconds()));
        for (int gauge = 0; gauge < 3; gauge++) sums[gauge] += (double)vmstat(gauges[gauge]);
    }
    for (int process = 0; process < processes; process++) references[process] += made[process];
    end();
    if (waitpid(-1, NULL, WNOHANG) > 0) errx(1, "a process was killed");
    for (int gauge = 0; gauge < 3; gauge++) printf("= mean %s %f\n", gauges[gauge], sums[gauge] / samples);
    printf("= window references");
    for (int process = 0; process < processes; process++) printf(" %ld", references[process]);
    printf("\n");
}

int main(int count, char **words) {
    static pid_t children[MAX_PROCESSES];
    if (count < 4) errx(2, "usage: load PROCESSES FRAMES WORKLOAD...");
    int processes = atoi(words[1]);
    if (processes < 1 || processes > MAX_PROCESSES) errx(2, "give 1 to %d processes", MAX_PROCESSES);
    read_workload(&workload, words + 3);
    made = (long *)map(MAX_PROCESSES * sizeof *made / PAGE + 1, MAP_SHARED, -1);
    for (int process = 0; process < processes; process++) {
        if ((children[process] = fork()) < 0) err(1, "fork");
        if (children[process] == 0) run_process(process);
        await_stop(children[process]);
    }
    if (mlockall(MCL_CURRENT)) err(1, "mlockall");
    empty_caches();
    leave_only(atol(words[2]));

    if (workload.duration == 0) begin();
    for (int process = 0; process < processes; process++) kill(children[process], SIGCONT);
    if (workload.duration == 0) {
        end_with_children();
    } else {
        measure_window(processes);
        for (int process = 0; process < processes; process++) kill(children[process], SIGKILL);
        while (wait(NULL) > 0) continue;
    }
    report();
    return 0;
}
