/* native.analysis: statistics, vortices, smoothing and spectra. */
#include "bind/bind.h"
#include "solve/spectrum.h"

BIND_DECLARE(statistics)
BIND_DEFINE(statistics)

static int statistics_new(lua_State *L)
{
    BIND_OPTIONS(L, 1, statistics, options);
    return bind_return(L, wh_statistics_new(&options, push_statistics(L)), 1);
}

static int statistics_add(lua_State *L)
{
    return bind_return(L, wh_statistics_add(check_statistics(L, 1), check_field(L, 2)), 0);
}

static int statistics_result(lua_State *L)
{
    const wh_statistics *statistics = check_statistics(L, 1);
    const bool stresses = lua_toboolean(L, 2);
    return bind_return(L, wh_statistics_result(statistics, stresses, push_field(L)), 1);
}

static int add_gamma(lua_State *L)
{
    BIND_OPTIONS(L, 2, vortices, options);
    return bind_return(L, wh_field_gamma(check_field(L, 1), options.radius), 0);
}

static int vortices(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    BIND_OPTIONS(L, 2, vortices, options);
    return bind_return(L, wh_field_vortices(field, &options, push_table(L)), 1);
}

static int smooth(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    BIND_OPTIONS(L, 2, smooth, options);
    double strength = 0;
    const wh_status status = wh_field_smooth(field, &options, &strength, push_field(L));
    lua_pushnumber(L, strength);
    return bind_return(L, status, 2);
}

static int spectrum(lua_State *L)
{
    const wh_array *values = check_array(L, 1);
    const int axis = (int)bind_index(L, 2, WH_MAX_RANK);
    BIND_OPTIONS(L, 3, spectrum, options);
    return bind_return(L, wh_array_spectrum(values, axis, &options, push_table(L)), 1);
}

/* (columns, length, step) */
static int segments(lua_State *L)
{
    const wh_array *columns = check_array(L, 1);
    const size_t length = bind_size(L, 2), step = bind_size(L, 3);
    return bind_return(L, spectrum_segments(columns, length, step, push_array(L)), 1);
}

static int autocorrelation(lua_State *L)
{
    const wh_array *values = check_array(L, 1);
    const int axis = (int)bind_index(L, 2, WH_MAX_RANK);
    return bind_return(L, wh_array_autocorrelation(values, axis, push_array(L)), 1);
}

const bind_module bind_analysis = {
    .name = "analysis",
    .functions =
        (const luaL_Reg[]){
            {"statistics_new", statistics_new},
            {"statistics_add", statistics_add},
            {"statistics_result", statistics_result},
            {"gamma", add_gamma},
            {"vortices", vortices},
            {"smooth", smooth},
            {"spectrum", spectrum},
            {"segments", segments},
            {"autocorrelation", autocorrelation},
            {0},
        },
    .classes = (const bind_class *const[]){&statistics_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_statistics_schema, &wh_vortices_schema,
                                          &wh_smooth_schema, &wh_spectrum_schema, NULL},
};
