/* A vector is valid if it passes the normalised median test and has support.
 *
 * The test alone fails in two ways. It rejects good vectors at the edge of a steep gradient, so a
 * significant peak may also pass it on what is left after the prediction. And among neighbours that
 * are all noise it rejects nothing, so some of them must agree with the vector. */
#include "piv/validate.h"

#include <math.h>

#include "field/gaps.h"
#include "piv/groups.h"
#include "piv/near_wall.h"

/* Displacements by node, NaN where there is none: whole, and less the prediction. */
typedef struct {
    double *whole[2], *rest[2];
} vector_set;

typedef struct {
    const piv_measurement *measured;
    const wh_piv_options *options;
    const wh_grid *grid;
    size_t skip[3];   /* nodes to a neighbour that shares at most about half of the window */
    double agreement; /* px */
} validation;

void estimates_predict(piv_estimate *row, const piv_predictor *predictor,
                       const window_grid *windows, int j)
{
    const spline_taps taps = predictor_taps(predictor, 1, window_centre(&windows->y, j));
    for (int i = 0; i < windows->x.count; i++) {
        row[i] = (piv_estimate){.best = no_peak, .second = no_peak};
        for (int c = 0; c < 2; c++)
            row[i].predicted[c] =
                predictor_value(predictor, c, &taps, window_centre(&windows->x, i));
    }
}

static void store(const vector_set *set, size_t node, const piv_estimate *estimate, piv_peak peak)
{
    for (int c = 0; c < 2; c++) {
        set->rest[c][node] = c ? peak.y : peak.x;
        set->whole[c][node] = estimate->predicted[c] + set->rest[c][node];
    }
}

/* Then their median is as close, which spares a smooth flow the sorting. */
static bool most_are_close(const double *values, const node_list *around, double value,
                           double reach)
{
    int close = 0;
    for (int k = 0; k < around->count; k++)
        close += fabs(values[around->node[k]] - value) < reach;
    return 2 * close > around->count;
}

static bool passes(const validation *rules, double *const values[2], size_t node,
                   const node_list *around, const double vector[2])
{
    const double noise = rules->options->outlier_noise,
                 threshold = rules->options->outlier_threshold;
    for (int c = 0; c < 2; c++)
        if (!most_are_close(values[c], around, vector[c], threshold * noise) &&
            median_residual(values[c], around, vector[c], noise) > threshold &&
            !continues_a_slope(rules->grid, values[c], node, rules->skip, vector[c],
                               rules->agreement / 4))
            return false;
    return true;
}

static bool is_credible(const validation *rules, const vector_set *set, size_t node, piv_peak peak,
                        bool is_best)
{
    if (isnan(peak.x))
        return false;
    const piv_estimate *estimate = &rules->measured->estimates[node];
    const double rest[2] = {peak.x, peak.y};
    const double whole[2] = {estimate->predicted[0] + rest[0], estimate->predicted[1] + rest[1]};
    const bool strong = is_best && peak.height >= rules->measured->significant;
    node_list around;
    grid_neighbours(rules->grid, node, rules->skip, &around);

    const double reach = strong ? rules->agreement : fmax(1, rules->agreement / 2);
    int support = 0;
    for (int k = 0; k < around.count; k++) {
        const size_t other = around.node[k];
        const double dx = set->rest[0][other] - rest[0], dy = set->rest[1][other] - rest[1];
        support += dx * dx + dy * dy < reach * reach;
    }
    const int needed =
        strong ? (around.count + 2) / 4 : (around.count + 2) / 2 - (around.count > 1);
    if (support < needed)
        return false;
    return passes(rules, set->whole, node, &around, whole) ||
           (strong && passes(rules, set->rest, node, &around, rest));
}

static void take_set(vector_set *set, size_t count, memory_arena *arena)
{
    for (int c = 0; c < 2; c++) {
        set->whole[c] = WH_TAKE(arena, double, count);
        set->rest[c] = WH_TAKE(arena, double, count);
    }
}

/* The centre of an even window lies between pixels, and any of them counts. */
static bool is_masked(const piv_measurement *measured, size_t node)
{
    const window_axis *across = &measured->windows->x, *down = &measured->windows->y;
    const int left = (int)(node % (size_t)across->count) * across->step,
              top = (int)(node / (size_t)across->count) * down->step;
    for (int k = 0; k < 8; k++)
        if (mask_covers(measured->masks[k / 4], left + (across->size - k % 2) / 2,
                        top + (down->size - k / 2 % 2) / 2))
            return true;
    return false;
}

typedef struct {
    double *u, *v, *valid, *height, *ratio, *mask;
} piv_components;

static wh_status add_components(wh_field *field, bool last, bool masked, piv_components *out)
{
    *out = (piv_components){0};
    WH_TRY(wh_field_add(field, "u", "px", &out->u));
    WH_TRY(wh_field_add(field, "v", "px", &out->v));
    WH_TRY(wh_field_add(field, "valid", "1", &out->valid));
    WH_TRY(wh_field_add(field, "correlation", "1", &out->height));
    if (last)
        WH_TRY(wh_field_add(field, "peak_ratio", "1", &out->ratio));
    return masked ? wh_field_add(field, "mask", "1", &out->mask) : WH_OK;
}

/* First each best peak is judged among the others. Then the rejects and their second peaks are
 * judged again among the accepted alone. */
