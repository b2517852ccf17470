/* How well the program's memory would compress in zram. A sample of its written pages is measured
 * now and then, and only their sizes leave the process. */
#include "tracer.h"

enum { PAGE = 4096, SAMPLE = 256, LEAST_INTERVAL = 1 << 21 };
/* zram keeps a page whole if it packs to more than this. */
enum { LARGEST_PACKED = 3264 };
/* Where Valgrind loads a position-independent program, and starts to map the rest. */
enum { MOVABLE_START = 0x108000, MAPPINGS_START = 0x4000000 };

/* The written pages whose hash starts with `sparseness` zero bits. */
static ULong sample[SAMPLE], measured;
static UInt count, sparseness;

static Bool is_sampled(ULong page) {
    return page * 0x9e3779b97f4a7c15ULL <= ~0ULL >> sparseness;
}

/* Takes out those in a range, and those that are no longer chosen. */
void thin_sample(ULong first, ULong pages) {
    UInt kept = 0;
    for (UInt at = 0; at < count; at++)
        if (sample[at] - first >= pages && is_sampled(sample[at])) sample[kept++] = sample[at];
    count = kept;
}

void offer_to_sample(ULong page) {
    static UChar last_found[SAMPLE];
    UChar *guess = &last_found[page % SAMPLE];
    if (!is_sampled(page) || (*guess < count && sample[*guess] == page)) return;
    UInt at = 0;
    while (at < count && sample[at] != page) at++;
    *guess = (UChar)at;
    if (at < count) return;
    sample[count++] = page;
    while (count == SAMPLE) {
        sparseness++;
        thin_sample(0, 0);
    }
}

static UInt four_bytes(const UChar *at) { return *(const UInt *)at; }

static UInt literals_size(UInt length) {
    return length + (length > 3) + (length > 18 ? 1 + (length - 19) / 255 : 0);
}

static UInt match_size(UInt length, UInt distance) {
    if (length <= 8 && distance <= 2048) return 2;
    return 3 + (length > 33 ? 1 + (length - 34) / 255 : 0);
}

/* In the format lzo-rle, by a greedy search that grows hasty where it finds nothing. */
static UInt packed_size(const UChar *page) {
    if (VG_(memcmp)(page, page + 8, PAGE - 8) == 0) return 0;
    static UShort last_seen[1 << 13];
    VG_(memset)(last_seen, 0, sizeof last_seen);
    UInt size = 5, done = 0;
    for (UInt at = 4; at + 20 < PAGE;) {
        UInt word = four_bytes(page + at), length = 0, earlier = at - 1;
        if (word == 0) {
            while (length < 2051 && at + length < PAGE && page[at + length] == 0) length++;
        } else {
            UShort *slot = &last_seen[word * 0x9e3779b1U >> 19];
            earlier = *slot;
            *slot = (UShort)at;
            while (at + length < PAGE && page[earlier + length] == page[at + length]) length++;
        }
        if (length < 4) {
            at += 1 + (at - done) / 32;
            continue;
        }
        size += literals_size(at - done) + (word == 0 ? 4 : match_size(length, at - earlier));
        done = at += length;
    }
    size += literals_size(PAGE - done);
    return size > LARGEST_PACKED ? PAGE : size;
}

/* How many of a pointer's bytes are zero depends on where memory is. These are addresses such as
 * Linux chooses: for mappings, and for the heap of a position-independent program or another. */
static void restore_pointers(ULong *words) {
    const NSegment *movable = VG_(am_find_nsegment)(MOVABLE_START);
    ULong heap = movable && movable->kind == SkFileC ? 0x55d0a3c00000 : 0x1c00000;
    for (ULong *word = words; word < words + PAGE / 8; word++) {
        if (*word >= VG_(brk_base) && *word < VG_(brk_limit)) *word += heap - VG_(brk_base);
        else if (*word >= MAPPINGS_START && *word < 1ULL << 32 &&
                 VG_(am_is_valid_for_client)(*word, 1, VKI_PROT_NONE))
            *word += 0x7f3a5c000000;
    }
}

void measure_sample(void) {
    static ULong report[2 + SAMPLE], copy[PAGE / 8];
    report[0] = instructions - measured;
    report[1] = sparseness;
    UInt used = 2;
    for (UInt at = 0; at < count; at++) {
        /* Through the kernel, since the page may be protected or beyond its file's end. */
        struct vki_iovec to = {copy, PAGE};
        struct vki_iovec from = {(void *)VG_PGROUNDDN(sample[at] << page_shift), PAGE};
        if (sr_isError(VG_(do_syscall)(__NR_process_vm_readv, (UWord)VG_(gettid)(), (UWord)&to, 1,
                                       (UWord)&from, 1, 0, 0, 0)))
            continue;
        restore_pointers(copy);
        report[used++] = sample[at] << 16 | packed_size((const UChar *)copy);
    }
    report_words(PACKED, report, used);
    measured = instructions;
}

void measure_sample_if_due(ThreadId thread, ULong blocks) {
    (void)thread, (void)blocks;
    if (instructions - measured >= VG_MAX(LEAST_INTERVAL, instructions / 16)) measure_sample();
}
