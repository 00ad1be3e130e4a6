/* One axis of a public transform. Each kind is a complex FFT between two mixings of rows, on a
 * tile of lines at once. Sines and cosines take two real lines as one complex line. */
#ifndef WHORL_SOLVE_TRANSFORM_H
#define WHORL_SOLVE_TRANSFORM_H

#include <complex.h>

#include "core/array.h"
#include "core/simd.h"
#include "solve/fft.h"

enum { TRANSFORM_COLUMNS = 8 };

/* A row is p times row `first` plus q times row `second`. */
typedef struct {
    size_t first, second;
    double complex p, q;
} row_mix;

/* Rows have `columns` complex values, and lie `step` doubles apart. */
WH_KERNEL_DECLARE(void, mix_rows,
                  (const row_mix *mixes, size_t count, size_t columns, const double *from,
                   size_t from_step, double *to, size_t to_step));

typedef struct {
    size_t in, period, out; /* rows of the source, the FFT and the result */
    row_mix *before, *after;
    bool real_in, real_out; /* with both, lines go in pairs */
} transform_pass;

/* `lines` describes the source. It may be the target, if their rows are as many. */
wh_status transform_tiles(const transform_pass *pass, array_lines lines, const double *from,
                          double *to);

#endif
