/* Running means and covariances (Welford, Technometrics 4, 1962):
 * d = x - mean, mean += d / n, M_ij += d_i d_j (n - 1) / n. */
#include "field/moments.h"

#include <math.h>

#include "field/support.h"

enum { BLOCK = 256, LEAST_SHARED = 65536 };

const int moment_pairs[MOMENT_PAIRS][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {0, 2}, {1, 2}};

typedef struct {
    size_t first, size;
    double deviation[3][BLOCK], share[BLOCK];
} block;

static void begin(const moments *self, const double *const sample[3], size_t first, block *part)
{
    part->first = first;
    part->size = WH_MIN(self->nodes - first, (size_t)BLOCK);
    for (int c = 0; c < 3; c++)
        for (size_t i = 0; i < part->size; i++)
            part->deviation[c][i] =
                self->mean[c] ? sample[c][first + i] - self->mean[c][first + i] : 0;
}

static void finish(const moments *self, const block *part)
{
    for (int c = 0; c < 3; c++) {
        if (!self->mean[c])
            continue;
        double *mean = self->mean[c] + part->first;
#pragma omp simd
        for (size_t i = 0; i < part->size; i++)
            mean[i] += part->deviation[c][i] * part->share[i];
    }
    for (int p = 0; p < MOMENT_PAIRS; p++) {
        if (!self->product[p])
            continue;
        double *product = self->product[p] + part->first;
        const double *a = part->deviation[moment_pairs[p][0]];
        const double *b = part->deviation[moment_pairs[p][1]];
#pragma omp simd
        for (size_t i = 0; i < part->size; i++)
            product[i] += a[i] * b[i] * (1 - part->share[i]);
    }
}

void moments_add(const moments *self, const double *const sample[3], double number)
{
#pragma omp parallel for num_threads(loop_threads()) if (self->nodes > LEAST_SHARED)
    for (size_t first = 0; first < self->nodes; first += BLOCK) {
        block part;
        begin(self, sample, first, &part);
        for (size_t i = 0; i < part.size; i++)
            part.share[i] = 1 / number;
        finish(self, &part);
    }
}

void moments_add_measured(const moments *self, const double *const sample[3], const double *valid,
                          const double *mask, double *count)
{
#pragma omp parallel for num_threads(loop_threads()) if (self->nodes > LEAST_SHARED)
    for (size_t first = 0; first < self->nodes; first += BLOCK) {
        block part;
        begin(self, sample, first, &part);
        for (size_t i = 0, n = first; i < part.size; i++, n++) {
            const double sum = part.deviation[0][i] + part.deviation[1][i] + part.deviation[2][i];
            const bool counts = node_is_measured(valid, mask, n) && isfinite(sum);
            part.share[i] = counts ? 1 / ++count[n] : 0;
            for (int c = 0; c < 3 && !counts; c++)
                part.deviation[c][i] = 0;
        }
        finish(self, &part);
    }
}
