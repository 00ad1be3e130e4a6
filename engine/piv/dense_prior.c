/* A Wiener filter for the flow, from the flow. What the sums still ask for, added to the present
 * flow, is the truth plus nearly white noise. So its spectrum falls to a floor, and the height
 * above that floor is the ratio of signal to noise. Swirl and spread have a spectrum each: where a
 * flow keeps its area, half of the noise is thereby known for what it is. */
#include <math.h>

#include "piv/dense.h"
#include "solve/fft.h"

enum { TILE = 4, TILE_ROW = 4 * TILE }; /* columns of waves; the doubles of u and v in them */

static const double rings_an_octave = 5;
static const double least_ratio = 1e-6;
/* Radians a node. A particle fills shorter waves, so their noise is not white. */
static const double shortest = 2.1;

/* Ring RINGS - 3 is at the shortest wave along an axis. */
static double wavenumber_of(double ring)
{
    return M_PI * exp2((ring - (RINGS - 3)) / rings_an_octave);
}

static ptrdiff_t wave_columns(const dense_grid *grid)
{
    return grid->wide / 2 + 1;
}

static ptrdiff_t wave_count(const dense_grid *grid)
{
    return wave_columns(grid) * grid->high;
}

/* The transform of the second plane starts here, aligned like the first. */
static ptrdiff_t second_transform(const dense_grid *grid)
{
    return (2 * (wave_count(grid) + TILE) + 7) / 8 * 8;
}

wh_status prior_init(dense_prior *prior, const dense_grid *grid, memory_arena *arena)
{
    const size_t count = (size_t)wave_count(grid);
    *prior = (dense_prior){.ring = WH_TAKE(arena, float, count),
                           .hat = WH_TAKE(arena, float, count),
                           .direction = arena_take(arena, count, sizeof *prior->direction),
                           .passed = arena_take(arena, count, sizeof *prior->passed),
                           .waves = WH_TAKE(arena, double, (size_t)(2 * second_transform(grid)))};
    prior->tiles = WH_TAKE(arena, double, (size_t)(2 * TILE_ROW * grid->high));
    WH_TRY(arena->status);
    for (ptrdiff_t j = 0, n = 0; j < grid->high; j++) {
        const float ky = (float)(2 * M_PI) * (float)(2 * j > grid->high ? j - grid->high : j) /
                         (float)grid->high;
        const float hat_y = (2 + cosf(ky)) / 3;
        for (ptrdiff_t i = 0; i < wave_columns(grid); i++, n++) {
            const float kx = (float)(2 * M_PI) * (float)i / (float)grid->wide,
                        k = sqrtf(kx * kx + ky * ky);
            const float ring = RINGS - 3 + (float)rings_an_octave * log2f(k / (float)M_PI + 1e-9F);
            prior->ring[n] = WH_CLAMP(ring, 0, RINGS - 1.001F);
            prior->hat[n] = hat_y * (2 + cosf(kx)) / 3;
            prior->direction[n][0] = n ? kx / k : 1;
            prior->direction[n][1] = n ? ky / k : 0;
        }
    }
    return WH_OK;
}

static wh_status transform_rows(const dense_prior *prior, const dense_grid *grid, fft_kind kind,
                                double *planes)
{
    fft_plan plan;
    const bool forward = kind == FFT_FORWARD;
    WH_TRY(fft_plan_line(kind, (size_t)grid->wide, forward ? planes : prior->waves,
                         forward ? prior->waves : planes, &plan));
    for (ptrdiff_t c = 0; c < 2; c++)
        for (ptrdiff_t j = 0; j < grid->high; j++) {
            double *row = planes + c * grid->count + j * grid->wide,
                   *waves = prior->waves + c * second_transform(grid) + 2 * j * wave_columns(grid);
            fft_line(kind, plan, forward ? row : waves, forward ? waves : row);
        }
    return WH_OK;
}

static void filter_tile(const dense_prior *prior, const dense_grid *grid, ptrdiff_t first,
                        ptrdiff_t count, double *tile)
{
    const double scale = 1 / (double)grid->count;
    for (ptrdiff_t j = 0; j < grid->high; j++, tile += TILE_ROW)
        for (ptrdiff_t i = 0, n = j * wave_columns(grid) + first; i < count; i++, n++) {
            const double cx = prior->direction[n][0], cy = prior->direction[n][1];
            double *u = tile + 2 * i, *v = u + TILE_ROW / 2;
            for (int k = 0; k < 2; k++) {
                const double swirl = scale * prior->passed[n][SWIRL] * (cx * v[k] - cy * u[k]),
                             spread = scale * prior->passed[n][SPREAD] * (cx * u[k] + cy * v[k]);
                u[k] = cx * spread - cy * swirl;
                v[k] = cy * spread + cx * swirl;
            }
        }
}

