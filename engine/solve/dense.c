/* Dense algebra on arrays of rows, by OpenBLAS and LAPACK. */
#include "solve/dense.h"

#include <cblas.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "whorl/solve.h"

enum { TILE = 576 };

typedef struct {
    double *at;
    int rows, columns;
} matrix;

static wh_status matrix_of(const wh_array *array, matrix *m)
{
    const wh_shape shape = wh_array_shape(array);
    if (shape.rank != 2 || !wh_array_doubles(array) || wh_array_count(array) == 0 ||
        WH_MAX(shape.size[0], shape.size[1]) > INT32_MAX / 2)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a matrix needs rows and columns of doubles, not %s",
                       shape_text(shape).text);
    *m = (matrix){wh_array_doubles(array), (int)shape.size[0], (int)shape.size[1]};
    return WH_OK;
}

static wh_status new_matrix(int rows, int columns, wh_array **array)
{
    return wh_array_new(WH_FLOAT64, (wh_shape){2, {(size_t)rows, (size_t)columns}}, array);
}

/* LAPACK overwrites its input, and may not return from one that is not finite. */
static wh_status working_copy(const wh_array *array, bool square, wh_array **copy, matrix *m)
{
    WH_TRY(matrix_of(array, m));
    if (square && m->rows != m->columns)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the matrix must be square, not %d x %d", m->rows,
                       m->columns);
    for (size_t n = 0, count = wh_array_count(array); n < count; n++)
        if (!isfinite(m->at[n]))
            return WH_FAIL(WH_ERROR_NUMERIC, "the matrix holds %g", m->at[n]);
    WH_TRY(wh_array_copy(array, WH_FLOAT64, copy));
    m->at = wh_array_doubles(*copy);
    return WH_OK;
}

static wh_status lapack_status(lapack_int info, const char *task)
{
    if (info == LAPACK_WORK_MEMORY_ERROR || info == LAPACK_TRANSPOSE_MEMORY_ERROR)
        return WH_FAIL(WH_ERROR_MEMORY, "out of memory for %s", task);
    return info == 0 ? WH_OK : WH_FAIL(WH_ERROR_NUMERIC, "%s failed (LAPACK %d)", task, (int)info);
}

wh_status wh_matrix_accumulate(const wh_array *left, bool turn_left, const wh_array *right,
                               bool turn_right, wh_array *total)
{
    matrix a, b, c;
    WH_TRY(matrix_of(left, &a));
    WH_TRY(matrix_of(right, &b));
    WH_TRY(matrix_of(total, &c));
    const int inner = turn_left ? a.rows : a.columns;
    if (c.rows != (turn_left ? a.columns : a.rows) ||
        c.columns != (turn_right ? b.rows : b.columns) ||
        inner != (turn_right ? b.columns : b.rows))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "matrices of %d x %d and %d x %d do not multiply to %d x %d", a.rows,
                       a.columns, b.rows, b.columns, c.rows, c.columns);
    const bool symmetric = left == right && turn_left != turn_right;
    const CBLAS_TRANSPOSE how_a = turn_left ? CblasTrans : CblasNoTrans,
                          how_b = turn_right ? CblasTrans : CblasNoTrans;
    const ptrdiff_t step_a = turn_left ? 1 : a.columns, step_b = turn_right ? b.columns : 1,
                    stride = c.columns;
    WH_SERIAL_BLAS;
#pragma omp parallel for collapse(2) schedule(dynamic) num_threads(loop_threads())
    for (int i = 0; i < c.rows; i += TILE)
        for (int j = 0; j < c.columns; j += TILE) {
            const int rows = WH_MIN(TILE, c.rows - i), columns = WH_MIN(TILE, c.columns - j);
            if (symmetric && i == j)
                cblas_dsyrk(CblasRowMajor, CblasLower, how_a, rows, inner, 1, a.at + i * step_a,
                            a.columns, 1, c.at + i * stride + j, c.columns);
            else if (!symmetric || i > j)
                cblas_dgemm(CblasRowMajor, how_a, how_b, rows, columns, inner, 1, a.at + i * step_a,
                            a.columns, b.at + j * step_b, b.columns, 1, c.at + i * stride + j,
                            c.columns);
        }
    for (ptrdiff_t i = 0; symmetric && i < c.rows; i++)
        for (ptrdiff_t j = 0; j < i; j++)
            c.at[j * stride + i] = c.at[i * stride + j];
    return wh_interrupt_check();
}

