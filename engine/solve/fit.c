/* Nonlinear least squares, by MINPACK with differences for the Jacobian. */
#include <cminpack.h>
#include <float.h>
#include <math.h>
#include <string.h>

#include "core/support.h"
#include "whorl/solve.h"

WH_SCHEMA(fit, WH_INTEGER(wh_fit_options, iterations, 200, 1, 1e6, "at most"),
          WH_NUMBER(wh_fit_options, tolerance, 1e-10, 0, 1, "the relative change at which it ends"))

enum { MAX_UNKNOWNS = 4096 };

typedef struct {
    const wh_fit_problem *problem;
    wh_status status;
    bool started;
} fit_search;

/* A trial step that leaves the function's domain counts as very bad, and so is shortened. */
static int evaluate(void *context, int count, int unknowns, const double *x, double *residuals,
                    int purpose)
{
    (void)unknowns;
    fit_search *search = context;
    search->status = search->problem->evaluate(search->problem->context, x, residuals);
    for (int i = 0; i < count && search->status == WH_OK; i++)
        if (!isfinite(residuals[i]) && search->started && purpose == 1)
            residuals[i] = 1e140;
        else if (!isfinite(residuals[i]))
            search->status =
                WH_FAIL(WH_ERROR_NUMERIC, "residual %d is NaN or infinite %s", i + 1,
                        search->started ? "beside a point of the search" : "at the start");
    search->started = true;
    if (search->status == WH_OK)
        search->status = wh_interrupt_check();
    return search->status == WH_OK ? 0 : -1;
}

/* Is a column of J P = Q R, to the accuracy of the differences, a mix of those before it? */
static bool is_deficient(const double *r, size_t stride, size_t n)
{
    for (size_t j = 0; j < n; j++) {
        double length = 0;
        for (size_t i = 0; i <= j; i++)
            length = hypot(length, r[j * stride + i]);
        if (!(fabs(r[j * stride + j]) > 1e-7 * length))
            return true;
    }
    return false;
}

wh_status wh_fit(const wh_fit_problem *problem, const wh_fit_options *options, double *x,
                 double *covariance)
{
    WH_TRY(wh_options_check(&wh_fit_schema, options));
    const size_t m = problem->residuals, n = problem->unknowns;
    if (n < 1 || n > MAX_UNKNOWNS || m < n || size_product(m, n) > INT32_MAX)
        return WH_FAIL(
            WH_ERROR_ARGUMENT,
            "a fit needs 1 to %d unknowns and at least as many residuals, not %zu and %zu",
            MAX_UNKNOWNS, n, m);
    WH_SCRATCH(scratch);
    double *jacobian = WH_TAKE(&scratch, double, m *n),
           *long_work = WH_TAKE(&scratch, double, 2 * m);
    double *work = WH_TAKE(&scratch, double, 5 * n);
    int *order = WH_TAKE(&scratch, int, n), evaluations = 0;
    WH_TRY(scratch.status);
    fit_search search = {problem, WH_OK, false};
    const int most = (int)WH_MIN((size_t)options->iterations * (n + 1), INT32_MAX);
    const int ending =
        lmdif(evaluate, &search, (int)m, (int)n, x, long_work, options->tolerance,
              options->tolerance, 0, most, 0, work, 1, 100, 0, &evaluations, jacobian, (int)m,
              order, work + n, work + 2 * n, work + 3 * n, work + 4 * n, long_work + m);
    WH_TRY(search.status);
    if (ending == 5)
        return WH_FAIL(WH_ERROR_NUMERIC, "the fit did not converge in %d iterations",
                       options->iterations);
    const bool deficient = is_deficient(jacobian, m, n);
    covar((int)n, jacobian, (int)m, order, 0, work);
    for (size_t i = 0; i < n * n; i++)
        covariance[i] = deficient ? NAN : jacobian[i / n * m + i % n];
    return WH_OK;
}
