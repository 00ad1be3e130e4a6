/* Sparse matrices: assembly, sums and products. */
#include "solve/rows.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define EACH_ENTRY(k, matrix, row) \
    for (int k = (matrix)->start[row]; k < (matrix)->start[(row) + 1]; k++)

wh_status rows_new(size_t height, size_t width, size_t capacity, wh_sparse **result)
{
    if (WH_MAX(WH_MAX(height, width), capacity) >= INT_MAX)
        return WH_FAIL(WH_ERROR_LIMIT, "a sparse matrix has at most %d rows, columns and entries",
                       INT_MAX - 1);
    WH_OWNED(wh_sparse) matrix = wh_alloc(1, sizeof *matrix);
    if (!matrix)
        return WH_ERROR_MEMORY;
    *matrix = (wh_sparse){.height = height, .width = width};
    matrix->start = WH_TAKE(&matrix->memory, int, height + 1);
    matrix->column = WH_TAKE(&matrix->memory, int, capacity);
    matrix->value = WH_TAKE(&matrix->memory, double, capacity);
    WH_TRY(matrix->memory.status);
    *result = WH_RELEASE(matrix);
    return WH_OK;
}

void wh_sparse_free(wh_sparse *matrix)
{
    if (matrix)
        arena_free(&matrix->memory);
    wh_free(matrix);
}

wh_shape wh_sparse_shape(const wh_sparse *matrix)
{
    return (wh_shape){2, {matrix->height, matrix->width}};
}

size_t wh_sparse_count(const wh_sparse *matrix)
{
    return matrix->count;
}

/* Shell's sort, which is an insertion sort on the short rows that most matrices have. */
static void sort_row(int *column, double *value, int count)
{
    int gap = 1;
    while (gap < count / 9)
        gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (int i = gap, j; i < count; i++) {
            const int held = column[i];
            const double held_value = value[i];
            for (j = i; j >= gap && column[j - gap] > held; j -= gap)
                column[j] = column[j - gap], value[j] = value[j - gap];
            column[j] = held, value[j] = held_value;
        }
}

/* For a counting sort: turns the count of row i, at start[i + 1], into its first place, there. */
static void counts_to_places(wh_sparse *matrix)
{
    for (size_t row = 0, total = 0; row < matrix->height; row++) {
        const size_t count = (size_t)matrix->start[row + 1];
        matrix->start[row + 1] = (int)total;
        total += count;
    }
}

static void merge_duplicates(wh_sparse *matrix)
{
    int first = 0;
    for (size_t row = 0; row < matrix->height; row++) {
        const int end = matrix->start[row + 1];
        sort_row(matrix->column + first, matrix->value + first, end - first);
        for (int k = first; k < end; k++)
            if (k > first && matrix->column[k] == matrix->column[matrix->count - 1])
                matrix->value[matrix->count - 1] += matrix->value[k];
            else
                rows_append(matrix, (size_t)matrix->column[k], matrix->value[k]);
        rows_end(matrix, row);
        first = end;
    }
}

static bool is_index(double index, size_t size)
{
    return index >= 0 && index < (double)size && index == (int)index;
}

wh_status wh_sparse_new(size_t height, size_t width, const wh_array *rows, const wh_array *columns,
                        const wh_array *values, int base, wh_sparse **result)
{
    const size_t count = rows->count;
    if (columns->count != count || values->count != count)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "there are %zu rows, %zu columns and %zu values; an entry has one of each",
                       count, columns->count, values->count);
    WH_OWNED(wh_array) i = NULL;
    WH_OWNED(wh_array) j = NULL;
    WH_OWNED(wh_array) v = NULL;
    WH_OWNED(wh_sparse) matrix = NULL;
    WH_TRY(array_packed(rows, WH_FLOAT64, &i));
    WH_TRY(array_packed(columns, WH_FLOAT64, &j));
    WH_TRY(array_finite(values, WH_FLOAT64, "the matrix", &v));
    WH_TRY(rows_new(height, width, count, &matrix));
    const double *row = wh_array_doubles(i), *column = wh_array_doubles(j),
                 *value = wh_array_doubles(v);
    for (size_t k = 0; k < count; k++) {
        if (!is_index(row[k] - base, height) || !is_index(column[k] - base, width))
            return WH_FAIL(
                WH_ERROR_ARGUMENT,
                "row %g, column %g is no place in a matrix of %zu x %zu that counts from %d",
                row[k], column[k], height, width, base);
        matrix->start[(int)(row[k] - base) + 1]++;
    }
    counts_to_places(matrix);
    for (size_t k = 0; k < count; k++) {
        const int place = matrix->start[(int)(row[k] - base) + 1]++;
        matrix->column[place] = (int)(column[k] - base);
        matrix->value[place] = value[k];
    }
    merge_duplicates(matrix);
    *result = WH_RELEASE(matrix);
    return WH_OK;
}

