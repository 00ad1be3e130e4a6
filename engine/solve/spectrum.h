#ifndef WHORL_SOLVE_SPECTRUM_H
#define WHORL_SOLVE_SPECTRUM_H

#include "whorl/core.h"

/* The Fourier coefficients of Hamming-tapered segments of each column, `step` rows apart, as
 * (frequency, real or imaginary, segment, column). A cosine gives half its amplitude. */
wh_status spectrum_segments(const wh_array *columns, size_t length, size_t step, wh_array **result);

#endif
