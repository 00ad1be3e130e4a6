/* native.pressure, with the triangle meshes that it rests on. */
#include "bind/grid.h"
#include "solve/dense.h"

BIND_DECLARE(integrator)
BIND_DEFINE(integrator)
BIND_DECLARE(triangles)
BIND_DEFINE(triangles)

/* Elements own their mesh here, so that no order of closing can leave them without one. */
typedef struct {
    wh_triangles *mesh;
    wh_elements *elements;
} wh_meshed;

static void wh_meshed_free(wh_meshed *meshed)
{
    if (!meshed)
        return;
    wh_elements_free(meshed->elements);
    wh_triangles_free(meshed->mesh);
    wh_free(meshed);
}

BIND_DECLARE(meshed)
BIND_DEFINE(meshed)

static const wh_grid *check_grid(lua_State *L, int rank)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    luaL_argcheck(L, rank == 0 || grid->rank == rank, 1, "must be a plane");
    return grid;
}

static wh_outline check_outline(lua_State *L, int index)
{
    size_t count;
    const double *points = bind_doubles(L, index, &count);
    return (wh_outline){count / 2, points};
}

static int cover(lua_State *L)
{
    const wh_grid *grid = check_grid(L, 2);
    const wh_outline outline = check_outline(L, 2);
    lua_pushboolean(L, wh_outline_cover(&outline, grid, push_on_grid(L, grid)) > 0);
    return 2;
}

/* field, values, a list of outlines, options */
static wh_status cut_mesh(lua_State *L, wh_triangles **mesh)
{
    luaL_checktype(L, 3, LUA_TTABLE);
    BIND_OPTIONS(L, 4, triangles, options);
    const size_t count = lua_rawlen(L, 3);
    wh_outline *bodies = bind_scratch(L, count, sizeof *bodies);
    for (size_t b = 0; b < count; b++) {
        lua_rawgeti(L, 3, (lua_Integer)b + 1);
        bodies[b] = check_outline(L, lua_gettop(L));
        lua_pop(L, 1);
    }
    const wh_grid *grid = check_grid(L, 0);
    const wh_status status =
        wh_triangles_new(grid, check_on_grid(L, 2, grid), bodies, count, &options, mesh);
    lua_pop(L, 1);
    return status;
}

static int triangles(lua_State *L)
{
    wh_triangles **mesh = push_triangles(L);
    bind_return(L, cut_mesh(L, mesh), 0);
    bind_return(L, wh_triangles_vertices(*mesh, push_table(L)), 0);
    return bind_return(L, wh_triangles_corners(*mesh, push_array(L)), 2);
}

/* Takes the arguments of cut_mesh, and options. Gives the elements, their regions and vertices. */
static int elements_new(lua_State *L)
{
    BIND_OPTIONS(L, 5, elements, options);
    wh_meshed **slot = push_meshed(L);
    wh_meshed *meshed = *slot = wh_alloc(1, sizeof *meshed);
    if (!meshed)
        return bind_return(L, WH_ERROR_MEMORY, 0);
    bind_return(L, cut_mesh(L, &meshed->mesh), 0);
    bind_return(L, wh_elements_new(meshed->mesh, &options, &meshed->elements), 0);
    wh_elements_regions(meshed->elements, push_on_grid(L, wh_elements_grid(meshed->elements)));
    return bind_return(L, wh_triangles_vertices(meshed->mesh, push_table(L)), 3);
}

/* elements, velocity, convection, rate or nil, force or nil, and perhaps the walls' u, v and two
 * rates */
static int elements_solve(lua_State *L)
{
    const wh_elements *elements = check_meshed(L, 1)->elements;
    const wh_grid *grid = wh_elements_grid(elements);
    wh_plane_flow flow = {0};
    check_list_on_grid(L, 2, grid, 2, flow.velocity);
    check_numbers(L, 3, 2, flow.convection);
    if (!lua_isnoneornil(L, 4))
        check_list_on_grid(L, 4, grid, 2, flow.rate);
    if (!lua_isnoneornil(L, 5))
        check_list_on_grid(L, 5, grid, 2, flow.force);
    wh_wall_motion walls = {0};
    for (int k = 0; k < 4 && !lua_isnoneornil(L, 6); k++) {
        size_t count;
        (k < 2 ? walls.velocity : walls.rate)[k % 2] = bind_doubles(L, 6 + k, &count);
        luaL_argcheck(L, count == wh_elements_size(elements), 6 + k,
                      "needs a value for each vertex");
    }
    double *on_grid = push_on_grid(L, grid);
    double *at_vertices = push_doubles(L, (wh_shape){1, {wh_elements_size(elements)}});
    return bind_return(L, wh_elements_solve_moving(elements, &flow, &walls, at_vertices, on_grid),
                       2);
}

