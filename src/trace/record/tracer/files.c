/* The files behind descriptors and paths, as far as they pass through the page cache. */
#include "tracer.h"

enum { DESCRIPTORS = 256, PATH_WORDS = 512, STATUS_WORDS = 5 };
enum { DIRECT_IO = 040000, NO_FOLLOW = 0x100 };

/* What a descriptor was last seen to be, so that its path is looked up and sent once. */
typedef struct {
    Inode inode;
    Int fd;
    Bool is_kernels, is_direct;
} Known;
static Known known[DESCRIPTORS];

static Bool is_same(Inode inode, const struct vg_stat *status) {
    return inode.device == status->dev && inode.inode == status->ino;
}

static Bool starts_with(const HChar *text, const HChar *start) {
    return VG_(strncmp)(text, start, VG_(strlen)(start)) == 0;
}

/* Valid until the next call. It is empty if /proc does not say. */
static const HChar *path_of(Int fd) {
    static HChar path[PATH_WORDS * 8];
    HChar link[32];
    VG_(sprintf)(link, "/proc/self/fd/%d", fd);
    SSizeT length = VG_(readlink)(link, path, sizeof path - 1);
    path[VG_MAX(length, 0)] = 0;
    return path;
}

static void report_status(const struct vg_stat *status, const HChar *path) {
    static ULong words[STATUS_WORDS + PATH_WORDS];
    words[0] = status->dev;
    words[1] = status->ino;
    words[2] = (ULong)status->size;
    words[3] = status->mtime * 1000000000 + status->mtime_nsec;
    words[4] = status->nlink;
    UInt length = (UInt)VG_MIN((VG_(strlen)(path) + 7) / 8, PATH_WORDS);
    VG_(strncpy)((HChar *)&words[STATUS_WORDS], path, length * 8);
    report_words(FILE_IS, words, STATUS_WORDS + length);
}

/* Makes it the file that the next event is about, unless it has no pages. */
Bool report_file(Int fd, struct vg_stat *status) {
    if (fd < 0 || VG_(fstat)(fd, status) != 0 || !VKI_S_ISREG(status->mode)) return False;
    Known *file = &known[fd % DESCRIPTORS];
    const HChar *path = "";
    if (file->fd != fd || !is_same(file->inode, status)) {
        path = path_of(fd);
        /* Valgrind stands in for some of /proc with files of its own. */
        Bool is_kernels = starts_with(path, "/proc/") || starts_with(path, "/sys/") ||
                          VG_(strstr)(path, "/valgrind_proc_");
        UWord flags = sr_Res(kernel(__NR_fcntl, (UWord)fd, VKI_F_GETFL, 0, 0));
        *file = (Known){{status->dev, status->ino}, fd, is_kernels, (flags & DIRECT_IO) != 0};
    }
    if (!file->is_kernels) report_status(status, path);
    return !file->is_kernels;
}

Bool report_path(const HChar *path) {
    struct vg_stat status;
    if (!path || sr_isError(VG_(stat)(path, &status)) || !VKI_S_ISREG(status.mode)) return False;
    report_status(&status, path);
    return True;
}

/* A negative offset stands for the descriptor's own, which has just moved past the bytes. */
void report_transfer(Int fd, Long offset, ULong bytes, Access access) {
    struct vg_stat status;
    if (bytes == 0 || !report_file(fd, &status) || known[fd % DESCRIPTORS].is_direct) return;
    if (offset < 0) offset = VG_(lseek)(fd, 0, VKI_SEEK_CUR) - (Long)bytes;
    if (offset < 0) return;
    ULong first = page_of((Addr)offset), pages = page_of((Addr)offset + bytes - 1) + 1 - first;
    REPORT(TRANSFER, first, pages, access, bytes == (ULong)status.size);
    count_transfer(pages);
}

void after_open(Int fd, Bool may_be_new) {
    struct vg_stat status;
    known[fd % DESCRIPTORS] = (Known){0};
    if (may_be_new && report_file(fd, &status) && status.size == 0) {
        report_words(EMPTIED, NULL, 0);
        flush();
    }
}

static Bool is_still_open(const Known *file, struct vg_stat *status) {
    return file->inode.inode && VG_(fstat)(file->fd, status) == 0 && is_same(file->inode, status);
}

/* A file that has lost its name lasts until it is closed. */
void after_unlink(Inode inode) {
    struct vg_stat status;
    if (!inode.inode) return;
    for (Known *file = known; file < known + DESCRIPTORS; file++)
        if (file->inode.inode == inode.inode && is_still_open(file, &status)) return;
    REPORT(DELETED, inode.device, inode.inode);
    flush();
}

void before_close(Int fd) {
    struct vg_stat status;
    if (fd < 0 || known[fd % DESCRIPTORS].fd != fd) return;
    Known file = known[fd % DESCRIPTORS];
    known[fd % DESCRIPTORS] = (Known){0};
    if (is_still_open(&file, &status) && status.nlink == 0) after_unlink(file.inode);
}

void before_exit(void) {
    for (Known *file = known; file < known + DESCRIPTORS; file++) before_close(file->fd);
}

/* The file that would go with this name, or zeroes. */
Inode last_link(Int folder, Addr path) {
    struct vki_stat status;
    Bool is_last =
        !sr_isError(kernel(__NR_newfstatat, (UWord)folder, path, (UWord)&status, NO_FOLLOW)) &&
        VKI_S_ISREG(status.st_mode) && status.st_nlink == 1;
    return is_last ? (Inode){status.st_dev, status.st_ino} : (Inode){0, 0};
}

static Bool lists_descriptors(Int folder) {
    const HChar *path = path_of(folder);
    return starts_with(path, "/proc/") && starts_with(VG_(strrchr)(path, '/'), "/fd");
}

/* Valgrind refuses the program any use of its own descriptors, and /proc would still list them.
 * Each such entry becomes padding of the one before. */
void hide_descriptors(Int folder, Addr entries, ULong bytes) {
    struct vki_dirent64 *shown = NULL;
    for (Addr at = entries; at < entries + bytes;) {
        struct vki_dirent64 *entry = (struct vki_dirent64 *)at;
        at += entry->d_reclen;
        if (!shown || VG_(strtoll10)(entry->d_name, NULL) < VG_(fd_hard_limit)) shown = entry;
        else if (lists_descriptors(folder)) shown->d_reclen += entry->d_reclen;
        else return;
    }
}
