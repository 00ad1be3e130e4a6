/* Outliers and gaps of a whole field. */
#include <math.h>

#include "field/gaps.h"

WH_SCHEMA(mend,
          WH_NUMBER(wh_mend_options, threshold, 3, 0, 1000,
                    "of the normalised median test; 0 keeps every vector"),
          WH_NUMBER(wh_mend_options, noise, NAN, 0, INFINITY,
                    "the scatter that the test allows in a smooth flow; by default 5 % of the RMS "
                    "velocity about its mean"),
          WH_BOOLEAN(wh_mend_options, fill, true, "fill the gaps; else outliers become NaN"))

typedef struct {
    double *values[3], *valid;
    const double *mask;
    int count;
} velocity;

static double default_noise(const wh_field *field, int components)
{
    const wh_table *table = wh_field_components(field);
    double variance = 0, square = 0;
    for (int c = 0; c < components; c++) {
        const char name[] = {"uvw"[c], '\0'};
        const wh_summary summary =
            wh_array_summarise(wh_table_array(table, (size_t)wh_table_index(table, name)));
        variance += summary.std * summary.std;
        square += summary.rms * summary.rms;
    }
    return fmax(0.05 * sqrt(variance), 1e-9 * sqrt(square)); /* rounding is no outlier */
}

/* A row along an edge or a mask, such as one on a wall, may differ from the next by any amount. It
 * is no outlier if it is smooth along itself, over more nodes than a false peak spreads to. */
static bool follows_an_edge(const wh_grid *grid, const double *values, size_t node, double noise)
{
    enum { RUN = 7 };
    bool at_edge[3] = {false}, is_smooth[3] = {false};
    for (int axis = 0; axis < grid->rank; axis++) {
        const size_t stride = grid_stride(grid, axis), size = grid->size[axis],
                     i = node / stride % size;
        at_edge[axis] =
            i == 0 || i + 1 == size || isnan(values[node - stride] + values[node + stride]);
        if (size < RUN)
            continue;
        const double *f = values + node - (i - WH_MIN(i - WH_MIN(i, RUN / 2), size - RUN)) * stride;
        is_smooth[axis] = true;
        for (size_t k = 1; k + 1 < RUN; k++)
            is_smooth[axis] &=
                fabs(f[(k - 1) * stride] - 2 * f[k * stride] + f[(k + 1) * stride]) <= noise;
    }
    for (int axis = 0; axis < 3; axis++)
        if (at_edge[axis] && (is_smooth[(axis + 1) % 3] || is_smooth[(axis + 2) % 3]))
            return true;
    return false;
}

static void find_outliers(const wh_grid *grid, const velocity *flow, double threshold, double noise,
                          bool *outlier)
{
    const size_t count = wh_grid_count(grid);
#pragma omp parallel for num_threads(loop_threads())
    for (size_t n = 0; n < count; n++) {
        node_list around;
        grid_neighbours(grid, n, (size_t[]){1, 1, 1}, &around);
        for (int c = 0; c < flow->count; c++)
            outlier[n] |=
                median_residual(flow->values[c], &around, flow->values[c][n], noise) > threshold &&
                !continues_a_slope(grid, flow->values[c], n, (size_t[]){1, 1, 1},
                                   flow->values[c][n], noise) &&
                !follows_an_edge(grid, flow->values[c], n, noise);
    }
}

static void remove_vector(const velocity *flow, size_t node)
{
    for (int c = 0; c < flow->count; c++)
        flow->values[c][node] = NAN;
    flow->valid[node] = 0;
}

static wh_status velocity_of(wh_field *field, velocity *flow)
{
    const double *required;
    WH_TRY(wh_field_require(field, "u", &required));
    WH_TRY(wh_field_require(field, "v", &required));
    *flow = (velocity){
        {wh_field_find(field, "u"), wh_field_find(field, "v"), wh_field_find(field, "w")},
        wh_field_find(field, "valid"),
        wh_field_find(field, "mask"),
        2};
    flow->count += flow->values[2] != NULL;
    if (flow->valid)
        return WH_OK;
    WH_TRY(wh_field_add(field, "valid", "1", &flow->valid));
    for (size_t n = 0, count = wh_grid_count(wh_field_grid(field)); n < count; n++)
        flow->valid[n] = 1;
    return WH_OK;
}

wh_status wh_field_mend(const wh_field *field, const wh_mend_options *options,
                        wh_mend_counts *counts, wh_field **result)
{
    WH_TRY(wh_options_check(&wh_mend_schema, options));
    WH_OWNED(wh_field) mended = NULL;
    WH_TRY(wh_field_copy(field, &mended));
    velocity flow;
    WH_TRY(velocity_of(mended, &flow));
    const wh_grid *grid = wh_field_grid(mended);
    const size_t count = wh_grid_count(grid);
    WH_SCRATCH(scratch);
    bool *outlier = WH_TAKE(&scratch, bool, count);
    WH_TRY(scratch.status);

    *counts = (wh_mend_counts){0};
    for (size_t n = 0; n < count; n++) {
        const bool masked = node_is_masked(flow.mask, n);
        if (!node_is_measured(flow.valid, flow.mask, n) ||
            !isfinite(flow.values[0][n] + flow.values[1][n] + flow.values[flow.count - 1][n])) {
            remove_vector(&flow, n);
            counts->gaps += masked ? 0 : 1;
        }
    }
    if (options->threshold > 0)
        find_outliers(grid, &flow, options->threshold,
                      isnan(options->noise) ? default_noise(mended, flow.count) : options->noise,
                      outlier);
    for (size_t n = 0; n < count; n++)
        if (outlier[n]) {
            remove_vector(&flow, n);
            counts->outliers++;
        }
    for (int c = 0; options->fill && c < flow.count; c++)
        WH_TRY(fill_gaps(grid, flow.mask, flow.values[c]));
    *result = WH_RELEASE(mended);
    return WH_OK;
}
