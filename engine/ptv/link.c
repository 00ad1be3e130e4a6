/* Linking points into tracks, frame by frame, by an optimal assignment.
 *
 * Without prediction the cost is the squared step, the report's nearest neighbour. With it, a track
 * is expected to keep its velocity, and one that has none yet looks a frame further ahead for a
 * point that would continue the step (Ouellette, Xu and Bodenschatz, Exp. Fluids 40, 2006). */
#include <float.h>
#include <math.h>

#include "ptv/star.h"
#include "solve/assign.h"
#include "whorl/ptv.h"

WH_SCHEMA(link,
          WH_NUMBER(wh_link_options, max_step, NAN, DBL_MIN, INFINITY,
                    "the furthest that a particle moves in a frame"),
          WH_BOOLEAN(wh_link_options, predict, true,
                     "from the earlier frames; else the nearest neighbour"),
          WH_INTEGER(wh_link_options, gap, 2, 0, 1000,
                     "frames in a row that a particle may be missed in"))

enum { MOST_PAIRS = 50000000 };
static const double LONGEST_COAST = 16; /* frames; only a particle that rests hides for longer */

typedef struct {
    double at[3], velocity[3];
    size_t id;
    double frame; /* of its last point, in usual intervals */
    int length;
    star pattern;
} open_track;

/* Costs are in squares of max_step, and staying alone costs a little over 1. */
static wh_status offer_links(const open_track *track, int row, const double *clock,
                             const point_index *now, const point_index *later, const star *stars,
                             const wh_link_options *options, item_list *pairs)
{
    const double steps = clock[0] - track->frame, reach = options->max_step;
    const bool moving = options->predict && track->length > 1;
    double expected[3];
    for (int k = 0; k < 3; k++)
        expected[k] = track->at[k] + (moving ? fmin(steps, LONGEST_COAST) * track->velocity[k] : 0);
    const double radius = moving ? reach : (options->predict ? clock[2] : steps) * reach,
                 handicap = 0.1 * fmax(steps - 1, 0) / steps;
    point_search search = points_near(now, expected, radius);
    for (int n; (n = point_search_next(&search)) >= 0;) {
        const double *at = now->at[n];
        double cost = distance_squared(at, expected) / (radius * radius);
        if (cost > 1 || distance_squared(at, track->at) > steps * steps * reach * reach)
            continue;
        if (stars) {
            cost = 0.05 * cost + fmin(3 * stars_differ(&track->pattern, &stars[n]), 1);
        } else if (options->predict && !moving && later) {
            double beyond[3], miss = reach;
            for (int k = 0; k < 3; k++)
                beyond[k] = at[k] + (at[k] - track->at[k]) / steps * (clock[1] - clock[0]);
            nearest_point(later, beyond, NULL, &miss);
            cost = 0.1 + 0.2 * cost + 0.7 * miss / reach;
        }
        WH_TRY(list_append(pairs, &(pairing){row, n, cost + handicap, false}));
    }
    return pairs->count <= MOST_PAIRS
               ? WH_OK
               : WH_FAIL(WH_ERROR_LIMIT, "over %d links are possible: lower max_step", MOST_PAIRS);
}

static void extend(open_track *track, const double *at, double frame)
{
    const double trust = track->length > 1 ? 0.7 : 1; /* in the last step; less damps the noise */
    for (int k = 0; k < 3; k++) {
        track->velocity[k] +=
            trust * ((at[k] - track->at[k]) / (frame - track->frame) - track->velocity[k]);
        track->at[k] = at[k];
    }
    track->frame = frame;
    track->length++;
}

static wh_status link_frame(item_list *open, const double *clock, const point_index *now,
                            const point_index *later, const wh_link_options *options,
                            const star *stars, size_t *last_id, double *ids)
{
    WH_LIST(pairs, pairing);
    open_track *tracks = open->items;
    size_t kept = 0;
    for (size_t k = 0; k < open->count; k++)
        if (clock[0] - tracks[k].frame < options->gap + 1.5) {
            tracks[kept] = tracks[k];
            WH_TRY(
                offer_links(&tracks[kept], (int)kept, clock, now, later, stars, options, &pairs));
            kept++;
        }
    open->count = kept;
    WH_TRY(assign_pairs(pairs.items, pairs.count, (int)kept, now->count, 1.2));
    for (size_t k = 0; k < pairs.count; k++) {
        const pairing *pair = (pairing *)pairs.items + k;
        if (pair->chosen) {
            extend(&tracks[pair->row], now->at[pair->column], clock[0]);
            if (stars)
                tracks[pair->row].pattern = stars[pair->column];
            ids[pair->column] = (double)tracks[pair->row].id;
        }
    }
    for (int n = 0; n < now->count; n++)
        if (ids[n] == 0) {
            const double *at = now->at[n];
            ids[n] = (double)++*last_id;
            WH_TRY(list_append(open, &(open_track){{at[0], at[1], at[2]},
                                                   {0},
                                                   *last_id,
                                                   clock[0],
                                                   1,
                                                   stars ? stars[n] : (star){.count = 0}}));
        }
    return WH_OK;
}

wh_status wh_ptv_link_uneven(const wh_table *const *frames, size_t count, const double *steps,
                             bool by_stars, const wh_link_options *options, wh_array **result)
{
    WH_TRY(wh_options_check(&wh_link_schema, options));
    if (isnan(options->max_step))
        return WH_FAIL(WH_ERROR_ARGUMENT, "linking needs option 'max_step'");
    size_t points = 0, last_id = 0;
    for (size_t frame = 0; frame < count; frame++)
        points += wh_table_rows(frames[frame]);
    WH_OWNED(wh_array) ids = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){1, {points}}, &ids));
    WH_LIST(open, open_track);
    const double started = wh_clock();
    double clock[3] = {0}; /* this frame, the next, and the step to this */
    for (size_t frame = 0, first = 0; frame < count; first += wh_table_rows(frames[frame++])) {
        WH_SCRATCH(scratch);
        const double step = steps && frame + 1 < count ? steps[frame] : 1;
        if (!(step > 0))
            return WH_FAIL(WH_ERROR_ARGUMENT, "frame %zu is not later than the one before",
                           frame + 2);
        clock[2] = clock[1] - clock[0], clock[0] = clock[1];
        clock[1] += fmin(step, options->gap + 2);
        point_index now, later;
        WH_TRY(point_index_init(&now, frames[frame], &scratch));
        if (frame + 1 < count)
            WH_TRY(point_index_init(&later, frames[frame + 1], &scratch));
        star *stars = NULL;
        if (by_stars)
            WH_TRY(stars_of(&now, &scratch, &stars));
        WH_TRY(link_frame(&open, clock, &now,
                          frame + 1 < count && step < options->gap + 1.5 ? &later : NULL, options,
                          stars, &last_id, wh_array_doubles(ids) + first));
        WH_TRY(wh_progress("linking", frame + 1, count, started));
    }
    *result = WH_RELEASE(ids);
    return WH_OK;
}

wh_status wh_ptv_link(const wh_table *const *frames, size_t count, const wh_link_options *options,
                      wh_array **result)
{
    return wh_ptv_link_uneven(frames, count, NULL, false, options, result);
}
