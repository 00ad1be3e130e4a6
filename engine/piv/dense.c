/* A vector for each pixel, by Gauss-Newton on
 *
 *     sum (b(x + d/2) - a(x - d/2))^2 / noise + sum over waves |d|^2 / (the flow's spectrum).
 *
 * d is a spline on nodes a few pixels apart, and each node gathers the pixels round it. Unlike a
 * window, this weighs each particle where it is, and bridges the gaps between them smoothly. The
 * spectrum is that of what a smooth base leaves, so that the planes can be periodic. */
#include "piv/dense.h"

#include <math.h>

WH_SCHEMA(
    piv_dense,
    WH_NUMBER(wh_piv_dense_options, smoothing, 0, 0, 50,
              "px; waves shorter than six times this are damped; 0 finds it from the images"),
    WH_INTEGER(wh_piv_dense_options, warps, 3, 1, 50,
               "how often the images are deformed anew; twice that while the flow still changes"))

enum { MARGIN = 16 }; /* nodes between one edge of the image and the next period's other */

typedef struct {
    const wh_piv_frame *a, *b;
    dense_grid grid;
    dense_prior prior;
    wh_field *nodes; /* the base and the flow together */
    const wh_field *base;
    double *work;
    float gain;
    bool moving; /* the last step was larger than the noise */
} dense_job;

/* A multiple of 4 with small factors. */
static ptrdiff_t fast_length(ptrdiff_t least)
{
    for (ptrdiff_t length = (least + 3) / 4 * 4;; length += 4) {
        ptrdiff_t rest = length;
        for (ptrdiff_t factor = 2; factor <= 5; factor++)
            while (rest % factor == 0)
                rest /= factor;
        if (rest == 1)
            return length;
    }
}

static void evaluate(const piv_predictor *predictor, int component, const wh_grid *grid,
                     ptrdiff_t spacing, double *values)
{
    const ptrdiff_t nx = (ptrdiff_t)grid->size[0], stride = predictor->stride;
    const ptrdiff_t within = WH_MIN(nx, (stride - 1) / spacing + 1);
#pragma omp parallel for num_threads(loop_threads())
    for (ptrdiff_t j = 0; j < (ptrdiff_t)grid->size[1]; j++) {
        const spline_taps taps = predictor_taps(predictor, 1, (double)(j * spacing));
        const float *rows = predictor->rows[component] + taps.first * stride, *w = taps.weight;
        for (ptrdiff_t i = 0, x = 0; i < within; i++, x += spacing)
            values[j * nx + i] = w[0] * rows[x] + w[1] * rows[stride + x] +
                                 w[2] * rows[2 * stride + x] + w[3] * rows[3 * stride + x];
        for (ptrdiff_t i = within; i < nx; i++)
            values[j * nx + i] =
                predictor_value(predictor, component, &taps, (double)(i * spacing));
    }
}

