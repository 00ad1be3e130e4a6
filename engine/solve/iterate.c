/* Conjugate gradients on a public sparse matrix, with its preconditioners. */
#include <float.h>
#include <math.h>
#include <string.h>

#include "solve/conjugate.h"
#include "solve/rows.h"

WH_SCHEMA(conjugate,
          WH_CHOICE(wh_conjugate_options, preconditioner, WH_PRECONDITION_INCOMPLETE,
                    "incomplete|jacobi|none",
                    "a modified incomplete Cholesky factor, the diagonal, or none"),
          WH_NUMBER(wh_conjugate_options, tolerance, 1e-10, 1e-16, 1,
                    "of the residual, against the right-hand side"),
          WH_INTEGER(wh_conjugate_options, iterations, 10000, 1, 1e8, "at most"))

typedef struct {
    const wh_sparse *matrix; /* with a positive diagonal */
    const wh_factor *near;
    int kind;
    double *inverse; /* of each pivot */
    int *diagonal;   /* its place in each row */
    int *products;
} linear_system;

/* The pivots of (D + L) D^-1 (D + L^T). Most of the fill that is dropped goes to the diagonal
 * (Gustafsson 1978), which makes the iterations grow as the root of a grid's side. */
static void find_pivots(const linear_system *own, double *upper_sums)
{
    const wh_sparse *a = own->matrix;
    const double kept = 1 - fmax(2 / sqrt((double)a->height), 0.002);
    for (size_t row = 0; row < a->height; row++) {
        int k = a->start[row];
        double loss = 0;
        for (; (size_t)a->column[k] < row; k++) {
            const int j = a->column[k];
            loss +=
                a->value[k] * own->inverse[j] * ((1 - kept) * a->value[k] + kept * upper_sums[j]);
        }
        own->diagonal[row] = k;
        const double whole = a->value[k], pivot = whole - loss;
        own->inverse[row] =
            1 / (own->kind == WH_PRECONDITION_INCOMPLETE && pivot > 0.1 * whole ? pivot : whole);
        while (++k < a->start[row + 1])
            upper_sums[row] += a->value[k];
    }
}

static wh_status precondition(const void *context, const double *in, double *out)
{
    const linear_system *own = context;
    const wh_sparse *a = own->matrix;
    if (own->near || own->kind == WH_PRECONDITION_NONE) {
        memcpy(out, in, a->height * sizeof *out);
        return own->near ? factor_precondition(own->near, a->height, out) : WH_OK;
    }
    const bool sweeps = own->kind == WH_PRECONDITION_INCOMPLETE;
    for (size_t row = 0; row < a->height; row++) {
        double sum = in[row];
        for (int k = a->start[row]; sweeps && k < own->diagonal[row]; k++)
            sum -= a->value[k] * out[a->column[k]];
        out[row] = sum * own->inverse[row];
    }
    for (size_t row = a->height; sweeps && row-- > 0;) {
        double sum = 0;
        for (int k = a->start[row + 1] - 1; k > own->diagonal[row]; k--)
            sum += a->value[k] * out[a->column[k]];
        out[row] -= sum * own->inverse[row];
    }
    return WH_OK;
}

static wh_status apply(const void *context, const double *in, double *out)
{
    const linear_system *own = context;
    rows_times(own->matrix, in, out);
    ++*own->products;
    double energy = 0, scale = 0;
#pragma omp simd reduction(+ : energy, scale)
    for (size_t i = 0; i < own->matrix->height; i++) {
        energy += in[i] * out[i];
        scale += in[i] * in[i] / own->inverse[i];
    }
    if (energy > 1e-14 * scale)
        return WH_OK;
    return WH_FAIL(WH_ERROR_NUMERIC,
                   "the matrix is %s, and conjugate gradients need a definite one",
                   energy < -1e-14 * scale ? "indefinite" : "singular");
}

static double norm(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i] * values[i];
    return sqrt(sum);
}

/* The inner loop watches the preconditioned residual, so it starts anew until the true one is met.
 */
static wh_status refine(const linear_system *own, const double *b, double sign,
                        const wh_conjugate_options *options, double *residual,
                        wh_convergence *report, double *x)
{
    const size_t n = own->matrix->height;
    const double size = norm(b, n);
    if (size == 0)
        memset(x, 0, n * sizeof *x);
    for (double before = INFINITY;; before = report->residual) {
        rows_times(own->matrix, x, residual);
        for (size_t i = 0; i < n; i++)
            residual[i] = sign * b[i] - residual[i];
        report->residual = norm(residual, n) / fmax(size, DBL_MIN);
        if (report->residual <= options->tolerance)
            return WH_OK;
        if (!(report->residual < 0.9 * before))
            return WH_FAIL(
                WH_ERROR_NUMERIC,
                "conjugate gradients stall at a residual of %.3g: the matrix is singular, "
                "or the tolerance is below rounding",
                report->residual);
        const conjugate_problem problem = {"the solve by conjugate gradients",
                                           n,
                                           apply,
                                           precondition,
                                           own,
                                           0.5 * options->tolerance / report->residual,
                                           options->iterations - report->iterations};
        WH_TRY(conjugate_solve(&problem, residual));
        for (size_t i = 0; i < n; i++)
            x[i] += residual[i];
    }
}

wh_status wh_sparse_conjugate(const wh_sparse *matrix, const wh_array *b, const wh_array *start,
                              const wh_factor *near, const wh_conjugate_options *options,
                              wh_convergence *report, wh_array **result)
{
    rows_form form;
    WH_TRY(wh_options_check(&wh_conjugate_schema, options));
    WH_TRY(rows_examine(matrix, &form));
    if (!form.symmetric || !form.sign)
        return WH_FAIL(WH_ERROR_NUMERIC,
                       "the matrix is %s, so conjugate gradients do not apply; factor it",
                       form.symmetric ? "indefinite" : "not symmetric");
    const size_t n = matrix->height;
    if (b->count != n)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the matrix takes %zu values, not %s", n,
                       shape_text(b->shape).text);
    WH_OWNED(wh_sparse) negated = NULL;
    WH_OWNED(wh_array) given = NULL;
    WH_OWNED(wh_array) guess = NULL;
    WH_OWNED(wh_array) x = NULL;
    if (form.sign < 0)
        WH_TRY(wh_sparse_add(-1, matrix, 0, NULL, &negated));
    WH_TRY(array_finite(b, WH_FLOAT64, "the right-hand side", &given));
    WH_TRY(wh_array_new(WH_FLOAT64, b->shape, &x));
    if (start) {
        WH_TRY(array_finite(start, WH_FLOAT64, "the start", &guess));
        WH_TRY(wh_array_assign(x, guess));
    }
    WH_SCRATCH(scratch);
    *report = (wh_convergence){0};
    const linear_system own = {negated ? negated : matrix,   near,
                               (int)options->preconditioner, WH_TAKE(&scratch, double, n),
                               WH_TAKE(&scratch, int, n),    &report->iterations};
    double *work = WH_TAKE(&scratch, double, n);
    WH_TRY(scratch.status);
    find_pivots(&own, work);
    WH_TRY(refine(&own, wh_array_doubles(given), form.sign, options, work, report,
                  wh_array_doubles(x)));
    *result = WH_RELEASE(x);
    return WH_OK;
}
