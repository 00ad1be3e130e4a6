/* Penalised least squares (Garcia, Comput. Stat. Data Anal. 54, 2010): (W + s L L) z = W y, where
 * the cosine transform makes the Laplacian L diagonal. Generalised cross-validation picks s, and
 * bisquare weights W reject outliers. L is in nodes along x. A plane is taken out first, since the
 * transform's mirrored edges would flatten it. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "field/support.h"
#include "solve/fft.h"
#include "whorl/solve.h"

WH_SCHEMA(smooth,
          WH_NUMBER(wh_smooth_options, strength, NAN, 1e-4, 1e8,
                    "halves waves of 2 pi strength^(1/4) nodes; by default chosen from the data"),
          WH_BOOLEAN(wh_smooth_options, robust, true, "give outliers no weight"))

enum { MAX_ITERATIONS = 5000, MAX_ROUNDS = 20 };

typedef struct {
    const wh_grid *grid;
    wh_shape shape;
    size_t count;
    int components;
    double strength, scale;           /* `scale` undoes a transform there and back */
    double *penalty, *given, *weight; /* L L for each wave; 1 for a usable vector; W */
    double *y[3], *z[3], *plane[3], *work[4];
} smoother;

/* out = (1 + s L L)^-1 in, from the transform of `in`. */
static wh_status filter_waves(const smoother *m, const double *waves, double strength, double *out)
{
    for (size_t n = 0; n < m->count; n++)
        out[n] = waves[n] * m->scale / (1 + strength * m->penalty[n]);
    return fft_run(FFT_COSINE_BACKWARD, m->shape, out, out);
}

static double dot(const smoother *m, const double *a, const double *b)
{
    double sum = 0;
    for (size_t n = 0; n < m->count; n++)
        sum += a[n] * b[n];
    return sum;
}

/* Conjugate gradients, preconditioned by M = 1 + s L L. The matrix is M + W - 1, and M p follows
 * the recurrence of p, so a step takes one filter. It starts from the last z. */
static wh_status solve(const smoother *m, const double *y, double *z)
{
    double *r = m->work[0], *h = m->work[1], *p = m->work[2], *mp = m->work[3];
    WH_TRY(fft_run(FFT_COSINE, m->shape, z, h));
    for (size_t n = 0; n < m->count; n++)
        h[n] *= m->scale * m->strength * m->penalty[n];
    WH_TRY(fft_run(FFT_COSINE_BACKWARD, m->shape, h, h));
    double data = 0, old = 1;
    for (size_t n = 0; n < m->count; n++) {
        data += m->weight[n] * y[n] * y[n];
        r[n] = m->weight[n] * (y[n] - z[n]) - h[n];
        p[n] = mp[n] = 0;
    }
    for (int iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
        WH_TRY(fft_run(FFT_COSINE, m->shape, r, h));
        WH_TRY(filter_waves(m, h, m->strength, h));
        const double size = dot(m, r, h);
        data = iteration == 0 ? fmax(data, size) : data;
        if (size <= 1e-10 * data)
            return WH_OK;
        for (size_t n = 0; n < m->count; n++) {
            p[n] = h[n] + size / old * p[n];
            mp[n] = r[n] + size / old * mp[n];
            h[n] = mp[n] + (m->weight[n] - 1) * p[n];
        }
        const double step = size / dot(m, p, h);
        for (size_t n = 0; n < m->count; n++) {
            z[n] += step * p[n];
            r[n] -= step * h[n];
        }
        old = size;
        WH_TRY(wh_interrupt_check());
    }
    return WH_FAIL(WH_ERROR_NUMERIC, "smoothing did not converge in %d steps", MAX_ITERATIONS);
}

