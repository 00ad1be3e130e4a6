/* Bundle adjustment (Triggs et al., Vision Algorithms, 2000) by Levenberg and Marquardt's method. A
 * point depends on one camera and one pose, so the normal equations are summed from those few
 * derivatives, where MINPACK would factor the whole Jacobian. */
#include <lapacke.h>
#include <math.h>
#include <string.h>

#include "camera/camera.h"
#include "solve/dense.h"

enum { NUMBERS = sizeof(wh_optics) / sizeof(double), MOST_UNKNOWNS = 4096 };

typedef struct {
    double turn[3][3], shift[3];
} motion;

typedef struct {
    int first, count; /* of its unknowns */
    int place[NUMBERS];
    double step[NUMBERS];
    wh_camera at[NUMBERS + 1]; /* as it is, and with each unknown stepped */
} camera_trials;

typedef struct {
    wh_bundle *bundle;
    size_t count, unknowns, first_pose;
    const double *column[7];
    double length; /* of the scene, for steps */
    camera_trials *cameras;
    motion (*poses)[7];
    double *normal, *gradient, *factor;
} adjustment;

static double *number_of(wh_optics *optics, int place)
{
    return (double *)((char *)optics + (size_t)place * sizeof(double));
}

static double step_of(const adjustment *job, const wh_optics *optics, int place)
{
    const size_t at = (size_t)place * sizeof(double);
    if (at >= offsetof(wh_optics, distortion) && at < offsetof(wh_optics, distortion[12]))
        return 1e-4; /* the pixel is nearly linear in these */
    if (at == offsetof(wh_optics, focal) ||
        (at >= offsetof(wh_optics, centre) && at < offsetof(wh_optics, distortion)))
        return 1e-7 * fabs(optics->focal);
    const bool is_length =
        (at >= offsetof(wh_optics, translation) && at < offsetof(wh_optics, stretch)) ||
        at == offsetof(wh_optics, wall) || at == offsetof(wh_optics, thickness);
    return is_length ? 1e-7 * job->length : 1e-7;
}

static double pose_step(const adjustment *job, int k)
{
    return k < 3 ? 1e-7 : 1e-7 * job->length;
}

/* Copies the unknowns out of the bundle, or into it. */
static void exchange(const adjustment *job, double *x, bool store)
{
    for (size_t c = 0; c < job->bundle->cameras; c++)
        for (int k = 0; k < job->cameras[c].count; k++, x++) {
            double *number = number_of(&job->bundle->optics[c], job->cameras[c].place[k]);
            *(store ? number : x) = *(store ? x : number);
        }
    for (size_t p = 1; p < job->bundle->poses; p++, x += 6)
        memcpy(store ? job->bundle->pose[p] : x, store ? x : job->bundle->pose[p], 6 * sizeof *x);
}

static void prepare(const adjustment *job, bool stepped)
{
    for (size_t c = 0; c < job->bundle->cameras; c++) {
        camera_trials *trials = &job->cameras[c];
        for (int k = 0; k <= (stepped ? trials->count : 0); k++) {
            wh_optics optics = job->bundle->optics[c];
            if (k > 0)
                *number_of(&optics, trials->place[k - 1]) += trials->step[k - 1];
            optics_pack(&optics, &trials->at[k]);
        }
    }
    for (size_t p = 0; p < job->bundle->poses; p++)
        for (int k = 0; k <= (stepped ? 6 : 0); k++) {
            double pose[6];
            memcpy(pose, job->bundle->pose[p], sizeof pose);
            if (k > 0)
                pose[k - 1] += pose_step(job, k - 1);
            rotation_matrix(pose, job->poses[p][k].turn);
            memcpy(job->poses[p][k].shift, pose + 3, sizeof job->poses[p][k].shift);
        }
}

