/* native.plot: the canvas, and the geometry of contours, streamlines and isosurfaces. */
#include <math.h>

#include "bind/bind.h"

BIND_DECLARE(canvas)
BIND_DEFINE(canvas)
BIND_DECLARE(scene)
BIND_DEFINE(scene)

/* Styles are read raw, so that no user's code runs while a binding holds an array. */
static int push_key(lua_State *L, int index, const char *key)
{
    luaL_checktype(L, index, LUA_TTABLE);
    lua_pushstring(L, key);
    return lua_rawget(L, index);
}

static double number_at(lua_State *L, int index, const char *key, double otherwise)
{
    const double value = push_key(L, index, key) == LUA_TNUMBER ? lua_tonumber(L, -1) : otherwise;
    lua_pop(L, 1);
    return value;
}

/* Reads the list on top of the stack, if it is one, and pops it. */
static void pop_numbers(lua_State *L, double *numbers, int count)
{
    for (int i = 0; i < count && lua_istable(L, -1); i++) {
        if (lua_rawgeti(L, -1, i + 1) == LUA_TNUMBER)
            numbers[i] = lua_tonumber(L, -1);
        lua_pop(L, 1);
    }
    lua_pop(L, 1);
}

static wh_color color_at(lua_State *L, int index, const char *key)
{
    double parts[] = {0, 0, 0, push_key(L, index, key) == LUA_TTABLE};
    pop_numbers(L, parts, 4);
    return (wh_color){parts[0], parts[1], parts[2], parts[3]};
}

/* {left, top, right, bottom} */
static wh_box check_box(lua_State *L, int index)
{
    double sides[4] = {0};
    lua_pushvalue(L, index);
    pop_numbers(L, sides, 4);
    return (wh_box){sides[0], sides[1], sides[2], sides[3]};
}

static wh_pen check_pen(lua_State *L, int index)
{
    wh_pen pen = {color_at(L, index, "stroke"),
                  color_at(L, index, "fill"),
                  number_at(L, index, "width", 1),
                  {0, 0}};
    push_key(L, index, "dash");
    pop_numbers(L, pen.dash, 2);
    return pen;
}

static wh_palette check_palette(lua_State *L, int index)
{
    wh_palette palette = {.low = number_at(L, index, "low", 0),
                          .high = number_at(L, index, "high", 1),
                          .alpha = number_at(L, index, "alpha", 1),
                          .blank = color_at(L, index, "blank")};
    push_key(L, index, "colors");
    palette.rgb = bind_doubles(L, -1, &palette.count);
    palette.count /= 3;
    lua_pop(L, 1);
    return palette;
}

static const double *check_values(lua_State *L, int index, size_t wanted)
{
    size_t count;
    const double *values = bind_doubles(L, index, &count);
    luaL_argcheck(L, count == wanted, index, "has the wrong number of values");
    return values;
}

/* x and y are arguments 2 and 3. Values and their palette may stand from `colored` on. */
static wh_marks check_marks(lua_State *L, int colored)
{
    wh_marks marks = {0};
    marks.x = bind_doubles(L, 2, &marks.count);
    marks.y = check_values(L, 3, marks.count);
    if (!lua_isnoneornil(L, colored)) {
        marks.values = check_values(L, colored, marks.count);
        marks.palette = check_palette(L, colored + 1);
    }
    return marks;
}

static wh_lettering check_lettering(lua_State *L, int index)
{
    wh_lettering lettering = {.size = number_at(L, index, "size", 8),
                              .angle = number_at(L, index, "angle", 0),
                              .color = color_at(L, index, "color"),
                              .halo = color_at(L, index, "halo")};
    push_key(L, index, "bold");
    lettering.bold = lua_toboolean(L, -1);
    push_key(L, index, "align");
    pop_numbers(L, lettering.align, 2);
    lua_pop(L, 1);
    return lettering;
}

static wh_grid check_grid(lua_State *L, int first, int rank)
{
    wh_grid grid = {.rank = rank, .size = {1, 1, 1}};
    for (int axis = 0; axis < rank; axis++)
        grid.axis[axis] = bind_doubles(L, first + axis, &grid.size[axis]);
    return grid;
}

