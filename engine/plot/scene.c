/* Triangles in a parallel projection, with a depth buffer and one light over the viewer's left
 * shoulder. They are drawn at twice the canvas's resolution, which smooths their edges. */
#include <string.h>

#include "plot/canvas.h"

struct wh_scene {
    pixel_patch patch;
    double projection[3][4], bounds[3][2];
    double turn[3][3]; /* takes normals to the page: the cofactors of the projection */
    float *nearness;
};

WH_OWNABLE(wh_scene)

wh_status wh_scene_new(const wh_canvas *canvas, wh_box box, const double *projection,
                       const double *bounds, wh_scene **scene)
{
    WH_OWNED(wh_scene) made = wh_alloc(1, sizeof *made);
    if (!made)
        return WH_ERROR_MEMORY;
    const bool coarse = WH_MAX(canvas->width, canvas->height) * canvas->scale < 3000;
    WH_TRY(patch_open(canvas, box, canvas->scale * (coarse ? 2 : 1), &made->patch));
    made->nearness =
        wh_alloc((size_t)made->patch.width * (size_t)made->patch.height, sizeof(float));
    if (!made->nearness)
        return WH_ERROR_MEMORY;
    memcpy(made->projection, projection, sizeof made->projection);
    memcpy(made->bounds, bounds, sizeof made->bounds);
    for (int row = 0; row < 3; row++) {
        const double *a = made->projection[(row + 1) % 3], *b = made->projection[(row + 2) % 3];
        for (int k = 0; k < 3; k++)
            made->turn[row][k] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
    }
    *scene = WH_RELEASE(made);
    return WH_OK;
}

void wh_scene_free(wh_scene *scene)
{
    if (!scene)
        return;
    patch_close(&scene->patch);
    wh_free(scene->nearness);
    wh_free(scene);
}

void wh_scene_paint(const wh_scene *scene, wh_canvas *canvas)
{
    patch_paint(canvas, &scene->patch);
}

