/* Compact derivatives and filters along an axis of an array: Lele, J. Comput. Phys. 103 (1992), and
 * for the filter Visbal and Gaitonde, J. Comput. Phys. 181 (2002). */
#include <math.h>

#include "core/array.h"
#include "whorl/solve.h"

enum { TAPS = 7, REACH = 3, LEAST_LENGTH = 7 };

/* lower g[i - 1] + g[i] + upper g[i + 1] = the sum of taps[k] f[i + k - REACH] */
typedef struct {
    double lower, upper, taps[TAPS];
} compact_row;

/* The rows at 0, 1 and 2 nodes from the first end, and inside. The other end mirrors them. */
typedef struct {
    compact_row rows[REACH + 1];
    double parity, scale;
} compact_scheme;

static compact_row row_at(const compact_scheme *scheme, size_t i, size_t n, bool periodic)
{
    const size_t depth = periodic ? REACH : WH_MIN(WH_MIN(i, n - 1 - i), REACH);
    const compact_row *row = &scheme->rows[depth];
    const bool mirrored = depth < REACH && depth < i;
    compact_row made = {
        mirrored ? row->upper : row->lower, mirrored ? row->lower : row->upper, {0}};
    for (int k = 0; k < TAPS; k++)
        made.taps[k] =
            scheme->scale * (mirrored ? scheme->parity * row->taps[TAPS - 1 - k] : row->taps[k]);
    return made;
}

typedef struct {
    size_t n;
    compact_row *rows; /* `upper` is divided by the pivot */
    double *inverse;   /* of each pivot */
    double *cycle;     /* Sherman and Morrison's correction for a periodic axis, else NULL */
    double corner;
} compact_system;

static void eliminate(const compact_system *own, size_t width, double *g)
{
    for (size_t i = 0; i < own->n; i++) {
        const double lower = i ? own->rows[i].lower : 0, inverse = own->inverse[i];
        double *row = g + i * width, *before = i ? row - width : row;
#pragma omp simd
        for (size_t c = 0; c < width; c++)
            row[c] = (row[c] - lower * before[c]) * inverse;
    }
    for (size_t i = own->n - 1; i-- > 0;) {
        const double upper = own->rows[i].upper;
#pragma omp simd
        for (size_t c = 0; c < width; c++)
            g[i * width + c] -= upper * g[(i + 1) * width + c];
    }
}

static wh_status prepare(const compact_scheme *scheme, size_t n, bool periodic,
                         memory_arena *memory, compact_system *own)
{
    *own = (compact_system){n, WH_TAKE(memory, compact_row, n), WH_TAKE(memory, double, n),
                            periodic ? WH_TAKE(memory, double, n) : NULL,
                            periodic ? scheme->rows[REACH].lower : 0};
    WH_TRY(memory->status);
    for (size_t i = 0; i < n; i++) {
        compact_row *row = &own->rows[i];
        *row = row_at(scheme, i, n, periodic);
        const double diagonal = i == 0 || i == n - 1 ? 1 - own->corner : 1;
        own->inverse[i] = 1 / (diagonal - (i ? row->lower * row[-1].upper : 0));
        row->upper *= own->inverse[i];
    }
    if (own->cycle) {
        own->cycle[0] = own->cycle[n - 1] = own->corner;
        eliminate(own, 1, own->cycle);
    }
    return WH_OK;
}

static void solve_block(const compact_system *own, size_t width, const double *f, double *g,
                        double *spare)
{
    const size_t n = own->n;
    for (size_t i = 0; i < n; i++)
        for (size_t k = 0; k < TAPS; k++) {
            const double tap = own->rows[i].taps[k], *in = f + (i + n + k - REACH) % n * width;
            if (tap != 0)
#pragma omp simd
                for (size_t c = 0; c < width; c++)
                    g[i * width + c] += tap * in[c];
        }
    eliminate(own, width, g);
    if (!own->cycle)
        return;
    for (size_t c = 0; c < width; c++)
        spare[c] = (g[c] + g[(n - 1) * width + c]) / (1 + own->cycle[0] + own->cycle[n - 1]);
    for (size_t i = 0; i < n; i++)
#pragma omp simd
        for (size_t c = 0; c < width; c++)
            g[i * width + c] -= own->cycle[i] * spare[c];
}

