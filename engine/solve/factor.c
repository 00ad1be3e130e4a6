/* Factors of public sparse matrices, which name what is wrong with one that has none. */
#include <math.h>

#include "solve/rows.h"
#include "solve/sparse.h"

/* A solution that cancels this much in the product keeps fewer than three digits. */
static const double SINGULAR_GROWTH = 1e13;

struct wh_factor {
    sparse_factor *factor;
    size_t size;
    double sign; /* the factor is that of sign times the matrix */
    wh_factor_method method;
    void *weight;
};

void wh_factor_free(wh_factor *factor)
{
    if (factor) {
        sparse_factor_free(factor->factor);
        wh_free(factor->weight);
    }
    wh_free(factor);
}

wh_factor_method wh_factor_used(const wh_factor *factor)
{
    return factor->method;
}

static wh_status singular(void)
{
    return WH_FAIL(WH_ERROR_NUMERIC,
                   "the matrix is singular: its equations do not fix every unknown, as with "
                   "Neumann walls all round");
}

static void absolute_times(const wh_sparse *matrix, const double *x, double *y)
{
    for (size_t row = 0; row < matrix->height; row++) {
        y[row] = 0;
        for (int k = matrix->start[row]; k < matrix->start[row + 1]; k++)
            y[row] += fabs(matrix->value[k] * x[matrix->column[k]]);
    }
}

/* Rounding leaves a singular matrix a tiny pivot. Inverse iteration finds it, whatever the scales
 * of the rows and the unknowns. */
static wh_status check_regular(const wh_sparse *matrix, const wh_factor *factor)
{
    WH_SCRATCH(scratch);
    const size_t n = matrix->height;
    double *x = WH_TAKE(&scratch, double, n), *size = WH_TAKE(&scratch, double, n);
    double *grown = WH_TAKE(&scratch, double, n);
    WH_TRY(scratch.status);
    wh_random random = wh_random_seeded(1, 0);
    for (size_t i = 0; i < n; i++)
        x[i] = 1;
    for (int pass = 0; pass < 2; pass++) {
        absolute_times(matrix, x, size);
        for (size_t i = 0; i < n; i++)
            x[i] = copysign(size[i], x[i]) * (0.5 + wh_random_uniform(&random));
        WH_TRY(sparse_solve(factor->factor, 1, x));
    }
    absolute_times(matrix, x, grown);
    for (size_t i = 0; i < n; i++)
        if (!(grown[i] <= SINGULAR_GROWTH * size[i]))
            return singular();
    return WH_OK;
}

static wh_status decompose(const wh_sparse *matrix, wh_factor_method method, double sign,
                           wh_factor *factor)
{
    WH_OWNED(sparse_entries) entries = NULL;
    WH_TRY(
        sparse_entries_new(matrix->height, matrix->count, method == WH_FACTOR_CHOLESKY, &entries));
    for (size_t row = 0; row < matrix->height; row++)
        for (int k = matrix->start[row]; k < matrix->start[row + 1]; k++)
            sparse_add(entries, row, (size_t)matrix->column[k], sign * matrix->value[k]);
    *factor = (wh_factor){.size = matrix->height, .sign = sign, .method = method};
    return sparse_factor_new(entries, NULL, &factor->factor);
}

wh_status wh_factor_new(const wh_sparse *matrix, wh_factor_method method, wh_factor **result)
{
    rows_form form;
    WH_TRY(rows_examine(matrix, &form));
    if (method == WH_FACTOR_CHOLESKY && !form.symmetric)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "the matrix is not symmetric, so it has no Cholesky factor");
    WH_OWNED(wh_factor) factor = wh_alloc(1, sizeof *factor);
    if (!factor)
        return WH_ERROR_MEMORY;
    wh_status status = WH_ERROR_NUMERIC;
    if (method != WH_FACTOR_LU && form.symmetric && form.sign)
        status = decompose(matrix, WH_FACTOR_CHOLESKY, form.sign, factor);
    if (status == WH_ERROR_NUMERIC)
        status = decompose(matrix, WH_FACTOR_LU, 1, factor);
    WH_TRY(status == WH_ERROR_NUMERIC ? singular() : status);
    WH_TRY(check_regular(matrix, factor));
    if (method == WH_FACTOR_CHOLESKY && factor->method != method)
        return WH_FAIL(WH_ERROR_NUMERIC,
                       "the matrix is indefinite, so it has no Cholesky factor; use LU");
    /* Untouched pages, which make the libraries' memory count for the collector and the limit. */
    factor->weight = alloc_unfilled(sparse_factor_entries(factor->factor), sizeof(double));
    if (!factor->weight)
        return WH_ERROR_MEMORY;
    *result = WH_RELEASE(factor);
    return WH_OK;
}

wh_status factor_precondition(const wh_factor *factor, size_t size, double *values)
{
    if (factor->size != size || factor->method != WH_FACTOR_CHOLESKY)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "the preconditioner must be a Cholesky factor of %zu rows", size);
    return sparse_solve(factor->factor, 1, values);
}

wh_status wh_factor_solve(const wh_factor *factor, const wh_array *b, wh_array **x)
{
    size_t count;
    WH_TRY(rows_vectors(b, factor->size, &count));
    WH_OWNED(wh_array) given = NULL;
    WH_TRY(array_finite(b, wide_type(b, b), "the right-hand side", &given));
    const size_t n = factor->size, width = count * type_size(given->type) / sizeof(double);
    WH_SCRATCH(scratch);
    double *sides = WH_TAKE(&scratch, double, n *width);
    WH_TRY(scratch.status);
    for (size_t i = 0; i < n; i++)
        for (size_t c = 0; c < width; c++)
            sides[c * n + i] = factor->sign * ((double *)given->values)[i * width + c];
    WH_TRY(sparse_solve(factor->factor, width, sides));
    WH_TRY(array_unfilled(given->type, b->shape, x));
    for (size_t i = 0; i < n; i++)
        for (size_t c = 0; c < width; c++)
            ((double *)(*x)->values)[i * width + c] = sides[c * n + i];
    return WH_OK;
}
