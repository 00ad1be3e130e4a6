/* native.image_file: reading and writing images. */
#include <math.h>

#include "bind/bind.h"
#include "io/raw.h"

BIND_DECLARE(stack)
BIND_DEFINE(stack)
BIND_DECLARE(stack_writer)
BIND_DEFINE(stack_writer)

static int format(lua_State *L)
{
    size_t count;
    const char *head = luaL_checklstring(L, 1, &count);
    lua_pushstring(L, wh_image_format(head, count));
    return 1;
}

static int read_one(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    return bind_return(L, wh_image_read(path, push_image(L)), 1);
}

/* (path, ...) -> an image for each, or false */
static int read_many(lua_State *L)
{
    enum { MOST = 8 };
    const int count = lua_gettop(L);
    luaL_argcheck(L, count <= MOST, MOST + 1, "too many files at once");
    const char *paths[MOST] = {0};
    wh_image *images[MOST], **boxes[MOST];
    for (int i = 0; i < count; i++) {
        paths[i] = luaL_checkstring(L, i + 1);
        boxes[i] = push_image(L);
    }
    wh_image_read_many(paths, (size_t)count, images);
    for (int i = 0; i < count; i++) {
        *boxes[i] = images[i];
        if (!images[i]) {
            lua_pushboolean(L, false);
            lua_replace(L, count + i + 1);
        }
    }
    return bind_return(L, WH_OK, count);
}

/* (path) -> stack, pages */
static int open_stack(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    wh_stack **stack = push_stack(L);
    bind_return(L, wh_stack_open(path, stack), 1);
    lua_pushinteger(L, (lua_Integer)wh_stack_count(*stack));
    return 2;
}

static int read_page(lua_State *L)
{
    const wh_stack *stack = check_stack(L, 1);
    const size_t page = bind_index(L, 2, wh_stack_count(stack));
    return bind_return(L, wh_stack_read(stack, page, push_image(L)), 1);
}

static size_t size_field(lua_State *L, const char *key, size_t absent)
{
    lua_getfield(L, 2, key);
    const size_t value = luaL_opt(L, bind_size, lua_gettop(L), absent);
    lua_pop(L, 1);
    return value;
}

static bool flag_field(lua_State *L, const char *key)
{
    lua_getfield(L, 2, key);
    const bool value = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return value;
}

/* (path, a table like raw_frame, offset, name) */
static int read_raw(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1), *name = luaL_checkstring(L, 4);
    luaL_checktype(L, 2, LUA_TTABLE);
    const size_t channels = size_field(L, "channels", 1), bits = size_field(L, "bits", 0);
    const size_t unused = size_field(L, "unused_bits", 0);
    const raw_frame frame = {
        .offset = bind_size(L, 3),
        .width = size_field(L, "width", 0),
        .height = size_field(L, "height", 0),
        .stride = size_field(L, "stride", 0),
        .layout = {.bits = (int)WH_MIN(bits, 128),
                   .channels = channels,
                   .kind = flag_field(L, "float")    ? SAMPLE_FLOAT
                           : flag_field(L, "signed") ? SAMPLE_SIGNED
                                                     : SAMPLE_UNSIGNED,
                   .colour = channels >= 3,
                   .big_endian = flag_field(L, "big_endian")},
        .bottom_up = flag_field(L, "bottom_up"),
        .blue_first = flag_field(L, "blue_first"),
        .mosaic = flag_field(L, "mosaic"),
        .unused_bits = (int)WH_MIN(unused, 128),
    };
    wh_image **image = push_image(L);
    bind_put_off_collecting(size_product(size_product(frame.width, frame.height), sizeof(float)));
    bind_return(L, raw_read(path, frame, image), 1);
    wh_image_info *info = wh_image_about(*image);
    snprintf(info->name, sizeof info->name, "%s", name);
    return 1;
}

/* (path) -> a TIFF's description, its first page as read_raw takes it, and that page's offset */
static int survey_tiff(lua_State *L)
{
    char description[DESCRIPTION_SIZE];
    raw_frame page = {0};
    bind_return(L, tiff_survey(luaL_checkstring(L, 1), description, &page), 0);
    lua_pushstring(L, description);
    lua_newtable(L);
    const struct {
        const char *key;
        size_t value;
    } entries[] = {{"width", page.width},
                   {"height", page.height},
                   {"bits", (size_t)page.layout.bits},
                   {"channels", page.layout.channels},
                   {"float", page.layout.kind == SAMPLE_FLOAT},
                   {"signed", page.layout.kind == SAMPLE_SIGNED},
                   {"big_endian", page.layout.big_endian}};
    for (size_t i = 0; i < WH_COUNT(entries); i++)
        if (entries[i].value > 0) {
            lua_pushinteger(L, (lua_Integer)entries[i].value);
            lua_setfield(L, -2, entries[i].key);
        }
    lua_pushinteger(L, (lua_Integer)WH_MIN(page.offset, PTRDIFF_MAX));
    return 3;
}

/* (image, image, tolerance) -> whether no pixels differ by more */
static int are_alike(lua_State *L)
{
    const wh_image *a = check_image(L, 1), *b = check_image(L, 2);
    const float tolerance = (float)luaL_checknumber(L, 3);
    const float *first = wh_image_pixels(a), *second = wh_image_pixels(b);
    const size_t count = wh_image_width(a) * wh_image_height(a);
    bool alike = wh_image_width(a) == wh_image_width(b) && wh_image_height(a) == wh_image_height(b);
    for (size_t i = 0; alike && i < count; i++)
        alike = fabsf(first[i] - second[i]) <= tolerance;
    lua_pushboolean(L, alike);
    return 1;
}

static int optional_bits(lua_State *L, int index)
{
    const lua_Integer bits = luaL_optinteger(L, index, 0);
    return (int)WH_CLAMP(bits, -1, 64);
}

/* (path, format, image, bits) */
static int write_one(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1), *name = luaL_checkstring(L, 2);
    return bind_return(L, wh_image_write(path, name, check_image(L, 3), optional_bits(L, 4)), 0);
}

static int new_writer(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    const size_t pixels = bind_size(L, 2);
    return bind_return(L, wh_stack_writer_new(path, pixels, push_stack_writer(L)), 1);
}

static int append(lua_State *L)
{
    wh_stack_writer *writer = check_stack_writer(L, 1);
    return bind_return(L, wh_stack_writer_append(writer, check_image(L, 2), optional_bits(L, 3)),
                       0);
}

static int finish(lua_State *L)
{
    return bind_return(L, wh_stack_writer_finish(check_stack_writer(L, 1)), 0);
}

const bind_module bind_image_file = {
    .name = "image_file",
    .functions =
        (const luaL_Reg[]){
            {"format", format},
            {"read", read_one},
            {"read_many", read_many},
            {"open_stack", open_stack},
            {"read_page", read_page},
            {"read_raw", read_raw},
            {"survey_tiff", survey_tiff},
            {"are_alike", are_alike},
            {"write", write_one},
            {"new_writer", new_writer},
            {"append", append},
            {"finish", finish},
            {0},
        },
    .classes = (const bind_class *const[]){&stack_class, &stack_writer_class, NULL},
};
