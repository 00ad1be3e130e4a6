/* A field from scattered particles: the set-up of the cost, and its minimisation. */
#include <float.h>
#include <math.h>

#include "field/support.h"
#include "vic/misfit.h"
#include "whorl/solve.h"

enum { MAX_BOX = 1 << 27, LEAST_PARTICLES = 4 };
static const double LENGTH = 0.8, PADDING = 3; /* in spacings of the particles */
static const double TOLERANCE = 1e-4;

WH_SCHEMA(reconstruct,
          WH_NUMBER(wh_reconstruct_options, length, NAN, DBL_MIN, INFINITY,
                    "below which the flow is taken to be smooth; by default 0.8 particle spacings"),
          WH_NUMBER(wh_reconstruct_options, noise, 0.03, 1e-6, 10,
                    "of the particles' velocity, against its spread"),
          WH_NUMBER(wh_reconstruct_options, acceleration_noise, 0.1, 1e-6, 1e6,
                    "of their acceleration, against its RMS"),
          WH_INTEGER(wh_reconstruct_options, iterations, 1000, 1, 1000000,
                     "of L-BFGS at most, for the velocities and again with the accelerations"))

static const char *const names[][3] = {{"x", "y", "z"}, {"u", "v", "w"}, {"ax", "ay", "az"}};

/* Takes the particles on the grid, with their places in its cells. */
static wh_status read_samples(misfit *fit, const wh_table *particles, const wh_grid *grid,
                              const double *spacing)
{
    const int rank = rank_of(fit);
    const double *columns[3][3] = {{0}};
    for (int kind = 0; kind < (wh_table_find(particles, "ax") ? 3 : 2); kind++)
        for (int c = 0; c < rank; c++)
            WH_TRY(wh_table_require(particles, names[kind][c], &columns[kind][c]));
    fit->samples = WH_TAKE(&fit->memory, sample, wh_table_rows(particles));
    WH_TRY(fit->memory.status);
    for (size_t row = 0; row < wh_table_rows(particles); row++) {
        sample *it = &fit->samples[fit->sample_count];
        bool usable = true;
        for (int c = 0; c < rank; c++) {
            it->place[c] = (columns[0][c][row] - grid->axis[c][0]) / spacing[c];
            it->velocity[c] = columns[1][c][row];
            it->acceleration[c] = columns[2][c] ? columns[2][c][row] : NAN;
            usable &= isfinite(it->velocity[c]) && it->place[c] >= -1 &&
                      it->place[c] <= (double)grid->size[c];
        }
        fit->sample_count += usable;
    }
    if (fit->sample_count < LEAST_PARTICLES)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "only %zu of %zu particles lie on the grid with a velocity",
                       fit->sample_count, wh_table_rows(particles));
    return WH_OK;
}

static void weigh_samples(misfit *fit, const wh_reconstruct_options *options)
{
    double variance = 0, power = 0, accelerations = 0;
    for (int c = 0; c < rank_of(fit); c++) {
        for (size_t s = 0; s < fit->sample_count; s++)
            fit->mean[c] += (fit->samples[s].velocity[c] - fit->mean[c]) / (double)(s + 1);
        for (sample *it = fit->samples; it < fit->samples + fit->sample_count; it++) {
            it->place[c] += fit->offset[c];
            it->velocity[c] -= fit->mean[c];
            variance += it->velocity[c] * it->velocity[c];
            power += isfinite(it->acceleration[c]) ? it->acceleration[c] * it->acceleration[c] : 0;
            accelerations += isfinite(it->acceleration[c]) != 0;
        }
    }
    fit->spread = variance > 0 ? sqrt(variance / (double)fit->sample_count / rank_of(fit)) : 1;
    fit->velocity_weight = pow(options->noise * fit->spread, -2);
    if (power > 0)
        fit->acceleration_weight = accelerations / power / pow(options->acceleration_noise, 2);
}

