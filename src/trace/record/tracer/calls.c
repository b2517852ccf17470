/* System calls: the pages that they read and fill, and what they do to mappings and files. */
#include "tracer.h"

enum { DONT_NEED = 4, FREE = 8, REMOVE = 9, DONT_NEED_LOCKED = 24 };
enum { POPULATE_READ = 22, POPULATE_WRITE = 23 };
enum { MAP_AT_ONCE = 0x2000 | 0x8000, TEMPORARY_FILE = 020000000, EMPTY_PATH = 0x1000 };
/* Processes' reports are in order to within this many instructions, and exactly at a fork, an exec,
 * an exit and a change of a file. Sending at every call would slow a busy program severalfold. */
enum { SLACK = 20000 };

/* What each thread's call needs once it is done. */
typedef struct {
    /* Only the result says how much of its buffers it used. */
    Bool is_transfer;
    Inode unlinked;
} Call;
static Call *calls;
/* The descriptor of the last write, until another process could have learnt of it. */
static Int written = -1;

static Bool is_transfer(UInt number, Access *of_file) {
    *of_file = READ;
    switch (number) {
    case __NR_write:
    case __NR_pwrite64:
    case __NR_writev:
    case __NR_pwritev:
    case __NR_pwritev2: *of_file = WRITE; return True;
    case __NR_read:
    case __NR_pread64:
    case __NR_readv:
    case __NR_preadv:
    case __NR_preadv2: return True;
    default: return False;
    }
}

static void touch_buffers(UInt number, const UWord *args, ULong bytes, Access access) {
    if (number == __NR_read || number == __NR_write || number == __NR_pread64 ||
        number == __NR_pwrite64) {
        touch_range(args[1], bytes, access);
        return;
    }
    const struct vki_iovec *parts = (const struct vki_iovec *)args[1];
    if (!VG_(am_is_valid_for_client)(args[1], args[2] * sizeof *parts, VKI_PROT_READ)) return;
    for (UWord at = 0; at < args[2] && bytes > 0; at++) {
        ULong length = VG_MIN(bytes, parts[at].iov_len);
        touch_range((Addr)parts[at].iov_base, length, access);
        bytes -= length;
    }
}

static void after_transfer(UInt number, const UWord *args, ULong bytes, Access of_file) {
    Bool has_offset = number != __NR_read && number != __NR_write && number != __NR_readv &&
                      number != __NR_writev;
    if (of_file == WRITE) touch_buffers(number, args, bytes, READ);
    report_transfer((Int)args[0], has_offset ? (Long)args[3] : -1, bytes, of_file);
    if (of_file == READ) touch_buffers(number, args, bytes, WRITE);
}

/* One end of a copy within the kernel. `moved` points to its offset, if it has one of its own. */
static void after_copy(UWord fd, Addr moved, ULong bytes, Access access) {
    Bool has_offset = moved && VG_(am_is_valid_for_client)(moved, sizeof(Long), VKI_PROT_READ);
    report_transfer((Int)fd, has_offset ? *(Long *)moved - (Long)bytes : -1, bytes, access);
}

static void report_range(Event event, Addr start, SizeT length) {
    REPORT(event, page_of(start), pages_in(length));
    forget_pages(page_of(start), pages_in(length));
}

static void remap(Addr from, SizeT length, Addr to, SizeT new_length) {
    ULong pages = pages_in(length), new_pages = pages_in(new_length);
    ULong stay = from == to ? VG_MIN(pages, new_pages) : 0;
    REPORT(REMAP, page_of(from), pages, page_of(to), new_pages);
    forget_pages(page_of(from) + stay, pages - stay);
    forget_pages(page_of(to) + stay, new_pages - stay);
}

static void after_mmap(Addr start, const UWord *args) {
    UWord length = args[1], protection = args[2], flags = args[3], offset = args[5];
    struct vg_stat status;
    Bool is_of_file = !(flags & VKI_MAP_ANONYMOUS) && report_file((Int)args[4], &status);
    Bool is_shared = (flags & VKI_MAP_SHARED) != 0;
    report_map(start, length,
               (is_shared ? IS_SHARED : 0) | (protection & VKI_PROT_EXEC ? IS_EXECUTABLE : 0) |
                   (is_of_file ? IS_OF_FILE : 0),
               offset);
    if (flags & MAP_AT_ONCE && protection != VKI_PROT_NONE) {
        if (is_of_file) length = VG_MIN(length, (UWord)VG_MAX(status.size - (Long)offset, 0));
        Bool writes = protection & VKI_PROT_WRITE && !(is_shared && is_of_file);
        touch_range(start, length, writes ? WRITE : READ);
    }
}

