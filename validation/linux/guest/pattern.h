/* The page that a process refers to next, as in a thrashlab workload. */
#pragma once

enum kind { UNIFORM, LOOP, HOTCOLD, ZIPF, PHASES, KINDS };
extern const char *const kind_names[KINDS];

struct pattern {
    enum kind kind;
    double pages, hot_pages, hot_share, exponent, locality, phase;
    long count;         /* of references so far */
    double *cumulative; /* zipf */
    long *order;        /* phases: the locality is at its front */
};

/* Checks the parameters, and builds the tables. */
void prepare(struct pattern *pattern);
long next_page(struct pattern *pattern);

/* Draws the first `some` of `order` afresh from all `all`. */
void shuffle(long *order, long some, long all);
