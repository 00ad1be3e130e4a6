/* A summed peak is the particles' own correlation, blurred by the distribution of the displacements
 * (Scharnowski, Hain and Kaehler, Exp. Fluids 52, 2012). So the ratio of their transforms is that
 * distribution's, whatever the particles' shape: exp(-k S k / 2) for small k, where S is the
 * covariance. It holds every eddy, also those smaller than the window. */
#include "piv/stresses.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

enum { REACH = 15, WAVES = 7, COLUMNS = 2 * WAVES + 1, UNKNOWNS = 4 };
static const double wave_step = 0.19; /* rad/px */

typedef double complex plane_waves[WAVES + 1][COLUMNS];

/* The transform of the lags round 0, after the loss of overlap is undone. */
static void transform(const window_batch *batch, const f32x8 *plane, int lane, plane_waves waves)
{
    const window_axis *across = &batch->windows->x, *down = &batch->windows->y;
    const int reach_x = WH_MIN(across->size / 2 - 1, REACH),
              reach_y = WH_MIN(down->size / 2 - 1, REACH);
    double complex turns[WAVES * REACH + 1];
    for (int k = 0; k <= WAVES * REACH; k++)
        turns[k] = k < 2 ? cexp(-I * wave_step * k) : turns[k - 1] * turns[1];
    memset(waves, 0, sizeof(plane_waves));
    for (int y = -reach_y; y <= reach_y; y++) {
        const f32x8 *row = plane + (batch->ny / 2 + y) * batch->nx + batch->nx / 2;
        double complex line[COLUMNS] = {0};
        for (int x = -reach_x; x <= reach_x; x++) {
            const double value = row[x][lane] / (across->overlap[abs(x)] * down->overlap[abs(y)]);
            for (int i = 0; i <= WAVES; i++)
                line[WAVES + i] += value * (x < 0 ? conj(turns[-i * x]) : turns[i * x]);
        }
        for (int i = 1; i <= WAVES; i++)
            line[WAVES - i] = conj(line[WAVES + i]);
        for (int j = 0; j <= WAVES; j++)
            for (int i = 0; i < COLUMNS; i++)
                waves[j][i] += line[i] * (y < 0 ? conj(turns[-j * y]) : turns[j * y]);
    }
}

static double wavenumber(int i, int j)
{
    return wave_step * hypot(i - WAVES, j);
}

/* Longer waves are lost to the frames' high-pass, and shorter ones to noise. */
static bool is_in_band(int i, int j)
{
    return (j > 0 || i > WAVES) && wavenumber(i, j) > 0.25 && wavenumber(i, j) < 1.4;
}

/* The power that the frames' filter leaves of white noise. */
static double noise_response(int i, int j)
{
    const double kx = wave_step * (i - WAVES), ky = wave_step * j;
    const double box_x = i == WAVES ? 1 : sin(7.5 * kx) / (15 * sin(kx / 2)),
                 box_y = j == 0 ? 1 : sin(7.5 * ky) / (15 * sin(ky / 2));
    return pow(exp(-pow(kx / 2.2, 6) - pow(ky / 2.2, 6)) - box_x * box_y, 2);
}

/* Least squares by elimination. Each row of `normal` ends in its right-hand side. */
static void add_equation(double normal[UNKNOWNS][UNKNOWNS + 1], const double *terms, double weight)
{
    for (int r = 0; r < UNKNOWNS; r++)
        for (int c = 0; c <= UNKNOWNS; c++)
            normal[r][c] += weight * terms[r] * terms[c];
}

static void solve(double normal[UNKNOWNS][UNKNOWNS + 1], double *unknowns)
{
    for (int r = 0; r < UNKNOWNS; r++)
        for (int other = 0; other < UNKNOWNS; other++)
            for (int c = UNKNOWNS; other != r && c >= r; c--)
                normal[other][c] -= normal[other][r] / normal[r][r] * normal[r][c];
    for (int r = 0; r < UNKNOWNS; r++)
        unknowns[r] = normal[r][UNKNOWNS] / normal[r][r];
}

