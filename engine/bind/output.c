/* native.output: a file that Lua writes in pieces. Closing it before the commit discards it. */
#include "io/output.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "bind/bind.h"
#include "io/confine.h"
#include "io/lock.h"

static void release_output(void *file)
{
    output_discard(file);
    wh_free(file);
}

static const bind_class output_class = {"whorl.output", release_output};

static output_file *check_output(lua_State *L)
{
    output_file *file = bind_check(L, 1, &output_class);
    luaL_argcheck(L, file->stream, 1, "the file is finished");
    return file;
}

static int open_output(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    void **file = bind_push(L, &output_class);
    *file = wh_alloc(1, sizeof(output_file));
    return bind_return(L, *file ? output_open(*file, path) : WH_ERROR_MEMORY, 1);
}

/* (file, bytes [, offset]) */
static int write_output(lua_State *L)
{
    size_t count;
    const char *bytes = luaL_checklstring(L, 2, &count);
    output_file *file = check_output(L);
    const bool placed =
        lua_isnoneornil(L, 3) || fseeko(file->stream, (off_t)bind_size(L, 3), SEEK_SET) == 0;
    const bool written = placed && fwrite(bytes, 1, count, file->stream) == count;
    return bind_return(L, written ? WH_OK : output_fail(file), 0);
}

static int commit_output(lua_State *L)
{
    return bind_return(L, output_commit(check_output(L)), 0);
}

static int sweep(lua_State *L)
{
    output_sweep(luaL_checkstring(L, 1));
    return 0;
}

typedef struct {
    int descriptor;
    char path[PATH_MAX];
} held_file;

static void release_lock(void *object)
{
    held_file *lock = object;
    if (lock->descriptor >= 0) {
        if (lock_is_at(lock->descriptor, lock->path))
            unlink(lock->path);
        close(lock->descriptor);
    }
    wh_free(lock);
}

static const bind_class lock_class = {"whorl.lock", release_lock};

/* (path) -> a file that is there until it is closed; or nil, whether it is held, and the cause */
static int take_lock(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    bind_return(L, confine_check_write(path), 0);
    void **slot = bind_push(L, &lock_class);
    held_file *lock = *slot = wh_alloc(1, sizeof *lock);
    if (!lock)
        return bind_return(L, WH_ERROR_MEMORY, 0);
    snprintf(lock->path, PATH_MAX, "%s", path);
    lock->descriptor = lock_create(path, 0666);
    if (lock->descriptor >= 0)
        return 1;
    const int cause = errno;
    lua_pushnil(L);
    lua_pushboolean(L, cause == EWOULDBLOCK);
    lua_pushstring(L, strerror(cause));
    return 3;
}

const bind_module bind_output = {
    .name = "output",
    .functions =
        (const luaL_Reg[]){
            {"open", open_output},
            {"write", write_output},
            {"commit", commit_output},
            {"sweep", sweep},
            {"lock", take_lock},
            {0},
        },
    .classes = (const bind_class *const[]){&output_class, &lock_class, NULL},
};
