/* Files that one writer holds at a time. The kernel frees them when their process ends. */
#ifndef WHORL_IO_LOCK_H
#define WHORL_IO_LOCK_H

#include <sys/types.h>

#include "core/support.h"

/* Makes the file anew, in place of any that nobody holds, and holds it until the descriptor is
 * closed. Gives -1 and errno on failure: EWOULDBLOCK if it is held. */
int lock_create(const char *path, mode_t mode);
/* Whether `path` still names that file. */
bool lock_is_at(int descriptor, const char *path);
/* Removes the file if it is certain that nobody holds it. */
void lock_remove_if_free(const char *path);

#endif
