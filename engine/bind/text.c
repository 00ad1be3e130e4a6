/* native.text: what other programs' text formats are read and written with. */
#include <string.h>

#include "bind/bind.h"
#include "io/text.h"

static void release_arena(void *arena)
{
    arena_free(arena);
    wh_free(arena);
}

static const bind_class arena_class = {"whorl.arena", release_arena};

static memory_arena *push_arena(lua_State *L)
{
    void **arena = bind_push(L, &arena_class);
    *arena = wh_alloc(1, sizeof(memory_arena));
    bind_return(L, *arena ? WH_OK : WH_ERROR_MEMORY, 0);
    return *arena;
}

/* (path) -> its text as UTF-8, where every line ends in LF */
static int load_text(lua_State *L)
{
    const char *path = luaL_checkstring(L, 1);
    memory_arena *memory = push_arena(L);
    text_span text = {0};
    bind_return(L, text_load(path, memory, &text), 0);
    lua_pushlstring(L, text.start, (size_t)(text.end - text.start));
    arena_free(memory);
    return 1;
}

/* Text as `load` gives it, from the position that follows it. */
static text_span check_lines(lua_State *L, int index)
{
    size_t size;
    const char *text = luaL_checklstring(L, index, &size);
    luaL_argcheck(L, size > 0 && text[size - 1] == '\n' && strlen(text) == size, index,
                  "not lines");
    return (text_span){text + bind_index(L, index + 1, size + 1), text + size};
}

/* (text, position, path) -> the delimited table that starts there, its columns of words */
static int parse_table(lua_State *L)
{
    const text_span part = check_lines(L, 1), whole = {lua_tostring(L, 1), part.end};
    const char *path = luaL_checkstring(L, 3);
    text_layout layout;
    bind_return(L, layout_detect(path, part, push_arena(L), &layout), 0);
    bind_return(L, rows_parse(path, whole, &layout, push_table(L)), 1);
    char skipped[256];
    layout_list_words(&layout, skipped, sizeof skipped);
    lua_pushstring(L, skipped[0] ? skipped : NULL);
    return 2;
}

/* (text, position, count, decimal mark) -> at most that many numbers, the position after them */
static int parse_numbers(lua_State *L)
{
    text_span text = check_lines(L, 1);
    const size_t most = WH_MIN(bind_size(L, 3), (size_t)(text.end - text.start));
    const char mark = *luaL_checkstring(L, 4) == ',' ? ',' : '.';
    wh_array **roomy = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, (wh_shape){1, {most}}, roomy), 0);
    const size_t count = numbers_parse(&text, mark, wh_array_doubles(*roomy), most);
    bind_return(L, wh_array_view(*roomy, 0, (wh_shape){1, {count}}, push_array(L)), 0);
    lua_pushinteger(L, text.start - lua_tostring(L, 1) + 1);
    return 2;
}

/* (separator, array, ...) -> a line for each index, with numbers that read back exactly */
static int format_rows(lua_State *L)
{
    const char separator = *luaL_checkstring(L, 1);
    const int last = lua_gettop(L);
    const size_t rows = wh_array_count(check_array(L, 2));
    luaL_Buffer lines;
    luaL_buffinit(L, &lines);
    for (size_t row = 0; row < rows; row++)
        for (int column = 2; column <= last; column++) {
            char *digits = luaL_prepbuffsize(&lines, NUMBER_SIZE + 1);
            const wh_array *values = check_array(L, column);
            luaL_argcheck(L, wh_array_count(values) == rows, column, "the sizes differ");
            const size_t length = number_format(wh_array_get(values, row), digits);
            digits[length] = (char)(column == last ? '\n' : separator);
            luaL_addsize(&lines, length + 1);
        }
    luaL_pushresult(&lines);
    return 1;
}

const bind_module bind_text = {
    .name = "text",
    .functions =
        (const luaL_Reg[]){
            {"load", load_text},
            {"table", parse_table},
            {"numbers", parse_numbers},
            {"rows", format_rows},
            {0},
        },
    .classes = (const bind_class *const[]){&arena_class, NULL},
};
