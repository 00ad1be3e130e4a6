#include "core/job.h"

#include <fcntl.h>
#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "core/support.h"

/* The start of a small file; "" if there is none. */
static void read_start(const char *folder, const char *name, char *text, size_t room)
{
    char path[PATH_MAX + 64];
    snprintf(path, sizeof path, "%s/%s", folder, name);
    const int file = open(path, O_RDONLY | O_CLOEXEC);
    const ssize_t size = file < 0 ? 0 : read(file, text, room - 1);
    text[WH_MAX(size, 0)] = '\0';
    if (file >= 0)
        close(file);
}

/* The first number of a file, over its second if it has one. Infinite for "max", -1 or no file. */
static double number_in(const char *folder, const char *name)
{
    char line[128], *rest;
    read_start(folder, name, line, sizeof line);
    const double first = strtod(line, &rest);
    const double second = strtod(rest, NULL);
    return first > 0 ? first / (second > 0 ? second : 1) : INFINITY;
}

static double memory_of(const char *folder)
{
    return fmin(number_in(folder, "memory.max"), number_in(folder, "memory.limit_in_bytes"));
}

static double cores_of(const char *folder)
{
    const double period = number_in(folder, "cpu.cfs_period_us");
    const double older =
        isfinite(period) ? number_in(folder, "cpu.cfs_quota_us") / period : INFINITY;
    return ceil(fmin(number_in(folder, "cpu.max"), older));
}

/* A line of /proc/self/cgroup is "number:controllers:path", and version 2 names no controllers. */
static size_t least_limit(const char *root, double (*limit_of)(const char *folder))
{
    char groups[2 * PATH_MAX], folder[PATH_MAX], *rest = groups;
    read_start(root, "proc/self/cgroup", groups, sizeof groups);
    double least = INFINITY;
    for (char *line; (line = strsep(&rest, "\n"));) {
        char *controllers = strchr(line, ':'),
             *path = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!path)
            continue;
        *path++ = '\0';
        for (char *end = path + strlen(path); end; end = strrchr(path, '/')) {
            *end = '\0';
            if (snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers + 1,
                         path) < PATH_MAX)
                least = fmin(least, limit_of(folder));
        }
    }
    return least < 0x1p62 ? (size_t)least : SIZE_MAX;
}

size_t job_memory(const char *root)
{
    return least_limit(root, memory_of);
}

size_t job_cores(const char *root)
{
    return least_limit(root, cores_of);
}