/* Down the columns of the waves. With `filter`, through it and back, for the columns that pass: a
 * second forward transform is the inverse, with its rows reversed. */
static wh_status transform_columns(const dense_prior *prior, const dense_grid *grid, bool filter)
{
    const ptrdiff_t high = grid->high, all = wave_columns(grid),
                    columns = filter ? prior->columns : all;
    double *a = prior->tiles, *b = a + TILE_ROW * high;
    fft_plan plan;
    WH_TRY(fft_plan_columns((size_t)high, TILE_ROW / 2, &plan));
    for (ptrdiff_t first = 0; first < columns; first += TILE) {
        const ptrdiff_t count = WH_MIN(TILE, columns - first);
        double *const waves[] = {prior->waves + 2 * first,
                                 prior->waves + second_transform(grid) + 2 * first};
        for (ptrdiff_t j = 0; j < high; j++) /* the waves have room past their last row */
            for (int c = 0; c < 2; c++)
                memcpy(a + (2 * j + c) * TILE_ROW / 2, waves[c] + 2 * j * all,
                       TILE_ROW / 2 * sizeof *a);
        fft_columns(plan, a, b);
        if (filter) {
            filter_tile(prior, grid, first, count, b);
            fft_columns(plan, b, a);
        }
        for (ptrdiff_t j = 0; j < high; j++)
            for (int c = 0; c < 2; c++) {
                const double *from =
                    (filter ? a + (j ? high - j : 0) * TILE_ROW : b + j * TILE_ROW) +
                    c * TILE_ROW / 2;
                for (ptrdiff_t i = 0; i < 2 * count; i += 2)
                    memcpy(waves[c] + 2 * j * all + i, from + i, 2 * sizeof *from);
            }
    }
    for (ptrdiff_t row = 0; row < 2 * high; row++)
        memset(prior->waves + row / high * second_transform(grid) +
                   2 * (row % high * all + columns),
               0, (size_t)(2 * (all - columns)) * sizeof *a);
    return WH_OK;
}

/* Rises smoothly from the image's edges, which would else leak into every wave. */
static double taper(ptrdiff_t at, ptrdiff_t count)
{
    const double t = ((double)WH_MIN(at, count - 1 - at) + 0.5) / fmin(16, (double)count / 3);
    return t >= 1 ? 1 : t * t * t * (10 + t * (6 * t - 15));
}

typedef struct {
    double power[2][RINGS], waves[RINGS];
} ring_spectrum;

static wh_status measure_spectrum(const dense_prior *prior, const dense_grid *grid, double *work,
                                  ring_spectrum *spectrum)
{
    memset(work, 0, (size_t)(2 * grid->count) * sizeof *work);
    double area = 0;
    for (ptrdiff_t j = 0; j < grid->ny; j++) {
        const double down = taper(j, grid->ny);
        for (ptrdiff_t i = 0, n = j * grid->wide; i < grid->nx; i++, n++) {
            const double weight = down * taper(i, grid->nx);
            area += weight * weight * grid->trusted[n];
            for (ptrdiff_t c = 0; c < 2; c++)
                work[c * grid->count + n] = weight * (grid->flow[c * grid->count + n] +
                                                      grid->sums[SUM_X + c][n] / grid->texture);
        }
    }
    WH_TRY(transform_rows(prior, grid, FFT_FORWARD, work));
    WH_TRY(transform_columns(prior, grid, false));
    *spectrum = (ring_spectrum){0};
    const double *u = prior->waves, *v = u + second_transform(grid);
    for (ptrdiff_t n = 1; n < wave_count(grid); n++) {
        const int ring = (int)(prior->ring[n] + 0.5F);
        const double cx = prior->direction[n][0], cy = prior->direction[n][1],
                     scale = 1 / (area * prior->hat[n]);
        for (ptrdiff_t k = 2 * n; k < 2 * n + 2; k++) {
            const double swirl = cx * v[k] - cy * u[k], spread = cx * u[k] + cy * v[k];
            spectrum->power[SWIRL][ring] += scale * swirl * swirl;
            spectrum->power[SPREAD][ring] += scale * spread * spread;
        }
        spectrum->waves[ring]++;
    }
    return WH_OK;
}

