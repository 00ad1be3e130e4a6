/* Fuzzy c-means: minimise J = sum of u_ij^m |x_j - v_i|^2 (Usera 2009, equations 4 to 8).
 *
 * Samples are centred and scaled, and carry a last coordinate of 1. Then one matrix product gives a
 * tile's distances, and another the sums and the divisors of its new centres. */
#include <cblas.h>
#include <math.h>

#include "modal/membership.h"
#include "solve/dense.h"
#include "whorl/modal.h"

WH_SCHEMA(fuzzy, WH_INTEGER(wh_fuzzy_options, clusters, 8, 1, 1000, "how many"),
          WH_NUMBER(wh_fuzzy_options, fuzziness, 1.12, 1.001, 10,
                    "the exponent m; near 1, memberships are nearly 0 or 1"),
          WH_INTEGER(wh_fuzzy_options, seed, 1, INT32_MIN, INT32_MAX, "of the starts"),
          WH_INTEGER(wh_fuzzy_options, restarts, 5, 1, 10000,
                     "k-means++ starts, of which the best is kept"),
          WH_INTEGER(wh_fuzzy_options, iterations, 3000, 1, 1000000, "at most, for each start"),
          WH_NUMBER(wh_fuzzy_options, tolerance, 1e-7, 0, 1,
                    "stops when no centre moves by this share of the samples' spread"))

enum { GROUPS = 32 }; /* of tiles, each with its own sums, so that no sum depends on the threads */

typedef struct {
    ptrdiff_t count, tiles;
    int width, clusters; /* width counts the coordinate of 1 */
    double fuzziness, spread;
    double *mean, *samples, *squares; /* samples are [tile][coordinate][sample] */
    double *centres, *best, *factors, *sums, *nearest;
    fuzzy_tile *work;
    memory_arena memory;
} clustering;

static double *sample_at(const clustering *job, ptrdiff_t j)
{
    return job->samples + j / FUZZY_TILE * job->width * FUZZY_TILE + j % FUZZY_TILE;
}

static wh_status load_samples(clustering *job, const wh_array *samples)
{
    const int size = job->width - 1;
    double variance = 0;
    for (ptrdiff_t n = 0; n < job->count * size; n++) {
        const double value = wh_array_get(samples, (size_t)n);
        if (!(fabs(value) < 1e150))
            return WH_FAIL(WH_ERROR_ARGUMENT, "sample %td holds %g", n / size + 1, value);
        const double before = job->mean[n % size], number = (double)(n - n % size) / size + 1;
        job->mean[n % size] += (value - before) / number;
        variance += (value - before) * (value - job->mean[n % size]) / (double)job->count;
    }
    if (!(variance > 0))
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "all samples are the same, so there is nothing to cluster");
    job->spread = sqrt(variance);
    for (ptrdiff_t j = 0; j < job->count; j++) {
        double *x = sample_at(job, j);
        for (int k = 0; k < size; k++) {
            x[k * FUZZY_TILE] =
                (wh_array_get(samples, (size_t)(j * size + k)) - job->mean[k]) / job->spread;
            job->squares[j] += x[k * FUZZY_TILE] * x[k * FUZZY_TILE];
        }
        x[size * FUZZY_TILE] = 1;
    }
    return WH_OK;
}

static wh_status allocate(clustering *job)
{
    const size_t width = (size_t)job->width, centres = (size_t)job->clusters * width,
                 padded = (size_t)job->tiles * FUZZY_TILE;
    memory_arena *memory = &job->memory;
    job->mean = WH_TAKE(memory, double, width);
    job->samples = WH_TAKE(memory, double, padded *width);
    job->squares = WH_TAKE(memory, double, padded);
    job->nearest = WH_TAKE(memory, double, padded);
    job->centres = WH_TAKE(memory, double, centres);
    job->best = WH_TAKE(memory, double, centres);
    job->factors = WH_TAKE(memory, double, centres);
    job->sums = WH_TAKE(memory, double, GROUPS *centres);
    job->work = WH_TAKE(memory, fuzzy_tile, (size_t)wh_threads());
    for (int thread = 0; memory->status == WH_OK && thread < wh_threads(); thread++) {
        const size_t size = (size_t)job->clusters * FUZZY_TILE;
        job->work[thread].distance = WH_TAKE(memory, double, size);
        job->work[thread].membership = WH_TAKE(memory, double, size);
        job->work[thread].weight = WH_TAKE(memory, double, size);
    }
    return memory->status;
}

