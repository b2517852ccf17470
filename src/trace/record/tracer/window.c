/* Which references are kept: with a window, each page's first of each kind in it. */
#include "tracer.h"

/* A system call that moves more pages than this ends the window: they may push out the rest. */
enum { LARGE_TRANSFER = 64 };
/* A killed process loses what it has not sent, which is no more than this many instructions. */
enum { LONGEST_SILENCE = 1 << 22 };

Long window, page_shift = 12;
/* Pages that this window has read, and written, by their low bits. Translated code looks here, and
 * calls on_data only if its page is missing. */
ULong tags[2][TAGS];
/* Without a window, the page of the last instruction. */
ULong code_page;

/* The window's pages, in open addressing: 1 + the page, and below that a bit for each access. */
static ULong *seen;
static UInt *filled, room, count;
static ULong window_end, transferred;
/* The most pages in any window of this process. */
ULong widest;

/* Translated code calls on_code once its page's time is due, so one test serves for both the page's
 * first fetch and the window's end. */
typedef struct Code {
    VgHashNode node;
    ULong due;
    struct Code *next_waiting;
} Code;
static Code *waiting;

ULong *due_time_of(ULong page) {
    static VgHashTable *all;
    if (!all) all = VG_(HT_construct)("code");
    Code *code = VG_(HT_lookup)(all, page);
    if (!code) {
        code = VG_(calloc)("code", 1, sizeof *code);
        code->node.key = page;
        VG_(HT_add_node)(all, code);
    }
    return &code->due;
}

static void make_all_code_due(void) {
    for (; waiting; waiting = waiting->next_waiting) waiting->due = 0;
    code_page = 0;
}

static ULong page_in(ULong entry) { return (entry >> 3) - 1; }

static ULong *entry_of(ULong page) {
    UInt at = (UInt)(page * 0x9e3779b97f4a7c15ULL >> 32) & (room - 1);
    while (seen[at] && page_in(seen[at]) != page) at = (at + 1) & (room - 1);
    return &seen[at];
}

static void grow(void) {
    ULong *old = seen;
    room = room ? room * 2 : 1024;
    seen = VG_(calloc)("seen", room, sizeof *seen);
    filled = VG_(realloc)("filled", filled, room / 2 * sizeof *filled);
    for (UInt at = 0; at < count; at++) {
        ULong *entry = entry_of(page_in(old[filled[at]]));
        *entry = old[filled[at]];
        filled[at] = (UInt)(entry - seen);
    }
    if (old) VG_(free)(old);
}

static void forget(ULong *entry) {
    tags[READ][page_in(*entry) % TAGS] = tags[WRITE][page_in(*entry) % TAGS] = 0;
    *entry &= ~7ULL;
}

/* These pages are now others, whose first references must not be taken for repeats. */
void forget_pages(ULong first, ULong pages) {
    for (ULong at = 0; at < VG_MIN(pages, count); at++) {
        ULong *entry = pages < count ? entry_of(first + at) : &seen[filled[at]];
        if (*entry && page_in(*entry) - first < pages) forget(entry);
    }
    thin_sample(first, pages);
    make_all_code_due();
}

void end_window(void) {
    if (window && count + transferred > widest) {
        widest = count + transferred;
        REPORT(WIDEST, widest);
    }
    for (; count > 0; count--) {
        forget(&seen[filled[count - 1]]);
        seen[filled[count - 1]] = 0;
    }
    transferred = 0;
    make_all_code_due();
}

static inline void keep(ULong page, Access access, UInt ahead) {
    if (access == WRITE) offer_to_sample(page);
    report_reference(page, access, ahead);
}

static inline void touch(ULong page, Access access, UInt ahead) {
    if (window) {
        if (count == room / 2) grow();
        ULong *entry = entry_of(page);
        if (access != FETCH) tags[access][page % TAGS] = page;
        if (*entry & 1U << access) return;
        if (!*entry) filled[count++] = (UInt)(entry - seen);
        *entry |= (page + 1) << 3 | 1U << access;
    }
    keep(page, access, ahead);
}

/* `how` is the access, and above it the instructions that the block has not yet added. */
void on_data(ULong page, ULong how) { touch(page, how & 3, (UInt)(how >> 2)); }

void on_code(ULong page, ULong ahead, ULong *due) {
    if (window && ahead == 0 && instructions >= window_end) {
        end_window();
        window_end = instructions - instructions % (ULong)window + (ULong)window;
        flush_after(LONGEST_SILENCE);
    }
    touch(page, FETCH, (UInt)ahead);
    code_page = page;
    if (due && !*due) {
        Code *code = (Code *)((HChar *)due - offsetof(Code, due));
        code->next_waiting = waiting;
        waiting = code;
        *due = window_end;
    }
}

void count_transfer(ULong pages) {
    if (pages > LARGE_TRANSFER) end_window();
    else transferred += pages;
}

/* The kernel reads or fills these bytes. */
void touch_range(Addr start, SizeT length, Access access) {
    if (length == 0 || !VG_(am_is_valid_for_client)(start, length, VKI_PROT_NONE)) return;
    ULong first = page_of(start), last = page_of(start + length - 1);
    Bool is_large = last - first >= LARGE_TRANSFER;
    if (is_large) end_window();
    for (ULong page = first; page <= last; page++) {
        if (is_large) keep(page, access, 0);
        else touch(page, access, 0);
    }
}
