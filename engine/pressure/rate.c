/* The time derivative, seen from a moving frame of reference. */
#include <math.h>

#include "field/support.h"
#include "whorl/pressure.h"

enum { PATTERNS = 1 << WH_MAX_STENCIL };

/* Weights of the frames, for one pattern of those that have a value. */
typedef struct {
    double smooth[WH_MAX_STENCIL]; /* the slope of the fitted line */
    double detail[WH_MAX_STENCIL]; /* what the interpolating polynomial adds to it */
    double detail_gain;            /* of the variance of white noise */
} slope_weights;

static double inner(const double *a, const double *b)
{
    double sum = 0;
    for (size_t k = 0; k < WH_MAX_STENCIL; k++)
        sum += a[k] * b[k];
    return sum;
}

/* Sums the slopes of the polynomials that are orthonormal on the pattern's times. */
static slope_weights weights_for(const wh_frame_stencil *frames, unsigned pattern)
{
    slope_weights weights = {0};
    const int count = __builtin_popcount(pattern);
    double basis[WH_MAX_STENCIL][WH_MAX_STENCIL] = {{0}}, slope[WH_MAX_STENCIL] = {0};
    for (int degree = 0; degree < count; degree++) {
        double *own = basis[degree];
        for (size_t k = 0; k < frames->count; k++) {
            const double lag = frames->times[k] - frames->times[frames->at];
            own[k] = degree ? lag * basis[degree - 1][k] : pattern >> k & 1;
        }
        slope[degree] = degree ? basis[degree - 1][frames->at] : 0;
        for (int lower = 0; lower < degree; lower++) {
            const double overlap = inner(own, basis[lower]);
            for (size_t k = 0; k < frames->count; k++)
                own[k] -= overlap * basis[lower][k];
            slope[degree] -= overlap * slope[lower];
        }
        const double norm = sqrt(inner(own, own));
        slope[degree] /= norm;
        for (size_t k = 0; k < frames->count; k++) {
            own[k] /= norm;
            (degree <= 1 ? weights.smooth : weights.detail)[k] += slope[degree] * own[k];
        }
    }
    weights.detail_gain = inner(weights.detail, weights.detail);
    return weights;
}

wh_status wh_noise_variance(const wh_grid *grid, const double *f, double *variance)
{
    return grid_noise_variance(grid, f, variance);
}

/* The values that the observer who passes the node meets, and the pattern of those that exist. */
static unsigned meet(const double *const *values, size_t frames, size_t node, double *met)
{
    unsigned pattern = 0;
    for (size_t k = 0; k < frames; k++) {
        const bool exists = isfinite(values[k][node]);
        pattern |= (unsigned)exists << k;
        met[k] = exists ? values[k][node] : 0;
    }
    return pattern;
}

wh_status wh_pressure_rate(const wh_grid *grid, const wh_frame_stencil *frames,
                           const double *convection, double *rate)
{
    if (frames->count < 2 || frames->count > WH_MAX_STENCIL || frames->at >= frames->count)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a time derivative takes 2 to %d frames", WH_MAX_STENCIL);
    for (size_t k = 1; k < frames->count; k++)
        if (!(frames->times[k] > frames->times[k - 1]))
            return WH_FAIL(WH_ERROR_ARGUMENT, "the times of the frames must increase");
    const size_t count = wh_grid_count(grid);
    WH_SCRATCH(scratch);
    slope_weights *weights = WH_TAKE(&scratch, slope_weights, PATTERNS);
    double *detail = WH_TAKE(&scratch, double, count), *gain = WH_TAKE(&scratch, double, count);
    WH_TRY(scratch.status);
    for (unsigned pattern = 0; pattern < 1U << frames->count; pattern++)
        if (pattern >> frames->at & 1)
            weights[pattern] = weights_for(frames, pattern);
    const double *values[WH_MAX_STENCIL];
    for (size_t k = 0; k < frames->count; k++) {
        values[k] = frames->values[k];
        if (!convection || k == frames->at)
            continue;
        double shift[3], *shifted = WH_TAKE(&scratch, double, count);
        WH_TRY(scratch.status);
        for (int axis = 0; axis < grid->rank; axis++)
            shift[axis] = convection[axis] * (frames->times[k] - frames->times[frames->at]);
        WH_TRY(grid_shift(grid, values[k], shift, shifted));
        values[k] = shifted;
    }
    double variance;
    WH_TRY(wh_noise_variance(grid, frames->values[frames->at], &variance));
#pragma omp parallel for num_threads(loop_threads()) if (count > 4096)
    for (size_t n = 0; n < count; n++) {
        double met[WH_MAX_STENCIL] = {0};
        const unsigned pattern = meet(values, frames->count, n, met);
        const bool enough = pattern >> frames->at & 1 && pattern != 1U << frames->at;
        rate[n] = enough ? inner(weights[pattern].smooth, met) : NAN;
        detail[n] = inner(weights[pattern].detail, met);
        gain[n] = weights[pattern].detail_gain;
    }
    double power = 0, noise = 0;
    for (size_t n = 0; n < count; n++) {
        power += detail[n] * detail[n];
        noise += variance * gain[n];
    }
    const double signal_share = power > noise ? 1 - noise / power : 0; /* Wiener's filter */
    for (size_t n = 0; n < count; n++)
        rate[n] += signal_share * detail[n];
    return WH_OK;
}
