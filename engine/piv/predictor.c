/* Iterating u <- u + (what the windows still measure) diverges at wavelengths where a window's
 * response W is negative, and heaps up noise where it is small. So the predictor is filtered:
 *
 *     u <- F u + W (true - F u),    F = 1 - (1 - S)^2,
 *
 * where S is a triangle as wide as two windows. Then |F (1 - W)| < 0.4 at every wavelength, so
 * passes converge, and F = 1 - O(k^4) keeps the resolution that iterating gains. */
#include "piv/predictor.h"

#include <math.h>

#include "field/gaps.h"
#include "piv/near_wall.h"

/* Node i of a line, continued past its ends by point reflection, which keeps a slope. */
static inline double continued(const double *line, int count, int i)
{
    if (i < 0)
        return 2 * line[0] - line[WH_MIN(-i, count - 1)];
    if (i >= count)
        return 2 * line[count - 1] - line[WH_MAX(2 * (count - 1) - i, 0)];
    return line[i];
}

/* out = (1 - S) line, for a triangle of `reach` nodes to each side. */
static void roughness(const double *line, int count, double reach, double *out)
{
    const int taps = WH_MIN((int)ceil(reach) - 1, count - 1);
    const double total = reach + taps * (2 * reach - taps - 1);
    for (int i = 0; i < count; i++) {
        double sum = reach * line[i];
        for (int k = 1; k <= taps; k++)
            sum += (reach - k) * (continued(line, count, i - k) + continued(line, count, i + k));
        out[i] = line[i] - sum / total;
    }
}

/* Turns `count` values from at[stride] on into the count + 3 coefficients of a spline through F of
 * them, to fourth order. `work` has room for three lines. */
static void fit_line(double *at, ptrdiff_t stride, int count, double reach, double *work)
{
    double *line = work, *rough = line + count, *rougher = rough + count;
    line[0] = at[stride];
    for (int i = 1; i < count; i++)
        line[i] = at[(i + 1) * stride];
    if (reach > 1) {
        roughness(line, count, reach, rough);
        roughness(rough, count, reach, rougher);
        for (int i = 0; i < count; i++)
            line[i] -= rougher[i];
    }
    for (int i = 0; i < count; i++)
        rough[i] =
            (8 * line[i] - continued(line, count, i - 1) - continued(line, count, i + 1)) / 6;
    for (int i = -1; i <= count + 1; i++)
        at[(i + 1) * stride] = continued(rough, count, i);
}

/* Both directions, with F for `share` of the span. */
static void fit_plane(const piv_predictor *predictor, const double span[2], double share,
                      double *plane, double *work)
{
    const int nx = predictor->count[0], ny = predictor->count[1];
    const ptrdiff_t across = nx + 3;
    for (int j = 1; j <= ny; j++)
        fit_line(plane + j * across, 1, nx, share * span[0] / predictor->spacing[0], work);
    for (int i = 0; i < across; i++)
        fit_line(plane + i, across, ny, share * span[1] / predictor->spacing[1], work);
}

/* A boundary layer bends within a window. Averaging along the wall keeps the noise down there, so
 * within `depth` of it the predictor is filtered less, where that shows more than noise. */
static void blend_near_walls(const wh_walls *walls, const wh_grid *grid, double depth,
                             const double *sharp, double *plane)
{
    const ptrdiff_t nx = (ptrdiff_t)grid->size[0], ny = (ptrdiff_t)grid->size[1];
    for (ptrdiff_t j = -1, n = 0; j < ny + 2; j++)
        for (ptrdiff_t i = -1; i < nx + 2; i++, n++) {
            const double distance = wh_walls_distance(walls, grid->axis[0][WH_CLAMP(i, 0, nx - 1)],
                                                      grid->axis[1][WH_CLAMP(j, 0, ny - 1)]);
            const double bend = sharp[n] - plane[n], noise = 0.04;
            plane[n] += WH_CLAMP(2 - distance / depth, 0, 1) * bend * bend * bend /
                        (bend * bend + noise * noise);
        }
}

spline_taps predictor_taps(const piv_predictor *predictor, int axis, double position)
{
    const double place = (position - predictor->origin[axis]) / predictor->spacing[axis];
    const int last = predictor->count[axis] - 2, cell = (int)WH_CLAMP(place, 0, WH_MAX(last, 0));
    const float t = (float)(place - cell), s = 1 - t;
    if (predictor->count[axis] == 1)
        return (spline_taps){0, {0, 1, 0, 0}};
    if (t < 0 || t > 1) /* straight on, past the last node */
        return (spline_taps){cell, {0, s, t, 0}};
    const float before = s * s * s / 6, after = t * t * t / 6;
    return (spline_taps){cell, {before, s - 2 * before + after, t - 2 * after + before, after}};
}

double predictor_value(const piv_predictor *predictor, int component, const spline_taps *taps,
                       double x)
{
    const float *row = predictor->rows[component] + taps->first * predictor->stride;
    const ptrdiff_t left = (ptrdiff_t)WH_CLAMP(x, 0, (double)predictor->stride - 2);
    const double share = x - (double)left;
    double sum = 0;
    for (int k = 0; k < 4; k++, row += predictor->stride)
        sum += taps->weight[k] * ((1 - share) * row[left] + share * row[left + 1]);
    return sum;
}

