/* A process's start, forks, execs and end, made as like those outside Valgrind as they can be. */
#include "tracer.h"

/* Valgrind's own heap for the program stops at 8 MiB, and `malloc` then gives nothing back. */
#define HEAP_START 0x1800000000ULL
#define HEAP_LENGTH (16ULL << 30)
/* Valgrind hands out the lowest 128 GiB. Mappings that do not fit there go between these. */
#define FAR_START (1ULL << 40)
#define FAR_END (0x7000ULL << 32)

static ULong forks, parent;
static struct vki_rlimit descriptor_limit;

/* The linker puts these two in place of Valgrind's. Symbols are of no use here, and reading them
 * takes most of a short program's time. */
ULong __wrap_vgPlain_di_notify_mmap(void) { return 0; }

typedef struct {
    enum { AT_START, NEAR_START, ANYWHERE } kind;
    Addr start, length;
} Request;
Addr __real_vgPlain_am_get_advisory(const Request *request, Bool is_clients, Bool *is_found);

Addr __wrap_vgPlain_am_get_advisory(const Request *request, Bool is_clients, Bool *is_found) {
    Addr start = __real_vgPlain_am_get_advisory(request, is_clients, is_found);
    if (*is_found || !is_clients || request->kind == AT_START) return start;
    const NSegment *segment;
    for (start = FAR_START; start < FAR_END && (segment = VG_(am_find_nsegment)(start));
         start = segment->end + 1) {
        *is_found = segment->kind == SkResvn &&
                    VG_MIN(segment->end + 1, FAR_END) - start >= request->length;
        if (*is_found) return start;
    }
    return 0;
}

void report_map(Addr start, SizeT length, ULong flags, ULong offset) {
    REPORT(MAP, page_of(start), pages_in(length), flags, page_of(offset));
    forget_pages(page_of(start), pages_in(length));
}

static void on_first_mapping(Addr start, SizeT length, Bool reads, Bool writes, Bool executes,
                             ULong symbols) {
    (void)reads, (void)writes, (void)symbols;
    const NSegment *segment = VG_(am_find_nsegment)(start);
    const NSegment *own = VG_(am_find_nsegment)((Addr)on_first_mapping);
    if (!segment || start == VG_(brk_base)) return;
    if (segment->kind != SkFileC) report_map(start, length, 0, 0);
    else if (own && own->dev == segment->dev && own->ino == segment->ino) return;
    else if (report_path(VG_(am_get_filename)(segment)))
        report_map(start, length, IS_OF_FILE | (executes ? IS_EXECUTABLE : 0),
                   (ULong)segment->offset + start - segment->start);
    else report_map(start, length, 0, 0);
}

static void move_heap(void) {
    UInt protection = VKI_PROT_READ | VKI_PROT_WRITE;
    if (VG_(am_create_reservation)(HEAP_START + VKI_PAGE_SIZE, HEAP_LENGTH, SmLower, 0) &&
        !sr_isError(VG_(am_mmap_anon_fixed_client)(HEAP_START, VKI_PAGE_SIZE, protection)))
        VG_(brk_base) = VG_(brk_limit) = HEAP_START;
}

/* Takes Valgrind's library off the front of LD_PRELOAD. Returns whether the variable is to stay. */
static Bool clean_variable(HChar *variable) {
    static const HChar preload[] = "LD_PRELOAD=";
    if (VG_(strncmp)(variable, "VALGRIND_LIB=", 13) == 0) return False;
    if (VG_(strncmp)(variable, preload, sizeof preload - 1) != 0) return True;
    const HChar *added = VG_(strstr)(variable, "/vgpreload_core-");
    if (!added) return True;
    const HChar *rest = VG_(strchr)(added, ':');
    if (rest) VG_(memmove)(variable + sizeof preload - 1, rest + 1, VG_(strlen)(rest));
    return rest != NULL;
}

static void clean_environment(void) {
    HChar **from = VG_(client_envp), **to = from;
    for (; *from; from++)
        if (clean_variable(*from)) *to++ = *from;
    /* The auxiliary vector follows at once, in pairs up to a type of zero. */
    HChar **end = from + 1;
    while (*end) end += 2;
    VG_(memmove)(to, from, (SizeT)(end + 2 - from) * sizeof *from);
}

