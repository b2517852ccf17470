/* The way to the recorder: one datagram socket for all processes, which puts them in one order.
 * It comes as Valgrind's log, and stays among the descriptors that Valgrind keeps to itself. */
#include "tracer.h"

enum { WORDS = 8192, LONGEST_GAP = (1 << 14) - 1, OTHER = 3 };

/* Those begun so far. The running block adds its own only as it leaves. */
ULong instructions;

static Int channel = -1;
static ULong words[WORDS], reported, flushed;
static UInt used = 1;

void open_channel(void) {
    static const HChar prefix[] = "--log-fd=";
    static HChar moved[sizeof prefix + 12];
    for (Word at = 0; at < VG_(sizeXA)(VG_(args_for_valgrind)); at++) {
        HChar **argument = VG_(indexXA)(VG_(args_for_valgrind), at);
        if (VG_(strncmp)(*argument, prefix, sizeof prefix - 1) != 0) continue;
        channel = VG_(safe_fd)((Int)VG_(strtoll10)(*argument + sizeof prefix - 1, NULL));
        /* An exec passes these arguments on. */
        VG_(sprintf)(moved, "%s%d", prefix, channel);
        *argument = moved;
    }
}

Bool is_heard(void) { return channel >= 0; }

void keep_channel_at_exec(Bool keeps) {
    kernel(__NR_fcntl, (UWord)channel, VKI_F_SETFD, keeps ? 0 : VKI_FD_CLOEXEC, 0);
}

void flush(void) {
    if (used > 1 && is_heard()) {
        /* No text of Valgrind's begins with a zero byte. */
        words[0] = (ULong)VG_(getpid)() << 8;
        SysRes sent;
        do sent = kernel(__NR_sendto, (UWord)channel, (UWord)words, used * 8, VKI_MSG_NOSIGNAL);
        while (sr_isError(sent) && sr_Err(sent) == VKI_EINTR);
        /* The recorder has gone, and a detached child runs on without it. */
        if (sr_isError(sent)) {
            VG_(close)(channel);
            channel = -1;
        }
    }
    used = 1;
    flushed = instructions;
}

void flush_after(ULong age) {
    if (instructions - flushed >= age) flush();
}

/* The instructions since the last report. */
static inline ULong take_gap(UInt ahead) {
    /* A block that a signal cut short has not added its own. */
    if (instructions + ahead < reported) instructions = reported;
    ULong gap = instructions + ahead - reported;
    reported += gap;
    return gap;
}

static void put_event(Event event, ULong gap, const ULong *arguments, UInt count) {
    if (used + 2 + count > WORDS) flush();
    words[used++] = (ULong)count << 16 | (ULong)event << 2 | OTHER;
    words[used++] = gap;
    for (UInt at = 0; at < count; at++) words[used++] = arguments[at];
}

void report_words(Event event, const ULong *arguments, UInt count) {
    put_event(event, take_gap(0), arguments, count);
}

/* `ahead` counts the instructions that the running block has begun and not yet added. */
void report_reference(ULong page, Access access, UInt ahead) {
    ULong gap = take_gap(ahead);
    if (UNLIKELY(gap > LONGEST_GAP)) {
        put_event(TIME, gap, NULL, 0);
        gap = 0;
    }
    if (UNLIKELY(used == WORDS)) flush();
    words[used++] = page << 16 | gap << 2 | access;
}
