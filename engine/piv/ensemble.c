/* Correlation summed over many pairs, each deformed by one predictor (Meinhart, Wereley and
 * Santiago, J. Fluids Eng. 122, 2000), or multiplied, which also suppresses chance peaks.
 *
 * Each window keeps a plane to search, and the five sums round lag 0 for an exact fit there.
 * Windows too small for an FFT keep a few lags instead, down to one pixel (Westerweel, Geelhoed and
 * Lindken, Exp. Fluids 37, 2004). */
#include <math.h>

#include "piv/batch.h"
#include "piv/lags.h"
#include "piv/sums.h"
#include "piv/validate.h"

typedef struct {
    piv_strip strip;
    window_batch batch;
    float *lines;
    window_sums *sums;
} ensemble_worker;

struct wh_piv_ensemble {
    wh_piv_options options;
    bool multiply, predicted, by_fft, binned;
    window_grid windows, halved;
    piv_predictor predictor;
    int width, height, bands, pairs;
    wh_piv_mask *mask;
    ensemble_worker *workers;
    window_sums *sums;
    ptrdiff_t batches; /* in a row of windows */
    f32x8 *planes;
    float *norms;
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
        worker->lines = WH_TAKE(memory, float, (size_t)(SUM_LINES * worker->strip.stride));
        worker->sums = WH_TAKE(memory, window_sums, (size_t)windows->x.count);
    }
    if (ensemble->by_fft) {
        ensemble->batches = whole_lanes(windows->x.count) / WH_LANES;
        ensemble->sums = WH_TAKE(memory, window_sums, window_count(windows));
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
    if (options->uncertainty && options->last)
        return WH_FAIL(WH_ERROR_ARGUMENT, "option 'uncertainty' is for single pairs");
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

static void add_row(wh_piv_ensemble *ensemble, ensemble_worker *worker, int j)
{
    const window_axis *across = &ensemble->windows.x;
    const ptrdiff_t size = plane_size(ensemble), row = (ptrdiff_t)j * across->count;
    window_batch *batch = &worker->batch;
    WH_DISPATCH(sum_windows)(&worker->strip, &ensemble->windows, worker->lines, worker->sums);
    for (int first = 0; first < across->count; first += WH_LANES) {
        batch->filled = 0;
        for (int i = first; i < WH_MIN(first + WH_LANES, across->count); i++) {
            add_sums(ensemble, &ensemble->sums[row + i], &worker->sums[i]);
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
    }
}

wh_status wh_piv_ensemble_add(wh_piv_ensemble *ensemble, const wh_piv_frame *a,
                              const wh_piv_frame *b)
{
    WH_TRY(frames_check(a, b));
    WH_TRY(frames_check(&(wh_piv_frame){.width = ensemble->width, .height = ensemble->height}, a));
    const deformed_pair pair = {a, b, &ensemble->predictor, !ensemble->options.last};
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
    return measurement_to_field(&measured, &ensemble->options, &(bool){false}, result);
}
