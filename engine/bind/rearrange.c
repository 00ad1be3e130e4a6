/* native.rearrange: arrays along an axis, in another order, and by indices. All count from 1. */
#include "bind/bind.h"

static int check_axis(lua_State *L, int index, const wh_array *array)
{
    const lua_Integer axis = luaL_checkinteger(L, index);
    if (axis < 1 || axis > wh_array_shape(array).rank)
        bind_return(L,
                    WH_FAIL(WH_ERROR_ARGUMENT, "an array of %s has no axis %lld",
                            shape_text(wh_array_shape(array)).text, axis),
                    0);
    return (int)axis - 1;
}

static int part(lua_State *L)
{
    wh_array *array = any_array(L, 1);
    const bool imaginary = lua_toboolean(L, 2);
    return bind_return(L, wh_array_part(array, imaginary, push_array(L)), 1);
}

static int assign(lua_State *L)
{
    return bind_return(L, wh_array_assign(any_array(L, 1), any_array(L, 2)), 0);
}

static int reduce(lua_State *L)
{
    const char *name = luaL_checkstring(L, 1);
    const wh_array *array = any_array(L, 2);
    const int axis = check_axis(L, 3, array);
    return bind_return(L, wh_array_reduce(name, array, axis, push_array(L)), 1);
}

static int along(lua_State *L, wh_status (*run)(const wh_array *, int, wh_array **))
{
    const wh_array *array = any_array(L, 1);
    const int axis = check_axis(L, 2, array);
    return bind_return(L, run(array, axis, push_array(L)), 1);
}

static int cumulate(lua_State *L)
{
    return along(L, wh_array_cumulate);
}

static int sort(lua_State *L)
{
    return along(L, wh_array_sort);
}

static int order(lua_State *L)
{
    const wh_array *array = any_array(L, 1);
    const int axis = check_axis(L, 2, array);
    return bind_return(L, wh_array_order(array, axis, 1, push_array(L)), 1);
}

/* (array, axis, axis, ...) */
static int transpose(lua_State *L)
{
    const wh_array *array = any_array(L, 1);
    const bool reversed = lua_gettop(L) == 1;
    int axes[WH_MAX_RANK];
    for (int k = 0; !reversed && k < wh_array_shape(array).rank; k++)
        axes[k] = check_axis(L, k + 2, array);
    return bind_return(L, wh_array_transpose(array, reversed ? NULL : axes, push_array(L)), 1);
}

/* (list of arrays, axis) */
static int concatenate(lua_State *L)
{
    luaL_checktype(L, 1, LUA_TTABLE);
    lua_settop(L, 2);
    const size_t count = lua_rawlen(L, 1);
    const wh_array **parts = bind_scratch(L, count, sizeof(void *));
    wh_array **whole = push_array(L);
    for (size_t k = 0; k < count; k++, lua_pop(L, 1)) {
        lua_rawgeti(L, 1, (lua_Integer)k + 1);
        parts[k] = any_array(L, -1);
    }
    const int axis = count > 0 ? check_axis(L, 2, parts[0]) : 0;
    return bind_return(L, wh_array_concatenate(parts, count, axis, whole), 1);
}

/* (array, indices, axis or nil) */
static int take(lua_State *L)
{
    const wh_array *array = any_array(L, 1), *indices = any_array(L, 2);
    const int axis = lua_isnoneornil(L, 3) ? -1 : check_axis(L, 3, array);
    return bind_return(L, wh_array_take(array, indices, axis, 1, push_array(L)), 1);
}

/* (array, indices, values, add) */
static int put(lua_State *L)
{
    return bind_return(
        L, wh_array_put(any_array(L, 1), any_array(L, 2), 1, any_array(L, 3), lua_toboolean(L, 4)),
        0);
}

static int find(lua_State *L)
{
    const wh_array *array = any_array(L, 1);
    return bind_return(L, wh_array_find(array, 1, push_array(L)), 1);
}

const bind_module bind_rearrange = {
    .name = "rearrange",
    .functions = (const luaL_Reg[]){{"part", part},
                                    {"assign", assign},
                                    {"reduce", reduce},
                                    {"cumulate", cumulate},
                                    {"sort", sort},
                                    {"order", order},
                                    {"transpose", transpose},
                                    {"concatenate", concatenate},
                                    {"take", take},
                                    {"put", put},
                                    {"find", find},
                                    {0}},
};
