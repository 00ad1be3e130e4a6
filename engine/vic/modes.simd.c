/* The loops of a flow fit over modes, nodes and a particle's stencil. */
#include "vic/flow_fit.h"

void WH_KERNEL(modes_project)(const wh_flow_fit *fit, modes vector)
{
    const size_t count = fit->count;
    const float *a = fit->k[0], *b = fit->k[1], *c = fit->k[2], *inverse = fit->inverse;
    for (size_t part = 0; part < 2; part++) {
        float *u = vector + part * count, *v = u + 2 * count, *w = v + 2 * count;
#pragma omp simd
        for (size_t m = 0; m < count; m++) {
            const float along = (a[m] * u[m] + b[m] * v[m] + c[m] * w[m]) * inverse[m];
            u[m] -= a[m] * along, v[m] -= b[m] * along, w[m] -= c[m] * along;
        }
    }
}

void WH_KERNEL(modes_add)(size_t count, float amount, const float *factor, const float *vector,
                          modes sum)
{
    for (int row = 0; row < 6; row++, vector += count, sum += count)
        if (factor)
            for (size_t m = 0; m < count; m++)
                sum[m] += amount * factor[m] * vector[m];
        else
            for (size_t m = 0; m < count; m++)
                sum[m] += amount * vector[m];
}

static const size_t TENSOR[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};

void WH_KERNEL(modes_divergence)(const wh_flow_fit *fit, modes vector)
{
    const size_t count = fit->count;
    const float *a = fit->k[0], *b = fit->k[1], *c = fit->k[2];
    for (size_t row = 0; row < 6; row++) {
        const size_t *of = TENSOR[row / 2];
        const float *other = fit->products + (1 - row % 2) * count, sign = row % 2 ? 1 : -1,
                    *x = other + 2 * of[0] * count, *y = other + 2 * of[1] * count,
                    *z = other + 2 * of[2] * count;
#pragma omp simd
        for (size_t m = 0; m < count; m++)
            vector[row * count + m] = sign * (a[m] * x[m] + b[m] * y[m] + c[m] * z[m]);
    }
}

void WH_KERNEL(modes_strain)(const wh_flow_fit *fit, const float *vector)
{
    const size_t count = fit->count;
    for (size_t i = 0; i < 3; i++)
        for (size_t j = 0; j <= i; j++)
            for (size_t part = 0; part < 2; part++) {
                const float *a = fit->k[i], *b = fit->k[j], sign = part ? 1 : -1,
                            *u = vector + (2 * i + 1 - part) * count,
                            *v = vector + (2 * j + 1 - part) * count;
                float *strain = fit->products + (2 * TENSOR[i][j] + part) * count;
#pragma omp simd
                for (size_t m = 0; m < count; m++)
                    strain[m] = sign * (a[m] * v[m] + b[m] * u[m]);
            }
}

void WH_KERNEL(nodes_add_product)(size_t count, float amount, const float *a, const float *b,
                                  float *sum, bool anew)
{
    if (anew)
        for (size_t n = 0; n < count; n++)
            sum[n] = amount * a[n] * b[n];
    else
        for (size_t n = 0; n < count; n++)
            sum[n] += amount * a[n] * b[n];
}

void WH_KERNEL(box_read)(const int *size, const box_stencil *stencil, float *const *nodes,
                         float *values)
{
    f32x8 sums[3] = {{0}};
    for (int l = 0; l < (size[2] > 1 ? 6 : 1); l++)
        for (int j = 0; j < 6; j++) {
            const int at = stencil->first + (l * size[1] + j) * size[0];
            const float weight = stencil->weights[2][l] * stencil->weights[1][j];
            for (int c = 0; c < 3; c++)
                sums[c] += weight * f32x8_load(nodes[c] + at);
        }
    for (int c = 0; c < 3; c++)
        values[c] = f32x8_sum(sums[c] * f32x8_load(stencil->weights[0]));
}

void WH_KERNEL(box_spread)(const int *size, const box_stencil *stencil, const float *values,
                           float *const *nodes)
{
    for (int c = 0; c < 3; c++) {
        const f32x8 row = values[c] * f32x8_load(stencil->weights[0]);
        for (int l = 0; l < (size[2] > 1 ? 6 : 1); l++)
            for (int j = 0; j < 6; j++) {
                float *at = nodes[c] + stencil->first + (l * size[1] + j) * size[0];
                f32x8_store(at,
                            f32x8_load(at) + stencil->weights[2][l] * stencil->weights[1][j] * row);
            }
    }
}