wh_status wh_sparse_entries(const wh_sparse *matrix, int base, wh_table **entries)
{
    wh_table *table = NULL;
    double *columns[3] = {NULL};
    wh_status status = wh_table_new(matrix->count, &table);
    for (int k = 0; k < 3 && status == WH_OK; k++)
        status =
            wh_table_add(table, (const char *[]){"row", "column", "value"}[k], "", &columns[k]);
    if (status != WH_OK) {
        wh_table_free(table);
        return status;
    }
    for (size_t row = 0; row < matrix->height; row++)
        EACH_ENTRY (k, matrix, row) {
            columns[0][k] = (double)row + base;
            columns[1][k] = (double)matrix->column[k] + base;
            columns[2][k] = matrix->value[k];
        }
    *entries = table;
    return WH_OK;
}

void rows_times(const wh_sparse *matrix, const double *restrict x, double *restrict y)
{
    const int *start = matrix->start, *column = matrix->column;
    const double *value = matrix->value;
#pragma omp parallel for schedule(static) num_threads(matrix->count < 100000 ? 1 : loop_threads())
    for (size_t row = 0; row < matrix->height; row++) {
        double sum = 0;
        for (ptrdiff_t k = start[row], end = start[row + 1]; k < end; k++)
            sum += value[k] * x[column[k]];
        y[row] = sum;
    }
}

wh_status rows_vectors(const wh_array *x, size_t length, size_t *count)
{
    *count = x->count == length ? 1 : x->shape.size[1];
    if (x->count != length && (x->shape.rank != 2 || x->shape.size[0] != length))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "the matrix takes %zu values, or columns of as many, not %s", length,
                       shape_text(x->shape).text);
    return WH_OK;
}

wh_status wh_sparse_times(const wh_sparse *matrix, const wh_array *x, wh_array **product)
{
    size_t count;
    WH_TRY(rows_vectors(x, matrix->width, &count));
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(x, wide_type(x, x), &packed));
    const bool in_columns = x->shape.rank == 2 && x->shape.size[0] == matrix->width;
    const wh_shape shape = matrix->height == matrix->width
                               ? x->shape
                               : (wh_shape){in_columns ? 2 : 1, {matrix->height, count}};
    const size_t width = count * type_size(packed->type) / sizeof(double);
    WH_TRY((width == 1 ? array_unfilled : wh_array_new)(packed->type, shape, product));
    const double *in = (double *)packed->values;
    double *out = (double *)(*product)->values;
    if (width == 1)
        rows_times(matrix, in, out);
    for (size_t row = 0; width > 1 && row < matrix->height; row++)
        EACH_ENTRY (k, matrix, row) {
            const double value = matrix->value[k], *line = in + (size_t)matrix->column[k] * width;
#pragma omp simd
            for (size_t c = 0; c < width; c++)
                out[row * width + c] += value * line[c];
        }
    return WH_OK;
}

static wh_status misfit(const char *verb, const wh_sparse *a, const wh_sparse *b)
{
    return WH_FAIL(WH_ERROR_ARGUMENT, "sparse matrices of %zu x %zu and %zu x %zu do not %s",
                   a->height, a->width, b->height, b->width, verb);
}