static void miss_of(const adjustment *job, size_t n, int camera_trial, int pose_trial, double *miss)
{
    const motion *pose = &job->poses[(size_t)job->column[6][n] - 1][pose_trial];
    const double on_plate[3] = {job->column[0][n], job->column[1][n], job->column[2][n]};
    double point[3];
    for (int k = 0; k < 3; k++)
        point[k] = dot3(pose->turn[k], on_plate) + pose->shift[k];
    wh_camera_project(&job->cameras[(size_t)job->column[5][n] - 1].at[camera_trial], point, miss);
    miss[0] -= job->column[3][n];
    miss[1] -= job->column[4][n];
}

static double sum_of_squares(const adjustment *job)
{
    double sum = 0, miss[2];
    prepare(job, false);
    for (size_t n = 0; n < job->count; n++) {
        miss_of(job, n, 0, 0, miss);
        sum += miss[0] * miss[0] + miss[1] * miss[1];
    }
    return sum;
}

/* The lower triangle of J'J, by rows, and J'r. */
static void linearise(const adjustment *job)
{
    memset(job->normal, 0, job->unknowns * job->unknowns * sizeof(double));
    memset(job->gradient, 0, job->unknowns * sizeof(double));
    prepare(job, true);
    for (size_t n = 0; n < job->count; n++) {
        const camera_trials *trials = &job->cameras[(size_t)job->column[5][n] - 1];
        const size_t pose = (size_t)job->column[6][n] - 1;
        const int own = trials->count, count = own + (pose > 0 ? 6 : 0);
        double miss[2], slope[NUMBERS + 6][2];
        size_t unknown[NUMBERS + 6];
        miss_of(job, n, 0, 0, miss);
        for (int k = 0; k < count; k++) {
            const double step = k < own ? trials->step[k] : pose_step(job, k - own);
            unknown[k] = k < own ? (size_t)(trials->first + k)
                                 : job->first_pose + 6 * (pose - 1) + (size_t)(k - own);
            miss_of(job, n, k < own ? k + 1 : 0, k < own ? 0 : k - own + 1, slope[k]);
            for (int c = 0; c < 2; c++)
                slope[k][c] = (slope[k][c] - miss[c]) / step;
            job->gradient[unknown[k]] += slope[k][0] * miss[0] + slope[k][1] * miss[1];
            double *row = job->normal + unknown[k] * job->unknowns;
            for (int m = 0; m <= k; m++)
                row[unknown[m]] += slope[k][0] * slope[m][0] + slope[k][1] * slope[m][1];
        }
    }
}

static bool factor_damped(const adjustment *job, double damping)
{
    const size_t n = job->unknowns;
    memcpy(job->factor, job->normal, n * n * sizeof(double));
    for (size_t k = 0; k < n; k++)
        job->factor[k * n + k] += damping * job->factor[k * n + k] + 1e-20;
    return LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', (int)n, job->factor, (int)n) == 0;
}

static wh_status descend(const adjustment *job, double *x, double *next, double *squares)
{
    const int n = (int)job->unknowns;
    double damping = 1e-6;
    exchange(job, x, false);
    for (int iteration = 0; iteration < job->bundle->iterations; iteration++) {
        WH_TRY(wh_interrupt_check());
        linearise(job);
        double reached = INFINITY;
        for (int attempt = 0; attempt < 14 && !(reached < *squares); attempt++) {
            damping *= attempt > 0 ? 8 : 1;
            if (!factor_damped(job, damping))
                continue;
            memcpy(next, job->gradient, job->unknowns * sizeof *next);
            LAPACKE_dpotrs_work(LAPACK_COL_MAJOR, 'U', n, 1, job->factor, n, next, n);
            for (int k = 0; k < n; k++)
                next[k] = x[k] - next[k];
            exchange(job, next, true);
            reached = sum_of_squares(job);
        }
        if (!(reached < *squares))
            break;
        const bool is_settled = (*squares - reached < 1e-6 * reached && damping < 1e-7) ||
                                reached < 1e-20 * (double)job->count;
        memcpy(x, next, job->unknowns * sizeof *x);
        *squares = reached;
        damping = fmax(damping / 10, 1e-14);
        if (is_settled)
            break;
    }
    exchange(job, x, true);
    return WH_OK;
}

