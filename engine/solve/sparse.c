#include "solve/sparse.h"

#include <limits.h>
#include <omp.h>
#include <string.h>
#if __has_include(<suitesparse/cholmod.h>)
#include <suitesparse/cholmod.h>
#include <suitesparse/umfpack.h>
#else
#include <cholmod.h>
#include <umfpack.h>
#endif

#include "solve/dense.h"
#include "solve/supernodes.h"

/* From this many right-hand sides on, BLAS repays the cost of its calls on small supernodes. */
enum { BLAS_COUNT = 8 };

struct sparse_entries {
    cholmod_common common;
    cholmod_triplet *triplet;
    bool overflowed;
};

struct sparse_factor {
    cholmod_common common;
    size_t size;
    cholmod_factor *cholesky;
    cholmod_sparse *matrix; /* UMFPACK refines its solutions with it */
    void *lu;
    float *rounded;
};

static void start_quietly(cholmod_common *common)
{
    cholmod_start(common);
    common->print = 0;
}

static wh_status too_large(size_t size)
{
    return WH_FAIL(WH_ERROR_MEMORY, "a sparse system of %zu unknowns does not fit in memory", size);
}

wh_status sparse_entries_new(size_t size, size_t capacity, bool symmetric, sparse_entries **result)
{
    if (size >= INT_MAX || capacity >= INT_MAX)
        return WH_FAIL(WH_ERROR_LIMIT, "a sparse matrix has at most %d entries", INT_MAX - 1);
    WH_OWNED(sparse_entries) entries = wh_alloc(1, sizeof *entries);
    if (!entries)
        return WH_ERROR_MEMORY;
    start_quietly(&entries->common);
    entries->triplet = cholmod_allocate_triplet(size, size, capacity, symmetric ? -1 : 0,
                                                CHOLMOD_REAL, &entries->common);
    if (!entries->triplet)
        return too_large(size);
    *result = WH_RELEASE(entries);
    return WH_OK;
}

void sparse_entries_free(sparse_entries *entries)
{
    if (!entries)
        return;
    cholmod_free_triplet(&entries->triplet, &entries->common);
    cholmod_finish(&entries->common);
    wh_free(entries);
}

void sparse_add(sparse_entries *entries, size_t row, size_t column, double value)
{
    cholmod_triplet *triplet = entries->triplet;
    if (triplet->stype != 0 && column > row)
        return;
    if (triplet->nnz == triplet->nzmax) {
        entries->overflowed = true;
        return;
    }
    ((int *)triplet->i)[triplet->nnz] = (int)row;
    ((int *)triplet->j)[triplet->nnz] = (int)column;
    ((double *)triplet->x)[triplet->nnz++] = value;
}

static wh_status factor_cholesky(sparse_factor *factor, const int *order)
{
    cholmod_common *common = &factor->common;
    common->supernodal = CHOLMOD_SUPERNODAL;
    common->nmethods = 1;
    common->method[0].ordering = order ? CHOLMOD_GIVEN : CHOLMOD_AMD;
    /* Solves are bound by memory, so supernodes are merged only where that stores few zeros. */
    common->zrelax[0] = 0.2;
    common->zrelax[1] = common->zrelax[2] = 0.03;
    factor->cholesky = cholmod_analyze_p(factor->matrix, (int *)order, NULL, 0, common);
    if (!factor->cholesky)
        return too_large(factor->size);
    const int levels = omp_get_max_active_levels();
    omp_set_max_active_levels(0); /* else CHOLMOD starts four threads for each supernode */
    cholmod_factorize(factor->matrix, factor->cholesky, common);
    omp_set_max_active_levels(levels);
    cholmod_free_sparse(&factor->matrix, common);
    if (common->status == CHOLMOD_NOT_POSDEF)
        return WH_FAIL(WH_ERROR_NUMERIC, "a sparse matrix is not positive definite");
    if (common->status < CHOLMOD_OK)
        return too_large(factor->size);
    cholmod_free_work(common);
    return WH_OK;
}

static wh_status factor_lu(sparse_factor *factor)
{
    const cholmod_sparse *a = factor->matrix;
    const int size = (int)factor->size;
    void *symbolic = NULL;
    int status = umfpack_di_symbolic(size, size, a->p, a->i, a->x, &symbolic, NULL, NULL);
    if (status == UMFPACK_OK)
        status = umfpack_di_numeric(a->p, a->i, a->x, symbolic, &factor->lu, NULL, NULL);
    umfpack_di_free_symbolic(&symbolic);
    if (status == UMFPACK_ERROR_out_of_memory)
        return too_large(factor->size);
    return status == UMFPACK_OK ? WH_OK : WH_FAIL(WH_ERROR_NUMERIC, "a sparse matrix is singular");
}

wh_status sparse_factor_new(sparse_entries *entries, const int *order, sparse_factor **result)
{
    if (!entries->triplet || entries->overflowed)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a sparse matrix was overfilled, or is factored already");
    WH_OWNED(sparse_factor) factor = wh_alloc(1, sizeof *factor);
    if (!factor)
        return WH_ERROR_MEMORY;
    start_quietly(&factor->common);
    factor->size = entries->triplet->nrow;
    factor->matrix = cholmod_triplet_to_sparse(entries->triplet, 0, &factor->common);
    cholmod_free_triplet(&entries->triplet, &entries->common);
    if (!factor->matrix)
        return too_large(factor->size);
    WH_SERIAL_BLAS;
    if (factor->size > 0)
        WH_TRY(factor->matrix->stype ? factor_cholesky(factor, order) : factor_lu(factor));
    *result = WH_RELEASE(factor);
    return WH_OK;
}

