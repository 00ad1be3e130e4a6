/* Windows that overlap share their particles, so one chance match gives a few vectors that agree.
 * And a jet as thin as a window is outvoted by the fluid beside it. Length tells the two apart:
 * chance does not repeat itself in windows that have nothing in common. */
#include "piv/groups.h"

#include <math.h>

enum { LEAST_STREAK = 4, LEAST_ISLAND = 6 }; /* from first node to last, in half windows */

typedef struct {
    const judged_vectors *vectors;
    int nx, ny;
    double (*value)[2]; /* what links nodes; NaN for those that join no group */
    bool *seen;
    int *members;
} grouping;

typedef struct {
    int count;
    double length; /* in half windows */
} group;

typedef bool linked_test(const grouping *job, int one, int other);

static wh_status grouping_init(grouping *job, const judged_vectors *vectors, memory_arena *arena)
{
    const window_grid *windows = vectors->measured->windows;
    const size_t count = window_count(windows);
    *job = (grouping){vectors,
                      windows->x.count,
                      windows->y.count,
                      arena_take(arena, count, sizeof *job->value),
                      WH_TAKE(arena, bool, count),
                      WH_TAKE(arena, int, count)};
    return arena->status;
}

/* Gathers the members of the group of `seed`. */
static group grow(const grouping *job, int seed, int reach, linked_test *linked)
{
    int count = 1, low[2] = {job->nx, job->ny}, high[2] = {0, 0};
    job->members[0] = seed;
    job->seen[seed] = true;
    for (int k = 0; k < count; k++) {
        const int node = job->members[k], at[2] = {node % job->nx, node / job->nx};
        for (int axis = 0; axis < 2; axis++) {
            low[axis] = WH_MIN(low[axis], at[axis]);
            high[axis] = WH_MAX(high[axis], at[axis]);
        }
        for (int y = WH_MAX(at[1] - reach, 0); y <= WH_MIN(at[1] + reach, job->ny - 1); y++)
            for (int x = WH_MAX(at[0] - reach, 0); x <= WH_MIN(at[0] + reach, job->nx - 1); x++) {
                const int other = y * job->nx + x;
                if (!job->seen[other] && linked(job, node, other)) {
                    job->seen[other] = true;
                    job->members[count++] = other;
                }
            }
    }
    const size_t *skip = job->vectors->skip;
    return (group){
        count, fmax((high[0] - low[0]) / (double)skip[0], (high[1] - low[1]) / (double)skip[1])};
}

static bool is_open(const judged_vectors *vectors, int node)
{
    return !vectors->mask || vectors->mask[node] == 0;
}

/* ---- Islands */

static bool within_a_gradient(const grouping *job, int one, int other)
{
    const window_grid *windows = job->vectors->measured->windows;
    const double reach = 1 + 0.15 * WH_MAX(windows->x.step, windows->y.step);
    const double dx = job->value[one][0] - job->value[other][0],
                 dy = job->value[one][1] - job->value[other][1];
    return dx * dx + dy * dy < reach * reach;
}

/* A group in a small pocket of the image has no room to be long. */
static bool is_outnumbered(const grouping *job, group found)
{
    int low[2] = {job->nx, job->ny}, high[2] = {0, 0}, open = 0;
    for (int k = 0; k < found.count; k++)
        for (int axis = 0; axis < 2; axis++) {
            const int at = axis ? job->members[k] / job->nx : job->members[k] % job->nx;
            low[axis] = WH_MIN(low[axis], at - 2 * (int)job->vectors->skip[axis]);
            high[axis] = WH_MAX(high[axis], at + 2 * (int)job->vectors->skip[axis]);
        }
    for (int y = WH_MAX(low[1], 0); y <= WH_MIN(high[1], job->ny - 1); y++)
        for (int x = WH_MAX(low[0], 0); x <= WH_MIN(high[0], job->nx - 1); x++)
            open += is_open(job->vectors, y * job->nx + x);
    return open > 2 * found.count;
}

static bool meets_prediction(const grouping *job, group found)
{
    const piv_measurement *measured = job->vectors->measured;
    int near = 0;
    for (int k = 0; measured->predictor->informed && k < found.count; k++) {
        const int node = job->members[k];
        const double *predicted = measured->estimates[node].predicted;
        near += hypot(job->value[node][0] - predicted[0], job->value[node][1] - predicted[1]) < 2;
    }
    return 2 * near >= found.count;
}

/* A small seeded patch: wider than one match can reach, and matched too well for chance. */
static bool is_plain_to_see(const grouping *job, group found)
{
    float heights = 0;
    for (int k = 0; k < found.count; k++)
        heights += job->vectors->measured->estimates[job->members[k]].best.height;
    return found.length >= 3 && heights > 0.75F * (float)found.count;
}