/* The next even size without a prime factor above 5. */
static size_t quick_size(size_t least)
{
    for (size_t size = least + least % 2;; size += 2) {
        size_t rest = size;
        for (size_t prime = 2; prime <= 5; prime++)
            while (rest % prime == 0)
                rest /= prime;
        if (rest == 1)
            return size;
    }
}

/* A Matern spectrum, scaled so that unknowns of unit variance give the particles' spread. */
static void build_filter(misfit *fit, const double *spacing, double length)
{
    const size_t extent[] = {(size_t)fit->size[0] / 2 + 1, (size_t)fit->size[1],
                             (size_t)fit->size[2]};
    double variance = 0;
    for (size_t m = 0; m < fit->modes; m++) {
        double square = 0;
        bool highest = false; /* a mode whose derivative has no sign */
        size_t rest = m;
        for (int axis = 0; axis < rank_of(fit); rest /= extent[axis++]) {
            const int size = fit->size[axis], i = (int)(rest % extent[axis]);
            fit->wave[m][axis] = 2 * M_PI * (2 * i < size ? i : i - size) / (size * spacing[axis]);
            square += pow(fit->wave[m][axis] * length, 2);
            highest |= 2 * i == size;
        }
        if (highest)
            memset(fit->wave[m], 0, sizeof fit->wave[m]);
        fit->filter[m] = highest ? 0 : pow(1 + square, -3);
        variance +=
            (m % extent[0] ? 2 : 1) * pow(fit->filter[m], 2) * (rank_of(fit) - 1) / rank_of(fit);
    }
    for (size_t m = 0; m < fit->modes; m++)
        fit->filter[m] *= fit->spread / sqrt(variance * (double)fit->count);
}

/* Sources of unit variance give accelerations of about the size of the particles'. */
static void size_sources(misfit *fit, const wh_grid *grid, double acceleration)
{
    double gain = 0;
    for (size_t m = 0; m < fit->modes; m++) {
        const double k = hypot(hypot(fit->wave[m][0], fit->wave[m][1]), fit->wave[m][2]);
        gain += k > 0 ? 1 / (k * k * (double)fit->modes * rank_of(fit)) : 0;
    }
    for (size_t n = 0; n < fit->count; n++) {
        size_t rest = n;
        for (int axis = 0; axis < rank_of(fit); rest /= (size_t)fit->size[axis++]) {
            const int i = (int)(rest % (size_t)fit->size[axis]) - fit->offset[axis];
            if (i < -1 || i > (int)grid->size[axis])
                fit->outside[n] = acceleration / sqrt(gain) / (double)fit->count;
        }
    }
}

wh_status misfit_init(misfit *fit, const wh_table *particles, const wh_grid *grid,
                      const wh_reconstruct_options *options)
{
    WH_TRY(wh_options_check(&wh_reconstruct_schema, options));
    *fit = (misfit){.rank = grid->rank, .size = {1, 1, 1}, .count = 1, .shape = {grid->rank, {0}}};
    double spacing[3] = {1, 1, 1}, volume = (double)wh_grid_count(grid);
    for (int axis = 0; axis < rank_of(fit); axis++) {
        WH_TRY(wh_grid_spacing(grid, axis, &spacing[axis]));
        volume *= spacing[axis];
    }
    WH_TRY(read_samples(fit, particles, grid, spacing));
    const double apart = pow(volume / (double)fit->sample_count, 1.0 / rank_of(fit));
    for (int axis = 0; axis < rank_of(fit); axis++) {
        const double padding = WH_CLAMP(PADDING * apart / spacing[axis], 6, MAX_BOX);
        const size_t size = quick_size(grid->size[axis] + (size_t)padding);
        fit->count = size_product(fit->count, size);
        if (fit->count > MAX_BOX)
            return WH_FAIL(WH_ERROR_LIMIT, "a reconstruction takes at most %d nodes", MAX_BOX);
        fit->size[axis] = (int)size;
        fit->offset[axis] = (int)(size - grid->size[axis]) / 2;
        fit->shape.size[rank_of(fit) - 1 - axis] = size;
    }
    fit->modes = fit->count / (size_t)fit->size[0] * (size_t)(fit->size[0] / 2 + 1);
    fit->wave = arena_take(&fit->memory, fit->modes, sizeof *fit->wave);
    fit->filter = WH_TAKE(&fit->memory, double, fit->modes);
    fit->outside = WH_TAKE(&fit->memory, double, fit->count);
    fit->work = WH_TAKE(&fit->memory, double, fit->count);
    for (int c = 0; c < 3; c++) {
        fit->velocity[c] = WH_TAKE(&fit->memory, double, fit->count);
        fit->slope[c] = WH_TAKE(&fit->memory, double, fit->count);
        fit->spectra[c] = WH_TAKE(&fit->memory, double complex, fit->modes);
    }
    WH_TRY(fit->memory.status);
    weigh_samples(fit, options);
    build_filter(fit, spacing, isnan(options->length) ? LENGTH * apart : options->length);
    if (fit->acceleration_weight > 0)
        size_sources(fit, grid, 1 / sqrt(fit->acceleration_weight) / options->acceleration_noise);
    return WH_OK;
}