static wh_status read_grid(piv_predictor *predictor, const wh_field *field, const wh_piv_mask *mask)
{
    const wh_grid *grid = wh_field_grid(field);
    if (grid->rank != 2 || wh_field_about(field)->frame == WH_FRAME_WORLD ||
        WH_MAX(grid->size[0], grid->size[1]) > WH_MAX_IMAGE_SIDE)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "the predictor must be a plane in the image frame, in pixels");
    for (int axis = 0; axis < 2; axis++) {
        WH_TRY(wh_grid_spacing(grid, axis, &predictor->spacing[axis]));
        if (predictor->spacing[axis] < 0.5)
            return WH_FAIL(WH_ERROR_ARGUMENT, "the predictor's nodes are under half a pixel apart");
        predictor->origin[axis] = grid->axis[axis][0] - (!mask  ? 0
                                                         : axis ? mask->region.top
                                                                : mask->region.left);
        predictor->count[axis] = (int)grid->size[axis];
    }
    return WH_OK;
}

/* Copies a component into the middle of `coefficients`, with every gap closed. */
static wh_status read_values(const wh_field *field, int component, const wh_piv_mask *mask,
                             double reach, double *coefficients, bool *informed)
{
    const wh_grid *grid = wh_field_grid(field);
    const size_t nx = grid->size[0], count = wh_grid_count(grid);
    const double *given;
    WH_TRY(wh_field_require(field, component ? "v" : "u", &given));
    WH_SCRATCH(scratch);
    double *values = WH_TAKE(&scratch, double, count);
    WH_TRY(scratch.status);
    for (size_t n = 0; n < count; n++) {
        values[n] = fabs(given[n]) <= WH_MAX_IMAGE_SIDE ? given[n] : NAN;
        *informed |= !isnan(values[n]);
    }
    if (mask && mask->walls)
        WH_TRY(continue_through_walls(mask->walls, grid, component, reach, values));
    WH_TRY(fill_gaps(grid, NULL, values));
    for (size_t j = 0; j < grid->size[1]; j++)
        for (size_t i = 0; i < nx; i++)
            coefficients[(j + 1) * (nx + 3) + i + 1] =
                isnan(values[j * nx + i]) ? 0 : values[j * nx + i];
    return WH_OK;
}

static void spread_row(const double *coefficients, const spline_taps *taps, ptrdiff_t width,
                       float *row)
{
    for (ptrdiff_t x = 0; x < width;) {
        const int first = taps[x].first;
        const double *c = coefficients + first;
        const float c0 = (float)c[0], c1 = (float)c[1], c2 = (float)c[2], c3 = (float)c[3];
        for (; x < width && taps[x].first == first; x++) {
            const float *w = taps[x].weight;
            row[x] = w[0] * c0 + w[1] * c1 + w[2] * c2 + w[3] * c3;
        }
    }
}

wh_status predictor_init(piv_predictor *predictor, const wh_field *field, const double span[2],
                         const wh_piv_frame *frame, memory_arena *arena)
{
    static const double none[2] = {0.1, 0.1};
    const bool walled = span && span[0] > 1 && frame->mask && frame->mask->walls;
    span = span ? span : none;
    *predictor =
        (piv_predictor){.spacing = {1, 1}, .count = {1, 1}, .stride = whole_lanes(frame->width)};
    if (field)
        WH_TRY(read_grid(predictor, field, frame->mask));
    const int nx = predictor->count[0], ny = predictor->count[1];
    const ptrdiff_t across = nx + 3, down = ny + 3, longest = WH_MAX(nx, ny);
    for (int c = 0; c < 2; c++)
        predictor->rows[c] = WH_TAKE(arena, float, (size_t)(predictor->stride * down));
    WH_TRY(arena->status);
    if (!field)
        return WH_OK;

    WH_SCRATCH(scratch);
    double *coefficients = WH_TAKE(&scratch, double, (size_t)((walled ? 4 : 2) * across * down));
    double *work = WH_TAKE(&scratch, double, (size_t)(6 * longest));
    spline_taps *taps = WH_TAKE(&scratch, spline_taps, (size_t)predictor->stride);
    WH_TRY(scratch.status);
    const double reach =
        fmax(fmax(span[0], span[1]), fmax(predictor->spacing[0], predictor->spacing[1]));
    for (int c = 0; c < 2; c++)
        WH_TRY(read_values(field, c, frame->mask, reach, coefficients + c * across * down,
                           &predictor->informed));
    for (int x = 0; x < predictor->stride; x++)
        taps[x] = predictor_taps(predictor, 0, x);
#pragma omp parallel for num_threads(loop_threads())
    for (int c = 0; c < 2; c++) {
        double *plane = coefficients + c * across * down, *own_work = work + 3 * longest * c;
        double *sharp = walled ? memcpy(plane + 2 * across * down, plane,
                                        (size_t)(across * down) * sizeof *plane)
                               : NULL;
        fit_plane(predictor, span, 1, plane, own_work);
        if (sharp) {
            fit_plane(predictor, span, 0.25, sharp, own_work);
            blend_near_walls(frame->mask->walls, wh_field_grid(field), 0.7 * fmin(span[0], span[1]),
                             sharp, plane);
        }
        for (int j = 0; j < down; j++)
            spread_row(plane + j * across, taps, predictor->stride,
                       predictor->rows[c] + j * predictor->stride);
    }
    return WH_OK;
}
