/* native.array */
#include <math.h>
#include <string.h>

#include "bind/bind.h"

BIND_DEFINE(array)

wh_array *any_array(lua_State *L, int index)
{
    return bind_check(L, index, &array_class);
}

wh_array **push_array(lua_State *L)
{
    return (wh_array **)bind_push(L, &array_class);
}

wh_array *check_array(lua_State *L, int index)
{
    wh_array *array = any_array(L, index);
    if (wh_array_contiguous(array) && wh_array_type(array) != WH_COMPLEX)
        return array;
    index = lua_absindex(L, index);
    luaL_checkstack(L, 3, NULL);
    wh_array **copy = push_array(L);
    const wh_type type = wh_array_type(array) == WH_FLOAT32 ? WH_FLOAT32 : WH_FLOAT64;
    bind_return(L, wh_array_copy(array, type, copy), 1);
    lua_replace(L, index);
    return *copy;
}

wh_array *optional_array(lua_State *L, int index)
{
    return lua_isnoneornil(L, index) ? NULL : check_array(L, index);
}

wh_shape bind_shape(lua_State *L, int index)
{
    luaL_checktype(L, index, LUA_TTABLE);
    wh_shape shape = {0};
    luaL_argcheck(L, lua_rawlen(L, index) <= WH_MAX_RANK, index, "too many axes");
    for (; (size_t)shape.rank < lua_rawlen(L, index); shape.rank++) {
        lua_rawgeti(L, index, shape.rank + 1);
        shape.size[shape.rank] = bind_size(L, -1);
        lua_pop(L, 1);
    }
    return shape;
}

static int array_new(lua_State *L)
{
    const wh_shape shape = bind_shape(L, 1);
    const double fill = luaL_optnumber(L, 2, 0);
    wh_array **array = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, shape, array), 1);
    for (size_t i = 0, count = wh_array_count(*array); fill != 0 && i < count; i++)
        wh_array_set(*array, i, fill);
    return 1;
}

static int array_random(lua_State *L)
{
    const wh_shape shape = bind_shape(L, 1);
    wh_random random = wh_random_seeded((uint64_t)luaL_checkinteger(L, 2), 0);
    double (*draw)(wh_random *) = lua_toboolean(L, 3) ? wh_random_normal : wh_random_uniform;
    wh_array **array = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, shape, array), 1);
    for (size_t i = 0, count = wh_array_count(*array); i < count; i++)
        wh_array_set(*array, i, draw(&random));
    return 1;
}

/* Copies the nested lists on top of the stack, and pops them. False if they are not of `shape`. */
static bool read_lists(lua_State *L, const wh_shape *shape, int axis, double **next)
{
    bool fits = lua_type(L, -1) == (axis == shape->rank ? LUA_TNUMBER : LUA_TTABLE);
    if (fits && axis == shape->rank)
        *(*next)++ = lua_tonumber(L, -1);
    else if (fits)
        fits = lua_rawlen(L, -1) == shape->size[axis];
    for (size_t i = 0; fits && axis < shape->rank && i < shape->size[axis]; i++) {
        lua_rawgeti(L, -1, (lua_Integer)i + 1);
        fits = read_lists(L, shape, axis + 1, next);
    }
    lua_pop(L, 1);
    return fits;
}

static int array_from_lists(lua_State *L)
{
    wh_shape shape = {0};
    lua_settop(L, 1);
    for (; lua_istable(L, -1) && shape.rank < WH_MAX_RANK; lua_rawgeti(L, -1, 1))
        shape.size[shape.rank++] = lua_rawlen(L, -1);
    wh_array **array = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, shape, array), 1);
    double *next = wh_array_doubles(*array);
    lua_pushvalue(L, 1);
    if (!read_lists(L, &shape, 0, &next))
        lua_pushnil(L);
    return 1;
}