static void standard_errors(const adjustment *job, double squares)
{
    const size_t n = job->unknowns;
    const bool is_fixed =
        2 * job->count > n && factor_damped(job, 1e-14) &&
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', (int)n, job->factor, (int)n) == 0;
    for (size_t c = 0, at = 0; c < job->bundle->cameras; c++)
        for (int k = 0; k < job->cameras[c].count; k++, at++)
            *number_of(&job->bundle->errors[c], job->cameras[c].place[k]) =
                is_fixed ? sqrt(job->factor[at * n + at] * squares / (double)(2 * job->count - n))
                         : INFINITY;
}

static wh_status take_points(const wh_table *points, adjustment *job)
{
    static const char *const names[] = {"X", "Y", "Z", "x", "y", "camera", "pose"};
    for (int k = 0; k < 7; k++)
        WH_TRY(wh_table_require(points, names[k], &job->column[k]));
    if (job->count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a bundle needs points");
    for (size_t n = 0; n < job->count; n++)
        if (!(job->column[5][n] >= 1 && job->column[5][n] <= (double)job->bundle->cameras &&
              job->column[6][n] >= 1 && job->column[6][n] <= (double)job->bundle->poses))
            return WH_FAIL(WH_ERROR_ARGUMENT, "point %zu has no camera or no pose", n + 1);
    return WH_OK;
}

static void list_unknowns(adjustment *job)
{
    const wh_bundle *bundle = job->bundle;
    job->length = sqrt(dot3(bundle->optics->translation, bundle->optics->translation));
    job->length = job->length > 0 ? job->length : 1;
    for (size_t c = 0; c < bundle->cameras; c++) {
        camera_trials *trials = &job->cameras[c];
        wh_optics chosen = bundle->free[c];
        trials->first = (int)job->unknowns;
        bundle->errors[c] = (wh_optics){0};
        for (int place = 0; place < NUMBERS; place++)
            if (*number_of(&chosen, place) != 0) {
                trials->step[trials->count] = step_of(job, &bundle->optics[c], place);
                trials->place[trials->count++] = place;
                job->unknowns++;
            }
    }
    job->first_pose = job->unknowns;
    job->unknowns += 6 * (bundle->poses - 1);
}

wh_status wh_bundle_adjust(const wh_table *points, wh_bundle *bundle)
{
    adjustment job = {.bundle = bundle, .count = wh_table_rows(points)};
    WH_TRY(take_points(points, &job));
    WH_SCRATCH(scratch);
    job.cameras = WH_TAKE(&scratch, camera_trials, bundle->cameras);
    job.poses = arena_take(&scratch, bundle->poses, sizeof *job.poses);
    WH_TRY(scratch.status);
    list_unknowns(&job);
    const size_t n = job.unknowns;
    if (n > MOST_UNKNOWNS)
        return WH_FAIL(WH_ERROR_LIMIT, "a bundle has at most %d unknowns, not %zu: use fewer poses",
                       MOST_UNKNOWNS, n);
    job.normal = WH_TAKE(&scratch, double, n *n);
    job.factor = WH_TAKE(&scratch, double, n *n);
    job.gradient = WH_TAKE(&scratch, double, 3 * n);
    WH_TRY(scratch.status);
    WH_SERIAL_BLAS;
    double squares = sum_of_squares(&job);
    if (n > 0 && bundle->iterations > 0 && isfinite(squares)) {
        WH_TRY(descend(&job, job.gradient + n, job.gradient + 2 * n, &squares));
        standard_errors(&job, squares);
    }
    bundle->rms = sqrt(squares / (double)job.count);
    return WH_OK;
}
