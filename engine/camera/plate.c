/* Tries seeds of every kind at every scale, and keeps the largest lattice. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "camera/plate.h"

enum { KINDS = 4, SEEDS = 300, GROWTHS = 16, COLUMNS = 5 + TRAITS };

typedef struct {
    image_pyramid pyramid;
    item_list features[MOST_LEVELS][KINDS], blobs[KINDS];
    item_list covered[KINDS]; /* the marks of every lattice so far */
    item_list best, second;
    lattice_search chosen;
    double score;
    int *index;
} plate_search;

static void search_free(plate_search *job)
{
    for (int kind = 0; kind < KINDS; kind++) {
        for (int level = 0; level < MOST_LEVELS; level++)
            list_free(&job->features[level][kind]);
        list_free(&job->blobs[kind]);
        list_free(&job->covered[kind]);
    }
    list_free(&job->best);
    list_free(&job->second);
}

static int by_height(const void *first, const void *second)
{
    const plate_feature *a = first, *b = second;
    const int c = a->at[1] == b->at[1] ? 0 : 1;
    return (a->at[c] > b->at[c]) - (a->at[c] < b->at[c]);
}

static wh_status append_all(item_list *list, const item_list *more)
{
    for (size_t n = 0; n < more->count; n++)
        WH_TRY(list_append(list, (const char *)more->items + n * more->size));
    return WH_OK;
}

static wh_status gather_features(plate_search *job)
{
    for (int kind = 0; kind < KINDS; kind++) {
        job->blobs[kind].size = sizeof(plate_feature);
        job->covered[kind].size = job->best.size = job->second.size = sizeof(plate_mark);
        for (int level = 0; level < MOST_LEVELS; level++)
            job->features[level][kind].size = sizeof(plate_feature);
    }
    for (int level = 0; level < job->pyramid.count; level++)
        WH_TRY(find_features(&job->pyramid.level[level], job->features[level]));
    for (int kind = WH_PLATE_BRIGHT; kind <= WH_PLATE_DARK; kind++) {
        for (int level = 0; level < job->pyramid.count; level++)
            WH_TRY(append_all(&job->blobs[kind], &job->features[level][kind]));
        if (job->blobs[kind].count > 0)
            qsort(job->blobs[kind].items, job->blobs[kind].count, sizeof(plate_feature), by_height);
    }
    return WH_OK;
}

/* The mark nearest to a place, and that place in its frame. */
static const plate_mark *nearest_mark(const item_list *marks, const double *place, double *offset)
{
    const plate_mark *best = NULL;
    double least = INFINITY;
    for (size_t n = 0; n < marks->count; n++) {
        const plate_mark *mark = (const plate_mark *)marks->items + n;
        const double x = mark->frame.at[0] - place[0], y = mark->frame.at[1] - place[1];
        if (x * x + y * y < least) {
            least = x * x + y * y;
            best = mark;
        }
    }
    if (best)
        frame_offset(&best->frame, place, offset);
    return best;
}

static bool is_on_mark(const item_list *marks, const double *place, double tolerance)
{
    double offset[2];
    return nearest_mark(marks, place, offset) && hypot(offset[0], offset[1]) < tolerance;
}

/* The mean at the four places that quarter turns make of (u, v), and in `odd`, half the difference
 * between those on one diagonal and those on the other. */
static double mean_round(const image_pyramid *pyramid, const lattice_frame *frame, double u,
                         double v, double *odd)
{
    const pyramid_level *level = level_for(pyramid, sqrt(fabs(frame_area(frame))), 40);
    double mean = 0, place[2];
    *odd = 0;
    for (int k = 0; k < 4; k++) {
        const double turned = -v;
        frame_place(frame, u, v, place);
        const double value = level_sample(level, place[0], place[1]);
        mean += value / 4;
        *odd += (k % 2 ? -value : value) / 2;
        v = u;
        u = turned;
    }
    return mean;
}

/* What a lattice of saddles counts for. Between dots there are saddles too, but no straight edges
 * lead from one to the next, and their middle has the ground's colour. */
