#include "ptv/star.h"

#include <math.h>

/* The neighbours whose line crosses the face that their cells share: no other point is nearer to
 * its middle. Those that only touch at a corner come and go from frame to frame. */
static void find_star(const point_index *points, int centre, star *found)
{
    int near[MOST_RAYS + 1];
    double squares[MOST_RAYS + 1];
    const double *at = points->at[centre];
    const int count = nearest_points(points, at, MOST_RAYS + 1, near, squares);
    for (int n = 1; n < count; n++) {
        const double *end = points->at[near[n]],
                     middle[] = {(at[0] + end[0]) / 2, (at[1] + end[1]) / 2, (at[2] + end[2]) / 2};
        bool shares_face = true;
        for (int other = 1; other < n; other++)
            shares_face &= distance_squared(points->at[near[other]], middle) >= squares[n] / 4;
        for (int axis = 0; shares_face && axis < 3; axis++)
            found->rays[found->count][axis] = end[axis] - at[axis];
        found->count += shares_face;
    }
}

wh_status stars_of(const point_index *points, memory_arena *memory, star **stars)
{
    *stars = WH_TAKE(memory, star, (size_t)points->count);
    WH_TRY(memory->status);
#pragma omp parallel for num_threads(loop_threads())
    for (int n = 0; n < points->count; n++)
        find_star(points, n, &(*stars)[n]);
    return WH_OK;
}

double stars_differ(const star *a, const star *b)
{
    double misses[MOST_RAYS], length = 0;
    for (int n = 0; n < a->count; n++) {
        const double *end = a->rays[n];
        length += sqrt(distance_squared(end, (double[3]){0})) / a->count;
        misses[n] = INFINITY;
        for (int m = 0; m < b->count; m++)
            misses[n] = fmin(misses[n], distance_squared(end, b->rays[m]));
    }
    return length > 0 ? sqrt(select_rank(misses, (size_t)a->count, (size_t)a->count / 2)) / length
                      : INFINITY;
}
