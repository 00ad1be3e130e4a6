/* What a batch system or a container grants this process. Only Linux's control groups are known. */
#ifndef WHORL_CORE_JOB_H
#define WHORL_CORE_JOB_H

#include <stddef.h>

/* Each is the least limit of its groups and of those above them, or SIZE_MAX. `root` stands before
 * /proc and /sys, and is "" for the real ones. */
size_t job_memory(const char *root);
size_t job_cores(const char *root);

#endif
