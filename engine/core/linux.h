/* The calls that only Linux has. A port to another system replaces linux.c, where each may give its
 * answer for "unknown", and job.c, which reads control groups. */
#ifndef WHORL_CORE_LINUX_H
#define WHORL_CORE_LINUX_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* A hint, which spares a sweep over a large block most of its page faults and TLB misses. */
void system_prefer_large_pages(char *base, size_t bytes);
/* How long this process's threads have been ready to run, but without a core; else 0. */
double system_seconds_queued(void);
/* Of the whole machine, also in a container; else 0. */
int system_running_threads(void);
/* A bit for each core that this process may use; else all. */
void system_allowed_cores(uint8_t *bits, size_t bytes);
/* A file with no name, and two joined sockets; a new program inherits none. As open, socketpair. */
int system_nameless_file(void);
int system_channel(int ends[2]);
/* Asks the kernel to refuse writes outside the folder, also by libraries and child programs. */
void system_confine_writes(const char *folder);

#endif
