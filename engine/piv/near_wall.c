/* A cut window measures at G, the centre of mass of what is left of its weight. Between G and the
 * wall, what the predictor P lacks is taken to be linear in the distance n from the wall:
 *
 *     u(node) = P(node) + f r + (1 - f) (u_wall - P(wall)),    f = n(node) / n(G),
 *
 * where r is the measured residual. With no predictor this is the thesis's line to the wall. */
#include "piv/near_wall.h"

#include <math.h>

#include "field/gaps.h"

bool window_centroid(const wh_piv_mask *mask, const window_grid *windows, int i, int j,
                     double centroid[2])
{
    const int left = i * windows->x.step, top = j * windows->y.step;
    double mass = 0, moment[2] = {0, 0};
    int covered = 0;
    for (int y = 0; mask && y < windows->y.size; y++) {
        const uint8_t *row = mask->state + (ptrdiff_t)(top + y) * mask->width + left;
        float row_mass = 0, row_moment = 0;
#pragma omp simd reduction(+ : row_mass, row_moment, covered)
        for (int x = 0; x < windows->x.size; x++) {
            const float weight = windows->x.square[x] * (float)(row[x] == MASK_OPEN);
            row_mass += weight;
            row_moment += weight * (float)x;
            covered += row[x] != MASK_OPEN;
        }
        mass += windows->y.square[y] * row_mass;
        moment[0] += windows->y.square[y] * row_moment;
        moment[1] += (double)windows->y.square[y] * row_mass * y;
    }
    const bool cut = covered > 0 && mass > 0;
    centroid[0] = cut ? left + moment[0] / mass : window_centre(&windows->x, i);
    centroid[1] = cut ? top + moment[1] / mass : window_centre(&windows->y, j);
    return cut;
}

static void correct(const piv_measurement *measured, const wh_piv_mask *mask, int i, int j)
{
    const window_grid *windows = measured->windows;
    const double left = mask->region.left, top = mask->region.top;
    const wall_point wall = walls_nearest(mask->walls, left + window_centre(&windows->x, i),
                                          top + window_centre(&windows->y, j));
    double centroid[2];
    if (wall.distance < 0 || wall.distance > hypot(windows->x.size, windows->y.size) / 2 ||
        !window_centroid(mask, windows, i, j, centroid))
        return;
    const double depth = wh_walls_distance(mask->walls, left + centroid[0], top + centroid[1]);
    const double share = depth > wall.distance ? wall.distance / depth : 1;
    piv_estimate *estimate = &measured->estimates[(ptrdiff_t)j * windows->x.count + i];
    const spline_taps taps = predictor_taps(measured->predictor, 1, wall.at[1] - top);
    for (int c = 0; c < 2; c++) {
        const double slip =
            wall.velocity[c] - predictor_value(measured->predictor, c, &taps, wall.at[0] - left);
        float *lags[] = {c ? &estimate->best.y : &estimate->best.x,
                         c ? &estimate->second.y : &estimate->second.x};
        for (int k = 0; k < 2; k++)
            *lags[k] = (float)(share * *lags[k] + (1 - share) * slip);
        estimate->sigma[c] *= (float)share;
    }
}

void correct_near_walls(const piv_measurement *measured)
{
    const wh_piv_mask *mask = measured->masks[0];
    if (!mask || !mask->walls)
        return;
#pragma omp parallel for schedule(dynamic) num_threads(loop_threads())
    for (int j = 0; j < measured->windows->y.count; j++)
        for (int i = 0; i < measured->windows->x.count; i++)
            correct(measured, mask, i, j);
}

/* Near a wall (u - u_wall) / n is smooth, so that is what fills the solid and the gaps. */
wh_status continue_through_walls(const wh_walls *walls, const wh_grid *grid, int component,
                                 double span, double *values)
{
    const size_t nx = grid->size[0], count = wh_grid_count(grid);
    const double nearest = 0.5; /* px: any closer, and the quotient is noise */
    const double deepest = 3 * span;
    WH_SCRATCH(scratch);
    double *slope = WH_TAKE(&scratch, double, count), *distance = WH_TAKE(&scratch, double, count);
    double *at_wall = WH_TAKE(&scratch, double, count);
    WH_TRY(scratch.status);
#pragma omp parallel for num_threads(loop_threads())
    for (size_t n = 0; n < count; n++) {
        const wall_point wall = walls_nearest(walls, grid->axis[0][n % nx], grid->axis[1][n / nx]);
        distance[n] = fmax(wall.distance, -deepest);
        at_wall[n] = wall.velocity[component];
        slope[n] = distance[n] > nearest ? (values[n] - at_wall[n]) / distance[n] : NAN;
    }
    WH_TRY(fill_gaps(grid, NULL, slope));
    for (size_t n = 0; n < count; n++)
        if (distance[n] <= nearest || (distance[n] < span && isnan(values[n])))
            values[n] = at_wall[n] + distance[n] * slope[n];
    return WH_OK;
}
