/* A Valgrind tool that tells `thrashlab record` which pages a process touches and what it maps.
 * It only reports. The recorder works out what each page is. */
#ifndef TRACER_H
#define TRACER_H

#include "pub_tool_basics.h"

#include "pub_tool_aspacemgr.h"
#include "pub_tool_clientstate.h"
#include "pub_tool_hashtable.h"
#include "pub_tool_libcbase.h"
#include "pub_tool_libcfile.h"
#include "pub_tool_libcprint.h"
#include "pub_tool_libcproc.h"
#include "pub_tool_machine.h"
#include "pub_tool_mallocfree.h"
#include "pub_tool_options.h"
#include "pub_tool_threadstate.h"
#include "pub_tool_tooliface.h"
#include "pub_tool_vkiscnums.h"

#ifndef VGP_amd64_linux
#error "the tracer is written for x86-64 Linux"
#endif

/* Valgrind's core has these, and its installed headers leave them out. */
extern SysRes VG_(do_syscall)(UWord number, UWord, UWord, UWord, UWord, UWord, UWord, UWord, UWord);
extern Int VG_(safe_fd)(Int fd);
extern Int VG_(fd_hard_limit);
extern Bool VG_(clo_trace_children);
extern Addr VG_(brk_base), VG_(brk_limit);
extern Bool VG_(am_create_reservation)(Addr start, SizeT length, ShrinkMode mode, SSizeT extra);
extern SysRes VG_(am_mmap_anon_fixed_client)(Addr start, SizeT length, UInt protection);

static inline SysRes kernel(UWord number, UWord a, UWord b, UWord c, UWord d) {
    return VG_(do_syscall)(number, a, b, c, d, 0, 0, 0, 0);
}

typedef enum { READ, WRITE, FETCH } Access;

/* What is reported besides references. ../events.rs reads these, and names their arguments. */
typedef enum {
    TIME,
    STARTED,
    FORKING,
    FORKED,
    FORK_FAILED,
    ENDED,
    UNTRACED,
    SYSTEM_CALL,
    WIDEST,
    MAP,
    UNMAP,
    REMAP,
    PROTECT,
    DROP,
    FILE_IS,
    TRANSFER,
    EMPTIED,
    DELETED,
    PACKED,
} Event;

/* The flags of MAP. */
enum { IS_SHARED = 1, IS_EXECUTABLE = 2, IS_OF_FILE = 4 };

/* channel.c */
extern ULong instructions;
void open_channel(void);
Bool is_heard(void);
void keep_channel_at_exec(Bool keeps);
void report_reference(ULong page, Access access, UInt ahead);
void report_words(Event event, const ULong *arguments, UInt count);
#define REPORT(event, ...)                                                                         \
    report_words(event, (const ULong[]){__VA_ARGS__},                                              \
                 sizeof((const ULong[]){__VA_ARGS__}) / sizeof(ULong))
void flush(void);
void flush_after(ULong age);

/* window.c */
extern Long window, page_shift;
enum { TAGS = 1 << 16 };
extern ULong tags[2][TAGS];
extern ULong code_page, widest;
ULong *due_time_of(ULong page);
void on_data(ULong page, ULong how);
void on_code(ULong page, ULong ahead, ULong *due);
void touch_range(Addr start, SizeT length, Access access);
void count_transfer(ULong pages);
void forget_pages(ULong first, ULong count);
void end_window(void);

static inline ULong page_of(Addr address) { return address >> page_shift; }
static inline ULong pages_in(SizeT length) { return page_of(VG_PGROUNDUP(length)); }

/* instrument.c */
IRSB *instrument(VgCallbackClosure *closure, IRSB *in, const VexGuestLayout *layout,
                 const VexGuestExtents *extents, const VexArchInfo *host, IRType guest_word,
                 IRType host_word);

/* files.c */
Bool report_file(Int fd, struct vg_stat *status);
Bool report_path(const HChar *path);
void report_transfer(Int fd, Long offset, ULong bytes, Access access);
void after_open(Int fd, Bool may_be_new);
void before_close(Int fd);
void before_exit(void);
typedef struct {
    ULong device, inode;
} Inode;
Inode last_link(Int folder, Addr path);
void after_unlink(Inode inode);
void hide_descriptors(Int folder, Addr entries, ULong bytes);

/* packing.c */
void offer_to_sample(ULong page);
void thin_sample(ULong first, ULong pages);
void measure_sample(void);
void measure_sample_if_due(ThreadId thread, ULong blocks);

/* calls.c */
void follow_calls(void);

/* process.c */
void report_map(Addr start, SizeT length, ULong flags, ULong offset);
void before_exec(const HChar *path);
void after_failed_exec(void);
void after_failed_fork(void);

#endif
