/* native.table: the columns of a table, or the components of a field. */
#include <math.h>

#include "bind/bind.h"

BIND_DEFINE(table)

static wh_table *check_columns(lua_State *L)
{
    const bool is_field = luaL_testudata(L, 1, field_class.name) != NULL;
    return is_field ? wh_field_components(check_field(L, 1)) : check_table(L, 1);
}

static int table_new(lua_State *L)
{
    const size_t rows = bind_size(L, 1);
    return bind_return(L, wh_table_new(rows, push_table(L)), 1);
}

static int table_rows(lua_State *L)
{
    lua_pushinteger(L, (lua_Integer)wh_table_rows(check_columns(L)));
    return 1;
}

static int table_names(lua_State *L)
{
    const wh_table *table = check_columns(L);
    lua_newtable(L);
    for (size_t i = 0; i < wh_table_columns(table); i++) {
        lua_pushstring(L, wh_table_name(table, i));
        lua_rawseti(L, -2, (lua_Integer)i + 1);
    }
    return 1;
}

/* A column's array and unit, or nothing. */
static int table_get(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    wh_array **values = push_array(L); /* first: a finaliser that it runs may change the table */
    const wh_table *table = check_columns(L);
    const ptrdiff_t column = wh_table_index(table, name);
    if (column < 0)
        return 0;
    *values = wh_array_retain(wh_table_array(table, (size_t)column));
    lua_pushstring(L, wh_table_unit(table, (size_t)column));
    return 2;
}

static int table_put(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2), *unit = luaL_checkstring(L, 4);
    return bind_return(L, wh_table_put(check_columns(L), name, unit, check_array(L, 3)), 0);
}

static int table_remove(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    wh_table_remove(check_columns(L), name);
    return 0;
}

static int table_notes(lua_State *L)
{
    lua_newtable(L);
    const char *name;
    for (size_t i = 0; (name = wh_table_note_name(check_columns(L), i)); i++)
        bind_set_number(L, name, wh_table_note(check_columns(L), name));
    return 1;
}

/* owner, name, number or nil */
static int table_set_note(lua_State *L)
{
    const char *name = luaL_checkstring(L, 2);
    return bind_return(L, wh_table_set_note(check_columns(L), name, luaL_optnumber(L, 3, NAN)), 0);
}

const bind_module bind_table = {
    .name = "table",
    .functions =
        (const luaL_Reg[]){
            {"new", table_new},
            {"rows", table_rows},
            {"names", table_names},
            {"get", table_get},
            {"put", table_put},
            {"remove", table_remove},
            {"notes", table_notes},
            {"set_note", table_set_note},
            {0},
        },
    .classes = (const bind_class *const[]){&table_class, NULL},
};
