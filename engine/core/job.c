#include "core/job.h"

#include <limits.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/support.h"

/* The first number of a file, over its second if it has one. Infinite for "max", -1 or no file. */
static double number_in(const char *folder, const char *name)
{
    char path[PATH_MAX + 64], line[128], *rest = NULL;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    FILE *file = fopen(path, "re");
    if (!file)
        return INFINITY;
    const double first = fgets(line, sizeof line, file) ? strtod(line, &rest) : 0;
    fclose(file);
    const double second = rest ? strtod(rest, NULL) : 0;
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
    char line[PATH_MAX], folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%s/proc/self/cgroup", root);
    FILE *groups = fopen(folder, "re");
    double least = INFINITY;
    while (groups && fgets(line, sizeof line, groups)) {
        char *controllers = strchr(line, ':'),
             *path = controllers ? strchr(controllers + 1, ':') : NULL;
        if (!path)
            continue;
        *path++ = '\0';
        for (char *end = path + strcspn(path, "\n"); end; end = strrchr(path, '/')) {
            *end = '\0';
            if (snprintf(folder, sizeof folder, "%s/sys/fs/cgroup/%s%s", root, controllers + 1,
                         path) < PATH_MAX)
                least = fmin(least, limit_of(folder));
        }
    }
    if (groups)
        fclose(groups);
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