static wh_status run(const compact_scheme *scheme, const wh_array *values, int axis, bool periodic,
                     wh_array **result)
{
    array_lines lines;
    WH_TRY(array_lines_along(values->shape, axis, &lines));
    if (lines.length < LEAST_LENGTH)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "a compact scheme needs %d values along its axis, not %zu", LEAST_LENGTH,
                       lines.length);
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_finite(values, wide_type(values, values), "the values", &packed));
    const size_t width = lines.inner * type_size(packed->type) / sizeof(double), n = lines.length;
    enum {
        BATCH = 16
    }; /* lines along the last axis are turned, so that they too go side by side */
    WH_SCRATCH(scratch);
    compact_system own;
    double *spare = WH_TAKE(&scratch, double, WH_MAX(width, BATCH));
    double *f =
        WH_TAKE(&scratch, double, width == 1 ? size_product(2 * n, WH_MIN(BATCH, lines.outer)) : 0);
    WH_TRY(prepare(scheme, n, periodic, &scratch, &own));
    WH_TRY(wh_array_new(packed->type, values->shape, result));
    for (size_t block = 0; block < lines.outer; block += width == 1 ? BATCH : 1) {
        const double *in = (double *)packed->values + block * n * width;
        double *out = (double *)(*result)->values + block * n * width;
        if (width != 1) {
            solve_block(&own, width, in, out, spare);
            continue;
        }
        const size_t count = WH_MIN(BATCH, lines.outer - block);
        double *g = f + n * count;
        for (size_t c = 0; c < count; c++)
            for (size_t i = 0; i < n; i++)
                f[i * count + c] = in[c * n + i], g[i * count + c] = 0;
        solve_block(&own, count, f, g, spare);
        for (size_t c = 0; c < count; c++)
            for (size_t i = 0; i < n; i++)
                out[c * n + i] = g[i * count + c];
    }
    return WH_OK;
}

wh_status wh_compact_derivative(const wh_array *values, int axis, int order, double spacing,
                                bool periodic, wh_array **derivative)
{
    if (order < 1 || order > 2 || !(spacing > 0))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "a compact derivative is of order 1 or 2, with a spacing above 0");
    const compact_row slope = {1. / 3, 1. / 3, {0, -1. / 36, -7. / 9, 0, 7. / 9, 1. / 36, 0}};
    const compact_row curvature = {
        2. / 11, 2. / 11, {0, 3. / 44, 12. / 11, -51. / 22, 12. / 11, 3. / 44, 0}};
    const compact_scheme schemes[] = {
        {{{0, 2, {0, 0, 0, -2.5, 2, 0.5, 0}},
          {0.25, 0.25, {0, 0, -0.75, 0, 0.75, 0, 0}},
          slope,
          slope},
         -1,
         1 / spacing},
        {{{0, 11, {0, 0, 0, 13, -27, 15, -1}},
          {0.1, 0.1, {0, 0, 1.2, -2.4, 1.2, 0, 0}},
          curvature,
          curvature},
         1,
         1 / (spacing * spacing)},
    };
    return run(&schemes[order - 1], values, axis, periodic, derivative);
}

wh_status wh_compact_filter(const wh_array *values, int axis, double alpha, bool periodic,
                            wh_array **filtered)
{
    if (!(alpha >= 0 && alpha < 0.5))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "a compact filter's alpha lies from 0 to below 0.5, not at %g", alpha);
    /* The left side, less an even difference that takes off just the shortest wave. The ends stay.
     */
    const double a = alpha, d2 = (1 - 2 * a) / 4, d4 = d2 / 4, d6 = d4 / 4;
    const compact_scheme scheme = {
        {{0, 0, {0, 0, 0, 1, 0, 0, 0}},
         {a, a, {0, 0, a + d2, 1 - 2 * d2, a + d2, 0, 0}},
         {a, a, {0, -d4, a + 4 * d4, 1 - 6 * d4, a + 4 * d4, -d4, 0}},
         {a, a, {d6, -6 * d6, a + 15 * d6, 1 - 20 * d6, a + 15 * d6, -6 * d6, d6}}},
        1,
        1};
    return run(&scheme, values, axis, periodic, filtered);
}