static void after_brk(Addr end) {
    static SizeT length;
    SizeT new_length = VG_PGROUNDUP(end - VG_(brk_base));
    if (new_length == length) return;
    if (length == 0) report_map(VG_(brk_base), new_length, 0, 0);
    else remap(VG_(brk_base), length, VG_(brk_base), new_length);
    length = new_length;
}

static void after_madvise(Addr start, SizeT length, UWord advice) {
    if (advice == DONT_NEED || advice == FREE || advice == REMOVE || advice == DONT_NEED_LOCKED)
        report_range(DROP, start, length);
    else if (advice == POPULATE_READ || advice == POPULATE_WRITE)
        touch_range(start, length, advice == POPULATE_READ ? READ : WRITE);
}

static SizeT shared_segment_length(Addr start) {
    const NSegment *segment = VG_(am_find_nsegment)(start);
    return segment && segment->kind == SkShmC ? segment->end + 1 - start : 0;
}

static Bool may_create(UWord flags) {
    return (flags & (VKI_O_CREAT | VKI_O_TRUNC | TEMPORARY_FILE)) != 0;
}

static Bool makes_thread(UWord flags) {
    return (flags & (VKI_CLONE_VM | VKI_CLONE_VFORK)) == VKI_CLONE_VM;
}

/* To look up a path, open or close something, or change mappings costs many times the rest. */
static Bool is_heavy(UInt number, const UWord *args) {
    static const UShort heavy[] = {
        __NR_open,       __NR_openat,   __NR_creat,    __NR_close,      __NR_stat,
        __NR_lstat,      __NR_statfs,   __NR_access,   __NR_faccessat,  __NR_readlink,
        __NR_readlinkat, __NR_getdents, __NR_chdir,    __NR_getdents64, __NR_unlink,
        __NR_unlinkat,   __NR_rename,   __NR_renameat, __NR_renameat2,  __NR_mkdir,
        __NR_mkdirat,    __NR_rmdir,    __NR_link,     __NR_linkat,     __NR_symlink,
        __NR_symlinkat,  __NR_chmod,    __NR_fchmodat, __NR_chown,      __NR_fchownat,
        __NR_utimensat,  __NR_getxattr, __NR_truncate, __NR_ftruncate,  __NR_lgetxattr,
        __NR_pipe,       __NR_pipe2,    __NR_socket,   __NR_socketpair, __NR_connect,
        __NR_accept,     __NR_accept4,  __NR_mmap,     __NR_munmap,     __NR_mremap,
        __NR_mprotect,   __NR_madvise,  __NR_brk,      __NR_shmat,      __NR_shmdt,
    };
    /* With an empty path, these two are `fstat`. */
    if (number == __NR_newfstatat) return !(args[3] & EMPTY_PATH);
    if (number == __NR_statx) return !(args[2] & EMPTY_PATH);
    if (number == __NR_clone) return makes_thread(args[0]);
    for (UInt at = 0; at < sizeof heavy / sizeof *heavy; at++)
        if (heavy[at] == number) return True;
    return False;
}

static void before_call(ThreadId thread, UInt number, UWord *args, UInt count) {
    (void)count;
    Access of_file;
    Call *call = &calls[thread];
    *call = (Call){.is_transfer = is_transfer(number, &of_file)};
    /* Outside Valgrind these never enter the kernel. */
    if (number == __NR_clock_gettime || number == __NR_gettimeofday || number == __NR_time ||
        number == __NR_getcpu)
        return;
    REPORT(SYSTEM_CALL, is_heavy(number, args));
    switch (number) {
    case __NR_close: before_close((Int)args[0]); break;
    case __NR_unlink: call->unlinked = last_link(VKI_AT_FDCWD, args[0]); break;
    case __NR_unlinkat: call->unlinked = last_link((Int)args[0], args[1]); break;
    case __NR_rename: call->unlinked = last_link(VKI_AT_FDCWD, args[1]); break;
    case __NR_renameat: call->unlinked = last_link((Int)args[2], args[3]); break;
    case __NR_shmdt: report_range(UNMAP, args[0], shared_segment_length(args[0])); break;
    case __NR_execve: before_exec((const HChar *)args[0]); break;
    case __NR_execveat: before_exec((const HChar *)args[1]); break;
    /* The process may be killed in these. */
    case __NR_kill:
    case __NR_tgkill:
    case __NR_pause:
    case __NR_rt_sigsuspend:
    case __NR_nanosleep:
    case __NR_clock_nanosleep:
    case __NR_wait4: flush(); break;
    default: break;
    }
    Bool tells_nobody =
        number == __NR_lseek || (call->is_transfer && (of_file == READ || (Int)args[0] == written));
    if (written >= 0 && !tells_nobody) {
        written = -1;
        flush();
    }
    flush_after(SLACK);
}

