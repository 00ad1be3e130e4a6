/* Differences, interpolation and blurs on an even plane, with the transposes that adjoints need. */
#include <math.h>

#include "assimilate/plane.h"

enum { MOST_BLUR = 64, BLUR_REACH = 3 };

wh_status plane_size_of(const wh_array *array, plane_size *size)
{
    const wh_shape shape = wh_array_shape(array);
    if (wh_array_type(array) != WH_FLOAT64 || shape.rank < 2 ||
        WH_MIN(shape.size[shape.rank - 1], shape.size[shape.rank - 2]) < PLANE_LEAST)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a plane needs doubles at %d nodes or more each way",
                       PLANE_LEAST);
    *size = (plane_size){shape.size[shape.rank - 1], shape.size[shape.rank - 2]};
    return WH_OK;
}

/* By the distance from the first node. Roughness is the fourth difference. */
static const double STENCILS[3][3][STENCIL_WIDTH] = {
    {{0, 0, -1.5, 2, -0.5}, {0, -0.5, 0, 0.5, 0}, {1. / 12, -8. / 12, 0, 8. / 12, -1. / 12}},
    {{0, 0, 1, -2, 1}, {0, 1, -2, 1, 0}, {0, 1, -2, 1, 0}},
    {{0}, {0, -1, 3, -3, 1}, {1, -4, 6, -4, 1}},
};

plane_stencil stencil_new(memory_arena *memory, plane_size size, int axis, stencil_kind kind,
                          double spacing)
{
    const size_t n = axis == 0 ? size.nx : size.ny, last = STENCIL_WIDTH - 1;
    const plane_stencil made = {size, axis, WH_TAKE(memory, double, STENCIL_WIDTH *n),
                                WH_TAKE(memory, double, STENCIL_WIDTH *n)};
    const double scale = kind == STENCIL_SLOPE       ? 1 / spacing
                         : kind == STENCIL_CURVATURE ? 1 / (spacing * spacing)
                                                     : 1;
    for (size_t i = 0; i < n && memory->status == WH_OK; i++) {
        const bool mirrored = n - 1 - i < STENCIL_REACH;
        const double *row = STENCILS[kind][WH_MIN(mirrored ? n - 1 - i : i, (size_t)STENCIL_REACH)];
        const double sign = mirrored && kind == STENCIL_SLOPE ? -1 : 1;
        for (size_t k = 0; k <= last; k++)
            if (i + k >= STENCIL_REACH && i + k < n + STENCIL_REACH)
                made.taps[k * n + i] = made.transposed[(last - k) * n + i + k - STENCIL_REACH] =
                    sign * scale * row[mirrored ? last - k : k];
    }
    return made;
}

static void add_along_x(const double *taps, size_t n, double scale, const double *from, double *to)
{
    const double *a = taps, *b = a + n, *c = b + n, *d = c + n, *e = d + n;
#pragma omp simd
    for (size_t i = 2; i < n - 2; i++)
        to[i] += scale * (a[i] * from[i - 2] + b[i] * from[i - 1] + c[i] * from[i] +
                          d[i] * from[i + 1] + e[i] * from[i + 2]);
    const size_t ends[] = {0, 1, n - 2, n - 1};
    for (size_t end = 0; end < WH_COUNT(ends); end++)
        for (size_t k = 0, i = ends[end]; k < STENCIL_WIDTH; k++)
            if (i + k >= STENCIL_REACH && i + k < n + STENCIL_REACH)
                to[i] += scale * taps[k * n + i] * from[i + k - STENCIL_REACH];
}

void stencil_add(const plane_stencil *stencil, bool transposed, double scale, const double *from,
                 double *to)
{
    const size_t nx = stencil->size.nx, ny = stencil->size.ny;
    const double *taps = transposed ? stencil->transposed : stencil->taps;
    for (size_t j = 0; j < ny; j++, to += nx) {
        if (stencil->axis == 0) {
            add_along_x(taps, nx, scale, from + j * nx, to);
            continue;
        }
        const double *row[STENCIL_WIDTH];
        double tap[STENCIL_WIDTH];
        for (size_t k = 0; k < STENCIL_WIDTH; k++) {
            row[k] = from + nx * WH_MIN(WH_MAX(j + k, 2U) - 2, ny - 1);
            tap[k] = scale * taps[k * ny + j];
        }
#pragma omp simd
        for (size_t i = 0; i < nx; i++)
            to[i] += tap[0] * row[0][i] + tap[1] * row[1][i] + tap[2] * row[2][i] +
                     tap[3] * row[3][i] + tap[4] * row[4][i];
    }
}

