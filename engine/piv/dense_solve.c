/* The most probable flow solves (D + R) x = D x0 + g, where D and g are the weighted sums, and R is
 * the texture over the ratio of signal to noise. Conjugate gradients are preconditioned by
 * M = texture + R, which is the Wiener filter. Since R z = r - texture z for z = r / M, R itself is
 * never applied. */
#include <math.h>

#include "piv/dense.h"

enum { MOST_ITERATIONS = 30 };

/* Sums over neighbours that lie `along` apart: 1, or the stride. */
static void box_rows(const float *in, ptrdiff_t nx, ptrdiff_t ny, ptrdiff_t stride, int reach,
                     ptrdiff_t along, float *out)
{
    for (ptrdiff_t j = 0; j < ny; j++) {
        float *row = out + j * stride;
        memcpy(row, in + j * stride, (size_t)nx * sizeof *row);
        for (ptrdiff_t k = -reach; k <= reach; k++) {
            if (k == 0 || (along != 1 && (j + k < 0 || j + k >= ny)))
                continue;
            const float *from = in + j * stride + k * along;
            const ptrdiff_t first = along == 1 ? WH_MAX(-k, 0) : 0,
                            end = along == 1 ? nx - WH_MAX(k, 0) : nx;
#pragma omp simd
            for (ptrdiff_t i = first; i < end; i++)
                row[i] += from[i];
        }
    }
}

void blur_nodes(const dense_grid *grid, float *plane, int reach, float *work)
{
    box_rows(plane, grid->nx, grid->ny, grid->wide, reach, 1, work);
    box_rows(work, grid->nx, grid->ny, grid->wide, reach, grid->wide, plane);
}

/* A node weighs by the inverse of its noise: the misfit round it, and its own where a particle was
 * lost. Noise adds to the gradients too, so only their shared part counts. */
void weigh_sums(dense_grid *grid, float *work)
{
    float *const *sums = grid->sums, *misfit = work, *texture = work + grid->count,
                 *present = work + 2 * grid->count, *room = work + 3 * grid->count;
    for (ptrdiff_t n = 0; n < grid->count; n++) {
        texture[n] = sums[SUM_XX][n] + sums[SUM_YY][n];
        present[n] = texture[n] > 0 ? 1 : 0;
        const float explained = sums[SUM_X][n] * (sums[SUM_X][n] / (texture[n] + 1e-30F)) +
                                sums[SUM_Y][n] * (sums[SUM_Y][n] / (texture[n] + 1e-30F));
        const float left = sums[SUM_MISFIT][n] - explained;
        misfit[n] = sums[SUM_MISFIT][n] = WH_MAX(left, 0);
    }
    float *const blurred[] = {misfit, texture, present, sums[SUM_SHARED]};
    for (size_t k = 0; k < WH_COUNT(blurred); k++)
        blur_nodes(grid, blurred[k], WH_MAX(24 / grid->spacing, 1), room);
    double total = 0, nodes = 0;
    for (ptrdiff_t n = 0; n < grid->count; n++) {
        if (sums[SUM_XX][n] > 0 && sums[SUM_SHARED][n] > 0.6F * texture[n])
            grid->trusted[n] = 1; /* the images match here, whatever the windows made of them */
        const bool used = grid->trusted[n] > 0 && sums[SUM_XX][n] > 0 && sums[SUM_SHARED][n] > 0;
        const float shared = used ? sums[SUM_SHARED][n] / texture[n] : 0;
        const float weight =
            used
                ? shared / ((misfit[n] + 1e-5F * texture[n]) / present[n] + 2 * sums[SUM_MISFIT][n])
                : 0;
        for (int k = SUM_XX; k <= SUM_Y; k++)
            sums[k][n] *= k < SUM_X ? weight * shared : weight;
        total += sums[SUM_XX][n] + sums[SUM_YY][n];
        nodes += grid->trusted[n];
    }
    grid->texture = total / (2 * nodes);
}

/* out = base + (D / texture - 1) z + turn out */
static void add_unevenness(const dense_grid *grid, const double *z, const double *base, double turn,
                           double *out)
{
    const float *xx = grid->sums[SUM_XX], *xy = grid->sums[SUM_XY], *yy = grid->sums[SUM_YY];
    const ptrdiff_t count = grid->count;
    const double scale = 1 / grid->texture;
#pragma omp simd
    for (ptrdiff_t n = 0; n < count; n++) {
        const double u = z[n], v = z[count + n];
        out[n] = base[n] + scale * (xx[n] * u + xy[n] * v) - u + turn * out[n];
        out[count + n] =
            base[count + n] + scale * (xy[n] * u + yy[n] * v) - v + turn * out[count + n];
    }
}

static double dot(const double *a, const double *b, ptrdiff_t count)
{
    f64x4 sum = {0};
    for (ptrdiff_t n = 0; n < count; n += 4)
        sum += f64x4_load(a + n) * f64x4_load(b + n);
    return sum[0] + sum[1] + sum[2] + sum[3];
}

wh_status dense_solve(const dense_grid *grid, const dense_prior *prior, double *work)
{
    const ptrdiff_t count = 2 * grid->count;
    double *x = grid->flow, *residual = work, *z = work + count, *direction = work + 2 * count,
           *product = work + 3 * count;

    /* One plain step first, to x1 = (x0 + g) / M, whose residual is (D - 1) (x0 - x1). */
    for (ptrdiff_t c = 0; c < 2; c++)
        for (ptrdiff_t n = 0, k = c * grid->count; n < grid->count; n++, k++)
            product[k] = x[k] + grid->sums[SUM_X + c][n] / grid->texture;
    WH_TRY(prior_filter(prior, grid, product, z));
    for (ptrdiff_t k = 0; k < count; k++) {
        direction[k] = x[k] - z[k];
        x[k] = z[k];
        product[k] = 0;
    }
    add_unevenness(grid, direction, product, 0, residual);

    /* Near enough is well under the noise that the filter passes. */
    const double enough = 0.008 * prior_variance(prior, grid, 1) * (double)(grid->nx * grid->ny);
    double before = INFINITY;
    for (int iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
        WH_TRY(prior_filter(prior, grid, residual, z));
        const double size = dot(residual, z, count), turn = size / before;
        add_unevenness(grid, z, residual, turn, product);
#pragma omp simd
        for (ptrdiff_t k = 0; k < count; k++)
            direction[k] = z[k] + turn * direction[k];
        const double step = size / dot(direction, product, count);
        if (!(step > 0 && step < INFINITY))
            break;
#pragma omp simd
        for (ptrdiff_t k = 0; k < count; k++) {
            x[k] += step * direction[k];
            residual[k] -= step * product[k];
        }
        if (size < enough)
            break;
        before = size;
    }
    return wh_interrupt_check();
}
