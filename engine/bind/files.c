/* native.files: folders and whole files. */
#include <dirent.h>
#include <errno.h>
#include <fnmatch.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "bind/bind.h"
#include "io/input.h"

static int make_folder(lua_State *L)
{
    return bind_return(L, wh_folder_make(luaL_checkstring(L, 1)), 0);
}

static int write_text(lua_State *L)
{
    size_t length;
    const char *path = luaL_checkstring(L, 1), *text = luaL_checklstring(L, 2, &length);
    return bind_return(L, wh_file_write(path, text, length), 0);
}

static int working_folder(lua_State *L)
{
    char path[PATH_MAX];
    lua_pushstring(L, getcwd(path, sizeof path) ? path : ".");
    return 1;
}

/* "folder", "file" for anything else that is there, or nil. */
static int kind(lua_State *L)
{
    struct stat found;
    const bool there = stat(luaL_checkstring(L, 1), &found) == 0;
    lua_pushstring(L, !there ? NULL : S_ISDIR(found.st_mode) ? "folder" : "file");
    return 1;
}

/* A word that all names of one file share, or nothing. */
static int identity(lua_State *L)
{
    struct stat found;
    if (stat(luaL_checkstring(L, 1), &found) != 0 || !S_ISREG(found.st_mode))
        return 0;
    lua_pushfstring(L, "%I %I", (lua_Integer)found.st_dev, (lua_Integer)found.st_ino);
    return 1;
}

static void release_folder(void *folder)
{
    closedir(folder);
}

static const bind_class folder_class = {"whorl.folder", release_folder};

/* (folder, pattern) -> the names in it that match, as in a shell */
static int matches(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1), *pattern = luaL_checkstring(L, 2);
    void **folder = bind_push(L, &folder_class);
    *folder = opendir(path);
    if (!*folder)
        return bind_return(L, WH_FAIL(WH_ERROR_IO, "%s: cannot read: %s", path, strerror(errno)),
                           0);
    lua_newtable(L);
    lua_Integer count = 0;
    for (const struct dirent *entry; (entry = readdir(*folder));)
        if (fnmatch(pattern, entry->d_name, FNM_PERIOD) == 0) {
            lua_pushstring(L, entry->d_name);
            lua_rawseti(L, -2, ++count);
        }
    closedir(WH_RELEASE(*folder));
    return 1;
}

static wh_status read_head(const char *path, char *bytes, size_t *count)
{
    WH_INPUT(file);
    WH_TRY(input_open(&file, path));
    *count = WH_MIN(*count, file.size);
    return input_read(&file, bytes, *count);
}

/* The first bytes of a file, by which its format is known. */
static int head(lua_State *L)
{
    char bytes[4096];
    size_t count = sizeof bytes;
    bind_return(L, read_head(luaL_checkstring(L, 1), bytes, &count), 0);
    lua_pushlstring(L, bytes, count);
    return 1;
}

const bind_module bind_files = {
    .name = "files",
    .functions =
        (const luaL_Reg[]){
            {"make_folder", make_folder},
            {"write_text", write_text},
            {"working_folder", working_folder},
            {"kind", kind},
            {"identity", identity},
            {"matches", matches},
            {"head", head},
            {0},
        },
    .classes = (const bind_class *const[]){&folder_class, NULL},
};
