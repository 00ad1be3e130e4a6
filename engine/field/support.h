/* For engine code that makes images, tables and fields. */
#ifndef WHORL_FIELD_SUPPORT_H
#define WHORL_FIELD_SUPPORT_H

#include "core/support.h"
#include "whorl/field.h"

WH_OWNABLE(wh_image)
WH_OWNABLE(wh_table)
WH_OWNABLE(wh_field)

/* Fails unless `other`, which messages call `role`, is NULL or has the size of `image`. */
wh_status image_check_size(const wh_image *image, const wh_image *other, const char *role);
/* CLAHE in place, to levels from 0 to 255. */
wh_status image_equalise(wh_image *image, int tile, double limit);

/* From `count` rows of `width` values each, without units. */
wh_status table_from_rows(const char *const *names, size_t width, const double *rows, size_t count,
                          wh_table **table);
wh_status table_new_shaped(wh_shape shape, wh_table **table);
/* A component as it stands, or a copy in `scratch` that is NaN where the field is masked. */
wh_status field_outside_mask(const wh_field *field, const char *name, memory_arena *scratch,
                             const double **values);
/* The same, with what lies under valid = 0 filled anew: see wh_field_refill. */
wh_status field_filled(const wh_field *field, const char *name, memory_arena *scratch,
                       const double **values);
/* Gives a field the info and notes of another. */
void field_inherit(wh_field *field, const wh_field *model);
void table_inherit(wh_table *table, const wh_table *model); /* the notes */
/* A copy of a grid whose axes live in `memory`. It also fails if an earlier take from it has. */
wh_status grid_keep(const wh_grid *grid, memory_arena *memory, wh_grid *copy);

/* The values at each node plus `shift`, by cubics. NaN off the grid, and beside a gap. */
wh_status grid_shift(const wh_grid *grid, const double *values, const double *shift,
                     double *shifted);
/* The mean round each node, weighed by a triangle that reaches twice `radius` nodes. */
wh_status grid_blur(const wh_grid *grid, const double *values, size_t radius, double *blurred);
/* From the median fourth difference along x. Noise that neighbours share reads low. */
wh_status grid_noise_variance(const wh_grid *grid, const double *values, double *variance);
/* 1 at the unmeasured nodes whose gap is too wide to be filled from its rim, else 0. */
wh_status field_wide_gaps(const wh_field *field, double *wide);

/* Either array may be NULL. */
static inline bool node_is_masked(const double *mask, size_t node)
{
    return mask && mask[node] > 0;
}

static inline bool node_is_measured(const double *valid, const double *mask, size_t node)
{
    return (!valid || valid[node] > 0) && !node_is_masked(mask, node);
}

static inline size_t grid_stride(const wh_grid *grid, int axis)
{
    return axis == 0 ? 1 : grid->size[0] * (axis == 1 ? 1 : grid->size[1]);
}

#endif