/* Lagrange's weights of four nodes, of which it gives the first. NaN counts as far off. */
static inline size_t cubic_weights(size_t n, double at, double *weights, double *beyond)
{
    const double last = (double)(n - 1), held = at > 0 ? WH_MIN(at, last) : 0;
    const size_t first = (size_t)WH_CLAMP((ptrdiff_t)held - 1, 0, (ptrdiff_t)n - 4);
    const double a = held - (double)first, b = a - 1, c = a - 2, d = a - 3, off = fabs(at - held);
    weights[0] = b * c * d * (-1. / 6);
    weights[1] = a * c * d * 0.5;
    weights[2] = a * b * d * -0.5;
    weights[3] = a * b * c * (1. / 6);
    *beyond = off < 1 ? off : 1;
    return first;
}

plane_place place_at(plane_size size, double x, double y)
{
    plane_place place;
    double beyond_x, beyond_y;
    place.corner = cubic_weights(size.nx, x, place.x, &beyond_x) +
                   size.nx * cubic_weights(size.ny, y, place.y, &beyond_y);
    place.inside = (1 - beyond_x) * (1 - beyond_y);
    return place;
}

double place_value(const plane_place *place, size_t nx, const double *values)
{
    const double *row = values + place->corner, *y = place->y;
    double sums[4];
#pragma omp simd
    for (size_t i = 0; i < 4; i++)
        sums[i] = place->x[i] * (y[0] * row[i] + y[1] * row[nx + i] + y[2] * row[2 * nx + i] +
                                 y[3] * row[3 * nx + i]);
    return (sums[0] + sums[2]) + (sums[1] + sums[3]);
}

void place_spread(const plane_place *place, size_t nx, double amount, double *values)
{
    for (size_t j = 0; j < 4; j++) {
        double *row = values + place->corner + j * nx;
        const double share = amount * place->y[j];
#pragma omp simd
        for (size_t i = 0; i < 4; i++)
            row[i] += share * place->x[i];
    }
}

wh_status plane_carry(const wh_array *values, const wh_array *shift, wh_array **carried,
                      wh_array **inside)
{
    plane_size size;
    WH_TRY(plane_size_of(values, &size));
    const size_t nodes = size.nx * size.ny, count = wh_array_count(values);
    if (wh_array_type(shift) != WH_FLOAT64 || wh_array_count(shift) != 2 * nodes)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a shift needs two doubles for each node");
    WH_TRY(wh_array_new(WH_FLOAT64, wh_array_shape(values), carried));
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {size.ny, size.nx}}, inside));
    const double *from = wh_array_doubles(values), *by = wh_array_doubles(shift);
    double *to = wh_array_doubles(*carried), *within = wh_array_doubles(*inside);
    for (size_t j = 0, at = 0; j < size.ny; j++)
        for (size_t i = 0; i < size.nx; i++, at++) {
            const plane_place place =
                place_at(size, (double)i + by[at], (double)j + by[nodes + at]);
            within[at] = place.inside;
            for (size_t start = 0; start < count; start += nodes)
                to[start + at] = place_value(&place, size.nx, from + start);
        }
    return WH_OK;
}

static void add_row(size_t count, double scale, const double *from, double *to)
{
#pragma omp simd
    for (size_t i = 0; i < count; i++)
        to[i] += scale * from[i];
}

wh_status plane_blur(const wh_array *values, double width, wh_array **blurred)
{
    plane_size size;
    WH_TRY(plane_size_of(values, &size));
    if (!(width > 0 && width <= MOST_BLUR))
        return WH_FAIL(WH_ERROR_ARGUMENT, "a blur is up to %d nodes wide", MOST_BLUR);
    const size_t reach = (size_t)ceil(BLUR_REACH * width), nx = size.nx;
    WH_SCRATCH(memory);
    double *taps = WH_TAKE(&memory, double, 2 * reach + 1), sum = 0;
    double *padded = WH_TAKE(&memory, double, nx + 2 * reach);
    WH_TRY(memory.status);
    WH_TRY(wh_array_new(WH_FLOAT64, wh_array_shape(values), blurred));
    for (size_t k = 0; k <= 2 * reach; k++)
        sum += taps[k] = exp(-0.5 * pow(((double)k - (double)reach) / width, 2));
    for (size_t row = 0; row < wh_array_count(values) / nx; row++) {
        const size_t j = row % size.ny;
        const double *plane = wh_array_doubles(values) + (row - j) * nx;
        for (size_t i = 0; i < nx; i++)
            padded[reach + i] = 0;
        for (size_t k = 0; k <= 2 * reach; k++)
            add_row(nx, taps[k] / sum,
                    plane + nx * WH_MIN(WH_MAX(j + k, reach) - reach, size.ny - 1), padded + reach);
        for (size_t k = 0; k < reach; k++) {
            padded[k] = padded[reach];
            padded[reach + nx + k] = padded[reach + nx - 1];
        }
        for (size_t k = 0; k <= 2 * reach; k++)
            add_row(nx, taps[k] / sum, padded + k, wh_array_doubles(*blurred) + row * nx);
    }
    return WH_OK;
}
