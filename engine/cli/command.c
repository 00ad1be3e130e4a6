/* The whorl command: a Lua state with Whorl loaded, handed to lua/whorl/cli. */
#include "cli/command.h"

#include <lualib.h>
#include <stdio.h>

#include "bind/bind.h"
#include "cli/editor.h"
#include "cli/mpi.h"
#include "cli/terminal.h"
#include "core/team.h"
#include "solve/dense.h"

/* (argv) -> exit status */
static int run(lua_State *L)
{
    char **argv = lua_touserdata(L, 1);
    luaL_openlibs(L);
    luaL_requiref(L, "whorl", luaopen_whorl, 1);
    bind_collect_by_generations(L);
    luaL_requiref(L, "whorl.native.terminal", terminal_open, 0);
    luaL_requiref(L, "whorl.native.editor", editor_open, 0);

    lua_getglobal(L, "require");
    lua_pushliteral(L, "whorl.cli");
    lua_call(L, 1, 1);
    lua_newtable(L);
    for (int i = 0; argv[i]; i++) {
        lua_pushstring(L, argv[i]);
        lua_rawseti(L, -2, i);
    }
    terminal_attach(L);
    lua_call(L, 1, 1);
    return 1;
}

int command_main(char **argv)
{
    blas_end_own_threads();
    if (!join_ranks())
        return 1;
    lua_State *L = luaL_newstate();
    if (!L) {
        fputs("whorl: out of memory\n", stderr);
        return 1;
    }
    lua_pushcfunction(L, run);
    lua_pushlightuserdata(L, argv);
    const bool ran = lua_pcall(L, 1, 1, 0) == LUA_OK;
    terminal_detach();
    if (!ran)
        fprintf(stderr, "whorl: %s\n", lua_isstring(L, -1) ? lua_tostring(L, -1) : "failed");
    int status = ran ? (int)lua_tointeger(L, -1) : 1;
    lua_close(L);
    if (status == 0 && (fflush(stdout) != 0 || ferror(stdout))) {
        fputs("whorl: cannot write to standard output\n", stderr);
        status = 1;
    }
    if (team())
        team()->end(status);
    return status;
}
