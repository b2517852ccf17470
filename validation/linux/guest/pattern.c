#include "pattern.h"

#include <err.h>
#include <math.h>
#include <stdlib.h>

const char *const kind_names[KINDS] = {"uniform", "loop", "hotcold", "zipf", "phases"};

static long below(long bound) { return (long)(drand48() * (double)bound); }

void shuffle(long *order, long some, long all) {
    for (long at = 0; at < some; at++) {
        long other = at + below(all - at), drawn = order[other];
        order[other] = order[at];
        order[at] = drawn;
    }
}

void prepare(struct pattern *pattern) {
    long pages = (long)pattern->pages;
    if (pages < 1) errx(2, "%s needs pages=", kind_names[pattern->kind]);
    if (pattern->kind == HOTCOLD && (pattern->hot_pages < 1 || pattern->hot_pages >= pattern->pages))
        errx(2, "hotcold needs hot_pages=, fewer than its pages");
    if (pattern->kind == ZIPF) {
        if (!(pattern->cumulative = calloc((size_t)pages, sizeof(double)))) err(1, "calloc");
        double sum = 0;
        for (long page = 0; page < pages; page++)
            pattern->cumulative[page] = sum += pow((double)page + 1, -pattern->exponent);
    }
    if (pattern->kind == PHASES) {
        if (pattern->locality < 1 || pattern->locality > pattern->pages || pattern->phase < 1)
            errx(2, "phases needs phase= and locality=, which is at most its pages");
        if (!(pattern->order = calloc((size_t)pages, sizeof(long)))) err(1, "calloc");
        for (long page = 0; page < pages; page++) pattern->order[page] = page;
    }
}

long next_page(struct pattern *pattern) {
    long pages = (long)pattern->pages, count = pattern->count++;
    switch (pattern->kind) {
    case LOOP:
        return count % pages;
    case HOTCOLD: {
        long hot = (long)pattern->hot_pages;
        return drand48() < pattern->hot_share ? below(hot) : hot + below(pages - hot);
    }
    case ZIPF: {
        double point = drand48() * pattern->cumulative[pages - 1];
        long low = 0, high = pages - 1;
        while (low < high) {
            long middle = (low + high) / 2;
            if (pattern->cumulative[middle] > point) high = middle;
            else low = middle + 1;
        }
        return low;
    }
    case PHASES:
        if (count == 0 || drand48() * pattern->phase < 1) shuffle(pattern->order, (long)pattern->locality, pages);
        return pattern->order[below((long)pattern->locality)];
    default:
        return below(pages);
    }
}