/* Scans for the least RSS / (1 - trace(H) / n)^2, with the last fit standing in for bad vectors. */
static wh_status choose_strength(smoother *m)
{
    double *fit = m->work[3], least = INFINITY;
    for (int c = 0; c < m->components; c++) {
        for (size_t n = 0; n < m->count; n++)
            fit[n] = m->z[c][n] + m->weight[n] * (m->y[c][n] - m->z[c][n]);
        WH_TRY(fft_run(FFT_COSINE, m->shape, fit, m->work[c]));
    }
    for (int trial = 0; trial < 13; trial++) {
        /* Each decade from 0.01, then to both sides of the best by a half and a quarter of one. */
        const double nudge = (trial % 2 ? 1 : -1) * (trial < 11 ? 0.5 : 0.25);
        const double strength = trial < 9 ? pow(10, trial - 2) : m->strength * pow(10, nudge);
        double misfit = 0, freedom = 0;
        for (int c = 0; c < m->components; c++) {
            WH_TRY(filter_waves(m, m->work[c], strength, fit));
            for (size_t n = 0; n < m->count; n++)
                misfit += m->weight[n] * (m->y[c][n] - fit[n]) * (m->y[c][n] - fit[n]);
        }
        for (size_t n = 0; n < m->count; n++)
            freedom += 1 - 1 / (1 + strength * m->penalty[n]);
        if (misfit / (freedom * freedom) < least) {
            least = misfit / (freedom * freedom);
            m->strength = strength;
        }
    }
    return WH_OK;
}

/* Tukey's bisquare of the length of each residual. The scale has a floor, or clean data would
 * lose its sharpest features, and an exact plane be judged by its rounding. Gives the largest
 * change of a weight. */
static double reweigh(const smoother *m)
{
    double *residual = m->work[0], *sorted = m->work[1], largest = 0;
    size_t used = 0;
    for (size_t n = 0; n < m->count; n++) {
        double square = 0, fitted = 0;
        for (int c = 0; c < m->components; c++) {
            square += (m->y[c][n] - m->z[c][n]) * (m->y[c][n] - m->z[c][n]);
            fitted += m->z[c][n] * m->z[c][n] + 1e-12 * m->plane[c][n] * m->plane[c][n];
        }
        residual[n] = sqrt(square);
        if (m->given[n] > 0) {
            sorted[used++] = residual[n];
            largest = fmax(largest, sqrt(fitted));
        }
    }
    const double cutoff = fmax(4.685 * select_rank(sorted, used, used / 2), 0.15 * largest);
    double change = 0;
    for (size_t n = 0; n < m->count; n++) {
        const double share = residual[n] / fmax(cutoff, DBL_MIN);
        const double root = share < 1 ? m->given[n] * (1 - share * share) : 0;
        change = fmax(change, fabs(root * root - m->weight[n]));
        m->weight[n] = root * root;
    }
    return change;
}

static size_t index_along(const wh_grid *grid, int axis, size_t n)
{
    for (int earlier = 0; earlier < axis; earlier++)
        n /= grid->size[earlier];
    return n % grid->size[axis];
}

/* Moves the weighted best plane from a component's y and z into its `plane`. */
static void remove_plane(const smoother *m, int c)
{
    const wh_grid *grid = m->grid;
    double *basis = m->work[0], *y = m->y[c], total = 0;
    for (size_t n = 0; n < m->count; n++)
        total += m->weight[n];
    for (int term = 0; term < 4 * (grid->rank + 1); term++) {
        const int axis = term % (grid->rank + 1) - 1;
        for (size_t n = 0; n < m->count; n++)
            basis[n] = axis < 0 ? 1 : (double)index_along(grid, axis, n);
        const double centre = axis < 0 ? 0 : dot(m, basis, m->weight) / total;
        double norm = 1e-9, along = 0;
        for (size_t n = 0; n < m->count; n++) {
            basis[n] -= centre;
            norm += m->weight[n] * basis[n] * basis[n];
            along += m->weight[n] * basis[n] * y[n];
        }
        for (size_t n = 0; n < m->count; n++) {
            const double part = along / norm * basis[n];
            m->plane[c][n] += part;
            m->z[c][n] -= part;
            y[n] -= part;
        }
    }
}

