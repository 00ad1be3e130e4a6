/* Userdata, errors and arguments, for all bindings. */
#include "bind/bind.h"

#include <stdlib.h>

#include <limits.h>
#include <math.h>
#include <string.h>

void **bind_push(lua_State *L, const bind_class *class)
{
    void **box = lua_newuserdatauv(L, sizeof *box, 1);
    *box = NULL;
    luaL_setmetatable(L, class->name);
    return box;
}

void *bind_check(lua_State *L, int index, const bind_class *class)
{
    void **box = luaL_checkudata(L, index, class->name);
    if (!*box) {
        lua_pushfstring(L, "this %s is closed", strchr(class->name, '.') + 1);
        lua_error(L);
    }
    return *box;
}

static int release(lua_State *L)
{
    const bind_class *class = lua_touserdata(L, lua_upvalueindex(1));
    void **box = luaL_checkudata(L, 1, class->name);
    if (*box)
        class->release(WH_RELEASE(*box));
    return 0;
}

/* A user's finaliser can run in the middle of a binding that holds the object. There, lua_gc
 * answers -1, and the release is left to the collector. */
static int close_early(lua_State *L)
{
    return lua_gc(L, LUA_GCISRUNNING) < 0 ? 0 : release(L);
}

void bind_push_metatable(lua_State *L, const bind_class *class)
{
    luaL_newmetatable(L, class->name);
    lua_pushlightuserdata(L, (void *)class);
    luaL_setfuncs(L, (const luaL_Reg[]){{"__gc", release}, {"__close", close_early}, {0}}, 1);
    bind_set_text(L, "__metatable", strchr(class->name, '.') + 1);
}

/* glibc keeps twice the largest block that it has freed, which spares page faults. */
static void keep_freed_memory(void)
{
    enum { LARGE = 30 << 20 };
    static _Thread_local bool begun;
    if (!begun) {
        void *volatile block = malloc(LARGE);
        free(block);
        begun = true;
    }
}

void bind_collect_by_generations(lua_State *L)
{
    lua_gc(L, LUA_GCGEN, 0, 0);
    keep_freed_memory();
}

static _Thread_local size_t put_off;

void bind_put_off_collecting(size_t bytes)
{
    enum { MOST = 40 << 20 };
    keep_freed_memory();
    put_off = WH_MIN(put_off + WH_MIN(bytes, MOST), WH_MIN(MOST, memory_limit() / 8));
}

/* Lua sees a few bytes for each object, so C's growth is added to the collector's debt. It goes in
 * large steps. In generational mode steps leave old objects alone, so all is collected when memory
 * has doubled, or has grown by enough to be worth a sweep of Lua's whole heap. */
static void report_memory(lua_State *L)
{
    enum { STEP = 3 << 20, MOST_OLD = 16 << 20 };
    static _Thread_local size_t reported, kept;
    const size_t now = wh_memory_in_use();
    if (now > reported + STEP + put_off && lua_gc(L, LUA_GCISRUNNING) > 0) {
        put_off = 0;
        lua_gc(L, LUA_GCSTEP, (int)WH_MIN((now - reported) >> 10, INT_MAX / 2));
        const size_t heap = (size_t)lua_gc(L, LUA_GCCOUNT) << 10;
        if (wh_memory_in_use() > kept + WH_MIN(kept, MOST_OLD) + heap + STEP) {
            lua_gc(L, LUA_GCCOLLECT);
            kept = wh_memory_in_use();
        }
        reported = wh_memory_in_use();
    }
    kept = WH_MIN(kept, now);
    reported = WH_MIN(reported, now);
}

int bind_return(lua_State *L, wh_status status, int results)
{
    if (status != WH_OK) {
        lua_pushstring(L, wh_error_message());
        return lua_error(L);
    }
    report_memory(L);
    return results;
}

size_t bind_size(lua_State *L, int index)
{
    const lua_Integer size = luaL_checkinteger(L, index);
    luaL_argcheck(L, size >= 0, index, "must not be negative");
    return (size_t)size;
}

size_t bind_index(lua_State *L, int index, size_t count)
{
    const lua_Integer at = luaL_checkinteger(L, index);
    if (at < 1 || (size_t)at > count)
        bind_return(L, WH_FAIL(WH_ERROR_ARGUMENT, "index %lld is outside 1 to %zu", at, count), 0);
    return (size_t)at - 1;
}

const double *bind_doubles(lua_State *L, int index, size_t *count)
{
    const wh_array *array = check_array(L, index);
    luaL_argcheck(L, wh_array_type(array) == WH_FLOAT64, index, "must hold doubles");
    *count = wh_array_count(array);
    return wh_array_doubles(array);
}

void *bind_scratch(lua_State *L, size_t count, size_t size)
{
    const size_t bytes = size_product(count, size);
    return memset(lua_newuserdatauv(L, bytes, 0), 0, bytes);
}

void bind_set_number(lua_State *L, const char *key, double value)
{
    if (isnan(value))
        return;
    lua_pushnumber(L, value);
    lua_setfield(L, -2, key);
}

void bind_set_integer(lua_State *L, const char *key, size_t value)
{
    lua_pushinteger(L, (lua_Integer)value);
    lua_setfield(L, -2, key);
}

void bind_set_text(lua_State *L, const char *key, const char *text)
{
    lua_pushstring(L, text);
    lua_setfield(L, -2, key);
}
