/* Correlation summed over many pairs, each deformed by one predictor (Meinhart, Wereley and
 * Santiago, J. Fluids Eng. 122, 2000), or multiplied, which also suppresses chance peaks.
 *
 * Each window keeps a plane to search, and the five sums round lag 0 for an exact fit there.
 * Windows too small for an FFT keep a few lags instead, down to one pixel (Westerweel, Geelhoed and
 * Lindken, Exp. Fluids 37, 2004). */
#include <math.h>

#include "piv/batch.h"
#include "piv/lags.h"
#include "piv/stresses.h"
#include "piv/sums.h"
#include "piv/validate.h"

typedef struct {
    piv_strip strip;
    window_batch batch;
    float *lines;
    window_sums *sums;
} ensemble_worker;

/* Of the difference between a peak's two flanks, pair by pair. */
typedef struct {
    double squares, successive, last;
} skew_sums;

struct wh_piv_ensemble {
    wh_piv_options options;
    bool multiply, predicted, by_fft, binned;
    window_grid windows, halved;
    piv_predictor predictor;
    int width, height, bands, pairs;
    wh_piv_mask *mask;
    ensemble_worker *workers;
    window_sums *sums;
    ptrdiff_t batches;          /* in a row of windows */
    f32x8 *planes, *own_planes; /* the second are of each image with itself, for stresses */
    skew_sums *skews;           /* two for each window, for uncertainty */
    float *norms;
    double noise; /* the sum of the pairs' variances */
    lag_planes lags;
    memory_arena memory;
};

WH_OWNABLE(wh_piv_ensemble)

void wh_piv_ensemble_free(wh_piv_ensemble *ensemble)
{
    if (!ensemble)
        return;
    wh_piv_mask_free(ensemble->mask);
    arena_free(&ensemble->memory);
    wh_free(ensemble);
}

static ptrdiff_t plane_size(const wh_piv_ensemble *ensemble)
{
    return ensemble->workers->batch.nx * ensemble->workers->batch.ny;
}

static wh_status allocate(wh_piv_ensemble *ensemble)
{
    const window_grid *windows = &ensemble->windows;
    memory_arena *memory = &ensemble->memory;
    ensemble->bands = WH_MIN(wh_threads(), windows->y.count);
    ensemble->workers = WH_TAKE(memory, ensemble_worker, (size_t)ensemble->bands);
    WH_TRY(memory->status);
    if (!ensemble->by_fft)
        lag_planes_init(&ensemble->lags, windows, ensemble->predicted, memory);
    for (int band = 0; band < ensemble->bands; band++) {
        ensemble_worker *worker = &ensemble->workers[band];
        strip_init(&worker->strip, ensemble->width, windows->y.size + 2 * ensemble->lags.reach,
                   memory);
        batch_init(&worker->batch, ensemble->binned ? &ensemble->halved : windows, memory);
        worker->lines = WH_TAKE(memory, float, (size_t)(SUM_ROOM * worker->strip.stride));
        worker->sums = WH_TAKE(memory, window_sums, (size_t)windows->x.count);
    }
    if (ensemble->by_fft) {
        ensemble->batches = whole_lanes(windows->x.count) / WH_LANES;
        ensemble->sums = WH_TAKE(memory, window_sums, window_count(windows));
        if (ensemble->options.uncertainty && ensemble->options.last)
            ensemble->skews = WH_TAKE(memory, skew_sums, 2 * window_count(windows));
        ensemble->norms = WH_TAKE(memory, float, window_count(windows));
        ensemble->planes = WH_TAKE(
            memory, f32x8, (size_t)(ensemble->batches * windows->y.count * plane_size(ensemble)));
    }
    return memory->status;
}

