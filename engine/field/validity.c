/* The one reading of `valid` and `mask`. What a file stored under valid = 0 or under a mask never
 * enters a result: it is left out, or filled anew from the measured values round it. */
#include <math.h>
#include <string.h>

#include "field/gaps.h"

enum { LEAST_ENCLOSED = 3 }; /* nodes beside a mask or no measured one, that make a gap wide */

/* `valid` speaks of the velocity, or of every component where there is none. */
static bool is_flagged_by_valid(const wh_field *field, const char *name)
{
    if (strcmp(name, "valid") == 0 || strcmp(name, "mask") == 0)
        return false;
    return !wh_field_find(field, "u") || (name[0] >= 'u' && name[0] <= 'w' && !name[1]);
}

wh_status field_outside_mask(const wh_field *field, const char *name, memory_arena *scratch,
                             const double **values)
{
    WH_TRY(wh_field_require(field, name, values));
    const double *mask = wh_field_find(field, "mask");
    if (!mask)
        return WH_OK;
    const size_t count = wh_grid_count(wh_field_grid(field));
    double *copy = WH_TAKE(scratch, double, count);
    WH_TRY(scratch->status);
    for (size_t n = 0; n < count; n++)
        copy[n] = node_is_masked(mask, n) ? NAN : (*values)[n];
    *values = copy;
    return WH_OK;
}

static bool holds_unmeasured(const double *values, const double *valid, size_t count)
{
    bool found = false;
    for (size_t n = 0; valid && n < count; n++)
        found |= !(valid[n] > 0) & !isnan(values[n]);
    return found;
}

wh_status field_filled(const wh_field *field, const char *name, memory_arena *scratch,
                       const double **values)
{
    WH_TRY(field_outside_mask(field, name, scratch, values));
    const wh_grid *grid = wh_field_grid(field);
    const size_t count = wh_grid_count(grid);
    const double *valid = wh_field_find(field, "valid");
    if (!is_flagged_by_valid(field, name) || !holds_unmeasured(*values, valid, count))
        return WH_OK;
    double *filled = WH_TAKE(scratch, double, count), *holes = WH_TAKE(scratch, double, count);
    WH_TRY(scratch->status);
    for (size_t n = 0; n < count; n++) {
        holes[n] = isnan((*values)[n]);
        filled[n] = node_is_measured(valid, NULL, n) ? (*values)[n] : NAN;
    }
    *values = filled;
    return fill_gaps(grid, holes, filled);
}

wh_status field_wide_gaps(const wh_field *field, double *wide)
{
    const wh_grid *grid = wh_field_grid(field);
    const size_t count = wh_grid_count(grid);
    const double *valid = wh_field_find(field, "valid"), *mask = wh_field_find(field, "mask");
    memset(wide, 0, count * sizeof *wide);
    if (!valid)
        return WH_OK;
    WH_SCRATCH(scratch);
    size_t *queue = WH_TAKE(&scratch, size_t, count);
    bool *seen = WH_TAKE(&scratch, bool, count);
    WH_TRY(scratch.status);
    for (size_t start = 0; start < count; start++) {
        if (seen[start] || valid[start] > 0 || node_is_masked(mask, start))
            continue;
        size_t end = 1, enclosed = 0;
        queue[0] = start;
        seen[start] = true;
        for (size_t head = 0; head < end; head++) {
            bool touches_data = false, touches_mask = false;
            for (int side = 0; side < 2 * grid->rank; side++) {
                const size_t stride = grid_stride(grid, side / 2), size = grid->size[side / 2];
                const size_t i = queue[head] / stride % size,
                             next = side % 2 ? queue[head] + stride : queue[head] - stride;
                if (side % 2 ? i + 1 == size : i == 0)
                    continue;
                touches_mask |= node_is_masked(mask, next);
                if (node_is_masked(mask, next))
                    continue;
                touches_data |= valid[next] > 0;
                if (!(valid[next] > 0) && !seen[next]) {
                    seen[next] = true;
                    queue[end++] = next;
                }
            }
            enclosed += !touches_data || touches_mask;
        }
        for (size_t k = 0; enclosed >= LEAST_ENCLOSED && k < end; k++)
            wide[queue[k]] = 1;
    }
    return WH_OK;
}

wh_status wh_field_refill(const wh_field *field, wh_field **result)
{
    WH_OWNED(wh_field) refilled = NULL;
    WH_TRY(wh_field_new_like(field, &refilled));
    const wh_table *from = wh_field_components(field);
    const size_t count = wh_table_rows(from);
    for (size_t c = 0; c < wh_table_columns(from); c++) {
        WH_SCRATCH(scratch);
        const char *name = wh_table_name(from, c), *unit = wh_table_unit(from, c);
        const double *stored = wh_table_find(from, name), *values = stored;
        if (is_flagged_by_valid(field, name))
            WH_TRY(field_filled(field, name, &scratch, &values));
        if (values == stored) {
            WH_TRY(
                wh_table_put(wh_field_components(refilled), name, unit, wh_table_array(from, c)));
            continue;
        }
        double *copy;
        WH_TRY(wh_field_add(refilled, name, unit, &copy));
        memcpy(copy, values, count * sizeof *copy);
    }
    *result = WH_RELEASE(refilled);
    return WH_OK;
}
