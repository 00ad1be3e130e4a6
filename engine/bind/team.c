/* native.team: the ranks of a job. In a serial run each of these has nothing to do. */
#include "core/team.h"

#include <string.h>
#include <unistd.h>

#include "bind/bind.h"

/* -> the rank from 0 and the size of the team as it is now, then those of the job */
static int place(lua_State *L)
{
    lua_pushinteger(L, team_rank());
    lua_pushinteger(L, team_size());
    lua_pushinteger(L, team() ? team()->rank : 0);
    lua_pushinteger(L, team() ? team()->size : 1);
    return 4;
}

/* -> the messages and the bytes of this rank's transposes so far */
static int traffic(lua_State *L)
{
    lua_pushinteger(L, team() ? (lua_Integer)team()->messages : 0);
    lua_pushinteger(L, team() ? (lua_Integer)team()->bytes : 0);
    return 2;
}

static int set_alone(lua_State *L)
{
    team_set_alone(lua_toboolean(L, 1));
    return 0;
}

static int leave(lua_State *L)
{
    (void)L;
    team_leave();
    return 0;
}

static int meet(lua_State *L)
{
    return bind_return(L, team_meet(luaL_checkstring(L, 1), WH_OK), 0);
}

/* (bytes, from) -> those of that rank */
static int broadcast(lua_State *L)
{
    size_t count = 0;
    const char *own = luaL_checklstring(L, 1, &count);
    const size_t from = bind_size(L, 2);
    luaL_argcheck(L, from < (size_t)team_size(), 2, "there is no such rank");
    lua_settop(L, 1);
    if (team_size() == 1)
        return 1;
    team()->broadcast(&count, sizeof count, (int)from);
    luaL_Buffer buffer;
    char *bytes = luaL_buffinitsize(L, &buffer, count);
    if (from == (size_t)team_rank())
        memcpy(bytes, own, count);
    team()->broadcast(bytes, count, (int)from);
    luaL_pushresultsize(&buffer, count);
    return 1;
}

/* (array), in place */
static int sum(lua_State *L)
{
    const wh_array *array = check_array(L, 1);
    luaL_argcheck(L, wh_array_doubles(array), 1, "not doubles");
    if (team_size() > 1)
        team()->reduce(wh_array_doubles(array), wh_array_count(array), TEAM_SUM);
    return 0;
}

static int draw(lua_State *L)
{
    lua_pushinteger(L, team_size() > 1 ? (lua_Integer)team()->draw() : 0);
    return 1;
}

/* The first rank comes back at once, and the others when it has sent word. -> they are dismissed */
static int go_ahead(lua_State *L)
{
    size_t dismissed = 0;
    if (team_rank() > 0)
        team()->broadcast(&dismissed, sizeof dismissed, 0);
    if (team_size() > 1)
        *team()->is_ahead = !dismissed;
    lua_pushboolean(L, dismissed != 0);
    return 1;
}

static int is_ahead(lua_State *L)
{
    lua_pushboolean(L, team_size() > 1 && *team()->is_ahead);
    return 1;
}

static int dismiss(lua_State *L)
{
    (void)L;
    if (team_size() > 1 && team_rank() == 0 && *team()->is_ahead) {
        *team()->is_ahead = false;
        team()->broadcast(&(size_t){1}, sizeof(size_t), 0);
        team_leave();
    }
    return 0;
}

/* An error that all ranks meet is shown once: the first rank gets a second to end the job. */
static int give_way(lua_State *L)
{
    (void)L;
    if (team_rank() > 0)
        sleep(1);
    return 0;
}

/* (status) */
static int end(lua_State *L)
{
    if (team())
        team()->end((int)luaL_checkinteger(L, 1));
    return 0;
}

const bind_module bind_team = {
    .name = "team",
    .functions =
        (const luaL_Reg[]){
            {"place", place},
            {"traffic", traffic},
            {"set_alone", set_alone},
            {"leave", leave},
            {"meet", meet},
            {"broadcast", broadcast},
            {"sum", sum},
            {"draw", draw},
            {"go_ahead", go_ahead},
            {"is_ahead", is_ahead},
            {"dismiss", dismiss},
            {"give_way", give_way},
            {"finish", end},
            {0},
        },
};
