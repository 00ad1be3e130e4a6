#include "io/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/confine.h"

bool lock_is_at(int descriptor, const char *path)
{
    struct stat held, named;
    return fstat(descriptor, &held) == 0 && lstat(path, &named) == 0 &&
           held.st_dev == named.st_dev && held.st_ino == named.st_ino;
}

/* Gives 0, or the cause. Some network file systems have no locks: there it goes by `if_unknown`. */
static int remove_unless_held(const char *path, bool if_unknown)
{
    const int flags = O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK;
    int file = open(path, O_RDWR | flags); /* as NFS needs for a lock */
    if (file < 0)
        file = open(path, O_RDONLY | flags);
    if (file < 0)
        return errno == ENOENT ? 0 : errno;
    int cause = flock(file, LOCK_EX | LOCK_NB) == 0 ? 0 : errno;
    if (cause != EWOULDBLOCK && if_unknown)
        cause = 0;
    if (cause == 0 && lock_is_at(file, path) && unlink(path) != 0)
        cause = errno;
    close(file);
    return cause;
}

void lock_remove_if_free(const char *path)
{
    if (confine_check_write(path) == WH_OK)
        remove_unless_held(path, false);
}

int lock_create(const char *path, mode_t mode)
{
    enum { TRIES = 8 }; /* another process may take the new file for a dead one before it is held */
    int cause = 0;
    for (int i = 0; i < TRIES && cause == 0; i++) {
        const int file = open(path, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
        if (file < 0) {
            cause = errno == EEXIST ? remove_unless_held(path, true) : errno;
            continue;
        }
        const bool is_taken = flock(file, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK;
        if (!is_taken && lock_is_at(file, path))
            return file;
        close(file);
    }
    errno = cause ? cause : EWOULDBLOCK;
    return -1;
}
