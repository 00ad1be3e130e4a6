/* The inside of an array, and a walk over several arrays that broadcast to one shape. */
#ifndef WHORL_CORE_ARRAY_H
#define WHORL_CORE_ARRAY_H

#include <stdatomic.h>

#include "core/support.h"

struct wh_array {
    atomic_size_t references;
    wh_type type;
    wh_shape shape;
    size_t count;
    char *values;
    ptrdiff_t stride[WH_MAX_RANK];      /* in bytes */
    bool scattered;                     /* the values do not lie one after another */
    wh_array *owner;                    /* of the values, if this is a view */
    void (*give_back)(wh_array *array); /* set if the values are another program's */
};

static inline size_t type_size(wh_type type)
{
    return type == WH_FLOAT32 ? 4 : type == WH_FLOAT64 ? 8 : 16;
}

/* The type that holds the values of both without loss. */
static inline wh_type wide_type(const wh_array *a, const wh_array *b)
{
    return a->type == WH_COMPLEX || b->type == WH_COMPLEX ? WH_COMPLEX : WH_FLOAT64;
}

/* For a result of which every value is about to be written. */
wh_status array_unfilled(wh_type type, wh_shape shape, wh_array **array);
/* Round another program's contiguous values. `give_back` is called, by any thread, when they are no
 * longer needed. */
wh_status array_borrow(wh_type type, wh_shape shape, void *values,
                       void (*give_back)(wh_array *array), wh_array **array);
wh_status array_strided(wh_array *source, wh_type type, wh_shape shape, const ptrdiff_t *stride,
                        ptrdiff_t offset, wh_array **view);
/* The array itself if it is contiguous and of that type, else a copy. Free it either way. */
wh_status array_packed(const wh_array *source, wh_type type, wh_array **packed);
/* The same, but it fails for NaN and infinity, and names the values as `what`. */
wh_status array_finite(const wh_array *source, wh_type type, const char *what, wh_array **packed);

/* Along an axis, a contiguous array is `outer` blocks of `length` rows of `inner` values. */
typedef struct {
    size_t outer, length, inner;
} array_lines;

wh_status array_lines_along(wh_shape shape, int axis, array_lines *lines);

/* Grows `shape` so that `other` broadcasts to it. */
wh_status shape_broadcast(wh_shape *shape, wh_shape other);

enum { WALK_ARRAYS = 4 };

/* Gets `count` values of each array, from at[k] on and step[k] bytes apart. */
typedef void (*walk_visitor)(char *const *at, const ptrdiff_t *step, size_t count);

/* The others must broadcast to the shape of the first. */
void array_walk(const wh_array *const *arrays, int count, walk_visitor visit);

#define WALKED(type, k) (*(type *)(at[k] + (ptrdiff_t)i * step[k]))

#endif
