/* Sparse direct solvers: CHOLMOD for symmetric positive definite matrices, UMFPACK for the rest.
 * A matrix is collected entry by entry, factored once, and then solves any number of times. */
#ifndef WHORL_SOLVE_SPARSE_H
#define WHORL_SOLVE_SPARSE_H

#include "core/support.h"

typedef struct sparse_entries sparse_entries;
typedef struct sparse_factor sparse_factor;

/* A square matrix of `size` rows, with room for `capacity` calls of sparse_add. Of a symmetric
 * one, entries above the diagonal are dropped and need no room. */
wh_status sparse_entries_new(size_t size, size_t capacity, bool symmetric,
                             sparse_entries **entries);
void sparse_entries_free(sparse_entries *entries);
/* Entries at one place add up. One past the capacity makes the factorisation fail. */
void sparse_add(sparse_entries *entries, size_t row, size_t column, double value);

/* Empties `entries`, so that their memory is free for the factor. For a symmetric matrix `order`
 * may list the unknowns in their order of elimination; NULL asks for minimum degree. */
wh_status sparse_factor_new(sparse_entries *entries, const int *order, sparse_factor **factor);
void sparse_factor_free(sparse_factor *factor);
size_t sparse_factor_entries(const sparse_factor *factor);
/* Adds a copy of a Cholesky factor in single precision, which solves for two right-hand sides then
 * use. They read half as much, and solve exactly with a matrix that differs by that rounding. */
wh_status sparse_factor_round(sparse_factor *factor);
/* Replaces `count` right-hand sides, which lie one after another, by the solutions. Thread-safe. */
wh_status sparse_solve(const sparse_factor *factor, size_t count, double *values);

WH_OWNABLE(sparse_entries)
WH_OWNABLE(sparse_factor)

#endif
