/* native.vortex */
#include "bind/grid.h"

BIND_DECLARE(vic)
BIND_DEFINE(vic)

typedef struct {
    const double *in[3];
    double *out[3];
} vector;

static vector check_vector(lua_State *L, int index)
{
    const wh_grid *grid = wh_vic_grid(check_vic(L, 1));
    vector given = {0};
    check_list_on_grid(L, index, grid, (size_t)grid->rank, given.in);
    return given;
}

/* Pushes a list of an array for each axis. */
static vector push_vector(lua_State *L)
{
    vector made = {0};
    lua_newtable(L);
    for (int c = 0; c < wh_vic_grid(check_vic(L, 1))->rank; c++) {
        made.out[c] = push_on_grid(L, wh_vic_grid(check_vic(L, 1)));
        lua_rawseti(L, -2, c + 1);
    }
    return made;
}

static int vic_new(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    BIND_OPTIONS(L, 2, vic, options);
    return bind_return(L, wh_vic_new(grid, &options, push_vic(L)), 1);
}

static int set_frames(lua_State *L)
{
    const vector before = check_vector(L, 2), after = check_vector(L, 3);
    wh_vic_set_frames(check_vic(L, 1), before.in, after.in);
    return 0;
}

/* Gives its mismatch. */
static int set_carrier(lua_State *L)
{
    const vector carrier = check_vector(L, 2);
    wh_vic_set_carrier(check_vic(L, 1), carrier.in, luaL_checknumber(L, 3));
    lua_pushnumber(L, wh_vic_mismatch(check_vic(L, 1)));
    return 1;
}

/* solver, viscosity, the share that walls hold or nil */
static int set_fluid(lua_State *L)
{
    wh_vic *vic = check_vic(L, 1);
    wh_vic_set_viscosity(vic, luaL_checknumber(L, 2));
    return bind_return(L, wh_vic_set_walls(vic, optional_on_grid(L, 3, wh_vic_grid(vic))), 0);
}

static int advect(lua_State *L)
{
    const double share = luaL_checknumber(L, 2);
    const vector made = push_vector(L);
    wh_vic_advect(check_vic(L, 1), share, made.out);
    return 1;
}

static int mismatches(lua_State *L)
{
    double *squares = push_on_grid(L, wh_vic_grid(check_vic(L, 1)));
    wh_vic_mismatches(check_vic(L, 1), squares);
    return 1;
}

static int trusted(lua_State *L)
{
    double *values = push_on_grid(L, wh_vic_grid(check_vic(L, 1)));
    wh_vic_trusted(check_vic(L, 1), values);
    return 1;
}

static int start(lua_State *L)
{
    return bind_return(L, wh_vic_start(check_vic(L, 1), lua_toboolean(L, 2)), 0);
}

static int step_limit(lua_State *L)
{
    lua_pushnumber(L, wh_vic_step_limit(check_vic(L, 1)));
    return 1;
}

static int step(lua_State *L)
{
    return bind_return(L, wh_vic_step(check_vic(L, 1), luaL_checknumber(L, 2)), 0);
}

static int induce(lua_State *L)
{
    wh_vic *vic = check_vic(L, 1);
    const double *vorticity[3];
    check_list_on_grid(L, 2, wh_vic_grid(vic), 3, vorticity);
    const vector boundary = check_vector(L, 3);
    return bind_return(L, wh_vic_induce(vic, vorticity, boundary.in), 0);
}

static int velocity(lua_State *L)
{
    const vector made = push_vector(L);
    wh_vic_velocity(check_vic(L, 1), made.out);
    return 1;
}

const bind_module bind_vortex = {
    .name = "vortex",
    .functions =
        (const luaL_Reg[]){
            {"new", vic_new},
            {"set_frames", set_frames},
            {"set_carrier", set_carrier},
            {"set_fluid", set_fluid},
            {"advect", advect},
            {"mismatches", mismatches},
            {"trusted", trusted},
            {"start", start},
            {"step_limit", step_limit},
            {"step", step},
            {"induce", induce},
            {"velocity", velocity},
            {0},
        },
    .classes = (const bind_class *const[]){&vic_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_vic_schema, NULL},
};
