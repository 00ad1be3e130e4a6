/* native.guard: what a recipe is held to, and the digests of its inputs. */
#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "bind/bind.h"
#include "io/confine.h"

static int confine(lua_State *L)
{
    return bind_return(L, wh_confine(luaL_checkstring(L, 1)), 0);
}

static int check_write(lua_State *L)
{
    return bind_return(L, confine_check_write(luaL_checkstring(L, 1)), 0);
}

static int enter_folder(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    return bind_return(
        L, chdir(path) == 0 ? WH_OK : WH_FAIL(WH_ERROR_IO, "%s: %s", path, strerror(errno)), 0);
}

/* (path) -> where it leads, or nil */
static int real_path(lua_State *L)
{
    char real[PATH_MAX];
    lua_pushstring(L, realpath(luaL_checkstring(L, 1), real));
    return 1;
}

/* (path, ...) -> the digest of each, side by side; "" where a file cannot be read */
static int sha256(lua_State *L)
{
    const int count = lua_gettop(L);
    struct {
        const char *path;
        char digits[WH_SHA256_SIZE];
    } *files = bind_scratch(L, (size_t)count + 1, sizeof *files);
    for (int i = 0; i < count; i++)
        files[i].path = luaL_checkstring(L, i + 1);
#pragma omp parallel for schedule(dynamic) num_threads(loop_threads())
    for (int i = 0; i < count; i++)
        wh_file_sha256(files[i].path, files[i].digits);
    luaL_checkstack(L, count, NULL);
    for (int i = 0; i < count; i++)
        lua_pushstring(L, files[i].digits);
    return bind_return(L, wh_interrupt_check(), count);
}

const bind_module bind_guard = {
    .name = "guard",
    .functions =
        (const luaL_Reg[]){
            {"confine", confine},
            {"check_write", check_write},
            {"enter_folder", enter_folder},
            {"real_path", real_path},
            {"sha256", sha256},
            {0},
        },
};
