/* A vector for each pixel, by Gauss-Newton on
 *
 *     sum (b(x + d/2) - a(x - d/2))^2 + lambda |second derivatives of d|^2.
 *
 * d is a spline on nodes a few pixels apart, and each node gathers the pixels round it. Unlike a
 * window, this weighs each particle where it is, and bridges the gaps between them smoothly. */
#include <math.h>

#include "piv/strip.h"

WH_SCHEMA(piv_dense,
          WH_NUMBER(wh_piv_dense_options, smoothing, 5, 1, 50,
                    "px; waves shorter than six times this are damped"),
          WH_INTEGER(wh_piv_dense_options, warps, 3, 1, 50,
                     "how often the images are deformed anew"))

enum { LEAST_SPACING = 2, MOST_ITERATIONS = 200 };

typedef struct {
    double xx, xy, yy, x, y; /* sums of g g, and of -g (b - a), for the mean gradient g */
} node_data;

typedef struct {
    int spacing;
    ptrdiff_t nx, ny;
    double lambda;
    node_data *data;
    double *residual, *direction, *product, *scaled, *row_sums; /* u, then v */
} dense_system;

static float gradient(const float *a, const float *b, ptrdiff_t step)
{
    return (8 * (a[step] + b[step] - a[-step] - b[-step]) -
            (a[2 * step] + b[2 * step] - a[-2 * step] - b[-2 * step])) /
           24;
}

/* The pixels round row j of the nodes, weighed by each node's hat function. */
static void gather_row(const dense_system *system, const float *a, const float *b, ptrdiff_t stride,
                       const wh_piv_frame *frame, float gain, ptrdiff_t j)
{
    const ptrdiff_t h = system->spacing;
    node_data *row = system->data + j * system->nx;
    memset(row, 0, (size_t)system->nx * sizeof *row);
    for (ptrdiff_t y = WH_MAX((j - 1) * h + 1, 2); y < WH_MIN((j + 1) * h, frame->height - 2);
         y++) {
        const double weight = (1 - fabs((double)(y - j * h)) / (double)h) / (double)h;
        for (ptrdiff_t i = 0, x = 2; i + 1 < system->nx; i++)
            for (; x < WH_MIN((i + 1) * h, frame->width - 2); x++) {
                const float *pa = a + y * stride + x, *pb = b + y * stride + x;
                if (pa[-2] == 0 || pa[2] == 0 || pa[-2 * stride] == 0 || pa[2 * stride] == 0)
                    continue; /* the edge of what both images show is not a particle */
                const double gx = gradient(pa, pb, 1), gy = gradient(pa, pb, stride),
                             change = gain * *pa - *pb / gain;
                for (ptrdiff_t side = 0; side < 2; side++) {
                    const double w = weight * (double)(side ? x - i * h : (i + 1) * h - x);
                    node_data *node = &row[i + side];
                    *node = (node_data){node->xx + w * gx * gx, node->xy + w * gx * gy,
                                        node->yy + w * gy * gy, node->x + w * gx * change,
                                        node->y + w * gy * change};
                }
            }
    }
}

/* The gradient of the bending energy u_xx^2 + 2 u_xy^2 + u_yy^2, with free edges. */
static double bending(const double *u, ptrdiff_t nx, ptrdiff_t ny, ptrdiff_t i, ptrdiff_t j)
{
    u += j * nx + i;
    if (i >= 2 && j >= 2 && i < nx - 2 && j < ny - 2)
        return 20 * u[0] - 8 * (u[-1] + u[1] + u[-nx] + u[nx]) +
               2 * (u[-nx - 1] + u[1 - nx] + u[nx - 1] + u[nx + 1]) + u[-2] + u[2] + u[-2 * nx] +
               u[2 * nx];
    double sum = 0;
    for (ptrdiff_t k = -1; k <= 1; k++) {
        if (i + k >= 1 && i + k < nx - 1)
            sum += (k ? 1 : -2) * (u[k - 1] - 2 * u[k] + u[k + 1]);
        if (j + k >= 1 && j + k < ny - 1)
            sum += (k ? 1 : -2) * (u[(k - 1) * nx] - 2 * u[k * nx] + u[(k + 1) * nx]);
    }
    for (ptrdiff_t dj = -1; dj <= 1; dj += 2)
        for (ptrdiff_t di = -1; di <= 1; di += 2)
            if (i + di >= 0 && i + di < nx && j + dj >= 0 && j + dj < ny)
                sum += 2 * (u[0] - u[di] - u[dj * nx] + u[dj * nx + di]);
    return sum;
}

static double sum_of_rows(const dense_system *system)
{
    double sum = 0;
    for (ptrdiff_t j = 0; j < system->ny; j++)
        sum += system->row_sums[j];
    return sum;
}

