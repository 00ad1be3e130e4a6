#include "core/linux.h"

#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>
#if __has_include(<linux/landlock.h>)
#include <linux/landlock.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#endif

void system_prefer_large_pages(char *base, size_t bytes)
{
    const size_t page = (size_t)2 << 20, lead = -(uintptr_t)base % page;
    if (bytes >= lead + page)
        madvise(base + lead, (bytes - lead) / page * page, MADV_HUGEPAGE);
}

/* The number after `skipped` words of a small file, or 0. */
static double number_at(int folder, const char *path, int skipped)
{
    char text[128] = "", *at = text;
    const int file = openat(folder, path, O_RDONLY | O_CLOEXEC);
    if (file < 0)
        return 0;
    const bool got = read(file, text, sizeof text - 1) > 0;
    close(file);
    for (; at && skipped > 0; skipped--)
        at = strchr(at + 1, ' ');
    return got && at ? (double)strtoll(at, NULL, 10) : 0;
}

double system_seconds_queued(void)
{
    DIR *tasks = opendir("/proc/self/task");
    if (!tasks)
        return 0;
    double nanoseconds = 0;
    for (const struct dirent *task; (task = readdir(tasks));) {
        const int folder = task->d_name[0] == '.'
                               ? -1
                               : openat(dirfd(tasks), task->d_name, O_DIRECTORY | O_CLOEXEC);
        if (folder < 0)
            continue;
        nanoseconds += number_at(folder, "schedstat", 1);
        close(folder);
    }
    closedir(tasks);
    return 1e-9 * nanoseconds;
}

int system_running_threads(void)
{
    return (int)number_at(AT_FDCWD, "/proc/loadavg", 3);
}

void system_allowed_cores(uint8_t *bits, size_t bytes)
{
    if (sched_getaffinity(0, bytes, (cpu_set_t *)bits) != 0)
        memset(bits, 0xff, bytes);
}

int system_nameless_file(void)
{
    return memfd_create("whorl", MFD_CLOEXEC);
}

int system_channel(int ends[2])
{
    return socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends);
}

#ifdef LANDLOCK_ACCESS_FS_WRITE_FILE
static bool grant(long rules, const char *path, uint64_t rights)
{
    const struct landlock_path_beneath_attr beneath = {rights, open(path, O_PATH | O_CLOEXEC)};
    if (beneath.parent_fd < 0)
        return false;
    const long failed =
        syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &beneath, 0);
    close(beneath.parent_fd);
    return !failed;
}

void system_confine_writes(const char *folder)
{
    const uint64_t usual = LANDLOCK_ACCESS_FS_WRITE_FILE | LANDLOCK_ACCESS_FS_REMOVE_DIR |
                           LANDLOCK_ACCESS_FS_REMOVE_FILE | LANDLOCK_ACCESS_FS_MAKE_DIR |
                           LANDLOCK_ACCESS_FS_MAKE_REG;
    const struct landlock_ruleset_attr handled = {
        .handled_access_fs = usual | LANDLOCK_ACCESS_FS_MAKE_SYM | LANDLOCK_ACCESS_FS_MAKE_FIFO |
                             LANDLOCK_ACCESS_FS_MAKE_SOCK};
    const long rules = syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    if (rules < 0)
        return;
    if (grant(rules, folder, usual) && grant(rules, "/dev/null", LANDLOCK_ACCESS_FS_WRITE_FILE) &&
        prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
        syscall(SYS_landlock_restrict_self, rules, 0);
    close((int)rules);
}
#else
void system_confine_writes(const char *folder)
{
    (void)folder;
}
#endif
