#include "ptv/index.h"

#include <math.h>

static int cell_along(const point_index *index, int axis, double position)
{
    const double place = (position - index->low[axis]) / index->cell;
    return place > 0 ? (int)WH_MIN(place, index->cells[axis] - 1) : 0;
}

static int cell_of(const point_index *index, const double *at)
{
    return (cell_along(index, 2, at[2]) * index->cells[1] + cell_along(index, 1, at[1])) *
               index->cells[0] +
           cell_along(index, 0, at[0]);
}

wh_status point_index_init(point_index *index, const wh_table *points, memory_arena *arena)
{
    const size_t count = wh_table_rows(points);
    if (count > 50000000)
        return WH_FAIL(WH_ERROR_LIMIT, "a frame has at most 50 million points");
    *index = (point_index){.count = (int)count, .at = arena_take(arena, count, sizeof *index->at)};
    WH_TRY(arena->status);
    for (int axis = 0; axis < 3; axis++) {
        const char name[] = {"xyz"[axis], '\0'};
        const double *values = wh_table_find(points, name);
        if (axis < 2)
            WH_TRY(wh_table_require(points, name, &values));
        for (int n = 0; values && n < index->count; n++)
            index->at[n][axis] = values[n];
    }
    return point_index_sort(index, arena);
}

static wh_status measure_extent(point_index *index, double *extent)
{
    for (int axis = 0; axis < 3; axis++) {
        double low = INFINITY, high = -INFINITY;
        for (int n = 0; n < index->count; n++) {
            const double value = index->at[n][axis];
            if (!(fabs(value) < 1e100))
                return WH_FAIL(WH_ERROR_ARGUMENT, "point %d has %c = %g", n + 1, "xyz"[axis],
                               value);
            low = WH_MIN(low, value);
            high = WH_MAX(high, value);
        }
        index->low[axis] = high >= low ? low : 0;
        extent[axis] = high >= low ? high - low : 0;
    }
    return WH_OK;
}

wh_status point_index_sort(point_index *index, memory_arena *arena)
{
    const size_t count = (size_t)index->count;
    double extent[3];
    WH_TRY(measure_extent(index, extent));
    index->cell = fmax(fmax(extent[0], extent[1]), fmax(extent[2], 1e-100));
    size_t cells = 1;
    for (int shrink = 0; shrink < 100 && (shrink == 0 || cells < count); shrink++) {
        index->cell *= 0.8;
        cells = 1;
        for (int axis = 0; axis < 3; axis++)
            cells *= (size_t)(index->cells[axis] = (int)(extent[axis] / index->cell) + 1);
    }
    index->first = WH_TAKE(arena, int, cells + 2);
    index->members = WH_TAKE(arena, int, count);
    WH_TRY(arena->status);
    for (int n = 0; n < index->count; n++)
        index->first[cell_of(index, index->at[n]) + 2]++;
    for (size_t cell = 2; cell < cells + 2; cell++)
        index->first[cell] += index->first[cell - 1];
    for (int n = 0; n < index->count; n++)
        index->members[index->first[cell_of(index, index->at[n]) + 1]++] = n;
    return WH_OK;
}

point_search points_in_box(const point_index *index, const double *low, const double *high)
{
    point_search search = {.index = index};
    for (int axis = 0; axis < 3; axis++) {
        search.low[axis] = cell_along(index, axis, low[axis]);
        search.high[axis] = cell_along(index, axis, high[axis]);
    }
    search.row = search.low[1];
    search.layer = search.low[2];
    return search;
}

point_search points_near(const point_index *index, const double *centre, double reach)
{
    return points_in_box(index, (double[]){centre[0] - reach, centre[1] - reach, centre[2] - reach},
                         (double[]){centre[0] + reach, centre[1] + reach, centre[2] + reach});
}

int point_search_next(point_search *search)
{
    const point_index *index = search->index;
    while (search->next >= search->end) {
        if (search->layer > search->high[2])
            return -1;
        const int *row =
            index->first + (search->layer * index->cells[1] + search->row) * index->cells[0];
        search->next = row[search->low[0]];
        search->end = row[search->high[0] + 1];
        if (++search->row > search->high[1]) {
            search->row = search->low[1];
            search->layer++;
        }
    }
    return index->members[search->next++];
}

int nearest_point(const point_index *index, const double *centre, const bool *taken, double *reach)
{
    point_search search = points_near(index, centre, *reach);
    double least = *reach * *reach;
    int nearest = -1;
    for (int n; (n = point_search_next(&search)) >= 0;)
        if (distance_squared(index->at[n], centre) <= least && !(taken && taken[n])) {
            least = distance_squared(index->at[n], centre);
            nearest = n;
        }
    *reach = sqrt(least);
    return nearest;
}

int nearest_points(const point_index *index, const double *centre, int wanted, int *found,
                   double *squares)
{
    wanted = WH_MIN(wanted, index->count);
    int count = 0;
    double reach = 0.8 * cbrt(wanted) * index->cell;
    while (count < wanted && reach < INFINITY) {
        point_search search = points_near(index, centre, reach);
        count = 0;
        for (int n; (n = point_search_next(&search)) >= 0;) {
            const double square = distance_squared(index->at[n], centre);
            if (!(square <= (count < wanted ? reach * reach : squares[wanted - 1])))
                continue;
            int place = count < wanted ? count++ : wanted - 1;
            for (; place > 0 && squares[place - 1] > square; place--)
                squares[place] = squares[place - 1], found[place] = found[place - 1];
            squares[place] = square, found[place] = n;
        }
        reach = 1.5 * reach + 1e-30;
    }
    return count;
}
