/* Arrays in another order: transposed, joined, sorted, and indexed by arrays. */
#include <math.h>
#include <string.h>

#include "core/array.h"

wh_status wh_array_transpose(const wh_array *source, const int *axes, wh_array **result)
{
    wh_shape shape = source->shape;
    ptrdiff_t stride[WH_MAX_RANK] = {0};
    for (int k = 0, seen = 0; k < shape.rank; k++) {
        const int axis = axes ? axes[k] : shape.rank - 1 - k;
        if (axis < 0 || axis >= shape.rank || seen >> axis & 1)
            return WH_FAIL(WH_ERROR_ARGUMENT, "name each of the %d axes once", shape.rank);
        seen |= 1 << axis;
        shape.size[k] = source->shape.size[axis];
        stride[k] = source->stride[axis];
    }
    WH_OWNED(wh_array) turned = NULL;
    WH_TRY(array_strided((wh_array *)source, source->type, shape, stride, 0, &turned));
    return wh_array_copy(turned, source->type, result);
}

wh_status wh_array_concatenate(const wh_array *const *parts, size_t count, int axis,
                               wh_array **result)
{
    if (count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "there are no arrays to join");
    wh_shape shape = parts[0]->shape;
    WH_TRY(array_lines_along(shape, axis, &(array_lines){0}));
    wh_type type = WH_FLOAT64;
    shape.size[axis] = 0;
    for (size_t k = 0; k < count; k++) {
        wh_shape other = parts[k]->shape;
        other.size[axis] = shape.size[axis];
        if (!wh_shape_equal(other, shape))
            return WH_FAIL(WH_ERROR_ARGUMENT, "arrays of %s and %s do not join along axis %d",
                           shape_text(parts[0]->shape).text, shape_text(parts[k]->shape).text,
                           axis + 1);
        shape.size[axis] += parts[k]->shape.size[axis];
        type = parts[k]->type == WH_COMPLEX ? WH_COMPLEX : type;
    }
    WH_OWNED(wh_array) whole = NULL;
    WH_TRY(array_unfilled(type, shape, &whole));
    for (size_t k = 0, at = 0; k < count; at += parts[k++]->shape.size[axis]) {
        WH_OWNED(wh_array) place = NULL;
        WH_TRY(array_strided(whole, type, parts[k]->shape, whole->stride,
                             (ptrdiff_t)at * whole->stride[axis], &place));
        WH_TRY(wh_array_assign(place, parts[k]));
    }
    *result = WH_RELEASE(whole);
    return WH_OK;
}

static wh_status checked_indices(const wh_array *indices, int base, size_t length,
                                 memory_arena *memory, size_t **places)
{
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(indices, WH_FLOAT64, &packed));
    *places = WH_TAKE(memory, size_t, packed->count);
    WH_TRY(memory->status);
    const double *given = wh_array_doubles(packed);
    for (size_t i = 0; i < packed->count; i++) {
        const double place = given[i] - base;
        if (!(place >= 0 && place < (double)length) || place != (double)(int64_t)place)
            return WH_FAIL(WH_ERROR_ARGUMENT, "the index %g is not a whole number from %d to %.0f",
                           given[i], base, (double)length - 1 + base);
        (*places)[i] = (size_t)place;
    }
    return WH_OK;
}

wh_status wh_array_take(const wh_array *source, const wh_array *indices, int axis, int base,
                        wh_array **result)
{
    const wh_shape from = axis < 0 ? (wh_shape){1, {source->count}} : source->shape;
    axis = WH_MAX(axis, 0);
    array_lines lines;
    WH_TRY(array_lines_along(from, axis, &lines));
    wh_shape shape = {.rank = from.rank - 1 + indices->shape.rank};
    for (int k = 0; k < WH_MIN(shape.rank, WH_MAX_RANK); k++)
        shape.size[k] = k < axis                         ? from.size[k]
                        : k < axis + indices->shape.rank ? indices->shape.size[k - axis]
                                                         : from.size[k + 1 - indices->shape.rank];
    WH_SCRATCH(scratch);
    size_t *places = NULL;
    WH_TRY(checked_indices(indices, base, lines.length, &scratch, &places));
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(source, wide_type(source, source), &packed));
    WH_TRY(array_unfilled(packed->type, shape, result));
    const size_t width = lines.inner * type_size(packed->type) / sizeof(double);
    double *out = (double *)(*result)->values;
    for (size_t block = 0; (*result)->count > 0 && block < lines.outer; block++) {
        const double *in = (double *)packed->values + block * lines.length * width;
        for (size_t i = 0; i < indices->count; i++, out += width)
            if (width == 1)
                *out = in[places[i]];
            else
                memcpy(out, in + places[i] * width, width * sizeof *out);
    }
    return WH_OK;
}

