/* Cubic interpolation on a lattice of unit spacing. */
#ifndef WHORL_VIC_CUBIC_H
#define WHORL_VIC_CUBIC_H

#include "core/simd.h"
#include "core/support.h"

typedef struct {
    int first, count;
    f64x4 weight;
} axis_stencil;

/* Lagrange's weights of the four nodes nearest to x, which is moved onto the axis. An axis has one
 * node, or at least four. */
WH_INLINE axis_stencil cubic_stencil(double x, int size)
{
    if (size == 1)
        return (axis_stencil){0, 1, {1}};
    x = WH_CLAMP(x, 0, size - 1);
    const int first = WH_CLAMP((int)x - 1, 0, size - 4);
    const double t = x - first;
    const f64x4 product =
        (t - (f64x4){1, 0, 0, 0}) * (t - (f64x4){2, 2, 1, 1}) * (t - (f64x4){3, 3, 3, 2});
    return (axis_stencil){first, 4, product * (f64x4){-1.0 / 6, 0.5, -0.5, 1.0 / 6}};
}

#endif