/* The mean power in a ring, and in as many beside it as hold `least` waves. */
static double power_round(const ring_spectrum *spectrum, int part, int ring, double least,
                          double *waves)
{
    double power = spectrum->power[part][ring];
    *waves = spectrum->waves[ring];
    for (int k = 1; *waves < least && k < RINGS; k++)
        for (int other = ring - k; other <= ring + k; other += 2 * k)
            if (other >= 0 && other < RINGS) {
                power += spectrum->power[part][other];
                *waves += spectrum->waves[other];
            }
    return power / *waves;
}

static double noise_floor(const ring_spectrum *spectrum, int part)
{
    double floor = INFINITY, waves;
    for (int ring = RINGS - 20; wavenumber_of(ring) < shortest; ring++)
        floor = fmin(floor, power_round(spectrum, part, ring, 400, &waves));
    return fmax(floor, 1e-12);
}

/* The ratio never rises towards short waves, and falls steeply once it is lost in the noise. It
 * counts from a few times the floor, since the edges and uneven seeding leak into weak rings. */
static void fit_ratios(const ring_spectrum *spectrum, int part, double floor, double *ratio)
{
    int top = 0;
    for (int ring = 0; ring < RINGS; ring++) {
        double waves;
        const double power = power_round(spectrum, part, ring, 8, &waves);
        ratio[ring] = power / floor - 4 - 1 / sqrt(waves);
        if (ratio[ring] > ratio[top] && wavenumber_of(ring) < 0.8)
            top = ring;
    }
    ratio[top] = fmax(ratio[top], 0.1);
    const double fall = exp2(-12 / rings_an_octave);
    bool lost = false;
    for (int ring = top + 1; ring < RINGS; ring++) {
        lost = lost || (ratio[ring] < 0.3) || wavenumber_of(ring) > shortest;
        ratio[ring] = lost ? fmax(fmin(ratio[ring - 1], 1) * fall, least_ratio) : ratio[ring];
    }
    for (int ring = RINGS - 2; ring >= 0; ring--)
        ratio[ring] = fmax(ratio[ring], ratio[ring + 1]);
}

wh_status prior_estimate(dense_prior *prior, const dense_grid *grid, double smoothing, double *work)
{
    ring_spectrum spectrum;
    WH_TRY(measure_spectrum(prior, grid, work, &spectrum));
    for (int part = 0; part < 2; part++) {
        double *ratio = prior->ratio[part];
        prior->noise[part] = noise_floor(&spectrum, part);
        fit_ratios(&spectrum, part, prior->noise[part], ratio);
        for (int ring = 0; wavenumber_of(ring) * BASE_SPAN < 5 * grid->spacing; ring++)
            ratio[ring] = fmax(ratio[ring], 3); /* the base has these waves, and their noise */
        for (int ring = 0; smoothing > 0 && ring < RINGS; ring++)
            ratio[ring] = pow(wavenumber_of(ring) * smoothing / grid->spacing, -4);
        float passed[RINGS];
        for (int ring = 0; ring < RINGS; ring++)
            passed[ring] = (float)(ratio[ring] / (1 + ratio[ring]));
        for (ptrdiff_t n = 0; n < wave_count(grid); n++) {
            const int ring = (int)prior->ring[n];
            const float share = prior->ring[n] - (float)ring;
            prior->passed[n][part] = (1 - share) * passed[ring] + share * passed[ring + 1];
        }
    }
    for (prior->columns = wave_columns(grid); prior->columns > 1; prior->columns--)
        if (fmaxf(prior->passed[prior->columns - 1][SWIRL],
                  prior->passed[prior->columns - 1][SPREAD]) > 1e-4F)
            break;
    prior->passed[0][SPREAD] = prior->passed[0][SWIRL];
    memcpy(prior->waves_in, spectrum.waves, sizeof spectrum.waves);
    return WH_OK;
}

wh_status prior_filter(const dense_prior *prior, const dense_grid *grid, double *in, double *out)
{
    WH_TRY(transform_rows(prior, grid, FFT_FORWARD, in));
    WH_TRY(transform_columns(prior, grid, true));
    return transform_rows(prior, grid, FFT_BACKWARD, out);
}

double prior_variance(const dense_prior *prior, const dense_grid *grid, double share)
{
    double sum = 0;
    for (int part = 0; part < 2; part++)
        for (int ring = 0; ring < RINGS; ring++)
            sum +=
                prior->waves_in[ring] * prior->noise[part] / (share + 1 / prior->ratio[part][ring]);
    return sum / (double)(2 * wave_count(grid));
}

double prior_window(const dense_prior *prior, const dense_grid *grid)
{
    double sum = 1;
    for (int ring = 0; ring < RINGS; ring++)
        sum += prior->waves_in[ring] * pow(1 + 1 / prior->ratio[SWIRL][ring], -2);
    return grid->spacing * sqrt((double)wave_count(grid) / sum);
}
