/* The one accumulator of means and covariances, over arrays that its caller owns. */
#ifndef WHORL_FIELD_MOMENTS_H
#define WHORL_FIELD_MOMENTS_H

#include <stddef.h>

enum { MOMENT_PAIRS = 6 };
extern const int moment_pairs[MOMENT_PAIRS][2]; /* 00, 11, 22, 01, 02, 12 */

/* Of up to three quantities that are sampled together. All start as zeros, and any may be NULL. */
typedef struct {
    size_t nodes;
    double *mean[3];
    double *product[MOMENT_PAIRS]; /* sums of products of deviations from the means */
} moments;

/* Adds the sample with this number, from 1, at every node. A NaN stays. */
void moments_add(const moments *self, const double *const sample[3], double number);
/* Adds a sample where it is finite, `valid` and outside `mask`, and counts it there. */
void moments_add_measured(const moments *self, const double *const sample[3], const double *valid,
                          const double *mask, double *count);

#endif