static wh_status choose_peaks(const validation *rules, const piv_components *out)
{
    const piv_estimate *estimates = rules->measured->estimates;
    const size_t count = wh_grid_count(rules->grid);
    const bool lenient = rules->options->outlier_threshold == 0;
    WH_SCRATCH(scratch);
    vector_set all, accepted;
    take_set(&all, count, &scratch);
    take_set(&accepted, count, &scratch);
    WH_TRY(scratch.status);
#pragma omp parallel num_threads(loop_threads())
    {
#pragma omp for
        for (size_t n = 0; n < count; n++) {
            if (out->mask)
                out->mask[n] = is_masked(rules->measured, n);
            store(&all, n, &estimates[n],
                  out->mask && out->mask[n] != 0 ? no_peak : estimates[n].best);
        }
#pragma omp for
        for (size_t n = 0; n < count; n++) {
            const bool good = !isnan(all.rest[0][n]) &&
                              (lenient || is_credible(rules, &all, n, estimates[n].best, true));
            store(&accepted, n, &estimates[n], good ? estimates[n].best : no_peak);
        }
#pragma omp for
        for (size_t n = 0; n < count; n++) {
            const piv_estimate *estimate = &estimates[n];
            const bool masked = out->mask && out->mask[n] != 0;
            piv_peak peak = estimate->best;
            double ratio = estimate->ratio;
            bool valid = !isnan(accepted.rest[0][n]);
            if (!valid && !masked && rules->options->second_peak &&
                is_credible(rules, &accepted, n, estimate->second, false)) {
                peak = estimate->second;
                ratio = peak.height / estimate->best.height;
                valid = true;
            }
            out->u[n] = valid ? estimate->predicted[0] + peak.x : NAN;
            out->v[n] = valid ? estimate->predicted[1] + peak.y : NAN;
            out->valid[n] = valid;
            out->height[n] = masked ? NAN : peak.height;
            if (out->ratio)
                out->ratio[n] = masked ? NAN : isfinite(ratio) ? ratio : 0;
        }
    }
    return WH_OK;
}

static wh_status add_uncertainty(const piv_measurement *measured, const double *valid,
                                 wh_field *field)
{
    for (int c = 0; c < 2; c++) {
        double *sigma;
        WH_TRY(wh_field_add(field, c ? "sigma_v" : "sigma_u", "px", &sigma));
        for (size_t n = 0; n < window_count(measured->windows); n++)
            sigma[n] = valid[n] != 0 ? measured->estimates[n].sigma[c] : NAN;
    }
    return WH_OK;
}

/* Each window's centre of mass, and the displacement that its best peak gives there. */
static wh_status add_positions(const piv_measurement *measured, wh_field *field)
{
    static const char *const names[] = {"x_measured", "y_measured", "u_measured", "v_measured"};
    double *values[4];
    for (int k = 0; k < 4; k++)
        WH_TRY(wh_field_add(field, names[k], "px", &values[k]));
    const wh_piv_mask *mask = measured->masks[0];
    const size_t nx = (size_t)measured->windows->x.count;
#pragma omp parallel for num_threads(loop_threads())
    for (size_t n = 0; n < window_count(measured->windows); n++) {
        double at[2];
        window_centroid(mask, measured->windows, (int)(n % nx), (int)(n / nx), at);
        const spline_taps taps = predictor_taps(measured->predictor, 1, at[1]);
        const piv_peak peak = measured->estimates[n].best;
        for (int c = 0; c < 2; c++) {
            values[c][n] = isnan(peak.x) ? NAN
                                         : at[c] + (!mask ? 0
                                                    : c   ? mask->region.top
                                                          : mask->region.left);
            values[2 + c][n] =
                predictor_value(measured->predictor, c, &taps, at[0]) + (c ? peak.y : peak.x);
        }
    }
    return WH_OK;
}

static size_t nodes_to_neighbour(const window_axis *axis)
{
    return (size_t)fmax(fmin(round(0.5 * axis->span / axis->step), (axis->count - 1) / 2.0), 1);
}

wh_status measurement_to_field(const piv_measurement *measured, const wh_piv_options *options,
                               bool *unsettled, wh_field **result)
{
    const window_grid *windows = measured->windows;
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(piv_field_new((size_t[]){(size_t)windows->x.count, (size_t)windows->y.count},
                         (double[]){window_centre(&windows->x, 0), window_centre(&windows->y, 0)},
                         (double[]){windows->x.step, windows->y.step}, measured->masks[0],
                         measured->height, &field));
    WH_TRY(wh_table_set_note(wh_field_components(field), "window_x", windows->x.size));
    WH_TRY(wh_table_set_note(wh_field_components(field), "window_y", windows->y.size));
    piv_components out;
    WH_TRY(add_components(field, options->last, measured->masks[0] || measured->masks[1], &out));

    validation rules = {measured,
                        options,
                        wh_field_grid(field),
                        {nodes_to_neighbour(&windows->x), nodes_to_neighbour(&windows->y), 1},
                        1};
    if (!measured->predicted) /* the whole gradient is still there: allow 0.2 px for each px */
        rules.agreement = fmax(1, 0.2 * fmax(windows->x.step * (double)rules.skip[0],
                                             windows->y.step * (double)rules.skip[1]));
    if (options->last && options->positions)
        WH_TRY(add_positions(measured, field));
    correct_near_walls(measured);
    WH_TRY(choose_peaks(&rules, &out));
    if (options->outlier_threshold > 0) {
        const judged_vectors judged = {
            measured, {rules.skip[0], rules.skip[1]}, out.mask, out.u, out.v, out.valid};
        WH_TRY(reject_islands(&judged));
        WH_TRY(accept_streaks(&judged, unsettled));
    }
    WH_TRY(average_along_walls(measured, options->wall_smoothing, options->replace, field));
    if (options->last && options->uncertainty)
        WH_TRY(add_uncertainty(measured, out.valid, field));
    if (options->replace && options->last) { /* else the predictor fills, and knows of walls */
        WH_TRY(fill_gaps(rules.grid, out.mask, out.u));
        WH_TRY(fill_gaps(rules.grid, out.mask, out.v));
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}