wh_status wh_piv_ensemble_new(const wh_piv_frame *model, const wh_field *predictor,
                              const wh_piv_options *options, bool multiply,
                              wh_piv_ensemble **result)
{
    WH_TRY(wh_options_check(&wh_piv_schema, options));
    WH_TRY(frames_check(model, model));
    WH_OWNED(wh_piv_ensemble) ensemble = wh_alloc(1, sizeof *ensemble);
    if (!ensemble)
        return WH_ERROR_MEMORY;
    const int narrowest = WH_MIN(options->window[0], options->window[1]);
    *ensemble = (wh_piv_ensemble){
        .options = *options,
        .multiply = multiply,
        .predicted = predictor != NULL,
        .by_fft = narrowest >= LEAST_FFT_WINDOW,
        .binned = narrowest >= LEAST_HALVED_WINDOW && (predictor || !options->last),
        .width = model->width,
        .height = model->height,
        .mask = mask_retain(model->mask),
    };
    if (options->uncertainty && options->last && (multiply || !predictor || !ensemble->by_fft))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "option 'uncertainty' needs summed pairs, at least two passes, and windows "
                       "of %d pixels",
                       LEAST_FFT_WINDOW);
    if (!ensemble->by_fft &&
        (multiply || WH_MAX(options->window[0], options->window[1]) > LONGEST_LAG_WINDOW))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "a window under %d pixels must be summed, and at most %d long",
                       LEAST_FFT_WINDOW, LONGEST_LAG_WINDOW);
    WH_TRY(window_grid_init(&ensemble->windows, options, model->width, model->height));
    window_grid_halve(&ensemble->windows, options->weight, &ensemble->halved);
    WH_TRY(predictor_init(&ensemble->predictor, predictor,
                          (double[]){ensemble->windows.x.span, ensemble->windows.y.span}, model,
                          &ensemble->memory));
    WH_TRY(allocate(ensemble));
    *result = WH_RELEASE(ensemble);
    return WH_OK;
}

wh_status wh_piv_ensemble_want_stresses(wh_piv_ensemble *ensemble)
{
    const window_grid *windows = &ensemble->windows;
    if (ensemble->pairs > 0 || ensemble->multiply || !ensemble->predicted ||
        ensemble->options.weight != WH_PIV_UNIFORM ||
        WH_MIN(windows->x.size, windows->y.size) < LEAST_STRESS_WINDOW)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "stresses need all pairs summed, at least two passes, and uniform windows "
                       "of at least %d pixels",
                       LEAST_STRESS_WINDOW);
    memory_arena *memory = &ensemble->memory;
    window_batch whole;
    batch_init(&whole, windows, memory);
    const size_t count = (size_t)(ensemble->batches * windows->y.count * whole.nx * whole.ny);
    f32x8 *planes = WH_TAKE(memory, f32x8, 2 * count);
    window_batch *batches = WH_TAKE(memory, window_batch, (size_t)ensemble->bands);
    for (int band = 0; memory->status == WH_OK && band < ensemble->bands; band++)
        batch_init(&batches[band], windows, memory);
    WH_TRY(memory->status);
    for (int band = 0; band < ensemble->bands; band++)
        ensemble->workers[band].batch = batches[band];
    ensemble->binned = false;
    ensemble->planes = planes;
    ensemble->own_planes = planes + count;
    return WH_OK;
}

/* A product is kept as the sum of logarithms. The floor keeps one empty pair from erasing a peak.
 */
static float term(const wh_piv_ensemble *ensemble, float value, float norm)
{
    const float least = 0.02F;
    return !ensemble->multiply ? value
                               : logf(value > least * norm && norm > 0 ? value / norm : least);
}

static float total(const wh_piv_ensemble *ensemble, float sum)
{
    return ensemble->multiply ? expf(sum / (float)ensemble->pairs) : sum;
}

static void add_sums(const wh_piv_ensemble *ensemble, window_sums *to, const window_sums *one)
{
    const float norm = sqrtf(one->energy_a) * sqrtf(one->energy_b);
    to->cross.centre += term(ensemble, one->cross.centre, norm);
    to->cross.left += term(ensemble, one->cross.left, norm);
    to->cross.right += term(ensemble, one->cross.right, norm);
    to->cross.above += term(ensemble, one->cross.above, norm);
    to->cross.below += term(ensemble, one->cross.below, norm);
    to->energy_a += one->energy_a;
    to->energy_b += one->energy_b;
}

static void add_skews(skew_sums sums[2], peak_cross cross)
{
    for (int axis = 0; axis < 2; axis++) {
        const double skew = axis ? cross.below - cross.above : cross.right - cross.left;
        sums[axis] = (skew_sums){sums[axis].squares + skew * skew,
                                 sums[axis].successive + skew * sums[axis].last, skew};
    }
}

/* From the scatter between the pairs, which are alike in turn where an eddy outlasts them, and
 * opposite where they share an image's noise. */
static float mean_sigma(const wh_piv_ensemble *ensemble, const skew_sums *sums, double low,
                        double centre, double high)
{
    const double pairs = ensemble->pairs, mean = (high - low) * (high - low) / pairs;
    const double scatter = (sums->squares - mean) * pairs / (pairs - 1),
                 memory = (sums->successive - mean) * pairs / (pairs - 1) / scatter + 1 / pairs;
    const double alike = pairs < 10 ? 0 : WH_CLAMP(memory, -0.45, 0.9);
    const double variance = scatter * (alike > 0 ? (1 + alike) / (1 - alike) : 1 + 2 * alike);
    return (float)(sqrt(variance) / ((low + high) * log(centre * centre / (low * high))));
}

