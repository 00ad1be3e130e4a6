/* The one velocity at which the pattern of a flow travels. */
#include <math.h>

#include "field/support.h"

enum { PROBES = 600, SCAN_STEPS = 24, MAX_ROUNDS = 60 };
static const double SCAN_END = 1.5;      /* times the mean velocity */
static const double LEAST_OVERLAP = 0.4; /* of the probes, between the shifted frames */
static const double FINEST_STEP = 0.01;  /* cells */

typedef struct {
    const wh_grid *grid;
    const double *const *before, *const *after;
    size_t count, node[PROBES];
} probes;

/* The mean square of the change that is left when the pattern has moved by `shift`. */
static double mismatch(const probes *set, const double *shift)
{
    const wh_grid *grid = set->grid;
    const wh_sample_options cubic = {.method = WH_SAMPLE_CUBIC};
    double sum = 0, matched = 0;
    for (size_t k = 0; k < set->count; k++) {
        const size_t node = set->node[k];
        double point[3], square = 0;
        for (int axis = 0; axis < grid->rank; axis++)
            point[axis] =
                grid->axis[axis][node / grid_stride(grid, axis) % grid->size[axis]] + shift[axis];
        for (int c = 0; c < grid->rank; c++) {
            const double change =
                wh_grid_interpolate(grid, set->after[c], point, &cubic) - set->before[c][node];
            square += change * change;
        }
        if (isfinite(square)) {
            sum += square;
            matched++;
        }
    }
    return matched > LEAST_OVERLAP * (double)set->count ? sum / matched : INFINITY;
}

typedef struct {
    double shift[3], mismatch;
} candidate;

static bool improves(const probes *set, candidate trial, candidate *best)
{
    trial.mismatch = mismatch(set, trial.shift);
    const bool better = trial.mismatch < best->mismatch;
    if (better)
        *best = trial;
    return better;
}

void wh_grid_convection(const wh_grid *grid, const double *const *before,
                        const double *const *after, double dt, double *velocity)
{
    probes set = {.grid = grid, .before = before, .after = after};
    wh_random random = wh_random_seeded(1, 0);
    double mean[3] = {0};
    size_t node = 0;
    for (int k = 0; k < PROBES;
         k++) { /* in mirror pairs, so that it is the same with y up or down */
        const size_t nx = grid->size[0], ny = grid->size[1], row = node / nx % ny;
        node = k % 2 ? node - row * nx + (ny - 1 - row) * nx
                     : wh_random_bits(&random) % wh_grid_count(grid);
        if (!isfinite(before[0][node] + before[1][node] + before[grid->rank - 1][node]))
            continue;
        set.node[set.count++] = node;
        for (int c = 0; c < grid->rank; c++)
            mean[c] += (before[c][node] - mean[c]) / (double)set.count;
    }
    candidate best = {.mismatch = INFINITY};
    for (int k = 0; k <= SCAN_STEPS; k++) {
        const double time = dt * SCAN_END * k / SCAN_STEPS;
        improves(&set, (candidate){.shift = {mean[0] * time, mean[1] * time, mean[2] * time}},
                 &best);
    }
    double step = 0.5;
    for (int round = 0; round < MAX_ROUNDS && step > FINEST_STEP; round++) {
        bool moved = false;
        for (int way = 0; way < 2 * grid->rank; way++) {
            const int axis = way / 2;
            const double *nodes = grid->axis[axis], size = (double)grid->size[axis];
            candidate trial = best;
            trial.shift[axis] +=
                (way % 2 ? -step : step) * (nodes[grid->size[axis] - 1] - nodes[0]) / size;
            moved |= improves(&set, trial, &best);
        }
        step /= moved ? 1 : 2;
    }
    for (int axis = 0; axis < grid->rank; axis++)
        velocity[axis] = best.shift[axis] / dt;
}
