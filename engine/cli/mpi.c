/* The team's transport. No other file knows of MPI, and only the command links it. */
#include "cli/mpi.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "core/team.h"

/* Under Slurm, only a step with PMI has ranks: a batch script's own commands do not. */
static bool is_launched(void)
{
    const char *asked = getenv("WHORL_MPI");
    if (asked)
        return strcmp(asked, "no") != 0;
    const char *size = getenv("OMPI_COMM_WORLD_SIZE");
    size = size ? size : getenv("PMI_SIZE");
    size = size || !getenv("PMIX_RANK") ? size : getenv("SLURM_STEP_NUM_TASKS");
    return size && strtol(size, NULL, 10) > 1;
}

#ifndef WH_MPI

bool join_ranks(void)
{
    if (!is_launched())
        return true;
    fputs("whorl: this build has no MPI, so each rank would repeat the whole run; build it with "
          "`make MPI=yes`, or set WHORL_MPI=no for separate runs\n",
          stderr);
    return false;
}

#else

#include <fcntl.h>
#include <mpi.h>
#include <time.h>
#include <unistd.h>

enum { MOST_BYTES = 1 << 30 }; /* in one call, whose counts are ints */
static const double EAGER_SECONDS = 1e-3, LONGEST_NAP = 2e-3;

static team_transport transport;
static MPI_Win counter;
static bool is_ahead;
static int loud_output = -1, mute_output = -1;

static void nap(double seconds)
{
    nanosleep(&(struct timespec){0, (long)(seconds * 1e9)}, NULL);
}

/* MPI's own wait spins. A long one sleeps here, and leaves the core to a rank that works. */
static void await(MPI_Request *requests, size_t count)
{
    const double started = wh_clock();
    for (int done = 0; MPI_Testall((int)count, requests, &done, MPI_STATUSES_IGNORE), !done;) {
        const double waited = wh_clock() - started;
        if (waited > EAGER_SECONDS)
            nap(WH_MIN(waited / 16, LONGEST_NAP));
    }
}

static void broadcast(void *bytes, size_t count, int from);

static void wake_others(void)
{
    if (!is_ahead)
        return;
    is_ahead = false;
    if (transport.rank == 0)
        broadcast(&(size_t){0}, sizeof(size_t), 0);
}

static void end(int status)
{
    fflush(NULL);
    if (status != 0)
        MPI_Abort(MPI_COMM_WORLD, status);
    wake_others();
    MPI_Request request;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    await(&request, 1);
    MPI_Win_unlock_all(counter);
    MPI_Win_free(&counter);
    MPI_Finalize();
    team_install(NULL);
}

static void exchange(const team_message *messages, size_t count)
{
    static MPI_Request *requests;
    static size_t room;
    wake_others();
    if (count > room) {
        free(requests);
        requests = malloc((room = count) * sizeof(MPI_Request));
    }
    if (!requests && count > 0) {
        fputs("whorl: out of memory\n", stderr);
        end(1);
    }
    for (size_t i = 0; i < count; i++) {
        const team_message m = messages[i];
        transport.messages += m.sends;
        transport.bytes += m.sends * m.count * sizeof *m.values;
        if (m.sends)
            MPI_Isend(m.values, (int)m.count, MPI_DOUBLE, m.rank, 0, MPI_COMM_WORLD, &requests[i]);
        else
            MPI_Irecv(m.values, (int)m.count, MPI_DOUBLE, m.rank, 0, MPI_COMM_WORLD, &requests[i]);
    }
    await(requests, count);
}

/* NOLINTBEGIN(clang-analyzer-optin.mpi.MPI-Checker): it does not see `await` as a wait */
static void reduce(double *values, size_t count, team_reduction how)
{
    wake_others();
    const size_t most = MOST_BYTES / sizeof *values;
    for (size_t done = 0; done < count; done += most) {
        MPI_Request request;
        MPI_Iallreduce(MPI_IN_PLACE, values + done, (int)WH_MIN(count - done, most), MPI_DOUBLE,
                       how == TEAM_SUM ? MPI_SUM : MPI_MAX, MPI_COMM_WORLD, &request);
        await(&request, 1);
    }
}

static void broadcast(void *bytes, size_t count, int from)
{
    wake_others();
    for (size_t done = 0; done < count; done += MOST_BYTES) {
        MPI_Request request;
        MPI_Ibcast((char *)bytes + done, (int)WH_MIN(count - done, (size_t)MOST_BYTES), MPI_BYTE,
                   from, MPI_COMM_WORLD, &request);
        await(&request, 1);
    }
}
/* NOLINTEND(clang-analyzer-optin.mpi.MPI-Checker) */

/* One-sided, so that no rank has to stand by to deal out the work. */
static size_t draw(void)
{
    wake_others();
    const uint64_t one = 1;
    uint64_t before = 0;
    MPI_Fetch_and_op(&one, &before, MPI_UINT64_T, 0, 0, MPI_SUM, counter);
    MPI_Win_flush(0, counter);
    return before;
}

/* What every rank prints is shown once. */
static void speak(bool alone)
{
    fflush(stdout);
    if (loud_output >= 0 && mute_output >= 0)
        dup2(alone ? loud_output : mute_output, STDOUT_FILENO);
}

static void share_cores(void)
{
    MPI_Comm machine;
    int neighbours = 1;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    MPI_Comm_size(machine, &neighbours);
    MPI_Comm_free(&machine);
    const int share = (int)sysconf(_SC_NPROCESSORS_ONLN) / neighbours;
    if (!getenv("WHORL_THREADS") && !getenv("OMP_NUM_THREADS"))
        (void)wh_threads_set(WH_MAX(WH_MIN(wh_threads(), share), 1));
}

bool join_ranks(void)
{
    if (!is_launched())
        return true;
    int level = 0;
    MPI_Init_thread(NULL, NULL, MPI_THREAD_FUNNELED, &level);
    setenv("WHORL_MPI", "no", 1); /* a whorl that this one starts is no rank */
    transport =
        (team_transport){0, 1, exchange, reduce, broadcast, draw, speak, end, 0, 0, &is_ahead};
    MPI_Comm_rank(MPI_COMM_WORLD, &transport.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &transport.size);
    uint64_t *drawn = NULL;
    MPI_Win_allocate(sizeof *drawn, sizeof *drawn, MPI_INFO_NULL, MPI_COMM_WORLD, &drawn, &counter);
    MPI_Win_lock_all(MPI_MODE_NOCHECK, counter);
    *drawn = 0;
    MPI_Win_sync(counter);
    MPI_Barrier(MPI_COMM_WORLD);
    share_cores();
    if (transport.rank > 0) {
        loud_output = fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0);
        mute_output = open("/dev/null", O_WRONLY | O_CLOEXEC);
    }
    speak(false);
    team_install(&transport);
    return true;
}

#endif
