/* Outlines of bodies against a grid. */
#include <math.h>

#include "mesh/triangles.h"

/* Where the side from corner k crosses the line on which the other coordinate is `level`. */
static bool crossing(const wh_outline *outline, size_t k, int axis, double level, double *at)
{
    const double *a = outline->points + 2 * k;
    const double *b = outline->points + 2 * ((k + 1) % outline->count);
    const int other = 1 - axis;
    if ((a[other] > level) == (b[other] > level))
        return false;
    *at = a[axis] + (level - a[other]) / (b[other] - a[other]) * (b[axis] - a[axis]);
    return true;
}

/* The first crossing beyond `after`, or infinity, and how many lie exactly there. */
static double next_crossing(const wh_outline *outline, int axis, double level, double after,
                            size_t *repeats)
{
    double first = INFINITY, at;
    *repeats = 0;
    for (size_t k = 0; k < outline->count; k++)
        if (crossing(outline, k, axis, level, &at) && at > after && at <= first) {
            *repeats = at == first ? *repeats + 1 : 1;
            first = at;
        }
    return first;
}

/* Covers the nodes from `enter` to `leave`, or the nearest if the span falls between two. */
static size_t cover_span(const double *nodes, size_t size, double enter, double leave, double *mask,
                         size_t stride)
{
    size_t covered = 0;
    for (size_t i = 0; i < size; i++)
        if (nodes[i] >= enter && nodes[i] <= leave) {
            mask[i * stride] = 1;
            covered++;
        } else if (i > 0 && nodes[i - 1] < enter && nodes[i] > leave) {
            mask[(enter - nodes[i - 1] < nodes[i] - leave ? i - 1 : i) * stride] = 1;
            covered++;
        }
    return covered;
}

static size_t cover_line(const wh_outline *outline, const wh_grid *grid, int axis, size_t line,
                         double *mask)
{
    const double level = grid->axis[1 - axis][line];
    const size_t stride = axis ? grid->size[0] : 1, first = axis ? line : line * grid->size[0];
    size_t covered = 0, repeats;
    double enter = NAN, at = next_crossing(outline, axis, level, -INFINITY, &repeats);
    while (isfinite(at)) {
        for (; repeats > 0; repeats--) {
            if (!isnan(enter))
                covered +=
                    cover_span(grid->axis[axis], grid->size[axis], enter, at, mask + first, stride);
            enter = isnan(enter) ? at : NAN;
        }
        at = next_crossing(outline, axis, level, at, &repeats);
    }
    return covered;
}

size_t wh_outline_cover(const wh_outline *outline, const wh_grid *grid, double *mask)
{
    size_t covered = 0;
    for (int axis = 0; axis < 2; axis++)
        for (size_t line = 0; line < grid->size[1 - axis]; line++)
            covered += cover_line(outline, grid, axis, line, mask);
    return covered;
}

double outline_nearest(const wh_outline *outline, const double *point, double nearest[2])
{
    double least = INFINITY;
    for (size_t k = 0; k < outline->count; k++) {
        const double *a = outline->points + 2 * k;
        const double *b = outline->points + 2 * ((k + 1) % outline->count);
        const double dx = b[0] - a[0], dy = b[1] - a[1];
        const double along =
            ((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy);
        const double share = fmin(fmax(along, 0), 1); /* a side of no length gives 0 */
        const double x = a[0] + share * dx, y = a[1] + share * dy;
        const double square = (x - point[0]) * (x - point[0]) + (y - point[1]) * (y - point[1]);
        if (square < least) {
            least = square;
            nearest[0] = x;
            nearest[1] = y;
        }
    }
    return sqrt(least);
}

void outline_distances(const wh_outline *outline, size_t count, const double *x, const double *y,
                       double *distances)
{
#pragma omp parallel for num_threads(loop_threads()) if (count > 4096)
    for (size_t n = 0; n < count; n++) {
        bool inside = false;
        double at, nearest[2];
        for (size_t k = 0; k < outline->count; k++)
            inside ^= crossing(outline, k, 0, y[n], &at) && at > x[n];
        const double distance = outline_nearest(outline, (double[]){x[n], y[n]}, nearest);
        distances[n] = inside ? -distance : distance;
    }
}
