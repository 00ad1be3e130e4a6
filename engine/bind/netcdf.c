/* native.netcdf: classic netCDF files, as Lua tables. */
#include "io/netcdf.h"

#include "bind/grid.h"

static void release_classic(void *file)
{
    classic_close(file);
}

static const bind_class classic_class = {"whorl.netcdf", release_classic};

/* A table of text, numbers, and arrays for several numbers. */
static void push_attributes(lua_State *L, const classic_file *file, int variable)
{
    int count;
    bind_return(L, classic_attribute_count(file, variable, &count), 0);
    lua_newtable(L);
    for (int i = 0; i < count; i++) {
        classic_attribute about;
        bind_return(L, classic_attribute_at(file, variable, i, &about), 0);
        void *values = about.is_text ? bind_scratch(L, about.length + 1, 1)
                                     : push_doubles(L, (wh_shape){1, {WH_MAX(about.length, 1)}});
        bind_return(L, classic_attribute_read(file, variable, &about, values), 0);
        if (about.is_text)
            lua_pushstring(L, values);
        else if (about.length > 1)
            lua_pushvalue(L, -1);
        else
            lua_pushnumber(L, *(const double *)values);
        lua_setfield(L, -3, about.name);
        lua_pop(L, 1);
    }
}

/* Its shape, with `name`, `type`, `dimensions`, `attributes` and `values`; false if it holds no
 * numbers. */
static void push_variable(lua_State *L, const classic_file *file, int variable)
{
    classic_variable about;
    lua_newtable(L);
    wh_array **values = push_array(L);
    bind_return(L, classic_read(file, variable, &about, values), 0);
    if (!about.has_numbers) {
        lua_pop(L, 2);
        lua_pushboolean(L, false);
        return;
    }
    if (about.shape.rank == 0) {
        lua_pushnumber(L, wh_array_get(*values, 0));
        lua_remove(L, -2);
    }
    lua_setfield(L, -2, "values");
    bind_set_text(L, "name", about.name);
    bind_set_text(L, "type", about.type);
    lua_newtable(L);
    for (int axis = 0; axis < about.shape.rank; axis++) {
        lua_pushstring(L, about.dimensions[axis]);
        lua_rawseti(L, -2, axis + 1);
        lua_pushinteger(L, (lua_Integer)about.shape.size[axis]);
        lua_rawseti(L, -3, axis + 1);
    }
    lua_setfield(L, -2, "dimensions");
    push_attributes(L, file, variable);
    lua_setfield(L, -2, "attributes");
}

/* (bytes, the byte that stands for those past their end) -> a list of variables, the file's
 * attributes */
static int parse(lua_State *L)
{
    size_t size;
    const char *bytes = luaL_checklstring(L, 1, &size);
    const int filler = (int)luaL_checkinteger(L, 2);
    classic_file **file = (classic_file **)bind_push(L, &classic_class);
    bind_return(L, classic_open(bytes, size, filler, file), 0);
    lua_newtable(L);
    for (int variable = 0; variable < classic_variable_count(*file); variable++) {
        push_variable(L, *file, variable);
        lua_rawseti(L, -2, variable + 1);
    }
    push_attributes(L, *file, CLASSIC_WHOLE_FILE);
    classic_close(WH_RELEASE(*file));
    return 2;
}

const bind_module bind_netcdf = {
    .name = "netcdf",
    .functions = (const luaL_Reg[]){{"parse", parse}, {0}},
    .classes = (const bind_class *const[]){&classic_class, NULL},
};