static double checker_merit(const image_pyramid *pyramid, const plate_mark *marks, size_t count)
{
    double straight = 0, even = 0;
    for (size_t n = 0; n < count; n++) {
        const lattice_frame *frame = &marks[n].frame;
        double near, middle, close, unused;
        mean_round(pyramid, frame, 0.14, 0.06, &near);
        mean_round(pyramid, frame, 0.45, 0.06, &middle);
        straight += near * middle > 0 && fabs(near) > 0.45 * fabs(middle) &&
                    fabs(middle) > 0.45 * fabs(near);
        const double round = mean_round(pyramid, frame, 0.08, 0.08, &close);
        even += fabs(mean_round(pyramid, frame, 0, 0, &unused) - round) < 0.3 * fabs(close);
    }
    const double half = (double)count / 2;
    return straight > half && even > half ? 2 : straight > half || even > half ? 0.4 : 0.1;
}

static double sign_of(wh_plate_kind kind)
{
    return kind == WH_PLATE_DARK ? -1 : 1;
}

static double reach_of(const lattice_search *search)
{
    return fmin(2.2 * search->radius, 0.5);
}

/* Blobs count for nothing if they are a checkerboard's squares, whose pitch would be too long by
 * the root of 2, or the gaps between dots. Both reach further towards their neighbours than
 * between. */
static double blob_merit(const lattice_search *search, const plate_mark *marks, size_t count)
{
    double squares = 0, large = 0;
    for (size_t n = 0; n < count; n++) {
        double unused;
        const double sign = sign_of(search->kind) / marks[n].contrast,
                     outside = mean_round(search->pyramid, &marks[n].frame, 0.285, 0.285, &unused),
                     inside = mean_round(search->pyramid, &marks[n].frame, 0.17, 0.17, &unused),
                     tip = mean_round(search->pyramid, &marks[n].frame, 0.403, 0, &unused);
        large += sign * (inside - outside) > 0.7;
        squares += sign * (inside - outside) > 0.7 && sign * (tip - outside) > 0.4;
    }
    return 2 * squares > (double)count ? 0 : 2 * large > (double)count ? 0.9 : 1;
}

/* Only the marks at the corners of whole cells count, as a chance chain of specks has none. */
static size_t count_cells(const item_list *list)
{
    const plate_mark *marks = list->items;
    size_t cells = 0;
    for (size_t n = 0; n < list->count && list->count < 60; n++) {
        int corners = 0;
        for (size_t k = 0; k < list->count; k++)
            corners +=
                (unsigned)(marks[k].i - marks[n].i) < 2 && (unsigned)(marks[k].j - marks[n].j) < 2;
        cells += corners == 4;
    }
    return list->count < 60 ? cells : list->count;
}

static wh_status try_seed(plate_search *job, wh_plate_kind kind, const plate_feature *feature,
                          const lattice_frame *frame)
{
    const double cell = fabs(frame_area(frame)), pixel = 1 / sqrt(cell);
    lattice_search search = {&job->pyramid,        kind,      &job->blobs[kind], 0,
                             feature->area / cell, job->index};
    search.radius = kind == WH_PLATE_CHECKER
                        ? WH_CLAMP(6 * pixel, 0.25, 0.5)
                        : fmin(1.4 * blob_radius(feature, frame) + 2 * pixel, 0.5);
    plate_mark first = {.frame = *frame, .radius = search.radius};
    if (kind != WH_PLATE_CHECKER && mark_centre(&job->pyramid, true, &first) &&
        blob_merit(&search, &first, 1) == 0)
        return list_append(&job->covered[kind], &first);
    if (kind == WH_PLATE_CHECKER && job->best.count > 30 &&
        mark_centre(&job->pyramid, true, &first) && checker_merit(&job->pyramid, &first, 1) < 0.2)
        return WH_OK;
    WH_LIST(marks, plate_mark);
    WH_TRY(lattice_grow(&search, frame, &marks));
    if (marks.count < 4 || 4 * count_cells(&marks) < marks.count)
        return WH_OK;
    WH_TRY(append_all(&job->covered[kind], &marks));
    const double score = /* a plate is larger than its picture on a screen behind it */
        (double)marks.count * sqrt(sqrt(cell)) *
        (kind == WH_PLATE_CHECKER ? checker_merit(&job->pyramid, marks.items, marks.count)
                                  : blob_merit(&search, marks.items, marks.count));
    if (score > job->score) {
        const item_list before = job->best;
        job->best = marks;
        marks = before;
        job->score = score;
        job->chosen = search;
    }
    return WH_OK;
}

