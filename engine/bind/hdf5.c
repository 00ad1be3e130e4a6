/* native.hdf5: datasets and attributes. lua/whorl/io/hdf5/ lays results out in them. */
#include <math.h>

#include "bind/bind.h"
#include "io/hdf5_labels.h"

BIND_DECLARE(hdf5)
BIND_DEFINE(hdf5)

static int open_file(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    return bind_return(L, wh_hdf5_open(path, push_hdf5(L)), 1);
}

/* A list of shapes, each with its dataset's `name`. */
static int datasets(lua_State *L)
{
    const wh_hdf5 *file = check_hdf5(L, 1);
    lua_newtable(L);
    for (size_t i = 0; i < wh_hdf5_count(file); i++) {
        const wh_shape shape = wh_hdf5_shape(file, i);
        const char *name = wh_hdf5_name(file, i);
        lua_newtable(L);
        bind_set_text(L, "name", name);
        for (int axis = 0; axis < shape.rank; axis++) {
            lua_pushinteger(L, (lua_Integer)shape.size[axis]);
            lua_rawseti(L, -2, axis + 1);
        }
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

/* (file, name [, frame, its axis]) -> an array, or a number for a single value without axes */
static int read_values(lua_State *L)
{
    wh_hdf5 *file = check_hdf5(L, 1);
    const char *name = luaL_checkstring(L, 2);
    const bool all = lua_isnoneornil(L, 3);
    const size_t frame = all ? 0 : bind_index(L, 3, PTRDIFF_MAX);
    const int axis = all ? -1 : lua_isnoneornil(L, 4) ? 0 : (int)bind_index(L, 4, WH_MAX_RANK);
    wh_array **values = push_array(L);
    bind_return(L, hdf5_read_along(file, name, axis, frame, values), 1);
    if (wh_array_shape(*values).rank == 0)
        lua_pushnumber(L, wh_array_get(*values, 0));
    return 1;
}

/* (file, model, frame, name, label, unit, ...) -> a field like the model, with that frame */
static int read_field(lua_State *L)
{
    wh_hdf5 *file = check_hdf5(L, 1);
    const wh_field *model = check_field(L, 2);
    const ptrdiff_t frame = (ptrdiff_t)bind_index(L, 3, PTRDIFF_MAX);
    const int last = lua_gettop(L);
    wh_field **field = push_field(L);
    wh_status status = wh_field_new_like(model, field);
    for (int at = 4; status == WH_OK && at + 2 <= last; at += 3) {
        const char *name = luaL_checkstring(L, at), *label = luaL_checkstring(L, at + 1),
                   *unit = luaL_checkstring(L, at + 2);
        wh_array *values = NULL;
        status = wh_hdf5_read(file, name, frame, &values);
        if (status == WH_OK)
            status = wh_table_put(wh_field_components(*field), label, unit, values);
        wh_array_free(values);
    }
    return bind_return(L, status, 1);
}

/* (file, owner, key) -> text, a number or nil */
static int attribute(lua_State *L)
{
    const char *owner = luaL_checkstring(L, 2), *key = luaL_checkstring(L, 3), *text;
    double number;
    if (wh_hdf5_attribute(check_hdf5(L, 1), owner, key, &text, &number) != WH_OK)
        return bind_return(L, WH_ERROR_FORMAT, 0);
    if (isnan(number))
        lua_pushstring(L, text);
    else
        lua_pushnumber(L, number);
    return 1;
}

/* (file, owner, key) -> each of its numbers */
static int numbers(lua_State *L)
{
    const char *owner = luaL_checkstring(L, 2), *key = luaL_checkstring(L, 3);
    double values[HDF5_MOST_NUMBERS];
    size_t count = 0;
    bind_return(L, hdf5_numbers(check_hdf5(L, 1), owner, key, values, &count), 0);
    for (size_t i = 0; i < count; i++)
        lua_pushnumber(L, values[i]);
    return (int)count;
}

/* (file, name) -> its type, the names of its dimensions by axis */
static int describe(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    hdf5_labels labels = {0};
    bind_return(L, hdf5_describe(check_hdf5(L, 1), name, &labels), 0);
    lua_pushstring(L, labels.type);
    lua_newtable(L);
    for (int axis = 0; axis < WH_MAX_RANK; axis++) {
        lua_pushstring(L, labels.dimensions[axis][0] ? labels.dimensions[axis] : NULL);
        lua_rawseti(L, -2, axis + 1);
    }
    return 2;
}

/* (file, name, row, column) -> the name that this reference leads to, or nil */
static int referent(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    const size_t row = bind_index(L, 3, PTRDIFF_MAX), column = bind_index(L, 4, PTRDIFF_MAX);
    char path[HDF5_NAME_SIZE];
    bind_return(L, hdf5_referent(check_hdf5(L, 1), name, row, column, path), 0);
    lua_pushstring(L, path[0] ? path : NULL);
    return 1;
}

static int has_link(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    lua_pushboolean(L, hdf5_has_link(check_hdf5(L, 1), name));
    return 1;
}

static int create(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    return bind_return(L, wh_hdf5_create(path, push_hdf5(L)), 1);
}

/* (file, name, grows, size, ...) */
static int define(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    wh_shape shape = {.rank = lua_gettop(L) - 3};
    for (int axis = 0; axis < WH_MIN(shape.rank, WH_MAX_RANK); axis++)
        shape.size[axis] = bind_size(L, axis + 4);
    return bind_return(L, wh_hdf5_define(check_hdf5(L, 1), name, shape, lua_toboolean(L, 3)), 0);
}

static int write_values(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    return bind_return(L, wh_hdf5_write(check_hdf5(L, 1), name, check_array(L, 3)), 0);
}

static int make_scale(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2), *label = luaL_checkstring(L, 3);
    return bind_return(L, wh_hdf5_make_scale(check_hdf5(L, 1), name, label), 0);
}

/* (file, name, axis, scale) */
static int attach_scale(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2), *scale = luaL_checkstring(L, 4);
    const int axis = (int)bind_index(L, 3, WH_MAX_RANK);
    return bind_return(L, wh_hdf5_attach_scale(check_hdf5(L, 1), name, axis, scale), 0);
}

