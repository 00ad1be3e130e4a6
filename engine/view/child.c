#include "view/child.h"

#include <signal.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

struct wh_child {
    child_process process;
    off_t seen; /* of its standard error */
};

WH_OWNABLE(wh_child)

wh_status child_start(const char *const *arguments, wh_child **result)
{
    WH_OWNED(wh_child) child = wh_alloc(1, sizeof *child);
    if (!child)
        return WH_ERROR_MEMORY;
    WH_TRY(process_start(&child->process, arguments, PROCESS_FEED));
    *result = WH_RELEASE(child);
    return WH_OK;
}

/* It is left to be reaped, so that its number cannot pass to another process. */
static bool has_ended(const wh_child *child, int *status)
{
    siginfo_t end = {0};
    if (waitid(P_PID, (id_t)child->process.id, &end, WEXITED | WNOHANG | WNOWAIT) != 0)
        end.si_code = CLD_EXITED, end.si_pid = child->process.id, end.si_status = 1;
    *status = end.si_code == CLD_EXITED ? end.si_status : -end.si_status;
    return end.si_pid != 0;
}

void child_look(wh_child *child, child_news *news)
{
    const bool ended = has_ended(child, &news->status);
    const ssize_t got = pread(child->process.errors, news->text, sizeof news->text, child->seen);
    news->size = (size_t)WH_MAX(got, 0);
    news->has_ended = ended && news->size < sizeof news->text;
    child->seen += (off_t)news->size;
}

void child_ask_to_end(wh_child *child)
{
    if (child->process.id)
        kill(child->process.id, SIGTERM);
}

void wh_child_free(wh_child *child)
{
    enum { LOOKS = 300, PAUSE_NS = 10000000 };
    if (!child)
        return;
    child_ask_to_end(child);
    int status = 0;
    for (int look = 0; child->process.id && look < LOOKS && !has_ended(child, &status); look++)
        nanosleep(&(struct timespec){.tv_nsec = PAUSE_NS}, NULL);
    process_stop(&child->process);
    wh_free(child);
}
