/* Products and decompositions of real and complex matrices. LAPACK works on columns, so it gets
 * transposed copies. */
#include <cblas.h>
#include <complex.h>
#include <float.h>
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "core/array.h"
#include "solve/dense.h"
#include "whorl/solve.h"

/* Calls the real or the complex routine. AT gives an array's values to either. */
#define LAPACK(type, real, pairs, ...)                                     \
    ((type) == WH_COMPLEX ? LAPACKE_##pairs(LAPACK_COL_MAJOR, __VA_ARGS__) \
                          : LAPACKE_##real(LAPACK_COL_MAJOR, __VA_ARGS__))
#define AT(array) ((void *)(array)->values)

static wh_status lapack_status(lapack_int info)
{
    if (info == LAPACK_WORK_MEMORY_ERROR)
        return WH_FAIL(WH_ERROR_MEMORY, "out of memory for a matrix's decomposition");
    return info == 0 ? WH_OK
                     : WH_FAIL(WH_ERROR_NUMERIC, "the matrix's decomposition did not converge");
}

static wh_status sides_of(const wh_array *a, bool square, int *rows, int *columns)
{
    if (a->shape.rank != 2 || a->count == 0 || a->count > INT32_MAX ||
        (square && a->shape.size[0] != a->shape.size[1]))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the matrix must %s, not %s",
                       square ? "be square" : "have rows and columns", shape_text(a->shape).text);
    *rows = (int)a->shape.size[0], *columns = (int)a->shape.size[1];
    return WH_OK;
}

static wh_status by_columns(const wh_array *a, wh_type type, const char *what, wh_array **columns)
{
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_finite(a, type, what, &packed));
    return wh_array_transpose(packed, NULL, columns);
}

static wh_status new_matrix(wh_type type, int rows, int columns, wh_array **array)
{
    return wh_array_new(type, (wh_shape){2, {(size_t)rows, (size_t)columns}}, array);
}

static wh_status new_vector(wh_type type, int count, wh_array **array)
{
    return wh_array_new(type, (wh_shape){1, {(size_t)count}}, array);
}

static wh_status as_matrix(const wh_array *a, wh_type type, size_t rows, size_t columns,
                           wh_array **matrix)
{
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(a, type, &packed));
    return wh_array_view(packed, 0, (wh_shape){2, {rows, columns}}, matrix);
}

wh_status wh_matrix_product(const wh_array *a, const wh_array *b, wh_array **product)
{
    const int left = a->shape.rank, right = b->shape.rank;
    if (left < 1 || left > 2 || right < 1 || right > 2 ||
        a->shape.size[left - 1] != b->shape.size[0] || WH_MIN(a->count, b->count) == 0 ||
        WH_MAX(a->count, b->count) > INT32_MAX)
        return WH_FAIL(WH_ERROR_ARGUMENT, "matrices of %s and %s do not multiply",
                       shape_text(a->shape).text, shape_text(b->shape).text);
    const size_t k = b->shape.size[0], m = a->count / k, n = b->count / k;
    const wh_type type = wide_type(a, b);
    WH_OWNED(wh_array) x = NULL;
    WH_OWNED(wh_array) y = NULL;
    WH_OWNED(wh_array) z = NULL;
    WH_TRY(as_matrix(a, type, m, k, &x));
    WH_TRY(as_matrix(b, type, k, n, &y));
    WH_TRY(new_matrix(type, (int)m, (int)n, &z));
    WH_SERIAL_BLAS;
    if (type == WH_COMPLEX)
        cblas_zgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, (int)m, (int)n, (int)k,
                    (double[]){1, 0}, AT(x), (int)k, AT(y), (int)n, (double[]){0, 0}, AT(z),
                    (int)n);
    else if (n == 1)
        cblas_dgemv(CblasRowMajor, CblasNoTrans, (int)m, (int)k, 1, AT(x), (int)k, AT(y), 1, 0,
                    AT(z), 1);
    else
        WH_TRY(wh_matrix_accumulate(x, false, y, false, z));
    return wh_array_view(z, 0, (wh_shape){left + right - 2, {left == 2 ? m : n, n}}, product);
}

