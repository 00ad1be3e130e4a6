/* Kernels that work point by point, written for four nodes at a time. */
#ifndef WHORL_LES_POINTS_H
#define WHORL_LES_POINTS_H

#include <math.h>

#include "les/solver.h"

typedef struct {
    size_t first, lanes;
} node_run;

typedef struct {
    f64x4 at[3][3];
} matrix4;

#define EACH_AXIS(i) _Pragma("GCC unroll 3") for (int i = 0; i < 3; i++)

WH_INLINE f64x4 load(const double *field, node_run run)
{
    if (run.lanes == 4)
        return f64x4_load(field + run.first);
    f64x4 value = {0};
    memcpy(&value, field + run.first, run.lanes * sizeof(double));
    return value;
}

WH_INLINE void store(double *field, node_run run, f64x4 value)
{
    if (run.lanes == 4)
        f64x4_store(field + run.first, value);
    else
        memcpy(field + run.first, &value, run.lanes * sizeof(double));
}

WH_INLINE f64x4 root(f64x4 x)
{
#ifdef __AVX2__
    return __builtin_ia32_sqrtpd256(x);
#else
    return (f64x4){sqrt(x[0]), sqrt(x[1]), sqrt(x[2]), sqrt(x[3])};
#endif
}

WH_INLINE matrix4 load_tensor(const les_tensor *tensor, node_run run)
{
    matrix4 m;
    EACH_AXIS (c)
        EACH_AXIS (d)
            m.at[c][d] = load(tensor->at[c][d], run);
    return m;
}

WH_INLINE void store_tensor(const les_tensor *tensor, node_run run, matrix4 m)
{
    EACH_AXIS (c)
        EACH_AXIS (d)
            store(tensor->at[c][d], run, m.at[c][d]);
}

WH_INLINE matrix4 load_symmetric(double *const fields[6], node_run run)
{
    matrix4 m;
    EACH_AXIS (c)
        EACH_AXIS (d)
            m.at[c][d] = load(fields[PAIR[c][d]], run);
    return m;
}

WH_INLINE void store_symmetric(double *const fields[6], node_run run, matrix4 m)
{
    EACH_AXIS (c)
        EACH_AXIS (d)
            if (c <= d)
                store(fields[PAIR[c][d]], run, m.at[c][d]);
}

WH_INLINE f64x4 all(double x)
{
    return (f64x4){x, x, x, x};
}

WH_INLINE matrix4 scaled(f64x4 scale, matrix4 m)
{
    EACH_AXIS (c)
        EACH_AXIS (d)
            m.at[c][d] *= scale;
    return m;
}

/* a + scale * b */
WH_INLINE matrix4 plus(matrix4 a, f64x4 scale, matrix4 b)
{
    EACH_AXIS (c)
        EACH_AXIS (d)
            a.at[c][d] += scale * b.at[c][d];
    return a;
}

WH_INLINE matrix4 flipped(matrix4 m)
{
    matrix4 result;
    EACH_AXIS (c)
        EACH_AXIS (d)
            result.at[c][d] = m.at[d][c];
    return result;
}

/* m plus its transpose: of a gradient, twice the rate of strain. */
WH_INLINE matrix4 doubled(matrix4 m)
{
    return plus(m, all(1), flipped(m));
}

WH_INLINE matrix4 product(matrix4 a, matrix4 b)
{
    matrix4 result;
    EACH_AXIS (c)
        EACH_AXIS (d)
            result.at[c][d] =
                a.at[c][0] * b.at[0][d] + a.at[c][1] * b.at[1][d] + a.at[c][2] * b.at[2][d];
    return result;
}

WH_INLINE matrix4 outer(double *const a[3], double *const b[3], node_run run)
{
    matrix4 result;
    EACH_AXIS (c)
        EACH_AXIS (d)
            result.at[c][d] = load(a[c], run) * load(b[d], run);
    return result;
}

WH_INLINE f64x4 contraction(matrix4 a, matrix4 b)
{
    f64x4 sum = {0};
    EACH_AXIS (c)
        sum += a.at[c][0] * b.at[c][0] + a.at[c][1] * b.at[c][1] + a.at[c][2] * b.at[c][2];
    return sum;
}

/* sqrt(2 S : S) from 2 S. It is never 0, so that derivatives can divide by it. */
WH_INLINE f64x4 strain_norm(matrix4 strain)
{
    return root(0.5 * contraction(strain, strain) + 1e-200);
}

WH_INLINE matrix4 covariance(double *const moments[9], node_run run)
{
    return plus(load_symmetric(moments + 3, run), all(-1), outer(moments, moments, run));
}

/* Defines the kernel `name` from `name`_at(const type *job, node_run run). */
#define POINT_KERNEL(name, type)                                                 \
    void WH_KERNEL(name)(const wh_les *les, const type *job)                     \
    {                                                                            \
        const size_t whole = les->count / 4 * 4;                                 \
        const int team = loop_threads_up_to(les->threads);                       \
        _Pragma("omp parallel num_threads(team) if (whole > THREADED_NODES)")    \
        {                                                                        \
            const type own = *job;                                               \
            _Pragma("omp for") for (size_t first = 0; first < whole; first += 4) \
                name##_at(&own, (node_run){first, 4});                           \
        }                                                                        \
        if (whole < les->count)                                                  \
            name##_at(job, (node_run){whole, les->count - whole});               \
    }

#endif