/* The sum of the squared distances to the nearest centre, if sample `candidate` were one too. */
static double try_centre(const clustering *job, ptrdiff_t candidate, bool keep)
{
    const double *centre = sample_at(job, candidate);
    double total = 0;
    for (ptrdiff_t first = 0; first < job->count; first += FUZZY_TILE) {
        double distance[FUZZY_TILE] = {0};
        const double *x = sample_at(job, first);
        for (int k = 0; k < job->width - 1; k++)
            for (int j = 0; j < FUZZY_TILE; j++)
                distance[j] += (x[k * FUZZY_TILE + j] - centre[k * FUZZY_TILE]) *
                               (x[k * FUZZY_TILE + j] - centre[k * FUZZY_TILE]);
        for (ptrdiff_t j = 0; j < WH_MIN(FUZZY_TILE, job->count - first); j++) {
            const double least = WH_MIN(distance[j], job->nearest[first + j]);
            total += least;
            if (keep)
                job->nearest[first + j] = least;
        }
    }
    return total;
}

/* Greedy k-means++ (Arthur and Vassilvitskii, 2007): the best of a few draws for each centre. */
static wh_status choose_start(clustering *job, wh_random random)
{
    for (ptrdiff_t j = 0; j < job->count; j++)
        job->nearest[j] = 4 * (double)job->count; /* no two samples are further apart */
    double total = 4 * (double)job->count * (double)job->count;
    for (int i = 0; i < job->clusters; i++) {
        if (!(total > 0))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "%d clusters need as many different samples, but there are only %d",
                           job->clusters, i);
        ptrdiff_t chosen = 0;
        double least = INFINITY;
        for (int draw = 0; draw < (i == 0 ? 1 : 2 + (int)log(job->clusters)); draw++) {
            ptrdiff_t j = 0;
            for (double left = wh_random_uniform(&random) * total;
                 j + 1 < job->count && left >= job->nearest[j]; j++)
                left -= job->nearest[j];
            const double then = try_centre(job, j, false);
            chosen = then < least ? j : chosen;
            least = fmin(then, least);
        }
        total = try_centre(job, chosen, true);
        for (int k = 0; k < job->width; k++)
            job->centres[i * job->width + k] = sample_at(job, chosen)[k * FUZZY_TILE];
    }
    return wh_interrupt_check();
}

static void prepare_factors(const clustering *job)
{
    for (ptrdiff_t i = 0; i < job->clusters; i++) {
        const double *v = job->centres + i * job->width;
        for (int k = 0; k < job->width - 1; k++)
            job->factors[i * job->width + k] = -2 * v[k];
        job->factors[(i + 1) * job->width - 1] = cblas_ddot(job->width - 1, v, 1, v, 1);
    }
}

static void measure_tile(const clustering *job, ptrdiff_t tile, fuzzy_tile *work)
{
    WH_DISPATCH(tile_distances)
    (work, sample_at(job, tile * FUZZY_TILE), job->factors, job->clusters, job->width);
    WH_DISPATCH(tile_membership)
    (work, job->squares + tile * FUZZY_TILE, job->clusters, job->fuzziness);
}

/* Moves the centres once, and gives the longest move. Samples past the last are 0 throughout, so
 * they add nothing. */
static double iterate(const clustering *job)
{
    const ptrdiff_t size = job->clusters * job->width;
    prepare_factors(job);
    memset(job->sums, 0, (size_t)(GROUPS * size) * sizeof *job->sums);
#pragma omp parallel for num_threads(loop_threads()) if (job->tiles * size > 4000)
    for (ptrdiff_t group = 0; group < GROUPS; group++)
        for (ptrdiff_t tile = job->tiles * group / GROUPS; tile < job->tiles * (group + 1) / GROUPS;
             tile++) {
            fuzzy_tile *work = &job->work[omp_get_thread_num()];
            measure_tile(job, tile, work);
            WH_DISPATCH(tile_sums)
            (work, sample_at(job, tile * FUZZY_TILE), job->sums + group * size, job->clusters,
             job->width);
        }
    for (ptrdiff_t group = 1; group < GROUPS; group++)
        cblas_daxpy((int)size, 1, job->sums + group * size, 1, job->sums, 1);
    double longest = 0;
    for (ptrdiff_t i = 0; i < job->clusters; i++) {
        double *v = job->centres + i * job->width, move = 0;
        const double *sums = job->sums + i * job->width, weight = sums[job->width - 1];
        for (int k = 0; weight > 0 && k < job->width - 1; k++) {
            move += (sums[k] / weight - v[k]) * (sums[k] / weight - v[k]);
            v[k] = sums[k] / weight;
        }
        longest = fmax(longest, sqrt(move));
    }
    return longest;
}

