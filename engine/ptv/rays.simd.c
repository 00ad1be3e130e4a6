/* Matching peaks: a walk along one camera's ray, a pixel at a time, through the others' maps. */
#include <math.h>

#include "ptv/swarm.h"

static const float SEGMENT = 48; /* px over which a ray's images are taken to be straight */

typedef struct {
    float at[3];
    sight seen;
} knot;

/* The shortest move that puts a point on the ray, to first order. */
WH_INLINE void onto_ray(const wh_swarm *swarm, int k, const peak *start, knot *it)
{
    sight *seen = &it->seen;
    optics_see(&swarm->optics, it->at, seen);
    float xx = 1e-9f, xy = 0, yy = 1e-9f;
    for (int axis = 0; axis < 3; axis++) {
        xx += seen->x_slope[axis][k] * seen->x_slope[axis][k];
        xy += seen->x_slope[axis][k] * seen->y_slope[axis][k];
        yy += seen->y_slope[axis][k] * seen->y_slope[axis][k];
    }
    const float dx = start->x - seen->x[k], dy = start->y - seen->y[k],
                inverse = 1 / (xx * yy - xy * xy);
    for (int axis = 0; axis < 3; axis++) {
        const float move = inverse * (seen->x_slope[axis][k] * (yy * dx - xy * dy) +
                                      seen->y_slope[axis][k] * (xx * dy - xy * dx));
        it->at[axis] += move;
        seen->x += move * seen->x_slope[axis];
        seen->y += move * seen->y_slope[axis];
    }
}

/* Where the ray enters the volume, and its direction. Gives its length there. */
WH_INLINE float enter(const wh_swarm *swarm, int k, const peak *start, knot *first, float *along)
{
    const optics_table *optics = &swarm->optics;
    for (int axis = 0; axis < 3; axis++)
        first->at[axis] = 0.5f * (optics->low[axis] + optics->high[axis]);
    for (int round = 0; round < 3; round++)
        onto_ray(swarm, k, start, first);
    float square = 0, from = -1e6f, to = 1e6f;
    for (int axis = 0; axis < 3; axis++) {
        const int a = (axis + 1) % 3, b = (axis + 2) % 3;
        along[axis] = first->seen.x_slope[a][k] * first->seen.y_slope[b][k] -
                      first->seen.x_slope[b][k] * first->seen.y_slope[a][k];
        square += along[axis] * along[axis];
    }
    for (int axis = 0; axis < 3; axis++) {
        along[axis] = along[axis] / sqrtf(square) + 1e-9f;
        const float a = (optics->low[axis] - first->at[axis]) / along[axis],
                    b = (optics->high[axis] - first->at[axis]) / along[axis];
        if (!(fabsf(a - b) > 0))
            return 0;
        from = WH_MAX(from, WH_MIN(a, b));
        to = WH_MIN(to, WH_MAX(a, b));
    }
    for (int axis = 0; axis < 3; axis++)
        first->at[axis] += from * along[axis];
    for (int round = 0; round < 2; round++)
        onto_ray(swarm, k, start, first);
    return to - from;
}

/* Fits a point to the marked peaks, less the worst ones while `spare` allows. Peaks that agree in
 * place and height cost least. */
