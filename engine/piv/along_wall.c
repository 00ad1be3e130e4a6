/* A window at a wall has lost particles, and the displacement that it must measure is small. So it
 * borrows from its neighbours along the wall, where the flow changes slowly. What is averaged is
 * (u - u_wall) / n in the wall's own directions, which a linear profile keeps constant. */
#include <math.h>

#include "piv/near_wall.h"

typedef struct {
    double distance, normal[2], velocity[2];
    double slope[2]; /* along the wall, and away from it */
    double weight;   /* 0 where nothing was measured */
} wall_node;

static wall_node wall_node_at(const wh_walls *walls, double x, double y, double u, double v,
                              double height)
{
    const wall_point wall = walls_nearest(walls, x, y);
    wall_node node = {.distance = wall.distance, .velocity = {wall.velocity[0], wall.velocity[1]}};
    if (wall.distance < 0.25)
        return (wall_node){.distance = INFINITY};
    const double nx = node.normal[0] = (x - wall.at[0]) / wall.distance,
                 ny = node.normal[1] = (y - wall.at[1]) / wall.distance;
    if (isnan(u))
        return node;
    node.slope[0] = ((u - wall.velocity[0]) * ny - (v - wall.velocity[1]) * nx) / wall.distance;
    node.slope[1] = ((u - wall.velocity[0]) * nx + (v - wall.velocity[1]) * ny) / wall.distance;
    node.weight = height / (1.001 - height); /* signal over noise, which 1 / variance follows */
    return node;
}

/* The mean slopes round node (i, j), at nearly its distance from the wall. False if there are none.
 */
static bool mean_slope(const wall_node *nodes, const window_grid *windows, double length, int i,
                       int j, double slope[2])
{
    const wall_node *own = &nodes[(ptrdiff_t)j * windows->x.count + i];
    const double thickness = fmin(windows->x.span, windows->y.span) / 8;
    const int across = (int)(2.5 * length / windows->x.step),
              down = (int)(2.5 * length / windows->y.step);
    double total = 0, sum[2] = {0, 0}, moment[2] = {0, 0}, depth = 0, depth_squares = 0;
    for (int y = WH_MAX(j - down, 0); y <= WH_MIN(j + down, windows->y.count - 1); y++)
        for (int x = WH_MAX(i - across, 0); x <= WH_MIN(i + across, windows->x.count - 1); x++) {
            const wall_node *other = &nodes[(ptrdiff_t)y * windows->x.count + x];
            const double apart =
                hypot((x - i) * windows->x.step, (y - j) * windows->y.step) / length;
            const double deeper = (other->distance - own->distance) / thickness;
            const bool same_wall =
                own->normal[0] * other->normal[0] + own->normal[1] * other->normal[1] > 0.7;
            if (other->weight == 0 || !same_wall || fabs(deeper) > 3)
                continue;
            const double weight = other->weight * exp(-0.5 * (apart * apart + deeper * deeper));
            total += weight;
            depth += weight * deeper;
            depth_squares += weight * deeper * deeper;
            for (int c = 0; c < 2; c++) {
                sum[c] += weight * other->slope[c];
                moment[c] += weight * deeper * other->slope[c];
            }
        }
    /* Neighbours lie mostly on the far side, so a trend with depth is fitted and taken off. */
    for (int c = 0; total > 0 && c < 2; c++) {
        const double trend = (moment[c] - sum[c] * depth / total) /
                             (depth_squares - depth * depth / total + 0.3 * total);
        slope[c] = (sum[c] - trend * depth) / total;
    }
    return total > 0;
}

wh_status average_along_walls(const piv_measurement *measured, double length, bool replace,
                              wh_field *field)
{
    const wh_piv_mask *mask = measured->masks[0];
    if (!mask || !mask->walls || length == 0)
        return WH_OK;
    const window_grid *windows = measured->windows;
    const wh_grid *grid = wh_field_grid(field);
    const size_t nx = grid->size[0], count = wh_grid_count(grid);
    double *u = wh_field_find(field, "u"), *v = wh_field_find(field, "v");
    const double *height = wh_field_find(field, "correlation"),
                 *masked = wh_field_find(field, "mask");
    WH_SCRATCH(scratch);
    wall_node *nodes = WH_TAKE(&scratch, wall_node, count);
    WH_TRY(scratch.status);
#pragma omp parallel num_threads(loop_threads())
    {
#pragma omp for
        for (size_t n = 0; n < count; n++)
            nodes[n] = wall_node_at(mask->walls, grid->axis[0][n % nx], grid->axis[1][n / nx], u[n],
                                    v[n], height[n]);
#pragma omp for schedule(dynamic, 64)
        for (size_t n = 0; n < count; n++) {
            const wall_node *node = &nodes[n];
            const double cut = (fabs(node->normal[0]) * windows->x.size +
                                fabs(node->normal[1]) * windows->y.size) /
                               2;
            double slope[2] = {0, 0};
            if (node->distance > cut || masked[n] != 0 || (isnan(u[n]) && !replace) ||
                !mean_slope(nodes, windows, length, (int)(n % nx), (int)(n / nx), slope))
                continue;
            u[n] = node->velocity[0] +
                   node->distance * (slope[1] * node->normal[0] + slope[0] * node->normal[1]);
            v[n] = node->velocity[1] +
                   node->distance * (slope[1] * node->normal[1] - slope[0] * node->normal[0]);
        }
    }
    return WH_OK;
}
