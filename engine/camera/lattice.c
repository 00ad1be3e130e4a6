/* Growing a lattice from one mark. The marks near by predict the next, so perspective and a bent
 * lens are followed, and it counts only if it is symmetric, in its place, and like the others. */
#include <math.h>
#include <stdlib.h>

#include "camera/plate.h"

enum { SPAN = 2 * LATTICE_REACH + 1, TERMS = 7, WIDEST_GAP = 5, MOST_MARKS = 40000 };

typedef struct {
    const lattice_search *search;
    item_list *marks;
    double usual[PORTRAIT]; /* the sum of their portraits */
} growth;

static const int SIDES[4][2] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

static int *slot_of(const growth *job, int i, int j)
{
    return &job->search->index[(j + LATTICE_REACH) * SPAN + i + LATTICE_REACH];
}

static plate_mark *mark_at(const growth *job, int i, int j)
{
    const int place = abs(i) > LATTICE_REACH || abs(j) > LATTICE_REACH ? 0 : *slot_of(job, i, j);
    return place ? (plate_mark *)job->marks->items + place - 1 : NULL;
}

/* A quadratic through the other marks within `reach`, which falls back on the parent's frame where
 * they are few. Marks that are partly hidden have little say. The last term alternates, as the
 * levels of a stepped plate do. */
static plate_mark predict(const growth *job, const plate_mark *parent, int i, int j, int reach)
{
    static const double ridge[TERMS] = {1e-9, 0.01, 0.01, 0.05, 0.05, 0.05, 0.1};
    plate_mark mark = *parent;
    frame_place(&parent->frame, i - parent->i, j - parent->j, mark.frame.at);
    double normal[TERMS][TERMS] = {{0}}, found[2][TERMS] = {{0}};
    for (int v = -reach; v <= reach; v++)
        for (int u = -reach; u <= reach; u++) {
            const plate_mark *other = u != 0 || v != 0 ? mark_at(job, i + u, j + v) : NULL;
            if (!other)
                continue;
            const double terms[TERMS] = {1, u, v, u * u, u * v, v * v, (u + v) % 2 != 0},
                         weight = 2.0 / (reach > 3 ? 4 : 1 + u * u + v * v) /
                                  (1 + pow(other->asymmetry / 0.03, 2));
            double place[2];
            frame_place(&mark.frame, u, v, place);
            for (int m = 0; m < TERMS; m++) {
                for (int c = 0; c < 2; c++)
                    found[c][m] += weight * terms[m] * (other->frame.at[c] - place[c]);
                for (int k = 0; k <= m; k++)
                    normal[m][k] += weight * terms[m] * terms[k];
            }
        }
    for (int m = 0; m < TERMS; m++)
        normal[m][m] += ridge[m];
    const bool is_solved = solve_small(&normal[0][0], TERMS, &found[0][0], 2);
    for (int c = 0; c < 2 && is_solved; c++) {
        mark.frame.at[c] += found[c][0];
        mark.frame.step[c][0] += found[c][1];
        mark.frame.step[c][1] += found[c][2];
    }
    mark.i = i;
    mark.j = j;
    return mark;
}

static double distance_in(const lattice_frame *frame, const double *place)
{
    double offset[2];
    frame_offset(frame, place, offset);
    return hypot(offset[0], offset[1]);
}

/* The largest blob of a likely size near a predicted mark. */
static const plate_feature *blob_near(const lattice_search *search, const lattice_frame *frame,
                                      double tolerance)
{
    const plate_feature *blobs = search->blobs->items, *best = NULL;
    const double reach = tolerance * hypot(frame->step[1][0], frame->step[1][1]),
                 usual = search->area * fabs(frame_area(frame));
    size_t first = 0;
    for (size_t end = search->blobs->count; first < end;) {
        const size_t middle = (first + end) / 2;
        if (blobs[middle].at[1] < frame->at[1] - reach)
            first = middle + 1;
        else
            end = middle;
    }
    for (size_t n = first; n < search->blobs->count && blobs[n].at[1] < frame->at[1] + reach; n++)
        if (blobs[n].area > 0.2 * usual && blobs[n].area < 10 * usual &&
            (!best || blobs[n].area > best->area) && distance_in(frame, blobs[n].at) < tolerance &&
            blob_radius(&blobs[n], frame) < 0.5)
            best = &blobs[n];
    return best;
}

/* The correlation of a mark with those so far, and its portrait. */
static double likeness(const growth *job, const plate_mark *mark, double *portrait)
{
    lattice_frame frame = mark->frame;
    for (int c = 0; c < 2 && job->search->kind == WH_PLATE_CHECKER && (mark->i + mark->j) % 2 != 0;
         c++)
        frame.step[c][0] = -frame.step[c][0]; /* each corner is its neighbour's mirror image */
    double product = 0, squares = 0;
    mark_portrait(job->search->pyramid, &frame, job->search->radius, portrait);
    for (int n = 0; n < PORTRAIT; n++) {
        product += portrait[n] * job->usual[n];
        squares += job->usual[n] * job->usual[n];
    }
    return squares > 0 ? product / sqrt(squares) : 1;
}