static void after_failure(UInt number, const UWord *args) {
    if (number == __NR_execve || number == __NR_execveat) after_failed_exec();
    if (number == __NR_fork || number == __NR_vfork ||
        (number == __NR_clone && !makes_thread(args[0])))
        after_failed_fork();
}

static void after_success(const Call *call, UInt number, const UWord *args, UWord result) {
    Access of_file;
    if (is_transfer(number, &of_file)) {
        after_transfer(number, args, result, of_file);
        if (of_file == WRITE) written = (Int)args[0];
    }
    after_unlink(call->unlinked);
    switch (number) {
    case __NR_mmap: after_mmap(result, args); break;
    case __NR_munmap: report_range(UNMAP, args[0], args[1]); break;
    case __NR_mremap: remap(args[0], args[1], result, args[2]); break;
    case __NR_mprotect:
        REPORT(PROTECT, page_of(args[0]), pages_in(args[1]), (args[2] & VKI_PROT_EXEC) != 0);
        break;
    case __NR_madvise: after_madvise(args[0], args[1], args[2]); break;
    case __NR_brk: after_brk(result); break;
    case __NR_shmat: report_map(result, shared_segment_length(result), IS_SHARED, 0); break;
    case __NR_open: after_open((Int)result, may_create(args[1])); break;
    case __NR_openat: after_open((Int)result, may_create(args[2])); break;
    case __NR_creat:
    case __NR_memfd_create: after_open((Int)result, True); break;
    case __NR_ftruncate: after_open((Int)args[0], True); break;
    case __NR_sendfile:
        after_copy(args[1], args[2], result, READ);
        after_copy(args[0], 0, result, WRITE);
        break;
    case __NR_copy_file_range:
    case __NR_splice:
        after_copy(args[0], args[1], result, READ);
        after_copy(args[2], args[3], result, WRITE);
        break;
    case __NR_getdents64: hide_descriptors((Int)args[0], args[1], result); break;
    case __NR_wait4:
        /* A child that was killed could not say so. What it did may have pushed our pages out. */
        if (result == 0) break;
        if (sr_isError(kernel(__NR_kill, result, 0, 0, 0))) REPORT(ENDED, result);
        end_window();
        break;
    case __NR_waitid: end_window(); break;
    default: break;
    }
}

static void after_call(ThreadId thread, UInt number, UWord *args, UInt count, SysRes result) {
    (void)count;
    if (sr_isError(result)) after_failure(number, args);
    else after_success(&calls[thread], number, args, sr_Res(result));
}

static Bool is_counted_here(CorePart part, ThreadId thread) {
    return part == Vg_CoreSignal || (part == Vg_CoreSysCall && !calls[thread].is_transfer);
}

static void on_read(CorePart part, ThreadId thread, const HChar *what, Addr start, SizeT length) {
    (void)what;
    if (is_counted_here(part, thread)) touch_range(start, length, READ);
}

static void on_string(CorePart part, ThreadId thread, const HChar *what, Addr start) {
    on_read(part, thread, what, start, 1);
}

static void on_filled(CorePart part, ThreadId thread, Addr start, SizeT length) {
    if (is_counted_here(part, thread)) touch_range(start, length, WRITE);
}

void follow_calls(void) {
    calls = VG_(calloc)("calls", VG_N_THREADS, sizeof *calls);
    VG_(needs_syscall_wrapper)(before_call, after_call);
    VG_(track_pre_mem_read)(on_read);
    VG_(track_pre_mem_read_asciiz)(on_string);
    VG_(track_post_mem_write)(on_filled);
}
