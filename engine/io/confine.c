#include "io/confine.h"

#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "core/linux.h"
#include "whorl/io.h"

static char root[PATH_MAX]; /* without links; "" until writes are confined */

wh_status wh_confine(const char *folder)
{
    char real[PATH_MAX];
    WH_TRY(confine_check_write(folder));
    if (!realpath(folder, real))
        return WH_FAIL(WH_ERROR_IO, "%s: %s", folder, strerror(errno));
    memcpy(root, real, strlen(real) + 1);
    system_confine_writes(root); /* a second fence */
    return WH_OK;
}

/* Where a path leads or, if nothing is there yet, its folder. A link to nowhere has no place. */
static bool find_place(const char *path, char *place)
{
    struct stat found;
    if (lstat(path, &found) == 0)
        return realpath(path, place) != NULL;
    const char *slash = strrchr(path, '/');
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s.", slash ? (int)(slash - path) + 1 : 0, path);
    return strlen(path) < PATH_MAX - 1 && realpath(folder, place);
}

wh_status confine_check_write(const char *path)
{
    const size_t length = strlen(root);
    char place[PATH_MAX];
    if (length == 0 || (find_place(path, place) && strncmp(place, root, length) == 0 &&
                        (length == 1 || place[length] == '/' || place[length] == '\0')))
        return WH_OK;
    return WH_FAIL(WH_ERROR_IO, "%s: the sandbox allows writing only within %s", path, root);
}

wh_status confine_check_program(const char *name)
{
    if (!root[0] || strcmp(name, "ffmpeg") == 0 || strcmp(name, "ffprobe") == 0)
        return WH_OK;
    return WH_FAIL(WH_ERROR_IO, "the sandbox does not start %s", name);
}
