/* Array storage: making, sharing, indexing and slicing. */
#include "core/array.h"

#include <stdio.h>
#include <string.h>

bool wh_shape_equal(wh_shape a, wh_shape b)
{
    return a.rank == b.rank && memcmp(a.size, b.size, (size_t)a.rank * sizeof a.size[0]) == 0;
}

shape_words shape_text(wh_shape shape)
{
    shape_words words = {"a number"};
    for (int axis = 0, at = 0; axis < shape.rank; axis++)
        at += snprintf(words.text + at, sizeof words.text - (size_t)at, axis ? " x %zu" : "%zu",
                       shape.size[axis]);
    return words;
}

static wh_status new_without_values(wh_type type, wh_shape shape, wh_array **result)
{
    if (shape.rank < 0 || shape.rank > WH_MAX_RANK)
        return WH_FAIL(WH_ERROR_LIMIT, "an array has at most %d axes, not %d", WH_MAX_RANK,
                       shape.rank);
    if (type != WH_FLOAT32 && type != WH_FLOAT64 && type != WH_COMPLEX)
        return WH_FAIL(WH_ERROR_ARGUMENT, "arrays have no type %d", (int)type);
    wh_array *array = wh_alloc(1, sizeof *array);
    if (!array)
        return WH_ERROR_MEMORY;
    *array = (wh_array){.references = 1, .type = type, .shape = shape, .count = 1};
    for (int axis = shape.rank - 1; axis >= 0; axis--) {
        array->stride[axis] =
            (ptrdiff_t)WH_MIN(size_product(array->count, type_size(type)), (size_t)1 << 60);
        array->count = size_product(array->count, shape.size[axis]);
    }
    if (array->count == 0)
        memset(array->stride, 0, sizeof array->stride);
    *result = array;
    return WH_OK;
}

static wh_status new_array(wh_type type, wh_shape shape, void *(*allocate)(size_t, size_t),
                           wh_array **result)
{
    WH_OWNED(wh_array) array = NULL;
    WH_TRY(new_without_values(type, shape, &array));
    array->values = allocate(array->count, type_size(type));
    if (!array->values)
        return WH_ERROR_MEMORY;
    *result = WH_RELEASE(array);
    return WH_OK;
}

wh_status wh_array_new(wh_type type, wh_shape shape, wh_array **array)
{
    return new_array(type, shape, wh_alloc, array);
}

wh_status array_unfilled(wh_type type, wh_shape shape, wh_array **array)
{
    return new_array(type, shape, alloc_unfilled, array);
}

wh_status array_borrow(wh_type type, wh_shape shape, void *values,
                       void (*give_back)(wh_array *array), wh_array **array)
{
    WH_TRY(new_without_values(type, shape, array));
    (*array)->values = values;
    (*array)->give_back = give_back;
    return WH_OK;
}

wh_status array_strided(wh_array *source, wh_type type, wh_shape shape, const ptrdiff_t *stride,
                        ptrdiff_t offset, wh_array **result)
{
    WH_TRY(new_without_values(type, shape, result));
    wh_array *view = *result;
    for (int axis = 0; view->count > 0 && axis < shape.rank; axis++) {
        view->scattered |= shape.size[axis] > 1 && stride[axis] != view->stride[axis];
        view->stride[axis] = stride[axis];
    }
    view->values = source->values + (view->count > 0 ? offset : 0);
    view->owner = wh_array_retain(source->owner ? source->owner : source);
    return WH_OK;
}

wh_status wh_array_view(wh_array *source, size_t offset, wh_shape shape, wh_array **result)
{
    if (source->scattered)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a view with gaps has no other shape; copy it first");
    WH_OWNED(wh_array) view = NULL;
    WH_TRY(new_without_values(source->type, shape, &view));
    if (offset > source->count || view->count > source->count - offset)
        return WH_FAIL(WH_ERROR_ARGUMENT, "a view of %s reaches past an array of %s",
                       shape_text(shape).text, shape_text(source->shape).text);
    view->values = source->values + offset * type_size(source->type);
    view->owner = wh_array_retain(source->owner ? source->owner : source);
    *result = WH_RELEASE(view);
    return WH_OK;
}

