/* native.cylinders and native.wake, which have the same functions. */
#include "bind/bind.h"

static int push_invariants(lua_State *L, const wh_invariants *kept)
{
    lua_newtable(L);
    bind_set_number(L, "energy", kept->energy);
    bind_set_number(L, "momentum_x", kept->momentum[0]);
    bind_set_number(L, "momentum_y", kept->momentum[1]);
    bind_set_integer(L, "steps", kept->steps);
    bind_set_integer(L, "collisions", kept->collisions);
    return 2;
}

#define BIND_MOTION(kind)                                                                          \
    BIND_DECLARE(kind)                                                                             \
    BIND_DEFINE(kind)                                                                              \
    static int kind##_new(lua_State *L)                                                            \
    {                                                                                              \
        const wh_table *rows = check_table(L, 1);                                                  \
        BIND_OPTIONS(L, 2, kind, options);                                                         \
        return bind_return(L, wh_##kind##_new(rows, &options, push_##kind(L)), 1);                 \
    }                                                                                              \
    static int kind##_advance(lua_State *L)                                                        \
    {                                                                                              \
        return bind_return(L, wh_##kind##_advance(check_##kind(L, 1), luaL_checknumber(L, 2)), 0); \
    }                                                                                              \
    static int kind##_state(lua_State *L)                                                          \
    {                                                                                              \
        wh_##kind *motion = check_##kind(L, 1);                                                    \
        wh_invariants kept = {0};                                                                  \
        bind_return(L, wh_##kind##_state(motion, &kept, push_table(L)), 1);                        \
        return push_invariants(L, &kept);                                                          \
    }                                                                                              \
    static int kind##_flow(lua_State *L)                                                           \
    {                                                                                              \
        return bind_return(L, wh_##kind##_flow(check_##kind(L, 1), check_field(L, 2)), 0);         \
    }                                                                                              \
    static int kind##_store(lua_State *L)                                                          \
    {                                                                                              \
        wh_##kind *motion = check_##kind(L, 1);                                                    \
        return bind_return(L, wh_##kind##_store(motion, push_array(L)), 1);                        \
    }                                                                                              \
    static int kind##_restore(lua_State *L)                                                        \
    {                                                                                              \
        size_t count;                                                                              \
        const double *state = bind_doubles(L, 2, &count);                                          \
        return bind_return(L, wh_##kind##_restore(check_##kind(L, 1), state, count), 0);           \
    }                                                                                              \
    static const luaL_Reg kind##_functions[] = {{"new", kind##_new},                               \
                                                {"advance", kind##_advance},                       \
                                                {"state", kind##_state},                           \
                                                {"flow", kind##_flow},                             \
                                                {"store", kind##_store},                           \
                                                {"restore", kind##_restore},                       \
                                                {0}};

BIND_MOTION(cylinders)
BIND_MOTION(wake)

const bind_module bind_cylinders = {
    .name = "cylinders",
    .functions = cylinders_functions,
    .classes = (const bind_class *const[]){&cylinders_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_cylinders_schema, NULL},
};

const bind_module bind_wake = {
    .name = "wake",
    .functions = wake_functions,
    .classes = (const bind_class *const[]){&wake_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_wake_schema, NULL},
};
