/* One pass of cross-correlation with symmetric image deformation (Usera 2009, the PIV chapter).
 *
 * A good predictor leaves the peak near lag 0, where five direct sums fix it. Only a window that
 * has no significant peak there is searched whole, by FFT. Two jobs need no sub-pixel accuracy, and
 * use the FFT at half the resolution: a first pass that others follow, and the survey of rival
 * peaks that gives the last pass its peak ratio. */
#include <math.h>

#include "piv/batch.h"
#include "piv/sums.h"
#include "piv/uncertainty.h"
#include "piv/validate.h"

enum { MOST_REPEATS = 3 };

typedef struct {
    deformed_pair pair;
    window_grid windows, halved;
    bool predicted, last, can_halve, uncertain;
    float hidden_noise;
    piv_estimate *estimates;
} pass_job;

/* One thread's workspace. */
typedef struct {
    piv_strip strip;
    window_batch search, survey;
    row_pairs binned; /* the strip at half the resolution */
    float *lines, *uncertainty, *binned_ring;
    window_sums *sums;
} pass_worker;

static void finish_search(const pass_job *job, window_batch *batch, float pixel)
{
    if (batch->filled == 0)
        return;
    WH_DISPATCH(batch_correlate)(batch);
    batch_take_peaks(batch, pixel, job->estimates);
}

/* Compares the peak at lag 0 with its tallest rival. */
static void finish_survey(const pass_job *job, window_batch *batch)
{
    if (batch->filled == 0)
        return;
    WH_DISPATCH(batch_correlate)(batch);
    const peak_places places = WH_DISPATCH(batch_find_peaks)(batch);
    const int nx = batch->nx, middle = batch->ny / 2 * nx + nx / 2;
    for (int lane = 0; lane < batch->filled; lane++) {
        const int offset = places.best[lane] - middle + nx + 1;
        const bool central = offset >= 0 && offset < 3 * nx && (offset & (nx - 1)) < 3;
        const int own = central ? places.best[lane] : middle;
        const int rival = central ? places.second[lane] : places.best[lane];
        job->estimates[batch->owner[lane]].ratio =
            peak_ratio(batch->plane[own][lane], rival ? batch->plane[rival][lane] : 0);
    }
    batch->filled = 0;
}

/* Gives whether the batch is now full. */
static bool enqueue(window_batch *batch, const row_pairs *rows, int left, bool bin, size_t owner)
{
    batch->owner[batch->filled] = owner;
    WH_DISPATCH(batch_stage)(batch, rows, left, bin);
    return batch->filled == WH_LANES;
}

static void correlate_row_roughly(const pass_job *job, pass_worker *worker, int j)
{
    const window_axis *across = &job->windows.x;
    row_pairs *rows = &worker->strip.rows;
    for (int y = 0; y < job->halved.y.size; y++) {
        const ptrdiff_t offset = (j * job->windows.y.step / 2 + y) * job->pair.a->half_stride;
        rows->a[y] = job->pair.a->half + offset;
        rows->b[y] = job->pair.b->half + offset;
    }
    for (int i = 0; i < across->count; i++) {
        const size_t node = (size_t)j * (size_t)across->count + (size_t)i;
        job->estimates[node] = (piv_estimate){.best = no_peak, .second = no_peak};
        if (enqueue(&worker->search, rows, i * across->step / 2, false, node))
            finish_search(job, &worker->search, 2);
    }
}

/* Whether all windows of the survey can share one binning of the pixels. */
static bool shares_bins(const pass_job *job)
{
    return job->last && job->can_halve && job->windows.x.step % 2 == 0 &&
           job->windows.y.step % 2 == 0;
}

static void bin_strip(const pass_job *job, pass_worker *worker, int j, bool follows)
{
    const piv_strip *strip = &worker->strip;
    const int height = job->halved.y.size, step = job->windows.y.step / 2;
    for (int y = 0; y < height; y++)
        for (int image = 0; image < 2; image++) {
            const float *const *rows = image ? strip->rows.b : strip->rows.a;
            float *binned =
                worker->binned_ring + ((j * step + y) % height * 2 + image) * strip->stride;
            if (!follows || y >= height - step)
                WH_DISPATCH(bin_row)(rows[2 * y], rows[2 * y + 1], job->pair.a->width, binned);
            (image ? worker->binned.b : worker->binned.a)[y] = binned;
        }
}

/* `follows` if the worker has just done the row above. */
static void correlate_row(const pass_job *job, pass_worker *worker, int j, bool follows)
{
    const window_grid *windows = &job->windows;
    const float significant = peak_significance(windows, 1);
    piv_estimate *row = job->estimates + (ptrdiff_t)j * windows->x.count;
    estimates_predict(row, job->pair.predictor, windows, j);
    strip_move(&worker->strip, &job->pair, j * windows->y.step);
    WH_DISPATCH(sum_windows)(&worker->strip, windows, j, follows, worker->lines, worker->sums);
    const bool binned = shares_bins(job);
    if (binned)
        bin_strip(job, worker, j, follows);
    if (job->uncertain)
        WH_DISPATCH(row_uncertainty)
    (&worker->strip, windows, job->hidden_noise, worker->uncertainty, row);

    for (int i = 0; i < windows->x.count; i++) {
        const window_sums *sums = &worker->sums[i];
        const float norm = sqrtf(sums->energy_a) * sqrtf(sums->energy_b);
        if (!(norm > 0))
            continue;
        const piv_peak peak = row[i].best = peak_fit(sums->cross, 0, 0, norm, windows);
        const bool settled = job->predicted && peak.height >= significant;
        const size_t node = (size_t)(row + i - job->estimates);
        const int left = i * windows->x.step;
        if (!settled && enqueue(&worker->search, &worker->strip.rows, left, false, node))
            finish_search(job, &worker->search, 1);
        if (settled && job->last &&
            (binned ? enqueue(&worker->survey, &worker->binned, left / 2, false, node)
                    : enqueue(&worker->survey, &worker->strip.rows, left, job->can_halve, node)))
            finish_survey(job, &worker->survey);
    }
}

