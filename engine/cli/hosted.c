#include "cli/hosted.h"

#include <limits.h>
#include <lualib.h>
#include <signal.h>
#include <string.h>

#include "cli/terminal.h"
#include "core/array.h"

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

/* (bytes) -> an array that is still empty. The collector must hear of the host's memory too. */
static int new_box(lua_State *L)
{
    const size_t bytes = (size_t)lua_tointeger(L, 1);
    if (lua_gc(L, LUA_GCISRUNNING) > 0 && bytes >> 10)
        lua_gc(L, LUA_GCSTEP, (int)WH_MIN(bytes >> 10, INT_MAX / 2));
    push_array(L);
    return 1;
}

wh_array *hosted_push_array(lua_State *L, wh_type type, int rank, const size_t *size, void *values,
                            void (*give_back)(wh_array *array))
{
    wh_shape shape = {.rank = rank};
    size_t bytes = type_size(type);
    for (int axis = 0; axis < WH_MIN(rank, WH_MAX_RANK); axis++)
        bytes *= shape.size[axis] = size[axis];
    lua_pushcfunction(L, new_box);
    lua_pushinteger(L, (lua_Integer)bytes);
    wh_array **box = lua_pcall(L, 1, 1, 0) == LUA_OK ? lua_touserdata(L, -1) : NULL;
    if (box && array_borrow(type, shape, values, give_back, box) == WH_OK)
        return *box;
    lua_pop(L, 1);
    return NULL;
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
