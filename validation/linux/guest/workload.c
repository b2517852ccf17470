#include "workload.h"

#include <err.h>
#include <stdlib.h>
#include <string.h>

/* Takes `word` if it is NAME=NUMBER. */
static int number(const char *word, const char *name, double *value) {
    size_t length = strlen(name);
    if (strncmp(word, name, length) != 0 || word[length] != '=') return 0;
    char *rest;
    *value = strtod(word + length + 1, &rest);
    if (*rest || rest == word + length + 1 || !(*value >= 0)) errx(2, "%s: give a number, 0 or more", word);
    return 1;
}

#define NUMBER(owner, name) number(word, #name, &(owner)->name)
#define FLAG(owner, name) (strcmp(word, #name) == 0 && ((owner)->name = 1))

static int of_region(struct region *region, const char *word) {
    struct pattern *pattern = &region->pattern;
    return NUMBER(pattern, pages) || NUMBER(pattern, hot_pages) || NUMBER(pattern, hot_share) ||
           NUMBER(pattern, exponent) || NUMBER(pattern, locality) || NUMBER(pattern, phase) ||
           NUMBER(region, writes) || NUMBER(region, weight) || FLAG(region, file) || FLAG(region, swapped) ||
           FLAG(region, shared);
}

static int of_class(struct class *class, const char *word) {
    for (enum kind kind = 0; kind < KINDS; kind++)
        if (strcmp(word, kind_names[kind]) == 0) {
            if (class->regions == REGIONS) errx(2, "a class has at most %d regions", REGIONS);
            class->region[class->regions++] = (struct region){.pattern = {.kind = kind, .exponent = 1}, .weight = 1};
            return 1;
        }
    return NUMBER(class, count) || NUMBER(class, length) || NUMBER(class, start) || NUMBER(class, every) ||
           NUMBER(class, wait) || (class->regions && of_region(&class->region[class->regions - 1], word));
}

static int of_workload(struct workload *workload, const char *word) {
    if (strcmp(word, "class") == 0) {
        if (workload->classes == CLASSES) errx(2, "a workload has at most %d classes", CLASSES);
        workload->class[workload->classes++] = (struct class){.count = 1};
        return 1;
    }
    return NUMBER(workload, seed) || NUMBER(workload, reference) || NUMBER(workload, duration) ||
           NUMBER(workload, warmup) || (workload->classes && of_class(&workload->class[workload->classes - 1], word));
}

void read_workload(struct workload *workload, char **words) {
    for (; *words; words++)
        if (!of_workload(workload, *words)) errx(2, "'%s' is unknown or out of place: see workload.h", *words);
    if (!workload->classes || workload->reference == 0) errx(2, "a workload needs reference= and a class");
    if (workload->warmup > 0 && workload->warmup >= workload->duration) errx(2, "duration= must be longer than warmup=");
    for (struct class *class = workload->class; class < workload->class + workload->classes; class++) {
        if (class->count < 1 || !class->regions) errx(2, "a class needs a pattern, and a count of 1 or more");
        if ((class->length > 0) == (workload->duration > 0)) errx(2, "give a duration=, or else every class a length=");
        for (struct region *region = class->region; region < class->region + class->regions; region++) {
            if (region->file ? region->swapped : region->shared) errx(2, "only a file is shared, and no file is swapped");
            prepare(&region->pattern);
            class->weight += region->weight;
        }
    }
}

int class_of(const struct workload *workload, int process) {
    for (int class = 0;; class = (class + 1) % workload->classes)
        if ((process -= (int)workload->class[class].count) < 0) return class;
}
