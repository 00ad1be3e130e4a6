/* Numbers as other programs store them. */
#ifndef WHORL_IO_BINARY_H
#define WHORL_IO_BINARY_H

#include "core/support.h"

typedef struct {
    char kind; /* NumPy's letters: f, i, u, and b for a truth value */
    size_t size, stride;
    bool big_endian;
} binary_type;

/* Gives floats if `narrow`, else doubles. Fails if there are too few bytes. */
wh_status binary_decode(const void *bytes, size_t size, binary_type type, wh_shape shape,
                        bool narrow, wh_array **values);
/* Whether the zlib stream in that part of a file ends there, with the right checksum. */
wh_status binary_check_zlib(const char *path, size_t offset, size_t size, bool *whole);
/* Axis i of the result is axis order[i] of the source. */
wh_status binary_permute(const wh_array *source, const int *order, wh_array **result);

#endif