wh_status wh_matrix_largest_eigenpairs(const wh_array *symmetric, size_t count, wh_array **values,
                                       wh_array **vectors)
{
    matrix a;
    WH_OWNED(wh_array) copy = NULL;
    WH_TRY(working_copy(symmetric, true, &copy, &a));
    if (count < 1 || count > (size_t)a.rows)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a matrix of %d rows has no %zu eigenvalues", a.rows,
                       count);
    const size_t n = (size_t)a.rows;
    WH_SCRATCH(scratch);
    double *rising = WH_TAKE(&scratch, double, n), *columns = WH_TAKE(&scratch, double, n *count);
    lapack_int *support = WH_TAKE(&scratch, lapack_int, 2 * n), found = 0;
    WH_TRY(scratch.status);
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(LAPACKE_dsyevr(LAPACK_COL_MAJOR, 'V', 'I', 'U', a.rows, a.at, a.rows, 0, 0,
                                        a.rows - (int)count + 1, a.rows, 0, &found, rising, columns,
                                        a.rows, support),
                         "the eigenvalue search"));
    WH_OWNED(wh_array) falling = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {count}}, &falling));
    WH_TRY(new_matrix((int)count, a.rows, vectors));
    for (size_t k = 0; k < count; k++) {
        wh_array_set(falling, k, rising[count - 1 - k]);
        memcpy(wh_array_doubles(*vectors) + k * n, columns + (count - 1 - k) * n,
               n * sizeof *columns);
    }
    *values = WH_RELEASE(falling);
    return WH_OK;
}

wh_status wh_matrix_eigenpairs(const wh_array *square, wh_array **values, wh_array **vectors)
{
    matrix a;
    WH_OWNED(wh_array) copy = NULL;
    WH_OWNED(wh_array) parts = NULL;
    WH_OWNED(wh_array) rows = NULL;
    WH_TRY(working_copy(square, true, &copy, &a));
    WH_TRY(new_matrix(2, a.rows, &parts));
    WH_TRY(new_matrix(a.rows, a.rows, &rows));
    double *real = wh_array_doubles(parts);
    WH_SERIAL_BLAS;
    /* LAPACK sees the transpose, so its right eigenvectors are the left ones here. */
    WH_TRY(lapack_status(LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'V', a.rows, a.at, a.rows, real,
                                       real + a.rows, NULL, 1, wh_array_doubles(rows), a.rows),
                         "the eigenvalue search"));
    *values = WH_RELEASE(parts);
    *vectors = WH_RELEASE(rows);
    return WH_OK;
}

wh_status wh_matrix_orthonormalise(const wh_array *rows, wh_array **result)
{
    matrix a;
    WH_OWNED(wh_array) copy = NULL;
    WH_TRY(working_copy(rows, false, &copy, &a));
    if (a.rows > a.columns)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%d rows of %d values cannot be orthogonal", a.rows,
                       a.columns);
    WH_SCRATCH(scratch);
    double *reflectors = WH_TAKE(&scratch, double, (size_t)a.rows),
           *signs = WH_TAKE(&scratch, double, (size_t)a.rows);
    WH_TRY(scratch.status);
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(
        LAPACKE_dgeqrf(LAPACK_COL_MAJOR, a.columns, a.rows, a.at, a.columns, reflectors), "QR"));
    for (ptrdiff_t k = 0; k < a.rows; k++)
        signs[k] = copysign(1, a.at[k * a.columns + k]);
    WH_TRY(lapack_status(
        LAPACKE_dorgqr(LAPACK_COL_MAJOR, a.columns, a.rows, a.rows, a.at, a.columns, reflectors),
        "QR"));
    for (ptrdiff_t k = 0; k < a.rows; k++)
        cblas_dscal(a.columns, signs[k], a.at + k * a.columns, 1);
    *result = WH_RELEASE(copy);
    return WH_OK;
}

wh_status wh_matrix_least_squares(const wh_array *basis, const wh_array *targets, wh_array **result)
{
    matrix a, b;
    WH_OWNED(wh_array) copy_a = NULL;
    WH_OWNED(wh_array) copy_b = NULL;
    WH_TRY(working_copy(basis, false, &copy_a, &a));
    WH_TRY(working_copy(targets, false, &copy_b, &b));
    if (a.columns != b.columns || a.rows > a.columns)
        return WH_FAIL(WH_ERROR_ARGUMENT, "rows of %d values cannot be fitted by %d rows of %d",
                       b.columns, a.rows, a.columns);
    WH_SCRATCH(scratch);
    double *singular = WH_TAKE(&scratch, double, (size_t)a.rows);
    WH_TRY(scratch.status);
    lapack_int rank = 0;
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(LAPACKE_dgelsd(LAPACK_COL_MAJOR, a.columns, a.rows, b.rows, a.at,
                                        a.columns, b.at, b.columns, singular, 1e-12, &rank),
                         "least squares"));
    return wh_array_slice(copy_b, (wh_range[]){{0, (size_t)b.rows, 1}, {0, (size_t)a.rows, 1}},
                          result);
}
