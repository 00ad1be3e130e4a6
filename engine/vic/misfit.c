/* The cost and its adjoint. */
#include "vic/misfit.h"

#include <math.h>

#include "solve/fft.h"

static wh_status to_modes(const misfit *fit, const double *values, double complex *spectrum)
{
    return fft_run(FFT_FORWARD, fit->shape, (double *)values, (double *)spectrum);
}

static wh_status to_nodes(const misfit *fit, double complex *spectrum, double *values)
{
    return fft_run(FFT_BACKWARD, fit->shape, (double *)spectrum, values);
}

static double inverse_square(const double *k)
{
    const double square = k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
    return square > 0 ? 1 / square : 0;
}

/* Filters a vector and takes its divergence off. The operator is its own adjoint. */
static wh_status smooth_solenoidal(const misfit *fit, const double *const *in, double *const *out)
{
    for (int c = 0; c < rank_of(fit); c++)
        WH_TRY(to_modes(fit, in[c], fit->spectra[c]));
    for (size_t m = 0; m < fit->modes; m++) {
        const double *k = fit->wave[m];
        double complex along = 0;
        for (int c = 0; c < rank_of(fit); c++)
            along += k[c] * fit->spectra[c][m];
        along *= inverse_square(k);
        for (int c = 0; c < rank_of(fit); c++)
            fit->spectra[c][m] = fit->filter[m] * (fit->spectra[c][m] - k[c] * along);
    }
    for (int c = 0; c < rank_of(fit); c++)
        WH_TRY(to_nodes(fit, fit->spectra[c], out[c]));
    return WH_OK;
}

/* The value at a place; or, with `add`, the adjoint, which spreads `amount` from there. */
static double interpolate(const misfit *fit, const double *place, double *values, bool add,
                          double amount)
{
    axis_stencil along[3];
    for (int axis = 0; axis < 3; axis++)
        along[axis] = cubic_stencil(place[axis], fit->size[axis]);
    double sum = 0;
    for (int k = 0; k < along[2].count; k++)
        for (int j = 0; j < 4; j++) {
            const int line = (along[2].first + k) * fit->size[1] + along[1].first + j;
            double *row = values + (size_t)line * (size_t)fit->size[0] + along[0].first;
            for (int i = 0; i < 4; i++) {
                const double weight = along[2].weight[k] * along[1].weight[j] * along[0].weight[i];
                sum += weight * row[i];
                row[i] += add ? weight * amount : 0;
            }
        }
    return sum;
}

/* The sum of the squared misses of one component. `slope` becomes the derivative of half of it,
 * times the weight. */
static double compare(const misfit *fit, bool of_acceleration, int c, double *values, double *slope)
{
    const double weight = of_acceleration ? fit->acceleration_weight : fit->velocity_weight;
    double squares = 0;
    memset(slope, 0, fit->count * sizeof *slope);
    for (size_t s = 0; s < fit->sample_count; s++) {
        const sample *it = &fit->samples[s];
        const double wanted = (of_acceleration ? it->acceleration : it->velocity)[c];
        if (!isfinite(wanted))
            continue;
        const double miss = interpolate(fit, it->place, values, false, 0) - wanted;
        squares += miss * miss;
        interpolate(fit, it->place, slope, true, weight * miss);
    }
    return squares;
}

/* What the mode of u_i u_j, with that of u_j u_i, adds to the pressure. */
static double pressure_gain(const misfit *fit, size_t m, int i, int j)
{
    const double *k = fit->wave[m];
    return -(i == j ? 1 : 2) * k[i] * k[j] * inverse_square(k) / (double)fit->count;
}

static double complex times_i(double complex z)
{
    return -cimag(z) + creal(z) * (double complex)I;
}

/* Adds the cost of the accelerations to `value`, and its derivative to fit->slope. The
 * derivative by the sources goes to `spare`. */
static wh_status add_accelerations(const misfit *fit, const double *sources, double *spare,
                                   double *value)
{
    double complex *own = fit->spectra[0], *pressure = fit->spectra[1], *adjoint = fit->spectra[2];
    for (size_t n = 0; n < fit->count; n++)
        fit->work[n] = fit->outside[n] * sources[n];
    WH_TRY(to_modes(fit, fit->work, pressure));
    for (size_t m = 0; m < fit->modes; m++)
        pressure[m] *= inverse_square(fit->wave[m]);
    memset(adjoint, 0, fit->modes * sizeof *adjoint);
    for (int i = 0; i < rank_of(fit); i++)
        for (int j = 0; j <= i; j++) {
            for (size_t n = 0; n < fit->count; n++)
                fit->work[n] = fit->velocity[i][n] * fit->velocity[j][n];
            WH_TRY(to_modes(fit, fit->work, own));
            for (size_t m = 0; m < fit->modes; m++)
                pressure[m] += pressure_gain(fit, m, i, j) * own[m];
        }
    for (int c = 0; c < rank_of(fit); c++) {
        for (size_t m = 0; m < fit->modes; m++)
            own[m] = -fit->wave[m][c] * times_i(pressure[m]);
        WH_TRY(to_nodes(fit, own, fit->work));
        *value += fit->acceleration_weight / 2 * compare(fit, true, c, fit->work, spare);
        WH_TRY(to_modes(fit, spare, own));
        for (size_t m = 0; m < fit->modes; m++)
            adjoint[m] += fit->wave[m][c] * times_i(own[m]);
    }
    for (int i = 0; i < rank_of(fit); i++)
        for (int j = 0; j <= i; j++) {
            for (size_t m = 0; m < fit->modes; m++)
                own[m] = pressure_gain(fit, m, i, j) * adjoint[m];
            WH_TRY(to_nodes(fit, own, fit->work));
            for (size_t n = 0; n < fit->count; n++) {
                fit->slope[i][n] += fit->work[n] * fit->velocity[j][n];
                fit->slope[j][n] += fit->work[n] * fit->velocity[i][n];
            }
        }
    for (size_t m = 0; m < fit->modes; m++)
        adjoint[m] *= inverse_square(fit->wave[m]);
    WH_TRY(to_nodes(fit, adjoint, spare));
    for (size_t n = 0; n < fit->count; n++)
        spare[n] *= fit->outside[n];
    return WH_OK;
}

wh_status misfit_evaluate(void *context, const double *unknowns, double *gradient, double *value)
{
    misfit *fit = context;
    const size_t count = fit->count, last = (size_t)(rank_of(fit) - 1) * count;
    WH_TRY(smooth_solenoidal(fit, (const double *[]){unknowns, unknowns + count, unknowns + last},
                             fit->velocity));
    fit->velocity_miss = 0;
    for (int c = 0; c < rank_of(fit); c++)
        fit->velocity_miss += compare(fit, false, c, fit->velocity[c], fit->slope[c]);
    *value = fit->velocity_weight / 2 * fit->velocity_miss;
    const size_t sources = last + count;
    memset(gradient + sources, 0, count * sizeof *gradient);
    if (fit->acceleration_weight > 0)
        WH_TRY(add_accelerations(fit, unknowns + sources, gradient + sources, value));
    WH_TRY(smooth_solenoidal(fit, (const double *const *)fit->slope,
                             (double *[]){gradient, gradient + count, gradient + last}));
    for (size_t n = 0; n < sources + count; n++) {
        *value += unknowns[n] * unknowns[n] / 2;
        gradient[n] += unknowns[n];
    }
    return wh_interrupt_check();
}