WH_INLINE bool fit_peaks(const wh_swarm *swarm, const int *marks, int spare,
                         const wh_shake_options *options, disparity *fit)
{
    const float square = (float)(options->tolerance * options->tolerance);
    sight seen;
    optics_see(&swarm->optics, fit->point.at, &seen);
    f32x8 x = {0}, y = {0}, height = {0};
    for (int k = 0; k < swarm->optics.cameras; k++)
        if (marks[k]) {
            const peak *it = (const peak *)swarm->images[k].peaks.items + marks[k] - 1;
            x[k] = it->x, y[k] = it->y, height[k] = it->height;
        }
    i32x8 used = height > 0;
    f32x8 misses;
    float step[3];
    for (;; spare--) {
        const f32x8 say = only(used, f32x8_all(1));
        fit->x = x - seen.x, fit->y = y - seen.y;
        step_for(&seen, (f32x8[]){say, {0}, say}, &fit->x, &fit->y, step);
        fit->x *= say, fit->y *= say;
        misses = fit->x * fit->x + fit->y * fit->y;
        const float worst = largest_of(misses);
        if (worst <= square)
            break;
        used &= misses < worst;
        if (spare <= 0 || !used[options->reference])
            return false;
    }
    for (int axis = 0; axis < 3; axis++)
        fit->point.at[axis] += step[axis];
    height = only(used, height / swarm->optics.nodes[seen.node].gain);
    const float views = (float)count_of(used), mean = f32x8_sum(height) / views,
                absent = (float)count_of(swarm_shows(swarm, seen.x, seen.y)) - views;
    const f32x8 off = only(used, height / mean - 1);
    fit->point.brightness = -largest_of(f32x8_select(used, -height, f32x8_all(-1e9f)));
    fit->point.cost = (f32x8_sum(misses / square + 6 * off * off) + 0.5f) / (2 * views - 3) +
                      0.5f * absent + 0.1f / fit->point.brightness;
    return optics_holds(&swarm->optics, fit->point.at);
}

WH_INLINE wh_status walk(const wh_swarm *swarm, const knot *from, const knot *to, int own,
                         const wh_shake_options *options, int *last, item_list *found)
{
    const int cameras = swarm->optics.cameras;
    const f32x8 dx = to->seen.x - from->seen.x, dy = to->seen.y - from->seen.y;
    const float longest = sqrtf(largest_of(dx * dx + dy * dy));
    if (!(longest < 100 * SEGMENT))
        return WH_OK;
    const int steps = (int)(longest / WH_MAX((float)options->tolerance * 1.5f, 1.2f)) + 1;
    i32x8 width = {0}, spare_pixel = {0};
    for (int k = 0; k < cameras; k++) {
        width[k] = swarm->images[k].width;
        spare_pixel[k] = swarm->images[k].width * swarm->images[k].height;
    }
    for (int step = 0; step < steps; step++) {
        const float share = ((float)step + 0.5f) / (float)steps;
        const f32x8 x = from->seen.x + share * dx, y = from->seen.y + share * dy;
        const i32x8 shown = swarm_shows(swarm, x, y);
        const i32x8 place = (__builtin_convertvector(only(shown, y + 0.5f), i32x8) * width +
                             __builtin_convertvector(only(shown, x + 0.5f), i32x8)) |
                            (~shown & spare_pixel);
        int marks[WH_LANES] = {0}, hits = 0, expected = 0;
        for (int k = 0; k < cameras; k++) {
            marks[k] = k == options->reference ? own : swarm->images[k].nearest[place[k]];
            hits += marks[k] != 0;
            expected -= shown[k];
        }
        const int spare = hits - WH_MAX(expected - options->missing, options->min_views);
        if (spare < 0 || memcmp(marks, last, sizeof marks) == 0)
            continue;
        memcpy(last, marks, sizeof marks);
        disparity fit;
        for (int axis = 0; axis < 3; axis++)
            fit.point.at[axis] = from->at[axis] + share * (to->at[axis] - from->at[axis]);
        if (fit_peaks(swarm, marks, spare, options, &fit))
            WH_TRY(list_append(found, found->size == sizeof fit ? (void *)&fit : &fit.point));
    }
    return WH_OK;
}

wh_status WH_KERNEL(ray_match)(const wh_swarm *swarm, const peak *start,
                               const wh_shake_options *options, item_list *found)
{
    const int k = options->reference;
    const int own = (int)(start - (const peak *)swarm->images[k].peaks.items) + 1;
    knot from, to;
    float along[3];
    const float length = enter(swarm, k, start, &from, along);
    const int segments = length > 0 ? (int)(length / SEGMENT) + 1 : 0;
    int last[WH_LANES] = {0};
    for (int segment = 0; segment < segments; segment++, from = to) {
        for (int axis = 0; axis < 3; axis++)
            to.at[axis] = from.at[axis] + along[axis] * length / (float)segments;
        onto_ray(swarm, k, start, &to);
        WH_TRY(walk(swarm, &from, &to, own, options, last, found));
    }
    return WH_OK;
}
