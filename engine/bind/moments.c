/* native.moments */
#include "field/moments.h"

#include "bind/bind.h"

/* Item `item` of the list at `index`, which keeps it alive; NULL if there is none. */
static double *listed(lua_State *L, int index, int item, size_t nodes)
{
    luaL_checktype(L, index, LUA_TTABLE);
    size_t count = nodes;
    const bool absent = lua_rawgeti(L, index, item + 1) == LUA_TNIL;
    double *values = absent ? NULL : (double *)bind_doubles(L, lua_gettop(L), &count);
    luaL_argcheck(L, count == nodes, index, "the arrays differ in size");
    lua_pop(L, 1);
    return values;
}

/* (nodes, number, samples, means, products). With { counts } for `number`, gaps are left out. */
static int add(lua_State *L)
{
    moments self = {.nodes = bind_size(L, 1)};
    const double *sample[3];
    for (int c = 0; c < 3; c++) {
        sample[c] = listed(L, 3, c, self.nodes);
        self.mean[c] = listed(L, 4, c, self.nodes);
        luaL_argcheck(L, sample[c] || !self.mean[c], 3, "a sample is missing");
    }
    for (int p = 0; p < MOMENT_PAIRS; p++)
        self.product[p] = listed(L, 5, p, self.nodes);
    double *counts = lua_istable(L, 2) ? listed(L, 2, 0, self.nodes) : NULL;
    if (counts)
        moments_add_measured(&self, sample, NULL, NULL, counts);
    else
        moments_add(&self, sample, luaL_checknumber(L, 2));
    return 0;
}

const bind_module bind_moments = {
    .name = "moments",
    .functions = (const luaL_Reg[]){{"add", add}, {0}},
};