void sparse_factor_free(sparse_factor *factor)
{
    if (!factor)
        return;
    cholmod_free_factor(&factor->cholesky, &factor->common);
    cholmod_free_sparse(&factor->matrix, &factor->common);
    umfpack_di_free_numeric(&factor->lu);
    wh_free(factor->rounded);
    cholmod_finish(&factor->common);
    wh_free(factor);
}

size_t sparse_factor_entries(const sparse_factor *factor)
{
    int lower = 0, upper = 0, unused;
    if (factor->lu)
        umfpack_di_get_lunz(&lower, &upper, &unused, &unused, &unused, factor->lu);
    return factor->cholesky ? factor->cholesky->xsize : (size_t)lower + (size_t)upper;
}

static wh_status solve_lu(const sparse_factor *factor, size_t count, double *values)
{
    WH_SCRATCH(scratch);
    double *given = WH_TAKE(&scratch, double, factor->size);
    WH_TRY(scratch.status);
    const cholmod_sparse *a = factor->matrix;
    for (size_t c = 0; c < count; c++, values += factor->size) {
        memcpy(given, values, factor->size * sizeof *given);
        if (umfpack_di_solve(UMFPACK_A, a->p, a->i, a->x, values, given, factor->lu, NULL, NULL))
            return too_large(factor->size);
    }
    return WH_OK;
}

static wh_status solve_many(const sparse_factor *factor, size_t count, double *values)
{
    const size_t size = factor->size;
    WH_SERIAL_BLAS;
    cholmod_common common;
    start_quietly(&common);
    cholmod_dense given = {size, count, size * count, size, values, NULL, CHOLMOD_REAL, 0};
    cholmod_dense *solved = cholmod_solve(CHOLMOD_A, factor->cholesky, &given, &common);
    const wh_status status = solved ? WH_OK : too_large(size);
    if (solved)
        memcpy(values, solved->x, size * count * sizeof *values);
    cholmod_free_dense(&solved, &common);
    cholmod_finish(&common);
    return status;
}

static wh_status solve_few(const sparse_factor *factor, size_t count, double *values)
{
    const cholmod_factor *l = factor->cholesky;
    const supernodes nodes = {l->n, l->nsuper, l->super, l->pi, l->px, l->s, l->x, NULL};
    const int *order = l->Perm;
    const size_t size = factor->size;
    WH_SCRATCH(scratch);
    double *permuted = WH_TAKE(&scratch, double, size *count);
    double *work = WH_TAKE(&scratch, double, size);
    WH_TRY(scratch.status);
    for (size_t c = 0; c < count; c++)
        for (size_t n = 0; n < size; n++)
            permuted[c * size + n] = values[c * size + (size_t)order[n]];
    WH_DISPATCH(supernodes_solve)(&nodes, count, permuted, work);
    for (size_t c = 0; c < count; c++)
        for (size_t n = 0; n < size; n++)
            values[c * size + (size_t)order[n]] = permuted[c * size + n];
    return WH_OK;
}

wh_status sparse_factor_round(sparse_factor *factor)
{
    const cholmod_factor *l = factor->cholesky;
    if (!l || factor->rounded)
        return WH_OK;
    factor->rounded = wh_alloc(l->xsize, sizeof *factor->rounded);
    if (!factor->rounded)
        return WH_ERROR_MEMORY;
    for (size_t n = 0; n < l->xsize; n++)
        factor->rounded[n] = (float)((const double *)l->x)[n];
    return WH_OK;
}

static wh_status solve_pair(const sparse_factor *factor, double *values)
{
    const cholmod_factor *l = factor->cholesky;
    const supernodes nodes = {l->n, l->nsuper, l->super, l->pi, l->px, l->s, l->x, factor->rounded};
    const int *order = l->Perm;
    const size_t size = factor->size;
    size_t tallest = 0;
    for (size_t s = 0; s < nodes.count; s++)
        tallest = WH_MAX(tallest, (size_t)(nodes.first_row[s + 1] - nodes.first_row[s]));
    WH_SCRATCH(scratch);
    double *permuted = WH_TAKE(&scratch, double, 2 * size),
           *work = WH_TAKE(&scratch, double, 2 * tallest);
    WH_TRY(scratch.status);
    for (size_t n = 0; n < 2 * size; n++)
        permuted[n] = values[n % 2 * size + (size_t)order[n / 2]];
    WH_DISPATCH(supernodes_solve_pair)(&nodes, permuted, work);
    for (size_t n = 0; n < 2 * size; n++)
        values[n % 2 * size + (size_t)order[n / 2]] = permuted[n];
    return WH_OK;
}

wh_status sparse_solve(const sparse_factor *factor, size_t count, double *values)
{
    if (factor->size == 0)
        return WH_OK;
    if (factor->lu)
        return solve_lu(factor, count, values);
    if (count == 2 && factor->rounded)
        return solve_pair(factor, values);
    return (count < BLAS_COUNT ? solve_few : solve_many)(factor, count, values);
}
