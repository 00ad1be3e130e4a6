/* Between a box's nodes and its kept modes, by a product of matrices along each axis. At the sizes
 * of a fit that is several times as fast as FFTW's estimated plans, and any size will do.
 *
 * A dense spectrum has a row for each wave along z and y: 0, 1, -1, 2, -2 and so on. A row holds
 * the real parts of the waves along x, and then the imaginary ones. */
#include "vic/flow_fit.h"

WH_INLINE void tile(int vectors, const float *const *a, int depth, const float *b, int width,
                    float *const *c, int column)
{
    f32x8 sums[4][3] = {{{0}}};
    for (int k = 0; k < depth; k++, b += width)
#pragma GCC unroll 4
        for (int i = 0; i < 4; i++)
#pragma GCC unroll 3
            for (int v = 0; v < vectors; v++)
                sums[i][v] += a[i][k] * f32x8_load(b + column + WH_LANES * v);
    for (int i = 0; i < 4; i++)
        for (int v = 0; v < vectors; v++)
            f32x8_store(c[i] + column + WH_LANES * v, sums[i][v]);
}

/* c = a b, whose width is a multiple of 8. */
static void multiply(const float *a, int height, int depth, const float *b, int width, float *c)
{
    enum { BAND = 192 };
    for (int first = 0; first < width; first += BAND)
        for (int row = 0; row < height; row += 4) {
            const float *from[4];
            float *to[4];
            for (int i = 0; i < 4; i++) {
                from[i] = a + (ptrdiff_t)WH_MIN(row + i, height - 1) * depth;
                to[i] = c + (ptrdiff_t)WH_MIN(row + i, height - 1) * width;
            }
            const int end = WH_MIN(first + BAND, width);
            int column = first;
            for (; end - column >= 24 && end - column != 32; column += 24)
                tile(3, from, depth, b, width, to, column);
            for (; end - column >= 16; column += 16)
                tile(2, from, depth, b, width, to, column);
            if (column < end)
                tile(1, from, depth, b, width, to, column);
        }
}

/* The rows of a wave and of its opposite become those of its cosine and its sine; or the adjoint.
 */
WH_INLINE void butterfly(float *restrict p, float *restrict q, int half, bool adjoint)
{
    for (int i = 0; i < half; i++) {
        const float a = p[i], b = p[half + i], c = q[i], d = q[half + i];
        p[i] = adjoint ? a + d : a + c;
        p[half + i] = adjoint ? b - c : b + d;
        q[i] = adjoint ? a - d : d - b;
        q[half + i] = adjoint ? b + c : a - c;
    }
}

WH_INLINE void butterflies(const int *waves, float *dense, bool adjoint)
{
    const ptrdiff_t row = waves[0], layer = row * waves[1];
    for (int l = 0; l < waves[2]; l++)
        for (int j = 1; j < waves[1]; j += 2)
            butterfly(dense + l * layer + j * row, dense + l * layer + (j + 1) * row, waves[0] / 2,
                      adjoint);
    for (int l = 1; l < waves[2]; l += 2)
        for (int j = 0; j < waves[1]; j++)
            butterfly(dense + l * layer + j * row, dense + (l + 1) * layer + j * row, waves[0] / 2,
                      adjoint);
}

void WH_KERNEL(waves_to_nodes)(const wh_flow_fit *fit, float *dense, float *spare, float *nodes)
{
    const int *size = fit->size, *waves = fit->waves, layer = waves[0] * waves[1];
    butterflies(waves, dense, false);
    multiply(fit->synthesis[2], size[2], waves[2], dense, layer, spare);
    for (ptrdiff_t l = 0; l < size[2]; l++) {
        multiply(fit->synthesis[1], size[1], waves[1], spare + l * layer, waves[0], dense);
        multiply(dense, size[1], waves[0], fit->analysis[0], size[0],
                 nodes + l * size[1] * size[0]);
    }
}

void WH_KERNEL(nodes_to_waves)(const wh_flow_fit *fit, const float *nodes, float *spare,
                               float *dense)
{
    const int *size = fit->size, *waves = fit->waves, layer = waves[0] * waves[1];
    for (ptrdiff_t l = 0; l < size[2]; l++) {
        multiply(nodes + l * size[1] * size[0], size[1], size[0], fit->synthesis[0], waves[0],
                 dense);
        multiply(fit->analysis[1], waves[1], size[1], dense, waves[0], spare + l * layer);
    }
    multiply(fit->analysis[2], waves[2], size[2], spare, layer, dense);
    butterflies(waves, dense, true);
}
