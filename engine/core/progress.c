/* Progress reports and the request to stop. */
#include <stdatomic.h>
#include <time.h>

#include "core/cancel.h"
#include "core/support.h"

static atomic_bool stop_requested, cancelled;
static wh_progress_observer current_observer;

double wh_clock(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void wh_progress_observe(wh_progress_observer observer)
{
    current_observer = observer;
}

wh_status wh_progress(const char *task, size_t done, size_t total, double started)
{
    if (current_observer)
        current_observer(task, done, total, wh_clock() - started);
    return wh_interrupt_check();
}

void wh_interrupt(bool stop)
{
    stop_requested = stop;
}

void work_cancel(bool stop)
{
    cancelled = stop;
}

wh_status wh_interrupt_check(void)
{
    return stop_requested || cancelled ? WH_FAIL(WH_ERROR_INTERRUPTED, "interrupted") : WH_OK;
}
