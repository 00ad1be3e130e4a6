#include "cylinders/plane.h"

#include <math.h>

wh_status plane_columns(const wh_table *table, const char *const *names, size_t count,
                        const double **columns)
{
    for (size_t k = 0; k < count; k++) {
        WH_TRY(wh_table_require(table, names[k], &columns[k]));
        for (size_t row = 0; row < wh_table_rows(table); row++)
            if (!isfinite(columns[k][row]))
                return WH_FAIL(WH_ERROR_ARGUMENT, "row %zu lacks its '%s'", row + 1, names[k]);
    }
    return WH_OK;
}

wh_status plane_add(wh_table *table, const char *real, const char *imaginary,
                    const double complex *values, double scale)
{
    double *x, *y;
    WH_TRY(wh_table_add(table, real, "", &x));
    WH_TRY(wh_table_add(table, imaginary, "", &y));
    for (size_t row = 0; row < wh_table_rows(table); row++) {
        x[row] = scale * creal(values[row]);
        y[row] = scale * cimag(values[row]);
    }
    return WH_OK;
}

wh_status plane_fill(wh_field *field, double complex (*velocity)(const void *, double complex),
                     const void *context)
{
    const wh_grid *grid = wh_field_grid(field);
    if (grid->rank != 2)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the flow round cylinders lies in a plane");
    double *u, *v, *mask;
    WH_TRY(wh_field_add(field, "u", "", &u));
    WH_TRY(wh_field_add(field, "v", "", &v));
    WH_TRY(wh_field_add(field, "mask", "1", &mask));
    const size_t count = wh_grid_count(grid), across = grid->size[0];
#pragma omp parallel for num_threads(loop_threads()) if (count > 1024)
    for (size_t n = 0; n < count; n++) {
        const double complex z = grid->axis[0][n % across] + I * grid->axis[1][n / across];
        const double complex found = velocity(context, z);
        mask[n] = isnan(creal(found)) != 0;
        u[n] = creal(found);
        v[n] = cimag(found);
    }
    return WH_OK;
}
