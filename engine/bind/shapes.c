/* native.shapes */
#include "bind/grid.h"
#include "mesh/triangles.h"

/* (corners, x, y) -> signed distances, in the shape of x */
static int distance(lua_State *L)
{
    size_t numbers, count, other;
    const double *corners = bind_doubles(L, 1, &numbers);
    const double *x = bind_doubles(L, 2, &count), *y = bind_doubles(L, 3, &other);
    luaL_argcheck(L, other == count, 3, "must have as many values as x");
    double *distances = push_doubles(L, wh_array_shape(check_array(L, 2)));
    outline_distances(&(wh_outline){numbers / 2, corners}, count, x, y, distances);
    return 1;
}

const bind_module bind_shapes = {
    .name = "shapes",
    .functions = (const luaL_Reg[]){{"distance", distance}, {0}},
};
