/* native.matlab: the variables of a .mat file. */
#include "io/matlab.h"

#include "bind/bind.h"

enum { MOST_NESTING = 8 };

static void release_reader(void *reader)
{
    mat_close(reader);
}

static const bind_class mat_class = {"whorl.mat", release_reader};

/* An array, text, a list with `rows` for a cell array, a table for one struct, or else false. */
/* NOLINTNEXTLINE(misc-no-recursion): MOST_NESTING bounds it */
static void push_value(lua_State *L, mat_value *value, int depth)
{
    luaL_checkstack(L, 8, NULL);
    const mat_kind kind = depth < MOST_NESTING ? mat_kind_of(value) : MAT_OTHER;
    if (kind == MAT_OTHER) {
        lua_pushboolean(L, false);
    } else if (kind == MAT_NUMBERS) {
        bind_return(L, mat_numbers(value, push_array(L)), 0);
    } else if (kind == MAT_TEXT) {
        size_t length;
        const char *text = mat_text(value, &length);
        lua_pushlstring(L, text, length);
    } else {
        lua_newtable(L);
        if (kind == MAT_LIST) {
            lua_pushinteger(L, (lua_Integer)mat_row_count(value));
            lua_setfield(L, -2, "rows");
        }
        for (size_t i = 0; i < mat_item_count(value); i++) {
            const char *name;
            push_value(L, mat_item(value, i, &name), depth + 1);
            if (name)
                lua_setfield(L, -2, name);
            else
                lua_rawseti(L, -2, (lua_Integer)i + 1);
        }
    }
}

/* (path) -> values by name */
static int read_variables(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1), *name;
    mat_reader **reader = (mat_reader **)bind_push(L, &mat_class);
    bind_return(L, mat_open(path, reader), 0);
    lua_newtable(L);
    for (mat_value *value;;) {
        bind_return(L, mat_next(*reader, &name, &value), 0);
        if (!value)
            break;
        push_value(L, value, 0);
        lua_setfield(L, -2, name);
    }
    mat_close(WH_RELEASE(*reader));
    return 1;
}

/* (path, name, text or array of doubles, ...) */
static int write_variables(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    const size_t count = (size_t)(lua_gettop(L) - 1) / 2;
    mat_entry *entries = bind_scratch(L, count + 1, sizeof *entries);
    for (int i = 0; i < (int)count; i++) {
        const int value = 2 * i + 3;
        entries[i].name = luaL_checkstring(L, value - 1);
        if (lua_type(L, value) == LUA_TSTRING) {
            entries[i].text = lua_tostring(L, value);
            continue;
        }
        bind_doubles(L, value, &(size_t){0});
        entries[i].values = check_array(L, value);
    }
    return bind_return(L, mat_write(path, entries, count), 0);
}

const bind_module bind_matlab = {
    .name = "matlab",
    .functions = (const luaL_Reg[]){{"read", read_variables}, {"write", write_variables}, {0}},
    .classes = (const bind_class *const[]){&mat_class, NULL},
};
