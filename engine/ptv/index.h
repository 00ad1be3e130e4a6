/* Finding the points near a place, in a time that does not grow with their number. */
#ifndef WHORL_PTV_INDEX_H
#define WHORL_PTV_INDEX_H

#include "field/support.h"

typedef struct {
    int count;
    double (*at)[3];
    double low[3], cell;
    int cells[3];
    int *first,
        *members; /* the points of cell c are members[first[c]] to members[first[c + 1] - 1] */
} point_index;

/* Of a table's x, y and perhaps z, with about one point in a cell. */
wh_status point_index_init(point_index *index, const wh_table *points, memory_arena *arena);
/* The same, for one whose `count` and `at` are set. */
wh_status point_index_sort(point_index *index, memory_arena *arena);

/* A walk through the points whose cells touch a box. */
typedef struct {
    const point_index *index;
    int low[3], high[3], row, layer, next, end;
} point_search;

point_search points_in_box(const point_index *index, const double *low, const double *high);
point_search points_near(const point_index *index, const double *centre, double reach);
/* -1 after the last. */
int point_search_next(point_search *search);
/* -1 if none is within `reach`. Else `reach` becomes its distance. `taken` may be NULL. */
int nearest_point(const point_index *index, const double *centre, const bool *taken, double *reach);
/* Up to `wanted`, the nearest first, with their squared distances. Gives their number. */
int nearest_points(const point_index *index, const double *centre, int wanted, int *found,
                   double *squares);

static inline double distance_squared(const double *a, const double *b)
{
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) +
           (a[2] - b[2]) * (a[2] - b[2]);
}

#endif
