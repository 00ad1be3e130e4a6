/* Broadcasting, and copying between layouts and types. */
#include <complex.h>
#include <string.h>

#include "core/array.h"

wh_status shape_broadcast(wh_shape *shape, wh_shape other)
{
    wh_shape both = shape->rank > other.rank ? *shape : other;
    for (int back = 1; back <= WH_MIN(shape->rank, other.rank); back++) {
        const size_t a = shape->size[shape->rank - back], b = other.size[other.rank - back];
        if (a != b && a != 1 && b != 1)
            return WH_FAIL(WH_ERROR_ARGUMENT, "the arrays differ in shape: %s and %s",
                           shape_text(*shape).text, shape_text(other).text);
        both.size[both.rank - back] = a == 1 ? b : a;
    }
    *shape = both;
    return WH_OK;
}

/* Axes from the fastest on, with those joined that every array crosses evenly. */
typedef struct {
    int rank;
    size_t size[WH_MAX_RANK];
    ptrdiff_t step[WH_MAX_RANK][WALK_ARRAYS];
} route;

static route plan_route(const wh_array *const *arrays, int count)
{
    const wh_shape shape = arrays[0]->shape;
    route way = {.size = {1}};
    for (int back = 1; back <= shape.rank; back++) {
        const size_t size = shape.size[shape.rank - back];
        if (size == 1)
            continue;
        bool joins = way.rank > 0;
        for (int k = 0; k < count; k++) {
            const int axis = arrays[k]->shape.rank - back;
            const bool repeats = axis < 0 || arrays[k]->shape.size[axis] == 1;
            way.step[way.rank][k] = repeats ? 0 : arrays[k]->stride[axis];
            joins = joins && way.step[way.rank][k] ==
                                 way.step[way.rank - 1][k] * (ptrdiff_t)way.size[way.rank - 1];
        }
        if (joins)
            way.size[way.rank - 1] *= size;
        else
            way.size[way.rank++] = size;
    }
    return way;
}

void array_walk(const wh_array *const *arrays, int count, walk_visitor visit)
{
    if (arrays[0]->count == 0)
        return;
    const route way = plan_route(arrays, count);
    size_t index[WH_MAX_RANK] = {0};
    for (int axis = 0; axis == 0 || axis < way.rank;) {
        char *at[WALK_ARRAYS];
        for (int k = 0; k < count; k++) {
            at[k] = arrays[k]->values;
            for (int outer = 1; outer < way.rank; outer++)
                at[k] += (ptrdiff_t)index[outer] * way.step[outer][k];
        }
        visit(at, way.step[0], way.size[0]);
        for (axis = 1; axis < way.rank && ++index[axis] == way.size[axis]; axis++)
            index[axis] = 0;
    }
}

#define COPIER(name, to, from)                                                   \
    static void name(char *const *at, const ptrdiff_t *step, size_t count)       \
    {                                                                            \
        char *out = at[0];                                                       \
        const char *in = at[1];                                                  \
        const ptrdiff_t out_step = step[0], in_step = step[1];                   \
        if (__builtin_types_compatible_p(to, from) && out_step == sizeof(to) &&  \
            in_step == out_step)                                                 \
            memcpy(out, in, count * sizeof(to));                                 \
        else                                                                     \
            for (ptrdiff_t i = 0; i < (ptrdiff_t)count; i++)                     \
                *(to *)(out + i * out_step) = (to) * (from *)(in + i * in_step); \
    }

COPIER(float_float, float, float)
COPIER(float_double, float, double)
COPIER(double_float, double, float)
COPIER(double_double, double, double)
COPIER(complex_float, double complex, float)
COPIER(complex_double, double complex, double)
COPIER(complex_complex, double complex, double complex)

static const wh_array *storage_of(const wh_array *array)
{
    return array->owner ? array->owner : array;
}

wh_status wh_array_assign(wh_array *target, const wh_array *source)
{
    static const walk_visitor copiers[3][3] = {{float_float, float_double, NULL},
                                               {double_float, double_double, NULL},
                                               {complex_float, complex_double, complex_complex}};
    wh_shape shape = target->shape;
    if (shape_broadcast(&shape, source->shape) != WH_OK || !wh_shape_equal(shape, target->shape))
        return WH_FAIL(WH_ERROR_ARGUMENT, "cannot put %s in the place of %s",
                       shape_text(source->shape).text, shape_text(target->shape).text);
    const walk_visitor copy = copiers[target->type][source->type];
    if (!copy)
        return WH_FAIL(WH_ERROR_ARGUMENT, "real values are needed here, not complex ones; take "
                                          "their real part or their modulus");
    WH_OWNED(wh_array) apart = NULL;
    if (storage_of(target) == storage_of(source)) {
        WH_TRY(array_unfilled(target->type, source->shape, &apart));
        array_walk((const wh_array *[]){apart, source}, 2, copy);
        array_walk((const wh_array *[]){target, apart}, 2, copiers[target->type][target->type]);
    } else
        array_walk((const wh_array *[]){target, source}, 2, copy);
    return WH_OK;
}

wh_status wh_array_copy(const wh_array *source, wh_type type, wh_array **result)
{
    WH_OWNED(wh_array) copy = NULL;
    WH_TRY(array_unfilled(type, source->shape, &copy));
    WH_TRY(wh_array_assign(copy, source));
    *result = WH_RELEASE(copy);
    return WH_OK;
}

wh_status array_packed(const wh_array *source, wh_type type, wh_array **packed)
{
    if (source->scattered || source->type != type)
        return wh_array_copy(source, type, packed);
    *packed = wh_array_retain((wh_array *)source);
    return WH_OK;
}

static bool all_finite(const double *values, size_t count)
{
    uint64_t carries = 0; /* a full exponent carries into the sign's place */
#pragma omp simd reduction(| : carries)
    for (size_t i = 0; i < count; i++) {
        uint64_t bits;
        memcpy(&bits, values + i, sizeof bits);
        carries |= (bits & 0x7FF0000000000000U) + 0x0010000000000000U;
    }
    return carries >> 63 == 0;
}

wh_status array_finite(const wh_array *source, wh_type type, const char *what, wh_array **result)
{
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(source, type, &packed));
    if (!all_finite((double *)packed->values, packed->count * (type_size(type) / sizeof(double))))
        return WH_FAIL(WH_ERROR_NUMERIC, "there is NaN or infinity in %s; fill the gaps first",
                       what);
    *result = WH_RELEASE(packed);
    return WH_OK;
}

wh_status array_lines_along(wh_shape shape, int axis, array_lines *lines)
{
    if (axis < 0 || axis >= shape.rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "an array of %s has no such axis",
                       shape_text(shape).text);
    *lines = (array_lines){1, shape.size[axis], 1};
    for (int k = 0; k < shape.rank; k++)
        if (k != axis) {
            size_t *side = k < axis ? &lines->outer : &lines->inner;
            *side = size_product(*side, shape.size[k]);
        }
    if (lines->inner == 0)
        lines->outer = 0;
    return WH_OK;
}
