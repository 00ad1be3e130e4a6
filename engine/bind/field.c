/* native.field: a field's grid and info. Its components go through native.table. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "bind/bind.h"

BIND_DEFINE(field)

static const char *const frames[] = {"unknown", "image", "world", NULL};

/* (x, y [, z]) */
static int field_new(lua_State *L)
{
    wh_grid grid = {.rank = lua_isnoneornil(L, 3) ? 2 : 3};
    for (int axis = 0; axis < grid.rank; axis++)
        grid.axis[axis] = bind_doubles(L, axis + 1, &grid.size[axis]);
    return bind_return(L, wh_field_new(&grid, push_field(L)), 1);
}

static int field_new_like(lua_State *L)
{
    const wh_field *model = check_field(L, 1);
    return bind_return(L, wh_field_new_like(model, push_field(L)), 1);
}

static int field_copy(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    return bind_return(L, wh_field_copy(field, push_field(L)), 1);
}

/* A copy of the nodes along an axis, or nothing for z on a plane. */
static int field_axis(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const size_t axis = bind_index(L, 2, 3);
    if (axis >= (size_t)grid->rank)
        return 0;
    wh_array **nodes = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, (wh_shape){1, {grid->size[axis]}}, nodes), 1);
    memcpy(wh_array_doubles(*nodes), grid->axis[axis], grid->size[axis] * sizeof(double));
    return 1;
}

static int field_size(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    for (int axis = 0; axis < grid->rank; axis++)
        lua_pushinteger(L, (lua_Integer)grid->size[axis]);
    return grid->rank;
}

static int field_same_grid(lua_State *L)
{
    const wh_field *a = check_field(L, 1), *b = check_field(L, 2);
    lua_pushboolean(L, wh_grid_equal(wh_field_grid(a), wh_field_grid(b)));
    return 1;
}

static int push_known(lua_State *L, double value)
{
    if (isnan(value))
        lua_pushnil(L);
    else
        lua_pushnumber(L, value);
    return 1;
}

enum { FRAME, TIME, DT, IMAGE_HEIGHT, LENGTH_UNIT, TIME_UNIT };
static const char *const keys[] = {"frame",       "time",      "dt", "image_height",
                                   "length_unit", "time_unit", NULL};

/* field, key */
static int field_get_about(lua_State *L)
{
    const int key = luaL_checkoption(L, 2, NULL, keys);
    const wh_field_info info = *wh_field_about(check_field(L, 1));
    if (key >= TIME && key <= IMAGE_HEIGHT)
        return push_known(L, key == TIME ? info.time : key == DT ? info.dt : info.image_height);
    lua_pushstring(L, key == FRAME         ? frames[info.frame]
                      : key == LENGTH_UNIT ? info.length_unit
                                           : info.time_unit);
    return 1;
}

/* field, key, value */
static int field_set_about(lua_State *L)
{
    const int key = luaL_checkoption(L, 2, NULL, keys);
    const char *unit = key >= LENGTH_UNIT ? luaL_checkstring(L, 3) : "";
    if (strlen(unit) >= WH_UNIT_SIZE)
        return luaL_error(L, "a unit has at most %d bytes", WH_UNIT_SIZE - 1);
    wh_field_info *info = wh_field_about(check_field(L, 1));
    if (key == FRAME)
        info->frame = (wh_frame)luaL_checkoption(L, 3, NULL, frames);
    else if (key >= LENGTH_UNIT)
        snprintf(key == LENGTH_UNIT ? info->length_unit : info->time_unit, WH_UNIT_SIZE, "%s",
                 unit);
    else
        *(key == TIME ? &info->time
          : key == DT ? &info->dt
                      : &info->image_height) = luaL_optnumber(L, 3, NAN);
    return 0;
}

/* All that is known, as a table. */
static int field_about(lua_State *L)
{
    lua_newtable(L);
    const wh_field_info info = *wh_field_about(check_field(L, 1));
    bind_set_text(L, "frame", frames[info.frame]);
    bind_set_number(L, "time", info.time);
    bind_set_number(L, "dt", info.dt);
    bind_set_number(L, "image_height", info.image_height);
    bind_set_text(L, "length_unit", info.length_unit);
    bind_set_text(L, "time_unit", info.time_unit);
    return 1;
}

/* A field that shares all components. */
static int field_share(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    wh_field **shared = push_field(L);
    wh_status status = wh_field_new_like(field, shared);
    const wh_table *from = wh_field_components(field);
    for (size_t c = 0; status == WH_OK && c < wh_table_columns(from); c++)
        status = wh_table_put(wh_field_components(*shared), wh_table_name(from, c),
                              wh_table_unit(from, c), wh_table_array(from, c));
    return bind_return(L, status, 1);
}

const bind_module bind_field = {
    .name = "field",
    .functions =
        (const luaL_Reg[]){
            {"new", field_new},
            {"new_like", field_new_like},
            {"copy", field_copy},
            {"axis", field_axis},
            {"size", field_size},
            {"same_grid", field_same_grid},
            {"about", field_about},
            {"share", field_share},
            {"get_about", field_get_about},
            {"set_about", field_set_about},
            {0},
        },
    .classes = (const bind_class *const[]){&field_class, NULL},
};
