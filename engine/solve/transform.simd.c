#include "solve/transform.h"

WH_INLINE void mix_row(const row_mix *mix, size_t columns, const double *restrict a,
                       const double *restrict b, double *restrict out)
{
    const double pr = creal(mix->p), pi = cimag(mix->p), qr = creal(mix->q), qi = cimag(mix->q);
    if (pi == 0 && qr == 0 && qi == 0) {
        for (size_t k = 0; k < 2 * columns; k++)
            out[k] = pr * a[k];
        return;
    }
    for (size_t k = 0; k < 2 * columns; k += 2) {
        out[k] = pr * a[k] + qr * b[k] - (pi * a[k + 1] + qi * b[k + 1]);
        out[k + 1] = pr * a[k + 1] + qr * b[k + 1] + (pi * a[k] + qi * b[k]);
    }
}

void WH_KERNEL(mix_rows)(const row_mix *mixes, size_t count, size_t columns, const double *from,
                         size_t from_step, double *to, size_t to_step)
{
    for (const row_mix *mix = mixes; mix < mixes + count; mix++, to += to_step) {
        const double *a = from + mix->first * from_step, *b = from + mix->second * from_step;
        if (columns == TRANSFORM_COLUMNS)
            mix_row(mix, TRANSFORM_COLUMNS, a, b, to);
        else
            mix_row(mix, columns, a, b, to);
    }
}