static double dot(const double *a, const double *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

/* Blinn-Phong, on whichever side faces the viewer. */
static wh_color lit(const wh_scene *scene, const double *normal, wh_color color)
{
    static const double light[] = {-0.36, -0.48, 0.8}, halfway[] = {-0.19, -0.253, 0.949};
    const double turned[] = {dot(scene->turn[0], normal), dot(scene->turn[1], normal),
                             dot(scene->turn[2], normal)};
    const double length = copysign(sqrt(dot(turned, turned)), turned[2]);
    if (length == 0)
        return color;
    const double diffuse = 0.38 + 0.66 * unit_clamp(dot(turned, light) / length);
    const double shine = 0.22 * __builtin_powi(unit_clamp(dot(turned, halfway) / length), 40);
    return (wh_color){color.red * diffuse + shine, color.green * diffuse + shine,
                      color.blue * diffuse + shine, color.alpha};
}

/* The colour at a mix of the corners, or nothing outside the bounds. */
static uint32_t shade(const wh_scene *scene, const wh_vertex *corners, const double *weights,
                      const wh_palette *palette)
{
    wh_vertex at = {0};
    for (int c = 0; c < 3; c++) {
        at.value += weights[c] * corners[c].value;
        for (int axis = 0; axis < 3; axis++) {
            at.place[axis] += weights[c] * corners[c].place[axis];
            at.normal[axis] += weights[c] * corners[c].normal[axis];
        }
    }
    for (int axis = 0; axis < 3; axis++) {
        const double *ends = scene->bounds[axis], slack = 1e-6 * (ends[1] - ends[0]);
        if (at.place[axis] < ends[0] - slack || at.place[axis] > ends[1] + slack)
            return 0;
    }
    return pack_color(lit(scene, at.normal, palette_color(palette, at.value)));
}

/* The pixels, of `count`, whose centres lie between the corners along one side. */
static void pixel_span(const double *at, int count, int *first, int *end)
{
    *first = (int)fmin(fmax(ceil(fmin(at[0], fmin(at[1], at[2])) - 1e-6), 0), count);
    *end = (int)fmin(fmax(floor(fmax(at[0], fmax(at[1], at[2])) + 1e-6) + 1, 0), count);
}

/* Narrows a row's pixels to those that the triangle may cover. */
static void row_span(const double *x, const double *y, int row, int *first, int *end)
{
    double low = INFINITY, high = -INFINITY;
    for (int c = 0; c < 3; c++) {
        const int d = (c + 1) % 3;
        const double share = (row - y[c]) / (y[d] - y[c]), at = x[c] + share * (x[d] - x[c]);
        if (share >= -1e-6 && share <= 1 + 1e-6)
            low = WH_MIN(low, at), high = WH_MAX(high, at);
    }
    if (low <= high) {
        const int own = *first;
        *first = (int)WH_CLAMP(low - 1, own, *end);
        *end = (int)WH_CLAMP(high + 2, own, *end);
    }
}

void wh_scene_triangle(wh_scene *scene, const wh_vertex *corners, const wh_palette *palette)
{
    const pixel_patch *patch = &scene->patch;
    double page[3][3], *x = page[0], *y = page[1];
    for (int c = 0; c < 3; c++) {
        for (int row = 0; row < 3; row++)
            page[row][c] =
                dot(scene->projection[row], corners[c].place) + scene->projection[row][3];
        x[c] = x[c] * patch->scale - patch->left - 0.5;
        y[c] = y[c] * patch->scale - patch->top - 0.5;
    }
    const double area = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
    if (!isnormal(area))
        return;
    int left, right, top, bottom;
    pixel_span(x, patch->width, &left, &right);
    pixel_span(y, patch->height, &top, &bottom);
    for (int row = top; row < bottom; row++) {
        int first = left, end = right;
        if (right - left > 4)
            row_span(x, y, row, &first, &end);
        for (int column = first; column < end; column++) {
            const double dx = column - x[0], dy = row - y[0];
            const double b = (dx * (y[2] - y[0]) - dy * (x[2] - x[0])) / area;
            const double c = (dy * (x[1] - x[0]) - dx * (y[1] - y[0])) / area;
            const double weights[] = {1 - b - c, b, c};
            if (WH_MIN(weights[0], WH_MIN(b, c)) < -1e-9)
                continue;
            const size_t pixel = (size_t)row * (size_t)patch->width + (size_t)column;
            const double nearness = dot(weights, page[2]);
            if (patch->pixels[pixel] && nearness < scene->nearness[pixel])
                continue;
            const uint32_t color = shade(scene, corners, weights, palette);
            if (color) {
                patch->pixels[pixel] = color;
                scene->nearness[pixel] = (float)nearness;
            }
        }
    }
}

typedef struct {
    wh_scene *scene;
    const wh_palette *palette;
} painter;

static void paint_triangle(void *context, const wh_vertex *corners)
{
    const painter *with = context;
    wh_scene_triangle(with->scene, corners, with->palette);
}

wh_status wh_scene_isosurface(wh_scene *scene, const wh_grid *grid, const double *values,
                              double level, const double *paint, const wh_palette *palette)
{
    return wh_isosurface_visit(grid, values, level, paint, paint_triangle,
                               &(painter){scene, palette});
}

void wh_scene_slice(wh_scene *scene, const wh_grid *plane, const double *values, int axis,
                    double at, const wh_palette *palette)
{
    for (size_t j = 0; j + 1 < plane->size[1]; j++) {
        for (size_t i = 0; i + 1 < plane->size[0]; i++) {
            wh_vertex strip[4] = {0};
            for (size_t c = 0; c < 4; c++) {
                strip[c].place[axis] = at;
                strip[c].place[axis == 0 ? 1 : 0] = plane->axis[0][i + c % 2];
                strip[c].place[axis == 2 ? 1 : 2] = plane->axis[1][j + c / 2];
                strip[c].value = values[(j + c / 2) * plane->size[0] + i + c % 2];
            }
            wh_scene_triangle(scene, strip, palette);
            wh_scene_triangle(scene, strip + 1, palette);
        }
    }
}