static wh_status store_velocity(const misfit *fit, const wh_table *particles, wh_field *field)
{
    const wh_grid *grid = wh_field_grid(field);
    for (int c = 0; c < rank_of(fit); c++) {
        const size_t column = (size_t)wh_table_index(particles, names[1][c]);
        double *values;
        WH_TRY(wh_field_add(field, names[1][c], wh_table_unit(particles, column), &values));
        for (size_t n = 0; n < wh_grid_count(grid); n++) {
            size_t in_box = 0;
            for (int axis = rank_of(fit) - 1; axis >= 0; axis--)
                in_box = in_box * (size_t)fit->size[axis] + (size_t)fit->offset[axis] +
                         n / grid_stride(grid, axis) % grid->size[axis];
            values[n] = fit->mean[c] + fit->velocity[c][in_box];
        }
    }
    return WH_OK;
}

/* The velocities alone make a convex problem, whose answer starts the one with accelerations. */
static wh_status minimise(misfit *fit, int iterations, wh_reconstruct_report *report)
{
    const size_t count = fit->count * (size_t)(rank_of(fit) + 1);
    double *unknowns = WH_TAKE(&fit->memory, double, count);
    double *gradient = WH_TAKE(&fit->memory, double, count);
    WH_TRY(fit->memory.status);
    const wh_objective objective = {misfit_evaluate, NULL, fit};
    const double weights[] = {0, fit->acceleration_weight};
    wh_minimise_options options = wh_minimise_defaults();
    options.iterations = iterations;
    wh_minimum minimum = {0};
    *report = (wh_reconstruct_report){.particles = fit->sample_count};
    for (int stage = 0; stage < (weights[1] > 0 ? 2 : 1); stage++) {
        fit->acceleration_weight = weights[stage];
        options.tolerance = fit->acceleration_weight < weights[1] ? 10 * TOLERANCE : TOLERANCE;
        WH_TRY(wh_minimise(&objective, &options, count, unknowns, &minimum));
        report->iterations += minimum.iterations;
    }
    WH_TRY(misfit_evaluate(fit, unknowns, gradient, &minimum.value));
    report->converged = minimum.ending != WH_MINIMISE_ITERATIONS;
    report->misfit =
        sqrt(fit->velocity_miss / (double)fit->sample_count / rank_of(fit)) / fit->spread;
    return WH_OK;
}

wh_status wh_reconstruct(const wh_table *particles, const wh_reconstruct_options *options,
                         wh_field *field, wh_reconstruct_report *report)
{
    misfit fit = {0};
    wh_status status = misfit_init(&fit, particles, wh_field_grid(field), options);
    if (status == WH_OK)
        status = minimise(&fit, options->iterations, report);
    if (status == WH_OK)
        status = store_velocity(&fit, particles, field);
    arena_free(&fit.memory);
    return status;
}