/* Tries the window of the blob that lies there, which may be a larger or hollow one that marks the
 * origin; then the usual window; then a smaller one, which dirt near by does not reach. */
static bool measure(const growth *job, plate_mark *mark, double tolerance, double *portrait)
{
    const lattice_search *search = job->search;
    const plate_feature *blob =
        search->kind == WH_PLATE_CHECKER ? NULL : blob_near(search, &mark->frame, tolerance);
    for (int attempt = blob ? 0 : 1; attempt < 3; attempt++) {
        plate_mark trial = *mark;
        trial.radius = attempt < 2 ? search->radius : 0.7 * search->radius;
        if (attempt == 0) {
            trial.radius = fmax(trial.radius, fmin(1.3 * blob_radius(blob, &mark->frame), 0.55));
            trial.frame.at[0] = blob->at[0];
            trial.frame.at[1] = blob->at[1];
        }
        if (!mark_centre(search->pyramid, true, &trial) || !(trial.asymmetry < 0.2) ||
            !(distance_in(&mark->frame, trial.frame.at) < tolerance) ||
            !(trial.contrast > 0.12 * mark->contrast))
            continue;
        const bool is_clear =
            attempt == 0 && trial.asymmetry < 0.05 && trial.contrast > 0.4 * mark->contrast;
        if (likeness(job, &trial, portrait) > 0.65 || is_clear) {
            *mark = trial;
            return true;
        }
    }
    return false;
}

static wh_status accept(growth *job, const plate_mark *mark, const double *portrait)
{
    WH_TRY(list_append(job->marks, mark));
    *slot_of(job, mark->i, mark->j) = (int)job->marks->count;
    for (int n = 0; n < PORTRAIT; n++)
        job->usual[n] += portrait[n];
    return WH_OK;
}

static bool is_open(const growth *job, int i, int j)
{
    return abs(i) <= LATTICE_REACH && abs(j) <= LATTICE_REACH && !*slot_of(job, i, j) &&
           job->marks->count < MOST_MARKS;
}

static wh_status spread(growth *job, size_t from)
{
    for (size_t n = from; n < job->marks->count; n++)
        for (int side = 0; side < 4; side++) {
            const plate_mark *parent = (const plate_mark *)job->marks->items + n;
            const int i = parent->i + SIDES[side][0], j = parent->j + SIDES[side][1];
            if (!is_open(job, i, j))
                continue;
            double portrait[PORTRAIT];
            plate_mark mark = predict(job, parent, i, j, job->marks->count < 200 ? 3 : 2);
            const double change = frame_area(&mark.frame) / frame_area(&parent->frame);
            if (change > 0.4 && change < 2.5 &&
                measure(job, &mark, job->marks->count < 12 ? 0.25 : 0.16, portrait))
                WH_TRY(accept(job, &mark, portrait));
        }
    return wh_interrupt_check();
}

/* Goes on beyond something that hides whole rows. Three marks in a line must be in their places,
 * lest the plate's mirror image in a wall be taken for more of it. */
static wh_status leap(growth *job, size_t from, const int *side)
{
    const plate_mark parent = ((const plate_mark *)job->marks->items)[from];
    for (int gap = 1; gap <= WIDEST_GAP; gap++) {
        const int i = parent.i + gap * side[0], j = parent.j + gap * side[1];
        double place[2];
        frame_place(&parent.frame, gap * side[0], gap * side[1], place);
        const pyramid_level *image = job->search->pyramid->level;
        if (!is_open(job, i, j) ||
            !(place[0] > 0 && place[1] > 0 && place[0] < image->width && place[1] < image->height))
            break;
        double portrait[PORTRAIT];
        plate_mark mark;
        bool holds = gap > 1;
        for (int k = 0; k < 3 && holds; k++) {
            const int aside = k == 2 ? 0 : 2 * k - 1;
            mark = predict(job, &parent, i + aside * side[1], j + aside * side[0], gap + 5);
            holds = measure(job, &mark, 0.12, portrait);
        }
        if (holds) {
            WH_TRY(accept(job, &mark, portrait));
            return spread(job, job->marks->count - 1);
        }
    }
    return WH_OK;
}

/* Gives each mark the frame of all round it, and a corner the widest window that is as symmetric:
 * the codes of a ChArUco board are not. */