static void add_own_planes(const wh_piv_ensemble *ensemble, ensemble_worker *worker, int first,
                           f32x8 *plane)
{
    const window_axis *across = &ensemble->windows.x;
    window_batch *batch = &worker->batch;
    for (int image = 0; image < 2; image++) {
        row_pairs rows = worker->strip.rows;
        memcpy(image ? rows.a : rows.b, image ? rows.b : rows.a, sizeof rows.a);
        batch->filled = 0;
        for (int i = first; i < WH_MIN(first + WH_LANES, across->count); i++)
            WH_DISPATCH(batch_stage)(batch, &rows, i * across->step, false);
        WH_DISPATCH(batch_correlate)(batch);
        for (ptrdiff_t n = 0; n < plane_size(ensemble); n++)
            plane[n] += 0.5F * batch->plane[n];
    }
}

static void add_row(wh_piv_ensemble *ensemble, ensemble_worker *worker, int j)
{
    const window_axis *across = &ensemble->windows.x;
    const ptrdiff_t size = plane_size(ensemble), row = (ptrdiff_t)j * across->count;
    window_batch *batch = &worker->batch;
    WH_DISPATCH(sum_windows)
    (&worker->strip, &ensemble->windows, 0, false, worker->lines, worker->sums);
    for (int first = 0; first < across->count; first += WH_LANES) {
        batch->filled = 0;
        for (int i = first; i < WH_MIN(first + WH_LANES, across->count); i++) {
            add_sums(ensemble, &ensemble->sums[row + i], &worker->sums[i]);
            if (ensemble->skews)
                add_skews(ensemble->skews + 2 * (row + i), worker->sums[i].cross);
            WH_DISPATCH(batch_stage)
            (batch, &worker->strip.rows, i * across->step, ensemble->binned);
            ensemble->norms[row + i] += batch->norm[i - first];
        }
        WH_DISPATCH(batch_correlate)(batch);
        f32x8 *plane = ensemble->planes + (j * ensemble->batches + first / WH_LANES) * size;
        for (ptrdiff_t n = 0; n < size; n++) {
            for (int lane = 0; ensemble->multiply && lane < batch->filled; lane++)
                batch->plane[n][lane] = term(ensemble, batch->plane[n][lane], batch->norm[lane]);
            plane[n] += batch->plane[n];
        }
        if (ensemble->own_planes)
            add_own_planes(ensemble, worker, first,
                           ensemble->own_planes + (plane - ensemble->planes));
    }
}

wh_status wh_piv_ensemble_add(wh_piv_ensemble *ensemble, const wh_piv_frame *a,
                              const wh_piv_frame *b)
{
    WH_TRY(frames_check(a, b));
    WH_TRY(frames_check(&(wh_piv_frame){.width = ensemble->width, .height = ensemble->height}, a));
    const deformed_pair pair = {a, b, &ensemble->predictor, !ensemble->options.last, !a->unsplit};
    const window_axis *down = &ensemble->windows.y;
#pragma omp parallel for num_threads(loop_threads())
    for (int band = 0; band < ensemble->bands; band++) {
        ensemble_worker *worker = &ensemble->workers[band];
        strip_restart(&worker->strip);
        for (int j = down->count * band / ensemble->bands;
             j < down->count * (band + 1) / ensemble->bands; j++) {
            strip_move(&worker->strip, &pair, j * down->step - ensemble->lags.reach);
            if (ensemble->by_fft)
                add_row(ensemble, worker, j);
            else
                WH_DISPATCH(lag_planes_add)(&ensemble->lags, &worker->strip, j, worker->lines);
        }
    }
    ensemble->noise += (a->noise + b->noise) / 2;
    ensemble->pairs++;
    return wh_interrupt_check();
}

