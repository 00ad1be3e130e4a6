/* How many threads work.
 *
 * OpenMP's threads spin at a barrier. If one of them has no core, each barrier costs the others a
 * time slice, and short loops run a hundred times slower than on one thread. A library cannot
 * change how they wait, and sleeping would slow an idle machine down. So the team shrinks by the
 * cores that its threads were seen to wait for, and grows again when some are free. */
#include <math.h>
#include <omp.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

#include "core/job.h"
#include "core/linux.h"
#include "core/support.h"

static atomic_int thread_count;

static long number_in(const char *variable)
{
    const char *text = getenv(variable);
    return text ? strtol(text, NULL, 10) : 0;
}

int wh_threads(void)
{
    if (thread_count == 0) {
        /* Not OpenMP's own setting, which code that calls BLAS lowers. */
        long count = number_in("WHORL_THREADS");
        count = count > 0 ? count : number_in("OMP_NUM_THREADS");
        const size_t granted = job_cores("");
        count = count > 0 ? count : (long)WH_MIN((size_t)omp_get_num_procs(), granted);
        thread_count = (int)WH_MIN(count, WH_MAX_THREADS);
    }
    return thread_count;
}

wh_status wh_threads_set(int count)
{
    if (count < 1 || count > WH_MAX_THREADS)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the thread count must be from 1 to %d, not %d",
                       WH_MAX_THREADS, count);
    thread_count = count;
    return WH_OK;
}

/* A hint only: the count of running threads is the whole machine's, also in a container. */
static int idle_cores(int cores)
{
    if (cores < sysconf(_SC_NPROCESSORS_ONLN))
        return cores;
    return WH_MAX(cores - system_running_threads(), 0);
}

/* ---- The team */

static const double REVIEW_SECONDS = 3e-3; /* for each thread, so that reviews cost under 1 % */
static const double BEARABLE_WAIT = 0.2;   /* in cores */
static const double LONGEST_PAUSE = 2;     /* seconds between two tries of a larger team */

static atomic_int core_count, team_size;
static _Atomic double next_review;

static void review(double now, int wanted)
{
    static double reviewed, queued, shrunk, pause;
    const double queued_now = system_seconds_queued(),
                 lacking = (queued_now - queued) / (now - reviewed);
    int size = WH_MIN(team_size, wanted);
    if (size == 0) {
        size = 1 + idle_cores(core_count);
        shrunk = now;
    } else if (size > 1 && lacking > BEARABLE_WAIT) {
        size -= (int)ceil(fmin(lacking, size - 1));
        /* Each failure in a row doubles the pause. */
        const bool again = now - shrunk < 2 * pause + 10 * REVIEW_SECONDS * wanted;
        pause = again ? fmin(2 * pause + REVIEW_SECONDS, LONGEST_PAUSE) : 0;
        shrunk = now;
    } else if (size < wanted && now > shrunk + pause) {
        const int idle = idle_cores(core_count);
        size += idle > 0 ? idle : now > shrunk + LONGEST_PAUSE ? size : 0;
    }
    team_size = WH_MIN(size, wanted);
    reviewed = now;
    queued = queued_now;
    next_review = now + REVIEW_SECONDS * wanted;
}

int loop_threads(void)
{
    static atomic_flag reviewing = ATOMIC_FLAG_INIT;
    const int wanted = wh_threads();
    if (core_count == 0)
        core_count = omp_get_num_procs();
    /* With more threads than cores, OpenMP hardly spins. */
    if (wanted == 1 || wanted > core_count)
        return wanted;
    const double now = wh_clock();
    if (now > next_review && !atomic_flag_test_and_set(&reviewing)) {
        review(now, wanted);
        atomic_flag_clear(&reviewing);
    }
    const int size = team_size;
    return WH_CLAMP(size, 1, wanted);
}

int loop_threads_up_to(int most)
{
    const int size = loop_threads();
    return WH_MIN(size, most);
}
