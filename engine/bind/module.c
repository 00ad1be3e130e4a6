/* The entry points: require "whorl", and require "whorl.native" for its C half. */
#include <string.h>

#include "bind/bind.h"

/* Adds a module to the table on top of the stack. */
static void add_module(lua_State *L, const bind_module *module)
{
    lua_newtable(L);
    luaL_setfuncs(L, module->functions, 0);
    lua_setfield(L, -2, module->name);

    luaL_getsubtable(L, -1, "metatables");
    for (const bind_class *const *class = module->classes; class && *class; class ++) {
        bind_push_metatable(L, *class);
        lua_setfield(L, -2, strchr((*class)->name, '.') + 1);
    }
    luaL_getsubtable(L, -2, "schemas");
    for (const wh_schema *const *schema = module->schemas; schema && *schema; schema++) {
        bind_push_schema(L, *schema);
        lua_setfield(L, -2, (*schema)->name);
    }
    lua_pop(L, 2);
}

int luaopen_whorl_native(lua_State *L)
{
    lua_newtable(L);
    for (const bind_module *const *module = bind_modules; *module; module++)
        add_module(L, *module);
    return 1;
}

/* A searcher for `require`: whorl.a.b is the embedded lua/whorl/a/b.lua or .../b/init.lua. */
static int find_script(lua_State *L)
{
    const char *stem = luaL_gsub(L, luaL_checkstring(L, 1), ".", "/");
    const char *file = lua_pushfstring(L, "lua/%s.lua", stem);
    const char *folder = lua_pushfstring(L, "lua/%s/init.lua", stem);
    for (const bind_script *script = bind_scripts; script->path; script++) {
        if (strcmp(script->path, file) != 0 && strcmp(script->path, folder) != 0)
            continue;
        const char *name = lua_pushfstring(L, "@%s", script->path);
        if (luaL_loadbufferx(L, script->code, script->code_size, name, "b") == LUA_OK)
            return 1;
        /* The build's Lua was of another make. */
        if (luaL_loadbufferx(L, script->text, strlen(script->text), name, "t") != LUA_OK)
            return lua_error(L);
        return 1;
    }
    return 0;
}

int luaopen_whorl(lua_State *L)
{
    luaL_requiref(L, "whorl.native", luaopen_whorl_native, 0);

    /* First in line, so that a stray whorl/ folder cannot stand in for a part of this build. */
    lua_getglobal(L, "table");
    lua_getfield(L, -1, "insert");
    lua_getglobal(L, "package");
    lua_getfield(L, -1, "searchers");
    lua_remove(L, -2);
    lua_pushinteger(L, 1);
    lua_pushcfunction(L, find_script);
    lua_call(L, 3, 0);

    lua_pushcfunction(L, find_script);
    lua_pushliteral(L, "whorl");
    lua_call(L, 1, 1);
    const bool collecting = lua_gc(L, LUA_GCISRUNNING) > 0;
    lua_gc(L, LUA_GCSTOP); /* loading leaves next to no garbage */
    const int status = lua_pcall(L, 0, 1, 0);
    if (collecting)
        lua_gc(L, LUA_GCRESTART);
    if (status != LUA_OK)
        return lua_error(L);
    return 1;
}