static int elements_project(lua_State *L)
{
    const wh_elements *elements = check_meshed(L, 1)->elements;
    const wh_grid *grid = wh_elements_grid(elements);
    const double *velocity[2];
    check_list_on_grid(L, 2, grid, 2, velocity);
    double *u = push_on_grid(L, grid), *v = push_on_grid(L, grid);
    return bind_return(L, wh_elements_project(elements, velocity, (double *[]){u, v}), 2);
}

/* field, active, known or nil. Gives the integrator, its regions and its rim. */
static int integrator_new(lua_State *L)
{
    const wh_grid *grid = check_grid(L, 0);
    const double *active = check_on_grid(L, 2, grid), *known = optional_on_grid(L, 3, grid);
    wh_integrator **integrator = push_integrator(L);
    bind_return(L, wh_integrator_new(grid, active, known, integrator), 0);
    wh_integrator_regions(*integrator, push_on_grid(L, grid));
    wh_integrator_rim(*integrator, push_on_grid(L, grid));
    return 3;
}

/* integrator, gradient, source or nil, known or nil */
static int integrator_solve(lua_State *L)
{
    const wh_integrator *it = check_integrator(L, 1);
    const wh_grid *grid = wh_integrator_grid(it);
    const double *gradient[3];
    check_list_on_grid(L, 2, grid, (size_t)grid->rank, gradient);
    const double *source = optional_on_grid(L, 3, grid), *known = optional_on_grid(L, 4, grid);
    return bind_return(L, wh_integrator_solve(it, gradient, source, known, push_on_grid(L, grid)),
                       1);
}

/* field, arrays, times, at, convection or nil */
static int rate(lua_State *L)
{
    const wh_grid *grid = check_grid(L, 0);
    wh_frame_stencil frames = {.count = WH_MIN(lua_rawlen(L, 2), (size_t)WH_MAX_STENCIL)};
    check_list_on_grid(L, 2, grid, frames.count, frames.values);
    check_numbers(L, 3, frames.count, frames.times);
    frames.at = bind_index(L, 4, frames.count);
    double convection[3];
    const bool moves = !lua_isnoneornil(L, 5);
    if (moves)
        check_numbers(L, 5, (size_t)grid->rank, convection);
    double *result = push_on_grid(L, grid);
    return bind_return(L, wh_pressure_rate(grid, &frames, moves ? convection : NULL, result), 1);
}

static int noise_variance(lua_State *L)
{
    const wh_grid *grid = check_grid(L, 0);
    double variance = 0;
    const wh_status status = wh_noise_variance(grid, check_on_grid(L, 2, grid), &variance);
    lua_pushnumber(L, variance);
    return bind_return(L, status, 1);
}

/* field, values, {x, y, normal x, normal y} -> the value, and the cells to the nearest one */
static int wall_value(lua_State *L)
{
    bind_return(L, blas_reserve(), 0);
    const wh_grid *grid = check_grid(L, 2);
    double place[4];
    check_numbers(L, 3, WH_COUNT(place), place);
    lua_pushnumber(L, wh_wall_value(grid, check_on_grid(L, 2, grid), place, place + 2));
    lua_pushnumber(L, wh_wall_gap(grid, check_on_grid(L, 2, grid), place, place + 2));
    return 2;
}

const bind_module bind_pressure = {
    .name = "pressure",
    .functions =
        (const luaL_Reg[]){
            {"cover", cover},
            {"triangles", triangles},
            {"elements_new", elements_new},
            {"elements_solve", elements_solve},
            {"elements_project", elements_project},
            {"integrator_new", integrator_new},
            {"integrator_solve", integrator_solve},
            {"rate", rate},
            {"noise_variance", noise_variance},
            {"wall_value", wall_value},
            {0},
        },
    .classes =
        (const bind_class *const[]){&integrator_class, &triangles_class, &meshed_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_triangles_schema, &wh_elements_schema, NULL},
};
