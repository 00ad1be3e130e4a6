/* Substitution with CHOLMOD's supernodal factor, for a few right-hand sides. */
#ifndef WHORL_SOLVE_SUPERNODES_H
#define WHORL_SOLVE_SUPERNODES_H

#include "core/simd.h"

/* A supernode is a dense block, stored by columns, whose first rows are its own columns. */
typedef struct {
    size_t size, count;
    const int *first_column, *first_row, *first_value; /* count + 1 of each */
    const int *rows;
    const double *values;
    const float *rounded; /* in place of `values`, for supernodes_solve_pair */
} supernodes;

/* Solves L L' x = b in place for `count` vectors. `work` is as long as one. */
WH_KERNEL_DECLARE(void, supernodes_solve,
                  (const supernodes *factor, size_t count, double *x, double *work));
/* The same with the rounded factor, for two vectors whose values alternate. `work` is as long as
 * both. */
WH_KERNEL_DECLARE(void, supernodes_solve_pair, (const supernodes *factor, double *x, double *work));

#endif