static wh_status correlate_windows(const pass_job *job)
{
    const window_grid *windows = &job->windows;
    const bool rough = !job->predicted && !job->last && job->can_halve;
    const int bands = WH_MIN(wh_threads(), windows->y.count);
    WH_SCRATCH(scratch);
    pass_worker *workers = WH_TAKE(&scratch, pass_worker, (size_t)bands);
    for (int band = 0; scratch.status == WH_OK && band < bands; band++) {
        pass_worker *worker = &workers[band];
        batch_init(&worker->search, rough ? &job->halved : windows, &scratch);
        if (rough)
            continue;
        batch_init(&worker->survey, job->can_halve ? &job->halved : windows, &scratch);
        strip_init(&worker->strip, job->pair.a->width, windows->y.size, &scratch);
        worker->lines = WH_TAKE(&scratch, float, (size_t)(SUM_ROOM * worker->strip.stride));
        worker->binned_ring =
            WH_TAKE(&scratch, float, (size_t)(windows->y.size * worker->strip.stride));
        worker->uncertainty = WH_TAKE(
            &scratch, float, job->uncertain ? uncertainty_room(&worker->strip, windows) : 0);
        worker->sums = WH_TAKE(&scratch, window_sums, (size_t)windows->x.count);
    }
    WH_TRY(scratch.status);

#pragma omp parallel for num_threads(loop_threads())
    for (int band = 0; band < bands; band++) {
        pass_worker *worker = &workers[band];
        const int first = windows->y.count * band / bands,
                  end = windows->y.count * (band + 1) / bands;
        for (int j = first; j < end && wh_interrupt_check() == WH_OK; j++)
            if (rough)
                correlate_row_roughly(job, worker, j);
            else
                correlate_row(job, worker, j, j > first);
        finish_search(job, &worker->search, rough ? 2 : 1);
        finish_survey(job, &worker->survey);
    }
    return wh_interrupt_check();
}

/* Windows that are deformed by their own noise hide more of it than those that follow larger ones.
 * Fitted to rendered images. */
static float hidden_noise(const window_grid *windows, const wh_field *predicted)
{
    const wh_table *notes = wh_field_components(predicted);
    const double ratio = sqrt(wh_table_note(notes, "window_x") * wh_table_note(notes, "window_y") /
                              (windows->x.size * windows->y.size));
    return (float)(0.4 + (isnan(ratio) ? 1 : WH_CLAMP(2 - ratio, 0, 1)));
}

static wh_status measure(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *predicted,
                         const wh_piv_options *options, bool *unsettled, wh_field **result)
{
    const int narrowest = WH_MIN(options->window[0], options->window[1]);
    piv_predictor predictor;
    pass_job job = {.pair = {a, b, &predictor, !options->last, !a->unsplit},
                    .predicted = predicted != NULL,
                    .last = options->last,
                    .uncertain = options->last && options->uncertainty,
                    .can_halve = narrowest >= LEAST_HALVED_WINDOW};
    WH_TRY(window_grid_init(&job.windows, options, a->width, a->height));
    window_grid_halve(&job.windows, options->weight, &job.halved);
    job.hidden_noise = job.uncertain ? hidden_noise(&job.windows, predicted) : 0;

    WH_SCRATCH(scratch);
    WH_TRY(predictor_init(&predictor, predicted, (double[]){job.windows.x.span, job.windows.y.span},
                          a, &scratch));
    job.estimates = WH_TAKE(&scratch, piv_estimate, window_count(&job.windows));
    WH_TRY(scratch.status);
    WH_TRY(correlate_windows(&job));
    const piv_measurement measured = {&job.windows,
                                      &predictor,
                                      job.estimates,
                                      {a->mask, b->mask},
                                      a->height,
                                      job.predicted,
                                      peak_significance(&job.windows, 1)};
    return measurement_to_field(&measured, options, unsettled, result);
}

wh_status wh_piv_pass(const wh_piv_frame *a, const wh_piv_frame *b, const wh_field *predicted,
                      const wh_piv_options *options, wh_field **result)
{
    WH_TRY(wh_options_check(&wh_piv_schema, options));
    WH_TRY(frames_check(a, b));
    const int narrowest = WH_MIN(options->window[0], options->window[1]);
    if (narrowest < LEAST_FFT_WINDOW)
        return WH_FAIL(WH_ERROR_ARGUMENT, "one pair needs windows of at least %d pixels, not %d",
                       LEAST_FFT_WINDOW, narrowest);

    if (options->uncertainty && options->last && !predicted)
        return WH_FAIL(WH_ERROR_ARGUMENT, "option 'uncertainty' needs at least two passes");

    /* A thin jet smears its peak until the deformation has taken it up, which needs a few rounds.
     */
    WH_OWNED(wh_field) field = NULL;
    bool unsettled = false;
    WH_TRY(measure(a, b, predicted, options, &unsettled, &field));
    for (int repeat = 0; predicted && unsettled && repeat < MOST_REPEATS; repeat++) {
        WH_OWNED(wh_field) before = WH_RELEASE(field);
        unsettled = false;
        WH_TRY(measure(a, b, before, options, &unsettled, &field));
    }
    *result = WH_RELEASE(field);
    return WH_OK;
}