wh_status reject_islands(const judged_vectors *vectors)
{
    WH_SCRATCH(scratch);
    grouping job;
    WH_TRY(grouping_init(&job, vectors, &scratch));
    for (int n = 0; n < job.nx * job.ny; n++) {
        job.value[n][0] = vectors->u[n];
        job.value[n][1] = vectors->v[n];
    }
    for (int n = 0; n < job.nx * job.ny; n++) {
        if (job.seen[n] || isnan(job.value[n][0]))
            continue;
        const group found = grow(&job, n, 1, within_a_gradient);
        if (found.length >= LEAST_ISLAND || meets_prediction(&job, found) ||
            is_plain_to_see(&job, found) || !is_outnumbered(&job, found))
            continue;
        for (int k = 0; k < found.count; k++) {
            vectors->u[job.members[k]] = vectors->v[job.members[k]] = NAN;
            vectors->valid[job.members[k]] = 0;
        }
    }
    return WH_OK;
}

/* ---- Streaks */

/* The median of the accepted vectors within a window of a node. False if they are few. */
static bool surroundings(const grouping *job, int node, double median[2])
{
    const judged_vectors *vectors = job->vectors;
    double near[2][25];
    size_t count = 0, open = 0;
    for (int k = 0; k < 25; k++) {
        const int x = node % job->nx + (k % 5 - 2) * (int)vectors->skip[0],
                  y = node / job->nx + (k / 5 - 2) * (int)vectors->skip[1];
        if (x < 0 || x >= job->nx || y < 0 || y >= job->ny)
            continue;
        open += is_open(vectors, y * job->nx + x);
        near[0][count] = vectors->u[y * job->nx + x];
        near[1][count] = vectors->v[y * job->nx + x];
        count += isnan(near[0][count]) ? 0 : 1;
    }
    if (count < 3 || 5 * count < 2 * open)
        return false;
    for (int c = 0; c < 2; c++)
        median[c] = select_rank(near[c], count, count / 2);
    return true;
}

/* How a node's best peak differs from its surroundings, or NaN. It is found on first use. */
static const double *difference(const grouping *job, int node)
{
    const double least = 0.5; /* px: less of a difference is noise, and less motion a reflection */
    double *value = job->value[node], around[2];
    if (value[0] != 0 || value[1] != 0)
        return value;
    const piv_measurement *measured = job->vectors->measured;
    const piv_estimate *estimate = &measured->estimates[node];
    const double u = estimate->predicted[0] + estimate->best.x,
                 v = estimate->predicted[1] + estimate->best.y;
    const bool differs = is_open(job->vectors, node) &&
                         estimate->best.height > 0.55F * measured->significant &&
                         hypot(u, v) > least && surroundings(job, node, around) &&
                         hypot(u - around[0], v - around[1]) > least;
    value[0] = differs ? u - around[0] : NAN;
    value[1] = differs ? v - around[1] : NAN;
    return value;
}

/* Two differences point one way to 14 degrees, within a factor of 3 in size. As fluid is conserved,
 * a thin stream also runs along its own length: to 30 degrees, for the coarse grid's sake. */
static bool in_one_stream(const grouping *job, int one, int other)
{
    const window_grid *windows = job->vectors->measured->windows;
    const int across = other % job->nx - one % job->nx, down = other / job->nx - one / job->nx;
    const double dx = across * windows->x.step, dy = down * windows->y.step;
    const double *a = difference(job, one), size = hypot(a[0], a[1]);
    if (!(fabs(a[0] * dx + a[1] * dy) > 0.86 * size * hypot(dx, dy)))
        return false;
    const double *b = difference(job, other), other_size = hypot(b[0], b[1]);
    return a[0] * b[0] + a[1] * b[1] > 0.97 * size * other_size && size < 3 * other_size &&
           other_size < 3 * size;
}

wh_status accept_streaks(const judged_vectors *vectors, bool *unsettled)
{
    const size_t *skip = vectors->skip;
    WH_SCRATCH(scratch);
    grouping job;
    WH_TRY(grouping_init(&job, vectors, &scratch));
    for (int n = 0; n < job.nx * job.ny; n++) {
        if (job.seen[n] || vectors->valid[n] != 0 || isnan(difference(&job, n)[0]))
            continue;
        const group found = grow(&job, n, 1 + (int)WH_MIN(skip[0], skip[1]), in_one_stream);
        if (found.length < LEAST_STREAK || (size_t)found.count <= LEAST_STREAK * skip[0] * skip[1])
            continue;
        for (int k = 0; k < found.count; k++)
            vectors->valid[job.members[k]] = 1;
    }
    for (int n = 0; n < job.nx * job.ny; n++) {
        const piv_estimate *estimate = &vectors->measured->estimates[n];
        if (vectors->valid[n] == 0 || !isnan(vectors->u[n]))
            continue;
        vectors->u[n] = estimate->predicted[0] + estimate->best.x;
        vectors->v[n] = estimate->predicted[1] + estimate->best.y;
        *unsettled |= hypotf(estimate->best.x, estimate->best.y) > 2;
    }
    return WH_OK;
}