wh_status wh_array_put(wh_array *target, const wh_array *indices, int base, const wh_array *values,
                       bool add)
{
    WH_SCRATCH(scratch);
    size_t *places = NULL;
    WH_TRY(checked_indices(indices, base, target->count, &scratch, &places));
    WH_OWNED(wh_array) spread = NULL;
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_unfilled(wide_type(target, target), indices->shape, &spread));
    WH_TRY(wh_array_assign(spread, values));
    WH_TRY(array_packed(target, spread->type, &packed));
    const size_t width = type_size(spread->type) / sizeof(double);
    const double *in = (double *)spread->values;
    for (size_t i = 0; i < spread->count; i++)
        for (size_t part = 0; part < width; part++) {
            double *out = (double *)packed->values + places[i] * width + part;
            *out = add ? *out + in[i * width + part] : in[i * width + part];
        }
    return packed == target ? WH_OK : wh_array_assign(target, packed);
}

wh_status wh_array_find(const wh_array *condition, int base, wh_array **indices)
{
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(condition, WH_FLOAT64, &packed));
    const double *holds = wh_array_doubles(packed);
    size_t count = 0;
    for (size_t i = 0; i < packed->count; i++)
        count += holds[i] != 0;
    WH_TRY(array_unfilled(WH_FLOAT64, (wh_shape){1, {count}}, indices));
    double *out = wh_array_doubles(*indices);
    for (size_t i = 0, found = 0; found < count; found += holds[i++] != 0)
        out[found] = (double)i + base;
    return WH_OK;
}

typedef struct {
    uint64_t key;
    size_t place;
} sort_entry;

/* Whole numbers in the order of the values, with NaN last. */
static uint64_t sort_key(double value)
{
    uint64_t bits;
    value += 0.0; /* -0 becomes 0 */
    memcpy(&bits, &value, sizeof bits);
    return isnan(value) ? UINT64_MAX : bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

static void insertion_sort(sort_entry *entries, size_t count)
{
    for (size_t i = 1, j; i < count; i++) {
        const sort_entry held = entries[i];
        for (j = i; j > 0 && entries[j - 1].key > held.key; j--)
            entries[j] = entries[j - 1];
        entries[j] = held;
    }
}

/* Stable. Each level spreads the keys over their own range, so it takes off at least 5 bits. */
static void radix_sort(sort_entry *entries, sort_entry *spare, size_t count)
{
    enum { FEW = 32, MOST_BITS = 11 };
    if (count < FEW) {
        insertion_sort(entries, count);
        return;
    }
    uint64_t low = UINT64_MAX, high = 0;
    for (size_t i = 0; i < count; i++) {
        low = WH_MIN(low, entries[i].key);
        high = WH_MAX(high, entries[i].key);
    }
    if (low == high)
        return;
    const int bits = WH_MIN(64 - __builtin_clzll(count), MOST_BITS);
    const int shift = WH_MAX(64 - __builtin_clzll(high - low) - bits, 0);
    const size_t bins = (size_t)((high - low) >> shift) + 1;
    size_t ends[(1 << MOST_BITS) + 1];
    memset(ends, 0, (bins + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[((entries[i].key - low) >> shift) + 1]++;
    for (size_t bin = 0; bin < bins; bin++)
        ends[bin + 1] += ends[bin];
    for (size_t i = 0; i < count; i++)
        spare[ends[(entries[i].key - low) >> shift]++] = entries[i];
    memcpy(entries, spare, count * sizeof *entries);
    for (size_t bin = 0, first = 0; bin < bins; first = ends[bin++])
        if (ends[bin] - first > 1)
            radix_sort(entries + first, spare, ends[bin] - first);
}

static wh_status sort_along(const wh_array *source, int axis, const int *base, wh_array **result)
{
    array_lines lines;
    WH_TRY(array_lines_along(source->shape, axis, &lines));
    WH_OWNED(wh_array) packed = NULL;
    WH_TRY(array_packed(source, WH_FLOAT64, &packed));
    WH_SCRATCH(scratch);
    sort_entry *entries = WH_TAKE(&scratch, sort_entry, size_product(2, lines.length));
    WH_TRY(scratch.status);
    WH_TRY(array_unfilled(WH_FLOAT64, source->shape, result));
    for (size_t line = 0; line * lines.length < packed->count; line++) {
        const size_t first = line / lines.inner * lines.length * lines.inner + line % lines.inner;
        const double *in = wh_array_doubles(packed) + first;
        double *out = wh_array_doubles(*result) + first;
        for (size_t i = 0; i < lines.length; i++)
            entries[i] = (sort_entry){sort_key(in[i * lines.inner]), i};
        radix_sort(entries, entries + lines.length, lines.length);
        for (size_t i = 0; i < lines.length; i++)
            out[i * lines.inner] =
                base ? (double)entries[i].place + *base : in[entries[i].place * lines.inner];
    }
    return WH_OK;
}

wh_status wh_array_sort(const wh_array *source, int axis, wh_array **sorted)
{
    return sort_along(source, axis, NULL, sorted);
}

wh_status wh_array_order(const wh_array *source, int axis, int base, wh_array **order)
{
    return sort_along(source, axis, &base, order);
}
