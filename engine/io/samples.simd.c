/* A row of a file's samples as grey levels. */
#include <math.h>

#include "io/image.h"

#define LOAD(type, bytes, index)                                                  \
    __extension__({                                                               \
        type loaded_;                                                             \
        memcpy(&loaded_, (bytes) + (size_t)(index) * sizeof(type), sizeof(type)); \
        loaded_;                                                                  \
    })

static uint64_t packed_at(const uint8_t *bytes, size_t index, size_t bits)
{
    const size_t first = index * bits, end = first + bits;
    uint64_t window = 0;
    for (size_t byte = first / 8; byte < (end + 7) / 8; byte++)
        window = window << 8 | bytes[byte];
    return window >> (-end & 7) & ((UINT64_C(1) << bits) - 1);
}

static float from_half(uint64_t half)
{
    const int exponent = (int)(half >> 10 & 31);
    const float fraction = (float)(half & 1023);
    const float size = exponent == 31  ? (fraction > 0 ? NAN : INFINITY)
                       : exponent == 0 ? ldexpf(fraction, -24)
                                       : ldexpf(1024 + fraction, exponent - 25);
    return half >> 15 ? -size : size;
}

WH_INLINE float sample_at(const sample_layout *layout, const uint8_t *bytes, size_t index)
{
    const int bits = layout->bits;
    if (layout->kind == SAMPLE_FLOAT && bits > 16)
        return bits == 32 ? LOAD(float, bytes, index) : (float)LOAD(double, bytes, index);
    const uint64_t value = bits == 8                           ? bytes[index]
                           : bits == 16 && !layout->big_endian ? LOAD(uint16_t, bytes, index)
                           : bits == 32                        ? LOAD(uint32_t, bytes, index)
                                        : packed_at(bytes, index, (size_t)bits);
    if (layout->palette)
        return layout->palette[value];
    if (layout->kind == SAMPLE_FLOAT)
        return from_half(value);
    const bool negative = layout->kind == SAMPLE_SIGNED && value >> (bits - 1);
    return (float)((int64_t)value - (negative ? INT64_C(1) << bits : 0));
}

WH_INLINE void colour_bytes(const uint8_t *restrict bytes, size_t step, size_t count,
                            float *restrict grey)
{
    for (size_t i = 0; i < count; i++)
        grey[i] = luma(bytes[step * i], bytes[step * i + 1], bytes[step * i + 2]);
}

typedef uint8_t byte_lanes __attribute__((vector_size(16)));
typedef uint16_t word_lanes __attribute__((vector_size(16)));
typedef int32_t count_lanes __attribute__((vector_size(32)));
typedef float level_lanes __attribute__((vector_size(32)));

/* Packed samples, eight at a time: each lane takes the two bytes that hold one, and a product moves
 * it to the top. Gives how many were done. */
WH_INLINE size_t unpack_groups(int bits, const uint8_t *restrict bytes, size_t count,
                               float *restrict grey)
{
    size_t done = 0;
    for (; done + 16 <= count; done += 8) { /* so that a load stays within the row */
        const byte_lanes in = LOAD(byte_lanes, bytes + done / 8 * (size_t)bits, 0);
        const word_lanes words =
            bits == 12 ? (word_lanes)__builtin_shufflevector(in, in, 1, 0, 2, 1, 4, 3, 5, 4, 7, 6,
                                                             8, 7, 10, 9, 11, 10) *
                             (word_lanes){1, 16, 1, 16, 1, 16, 1, 16}
                       : (word_lanes)__builtin_shufflevector(in, in, 1, 0, 2, 1, 3, 2, 4, 3, 6, 5,
                                                             7, 6, 8, 7, 9, 8) *
                             (word_lanes){1, 4, 16, 64, 1, 4, 16, 64};
        const level_lanes levels = __builtin_convertvector(
            __builtin_convertvector(words >> (16 - bits), count_lanes), level_lanes);
        memcpy(grey + done, &levels, sizeof levels);
    }
    return done;
}

/* What cameras write, in loops that the compiler can vectorise. */
static bool convert_common(const sample_layout *layout, const uint8_t *restrict bytes, size_t count,
                           float *restrict grey)
{
    const size_t bytewise = layout->bits == 8 ? layout->channels : 0;
    const bool words = layout->bits == 16 && layout->channels == 1 && !layout->palette;
    const float *palette = layout->palette;
    if (bytewise == 1 && palette)
        for (size_t i = 0; i < count; i++)
            grey[i] = palette[bytes[i]];
    else if (bytewise == 1)
        for (size_t i = 0; i < count; i++)
            grey[i] = bytes[i];
    else if (words && layout->big_endian)
        for (size_t i = 0; i < count; i++)
            grey[i] = (float)(bytes[2 * i] << 8 | bytes[2 * i + 1]);
    else if (words)
        for (size_t i = 0; i < count; i++)
            grey[i] = LOAD(uint16_t, bytes, i);
    else if (bytewise == 3 && layout->colour)
        colour_bytes(bytes, 3, count, grey);
    else if (bytewise == 4 && layout->colour)
        colour_bytes(bytes, 4, count, grey);
    else
        return false;
    return true;
}

void WH_KERNEL(samples_to_grey)(const sample_layout *layout, const void *samples, size_t count,
                                float *grey)
{
    if (layout->kind == SAMPLE_UNSIGNED && convert_common(layout, samples, count, grey))
        return;
    const bool plain = layout->kind == SAMPLE_UNSIGNED && layout->channels == 1 && !layout->palette;
    const size_t done = plain && layout->bits == 12   ? unpack_groups(12, samples, count, grey)
                        : plain && layout->bits == 10 ? unpack_groups(10, samples, count, grey)
                                                      : 0;
    for (size_t i = done, at = done; i < count; i++, at += layout->channels) {
        grey[i] = sample_at(layout, samples, at);
        if (layout->colour)
            grey[i] = luma(grey[i], sample_at(layout, samples, at + 1),
                           sample_at(layout, samples, at + 2));
    }
}