wh_array *wh_array_retain(wh_array *array)
{
    array->references++;
    return array;
}

void wh_array_free(wh_array *array)
{
    if (!array || --array->references > 0)
        return;
    if (array->owner)
        wh_array_free(array->owner);
    else if (array->give_back)
        array->give_back(array);
    else
        wh_free(array->values);
    wh_free(array);
}

wh_type wh_array_type(const wh_array *array)
{
    return array->type;
}

wh_shape wh_array_shape(const wh_array *array)
{
    return array->shape;
}

size_t wh_array_count(const wh_array *array)
{
    return array->count;
}

bool wh_array_contiguous(const wh_array *array)
{
    return !array->scattered;
}

static void *values_if(const wh_array *array, wh_type type)
{
    return array->type == type && !array->scattered ? array->values : NULL;
}

float *wh_array_floats(const wh_array *array)
{
    return values_if(array, WH_FLOAT32);
}

double *wh_array_doubles(const wh_array *array)
{
    return values_if(array, WH_FLOAT64);
}

double *wh_array_pairs(const wh_array *array)
{
    return values_if(array, WH_COMPLEX);
}

static void *address(const wh_array *array, size_t index)
{
    if (!array->scattered)
        return array->values + index * type_size(array->type);
    char *at = array->values;
    for (int axis = array->shape.rank - 1; axis >= 0; index /= array->shape.size[axis--])
        at += (ptrdiff_t)(index % array->shape.size[axis]) * array->stride[axis];
    return at;
}

double wh_array_get(const wh_array *array, size_t index)
{
    const void *at = address(array, index);
    return array->type == WH_FLOAT32 ? *(const float *)at : *(const double *)at;
}

void wh_array_set(wh_array *array, size_t index, double value)
{
    void *at = address(array, index);
    if (array->type == WH_FLOAT32)
        *(float *)at = (float)value;
    else
        *(double *)at = value;
    if (array->type == WH_COMPLEX)
        ((double *)at)[1] = 0;
}

wh_status wh_array_part(wh_array *source, bool imaginary, wh_array **part)
{
    if (source->type != WH_COMPLEX && imaginary)
        return wh_array_new(WH_FLOAT64, source->shape, part);
    return array_strided(source, source->type == WH_COMPLEX ? WH_FLOAT64 : source->type,
                         source->shape, source->stride, imaginary ? sizeof(double) : 0, part);
}

static bool range_fits(wh_range range, size_t size)
{
    const double last = (double)range.first + ((double)range.count - 1) * (double)range.step;
    return range.count == 0 || (range.first < size && last >= 0 && last < (double)size);
}

wh_status wh_array_section(wh_array *source, const wh_range *ranges, wh_array **section)
{
    wh_shape shape = {0};
    ptrdiff_t stride[WH_MAX_RANK] = {0}, offset = 0;
    for (int axis = 0; axis < source->shape.rank; axis++) {
        const wh_range range = ranges[axis];
        if (!range_fits(range, source->shape.size[axis]))
            return WH_FAIL(WH_ERROR_ARGUMENT, "the slice leaves axis %d, which has %zu values",
                           axis + 1, source->shape.size[axis]);
        offset += range.count > 0 ? (ptrdiff_t)range.first * source->stride[axis] : 0;
        if (range.count == 1 && range.step == WH_DROP_AXIS)
            continue;
        stride[shape.rank] = source->stride[axis] * (range.count > 1 ? range.step : 1);
        shape.size[shape.rank++] = range.count;
    }
    return array_strided(source, source->type, shape, stride, offset, section);
}

wh_status wh_array_slice(const wh_array *source, const wh_range *ranges, wh_array **slice)
{
    WH_OWNED(wh_array) section = NULL;
    WH_TRY(wh_array_section((wh_array *)source, ranges, &section));
    return wh_array_copy(section, source->type, slice);
}