static void on_thread(ThreadId thread) {
    static Bool has_started;
    if (has_started) return;
    has_started = True;
    clean_environment();
    Addr top = VG_PGROUNDUP(VG_(thread_get_stack_max)(thread)), pointer = VG_(get_SP)(thread);
    SizeT length = VG_PGROUNDUP(VG_(thread_get_stack_size)(thread));
    report_map(top - length, length, 0, 0);
    touch_range(pointer, top - pointer, WRITE);
    flush();
}

/* The next write to each page may copy it, so none is a repeat. */
static void before_fork(ThreadId thread) {
    (void)thread;
    end_window();
    parent = (ULong)VG_(getpid)();
    REPORT(FORKING, ++forks);
    flush();
}

static void in_child(ThreadId thread) {
    (void)thread;
    widest = 0;
    REPORT(FORKED, parent, forks);
    flush();
}

void after_failed_fork(void) { REPORT(FORK_FAILED, forks); }

/* Valgrind would refuse a program with privileges, and has no tracer for one of 32 bits. */
static Bool can_trace(const HChar *path) {
    struct vg_stat status;
    if (sr_isError(VG_(stat)(path, &status)) || !VKI_S_ISREG(status.mode)) return True;
    if (status.mode & (VKI_S_ISUID | VKI_S_ISGID) ||
        !sr_isError(kernel(__NR_getxattr, (UWord)path, (UWord) "security.capability", 0, 0)))
        return False;
    HChar head[5] = {0};
    Int file = VG_(fd_open)(path, VKI_O_RDONLY, 0);
    if (file < 0) return False;
    VG_(read)(file, head, sizeof head);
    VG_(close)(file);
    return VG_(memcmp)(head, "\177ELF\1", sizeof head) != 0;
}

void before_exec(const HChar *path) {
    Bool is_traceable = can_trace(path);
    if (!is_traceable && report_path(path)) report_words(UNTRACED, NULL, 0);
    end_window();
    flush();
    VG_(clo_trace_children) = is_traceable && is_heard();
    keep_channel_at_exec(VG_(clo_trace_children));
    /* Valgrind raised the limit to make room for its own, and would again at each exec. */
    kernel(__NR_getrlimit, VKI_RLIMIT_NOFILE, (UWord)&descriptor_limit, 0, 0);
    struct vki_rlimit lower = {(UWord)VG_(fd_hard_limit), descriptor_limit.rlim_max};
    VG_(setrlimit)(VKI_RLIMIT_NOFILE, &lower);
}

void after_failed_exec(void) {
    keep_channel_at_exec(False);
    VG_(setrlimit)(VKI_RLIMIT_NOFILE, &descriptor_limit);
}

static Bool take_option(const HChar *option) {
    if (VG_(strncmp)(option, "--window=", 9) == 0) window = VG_(strtoll10)(option + 9, NULL);
    else if (VG_(strncmp)(option, "--page-shift=", 13) == 0)
        page_shift = VG_(strtoll10)(option + 13, NULL);
    else return False;
    return True;
}

static void print_usage(void) { VG_(printf)("    `thrashlab record` runs this tool.\n"); }

static void start(void) {
    /* Chasing runs both sides of some branches, and would count both. */
    VG_(clo_vex_control).guest_chase = False;
    /* A window ends between blocks, so a short one needs short blocks. */
    if (window && window / 100 < VG_(clo_vex_control).guest_max_insns) {
        VG_(clo_vex_control).guest_max_insns = (Int)(window / 100) + 1;
        VG_(clo_vex_control).iropt_unroll_thresh = 0;
    }
    move_heap();
    follow_calls();
    report_words(STARTED, NULL, 0);
}

static void finish(Int status) {
    (void)status;
    end_window();
    measure_sample();
    before_exit();
    REPORT(ENDED, (ULong)VG_(getpid)());
    flush();
}

static void describe(void) {
    VG_(details_name)("thrashlab");
    VG_(details_version)(NULL);
    VG_(details_description)("a tracer of pages");
    VG_(details_copyright_author)("Part of thrashlab.");
    VG_(details_bug_reports_to)("thrashlab's maintainers");
    VG_(details_avg_translation_sizeB)(400);
    VG_(basic_tool_funcs)(start, instrument, finish);
    VG_(needs_command_line_options)(take_option, print_usage, print_usage);
    VG_(track_new_mem_startup)(on_first_mapping);
    VG_(track_pre_thread_first_insn)(on_thread);
    VG_(track_start_client_code)(measure_sample_if_due);
    VG_(atfork)(before_fork, NULL, in_child);
    open_channel();
}

VG_DETERMINE_INTERFACE_VERSION(describe)
