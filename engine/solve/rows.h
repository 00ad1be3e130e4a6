/* The inside of a public sparse matrix: compressed rows, whose columns rise. */
#ifndef WHORL_SOLVE_ROWS_H
#define WHORL_SOLVE_ROWS_H

#include "core/array.h"
#include "whorl/solve.h"

struct wh_sparse {
    size_t height, width, count;
    int *start, *column; /* row i is start[i] up to start[i + 1] */
    double *value;
    memory_arena memory;
};

WH_OWNABLE(wh_sparse)
WH_OWNABLE(wh_factor)

/* An empty matrix with room for `capacity` entries. Fill its rows in order, each with rising
 * columns. */
wh_status rows_new(size_t height, size_t width, size_t capacity, wh_sparse **matrix);

static inline void rows_append(wh_sparse *matrix, size_t column, double value)
{
    matrix->column[matrix->count] = (int)column;
    matrix->value[matrix->count++] = value;
}

static inline void rows_end(wh_sparse *matrix, size_t row)
{
    matrix->start[row + 1] = (int)matrix->count;
}

void rows_times(const wh_sparse *matrix, const double *x, double *y);
/* How many vectors of `length` values an array holds: one in any shape, or its columns. */
wh_status rows_vectors(const wh_array *x, size_t length, size_t *count);

/* The sign that the whole diagonal has, else 0. `symmetric` allows for rounding. */
typedef struct {
    int sign;
    bool symmetric;
} rows_form;

wh_status rows_examine(const wh_sparse *matrix, rows_form *form);

/* Replaces one right-hand side by the solution for the matrix's positive form. */
wh_status factor_precondition(const wh_factor *factor, size_t size, double *values);

#endif