/* J and the Xie-Beni index at the present centres. `membership` and `labels` may be NULL. */
static void evaluate(const clustering *job, wh_fuzzy_report *report, double *membership,
                     double *labels)
{
    double objective = 0, compactness = 0, separation = INFINITY;
    prepare_factors(job);
    for (ptrdiff_t j = 0; j < job->count; j++) {
        const ptrdiff_t place = j % FUZZY_TILE;
        if (place == 0)
            measure_tile(job, j / FUZZY_TILE, job->work);
        const double *distance = job->work->distance + place;
        ptrdiff_t nearest = 0;
        for (ptrdiff_t i = 0; i < job->clusters; i++) {
            const double u =
                job->work->membership[i * FUZZY_TILE + place] / job->work->divisor[place];
            objective += job->work->weight[i * FUZZY_TILE + place] * distance[i * FUZZY_TILE];
            compactness += u * u * distance[i * FUZZY_TILE];
            nearest = distance[i * FUZZY_TILE] < distance[nearest * FUZZY_TILE] ? i : nearest;
            if (membership)
                membership[j * job->clusters + i] = u;
        }
        if (labels)
            labels[j] = (double)nearest + 1;
    }
    for (ptrdiff_t i = 0; i < job->clusters; i++)
        for (ptrdiff_t other = 0; other < i; other++) {
            double square = 0;
            for (int k = 0; k < job->width - 1; k++)
                square +=
                    pow(job->centres[i * job->width + k] - job->centres[other * job->width + k], 2);
            separation = fmin(separation, square);
        }
    report->objective = objective * job->spread * job->spread;
    report->xie_beni = job->clusters > 1 ? compactness / ((double)job->count * separation) : NAN;
}

static wh_status search(clustering *job, const wh_array *start, const wh_fuzzy_options *options,
                        wh_fuzzy_report *best)
{
    const int size = job->width - 1, starts = start ? 1 : options->restarts;
    const size_t bytes = (size_t)(job->clusters * job->width) * sizeof(double);
    const double started = wh_clock();
    for (int restart = 0; restart < starts; restart++) {
        for (int n = 0; start && n < job->clusters * size; n++)
            job->centres[n / size * job->width + n % size] =
                (wh_array_get(start, (size_t)n) - job->mean[n % size]) / job->spread;
        if (!start)
            WH_TRY(choose_start(job, wh_random_seeded((uint64_t)options->seed, (uint64_t)restart)));
        wh_fuzzy_report report = {0};
        for (; !report.converged && report.iterations < options->iterations; report.iterations++) {
            report.converged = iterate(job) < options->tolerance;
            WH_TRY(wh_interrupt_check());
        }
        evaluate(job, &report, NULL, NULL);
        if (restart == 0 || report.objective < best->objective) {
            *best = report;
            memcpy(job->best, job->centres, bytes);
        }
        WH_TRY(wh_progress("clustering", (size_t)restart + 1, (size_t)starts, started));
    }
    memcpy(job->centres, job->best, bytes);
    return WH_OK;
}

static void clustering_free(clustering *job)
{
    arena_free(&job->memory);
}

wh_status wh_cluster_fuzzy(const wh_array *samples, const wh_array *start,
                           const wh_fuzzy_options *options, wh_fuzzy_report *report,
                           wh_array **centres, wh_array **membership, wh_array **labels)
{
    WH_TRY(wh_options_check(&wh_fuzzy_schema, options));
    const wh_shape shape = wh_array_shape(samples);
    const size_t clusters = (size_t)options->clusters, count = shape.size[0], size = shape.size[1];
    if (shape.rank != 2 || size == 0 || size > 1000000)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "clustering needs a row of up to a million values for each sample, not %s",
                       shape_text(shape).text);
    if (clusters > count)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "%zu clusters need as many samples, but there are only %zu", clusters,
                       count);
    if (start && (!wh_shape_equal(wh_array_shape(start), (wh_shape){2, {clusters, size}}) ||
                  !isfinite(wh_array_summarise(start).rms) ||
                  wh_array_summarise(start).count != clusters * size))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the start must be %zu centres of %zu finite values",
                       clusters, size);

    __attribute__((cleanup(clustering_free))) clustering job = {
        .count = (ptrdiff_t)count,
        .tiles = (ptrdiff_t)(count + FUZZY_TILE - 1) / FUZZY_TILE,
        .width = (int)size + 1,
        .clusters = options->clusters,
        .fuzziness = options->fuzziness,
    };
    WH_TRY(allocate(&job));
    WH_TRY(load_samples(&job, samples));
    WH_SERIAL_BLAS;
    WH_TRY(search(&job, start, options, report));

    WH_OWNED(wh_array) found = NULL;
    WH_OWNED(wh_array) shares = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {clusters, size}}, &found));
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {count, clusters}}, &shares));
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {count}}, labels));
    evaluate(&job, report, wh_array_doubles(shares), wh_array_doubles(*labels));
    for (size_t n = 0; n < clusters * size; n++)
        wh_array_set(found, n, job.mean[n % size] + job.spread * job.centres[n + n / size]);
    *centres = WH_RELEASE(found);
    *membership = WH_RELEASE(shares);
    return WH_OK;
}