/* The strongest features first, and then others at even steps; fewer once there is a plate. */
static wh_status try_features(plate_search *job, const item_list *features, wh_plate_kind kind)
{
    const size_t count = features->count, seeds = job->best.count > 30 ? SEEDS / 5 : SEEDS,
                 strongest = seeds / 3;
    int growths = 0;
    for (size_t k = 0; k < WH_MIN(count, seeds) && growths < GROWTHS; k++) {
        const size_t n =
            k < strongest || count <= seeds
                ? k
                : strongest + (k - strongest) * (count - strongest) / (seeds - strongest);
        const plate_feature *feature = (const plate_feature *)features->items + n;
        lattice_frame frame;
        if (is_on_mark(&job->covered[kind], feature->at, 0.15) ||
            !seed_frame(features, n, kind, &frame))
            continue;
        WH_TRY(try_seed(job, kind, feature, &frame));
        growths++;
    }
    return WH_OK;
}

/* Large blobs may be the squares of one colour of a checkerboard, whose corners they touch at. */
static wh_status try_corners(plate_search *job, wh_plate_kind kind)
{
    const item_list *blobs = &job->covered[kind];
    const size_t tries = WH_MIN(blobs->count, 12);
    for (size_t k = 0; k < tries; k++) {
        const plate_mark *blob = (const plate_mark *)blobs->items + k * blobs->count / tries;
        lattice_frame frame;
        frame_place(&blob->frame, 0.5, 0, frame.at);
        for (int c = 0; c < 2; c++) {
            frame.step[c][0] = (blob->frame.step[c][0] + blob->frame.step[c][1]) / 2;
            frame.step[c][1] = (blob->frame.step[c][1] - blob->frame.step[c][0]) / 2;
        }
        if (blob->radius > 0.3 && !is_on_mark(&job->covered[WH_PLATE_CHECKER], frame.at, 0.3))
            WH_TRY(try_seed(job, WH_PLATE_CHECKER, &(plate_feature){0}, &frame));
    }
    return WH_OK;
}

static bool is_like_marks(const plate_search *job, const plate_feature *blob,
                          const plate_mark *mark)
{
    const double ratio = blob->area / (job->chosen.area * fabs(frame_area(&mark->frame)));
    return ratio > 0.35 && ratio < 3;
}

static bool looks_alike(const plate_search *job, const plate_mark *a, const plate_mark *b)
{
    double one[PORTRAIT], other[PORTRAIT], product = 0;
    mark_portrait(&job->pyramid, &a->frame, job->chosen.radius, one);
    mark_portrait(&job->pyramid, &b->frame, job->chosen.radius, other);
    for (int n = 0; n < PORTRAIT; n++)
        product += one[n] * other[n];
    return product > 0.6;
}

/* The other level of a stepped plate, which has a mark in each cell of the first. */
static wh_status find_second_level(plate_search *job)
{
    const item_list *blobs = job->chosen.blobs;
    for (size_t k = 0, tries = 0; k < WH_MIN(blobs->count, 2000) && tries < 6; k++) {
        const plate_feature *blob = (const plate_feature *)blobs->items + k * 7919 % blobs->count;
        double offset[2] = {0};
        const plate_mark *mark = nearest_mark(&job->best, blob->at, offset);
        const double u = fabs(offset[0]), v = fabs(offset[1]);
        if (!mark || fmax(u, v) < 0.3 || fmin(u, v) < 0.1 || fmax(u, v) > 0.7 ||
            !is_like_marks(job, blob, mark))
            continue;
        lattice_frame frame = mark->frame;
        memcpy(frame.at, blob->at, sizeof frame.at);
        WH_TRY(lattice_grow(&job->chosen, &frame, &job->second));
        if (job->second.count >= 4 && 5 * job->second.count > 2 * job->best.count &&
            looks_alike(job, job->second.items, mark)) {
            plate_mark *marks = job->second.items;
            for (size_t n = 0; n < job->second.count; n++) { /* by the cell that each lies in */
                marks[n].i += mark->i - (offset[0] < 0);
                marks[n].j += mark->j - (offset[1] < 0);
            }
            return WH_OK;
        }
        job->second.count = 0;
        tries++;
    }
    return WH_OK;
}

