/* native.cavity */
#include "bind/bind.h"

BIND_DECLARE(cavity)
BIND_DEFINE(cavity)

static int cavity_new(lua_State *L)
{
    BIND_OPTIONS(L, 1, cavity, options);
    return bind_return(L, wh_cavity_new(&options, push_cavity(L)), 1);
}

static int set_lid(lua_State *L)
{
    wh_cavity_set_lid(check_cavity(L, 1), luaL_checknumber(L, 2));
    return 0;
}

static int set(lua_State *L)
{
    return bind_return(L, wh_cavity_set(check_cavity(L, 1), check_field(L, 2)), 0);
}

static int step_limit(lua_State *L)
{
    lua_pushnumber(L, wh_cavity_step_limit(check_cavity(L, 1), luaL_checknumber(L, 2)));
    return 1;
}

static int step(lua_State *L)
{
    const double dt = luaL_checknumber(L, 2), lid = luaL_checknumber(L, 3);
    return bind_return(L, wh_cavity_step(check_cavity(L, 1), dt, lid), 0);
}

static int residual(lua_State *L)
{
    double value = 0;
    bind_return(L, wh_cavity_residual(check_cavity(L, 1), &value), 0);
    lua_pushnumber(L, value);
    return 1;
}

/* Gives the residual and the iterations. */
static int settle(lua_State *L)
{
    const double tolerance = luaL_checknumber(L, 2);
    const int most = (int)bind_index(L, 3, 1000000000) + 1;
    wh_cavity_report report = {0};
    bind_return(L, wh_cavity_settle(check_cavity(L, 1), tolerance, most, &report), 0);
    lua_pushnumber(L, report.residual);
    lua_pushinteger(L, report.iterations);
    return 2;
}

static int field(lua_State *L)
{
    wh_cavity *cavity = check_cavity(L, 1);
    const bool derived = lua_toboolean(L, 2);
    return bind_return(L, wh_cavity_field(cavity, derived, push_field(L)), 1);
}

static int store(lua_State *L)
{
    wh_cavity *cavity = check_cavity(L, 1);
    return bind_return(L, wh_cavity_store(cavity, push_array(L)), 1);
}

static int restore(lua_State *L)
{
    size_t count;
    const double *state = bind_doubles(L, 2, &count);
    return bind_return(L, wh_cavity_restore(check_cavity(L, 1), state, count), 0);
}

const bind_module bind_cavity = {
    .name = "cavity",
    .functions =
        (const luaL_Reg[]){
            {"new", cavity_new},
            {"set_lid", set_lid},
            {"set", set},
            {"step_limit", step_limit},
            {"step", step},
            {"residual", residual},
            {"settle", settle},
            {"field", field},
            {"store", store},
            {"restore", restore},
            {0},
        },
    .classes = (const bind_class *const[]){&cavity_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_cavity_schema, NULL},
};
