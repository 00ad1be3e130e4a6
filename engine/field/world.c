/* From pixels with y down to metres with y up, for C and LuaJIT. */
#include <math.h>
#include <string.h>

#include "field/support.h"

/* Swaps a unit's pixels for metres, and with a pulse its frames for seconds. */
static wh_unit world_unit(const char *name, const char *own, double scale, double pulse,
                          double *factor)
{
    int length = 0, time = 0;
    const bool known = wh_component_dimension(name, &length, &time);
    wh_unit unit =
        *own || !known ? wh_unit_multiply(own, "1", 1) : wh_unit_multiply("1", "px", length);
    const int pixels = wh_unit_power(unit.text, "px");
    if (*unit.text && strcmp(unit.text, wh_unit_multiply("1", "px", pixels).text) == 0 &&
        (pixels > 0 || !*own))
        unit = wh_unit_multiply(unit.text, "frame",
                                known ? time : -pixels); /* it leaves its frames unsaid */
    const int frames = isnan(pulse) ? 0 : wh_unit_power(unit.text, "frame");
    *factor = pow(scale, pixels) * (frames ? pow(pulse, frames) : 1);
    if (pixels || frames)
        return wh_unit_multiply(wh_unit_multiply(unit.text, "m/px", pixels).text, "s/frame",
                                frames);
    strncpy(unit.text, own, sizeof unit.text - 1);
    return unit;
}

static wh_status carry_component(const wh_field *field, size_t column, double scale, double pulse,
                                 double top, wh_field *world)
{
    const wh_table *parts = wh_field_components(field);
    const char *name = wh_table_name(parts, column), *own = wh_table_unit(parts, column);
    double factor, *out;
    const wh_unit unit = world_unit(name, own, scale, pulse, &factor);
    if (strchr("uvw", name[0]) && !name[1] && *own && wh_unit_power(own, "px") == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "'%s' is in %s, not in pixels", name, own);
    WH_TRY(wh_field_add(world, name, unit.text, &out));
    const bool is_height = strcmp(name, "y_measured") == 0;
    const double *in = wh_table_find(parts, name), offset = is_height ? top : 0;
    factor *= is_height ? -1 : wh_component_parity(field, name);
    const size_t *size = wh_field_grid(field)->size;
    for (size_t row = 0; row < size[1] * size[2]; row++) {
        const size_t from = row / size[1] * size[1] + size[1] - 1 - row % size[1];
        for (size_t i = 0; i < size[0]; i++)
            out[row * size[0] + i] = (in[from * size[0] + i] - offset) * factor;
    }
    return WH_OK;
}

wh_status wh_field_to_world(const wh_field *field, double scale, double pulse, wh_field **result)
{
    const wh_field_info *own = wh_field_about(field);
    if (own->frame == WH_FRAME_WORLD ||
        (*own->length_unit && wh_unit_power(own->length_unit, "px") != 1))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the field is not in pixels with y down");
    if (!(scale > 0 && isfinite(scale)) || pulse <= 0 || isinf(pulse))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the scale and the pulse must be above 0");
    const bool in_frames = strcmp(own->time_unit, "frame") == 0;
    const double known = wh_unit_factor(own->time_unit, "s"), seconds = isnan(known) ? 1 : known;
    pulse = isnan(pulse) ? own->dt * seconds : pulse;
    wh_grid grid = *wh_field_grid(field);
    const double top = isnan(own->image_height) ? grid.axis[1][0] + grid.axis[1][grid.size[1] - 1]
                                                : own->image_height - 1;
    WH_SCRATCH(scratch);
    for (int axis = 0; axis < grid.rank; axis++) {
        double *nodes = WH_TAKE(&scratch, double, grid.size[axis]);
        WH_TRY(scratch.status);
        for (size_t i = 0; i < grid.size[axis]; i++)
            nodes[i] =
                scale * (axis == 1 ? top - grid.axis[1][grid.size[1] - 1 - i] : grid.axis[axis][i]);
        grid.axis[axis] = nodes;
    }
    WH_OWNED(wh_field) world = NULL;
    WH_TRY(wh_field_new(&grid, &world));
    field_inherit(world, field);
    wh_field_info *about = wh_field_about(world);
    about->frame = WH_FRAME_WORLD, about->dt = about->image_height = NAN;
    memcpy(about->length_unit, "m", sizeof "m");
    if (!isnan(pulse)) {
        about->time *= in_frames ? pulse : seconds;
        memcpy(about->time_unit, "s", sizeof "s");
    }
    for (size_t column = 0; column < wh_table_columns(wh_field_components(field)); column++)
        WH_TRY(carry_component(field, column, scale, pulse, top, world));
    *result = WH_RELEASE(world);
    return WH_OK;
}
