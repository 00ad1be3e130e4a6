/* native.piv */
#include "bind/bind.h"
#include "piv/frame.h"

BIND_DECLARE(walls)
BIND_DEFINE(walls)
BIND_DECLARE(piv_ensemble)
BIND_DEFINE(piv_ensemble)
BIND_DECLARE(piv_mask)
BIND_DEFINE(piv_mask)
BIND_DECLARE(piv_frame)
BIND_DEFINE(piv_frame)

static int walls_new(lua_State *L)
{
    const wh_table *points = check_table(L, 1);
    return bind_return(L, wh_walls_new(points, push_walls(L)), 1);
}

static int walls_distance(lua_State *L)
{
    lua_pushnumber(
        L, wh_walls_distance(check_walls(L, 1), luaL_checknumber(L, 2), luaL_checknumber(L, 3)));
    return 1;
}

static int walls_paint(lua_State *L)
{
    wh_walls_paint(check_walls(L, 1), check_image(L, 2));
    return 0;
}

static int wall_shear(lua_State *L)
{
    const wh_field *field = check_field(L, 1);
    const wh_walls *wall = check_walls(L, 2);
    BIND_OPTIONS(L, 3, wall_shear, options);
    return bind_return(L, wh_piv_wall_shear(field, wall, &options, push_table(L)), 1);
}

/* (image, walls, left, top, width, height) */
static int mask_new(lua_State *L)
{
    const wh_image *image = check_image(L, 1);
    const wh_walls *walls = optional_walls(L, 2);
    int sides[4];
    for (int k = 0; k < 4; k++)
        sides[k] = (int)WH_CLAMP(luaL_checkinteger(L, k + 3), INT32_MIN / 4, INT32_MAX / 4);
    const wh_region region = {sides[0], sides[1], sides[2], sides[3]};
    return bind_return(L, wh_piv_mask_new(image, &region, walls, push_piv_mask(L)), 1);
}

static int frame_new(lua_State *L)
{
    return bind_return(L, wh_piv_frame_new(push_piv_frame(L)), 1);
}

static int frame_load(lua_State *L)
{
    wh_piv_frame *frame = check_piv_frame(L, 1);
    const wh_status status = wh_piv_frame_load(frame, check_image(L, 2), optional_piv_mask(L, 3));
    frame->unsplit = lua_toboolean(L, 4);
    return bind_return(L, status, 0);
}

static int frame_size(lua_State *L)
{
    const wh_piv_frame *frame = check_piv_frame(L, 1);
    for (int axis = 0; axis < 2; axis++)
        lua_pushinteger(L, wh_piv_frame_size(frame, axis));
    return 2;
}

static int pass(lua_State *L)
{
    const wh_piv_frame *a = check_piv_frame(L, 1), *b = check_piv_frame(L, 2);
    const wh_field *predictor = optional_field(L, 3);
    BIND_OPTIONS(L, 4, piv, options);
    return bind_return(L, wh_piv_pass(a, b, predictor, &options, push_field(L)), 1);
}

static int seeding(lua_State *L)
{
    double density = 0;
    const wh_status status = wh_piv_seeding(check_piv_frame(L, 1), &density);
    lua_pushnumber(L, density);
    return bind_return(L, status, 1);
}

static int ensemble_new(lua_State *L)
{
    const wh_piv_frame *model = check_piv_frame(L, 1);
    const wh_field *predictor = optional_field(L, 2);
    BIND_OPTIONS(L, 3, piv, options);
    const bool multiply = lua_toboolean(L, 4);
    return bind_return(
        L, wh_piv_ensemble_new(model, predictor, &options, multiply, push_piv_ensemble(L)), 1);
}

static int ensemble_want_stresses(lua_State *L)
{
    return bind_return(L, wh_piv_ensemble_want_stresses(check_piv_ensemble(L, 1)), 0);
}

static int ensemble_add(lua_State *L)
{
    wh_piv_ensemble *ensemble = check_piv_ensemble(L, 1);
    return bind_return(
        L, wh_piv_ensemble_add(ensemble, check_piv_frame(L, 2), check_piv_frame(L, 3)), 0);
}

static int ensemble_result(lua_State *L)
{
    wh_piv_ensemble *ensemble = check_piv_ensemble(L, 1);
    return bind_return(L, wh_piv_ensemble_result(ensemble, push_field(L)), 1);
}

static int dense(lua_State *L)
{
    const wh_piv_frame *a = check_piv_frame(L, 1), *b = check_piv_frame(L, 2);
    const wh_field *coarse = check_field(L, 3);
    BIND_OPTIONS(L, 4, piv_dense, options);
    return bind_return(L, wh_piv_dense(a, b, coarse, &options, push_field(L)), 1);
}

const bind_module bind_piv = {
    .name = "piv",
    .functions =
        (const luaL_Reg[]){
            {"walls_new", walls_new},
            {"walls_distance", walls_distance},
            {"walls_paint", walls_paint},
            {"wall_shear", wall_shear},
            {"mask_new", mask_new},
            {"frame_new", frame_new},
            {"frame_load", frame_load},
            {"frame_size", frame_size},
            {"seeding", seeding},
            {"pass", pass},
            {"ensemble_new", ensemble_new},
            {"ensemble_want_stresses", ensemble_want_stresses},
            {"ensemble_add", ensemble_add},
            {"ensemble_result", ensemble_result},
            {"dense", dense},
            {0},
        },
    .classes = (const bind_class *const[]){&walls_class, &piv_mask_class, &piv_frame_class,
                                           &piv_ensemble_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_piv_schema, &wh_piv_dense_schema,
                                          &wh_wall_shear_schema, NULL},
};
