/* What bindings are made of. A binding checks, calls and wraps:
 *
 *     static int field_copy(lua_State *L)
 *     {
 *         const wh_field *field = check_field(L, 1);
 *         return bind_return(L, wh_field_copy(field, push_field(L)), 1);
 *     }
 *
 * push_field makes an empty userdata first, so a Lua error never leaks the object. Friendly checks
 * of arguments and options are in lua/whorl/core/api.lua; a binding only has to be safe. */
#ifndef WHORL_BIND_H
#define WHORL_BIND_H

#include <lauxlib.h>
#include <lua.h>

#include "core/support.h"
#include "whorl/whorl.h"

typedef struct {
    const char *name;
    void (*release)(void *object);
} bind_class;

void **bind_push(lua_State *L, const bind_class *class);
void *bind_check(lua_State *L, int index, const bind_class *class);

/* Declares NAME_class, check_NAME, optional_NAME and push_NAME for the C type wh_NAME. */
#define BIND_DECLARE(name)                                                                    \
    extern const bind_class name##_class;                                                     \
    __attribute__((unused)) static inline wh_##name *check_##name(lua_State *L, int index)    \
    {                                                                                         \
        return bind_check(L, index, &name##_class);                                           \
    }                                                                                         \
    __attribute__((unused)) static inline wh_##name *optional_##name(lua_State *L, int index) \
    {                                                                                         \
        return lua_isnoneornil(L, index) ? NULL : check_##name(L, index);                     \
    }                                                                                         \
    __attribute__((unused)) static inline wh_##name **push_##name(lua_State *L)               \
    {                                                                                         \
        return (wh_##name **)bind_push(L, &name##_class);                                     \
    }

/* Defines NAME_class, whose objects wh_NAME_free releases. */
#define BIND_DEFINE(name)                    \
    static void release_##name(void *object) \
    {                                        \
        wh_##name##_free(object);            \
    }                                        \
    const bind_class name##_class = {"whorl." #name, release_##name};

/* check_array gives real, contiguous values: a view with gaps is replaced by a copy on the stack.
 * any_array gives the array as it is, for the functions that take complex ones and views. */
extern const bind_class array_class;
wh_array *check_array(lua_State *L, int index);
wh_array *optional_array(lua_State *L, int index);
wh_array *any_array(lua_State *L, int index);
wh_array **push_array(lua_State *L);
wh_shape bind_shape(lua_State *L, int index);

BIND_DECLARE(image)
BIND_DECLARE(table)
BIND_DECLARE(field)

/* Raises the engine's message on a failure. Else tells the collector of new C memory. */
int bind_return(lua_State *L, wh_status status, int results);
/* For a state that Whorl owns: a collection then passes over the loaded modules. */
void bind_collect_by_generations(lua_State *L);
/* For results that are made faster than a collection runs: several then share one. */
void bind_put_off_collecting(size_t bytes);
/* Fills an options struct from the table at `index`. Text points into that table. */
void bind_options(lua_State *L, int index, const wh_schema *schema, void *values);
#define BIND_OPTIONS(L, index, name, variable) \
    wh_##name##_options variable;              \
    bind_options(L, index, &wh_##name##_schema, &(variable))

size_t bind_size(lua_State *L, int index);                /* an integer from 0 */
size_t bind_index(lua_State *L, int index, size_t count); /* from 1 to count; gives it from 0 */
/* The values of an array of doubles, and their count. */
const double *bind_doubles(lua_State *L, int index, size_t *count);
/* Zeroed memory that the collector owns, left on the stack. */
void *bind_scratch(lua_State *L, size_t count, size_t size);
/* These set a key of the table on top of the stack. NaN and NULL leave it nil. */
void bind_set_number(lua_State *L, const char *key, double value);
void bind_set_integer(lua_State *L, const char *key, size_t value);
void bind_set_text(lua_State *L, const char *key, const char *text);

/* One of these for each file of bindings becomes native.NAME. Its lists end with NULL. */
typedef struct {
    const char *name;
    const luaL_Reg *functions;
    const bind_class *const *classes; /* their metatables go to native.metatables */
    const wh_schema *const *schemas;  /* their declarations go to native.schemas */
} bind_module;

void bind_push_metatable(lua_State *L, const bind_class *class);
void bind_push_schema(lua_State *L, const wh_schema *schema);

/* A file of lua/ or recipes/. */
typedef struct {
    const char *path, *text;
    const char *code; /* compiled, which spares the parser at each start */
    size_t code_size;
} bind_script;

/* tools/embed.lua writes these lists. It finds each "const bind_module bind_NAME". */
extern const bind_script bind_scripts[];
extern const bind_module *const bind_modules[];

int luaopen_whorl(lua_State *L);
int luaopen_whorl_native(lua_State *L);

#endif
