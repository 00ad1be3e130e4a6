#include "ptv/residual.h"

void WH_KERNEL(tile_statistics)(const float *pixels, int stride, int width, int height,
                                tile *result)
{
    const f32x8 lane = {0, 1, 2, 3, 4, 5, 6, 7};
    float centre = 0, scale = result->spread > 0 ? 1.5f * result->spread : 1e6f;
    for (int round = 0; round < 12; round++) {
        f32x8 pull = {0}, size = {0};
        const f32x8 limit = f32x8_all(2 * scale);
        for (int y = 0; y < height; y++)
            for (int x = 0; x < width; x += WH_LANES) {
                const i32x8 inside = lane < (float)(width - x);
                const f32x8 off = f32x8_load(pixels + y * stride + x) - centre;
                const f32x8 held =
                    (f32x8)(inside & (i32x8)f32x8_max(f32x8_min(off, limit), -limit));
                pull += held;
                size += f32x8_max(held, -held);
            }
        const float count = (float)(width * height), shift = f32x8_sum(pull) / count,
                    before = scale;
        centre += shift;
        scale = f32x8_sum(size) / (0.781f * count) + 1e-3f;
        if (scale < 0.003f || (scale > 0.93f * before && scale < 1.05f * before &&
                               shift * shift < 0.004f * scale * scale))
            break;
    }
    result->level = centre;
    result->spread = scale;
}

/* Particles only add light, so the darkest pixels show the noise even where they crowd. For pure
 * noise, the means of what lies under the last mean are 0, -0.80, -1.37, -1.83 and -2.22. */
float WH_KERNEL(tile_darkest_noise)(const float *pixels, int stride, int width, int height)
{
    float means[6] = {1e30f};
    for (int round = 0; round < 5; round++) {
        f32x8 sum = {0}, count = {0};
        for (int y = 0; y < height; y++)
            for (int x = 0; x + WH_LANES <= width; x += WH_LANES) {
                const f32x8 values = f32x8_load(pixels + y * stride + x);
                const i32x8 under = values <= means[round];
                sum += (f32x8)(under & (i32x8)values);
                count += (f32x8)(under & (i32x8)f32x8_all(1));
            }
        means[round + 1] = f32x8_sum(count) > 0 ? f32x8_sum(sum) / f32x8_sum(count) : means[round];
    }
    return (means[3] - means[5]) / 0.85f;
}

void WH_KERNEL(residual_blur)(residual_image *residual, const float *taps, int reach)
{
    const int width = residual->width, stride = residual->stride;
    float *restrict line = residual->lines + RIM;
    for (int y = 0; y < residual->height; y++) {
        const float *in = residual->pixels + y * stride;
        float *restrict out = residual->filtered + y * stride;
        for (int x = -reach; x < width + reach; x++)
            line[x] = taps[0] * in[x];
        for (int k = 1; k <= reach; k++)
            for (int x = -reach; x < width + reach; x++)
                line[x] += taps[k] * (in[x - k * stride] + in[x + k * stride]);
        for (int x = 0; x < width; x++)
            out[x] = taps[0] * line[x];
        for (int k = 1; k <= reach; k++)
            for (int x = 0; x < width; x++)
                out[x] += taps[k] * (line[x - k] + line[x + k]);
    }
}

int WH_KERNEL(row_maxima)(const float *row, int stride, int count, float least, int *at)
{
    int found = 0;
    for (int x = 0; x < count; x += WH_LANES) {
        const float *p = row + x;
        const f32x8 value = f32x8_load(p);
        const i32x8 top = (value > least) & (value > f32x8_load(p - 1)) &
                          (value >= f32x8_load(p + 1)) & (value > f32x8_load(p - stride)) &
                          (value >= f32x8_load(p + stride));
        if (!i32x8_any(top))
            continue;
        for (int k = 0; k < WH_MIN(WH_LANES, count - x); k++) {
            at[found] = x + k;
            found -= top[k];
        }
    }
    return found;
}
