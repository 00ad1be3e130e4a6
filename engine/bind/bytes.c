/* native.bytes: between Lua's strings and arrays, for the formats that Lua lays out. */
#include <nettle/base64.h>
#include <string.h>
#include <zlib.h>

#include "bind/bind.h"
#include "io/binary.h"
#include "io/davis.h"
#include "io/input.h"

/* The string at `index`, from the offset that follows it. */
static const uint8_t *check_tail(lua_State *L, int index, size_t *size)
{
    const char *bytes = luaL_checklstring(L, index, size);
    const size_t offset = WH_MIN(bind_size(L, index + 1), *size);
    *size -= offset;
    return (const uint8_t *)bytes + offset;
}

static wh_status read_part(const char *path, size_t offset, char *bytes, size_t *count)
{
    WH_INPUT(file);
    WH_TRY(input_open(&file, path));
    offset = WH_MIN(offset, file.size);
    *count = WH_MIN(*count, file.size - offset);
    fseeko(file.stream, (off_t)offset, SEEK_SET);
    return bytes ? input_read(&file, bytes, *count) : WH_OK;
}

/* (path [, offset, count]) -> as many of those bytes as the file has */
static int read_bytes(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    const size_t offset = luaL_opt(L, bind_size, 2, 0);
    size_t count = luaL_opt(L, bind_size, 3, SIZE_MAX);
    bind_return(L, read_part(path, offset, NULL, &count), 0);
    char *bytes = bind_scratch(L, count + 1, 1);
    bind_return(L, read_part(path, offset, bytes, &count), 0);
    lua_pushlstring(L, bytes, count);
    return 1;
}

static int file_size(lua_State *L)
{
    size_t count = SIZE_MAX;
    bind_return(L, read_part(luaL_checkstring(L, 1), 0, NULL, &count), 0);
    lua_pushinteger(L, (lua_Integer)count);
    return 1;
}

/* (bytes, offset, type as in "<f8", shape [, stride, narrow]) -> array */
static int decode(lua_State *L)
{
    size_t size, length;
    const uint8_t *bytes = check_tail(L, 1, &size);
    const char *name = luaL_checklstring(L, 3, &length);
    luaL_argcheck(L, length == 3, 3, "not a type");
    binary_type type = {name[1], (size_t)(name[2] - '0'), 0, name[0] == '>'};
    type.stride = luaL_opt(L, bind_size, 5, type.size);
    const bool narrow = lua_toboolean(L, 6);
    luaL_checktype(L, 4, LUA_TTABLE);
    luaL_argcheck(L, lua_rawlen(L, 4) <= WH_MAX_RANK, 4, "too many axes");
    wh_shape shape = {.rank = (int)lua_rawlen(L, 4)};
    for (int axis = 0; axis < shape.rank; axis++) {
        lua_rawgeti(L, 4, axis + 1);
        shape.size[axis] = bind_size(L, lua_gettop(L));
    }
    return bind_return(L, binary_decode(bytes, size, type, shape, narrow, push_array(L)), 1);
}

/* (array, ...) -> doubles in this machine's order: the first of each array, the second, ... */
static int encode(lua_State *L)
{
    const size_t arrays = (size_t)lua_gettop(L), count = wh_array_count(check_array(L, 1));
    double *values = bind_scratch(L, size_product(count + 1, arrays), sizeof *values);
    for (size_t k = 0; k < arrays; k++) {
        const wh_array *array = check_array(L, (int)k + 1);
        luaL_argcheck(L, wh_array_count(array) == count, (int)k + 1, "the sizes differ");
        for (size_t i = 0; i < count; i++)
            values[i * arrays + k] = wh_array_get(array, i);
    }
    lua_pushlstring(L, (const char *)values, count * arrays * sizeof *values);
    return 1;
}

/* (array, axis, ...) */
static int permute(lua_State *L)
{
    const wh_array *source = check_array(L, 1);
    int order[WH_MAX_RANK] = {0};
    for (int axis = 0; axis < wh_array_shape(source).rank; axis++)
        order[axis] = (int)bind_index(L, axis + 2, WH_MAX_RANK);
    return bind_return(L, binary_permute(source, order, push_array(L)), 1);
}

static int base64(lua_State *L)
{
    size_t size;
    const char *bytes = luaL_checklstring(L, 1, &size);
    const size_t length = BASE64_ENCODE_RAW_LENGTH(size);
    char *letters = bind_scratch(L, length + 1, 1);
    base64_encode_raw(letters, size, (const uint8_t *)bytes);
    lua_pushlstring(L, letters, length);
    return 1;
}

/* (bytes, offset, count) -> the first `count` bytes of that zlib stream */
static int inflate_bytes(lua_State *L)
{
    enum { BEST_RATIO = 1032 }; /* of deflate */
    size_t size;
    const uint8_t *bytes = check_tail(L, 1, &size);
    const size_t count = bind_size(L, 3);
    if (count / BEST_RATIO > size)
        return bind_return(L, WH_FAIL(WH_ERROR_FORMAT, "the file is truncated"), 0);
    const size_t room = count + count / 2 + 1; /* some writers pad the data */
    uint8_t *plain = bind_scratch(L, room, 1);
    uLongf made = room;
    if (uncompress(plain, &made, bytes, size) != Z_OK || made < count)
        return bind_return(L, WH_FAIL(WH_ERROR_FORMAT, "its compressed data are damaged"), 0);
    lua_pushlstring(L, (const char *)plain, count);
    return 1;
}

/* (path, offset, size) */
static int zlib_is_whole(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    bool whole = false;
    bind_return(L, binary_check_zlib(path, bind_size(L, 2), bind_size(L, 3), &whole), 0);
    lua_pushboolean(L, whole);
    return 1;
}

/* (bytes, offset, count [, width of 12-bit rows]) -> 16-bit samples, the bytes that they took */
static int unpack_davis(lua_State *L)
{
    size_t size, used = 0;
    const uint8_t *bytes = check_tail(L, 1, &size);
    const size_t count = bind_size(L, 3), width = luaL_opt(L, bind_size, 4, 0);
    if (count / 2 > size)
        return bind_return(L, WH_FAIL(WH_ERROR_FORMAT, "the file is truncated"), 0);
    uint16_t *samples = bind_scratch(L, count + 1, sizeof *samples);
    bind_return(L,
                width ? davis_unpack_12_bits(bytes, size, width, samples, count, &used)
                      : davis_unpack_differences(bytes, size, samples, count, &used),
                0);
    lua_pushlstring(L, (const char *)samples, count * sizeof *samples);
    lua_pushinteger(L, (lua_Integer)used);
    return 2;
}

const bind_module bind_bytes = {
    .name = "bytes",
    .functions =
        (const luaL_Reg[]){
            {"read", read_bytes},
            {"size", file_size},
            {"decode", decode},
            {"encode", encode},
            {"permute", permute},
            {"base64", base64},
            {"inflate", inflate_bytes},
            {"zlib_is_whole", zlib_is_whole},
            {"unpack_davis", unpack_davis},
            {0},
        },
};
