#include "cli/hosted.h"

#include <lualib.h>
#include <signal.h>
#include <string.h>

#include "cli/terminal.h"

static int load(lua_State *L)
{
    luaL_openlibs(L);
    luaL_requiref(L, "whorl", luaopen_whorl, 1);
    bind_collect_by_generations(L);
    lua_getglobal(L, "require");
    lua_pushliteral(L, "whorl.cli.hosted");
    lua_call(L, 1, 1);
    lua_setglobal(L, "hosted");
    return 0;
}

lua_State *hosted_open(void)
{
    lua_State *L = luaL_newstate();
    if (!L)
        return NULL;
    lua_pushcfunction(L, load);
    if (lua_pcall(L, 0, 0, 0) == LUA_OK)
        return L;
    lua_close(L);
    return NULL;
}

int hosted_call(lua_State *L, int arguments, bool interruptible)
{
    if (!interruptible)
        return lua_pcall(L, arguments, LUA_MULTRET, 0);
    struct sigaction hosts;
    sigaction(SIGINT, NULL, &hosts);
    terminal_watch(L);
    const int status = lua_pcall(L, arguments, LUA_MULTRET, 0);
    sigaction(SIGINT, &hosts, NULL);
    terminal_detach();
    lua_sethook(L, NULL, 0, 0);
    wh_interrupt(false);
    return status;
}

static void *values_of(const wh_array *array)
{
    const wh_type type = wh_array_type(array);
    return type == WH_FLOAT32   ? (void *)wh_array_floats(array)
           : type == WH_FLOAT64 ? wh_array_doubles(array)
                                : wh_array_pairs(array);
}

/* (type, shape) -> array, its values */
static int new_array(lua_State *L)
{
    const wh_type type = (wh_type)lua_tointeger(L, 1);
    const wh_shape *shape = lua_touserdata(L, 2);
    wh_array **array = push_array(L);
    bind_return(L, wh_array_new(type, *shape, array), 0);
    lua_pushlightuserdata(L, values_of(*array));
    return 2;
}

void *hosted_push_array(lua_State *L, wh_type type, int rank, const size_t *size)
{
    wh_shape shape = {.rank = rank};
    for (int axis = 0; axis < WH_MIN(rank, WH_MAX_RANK); axis++)
        shape.size[axis] = size[axis];
    lua_pushcfunction(L, new_array);
    lua_pushinteger(L, type);
    lua_pushlightuserdata(L, &shape);
    void *values = lua_pcall(L, 2, 2, 0) == LUA_OK ? lua_touserdata(L, -1) : NULL;
    lua_pop(L, 1);
    return values;
}

wh_array *hosted_take_array(lua_State *L, int index, wh_type *type, int *rank, size_t *size,
                            void **values)
{
    wh_array *const *box = luaL_testudata(L, index, array_class.name);
    wh_array *array = NULL;
    if (!box || !*box)
        return NULL;
    if (wh_array_contiguous(*box))
        array = wh_array_retain(*box);
    else if (wh_array_copy(*box, wh_array_type(*box), &array) != WH_OK)
        return NULL;
    const wh_shape shape = wh_array_shape(array);
    memcpy(size, shape.size, sizeof shape.size);
    *type = wh_array_type(array);
    *rank = shape.rank;
    *values = values_of(array);
    return array;
}