/* product = A direction. Gives direction . product. */
static double apply(const dense_system *s)
{
    const ptrdiff_t count = s->nx * s->ny;
    const double *u = s->direction, *v = u + count;
#pragma omp parallel for num_threads(loop_threads())
    for (ptrdiff_t j = 0; j < s->ny; j++) {
        double sum = 0;
        for (ptrdiff_t i = 0, n = j * s->nx; i < s->nx; i++, n++) {
            s->product[n] = s->data[n].xx * u[n] + s->data[n].xy * v[n] +
                            s->lambda * bending(u, s->nx, s->ny, i, j);
            s->product[count + n] = s->data[n].xy * u[n] + s->data[n].yy * v[n] +
                                    s->lambda * bending(v, s->nx, s->ny, i, j);
            sum += u[n] * s->product[n] + v[n] * s->product[count + n];
        }
        s->row_sums[j] = sum;
    }
    return sum_of_rows(s);
}

/* Moves `step` along the direction, and scales the new residual by the diagonal. Gives their
 * product. */
static double advance(const dense_system *s, double step, double *const flow[2])
{
    const ptrdiff_t count = s->nx * s->ny;
#pragma omp parallel for num_threads(loop_threads())
    for (ptrdiff_t j = 0; j < s->ny; j++) {
        double sum = 0;
        for (ptrdiff_t c = 0; c < 2; c++)
            for (ptrdiff_t n = j * s->nx, k = c * count + n; n < (j + 1) * s->nx; n++, k++) {
                flow[c][n] += step * s->direction[k];
                s->residual[k] -= step * s->product[k];
                s->scaled[k] =
                    s->residual[k] / ((c ? s->data[n].yy : s->data[n].xx) + 20 * s->lambda);
                sum += s->residual[k] * s->scaled[k];
            }
        s->row_sums[j] = sum;
    }
    return sum_of_rows(s);
}

/* Conjugate gradients. A rough solve is enough, as the next warp goes on from it. */
static void solve(dense_system *s, double smoothing, double *const flow[2])
{
    const ptrdiff_t count = s->nx * s->ny;
    double texture = 0;
    for (ptrdiff_t n = 0; n < count; n++)
        texture += (s->data[n].xx + s->data[n].yy) / (double)(2 * count);
    s->lambda = texture * pow(smoothing / s->spacing, 4);
    if (!(s->lambda > 0 && s->lambda < INFINITY))
        return;
    for (ptrdiff_t n = 0; n < count; n++)
        for (ptrdiff_t c = 0; c < 2; c++)
            s->residual[c * count + n] =
                (c ? s->data[n].y : s->data[n].x) -
                s->lambda * bending(flow[c], s->nx, s->ny, n % s->nx, n / s->nx);
    const double first = advance(s, 0, flow);
    double size = first, turn = 0;
    for (int iteration = 0; iteration < MOST_ITERATIONS && size > 1e-4 * first; iteration++) {
        for (ptrdiff_t k = 0; k < 2 * count; k++)
            s->direction[k] = s->scaled[k] + turn * s->direction[k];
        const double next = advance(s, size / apply(s), flow);
        turn = next / size;
        size = next;
    }
}

static wh_status warp_and_solve(const deformed_pair *pair, dense_system *system, double smoothing,
                                double *const flow[2])
{
    const ptrdiff_t stride = whole_lanes(pair->a->width), count = stride * pair->a->height;
    WH_SCRATCH(scratch);
    float *a = WH_TAKE(&scratch, float, (size_t)count),
          *b = WH_TAKE(&scratch, float, (size_t)count);
    WH_TRY(scratch.status);
#pragma omp parallel for num_threads(loop_threads())
    for (int y = 0; y < pair->a->height; y++)
        WH_DISPATCH(deform_row)(pair, y, a + y * stride, b + y * stride);
    double energy_a = 0, energy_b = 0;
    for (ptrdiff_t n = 0; n < count; n++) {
        energy_a += a[n] * a[n];
        energy_b += b[n] * b[n];
    }
    const float gain = (float)pow(energy_b / energy_a, 0.25); /* the two pulses differ */
#pragma omp parallel for num_threads(loop_threads())
    for (ptrdiff_t j = 0; j < system->ny; j++)
        gather_row(system, a, b, stride, pair->a, gain, j);
    if (isnormal(gain))
        solve(system, smoothing, flow);
    return wh_interrupt_check();
}