/* (format, width, height, scale) */
static int plot_canvas(lua_State *L)
{
    const int format =
        luaL_checkoption(L, 1, NULL, (const char *[]){"png", "svg", "pdf", "rgb", 0});
    const double width = luaL_checknumber(L, 2), height = luaL_checknumber(L, 3);
    const double scale = luaL_checknumber(L, 4);
    return bind_return(
        L, wh_canvas_new((wh_canvas_format)format, width, height, scale, push_canvas(L)), 1);
}

static int plot_zoom(lua_State *L)
{
    wh_canvas_zoom(check_canvas(L, 1), luaL_checknumber(L, 2));
    return 0;
}

static int plot_finish(lua_State *L)
{
    const unsigned char *bytes = NULL;
    size_t count = 0;
    bind_return(L, wh_canvas_finish(check_canvas(L, 1), &bytes, &count), 0);
    lua_pushlstring(L, (const char *)bytes, count);
    return 1;
}

static int plot_clip(lua_State *L)
{
    lua_settop(L, 2);
    const wh_box box = check_box(L, 2);
    wh_canvas_clip(check_canvas(L, 1), lua_isnil(L, 2) ? NULL : &box);
    return 0;
}

/* (canvas, x, y, pen [, values, palette]) */
static int plot_path(lua_State *L)
{
    const wh_pen pen = check_pen(L, 4);
    const wh_marks points = check_marks(L, 5);
    wh_canvas_path(check_canvas(L, 1), &points, &pen);
    return 0;
}

/* (canvas, x, y, pen, shape, size [, values, palette]) */
static int plot_markers(lua_State *L)
{
    static const char *const shapes[] = {"circle", "square", "triangle", "diamond", NULL};
    const wh_marker shape = (wh_marker)luaL_checkoption(L, 5, NULL, shapes);
    const wh_pen pen = check_pen(L, 4);
    const wh_marks points = check_marks(L, 7);
    wh_canvas_markers(check_canvas(L, 1), &points, shape, luaL_checknumber(L, 6), &pen);
    return 0;
}

/* (canvas, x, y, dx, dy, pen) */
static int plot_arrows(lua_State *L)
{
    const wh_pen pen = check_pen(L, 6);
    const wh_marks tails = check_marks(L, 7);
    wh_canvas_arrows(check_canvas(L, 1), &tails, check_values(L, 4, tails.count),
                     check_values(L, 5, tails.count), &pen);
    return 0;
}

static bool flag_at(lua_State *L, int index, const char *key)
{
    push_key(L, index, key);
    const bool flag = lua_toboolean(L, -1);
    lua_pop(L, 1);
    return flag;
}

/* (canvas or nil, x, y, runs, lettering, family) -> the width */
static int plot_text(lua_State *L)
{
    const wh_lettering lettering = check_lettering(L, 5);
    const char *family = luaL_optstring(L, 6, NULL);
    luaL_checktype(L, 4, LUA_TTABLE);
    wh_run runs[WH_MAX_RUNS];
    const size_t count = WH_MIN(lua_rawlen(L, 4), WH_MAX_RUNS);
    luaL_checkstack(L, 2 * WH_MAX_RUNS + 4, NULL);
    for (size_t k = 0; k < count; k++) {
        lua_rawgeti(L, 4, (lua_Integer)k + 1);
        const int run = lua_gettop(L);
        const double level = number_at(L, run, "level", 0);
        push_key(L, run, "text");
        const char *text = luaL_checkstring(L, -1);
        runs[k] = (wh_run){text, (level > 0) - (level < 0), flag_at(L, run, "italic"),
                           flag_at(L, run, "bold"), flag_at(L, run, "overline")};
    }
    lua_pushnumber(L, wh_canvas_runs(optional_canvas(L, 1), luaL_checknumber(L, 2),
                                     luaL_checknumber(L, 3), runs, count, family, &lettering));
    return 1;
}

static int plot_has_font(lua_State *L)
{
    lua_pushboolean(L, wh_font_exists(luaL_checkstring(L, 1)));
    return 1;
}

/* (canvas, box, window, x, y, values, palette, smooth) */
static int plot_raster(lua_State *L)
{
    const wh_palette palette = check_palette(L, 7);
    const wh_grid grid = check_grid(L, 4, 2);
    return bind_return(L,
                       wh_canvas_raster(check_canvas(L, 1), check_box(L, 2), check_box(L, 3), &grid,
                                        check_array(L, 6), &palette, lua_toboolean(L, 8)),
                       0);
}

