/* native.camera: cameras and their optics, which are arrays of their numbers, and plates. */
#include <string.h>

#include "bind/bind.h"

enum {
    CAMERA_SIZE = sizeof(wh_camera) / sizeof(double),
    OPTICS_SIZE = sizeof(wh_optics) / sizeof(double)
};

static void copy_doubles(lua_State *L, int index, void *to, size_t bytes)
{
    size_t count;
    const double *values = bind_doubles(L, index, &count);
    luaL_argcheck(L, count * sizeof(double) == bytes, index, "has the wrong number of values");
    memcpy(to, values, bytes);
}

static double *push_rows(lua_State *L, size_t rows, size_t columns)
{
    wh_array **array = push_array(L);
    bind_return(L, wh_array_new(WH_FLOAT64, (wh_shape){2, {rows, columns}}, array), 0);
    return wh_array_doubles(*array);
}

static int fit(lua_State *L)
{
    wh_camera camera;
    const int model = luaL_checkoption(
        L, 2, NULL, (const char *const[]){"linear", "pinhole", "polynomial", NULL});
    bind_return(L, wh_camera_fit(check_table(L, 1), (wh_camera_model)model, &camera), 0);
    memcpy(push_rows(L, 1, CAMERA_SIZE), &camera, sizeof camera);
    return 1;
}

/* (camera, rows X, Y, Z) -> rows x, y */
static int project(lua_State *L)
{
    wh_camera camera;
    size_t count;
    copy_doubles(L, 1, &camera, sizeof camera);
    const double *points = bind_doubles(L, 2, &count);
    count /= 3;
    double *pixels = push_rows(L, 2, count);
    for (size_t n = 0; n < count; n++) {
        double pixel[2];
        wh_camera_project(&camera, (double[]){points[n], points[count + n], points[2 * count + n]},
                          pixel);
        pixels[n] = pixel[0];
        pixels[count + n] = pixel[1];
    }
    return 1;
}

/* (camera, rows x, y) -> three rows of points, and three of directions */
static int rays(lua_State *L)
{
    wh_camera camera;
    size_t count;
    copy_doubles(L, 1, &camera, sizeof camera);
    const double *pixels = bind_doubles(L, 2, &count);
    count /= 2;
    double *rows = push_rows(L, 6, count);
    for (size_t n = 0; n < count; n++) {
        const wh_ray ray = wh_camera_ray(&camera, (double[]){pixels[n], pixels[count + n]});
        for (size_t k = 0; k < 3; k++) {
            rows[k * count + n] = ray.point[k];
            rows[(3 + k) * count + n] = ray.direction[k];
        }
    }
    return 1;
}

/* (camera, image, corner, across, down, width, height) */
static int dewarp(lua_State *L)
{
    wh_camera camera;
    wh_sheet sheet = {.width = bind_size(L, 6), .height = bind_size(L, 7)};
    copy_doubles(L, 1, &camera, sizeof camera);
    copy_doubles(L, 3, sheet.corner, sizeof sheet.corner);
    copy_doubles(L, 4, sheet.across, sizeof sheet.across);
    copy_doubles(L, 5, sheet.down, sizeof sheet.down);
    const wh_image *image = check_image(L, 2);
    return bind_return(L, wh_camera_dewarp(&camera, image, &sheet, push_image(L)), 1);
}

static int from_optics(lua_State *L)
{
    wh_optics optics;
    wh_camera camera;
    copy_doubles(L, 1, &optics, sizeof optics);
    wh_camera_from_optics(&optics, &camera);
    memcpy(push_rows(L, 1, CAMERA_SIZE), &camera, sizeof camera);
    return 1;
}

/* (points, optics, free, poses, iterations) -> optics, their errors, poses, rms */
static int adjust(lua_State *L)
{
    size_t numbers, motions;
    const wh_table *points = check_table(L, 1);
    bind_doubles(L, 2, &numbers);
    bind_doubles(L, 4, &motions);
    wh_bundle bundle = {.cameras = numbers / OPTICS_SIZE,
                        .poses = motions / 6,
                        .iterations = (int)WH_MIN(bind_size(L, 5), 10000)};
    const size_t bytes = bundle.cameras * sizeof(wh_optics);
    wh_optics *chosen = bind_scratch(L, bundle.cameras, sizeof *chosen);
    bundle.free = chosen;
    bundle.optics = (wh_optics *)push_rows(L, bundle.cameras, OPTICS_SIZE);
    bundle.errors = (wh_optics *)push_rows(L, bundle.cameras, OPTICS_SIZE);
    bundle.pose = (double(*)[6])push_rows(L, bundle.poses, 6);
    copy_doubles(L, 2, bundle.optics, bytes);
    copy_doubles(L, 3, chosen, bytes);
    copy_doubles(L, 4, bundle.pose, bundle.poses * sizeof *bundle.pose);
    bind_return(L, wh_bundle_adjust(points, &bundle), 0);
    lua_pushnumber(L, bundle.rms);
    return 4;
}

static int plate(lua_State *L)
{
    const wh_image *image = check_image(L, 1);
    wh_plate_kind kind = WH_PLATE_NONE;
    bind_return(L, wh_plate_find(image, &kind, push_table(L)), 0);
    lua_pushstring(L, (const char *const[]){"none", "bright", "dark", "checker"}[kind]);
    return 2;
}

const bind_module bind_camera = {
    .name = "camera",
    .functions =
        (const luaL_Reg[]){
            {"fit", fit},
            {"project", project},
            {"rays", rays},
            {"dewarp", dewarp},
            {"from_optics", from_optics},
            {"adjust", adjust},
            {"plate", plate},
            {0},
        },
};