/* Gustavson (1978): one pass counts the entries, and the next sums them. */
wh_status wh_sparse_product(const wh_sparse *a, const wh_sparse *b, wh_sparse **product)
{
    if (a->width != b->height)
        return misfit("multiply", a, b);
    WH_SCRATCH(scratch);
    int *seen = WH_TAKE(&scratch, int, b->width);
    WH_TRY(scratch.status);
    size_t count = 0;
    for (int row = 0; (size_t)row < a->height && count < INT_MAX; row++)
        EACH_ENTRY (k, a, row)
            EACH_ENTRY (m, b, a->column[k]) {
                count += seen[b->column[m]] != row + 1;
                seen[b->column[m]] = row + 1;
            }
    WH_TRY(rows_new(a->height, b->width, count, product));
    wh_sparse *c = *product;
    memset(seen, 0, b->width * sizeof *seen); /* now one past each column's place */
    int end = 0;
    for (size_t row = 0; row < a->height; row++) {
        const int first = end;
        EACH_ENTRY (k, a, row)
            EACH_ENTRY (m, b, a->column[k]) {
                const int column = b->column[m];
                if (seen[column] <= first) {
                    c->column[end] = column;
                    seen[column] = ++end;
                }
                c->value[seen[column] - 1] += a->value[k] * b->value[m];
            }
        sort_row(c->column + first, c->value + first, end - first);
        c->start[row + 1] = end;
    }
    c->count = count;
    return WH_OK;
}

wh_status wh_sparse_add(double p, const wh_sparse *a, double q, const wh_sparse *b, wh_sparse **sum)
{
    if (b && (a->height != b->height || a->width != b->width))
        return misfit("add", a, b);
    if (!isfinite(p) || !isfinite(q))
        return WH_FAIL(WH_ERROR_NUMERIC, "a sparse matrix takes only finite factors");
    WH_TRY(rows_new(a->height, a->width, a->count + (b ? b->count : 0), sum));
    for (size_t row = 0; row < a->height; row++) {
        int k = a->start[row], m = b ? b->start[row] : 0;
        for (const int k_end = a->start[row + 1], m_end = b ? b->start[row + 1] : 0;
             k < k_end || m < m_end;) {
            const int i = k < k_end ? a->column[k] : INT_MAX,
                      j = b && m < m_end ? b->column[m] : INT_MAX;
            const double value =
                (i <= j ? p * a->value[k++] : 0) + (b && j <= i ? q * b->value[m++] : 0);
            rows_append(*sum, (size_t)WH_MIN(i, j), value);
        }
        rows_end(*sum, row);
    }
    return WH_OK;
}

wh_status wh_sparse_transpose(const wh_sparse *matrix, wh_sparse **transposed)
{
    WH_TRY(rows_new(matrix->width, matrix->height, matrix->count, transposed));
    wh_sparse *turned = *transposed;
    for (size_t k = 0; k < matrix->count; k++)
        turned->start[matrix->column[k] + 1]++;
    counts_to_places(turned);
    for (size_t row = 0; row < matrix->height; row++)
        EACH_ENTRY (k, matrix, row) {
            const int place = turned->start[matrix->column[k] + 1]++;
            turned->column[place] = (int)row;
            turned->value[place] = matrix->value[k];
        }
    turned->count = matrix->count;
    return WH_OK;
}

static double entry_at(const wh_sparse *matrix, int row, int column)
{
    int low = matrix->start[row];
    for (int high = matrix->start[row + 1]; low < high;) {
        const int middle = low + (high - low) / 2;
        if (matrix->column[middle] < column)
            low = middle + 1;
        else
            high = middle;
    }
    return low < matrix->start[row + 1] && matrix->column[low] == column ? matrix->value[low] : 0;
}

wh_status rows_examine(const wh_sparse *matrix, rows_form *form)
{
    if (matrix->height != matrix->width || matrix->height == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the matrix must be square, not %zu x %zu",
                       matrix->height, matrix->width);
    *form = (rows_form){entry_at(matrix, 0, 0) < 0 ? -1 : 1, true};
    for (int row = 0; (size_t)row < matrix->height; row++) {
        double size = 0;
        EACH_ENTRY (k, matrix, row)
            size += fabs(matrix->value[k]);
        if (!isfinite(size))
            return WH_FAIL(WH_ERROR_NUMERIC, "row %d of the matrix holds NaN or infinity", row + 1);
        if (size == 0)
            return WH_FAIL(WH_ERROR_NUMERIC, "the matrix is singular: row %d is empty", row + 1);
        if (entry_at(matrix, row, row) * form->sign <= 0)
            form->sign = 0;
        EACH_ENTRY (k, matrix, row)
            form->symmetric = form->symmetric &&
                              fabs(matrix->value[k] - entry_at(matrix, matrix->column[k], row)) <=
                                  1e-13 * fabs(matrix->value[k]) + 1e-16 * size;
    }
    return WH_OK;
}