static void polish(const growth *job)
{
    const image_pyramid *pyramid = job->search->pyramid;
    plate_mark *marks = job->marks->items;
    for (size_t n = 0; n < job->marks->count; n++) {
        plate_mark *mark = &marks[n], wide = predict(job, mark, mark->i, mark->j, 2);
        for (int c = 0; c < 2; c++)
            wide.frame.at[c] = mark->frame.at[c];
        mark->frame = wide.frame;
        if (mark_centre(pyramid, false, &wide) && distance_in(&mark->frame, wide.frame.at) < 0.05)
            *mark = wide;
        wide.radius = 0.45;
        if (job->search->kind == WH_PLATE_CHECKER && mark_centre(pyramid, false, &wide) &&
            wide.asymmetry < fmax(1.2 * mark->asymmetry, 0.003) &&
            distance_in(&mark->frame, wide.frame.at) < 0.05)
            *mark = wide;
    }
}

/* Among specks, chance offers a mark near most places, but not as near as on a plate. */
static bool is_regular(const growth *job)
{
    const plate_mark *marks = job->marks->items;
    const size_t count = WH_MIN(job->marks->count, 100);
    size_t in_line = 0;
    for (size_t n = 0; n < count; n++) {
        const plate_mark expected = predict(job, &marks[n], marks[n].i, marks[n].j, 2);
        in_line += distance_in(&expected.frame, marks[n].frame.at) < (count < 25 ? 0.02 : 0.035);
    }
    return count >= 4 && 2 * in_line >= count;
}

static void set_index(const growth *job, bool is_kept)
{
    const plate_mark *marks = job->marks->items;
    for (size_t n = 0; n < job->marks->count; n++)
        *slot_of(job, marks[n].i, marks[n].j) = is_kept ? (int)n + 1 : 0;
}

static bool is_in_cell(const growth *job, const plate_mark *mark)
{
    for (int k = 0; k < 4; k++) {
        const int i = mark->i + 2 * (k % 2) - 1, j = mark->j + 2 * (k / 2) - 1;
        if (mark_at(job, i, mark->j) && mark_at(job, mark->i, j) && mark_at(job, i, j))
            return true;
    }
    return false;
}

/* Drops what is less symmetric than the rest, and also hangs loose, as chance finds beside a plate
 * do; or with `by_place`, is out of line, as marks that are partly hidden are. */
static wh_status cull(const growth *job, bool by_place)
{
    plate_mark *marks = job->marks->items;
    const size_t count = job->marks->count;
    WH_SCRATCH(scratch);
    double *misses = WH_TAKE(&scratch, double, 3 * count), *sorted = misses + count,
           *asymmetries = sorted + count;
    WH_TRY(scratch.status);
    for (size_t n = 0; n < count; n++) {
        const bool is_tried = by_place || !is_in_cell(job, &marks[n]);
        const plate_mark expected =
            is_tried ? predict(job, &marks[n], marks[n].i, marks[n].j, 2) : marks[n];
        const double miss = fmin(hypot(expected.frame.at[0] - marks[n].frame.at[0],
                                       expected.frame.at[1] - marks[n].frame.at[1]),
                                 1e9);
        misses[n] = sorted[n] = miss;
        asymmetries[n] = marks[n].asymmetry;
    }
    const double most_miss = fmax(4 * select_rank(sorted, count, count / 2), by_place ? 0.25 : 1),
                 most_asymmetry = fmax(5 * select_rank(asymmetries, count, count / 2), 0.004);
    set_index(job, false);
    job->marks->count = 0;
    for (size_t n = 0; n < count; n++)
        if (misses[n] < most_miss || marks[n].asymmetry < most_asymmetry)
            marks[job->marks->count++] = marks[n];
    set_index(job, true);
    return WH_OK;
}

wh_status lattice_grow(const lattice_search *search, const lattice_frame *seed, item_list *marks)
{
    growth job = {.search = search, .marks = marks};
    plate_mark first = {.frame = *seed};
    double portrait[PORTRAIT];
    if (!measure(&job, &first, 0.2, portrait))
        return WH_OK;
    WH_TRY(accept(&job, &first, portrait));
    WH_TRY(spread(&job, 0));
    const bool is_plate = is_regular(&job);
    for (size_t n = 0; is_plate && n < marks->count && marks->count >= 12; n++)
        for (int side = 0; side < 4; side++)
            WH_TRY(leap(&job, n, SIDES[side]));
    set_index(&job, false);
    marks->count = is_plate ? marks->count : 0;
    return WH_OK;
}

wh_status lattice_finish(const lattice_search *search, item_list *marks)
{
    const growth job = {.search = search, .marks = marks};
    if (marks->count == 0)
        return WH_OK;
    set_index(&job, true);
    polish(&job);
    WH_TRY(cull(&job, false));
    WH_TRY(cull(&job, true));
    set_index(&job, false);
    return WH_OK;
}
