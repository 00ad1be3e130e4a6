/* native.video: the children that probe and decode a video. */
#include "io/video.h"

#include "bind/bind.h"

static void release_decoder(void *child)
{
    process_stop(child);
    wh_free(child);
}

static const bind_class decoder_class = {"whorl.decoder", release_decoder};

static child_process *push_decoder(lua_State *L)
{
    void **child = bind_push(L, &decoder_class);
    *child = wh_alloc(1, sizeof(child_process));
    bind_return(L, *child ? WH_OK : WH_ERROR_MEMORY, 0);
    return *child;
}

/* (path) -> a decoder */
static int probe(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    return bind_return(L, video_probe(push_decoder(L), path), 1);
}

/* (path, bits, microseconds or nil, skip) -> a decoder */
static int frames(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    const video_request request = {(int)bind_index(L, 2, 16) + 1, !lua_isnoneornil(L, 3),
                                   luaL_optinteger(L, 3, 0), luaL_checkinteger(L, 4)};
    return bind_return(L, video_frames(push_decoder(L), path, request), 1);
}

/* (decoder, count) -> bytes, which are fewer only at the end */
static int read_output(lua_State *L)
{
    const size_t count = bind_size(L, 2);
    char *bytes = bind_scratch(L, count + 1, 1);
    child_process *child = bind_check(L, 1, &decoder_class);
    size_t got;
    bind_return(L, process_read(child, bytes, count, &got), 0);
    if (got < count)
        bind_return(L, process_finish(child), 0);
    lua_pushlstring(L, bytes, got);
    return 1;
}

const bind_module bind_video = {
    .name = "video",
    .functions =
        (const luaL_Reg[]){{"probe", probe}, {"frames", frames}, {"read", read_output}, {0}},
    .classes = (const bind_class *const[]){&decoder_class, NULL},
};
