#include "solve/supernodes.h"

typedef struct {
    size_t columns, height;
    const int *rows;
    const double *values;
} block;

WH_INLINE block block_at(const supernodes *factor, size_t s)
{
    return (block){(size_t)(factor->first_column[s + 1] - factor->first_column[s]),
                   (size_t)(factor->first_row[s + 1] - factor->first_row[s]),
                   factor->rows + factor->first_row[s], factor->values + factor->first_value[s]};
}

WH_INLINE void forward(const block *b, double *restrict x, double *restrict work)
{
    for (size_t i = 0; i < b->height; i++)
        work[i] = x[b->rows[i]];
    for (size_t j = 0; j < b->columns; j++) {
        const double *restrict column = b->values + j * b->height;
        const double solved = work[j] /= column[j];
        for (size_t i = j + 1; i < b->height; i++)
            work[i] -= solved * column[i];
    }
    for (size_t i = 0; i < b->height; i++)
        x[b->rows[i]] = work[i];
}

WH_INLINE double dot(const double *a, const double *b, size_t count)
{
    f64x4 even = {0}, odd = {0};
    size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        even += f64x4_load(a + i) * f64x4_load(b + i);
        odd += f64x4_load(a + i + 4) * f64x4_load(b + i + 4);
    }
    even += odd;
    double sum = (even[0] + even[1]) + (even[2] + even[3]);
    for (; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

WH_INLINE void backward(const block *b, double *restrict x, double *restrict work)
{
    for (size_t i = 0; i < b->height; i++)
        work[i] = x[b->rows[i]];
    for (size_t j = b->columns; j-- > 0;) {
        const double *column = b->values + j * b->height;
        work[j] = (work[j] - dot(column + j + 1, work + j + 1, b->height - j - 1)) / column[j];
        x[b->rows[j]] = work[j];
    }
}

void WH_KERNEL(supernodes_solve)(const supernodes *factor, size_t count, double *x, double *work)
{
    for (size_t s = 0; s < factor->count; s++) {
        const block b = block_at(factor, s);
        for (size_t c = 0; c < count; c++)
            forward(&b, x + c * factor->size, work);
    }
    for (size_t s = factor->count; s-- > 0;) {
        const block b = block_at(factor, s);
        for (size_t c = 0; c < count; c++)
            backward(&b, x + c * factor->size, work);
    }
}

/* ---- Two vectors at once. A vector of four holds two rows of both. */

typedef double both __attribute__((vector_size(16), aligned(8), may_alias));
typedef float four_floats __attribute__((vector_size(16), aligned(4), may_alias));
typedef double two_rows __attribute__((vector_size(32), aligned(8), may_alias));

/* Four entries of a column, each twice. */
WH_INLINE void widen(const float *column, f64x4 twice[2])
{
    const f64x4 four = __builtin_convertvector(*(const four_floats *)column, f64x4);
    twice[0] = __builtin_shufflevector(four, four, 0, 0, 1, 1);
    twice[1] = __builtin_shufflevector(four, four, 2, 2, 3, 3);
}

WH_INLINE void forward_pair(const block *b, const float *column, both *restrict x,
                            both *restrict work)
{
    for (size_t i = 0; i < b->height; i++)
        work[i] = x[b->rows[i]];
    for (size_t j = 0; j < b->columns; j++, column += b->height) {
        const both solved = work[j] /= (double)column[j];
        const f64x4 factor = {solved[0], solved[1], solved[0], solved[1]};
        size_t i = j + 1;
        for (; (b->height - i) % 4;
             i++) /* the fours lie alike in each column, so stores reach loads */
            work[i] -= solved * (double)column[i];
        for (f64x4 twice[2]; i < b->height; i += 4) {
            widen(column + i, twice);
            *(two_rows *)(work + i) -= factor * twice[0];
            *(two_rows *)(work + i + 2) -= factor * twice[1];
        }
    }
    for (size_t i = 0; i < b->height; i++)
        x[b->rows[i]] = work[i];
}

WH_INLINE void backward_pair(const block *b, const float *values, both *restrict x,
                             both *restrict work)
{
    for (size_t i = 0; i < b->height; i++)
        work[i] = x[b->rows[i]];
    for (size_t j = b->columns; j-- > 0;) {
        const float *column = values + j * b->height;
        f64x4 sums[2] = {{0}, {0}}, twice[2];
        size_t i = b->height;
        for (; i >= j + 5; i -= 4) {
            widen(column + i - 4, twice);
            sums[0] += twice[0] * *(two_rows *)(work + i - 4);
            sums[1] += twice[1] * *(two_rows *)(work + i - 2);
        }
        sums[0] += sums[1];
        both rest = work[j] - (both){sums[0][0] + sums[0][2], sums[0][1] + sums[0][3]};
        for (; i > j + 1; i--)
            rest -= work[i - 1] * (double)column[i - 1];
        x[b->rows[j]] = work[j] = rest * (1 / (double)column[j]);
    }
}

void WH_KERNEL(supernodes_solve_pair)(const supernodes *factor, double *x, double *work)
{
    for (size_t s = 0; s < factor->count; s++) {
        const block b = block_at(factor, s);
        forward_pair(&b, factor->rounded + factor->first_value[s], (both *)x, (both *)work);
    }
    for (size_t s = factor->count; s-- > 0;) {
        const block b = block_at(factor, s);
        backward_pair(&b, factor->rounded + factor->first_value[s], (both *)x, (both *)work);
    }
}
