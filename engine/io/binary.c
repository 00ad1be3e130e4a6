#include "io/binary.h"

#include <string.h>
#include <zlib.h>

#include "io/input.h"

static inline double decode_one(const uint8_t *bytes, binary_type type)
{
    uint64_t bits = 0;
    for (size_t i = 0; i < type.size; i++)
        bits = bits << 8 | bytes[type.big_endian ? i : type.size - 1 - i];
    if (type.kind == 'i') {
        const uint64_t sign = UINT64_C(1) << ((8 * type.size - 1) & 63);
        return (double)(int64_t)((bits ^ sign) - sign);
    }
    if (type.kind != 'f')
        return (double)bits;
    if (type.size == sizeof(float)) {
        float value;
        memcpy(&value, &(uint32_t){(uint32_t)bits}, sizeof value);
        return value;
    }
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* The types of camera frames get loops of their own, which the compiler vectorises. */
static void decode_floats(const uint8_t *bytes, binary_type type, size_t count, float *values)
{
    const bool counts = type.kind == 'u' && type.stride == type.size && !type.big_endian;
    if (counts && type.size == 1) {
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            values[i] = bytes[i];
        return;
    }
    if (counts && type.size == 2) {
#pragma omp simd
        for (size_t i = 0; i < count; i++)
            values[i] = (float)(bytes[2 * i] | bytes[2 * i + 1] << 8);
    } else {
        for (size_t i = 0; i < count; i++)
            values[i] = (float)decode_one(bytes + i * type.stride, type);
    }
}

wh_status binary_decode(const void *bytes, size_t size, binary_type type, wh_shape shape,
                        bool narrow, wh_array **values)
{
    const bool whole = type.size == 1 || type.size == 2, wide = type.size == 4 || type.size == 8;
    if (!type.kind || !strchr("fiub", type.kind) || !(wide || (whole && type.kind != 'f')) ||
        type.stride < type.size)
        return WH_FAIL(WH_ERROR_FORMAT, "numbers of the type '%c%zu' cannot be read", type.kind,
                       type.size);
    size_t count = 1;
    for (int axis = 0; axis < shape.rank; axis++)
        count = size_product(count, shape.size[axis]);
    if (count > 0 && (size < type.size || count - 1 > (size - type.size) / type.stride))
        return WH_FAIL(WH_ERROR_FORMAT, "the file is truncated");
    WH_TRY(wh_array_new(narrow ? WH_FLOAT32 : WH_FLOAT64, shape, values));
    if (narrow) {
        decode_floats(bytes, type, count, wh_array_floats(*values));
        return WH_OK;
    }
    double *doubles = wh_array_doubles(*values);
    for (size_t i = 0; i < count; i++)
        doubles[i] = decode_one((const uint8_t *)bytes + i * type.stride, type);
    return WH_OK;
}

wh_status binary_permute(const wh_array *source, const int *order, wh_array **result)
{
    const wh_shape from = wh_array_shape(source);
    wh_shape shape = {.rank = from.rank};
    size_t stride[WH_MAX_RANK] = {0};
    unsigned seen = 0;
    for (int axis = 0; axis < from.rank; axis++) {
        if (order[axis] < 0 || order[axis] >= from.rank || seen >> order[axis] & 1)
            return WH_FAIL(WH_ERROR_ARGUMENT, "each axis must be named once");
        seen |= 1U << order[axis];
        shape.size[axis] = from.size[order[axis]];
        stride[axis] = 1;
        for (int later = order[axis] + 1; later < from.rank; later++)
            stride[axis] *= from.size[later];
    }
    WH_TRY(wh_array_new(wh_array_type(source), shape, result));
    size_t index[WH_MAX_RANK] = {0};
    for (size_t i = 0, at = 0, count = wh_array_count(source); i < count; i++) {
        wh_array_set(*result, i, wh_array_get(source, at));
        for (int axis = from.rank - 1; axis >= 0; axis--) {
            at += stride[axis];
            if (++index[axis] < shape.size[axis])
                break;
            at -= stride[axis] * shape.size[axis];
            index[axis] = 0;
        }
    }
    return WH_OK;
}

wh_status binary_check_zlib(const char *path, size_t offset, size_t size, bool *whole)
{
    WH_INPUT(file);
    WH_TRY(input_open(&file, path));
    fseeko(file.stream, (off_t)WH_MIN(offset, file.size), SEEK_SET);
    uint8_t packed[1 << 13], plain[1 << 15];
    z_stream stream = {0};
    int status = inflateInit(&stream);
    while (status == Z_OK && wh_interrupt_check() == WH_OK) {
        if (stream.avail_in == 0) {
            stream.next_in = packed;
            stream.avail_in = (uInt)fread(packed, 1, WH_MIN(size, sizeof packed), file.stream);
            size -= stream.avail_in;
        }
        stream.next_out = plain, stream.avail_out = sizeof plain;
        status = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    *whole = status == Z_STREAM_END;
    return wh_interrupt_check();
}
