/* A synthetic workload, read from words. The names are a config's, and times are in seconds.
 *
 *   [seed= reference= duration= warmup=] CLASS...
 *   CLASS:  class [count= length= start= every= wait=] REGION...
 *   REGION: PATTERN pages= [hot_pages= hot_share= exponent= locality= phase= writes= weight=]
 *           [file | swapped] [shared]
 *
 * PATTERN is uniform, loop, hotcold, zipf or phases, and `phase` is the mean length of a phase.
 * A region is anonymous and private unless it says otherwise. A `swapped` one starts on swap.
 * A `shared` one is a file that all of its class's processes map.
 */
#pragma once

#include "pattern.h"

enum { CLASSES = 4, REGIONS = 4 };

struct region {
    struct pattern pattern;
    double writes, weight;
    int file, swapped, shared;
    char *memory;
};

struct class {
    double count, length, start, every, wait;
    double weight; /* of all its regions */
    int regions;
    struct region region[REGIONS];
};

struct workload {
    double seed, reference, duration, warmup;
    int classes;
    struct class class[CLASSES];
};

void read_workload(struct workload *workload, char **words);

/* Processes are dealt in a cycle: `count` to the first class, then to the next. */
int class_of(const struct workload *workload, int process);