/* (file, owner, key, value) */
static int set_attribute(lua_State *L)
{
    const char *owner = luaL_checkstring(L, 2), *key = luaL_checkstring(L, 3);
    wh_hdf5 *file = check_hdf5(L, 1);
    if (lua_isinteger(L, 4))
        return bind_return(L, wh_hdf5_set_integer(file, owner, key, lua_tointeger(L, 4)), 0);
    if (lua_type(L, 4) == LUA_TNUMBER)
        return bind_return(L, wh_hdf5_set_number(file, owner, key, lua_tonumber(L, 4)), 0);
    return bind_return(L, wh_hdf5_set_text(file, owner, key, luaL_checkstring(L, 4)), 0);
}

static int finish(lua_State *L)
{
    return bind_return(L, wh_hdf5_finish(check_hdf5(L, 1)), 0);
}

const bind_module bind_hdf5 = {
    .name = "hdf5",
    .functions =
        (const luaL_Reg[]){
            {"open", open_file},
            {"datasets", datasets},
            {"read", read_values},
            {"read_field", read_field},
            {"attribute", attribute},
            {"numbers", numbers},
            {"describe", describe},
            {"referent", referent},
            {"has_link", has_link},
            {"create", create},
            {"define", define},
            {"write", write_values},
            {"make_scale", make_scale},
            {"attach_scale", attach_scale},
            {"set_attribute", set_attribute},
            {"finish", finish},
            {0},
        },
    .classes = (const bind_class *const[]){&hdf5_class, NULL},
};