static wh_status add_row(const plate_search *job, const lattice_frame *frame, double i, double j,
                         int level, item_list *rows)
{
    double row[COLUMNS] = {frame->at[0], frame->at[1], i, j, level};
    if (job->chosen.kind != WH_PLATE_CHECKER)
        mark_describe(&job->pyramid, frame,
                      level < 0 ? fmin(reach_of(&job->chosen), 0.3) : reach_of(&job->chosen),
                      sign_of(job->chosen.kind), row + 5);
    return list_append(rows, row);
}

/* Blobs between the marks, such as the square and the triangle that point out an origin. */
static wh_status add_others(const plate_search *job, item_list *rows)
{
    const item_list *blobs = job->chosen.blobs;
    WH_LIST(others, plate_mark);
    for (size_t n = 0; n < blobs->count && others.count < 50 && job->best.count < 1500; n++) {
        const plate_feature *blob = (const plate_feature *)blobs->items + n;
        double offset[2] = {0};
        const plate_mark *mark = nearest_mark(&job->best, blob->at, offset);
        const double distance = hypot(offset[0], offset[1]);
        if (!mark || distance < 0.25 || distance > 0.75 || !is_like_marks(job, blob, mark) ||
            blob->contrast < mark->contrast || is_on_mark(&job->second, blob->at, 0.15) ||
            is_on_mark(&others, blob->at, 0.15))
            continue;
        plate_mark other = *mark;
        memcpy(other.frame.at, blob->at, sizeof blob->at);
        WH_TRY(list_append(&others, &other));
        WH_TRY(add_row(job, &other.frame, mark->i + offset[0], mark->j + offset[1], -1, rows));
    }
    return WH_OK;
}

wh_status wh_plate_find(const wh_image *image, wh_plate_kind *kind, wh_table **result)
{
    static const char *const names[COLUMNS] = {"x",      "y",     "i",    "j",    "level", "size",
                                               "hollow", "three", "four", "peak", "uneven"};
    __attribute__((cleanup(search_free))) plate_search job = {0};
    WH_SCRATCH(scratch);
    WH_LIST(rows, double[COLUMNS]);
    job.index = WH_TAKE(&scratch, int, (size_t)(2 * LATTICE_REACH + 1) * (2 * LATTICE_REACH + 1));
    WH_TRY(scratch.status);
    WH_TRY(pyramid_build(image, &scratch, &job.pyramid));
    WH_TRY(gather_features(&job));
    for (int level = 0; level < job.pyramid.count; level++)
        for (wh_plate_kind own = WH_PLATE_BRIGHT; own <= WH_PLATE_CHECKER; own++)
            WH_TRY(try_features(&job, &job.features[level][own], own));
    WH_TRY(try_corners(&job, WH_PLATE_BRIGHT));
    WH_TRY(try_corners(&job, WH_PLATE_DARK));
    WH_TRY(lattice_finish(&job.chosen, &job.best));
    if (job.best.count > 0)
        WH_TRY(find_second_level(&job));
    WH_TRY(lattice_finish(&job.chosen, &job.second));
    for (int level = 0; level < 2; level++) {
        const item_list *marks = level ? &job.second : &job.best;
        for (size_t n = 0; n < marks->count; n++) {
            const plate_mark *mark = (const plate_mark *)marks->items + n;
            WH_TRY(add_row(&job, &mark->frame, mark->i + 0.5 * level, mark->j + 0.5 * level, level,
                           &rows));
        }
    }
    if (job.best.count > 0)
        WH_TRY(add_others(&job, &rows));
    WH_TRY(table_from_rows(names, COLUMNS, rows.items, rows.count, result));
    *kind = job.chosen.kind;
    return WH_OK;
}