static wh_status set_penalty(smoother *m, const wh_grid *grid)
{
    double spacing[3] = {1, 1, 1};
    m->scale = 1;
    for (int axis = 0; axis < grid->rank; axis++) {
        WH_TRY(wh_grid_spacing(grid, axis, &spacing[axis]));
        const double size = (double)grid->size[axis];
        const double ratio = grid->size[0] > 1 ? spacing[0] / spacing[axis] : 1;
        m->scale /= 2 * size;
        for (size_t n = 0; n < m->count; n++)
            m->penalty[n] +=
                ratio * ratio * (2 - 2 * cos(M_PI * (double)index_along(grid, axis, n) / size));
    }
    for (size_t n = 0; n < m->count; n++)
        m->penalty[n] *= m->penalty[n];
    return WH_OK;
}

static wh_status fit(smoother *m, const wh_smooth_options *options)
{
    memcpy(m->weight, m->given, m->count * sizeof *m->weight);
    m->strength = isnan(options->strength) ? 1 : options->strength;
    const int rounds = options->robust ? MAX_ROUNDS : isnan(options->strength) ? 3 : 1;
    for (int round = 0; round < rounds; round++) {
        if (round > 0 && options->robust && reweigh(m) < 0.1 && round > 2)
            break;
        for (int c = 0; c < m->components; c++)
            remove_plane(m, c);
        if (round > 0 && isnan(options->strength))
            WH_TRY(choose_strength(m));
        for (int c = 0; c < m->components; c++)
            WH_TRY(solve(m, m->y[c], m->z[c]));
    }
    return WH_OK;
}

static const char *const velocity[] = {"u", "v", "w"};

static wh_status prepare(smoother *m, const wh_field *field, memory_arena *scratch,
                         const double **values)
{
    for (int c = 0; c < m->components; c++) {
        WH_TRY(field_outside_mask(field, velocity[c], scratch, &values[c]));
        m->y[c] = WH_TAKE(scratch, double, m->count);
        m->z[c] = WH_TAKE(scratch, double, m->count);
        m->plane[c] = WH_TAKE(scratch, double, m->count);
    }
    double **arrays[] = {&m->penalty, &m->given,   &m->weight, &m->work[0],
                         &m->work[1], &m->work[2], &m->work[3]};
    for (size_t a = 0; a < WH_COUNT(arrays); a++)
        *arrays[a] = WH_TAKE(scratch, double, m->count);
    WH_TRY(scratch->status);
    m->shape = wh_array_shape(wh_table_array(wh_field_components(field), 0));
    const double *valid = wh_field_find(field, "valid");
    for (size_t n = 0; n < m->count; n++) {
        bool usable = node_is_measured(valid, NULL, n);
        for (int c = 0; c < m->components; c++)
            usable = usable && isfinite(values[c][n]);
        m->given[n] = usable;
        for (int c = 0; c < m->components; c++)
            m->y[c][n] = usable ? values[c][n] : 0;
    }
    return set_penalty(m, wh_field_grid(field));
}

wh_status wh_field_smooth(const wh_field *field, const wh_smooth_options *options, double *strength,
                          wh_field **result)
{
    WH_TRY(wh_options_check(&wh_smooth_schema, options));
    const wh_grid *grid = wh_field_grid(field);
    smoother m = {.grid = grid,
                  .count = wh_grid_count(grid),
                  .components = wh_field_find(field, "w") ? 3 : 2};
    WH_SCRATCH(scratch);
    const double *values[3] = {0};
    WH_TRY(prepare(&m, field, &scratch, values));
    WH_OWNED(wh_field) smoothed = NULL;
    WH_TRY(wh_field_copy(field, &smoothed));
    if (dot(&m, m.given, m.given) > 0)
        WH_TRY(fit(&m, options));
    for (int c = 0; c < 3 && values[c]; c++) {
        double *out = wh_field_find(smoothed, velocity[c]);
        for (size_t n = 0; n < m.count; n++)
            out[n] = isfinite(values[c][n]) ? m.plane[c][n] + m.z[c][n] : NAN;
    }
    double *valid;
    WH_TRY(wh_field_add(smoothed, "valid", "1", &valid));
    for (size_t n = 0; n < m.count; n++)
        valid[n] = m.weight[n] > 0;
    *strength = m.strength;
    *result = WH_RELEASE(smoothed);
    return WH_OK;
}
