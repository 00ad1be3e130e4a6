/* native.calculus: units, derivatives and interpolation. */
#include "bind/grid.h"
#include "field/support.h"

static int unit_multiply(lua_State *L)
{
    const char *a = luaL_checkstring(L, 1), *b = luaL_checkstring(L, 2);
    const lua_Integer power = luaL_checkinteger(L, 3);
    const wh_unit unit = wh_unit_multiply(a, b, (int)WH_CLAMP(power, -100, 100));
    lua_pushstring(L, unit.text);
    return 1;
}

static int unit_power(lua_State *L)
{
    lua_pushinteger(L, wh_unit_power(luaL_checkstring(L, 1), luaL_checkstring(L, 2)));
    return 1;
}

/* from, to -> factor, offset; or nothing */
static int unit_convert(lua_State *L)
{
    double factor, offset;
    if (!wh_unit_convert(luaL_checkstring(L, 1), luaL_checkstring(L, 2), &factor, &offset))
        return 0;
    lua_pushnumber(L, factor);
    lua_pushnumber(L, offset);
    return 2;
}

/* unit, length, time -> unit, factor */
static int unit_rebase(lua_State *L)
{
    const char *length = luaL_optstring(L, 2, NULL), *time = luaL_optstring(L, 3, NULL);
    double factor;
    const wh_unit unit = wh_unit_rebase(luaL_checkstring(L, 1), length, time, &factor);
    lua_pushstring(L, unit.text);
    lua_pushnumber(L, factor);
    return 2;
}

static int refill(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    return bind_return(L, wh_field_refill(field, push_field(L)), 1);
}

static int quantities(lua_State *L)
{
    lua_newtable(L);
    for (size_t i = 0; wh_quantity_name(i); i++) {
        lua_pushstring(L, wh_quantity_name(i));
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

static int derive(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    return bind_return(L, wh_field_derive(check_field(L, 1), name, (int)bind_size(L, 3)), 0);
}

/* field, values, axis, order */
static int slope(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const double *values = check_on_grid(L, 2, grid);
    const int axis = (int)bind_index(L, 3, (size_t)grid->rank), order = bind_size(L, 4) > 2 ? 4 : 2;
    wh_grid_differentiate(grid, values, axis, order, push_on_grid(L, grid));
    return 1;
}

/* field, values, the shift along each axis */
static int shift(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const double *values = check_on_grid(L, 2, grid);
    double by[3];
    check_numbers(L, 3, (size_t)grid->rank, by);
    return bind_return(L, grid_shift(grid, values, by, push_on_grid(L, grid)), 1);
}

/* field, values, radius */
static int blur(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const double *values = check_on_grid(L, 2, grid);
    const size_t radius = bind_index(L, 3, wh_grid_count(grid)) + 1;
    return bind_return(L, grid_blur(grid, values, radius, push_on_grid(L, grid)), 1);
}

static int wide_gaps(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    return bind_return(L, field_wide_gaps(field, push_on_grid(L, wh_field_grid(field))), 1);
}

/* field, velocity before, velocity after, dt */
static int convection(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const double *before[3], *after[3];
    double velocity[3];
    check_list_on_grid(L, 2, grid, (size_t)grid->rank, before);
    check_list_on_grid(L, 3, grid, (size_t)grid->rank, after);
    wh_grid_convection(grid, before, after, luaL_checknumber(L, 4), velocity);
    for (int axis = 0; axis < grid->rank; axis++)
        lua_pushnumber(L, velocity[axis]);
    return grid->rank;
}

static int sample(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    const wh_table *points = check_table(L, 2);
    BIND_OPTIONS(L, 3, sample, options);
    return bind_return(L, wh_field_sample(field, points, &options, push_table(L)), 1);
}

static int resample(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    const wh_grid *grid = wh_field_grid(check_field(L, 2));
    BIND_OPTIONS(L, 3, sample, options);
    return bind_return(L, wh_field_resample(field, grid, &options, push_field(L)), 1);
}

const bind_module bind_calculus = {
    .name = "calculus",
    .functions =
        (const luaL_Reg[]){
            {"unit_multiply", unit_multiply},
            {"unit_power", unit_power},
            {"unit_convert", unit_convert},
            {"unit_rebase", unit_rebase},
            {"refill", refill},
            {"quantities", quantities},
            {"derive", derive},
            {"slope", slope},
            {"shift", shift},
            {"blur", blur},
            {"wide_gaps", wide_gaps},
            {"convection", convection},
            {"sample", sample},
            {"resample", resample},
            {0},
        },
    .schemas = (const wh_schema *const[]){&wh_sample_schema, NULL},
};