static void push_lists(lua_State *L, const wh_array *array, int axis, size_t *next)
{
    const wh_shape shape = wh_array_shape(array);
    if (axis == shape.rank) {
        lua_pushnumber(L, wh_array_get(array, (*next)++));
        return;
    }
    lua_createtable(L, (int)WH_MIN(shape.size[axis], INT32_MAX), 0);
    for (size_t i = 0; i < shape.size[axis]; i++) {
        push_lists(L, array, axis + 1, next);
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
}

static int array_totable(lua_State *L)
{
    push_lists(L, check_array(L, 1), 0, &(size_t){0});
    return 1;
}

static int array_shape(lua_State *L)
{
    const wh_shape shape = wh_array_shape(any_array(L, 1));
    lua_createtable(L, shape.rank, 0);
    for (int axis = 0; axis < shape.rank; axis++) {
        lua_pushinteger(L, (lua_Integer)shape.size[axis]);
        lua_rawseti(L, -2, axis + 1);
    }
    return 1;
}

/* Pushes a[i], for the arguments (a, i). */
static wh_array *push_row(lua_State *L, wh_array *array)
{
    const wh_shape shape = wh_array_shape(array);
    wh_range ranges[WH_MAX_RANK] = {
        {bind_index(L, 2, shape.rank > 0 ? shape.size[0] : 0), 1, WH_DROP_AXIS}};
    for (int axis = 1; axis < shape.rank; axis++)
        ranges[axis] = (wh_range){0, shape.size[axis], 1};
    wh_array **row = push_array(L);
    bind_return(L, wh_array_section(array, ranges, row), 1);
    return *row;
}

static int array_get(lua_State *L)
{
    wh_array *array = any_array(L, 1);
    if (wh_array_shape(array).rank != 1 || wh_array_type(array) == WH_COMPLEX)
        push_row(L, array);
    else
        lua_pushnumber(L, wh_array_get(array, bind_index(L, 2, wh_array_count(array))));
    return 1;
}

static int array_set(lua_State *L)
{
    wh_array *array = any_array(L, 1);
    const wh_array *source = lua_isnumber(L, 3) ? NULL : any_array(L, 3);
    if (!source && wh_array_shape(array).rank == 1) {
        wh_array_set(array, bind_index(L, 2, wh_array_count(array)), lua_tonumber(L, 3));
        return 0;
    }
    wh_array *row = push_row(L, array);
    wh_status status = WH_OK;
    if (source && wh_array_shape(source).rank > 0 &&
        !wh_shape_equal(wh_array_shape(source), wh_array_shape(row)))
        status =
            WH_FAIL(WH_ERROR_ARGUMENT, "cannot put %s in the place of %s",
                    shape_text(wh_array_shape(source)).text, shape_text(wh_array_shape(row)).text);
    else if (source)
        status = wh_array_assign(row, source);
    for (size_t i = 0, count = source ? 0 : wh_array_count(row); i < count; i++)
        wh_array_set(row, i, lua_tonumber(L, 3));
    *(void **)lua_touserdata(L, -1) = NULL; /* else the row keeps a closed array's memory */
    wh_array_free(row);
    return bind_return(L, status, 0);
}

static wh_type wide_type_of(const wh_array *array)
{
    return wh_array_type(array) == WH_COMPLEX ? WH_COMPLEX : WH_FLOAT64;
}

static int array_copy(lua_State *L)
{
    const wh_array *array = any_array(L, 1);
    return bind_return(L, wh_array_copy(array, wide_type_of(array), push_array(L)), 1);
}

static int array_reshape(lua_State *L)
{
    wh_array *array = any_array(L, 1);
    const wh_shape shape = bind_shape(L, 2);
    if (!wh_array_contiguous(array)) {
        array_copy(L);
        array = any_array(L, -1);
    }
    return bind_return(L, wh_array_view(array, 0, shape, push_array(L)), 1);
}

/* The array itself if it holds doubles, else a copy that does. */
static int array_as_doubles(lua_State *L)
{
    lua_settop(L, 1);
    return wh_array_type(check_array(L, 1)) == WH_FLOAT64 ? 1 : array_copy(L);
}

/* (array, first, count, step, first, count, step, ...), with `first` from 0. A step of false drops
 * the axis. */
static wh_array *check_ranges(lua_State *L, wh_range *ranges)
{
    wh_array *array = any_array(L, 1);
    for (int axis = 0, at = 2; axis < wh_array_shape(array).rank; axis++, at += 3)
        ranges[axis] =
            (wh_range){bind_size(L, at), bind_size(L, at + 1),
                       lua_isboolean(L, at + 2) ? WH_DROP_AXIS : luaL_checkinteger(L, at + 2)};
    return array;
}

static int array_slice(lua_State *L)
{
    wh_range ranges[WH_MAX_RANK];
    const wh_array *array = check_ranges(L, ranges);
    return bind_return(L, wh_array_slice(array, ranges, push_array(L)), 1);
}

static int array_section(lua_State *L)
{
    wh_range ranges[WH_MAX_RANK];
    wh_array *array = check_ranges(L, ranges);
    return bind_return(L, wh_array_section(array, ranges, push_array(L)), 1);
}

static int array_is_complex(lua_State *L)
{
    lua_pushboolean(L, wh_array_type(any_array(L, 1)) == WH_COMPLEX);
    return 1;
}

static int array_combine(lua_State *L)
{
    const char *operation = luaL_checkstring(L, 1);
    const wh_array *a = any_array(L, 2), *b = any_array(L, 3);
    return bind_return(L, wh_array_combine(operation, a, b, push_array(L)), 1);
}

static int array_apply(lua_State *L)
{
    const char *function = luaL_checkstring(L, 1);
    const wh_array *a = any_array(L, 2);
    return bind_return(L, wh_array_apply(function, a, push_array(L)), 1);
}

static int array_where(lua_State *L)
{
    const wh_array *condition = any_array(L, 1), *a = any_array(L, 2), *b = any_array(L, 3);
    return bind_return(L, wh_array_where(condition, a, b, push_array(L)), 1);
}

static int array_summarise(lua_State *L)
{
    const wh_summary summary = wh_array_summarise(check_array(L, 1));
    lua_newtable(L);
    bind_set_integer(L, "count", summary.count);
    bind_set_integer(L, "argmin", summary.argmin);
    bind_set_integer(L, "argmax", summary.argmax);
    bind_set_number(L, "sum", summary.sum);
    bind_set_number(L, "mean", summary.mean);
    bind_set_number(L, "min", summary.min);
    bind_set_number(L, "max", summary.max);
    bind_set_number(L, "rms", summary.rms);
    bind_set_number(L, "std", summary.std);
    return 1;
}

static int array_quantile(lua_State *L)
{
    double quantile = NAN;
    const wh_status status =
        wh_array_quantile(check_array(L, 1), luaL_checknumber(L, 2), &quantile);
    lua_pushnumber(L, quantile);
    return bind_return(L, status, 1);
}

const bind_module bind_array = {
    .name = "array",
    .functions =
        (const luaL_Reg[]){
            {"new", array_new},
            {"random", array_random},
            {"from_lists", array_from_lists},
            {"totable", array_totable},
            {"shape", array_shape},
            {"get", array_get},
            {"set", array_set},
            {"reshape", array_reshape},
            {"copy", array_copy},
            {"as_doubles", array_as_doubles},
            {"slice", array_slice},
            {"combine", array_combine},
            {"apply", array_apply},
            {"where", array_where},
            {"summarise", array_summarise},
            {"section", array_section},
            {"is_complex", array_is_complex},
            {"quantile", array_quantile},
            {0},
        },
    .classes = (const bind_class *const[]){&array_class, NULL},
};
