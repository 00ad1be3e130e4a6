/* native.view: the viewer's server, its children, and pictures for its page. */
#include "bind/bind.h"
#include "view/child.h"
#include "view/levels.h"
#include "view/server.h"

BIND_DECLARE(server)
BIND_DEFINE(server)
BIND_DECLARE(child)
BIND_DEFINE(child)

/* (port) -> server, port, secret, ticket */
static int start_server(lua_State *L)
{
    const size_t port = bind_size(L, 1);
    luaL_argcheck(L, port <= UINT16_MAX, 1, "not a port");
    wh_server **server = push_server(L);
    bind_return(L, server_start((unsigned)port, server), 1);
    const server_address address = server_where(*server);
    lua_pushinteger(L, address.port);
    lua_pushstring(L, address.secret);
    lua_pushstring(L, address.ticket);
    return 4;
}

/* (server, seconds) -> path and, for a POST, its body; or nothing */
static int take(lua_State *L)
{
    server_request request;
    bind_return(L, server_take(check_server(L, 1), luaL_checknumber(L, 2), &request), 0);
    lua_pushstring(L, request.path);
    if (request.body)
        lua_pushlstring(L, request.body, request.size);
    return request.body ? 2 : 1;
}

/* (server, status, type, bytes) */
static int answer(lua_State *L)
{
    size_t size;
    const char *type = luaL_checkstring(L, 3), *bytes = luaL_checklstring(L, 4, &size);
    const unsigned status = (unsigned)bind_index(L, 2, 999) + 1;
    return bind_return(L, server_answer(check_server(L, 1), status, type, bytes, size), 0);
}

/* (program, argument, ...) -> child */
static int spawn(lua_State *L)
{
    const int count = WH_MAX(lua_gettop(L), 1);
    luaL_checkstring(L, 1);
    const char **arguments = bind_scratch(L, (size_t)count + 1, sizeof *arguments);
    for (int i = 0; i < count; i++)
        arguments[i] = luaL_checkstring(L, i + 1);
    return bind_return(L, child_start(arguments, push_child(L)), 1);
}

/* (child) -> its new messages and, once it has ended, its status */
static int look(lua_State *L)
{
    child_news news;
    child_look(check_child(L, 1), &news);
    lua_pushlstring(L, news.text, news.size);
    lua_pushinteger(L, news.status);
    lua_pop(L, news.has_ended ? 0 : 1);
    return news.has_ended ? 2 : 1;
}

static int ask_to_end(lua_State *L)
{
    child_ask_to_end(check_child(L, 1));
    return 0;
}

/* (image, left, top, columns, rows, step, low, high) -> bytes */
static int levels(lua_State *L)
{
    const wh_image *image = check_image(L, 1);
    const level_window window = {bind_size(L, 2),       bind_size(L, 3), bind_size(L, 4),
                                 bind_size(L, 5),       bind_size(L, 6), luaL_checknumber(L, 7),
                                 luaL_checknumber(L, 8)};
    const size_t count = size_product(window.columns, window.rows);
    luaL_argcheck(L, count <= wh_image_width(image) * wh_image_height(image), 4, "too many");
    luaL_Buffer buffer;
    bind_return(L, view_levels(image, window, (uint8_t *)luaL_buffinitsize(L, &buffer, count)), 0);
    luaL_pushresultsize(&buffer, count);
    return 1;
}

const bind_module bind_view = {
    .name = "view",
    .functions =
        (const luaL_Reg[]){
            {"start_server", start_server},
            {"take", take},
            {"answer", answer},
            {"spawn", spawn},
            {"look", look},
            {"ask_to_end", ask_to_end},
            {"levels", levels},
            {0},
        },
    .classes = (const bind_class *const[]){&server_class, &child_class, NULL},
};