/* A field of the predictor's values, on nodes `spacing` apart that cover the frame. */
static wh_status evaluate(const piv_predictor *predictor, const wh_piv_frame *frame, int spacing,
                          wh_field **result)
{
    const size_t size[2] = {(size_t)((frame->width + 2 * spacing - 2) / spacing),
                            (size_t)((frame->height + 2 * spacing - 2) / spacing)};
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(piv_field_new(size, (double[]){0, 0}, (double[]){spacing, spacing}, frame->mask,
                         frame->height, &field));
    for (int c = 0; c < 2; c++) {
        double *values;
        WH_TRY(wh_field_add(field, c ? "v" : "u", "px", &values));
#pragma omp parallel for num_threads(loop_threads())
        for (size_t j = 0; j < size[1]; j++) {
            const spline_taps taps = predictor_taps(predictor, 1, (double)j * spacing);
            for (size_t i = 0; i < size[0]; i++)
                values[j * size[0] + i] = predictor_value(predictor, c, &taps, (double)i * spacing);
        }
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}

static wh_status resample(const wh_field *source, const wh_piv_frame *frame, int spacing,
                          wh_field **result)
{
    WH_SCRATCH(scratch);
    piv_predictor predictor;
    WH_TRY(predictor_init(&predictor, source, NULL, frame, &scratch));
    return evaluate(&predictor, frame, spacing, result);
}

/* A pixel is valid if the nearest window was. */
static wh_status add_flags(wh_field *dense, const wh_field *coarse, const wh_piv_frame *a,
                           const wh_piv_frame *b)
{
    const wh_grid *grid = wh_field_grid(dense);
    const double *coarse_valid = wh_field_find(coarse, "valid");
    const wh_sample_options nearest = {WH_SAMPLE_NEAREST, true};
    const bool measured =
        !coarse_valid ||
        wh_array_summarise(
            wh_table_array(wh_field_components(coarse),
                           (size_t)wh_table_index(wh_field_components(coarse), "valid")))
                .max > 0;
    double *u = wh_field_find(dense, "u"), *v = wh_field_find(dense, "v"), *valid, *mask = NULL;
    WH_TRY(wh_field_add(dense, "valid", "1", &valid));
    if (a->mask || b->mask)
        WH_TRY(wh_field_add(dense, "mask", "1", &mask));
#pragma omp parallel for num_threads(loop_threads())
    for (int y = 0; y < a->height; y++)
        for (int x = 0; x < a->width; x++) {
            const ptrdiff_t n = (ptrdiff_t)y * a->width + x;
            const double point[] = {grid->axis[0][x], grid->axis[1][y]};
            const bool masked = mask_covers(a->mask, x, y) || mask_covers(b->mask, x, y);
            valid[n] = !masked &&
                       (!coarse_valid || wh_grid_interpolate(wh_field_grid(coarse), coarse_valid,
                                                             point, &nearest) > 0);
            if (masked || !measured)
                u[n] = v[n] = NAN;
            if (mask)
                mask[n] = masked;
        }
    return WH_OK;
}

wh_status wh_piv_dense(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *coarse,
                       const wh_piv_dense_options *options, wh_field **result)
{
    WH_TRY(wh_options_check(&wh_piv_dense_schema, options));
    WH_TRY(frames_check(a, b));
    dense_system system = {.spacing = WH_MAX((int)(0.8 * options->smoothing), LEAST_SPACING)};
    WH_OWNED(wh_field) nodes = NULL;
    WH_TRY(resample(coarse, a, system.spacing, &nodes));
    const size_t count = wh_grid_count(wh_field_grid(nodes));
    system.nx = (ptrdiff_t)wh_field_grid(nodes)->size[0];
    system.ny = (ptrdiff_t)wh_field_grid(nodes)->size[1];
    WH_SCRATCH(memory);
    system.data = WH_TAKE(&memory, node_data, count);
    system.residual = WH_TAKE(&memory, double, 2 * count);
    system.direction = WH_TAKE(&memory, double, 2 * count);
    system.product = WH_TAKE(&memory, double, 2 * count);
    system.scaled = WH_TAKE(&memory, double, 2 * count);
    system.row_sums = WH_TAKE(&memory, double, (size_t)system.ny);
    WH_TRY(memory.status);

    double *const flow[2] = {wh_field_find(nodes, "u"), wh_field_find(nodes, "v")};
    for (int warp = 0; warp < options->warps; warp++) {
        WH_SCRATCH(scratch);
        piv_predictor predictor;
        WH_TRY(predictor_init(&predictor, nodes, NULL, a, &scratch));
        WH_TRY(warp_and_solve(&(deformed_pair){a, b, &predictor, false}, &system,
                              options->smoothing, flow));
    }
    WH_OWNED(wh_field) dense = NULL;
    WH_TRY(resample(nodes, a, 1, &dense));
    WH_TRY(add_flags(dense, coarse, a, b));
    *result = WH_RELEASE(dense);
    return WH_OK;
}
