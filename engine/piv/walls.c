/* Walls as polylines: the distance to them, and the solid behind them. */
#include "piv/walls.h"

#include <math.h>
#include <string.h>

static wh_status new_walls(size_t count, wh_walls **result)
{
    WH_OWNED(wh_walls) walls = wh_alloc(1, sizeof *walls);
    if (!walls || !(walls->segments = wh_alloc(count, sizeof *walls->segments)))
        return WH_ERROR_MEMORY;
    *result = WH_RELEASE(walls);
    return WH_OK;
}

void wh_walls_free(wh_walls *walls)
{
    if (walls)
        wh_free(walls->segments);
    wh_free(walls);
}

wh_status walls_copy(const wh_walls *walls, wh_walls **copy)
{
    WH_TRY(new_walls(walls->count, copy));
    memcpy((*copy)->segments, walls->segments, walls->count * sizeof *walls->segments);
    (*copy)->count = walls->count;
    return WH_OK;
}

/* Gives segments that meet one normal at their corner, so that its whole wedge has one sign. */
static void join(wall_segment *before, wall_segment *after)
{
    if (before->at[1][0] != after->at[0][0] || before->at[1][1] != after->at[0][1])
        return;
    for (int c = 0; c < 2; c++)
        before->end_normal[1][c] = after->end_normal[0][c] = before->normal[c] + after->normal[c];
}

static void add_segment(wh_walls *walls, const double *const columns[5], size_t row)
{
    wall_segment segment = {.wall = (int)columns[4][row]};
    for (size_t end = 0; end < 2; end++)
        for (int c = 0; c < 2; c++) {
            segment.at[end][c] = columns[c][row + end];
            segment.velocity[end][c] = columns[2 + c][row + end];
        }
    const double dx = segment.at[1][0] - segment.at[0][0], dy = segment.at[1][1] - segment.at[0][1];
    segment.length = hypot(dx, dy);
    if (segment.length == 0)
        return;
    segment.end_normal[0][0] = segment.end_normal[1][0] = segment.normal[0] = dy / segment.length;
    segment.end_normal[0][1] = segment.end_normal[1][1] = segment.normal[1] = -dx / segment.length;
    if (walls->count > 0 && walls->segments[walls->count - 1].wall == segment.wall) {
        wall_segment *before = &walls->segments[walls->count - 1];
        segment.start = before->start + before->length;
        join(before, &segment);
    }
    walls->segments[walls->count++] = segment;
}

wh_status wh_walls_new(const wh_table *points, wh_walls **result)
{
    static const char *const names[] = {"x", "y", "u", "v", "wall"};
    const size_t rows = wh_table_rows(points);
    if (rows > WH_MAX_WALL_POINTS)
        return WH_FAIL(WH_ERROR_LIMIT, "walls and polygons have at most %d points, not %zu",
                       WH_MAX_WALL_POINTS, rows);
    const double *columns[5];
    for (int c = 0; c < 5; c++) {
        WH_TRY(wh_table_require(points, names[c], &columns[c]));
        for (size_t row = 0; row < rows; row++)
            if (!(fabs(columns[c][row]) < 1e9))
                return WH_FAIL(WH_ERROR_ARGUMENT, "a wall has %s = %g", names[c], columns[c][row]);
    }
    WH_OWNED(wh_walls) walls = NULL;
    WH_TRY(new_walls(rows, &walls));
    for (size_t row = 0, first = 0; row < rows; row++) {
        if (row + 1 < rows && columns[4][row + 1] == columns[4][row]) {
            add_segment(walls, columns, row);
            continue;
        }
        if (walls->count == first)
            return WH_FAIL(WH_ERROR_ARGUMENT, "wall %g needs two different points",
                           columns[4][row]);
        join(&walls->segments[walls->count - 1], &walls->segments[first]);
        first = walls->count;
    }
    if (walls->count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "there are no walls");
    *result = WH_RELEASE(walls);
    return WH_OK;
}

wall_point walls_nearest(const wh_walls *walls, double x, double y)
{
    const wall_segment *best = walls->segments;
    double least = INFINITY, share = 0;
    for (const wall_segment *s = walls->segments; s < walls->segments + walls->count; s++) {
        const double dx = x - s->at[0][0], dy = y - s->at[0][1];
        const double along = dy * s->normal[0] - dx * s->normal[1],
                     across = dx * s->normal[0] + dy * s->normal[1];
        const double within = WH_CLAMP(along, 0, s->length);
        const double square = across * across + (along - within) * (along - within);
        if (square < least) {
            least = square;
            best = s;
            share = within / s->length;
        }
    }
    wall_point point = {.arc = best->start + share * best->length, .segment = best};
    for (int c = 0; c < 2; c++) {
        point.at[c] = (1 - share) * best->at[0][c] + share * best->at[1][c];
        point.velocity[c] = (1 - share) * best->velocity[0][c] + share * best->velocity[1][c];
    }
    const double *normal = share == 0   ? best->end_normal[0]
                           : share == 1 ? best->end_normal[1]
                                        : best->normal;
    point.distance =
        copysign(sqrt(least), (x - point.at[0]) * normal[0] + (y - point.at[1]) * normal[1]);
    return point;
}

double wh_walls_distance(const wh_walls *walls, double x, double y)
{
    return walls_nearest(walls, x, y).distance;
}

/* A square that no wall enters, and whose corners agree, is all solid or all fluid. */
static void paint_square(const wh_walls *walls, wh_image *mask, size_t left, size_t top,
                         size_t side)
{
    const size_t width = wh_image_width(mask), height = wh_image_height(mask);
    if (left >= width || top >= height)
        return;
    const double reach = 0.5 * (double)(side - 1), x = (double)left + reach,
                 y = (double)top + reach;
    const double distance = wh_walls_distance(walls, x, y);
    const bool solid = distance < -1e-9;
    bool uniform = side == 1 || fabs(distance) > M_SQRT2 * reach;
    for (int corner = 0; uniform && side > 1 && corner < 4; corner++)
        uniform = solid == (wh_walls_distance(walls, x + (corner % 2 ? reach : -reach),
                                              y + (corner / 2 ? reach : -reach)) < 0);
    for (size_t part = 0; !uniform && part < 4; part++)
        paint_square(walls, mask, left + part % 2 * side / 2, top + part / 2 * side / 2, side / 2);
    for (size_t j = top; uniform && solid && j < WH_MIN(top + side, height); j++) {
        float *row = wh_image_pixels(mask) + j * width;
        for (size_t i = left; i < WH_MIN(left + side, width); i++)
            row[i] = 1;
    }
}

void wh_walls_paint(const wh_walls *walls, wh_image *mask)
{
    enum { TILE = 64 };
#pragma omp parallel for schedule(dynamic) num_threads(loop_threads())
    for (size_t top = 0; top < wh_image_height(mask); top += TILE)
        for (size_t left = 0; left < wh_image_width(mask); left += TILE)
            paint_square(walls, mask, left, top, TILE);
}