static double blur_of(const double fit[UNKNOWNS], double kx, double ky)
{
    return fit[1] * kx * kx + fit[2] * ky * ky + 2 * fit[3] * kx * ky;
}

/* Where k S k is large, the distribution's shape matters as much as its width. */
static double weight_of(double blur)
{
    return exp(-fmax(blur, 0) * 1.3);
}

/* The mean displacement, from the phases of the waves that the blur leaves; and takes it off. */
static void centre(plane_waves ratio, const double fit[UNKNOWNS], double mean[2])
{
    double xx = 0, xy = 0, yy = 0, x = 0, y = 0;
    for (int j = 0; j <= WAVES; j++)
        for (int i = 0; i < COLUMNS; i++) {
            if (isnan(creal(ratio[j][i])))
                continue;
            const double kx = wave_step * (i - WAVES), ky = wave_step * j,
                         blur = blur_of(fit, kx, ky);
            const double weight = weight_of(blur), phase = -carg(ratio[j][i]);
            xx += weight * kx * kx;
            xy += weight * kx * ky;
            yy += weight * ky * ky;
            x += weight * kx * phase;
            y += weight * ky * phase;
        }
    const double step[2] = {(yy * x - xy * y) / (xx * yy - xy * xy),
                            (xx * y - xy * x) / (xx * yy - xy * xy)};
    const double complex across = cexp(I * wave_step * step[0]);
    for (int j = 0; j <= WAVES; j++) {
        double complex turn = cexp(I * wave_step * (j * step[1] - WAVES * step[0]));
        for (int i = 0; i < COLUMNS; i++, turn *= across)
            ratio[j][i] *= turn;
    }
    mean[0] += step[0];
    mean[1] += step[1];
}

/* A step of Gauss-Newton on ratio = exp(fit[0] - k S k / 2), with S in the rest of `fit`. */
static void improve(plane_waves ratio, double fit[UNKNOWNS])
{
    double normal[UNKNOWNS][UNKNOWNS + 1] = {{0}}, change[UNKNOWNS];
    for (int j = 0; j <= WAVES; j++)
        for (int i = 0; i < COLUMNS; i++) {
            if (isnan(creal(ratio[j][i])))
                continue;
            const double kx = wave_step * (i - WAVES), ky = wave_step * j,
                         blur = blur_of(fit, kx, ky);
            const double misfit = creal(ratio[j][i]) / exp(fit[0] - blur / 2) - 1;
            add_equation(normal, (double[]){1, -kx * kx / 2, -ky * ky / 2, -kx * ky, misfit},
                         weight_of(blur));
        }
    solve(normal, change);
    for (int k = 0; k < UNKNOWNS; k++)
        fit[k] += WH_CLAMP(change[k], -1, 1);
}

peak_moments peak_stresses(const window_batch *batch, const f32x8 *cross, const f32x8 *own,
                           int lane, double noise)
{
    plane_waves ratio, particles;
    transform(batch, cross, lane, ratio);
    transform(batch, own, lane, particles);
    for (int j = 0; j <= WAVES; j++)
        for (int i = 0; i < COLUMNS; i++) {
            const double power = creal(particles[j][i]),
                         signal = power - noise * noise_response(i, j);
            ratio[j][i] =
                is_in_band(i, j) && signal > 0.6 * power && power > 0 ? ratio[j][i] / signal : NAN;
        }
    double fit[UNKNOWNS] = {-0.2, 2, 2, 0};
    peak_moments found = {0};
    for (int iteration = 0; iteration < 12; iteration++) {
        centre(ratio, fit, found.mean);
        improve(ratio, fit);
    }
    /* Past three deviations the plane ends; and the longest wave must still see the peak. */
    const double widest[2] = {fmin(batch->windows->x.size / 7.0, 3),
                              fmin(batch->windows->y.size / 7.0, 3)};
    found.fits = fit[1] < widest[0] * widest[0] && fit[2] < widest[1] * widest[1] &&
                 hypot(found.mean[0], found.mean[1]) < 4;
    for (int k = 0; k < 3; k++)
        found.stress[k] = k < 2 ? fmax(fit[k + 1], 0) : fit[k + 1];
    return found;
}
