/* The axes of a lattice from the features round one of them. */
#include <math.h>

#include "camera/plate.h"

enum { NEIGHBOURS = 48, AXES_AMONG = 16 };

typedef struct {
    const plate_feature *feature;
    double offset[2], distance;
} neighbour;

/* Dots are round and crosses square, so their own variances undo the foreshortening. Else the
 * diagonals of an oblique plate could pass for its rows. */
static double metric_product(const double *form, const double *a, const double *b)
{
    return form[2] * a[0] * b[0] - form[1] * (a[0] * b[1] + a[1] * b[0]) + form[0] * a[1] * b[1];
}

static double form_product(const double *a, const double *b)
{
    return a[0] * b[0] + 2 * a[1] * b[1] + a[2] * b[2];
}

/* A checkerboard's corners are all turned alike, but for their sign. */
static bool is_alike(const plate_feature *a, const plate_feature *b, bool is_checker)
{
    if (!is_checker)
        return a->area < 3 * b->area && b->area < 3 * a->area && a->contrast < 4 * b->contrast &&
               b->contrast < 4 * a->contrast;
    const double product = 2 * a->form[1] * b->form[1] +
                           (a->form[0] - a->form[2]) * (b->form[0] - b->form[2]) / 2,
                 one = form_product(a->form, a->form) - pow(a->form[0] + a->form[2], 2) / 2,
                 other = form_product(b->form, b->form) - pow(b->form[0] + b->form[2], 2) / 2;
    return product * product > 0.7 * one * other && a->contrast < 2.5 * b->contrast &&
           b->contrast < 2.5 * a->contrast;
}

static int nearest_alike(const item_list *features, const plate_feature *seed, bool is_checker,
                         neighbour *near)
{
    const double *metric = is_checker ? (const double[]){1, 0, 1} : seed->form;
    int count = 0;
    for (size_t n = 0; n < features->count; n++) {
        const plate_feature *other = (const plate_feature *)features->items + n;
        neighbour found = {other, {other->at[0] - seed->at[0], other->at[1] - seed->at[1]}, 0};
        found.distance = metric_product(metric, found.offset, found.offset);
        if ((count == NEIGHBOURS && found.distance >= near[count - 1].distance) || other == seed ||
            !is_alike(seed, other, is_checker))
            continue;
        int place = count < NEIGHBOURS ? count++ : count - 1;
        for (; place > 0 && near[place - 1].distance > found.distance; place--)
            near[place] = near[place - 1];
        near[place] = found;
    }
    return count;
}

/* Neighbouring corners of a checkerboard have their dark and bright squares the other way. */
static bool is_opposite(const plate_feature *a, const plate_feature *b)
{
    return form_product(a->form, b->form) < 0;
}

/* How many of the eight places round the seed are taken; none if the axes pass over a blob. */
static int support_of(const lattice_frame *frame, const plate_feature *seed, const neighbour *near,
                      int count, wh_plate_kind kind)
{
    unsigned taken = 0;
    for (int n = 0; n < count; n++) {
        double offset[2];
        frame_offset(frame, near[n].feature->at, offset);
        if (!(fabs(offset[0]) < 1.3 && fabs(offset[1]) < 1.3))
            continue;
        const int i = (int)(2 * offset[0] + 4.5) - 4, j = (int)(2 * offset[1] + 4.5) - 4;
        const double u = offset[0] - 0.5 * i, v = offset[1] - 0.5 * j, miss = sqrt(u * u + v * v);
        if (i % 2 != 0 || j % 2 != 0) {
            if (kind != WH_PLATE_CHECKER && miss < 0.04)
                return 0;
        } else if (miss < (i * j != 0 ? 0.22 : 0.16) && (i != 0 || j != 0) &&
                   (kind != WH_PLATE_CHECKER ||
                    is_opposite(seed, near[n].feature) == (i * j == 0))) {
            taken |= 1U << (3 * (j / 2 + 1) + i / 2 + 1);
        }
    }
    return __builtin_popcount(taken);
}

/* Gauss's reduction to the shortest axes, by multiples of `stride`. */
static void shorten(const double *metric, double stride, lattice_frame *frame)
{
    for (int round = 0; round < 4; round++) {
        const int moved = round % 2, kept = 1 - moved;
        const double a[2] = {frame->step[0][kept], frame->step[1][kept]},
                     b[2] = {frame->step[0][moved], frame->step[1][moved]};
        const double times =
            stride * rint(metric_product(metric, a, b) / metric_product(metric, a, a) / stride);
        for (int c = 0; c < 2; c++)
            frame->step[c][moved] -= times * a[c];
    }
}

bool seed_frame(const item_list *features, size_t place, wh_plate_kind kind, lattice_frame *frame)
{
    const plate_feature *seed = (const plate_feature *)features->items + place;
    const bool is_checker = kind == WH_PLATE_CHECKER;
    double metric[3] = {is_checker, 0, is_checker};
    neighbour near[NEIGHBOURS];
    const int count = nearest_alike(features, seed, is_checker, near);
    for (int n = -1; !is_checker && n < WH_MIN(count, 8); n++)
        for (int k = 0; k < 3; k++)
            metric[k] += (n < 0 ? seed : near[n].feature)->form[k];
    int best = count < 6 ? WH_MAX(count, 3) - 1 : count < 12 || is_checker ? 4 : 6;
    bool found = false;
    for (int second = 1; second < WH_MIN(count, AXES_AMONG) && best < 8; second++)
        for (int first = 0; first < second && best < 8; first++) {
            const double *a = near[first].offset, *b = near[second].offset;
            const lattice_frame trial = {{seed->at[0], seed->at[1]}, {{a[0], b[0]}, {a[1], b[1]}}};
            const double length = sqrt(a[0] * a[0] + a[1] * a[1]),
                         other = sqrt(b[0] * b[0] + b[1] * b[1]);
            if (!(fabs(frame_area(&trial)) > 0.4 * length * other) ||
                WH_MAX(length, other) > 5 * WH_MIN(length, other) || WH_MIN(length, other) < 4 ||
                (is_checker && !(is_opposite(seed, near[first].feature) &&
                                 is_opposite(seed, near[second].feature))))
                continue;
            const int support = support_of(&trial, seed, near, count, kind);
            if (support > best) {
                best = support;
                *frame = trial;
                found = true;
            }
        }
    if (found)
        shorten(metric, is_checker ? 2 : 1, frame);
    return found;
}

double blob_radius(const plate_feature *blob, const lattice_frame *frame)
{
    const double a[2] = {frame->step[0][0], frame->step[1][0]},
                 b[2] = {frame->step[0][1], frame->step[1][1]};
    const double aa = metric_product(blob->form, a, a), ab = metric_product(blob->form, a, b),
                 bb = metric_product(blob->form, b, b);
    return 2 * sqrt((aa + bb) / 2 + hypot((aa - bb) / 2, ab)) / fabs(frame_area(frame));
}
