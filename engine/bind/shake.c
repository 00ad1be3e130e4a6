/* native.shake: the steps of Shake-the-Box. */
#include "bind/bind.h"
#include "ptv/follow.h"
#include "ptv/survey.h"

BIND_DECLARE(swarm)
BIND_DEFINE(swarm)

/* The list keeps them alive. */
static void check_images(lua_State *L, int index, int count, bool optional, const wh_image **images)
{
    luaL_checktype(L, index, LUA_TTABLE);
    for (int k = 0; k < count; k++) {
        lua_rawgeti(L, index, k + 1);
        images[k] = optional ? optional_image(L, -1) : check_image(L, -1);
        lua_pop(L, 1);
    }
}

static const double *check_doubles(lua_State *L, int index, size_t wanted)
{
    size_t count;
    const double *values = bind_doubles(L, index, &count);
    luaL_argcheck(L, count == wanted, index, "has the wrong number of values");
    return values;
}

/* (optics, box, images) */
static int swarm_new(lua_State *L)
{
    const wh_image *images[WH_LANES];
    luaL_checktype(L, 3, LUA_TTABLE);
    const size_t count = WH_MIN(lua_rawlen(L, 3), WH_LANES);
    check_images(L, 3, (int)count, false, images);
    const wh_array *optics = check_array(L, 1);
    const double *box = check_doubles(L, 2, 6);
    return bind_return(L, wh_swarm_new(optics, box, images, count, push_swarm(L)), 1);
}

/* (swarm, images, backgrounds, units) */
static int load(lua_State *L)
{
    const wh_image *images[WH_LANES], *backgrounds[WH_LANES];
    const int count = check_swarm(L, 1)->optics.cameras;
    const double *units = check_doubles(L, 4, (size_t)count);
    check_images(L, 2, count, false, images);
    check_images(L, 3, count, true, backgrounds);
    return bind_return(L, swarm_load(check_swarm(L, 1), images, backgrounds, units), 0);
}

static int level(lua_State *L)
{
    swarm_level(check_swarm(L, 1));
    return 0;
}

/* The steps that change the particles give their number. */
static int counted(lua_State *L, wh_status status)
{
    lua_pushinteger(L, (lua_Integer)check_swarm(L, 1)->count);
    return bind_return(L, status, 1);
}

/* (swarm, points, tracked, options) */
static int seed(lua_State *L)
{
    BIND_OPTIONS(L, 4, shake, options);
    return counted(L,
                   swarm_seed(check_swarm(L, 1), check_table(L, 2), lua_toboolean(L, 3), &options));
}

/* Gives each camera's number of them. */
static int find_peaks(lua_State *L)
{
    BIND_OPTIONS(L, 2, shake, options);
    wh_swarm *swarm = check_swarm(L, 1);
    bind_return(L, swarm_find_peaks(swarm, &options), 0);
    for (int k = 0; k < swarm->optics.cameras; k++)
        lua_pushinteger(L, (lua_Integer)swarm->images[k].peaks.count);
    return swarm->optics.cameras;
}

static int add_matches(lua_State *L)
{
    BIND_OPTIONS(L, 2, shake, options);
    return counted(L, swarm_add_matches(check_swarm(L, 1), &options));
}

static int shake(lua_State *L)
{
    BIND_OPTIONS(L, 2, shake, options);
    return counted(L, swarm_shake(check_swarm(L, 1), &options));
}

static int points(lua_State *L)
{
    const wh_swarm *swarm = check_swarm(L, 1);
    return bind_return(L, swarm_points(swarm, push_table(L)), 1);
}

static residual_image *check_view(lua_State *L)
{
    wh_swarm *swarm = check_swarm(L, 1);
    return &swarm->images[bind_index(L, 2, (size_t)swarm->optics.cameras)];
}

/* (swarm, camera) -> the heights of its peaks */
static int heights(lua_State *L)
{
    wh_array **array = push_array(L);
    const item_list *peaks = &check_view(L)->peaks;
    bind_return(L, wh_array_new(WH_FLOAT64, (wh_shape){1, {peaks->count}}, array), 0);
    for (size_t n = 0; n < peaks->count; n++)
        wh_array_doubles(*array)[n] = ((const peak *)peaks->items)[n].height;
    return 1;
}

/* (swarm, camera) -> the variances of its spots along x and y */
static int spot_size(lua_State *L)
{
    double variance[2];
    residual_spot_size(check_view(L), variance);
    lua_pushnumber(L, variance[0]);
    lua_pushnumber(L, variance[1]);
    return 2;
}

/* (swarm, camera) -> the mean of its tiles' noise, and of their spread */
static int noise(lua_State *L)
{
    const residual_image *view = check_view(L);
    const int count = view->columns * view->rows;
    double sums[2] = {0};
    for (int n = 0; n < count; n++)
        sums[0] += tile_noise(&view->tiles[n]), sums[1] += view->tiles[n].spread;
    lua_pushnumber(L, sums[0] / count);
    lua_pushnumber(L, sums[1] / count);
    return 2;
}

/* (swarm, camera) -> image */
static int residual(lua_State *L)
{
    wh_image **image = push_image(L);
    const residual_image *view = check_view(L);
    const size_t width = (size_t)view->width;
    bind_return(L, wh_image_new(width, (size_t)view->height, image), 0);
    for (int y = 0; y < view->height; y++)
        memcpy(wh_image_pixels(*image) + (size_t)y * width, view->pixels + y * view->stride,
               width * sizeof(float));
    return 1;
}

static int examine(lua_State *L)
{
    const size_t most = bind_size(L, 2);
    wh_array **rows = push_array(L);
    return bind_return(L, swarm_evidence(check_swarm(L, 1), most, rows), 1);
}

/* (swarm, options, most) */
static int disparities(lua_State *L)
{
    BIND_OPTIONS(L, 2, shake, options);
    const size_t most = bind_size(L, 3);
    wh_array **rows = push_array(L);
    return bind_return(L, swarm_disparities(check_swarm(L, 1), &options, most, rows), 1);
}

static int agreement(lua_State *L)
{
    const double distance = luaL_checknumber(L, 2), difference = luaL_checknumber(L, 3);
    const wh_array *rows = check_array(L, 1);
    return bind_return(L, disparities_agreement(rows, distance, difference, push_array(L)), 1);
}

/* (tracks or nil, points, options) */
static int follow(lua_State *L)
{
    BIND_OPTIONS(L, 3, follow, options);
    size_t count = 0;
    const double *tracks = lua_isnil(L, 1) ? NULL : bind_doubles(L, 1, &count);
    const wh_table *found = check_table(L, 2);
    count /= sizeof(followed_track) / sizeof(double);
    return bind_return(
        L, tracks_follow((const followed_track *)tracks, count, found, &options, push_array(L)), 1);
}

const bind_module bind_shake = {
    .name = "shake",
    .functions =
        (const luaL_Reg[]){
            {"new", swarm_new},
            {"load", load},
            {"level", level},
            {"seed", seed},
            {"find_peaks", find_peaks},
            {"add_matches", add_matches},
            {"shake", shake},
            {"points", points},
            {"heights", heights},
            {"spot_size", spot_size},
            {"noise", noise},
            {"residual", residual},
            {"examine", examine},
            {"disparities", disparities},
            {"agreement", agreement},
            {"follow", follow},
            {0},
        },
    .classes = (const bind_class *const[]){&swarm_class, NULL},
};
