/* What must happen before the libraries start. OpenBLAS then maps a buffer for each thread of its
 * own, which Whorl never uses, and hangs if one does not fit. So it is told of one thread. */
#include "cli/startup.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "solve/dense.h"

static char one_thread[] = "OMP_NUM_THREADS=1";
static char *displaced;

static bool sets(const char *entry, const char *start)
{
    return strncmp(entry, start, strlen(start)) == 0;
}

/* setenv does not last at this stage, so an entry that no library reads lends its place. */
static void before_libraries(int argc, char **argv, char **environment)
{
    (void)argc, (void)argv;
    char **place = NULL;
    for (char **entry = environment; *entry; entry++)
        if (sets(*entry, "OMP_NUM_THREADS=") || (!place && sets(*entry, "PATH=")))
            place = entry;
    if (place) {
        displaced = *place;
        *place = one_thread;
    }
    const size_t bytes = BLAS_BUFFER_BYTES + ((size_t)8 << 20);
    void *trial = mmap(NULL, bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (trial != MAP_FAILED && munmap(trial, bytes) == 0)
        return;
    static const char MESSAGE[] = "whorl: out of memory: the cap on the address space leaves no "
                                  "room for OpenBLAS; raise it (ulimit -v) to 500 MB or more\n";
    (void)!write(STDERR_FILENO, MESSAGE, sizeof MESSAGE - 1);
    _exit(1);
}

__attribute__((section(".preinit_array"),
               used)) static void (*const START)(int, char **, char **) = before_libraries;

void startup_finish(void)
{
    for (char **entry = environ; *entry; entry++)
        if (*entry == one_thread)
            *entry = displaced;
}