static wh_status check_sides(const wh_array *b, int rows)
{
    if (b->shape.rank < 1 || b->shape.rank > 2 || b->shape.size[0] != (size_t)rows ||
        b->count == 0 || b->count > INT32_MAX)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the right-hand side must have %d rows, not be %s", rows,
                       shape_text(b->shape).text);
    return WH_OK;
}

/* Divides each row of a matrix, and of its right-hand sides, by its largest part; both lie by
 * columns. */
static void balance_rows(wh_array *a, wh_array *b, size_t n, double *largest)
{
    const size_t parts = type_size(a->type) / sizeof(double);
    for (size_t column = 0; column < n; column++)
        for (size_t i = 0; i < n * parts; i++)
            largest[i] = WH_MAX(largest[i], fabs(((double *)a->values)[column * n * parts + i]));
    for (size_t i = 0; i < n * parts; i += parts)
        largest[i] = largest[i + parts - 1] =
            ldexp(1, -ilogb(fmax(fmax(largest[i], largest[i + parts - 1]), DBL_MIN)));
    for (wh_array *both[] = {a, b}, **at = both; at < both + 2; at++)
        for (double *column = AT(*at); column < (double *)AT(*at) + (*at)->count * parts;
             column += n * parts)
#pragma omp simd
            for (size_t i = 0; i < n * parts; i++)
                column[i] *= largest[i];
}

wh_status wh_matrix_solve(const wh_array *a, const wh_array *b, wh_array **x)
{
    int n;
    WH_TRY(sides_of(a, true, &n, &n));
    WH_TRY(check_sides(b, n));
    const wh_type type = wide_type(a, b);
    WH_OWNED(wh_array) lu = NULL;
    WH_OWNED(wh_array) sides = NULL;
    WH_TRY(by_columns(a, type, "the matrix", &lu));
    WH_TRY(by_columns(b, type, "the right-hand side", &sides));
    WH_SCRATCH(scratch);
    lapack_int *pivots = WH_TAKE(&scratch, lapack_int, (size_t)n);
    double *work = WH_TAKE(&scratch, double, 2 * (size_t)n), reciprocal = 0;
    WH_TRY(scratch.status);
    balance_rows(lu, sides, (size_t)n, work);
    WH_SERIAL_BLAS;
    const double size = LAPACK(type, dlange_work, zlange_work, '1', n, n, AT(lu), n, work);
    if (LAPACK(type, dgetrf_work, zgetrf_work, n, n, AT(lu), n, pivots) == 0)
        WH_TRY(lapack_status(LAPACK(type, dgecon, zgecon, '1', n, AT(lu), n, size, &reciprocal)));
    if (!(reciprocal > DBL_EPSILON))
        return WH_FAIL(WH_ERROR_NUMERIC,
                       "the matrix is singular; least squares gives the solution of least norm");
    WH_TRY(lapack_status(LAPACK(type, dgetrs_work, zgetrs_work, 'N', n, (int)b->count / n, AT(lu),
                                n, pivots, AT(sides), n)));
    return wh_array_transpose(sides, NULL, x);
}

