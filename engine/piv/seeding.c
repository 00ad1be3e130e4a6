/* Counting particles, to judge the seeding. */
#include <math.h>

#include "piv/frame.h"

enum { TILE = 64, MOST_TILES = 8 }; /* along each axis */

/* A particle is a local maximum that stands out from the noise. The noise is read from differences
 * between neighbours, whose lower quartile particles hardly raise. NaN if most is masked. */
static double tile_density(const float *corner, ptrdiff_t stride, int width, int height,
                           double *differences)
{
    size_t open = 0, particles = 0;
    double energy = 0;
    for (ptrdiff_t y = 0; y < height; y++)
        for (const float *at = corner + y * stride, *end = at + width; at < end; at++)
            if (isfinite(at[0] - at[1])) {
                differences[open++] = fabsf(at[0] - at[1]);
                energy += at[0] * at[0];
            }
    if (2 * open <= (size_t)width * (size_t)height)
        return NAN;
    const double quartile_of_normal = 0.3186; /* of its size */
    const double noise = select_rank(differences, open, open / 4) / quartile_of_normal;
    const double rms = sqrt(energy / (double)open),
                 threshold = fmax(fmin(4 * noise, 2.5 * rms), 0.5 * rms);
    for (ptrdiff_t y = 0; y < height; y++)
        for (const float *at = corner + y * stride, *end = at + width; at < end; at++) {
            bool peak = at[0] > threshold;
            for (int k = 0; peak && k < 9; k++)
                peak = k < 4 ? at[0] > at[(k / 3 - 1) * stride + k % 3 - 1]
                             : at[0] >= at[(k / 3 - 1) * stride + k % 3 - 1];
            particles += peak;
        }
    return (double)particles / (double)open;
}

/* Each tile has its own threshold, and the median speaks for all: glare or a shadow moves neither.
 */
wh_status wh_piv_seeding(const wh_piv_frame *frame, double *density)
{
    WH_TRY(frames_check(frame, frame));
    *density = NAN;
    const int room[2] = {frame->width - 2, frame->height - 2};
    if (room[0] < 1 || room[1] < 1)
        return WH_OK;
    const int width = WH_MIN(room[0], TILE), height = WH_MIN(room[1], TILE);
    const int across = WH_MIN(room[0] / width, MOST_TILES),
              down = WH_MIN(room[1] / height, MOST_TILES);
    WH_SCRATCH(scratch);
    double *differences = WH_TAKE(&scratch, double, (size_t)TILE *TILE),
           found[MOST_TILES * MOST_TILES];
    WH_TRY(scratch.status);
    size_t count = 0;
    for (int k = 0; k < across * down; k++) {
        const ptrdiff_t left = 1 + (room[0] - width) * (2 * (k % across) + 1) / (2 * across),
                        top = 1 + (room[1] - height) * (2 * (k / across) + 1) / (2 * down);
        found[count] = tile_density(frame->spline + top * frame->stride + left, frame->stride,
                                    width, height, differences);
        count += isnan(found[count]) ? 0 : 1;
    }
    if (count > 0)
        *density = select_rank(found, count, count / 2);
    return WH_OK;
}
