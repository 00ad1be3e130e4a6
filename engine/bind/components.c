/* native.components */
#include "bind/bind.h"

static int dimension(lua_State *L)
{
    int length, time;
    if (!wh_component_dimension(luaL_checkstring(L, 1), &length, &time))
        return 0;
    lua_pushinteger(L, length);
    lua_pushinteger(L, time);
    return 2;
}

static int parity(lua_State *L)
{
    lua_pushinteger(L, wh_component_parity(check_field(L, 1), luaL_checkstring(L, 2)));
    return 1;
}

const bind_module bind_components = {
    .name = "components",
    .functions = (const luaL_Reg[]){{"dimension", dimension}, {"parity", parity}, {0}},
};