wh_status wh_matrix_fit(const wh_array *a, const wh_array *b, int *rank, wh_array **x)
{
    int m, n;
    WH_TRY(sides_of(a, false, &m, &n));
    WH_TRY(check_sides(b, m));
    const wh_type type = wide_type(a, b);
    const int count = (int)b->count / m, room = WH_MAX(m, n);
    WH_OWNED(wh_array) columns = NULL;
    WH_OWNED(wh_array) given = NULL;
    WH_OWNED(wh_array) sides = NULL;
    WH_OWNED(wh_array) solved = NULL;
    WH_TRY(by_columns(a, type, "the matrix", &columns));
    WH_TRY(by_columns(b, type, "the right-hand side", &given));
    WH_TRY(new_matrix(type, count, room, &sides));
    for (ptrdiff_t c = 0; c < count; c++)
        memcpy(sides->values + c * sides->stride[0], given->values + c * m * sides->stride[1],
               (size_t)m * type_size(type));
    WH_SCRATCH(scratch);
    lapack_int *order = WH_TAKE(&scratch, lapack_int, (size_t)n);
    WH_TRY(scratch.status);
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(LAPACK(type, dgelsy, zgelsy, m, n, count, AT(columns), m, AT(sides), room,
                                order, DBL_EPSILON * room, rank)));
    const wh_range ranges[] = {{0, (size_t)count, b->shape.rank == 1 ? WH_DROP_AXIS : 1},
                               {0, (size_t)n, 1}};
    WH_TRY(wh_array_section(sides, ranges, &solved));
    return wh_array_transpose(solved, NULL, x);
}

/* To rounding, as a product of a matrix with its own transpose is. */
static bool is_hermitian(const wh_array *a, size_t n)
{
    const size_t parts = type_size(a->type) / sizeof(double);
    const double *at = AT(a);
    double largest = 0, gap = 0;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            for (size_t part = 0; part < parts; part++) {
                const double x = at[(i * n + j) * parts + part], y = at[(j * n + i) * parts + part];
                largest = WH_MAX(largest, fabs(x));
                gap = WH_MAX(gap, fabs(part ? x + y : x - y));
            }
    return gap <= 1e-14 * largest;
}

/* Real LAPACK gives a conjugate pair as two vectors: the real and the imaginary part of its first.
 */
static wh_status real_eigen(wh_array *a, int n, double complex *values, double complex *vectors)
{
    WH_SCRATCH(scratch);
    double *real = WH_TAKE(&scratch, double, (size_t)n),
           *imaginary = WH_TAKE(&scratch, double, (size_t)n);
    double *parts = WH_TAKE(&scratch, double, a->count);
    WH_TRY(scratch.status);
    WH_TRY(lapack_status(LAPACKE_dgeev(LAPACK_COL_MAJOR, 'N', 'V', n, AT(a), n, real, imaginary,
                                       NULL, 1, parts, n)));
    for (ptrdiff_t k = 0; k < n; k++) {
        values[k] = __builtin_complex(real[k], imaginary[k]);
        for (ptrdiff_t i = k * n; i < (k + 1) * n; i++)
            vectors[i] = imaginary[k] < 0
                             ? conj(vectors[i - n])
                             : __builtin_complex(parts[i], imaginary[k] > 0 ? parts[i + n] : 0.0);
    }
    return WH_OK;
}

wh_status wh_matrix_eigen(const wh_array *a, wh_array **values, wh_array **vectors)
{
    int n;
    WH_TRY(sides_of(a, true, &n, &n));
    const wh_type type = wide_type(a, a);
    WH_OWNED(wh_array) columns = NULL;
    WH_OWNED(wh_array) found = NULL;
    WH_OWNED(wh_array) rows = NULL;
    WH_TRY(by_columns(a, type, "the matrix", &columns));
    const bool hermitian = is_hermitian(columns, (size_t)n);
    WH_TRY(new_vector(hermitian ? WH_FLOAT64 : WH_COMPLEX, n, &found));
    WH_SERIAL_BLAS;
    if (hermitian) {
        rows = wh_array_retain(columns);
        WH_TRY(lapack_status(LAPACK(type, dsyevd, zheevd, 'V', 'L', n, AT(rows), n, AT(found))));
    } else {
        WH_TRY(new_matrix(WH_COMPLEX, n, n, &rows));
        WH_TRY(type == WH_FLOAT64
                   ? real_eigen(columns, n, AT(found), AT(rows))
                   : lapack_status(LAPACKE_zgeev(LAPACK_COL_MAJOR, 'N', 'V', n, AT(columns), n,
                                                 AT(found), NULL, 1, AT(rows), n)));
    }
    WH_OWNED(wh_array) keys = NULL;
    WH_OWNED(wh_array) order = NULL;
    WH_OWNED(wh_array) sorted = NULL;
    WH_OWNED(wh_array) sorted_rows = NULL;
    WH_TRY(hermitian ? wh_array_copy(found, WH_FLOAT64, &keys)
                     : wh_array_apply("abs", found, &keys));
    cblas_dscal(n, -1, AT(keys), 1);
    WH_TRY(wh_array_order(keys, 0, 0, &order));
    WH_TRY(wh_array_take(found, order, 0, 0, &sorted));
    WH_TRY(wh_array_take(rows, order, 0, 0, &sorted_rows));
    WH_TRY(wh_array_transpose(sorted_rows, NULL, vectors));
    *values = WH_RELEASE(sorted);
    return WH_OK;
}

