/* The public face of the fast Poisson solver. */
#include <math.h>

#include "core/array.h"
#include "solve/poisson.h"
#include "whorl/solve.h"

_Static_assert((int)WH_BOX_DIRICHLET_NODES == (int)POISSON_SINE_NODES,
               "the boundaries are the solver's kinds");

struct wh_poisson {
    poisson_solver *solver;
    wh_shape shape;
    poisson_axis axes[3];
    memory_arena memory;
};

WH_OWNABLE(wh_poisson)

wh_status wh_poisson_new(wh_shape shape, const double *spacing, const wh_box_boundary *boundaries,
                         bool spectral, wh_poisson **result)
{
    if (shape.rank < 1 || shape.rank > 3)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a Poisson problem has 1 to 3 axes, not %d", shape.rank);
    WH_OWNED(wh_poisson) box = wh_alloc(1, sizeof *box);
    if (!box)
        return WH_ERROR_MEMORY;
    box->shape = shape;
    for (int axis = 0; axis < 3; axis++) {
        const int k = shape.rank - 1 - axis;
        poisson_axis *own = &box->axes[axis];
        *own = k < 0 ? (poisson_axis){.size = 1, .spacing = 1}
                     : (poisson_axis){.kind = (poisson_kind)boundaries[k],
                                      .size = shape.size[k],
                                      .spacing = spacing[k]};
        if ((unsigned)own->kind > POISSON_SINE_NODES ||
            !(own->spacing > 1e-100 && own->spacing < 1e100))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "axis %d needs a boundary, and a spacing from 1e-100 to 1e100", k + 1);
        double *stiffness = WH_TAKE(&box->memory, double, own->size);
        WH_TRY(box->memory.status);
        for (size_t mode = 0; mode < own->size; mode++) {
            const double angle = poisson_angle(own->kind, own->size, mode);
            stiffness[mode] = pow((spectral ? angle : 2 * sin(angle / 2)) / own->spacing, 2);
        }
        own->stiffness = stiffness;
    }
    WH_TRY(poisson_solver_new(WH_MAX(shape.rank, 2), box->axes, &box->solver));
    *result = WH_RELEASE(box);
    return WH_OK;
}

void wh_poisson_free(wh_poisson *box)
{
    if (box) {
        poisson_solver_free(box->solver);
        arena_free(&box->memory);
    }
    wh_free(box);
}

static bool resonates(const poisson_axis *axes, double shift)
{
    for (size_t k = 0; k < axes[2].size; k++)
        for (size_t j = 0; j < axes[1].size; j++)
            for (size_t i = 0; i < axes[0].size; i++)
                if (fabs(axes[0].stiffness[i] + axes[1].stiffness[j] + axes[2].stiffness[k] +
                         shift) < -1e-12 * shift)
                    return true;
    return false;
}

wh_status wh_poisson_solve(const wh_poisson *box, const wh_array *f, double shift, wh_array **p)
{
    if (!wh_shape_equal(f->shape, box->shape))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the solver takes %s values, not %s",
                       shape_text(box->shape).text, shape_text(f->shape).text);
    WH_OWNED(wh_array) source = NULL;
    WH_OWNED(wh_array) values = NULL;
    WH_TRY(array_finite(f, WH_FLOAT64, "the source", &source));
    if (!isfinite(shift) || (shift < 0 && resonates(box->axes, shift)))
        return WH_FAIL(WH_ERROR_NUMERIC,
                       "the problem is singular with a shift of %g: a mode of the box resonates",
                       shift);
    WH_TRY(array_unfilled(WH_FLOAT64, f->shape, &values));
    const double *in = wh_array_doubles(source);
    double *out = wh_array_doubles(values);
#pragma omp simd
    for (size_t i = 0; i < f->count; i++)
        out[i] = -in[i];
    WH_TRY(poisson_solve(box->solver, shift, out));
    *p = WH_RELEASE(values);
    return WH_OK;
}