static void estimate_row(const wh_piv_ensemble *ensemble, window_batch *batch, int j,
                         piv_estimate *estimates)
{
    const int count = ensemble->windows.x.count;
    const ptrdiff_t size = plane_size(ensemble), row = (ptrdiff_t)j * count;
    for (int first = 0; first < count; first += WH_LANES) {
        batch->filled = WH_MIN(WH_LANES, count - first);
        for (int lane = 0; lane < batch->filled; lane++) {
            const ptrdiff_t node = row + first + lane;
            const window_sums *sums = &ensemble->sums[node];
            const peak_cross cross = {
                total(ensemble, sums->cross.centre), total(ensemble, sums->cross.left),
                total(ensemble, sums->cross.right), total(ensemble, sums->cross.above),
                total(ensemble, sums->cross.below)};
            const float norm =
                ensemble->multiply ? 1 : sqrtf(sums->energy_a) * sqrtf(sums->energy_b);
            estimates[node].best = peak_fit(cross, 0, 0, norm, &ensemble->windows);
            if (ensemble->skews) {
                estimates[node].sigma[0] = mean_sigma(ensemble, &ensemble->skews[2 * node],
                                                      cross.left, cross.centre, cross.right);
                estimates[node].sigma[1] = mean_sigma(ensemble, &ensemble->skews[2 * node + 1],
                                                      cross.above, cross.centre, cross.below);
            }
            batch->owner[lane] = (size_t)node;
            batch->norm[lane] = ensemble->multiply ? 1 : ensemble->norms[node];
        }
        const f32x8 *plane = ensemble->planes + (j * ensemble->batches + first / WH_LANES) * size;
        for (ptrdiff_t n = 0; n < size; n++)
            for (int lane = 0; lane < WH_LANES; lane++)
                batch->plane[n][lane] = total(ensemble, plane[n][lane]);
        batch_take_peaks(batch, ensemble->binned ? 2 : 1, estimates);
    }
}

static wh_status add_stresses(const wh_piv_ensemble *ensemble, const piv_estimate *estimates,
                              wh_field *field)
{
    static const char *const names[] = {"uu", "vv", "uv"};
    double *stresses[3];
    for (int k = 0; k < 3; k++)
        WH_TRY(wh_field_add(field, names[k], "px^2", &stresses[k]));
    const double *valid = wh_field_find(field, "valid");
    double *velocity[2] = {wh_field_find(field, "u"), wh_field_find(field, "v")};
    const window_grid *windows = &ensemble->windows;
    const ptrdiff_t nx = windows->x.count;
#pragma omp parallel for num_threads(loop_threads())
    for (ptrdiff_t n = 0; n < nx * windows->y.count; n++) {
        const ptrdiff_t at =
            (n / nx * ensemble->batches + n % nx / WH_LANES) * plane_size(ensemble);
        peak_moments found = {0};
        if (valid[n] != 0)
            found = peak_stresses(&ensemble->workers->batch, ensemble->planes + at,
                                  ensemble->own_planes + at, (int)(n % nx % WH_LANES),
                                  ensemble->noise * windows->x.size * windows->y.size);
        for (int k = 0; k < 3; k++)
            stresses[k][n] = found.fits ? found.stress[k] : NAN;
        /* The top of a wide peak is rough, and not its mean. Walls have their own correction. */
        for (int c = 0; found.fits && c < 2 && !(ensemble->mask && ensemble->mask->walls); c++)
            velocity[c][n] = estimates[n].predicted[c] + found.mean[c];
    }
    return WH_OK;
}

wh_status wh_piv_ensemble_result(wh_piv_ensemble *ensemble, wh_field **result)
{
    if (ensemble->pairs == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the ensemble has no pairs");
    const window_grid *windows = &ensemble->windows;
    WH_SCRATCH(scratch);
    piv_estimate *estimates = WH_TAKE(&scratch, piv_estimate, window_count(windows));
    WH_TRY(scratch.status);
#pragma omp parallel for num_threads(loop_threads())
    for (int band = 0; band < ensemble->bands; band++)
        for (int j = band; j < windows->y.count; j += ensemble->bands) {
            piv_estimate *row = estimates + (ptrdiff_t)j * windows->x.count;
            estimates_predict(row, &ensemble->predictor, windows, j);
            if (ensemble->by_fft)
                estimate_row(ensemble, &ensemble->workers[band].batch, j, estimates);
            else
                lag_planes_estimate(&ensemble->lags, j, row);
        }
    const piv_measurement measured = {windows,
                                      &ensemble->predictor,
                                      estimates,
                                      {ensemble->mask, ensemble->mask},
                                      ensemble->height,
                                      ensemble->predicted,
                                      peak_significance(windows, ensemble->pairs)};
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(measurement_to_field(&measured, &ensemble->options, &(bool){false}, &field));
    if (ensemble->own_planes)
        WH_TRY(add_stresses(ensemble, estimates, field));
    *result = WH_RELEASE(field);
    return WH_OK;
}