wh_status wh_matrix_svd(const wh_array *a, wh_array **u, wh_array **values, wh_array **v)
{
    int m, n;
    WH_TRY(sides_of(a, false, &m, &n));
    const wh_type type = wide_type(a, a);
    const int k = WH_MIN(m, n);
    WH_OWNED(wh_array) columns = NULL;
    WH_OWNED(wh_array) left = NULL;
    WH_OWNED(wh_array) right = NULL;
    WH_OWNED(wh_array) singular = NULL;
    WH_TRY(by_columns(a, type, "the matrix", &columns));
    WH_TRY(new_matrix(type, k, m, &left));
    WH_TRY(new_matrix(type, n, k, &right));
    WH_TRY(new_vector(WH_FLOAT64, k, &singular));
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(LAPACK(type, dgesdd, zgesdd, 'S', m, n, AT(columns), m, AT(singular),
                                AT(left), m, AT(right), k)));
    if (type == WH_COMPLEX)
        cblas_dscal(n * k, -1, (double *)AT(right) + 1, 2);
    WH_TRY(wh_array_transpose(left, NULL, u));
    *values = WH_RELEASE(singular);
    *v = WH_RELEASE(right);
    return WH_OK;
}

wh_status wh_matrix_qr(const wh_array *a, wh_array **q, wh_array **r)
{
    int m, n;
    WH_TRY(sides_of(a, false, &m, &n));
    const wh_type type = wide_type(a, a);
    const int k = WH_MIN(m, n);
    WH_OWNED(wh_array) columns = NULL;
    WH_OWNED(wh_array) reflectors = NULL;
    WH_OWNED(wh_array) upper = NULL;
    WH_OWNED(wh_array) thin = NULL;
    WH_TRY(by_columns(a, type, "the matrix", &columns));
    WH_TRY(new_vector(type, k, &reflectors));
    WH_TRY(new_matrix(type, k, n, &upper));
    WH_SERIAL_BLAS;
    WH_TRY(lapack_status(LAPACK(type, dgeqrf, zgeqrf, m, n, AT(columns), m, AT(reflectors))));
    const int parts = type == WH_COMPLEX ? 2 : 1;
    double *to = AT(upper), *from = AT(columns);
    for (ptrdiff_t i = 0; i < k; i++)
        for (ptrdiff_t j = i; j < n; j++)
            for (int part = 0; part < parts; part++)
                to[(i * n + j) * parts + part] = from[(j * m + i) * parts + part];
    WH_TRY(lapack_status(LAPACK(type, dorgqr, zungqr, m, k, k, AT(columns), m, AT(reflectors))));
    for (ptrdiff_t i = 0; i < k; i++)
        if (to[(i * n + i) * parts] < 0) {
            cblas_dscal((n - (int)i) * parts, -1, to + (i * n + i) * parts, 1);
            cblas_dscal(m * parts, -1, from + i * m * parts, 1);
        }
    WH_TRY(wh_array_view(columns, 0, (wh_shape){2, {(size_t)k, (size_t)m}}, &thin));
    WH_TRY(wh_array_transpose(thin, NULL, q));
    *r = WH_RELEASE(upper);
    return WH_OK;
}