static const double *check_nodal(lua_State *L, int index, const wh_grid *grid)
{
    const size_t count = size_product(size_product(grid->size[0], grid->size[1]), grid->size[2]);
    luaL_argcheck(L, count > 0, index, "is empty");
    return check_values(L, index, count);
}

/* (x, y, values, level) */
static int plot_contour(lua_State *L)
{
    const wh_grid grid = check_grid(L, 1, 2);
    const double *values = check_nodal(L, 3, &grid), level = luaL_checknumber(L, 4);
    return bind_return(L, wh_contour_trace(&grid, values, level, push_array(L)), 1);
}

/* (x, y, u, v, window, gaps along x, gaps along y [, seeds]) */
static int plot_streamlines(lua_State *L)
{
    const wh_grid grid = check_grid(L, 1, 2);
    const double *u = check_nodal(L, 3, &grid), *v = check_nodal(L, 4, &grid);
    wh_seeding seeding = {.window = check_box(L, 5),
                          .across = {luaL_checknumber(L, 6), luaL_checknumber(L, 7)}};
    if (!lua_isnoneornil(L, 8))
        seeding.seeds = bind_doubles(L, 8, &seeding.seed_count);
    seeding.seed_count /= 2;
    return bind_return(L, wh_streamlines_trace(&grid, u, v, &seeding, push_array(L)), 1);
}

/* (canvas, box, projection, bounds) */
static int plot_scene(lua_State *L)
{
    const wh_canvas *canvas = check_canvas(L, 1);
    const wh_box box = check_box(L, 2);
    const double *projection = check_values(L, 3, 12), *bounds = check_values(L, 4, 6);
    return bind_return(L, wh_scene_new(canvas, box, projection, bounds, push_scene(L)), 1);
}

/* (scene, x, y, corners, values, palette): triangles in the plane, whose corners count from 1 */
static int plot_triangles(lua_State *L)
{
    luaL_checkany(L, 6);
    const wh_marks points = check_marks(L, 5);
    size_t count;
    const double *corners = bind_doubles(L, 4, &count);
    wh_vertex triangle[3];
    for (size_t i = 0; points.values && i < count; i++) {
        luaL_argcheck(L, corners[i] >= 1 && corners[i] <= (double)points.count, 4,
                      "names no point");
        const size_t at = (size_t)corners[i] - 1;
        triangle[i % 3] =
            (wh_vertex){.place = {points.x[at], points.y[at]}, .value = points.values[at]};
        if (i % 3 == 2)
            wh_scene_triangle(check_scene(L, 1), triangle, &points.palette);
    }
    return 0;
}

/* (scene, x, y, z, values, level, palette [, paint]) */
static int plot_isosurface(lua_State *L)
{
    const wh_palette palette = check_palette(L, 7);
    const wh_grid grid = check_grid(L, 2, 3);
    const double *paint = lua_isnoneornil(L, 8) ? NULL : check_nodal(L, 8, &grid);
    return bind_return(L,
                       wh_scene_isosurface(check_scene(L, 1), &grid, check_nodal(L, 5, &grid),
                                           luaL_checknumber(L, 6), paint, &palette),
                       0);
}

/* (scene, first nodes, second nodes, values, axis, at, palette) */
static int plot_slice(lua_State *L)
{
    const wh_palette palette = check_palette(L, 7);
    const wh_grid plane = check_grid(L, 2, 2);
    wh_scene_slice(check_scene(L, 1), &plane, check_nodal(L, 4, &plane), (int)bind_index(L, 5, 3),
                   luaL_checknumber(L, 6), &palette);
    return 0;
}

static int plot_paint(lua_State *L)
{
    wh_scene_paint(check_scene(L, 1), check_canvas(L, 2));
    return 0;
}

const bind_module bind_plot = {
    .name = "plot",
    .functions =
        (const luaL_Reg[]){
            {"canvas", plot_canvas},
            {"finish", plot_finish},
            {"zoom", plot_zoom},
            {"clip", plot_clip},
            {"path", plot_path},
            {"markers", plot_markers},
            {"arrows", plot_arrows},
            {"text", plot_text},
            {"has_font", plot_has_font},
            {"raster", plot_raster},
            {"contour", plot_contour},
            {"streamlines", plot_streamlines},
            {"scene", plot_scene},
            {"triangles", plot_triangles},
            {"isosurface", plot_isosurface},
            {"slice", plot_slice},
            {"paint", plot_paint},
            {0},
        },
    .classes = (const bind_class *const[]){&canvas_class, &scene_class, NULL},
};