/* `source`, smoothed over `span` px, on nodes `spacing` apart that cover the frame. */
static wh_status resample(const wh_field *source, const wh_piv_frame *frame, double span,
                          int spacing, wh_field **result)
{
    WH_SCRATCH(scratch);
    piv_predictor predictor;
    WH_TRY(predictor_init(&predictor, source, (double[]){span, span}, frame, &scratch));
    const size_t size[2] = {(size_t)((frame->width + 2 * spacing - 2) / spacing),
                            (size_t)((frame->height + 2 * spacing - 2) / spacing)};
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(piv_field_new(size, (double[]){0, 0}, (double[]){spacing, spacing}, frame->mask,
                         frame->height, &field));
    for (int c = 0; c < 2; c++) {
        double *values;
        WH_TRY(wh_field_add(field, c ? "v" : "u", "px", &values));
        evaluate(&predictor, c, wh_field_grid(field), spacing, values);
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}

/* 1 at the nodes of `field` that are open, and whose nearest window is valid. */
static wh_status flag_nodes(const dense_job *job, const wh_field *field, int spacing,
                            const wh_field *coarse, double *valid)
{
    const wh_grid *fine = wh_field_grid(field), *windows = wh_field_grid(coarse);
    const double *flags = wh_field_find(coarse, "valid");
    WH_SCRATCH(scratch);
    size_t *nearest[2];
    for (int axis = 0; axis < 2; axis++) {
        nearest[axis] = WH_TAKE(&scratch, size_t, fine->size[axis]);
        WH_TRY(scratch.status);
        const double *at = windows->axis[axis];
        for (size_t i = 0, k = 0; i < fine->size[axis]; nearest[axis][i++] = k)
            while (k + 1 < windows->size[axis] && 2 * fine->axis[axis][i] >= at[k] + at[k + 1])
                k++;
    }
    const wh_piv_mask *masks[2] = {job->a->mask, job->b->mask};
#pragma omp parallel for num_threads(loop_threads())
    for (size_t j = 0; j < fine->size[1]; j++) {
        double *row = valid + j * fine->size[0];
        for (size_t i = 0; i < fine->size[0]; i++)
            row[i] = !flags || flags[nearest[1][j] * windows->size[0] + nearest[0][i]] > 0;
        for (int k = 0; k < 2; k++)
            for (size_t i = 0; masks[k] && i < fine->size[0]; i++)
                if (mask_covers(masks[k], WH_MIN((int)i * spacing, job->a->width - 1),
                                WH_MIN((int)j * spacing, job->a->height - 1)))
                    row[i] = 0;
    }
    return WH_OK;
}

/* What evens the two pulses: a times it, and b over it. */
static float pulse_gain(const wh_piv_frame *a, const wh_piv_frame *b)
{
    double energy_a = 0, energy_b = 0;
    for (ptrdiff_t y = 0; y < a->height / 2; y++)
        for (ptrdiff_t n = y * a->half_stride, end = n + a->width / 2; n < end; n++) {
            energy_a += a->half[n] * a->half[n];
            energy_b += b->half[n] * b->half[n];
        }
    return (float)pow(energy_b / energy_a, 0.25);
}

static wh_status start(dense_job *job, const wh_field *coarse, memory_arena *memory)
{
    dense_grid *grid = &job->grid;
    grid->nx = (ptrdiff_t)wh_field_grid(job->nodes)->size[0];
    grid->ny = (ptrdiff_t)wh_field_grid(job->nodes)->size[1];
    grid->wide = fast_length(grid->nx + MARGIN);
    grid->high = fast_length(grid->ny + MARGIN);
    grid->count = grid->wide * grid->high;
    const size_t count = (size_t)grid->count;
    for (int k = 0; k < NODE_SUMS; k++)
        grid->sums[k] = WH_TAKE(memory, float, count);
    grid->trusted = WH_TAKE(memory, float, count);
    grid->room = WH_TAKE(memory, float, 4 * count);
    grid->flow = WH_TAKE(memory, double, 2 * count);
    job->work = WH_TAKE(memory, double, 8 * count);
    WH_TRY(prior_init(&job->prior, grid, memory));
    WH_TRY(flag_nodes(job, job->nodes, grid->spacing, coarse, job->work));
    for (ptrdiff_t c = 0; c < 2; c++) {
        const double *whole = wh_field_find(job->nodes, c ? "v" : "u"),
                     *base = wh_field_find(job->base, c ? "v" : "u");
        for (ptrdiff_t j = 0, k = 0; j < grid->ny; j++)
            for (ptrdiff_t n = j * grid->wide; n < j * grid->wide + grid->nx; n++, k++) {
                grid->flow[c * grid->count + n] = whole[k] - base[k];
                grid->trusted[n] = (float)job->work[k];
            }
    }
    job->gain = pulse_gain(job->a, job->b);
    return WH_OK;
}

static wh_status gather(const dense_job *job, bool rough)
{
    const dense_grid *grid = &job->grid;
    const int bands = (int)WH_MIN(wh_threads(), grid->ny);
    const ptrdiff_t room = 2 * NODE_SUMS * gather_stride(grid);
    WH_SCRATCH(scratch);
    piv_predictor predictor;
    WH_TRY(predictor_init(&predictor, job->nodes, NULL, job->a, &scratch));
    piv_strip *strips = WH_TAKE(&scratch, piv_strip, (size_t)bands);
    float *lines = WH_TAKE(&scratch, float, (size_t)(bands * room));
    for (int band = 0; scratch.status == WH_OK && band < bands; band++)
        strip_init(&strips[band], grid->width, grid->spacing + 4, &scratch);
    WH_TRY(scratch.status);
    const deformed_pair pair = {job->a, job->b, &predictor, rough, !job->a->unsplit};
#pragma omp parallel for num_threads(loop_threads())
    for (int band = 0; band < bands; band++) {
        const ptrdiff_t first = grid->ny * band / bands, end = grid->ny * (band + 1) / bands;
        for (ptrdiff_t j = WH_MAX(first - 1, 0); j < end; j++) {
            strip_move(&strips[band], &pair, (int)j * grid->spacing - 2);
            WH_DISPATCH(gather_cells)
            (grid, &strips[band], job->gain, j < first ? -1 : j, lines + band * room);
        }
    }
    return wh_interrupt_check();
}

static wh_status improve(dense_job *job, double smoothing, bool rough)
{
    dense_grid *grid = &job->grid;
    job->moving = false;
    WH_TRY(gather(job, rough));
    weigh_sums(grid, grid->room);
    if (!isnormal(grid->texture))
        return WH_OK;
    WH_TRY(prior_estimate(&job->prior, grid, smoothing, job->work));
    WH_TRY(dense_solve(grid, &job->prior, job->work));
    double change = 0;
    for (ptrdiff_t c = 0; c < 2; c++) {
        double *whole = wh_field_find(job->nodes, c ? "v" : "u");
        const double *base = wh_field_find(job->base, c ? "v" : "u");
        for (ptrdiff_t j = 0, k = 0; j < grid->ny; j++)
            for (ptrdiff_t n = j * grid->wide; n < j * grid->wide + grid->nx; n++, k++) {
                const double next = base[k] + grid->flow[c * grid->count + n];
                change += grid->trusted[n] * (next - whole[k]) * (next - whole[k]);
                whole[k] = next;
            }
    }
    job->moving = change > 3 * (double)(grid->nx * grid->ny) * prior_variance(&job->prior, grid, 1);
    return WH_OK;
}

/* The variance that the filter leaves, for the texture within a window of each node. */
static wh_status add_uncertainty(const dense_job *job, const double *valid, wh_field *dense)
{
    enum { STEPS = 64, STEPS_AN_OCTAVE = 4, AT_THE_MEAN = 44 };
    const dense_grid *grid = &job->grid;
    const bool solved = isnormal(grid->texture);
    const int reach =
        solved ? (int)fmin(prior_window(&job->prior, grid) / (2 * grid->spacing) + 1, 32) : 0;
    const double mean = grid->texture * (2 * reach + 1) * (2 * reach + 1);
    /* The filter takes the texture for even, which thin seeding is not. Fitted to rendered images.
     */
    double density;
    WH_TRY(wh_piv_seeding(job->a, &density));
    const double patchy = fmin(0.93 + 0.002 / density, 1.55);
    float table[STEPS], *plane = grid->room;
    for (int k = 0; k < STEPS; k++)
        table[k] = !solved ? NAN
                           : (float)(patchy * sqrt(prior_variance(&job->prior, grid,
                                                                  exp2((k - AT_THE_MEAN) /
                                                                       (double)STEPS_AN_OCTAVE))));
    for (int c = 0; c < 2; c++) {
        double *sigma;
        WH_TRY(wh_field_add(dense, c ? "sigma_v" : "sigma_u", "px", &sigma));
        memcpy(plane, grid->sums[c ? SUM_YY : SUM_XX], (size_t)grid->count * sizeof *plane);
        blur_nodes(grid, plane, reach, plane + grid->count);
        for (ptrdiff_t n = 0; n < grid->count; n++) {
            const double step = AT_THE_MEAN + 0.5 + STEPS_AN_OCTAVE * log2(plane[n] / mean);
            plane[n] = table[step > 0 ? (int)fmin(step, STEPS - 1) : 0];
        }
        const int half = grid->spacing / 2;
        for (ptrdiff_t y = 0, n = 0; y < job->a->height; y++)
            for (int x = 0; x < grid->width; x++, n++)
                sigma[n] = valid[n] == 0 ? NAN
                                         : plane[(y + half) / grid->spacing * grid->wide +
                                                 (x + half) / grid->spacing];
    }
    return WH_OK;
}

static wh_status add_flags(const dense_job *job, const wh_field *coarse, wh_field *dense)
{
    const wh_piv_frame *a = job->a, *b = job->b;
    const double *flags = wh_field_find(coarse, "valid");
    bool measured = !flags;
    for (size_t n = 0; !measured && n < wh_grid_count(wh_field_grid(coarse)); n++)
        measured = flags[n] > 0;
    double *u = wh_field_find(dense, "u"), *v = wh_field_find(dense, "v"), *valid, *mask = NULL;
    WH_TRY(wh_field_add(dense, "valid", "1", &valid));
    WH_TRY(flag_nodes(job, dense, 1, coarse, valid));
    if (a->mask || b->mask)
        WH_TRY(wh_field_add(dense, "mask", "1", &mask));
    for (int y = 0; (mask || !measured) && y < a->height; y++)
        for (int x = 0; x < a->width; x++) {
            const ptrdiff_t n = (ptrdiff_t)y * a->width + x;
            const bool masked = mask_covers(a->mask, x, y) || mask_covers(b->mask, x, y);
            if (masked || !measured)
                u[n] = v[n] = NAN;
            if (mask)
                mask[n] = masked;
        }
    return wh_field_find(coarse, "sigma_u") ? add_uncertainty(job, valid, dense) : WH_OK;
}

wh_status wh_piv_dense(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *coarse,
                       const wh_piv_dense_options *options, wh_field **result)
{
    WH_TRY(wh_options_check(&wh_piv_dense_schema, options));
    WH_TRY(frames_check(a, b));
    const double smoothing = options->smoothing;
    const int spacing = smoothing > 0 ? WH_CLAMP((int)(0.8 * smoothing), 2, 16) : USUAL_SPACING;
    WH_OWNED(wh_field) nodes = NULL;
    WH_OWNED(wh_field) base = NULL;
    WH_TRY(resample(coarse, a, 0.1, spacing, &nodes));
    WH_TRY(resample(coarse, a, fmax(BASE_SPAN, 10 * smoothing), spacing, &base));
    dense_job job = {.a = a,
                     .b = b,
                     .grid = {.spacing = spacing, .width = a->width},
                     .nodes = nodes,
                     .base = base};
    WH_SCRATCH(memory);
    WH_TRY(start(&job, coarse, &memory));
    for (int warp = 0; warp < (job.moving ? 2 : 1) * options->warps && isnormal(job.gain); warp++)
        WH_TRY(improve(&job, smoothing, warp == 0 && options->warps > 1));

    WH_OWNED(wh_field) dense = NULL;
    WH_TRY(resample(nodes, a, 0.1, 1, &dense));
    WH_TRY(add_flags(&job, coarse, dense));
    for (int axis = 0; axis < 2 && isnormal(job.grid.texture); axis++)
        WH_TRY(wh_table_set_note(wh_field_components(dense), axis ? "window_y" : "window_x",
                                 prior_window(&job.prior, &job.grid)));
    *result = WH_RELEASE(dense);
    return WH_OK;
}
