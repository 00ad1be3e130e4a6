/* Observation operators. Each is a product of weights along the three axes. */
#include <math.h>

#include "field/axis.h"
#include "les/solver.h"
#include "whorl/assimilate.h"

enum { ORDER = 4 };

/* Coordinate i has counts[i] taps from i * room on: none if it is outside the box. */
typedef struct {
    size_t size, room, *counts;
    line_tap *taps;
} axis_taps;

struct wh_observer {
    int rank;
    size_t nodes[3], places;
    bool scattered;
    axis_taps axes[3];
    memory_arena memory;
};

WH_OWNABLE(wh_observer)

/* A periodic axis goes on for two periods past each end. */
static double position(const les_axis *axis, ptrdiff_t i)
{
    const ptrdiff_t n = (ptrdiff_t)axis->nodes,
                    turns = (i >= 0) + (i >= n) + (i >= 2 * n) - (i < -n) - 1;
    return axis->position[i - turns * n] + (double)turns * axis->spacing * (double)n;
}

static void add_tap(axis_taps *taps, size_t i, size_t column, double weight)
{
    line_tap *own = taps->taps + i * taps->room;
    size_t at = 0;
    while (at < taps->counts[i] && own[at].column != column)
        at++;
    if (fabs(weight) < 1e-12 || at == taps->room) /* a place on a node needs one tap */
        return;
    taps->counts[i] = WH_MAX(taps->counts[i], at + 1);
    own[at] = (line_tap){column, own[at].weight + weight};
}

static void interpolate(const les_axis *axis, double place, double share, axis_taps *taps, size_t i)
{
    const ptrdiff_t n = (ptrdiff_t)axis->nodes;
    const bool periodic = axis->boundary == WH_LES_PERIODIC;
    if (!periodic)
        place = WH_CLAMP(place, axis->position[0], axis->position[n - 1]);
    const ptrdiff_t turns =
        periodic ? (place >= position(axis, n)) - (place < position(axis, 0)) : 0;
    const double within = place - (double)turns * axis->spacing * (double)n;
    const ptrdiff_t low = turns * n + (ptrdiff_t)axis_cell(axis->position, axis->nodes, within) +
                          (periodic && within >= axis->position[n - 1]);
    const ptrdiff_t first = periodic ? low - 1 : WH_CLAMP(low - 1, 0, n - ORDER);
    double nodes[ORDER];
    for (ptrdiff_t j = 0; j < ORDER; j++)
        nodes[j] = position(axis, first + j);
    for (ptrdiff_t j = 0; j < ORDER; j++)
        add_tap(taps, i, (size_t)((first + j + 2 * n) % n),
                share * lagrange_weight(nodes, ORDER, (size_t)j, place));
}

static wh_status weigh_axis(const les_axis *axis, const wh_array *coordinates, double window,
                            memory_arena *memory, axis_taps *taps)
{
    const double length = axis->spacing * (double)axis->cells, slack = 1e-6 * axis->spacing;
    if (axis->nodes > 1 && !(window >= 0 && window <= length))
        return WH_FAIL(WH_ERROR_ARGUMENT, "a window of %g does not fit the box's %g", window,
                       length);
    double finest = axis->spacing;
    for (size_t i = 0; i < axis->nodes; i++)
        finest = fmin(finest, axis->spacing / axis->density[i]);
    const size_t pieces = axis->nodes > 1 ? (size_t)ceil(window / finest) : 0;
    taps->size = wh_array_count(coordinates);
    taps->room = pieces + ORDER + (pieces > 0);
    taps->counts = WH_TAKE(memory, size_t, taps->size);
    taps->taps = WH_TAKE(memory, line_tap, size_product(taps->size, taps->room));
    WH_TRY(memory->status);
    for (size_t i = 0; i < taps->size; i++) {
        const double place = wh_array_get(coordinates, i), offset = place - axis->position[0];
        if (axis->nodes == 1) {
            add_tap(taps, i, 0, 1);
        } else if (offset >= -slack && offset <= length + slack) {
            if (pieces == 0)
                interpolate(axis, place, 1, taps, i);
            for (size_t piece = 0; piece < pieces; piece++)
                for (int side = -1; side <= 1; side += 2) { /* Gauss's two points */
                    const double share = ((double)piece + 0.5 + side / sqrt(12)) / (double)pieces;
                    interpolate(axis, place + (share - 0.5) * window, 0.5 / (double)pieces, taps,
                                i);
                }
        }
    }
    return WH_OK;
}

wh_status wh_observer_new(const wh_les *les, const wh_array *const coordinates[3], bool scattered,
                          const double window[3], wh_observer **result)
{
    WH_OWNED(wh_observer) observer = wh_alloc(1, sizeof *observer);
    if (!observer)
        return WH_ERROR_MEMORY;
    *observer = (wh_observer){.rank = les->rank, .places = 1, .scattered = scattered};
    for (int axis = 0; axis < 3; axis++) {
        axis_taps *taps = &observer->axes[axis];
        observer->nodes[axis] = les->whole.size[axis];
        WH_TRY(
            weigh_axis(&les->axes[axis], coordinates[axis], window[axis], &observer->memory, taps));
        if (!scattered || axis == 0)
            observer->places = size_product(observer->places, taps->size);
        else if (taps->size != observer->places && (axis < les->rank || taps->size != 1))
            return WH_FAIL(WH_ERROR_ARGUMENT, "the coordinates of the places differ in number");
    }
    *result = WH_RELEASE(observer);
    return WH_OK;
}

void wh_observer_free(wh_observer *observer)
{
    if (observer)
        arena_free(&observer->memory);
    wh_free(observer);
}

typedef struct {
    const line_tap *first, *end;
} tap_range;

/* The places are visited in order, with `at` as their counter along each axis. */
static void next_place(const wh_observer *observer, size_t at[3], tap_range ranges[3])
{
    bool carries = true;
    for (int axis = 0; axis < 3; axis++) {
        const axis_taps *taps = &observer->axes[axis];
        ranges[axis].first = taps->taps + at[axis] * taps->room;
        ranges[axis].end = ranges[axis].first + taps->counts[at[axis]];
        at[axis] += carries || observer->scattered;
        carries = at[axis] == taps->size;
        at[axis] = carries ? 0 : at[axis];
    }
}

static bool holds(const wh_array *array, size_t count)
{
    return wh_array_doubles(array) && wh_array_count(array) == count;
}

wh_status wh_observer_inside(const wh_observer *observer, wh_array *inside)
{
    if (!holds(inside, observer->places))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the observer has %zu places", observer->places);
    size_t at[3] = {0};
    for (size_t place = 0; place < observer->places; place++) {
        tap_range r[3];
        next_place(observer, at, r);
        wh_array_doubles(inside)[place] =
            r[0].first < r[0].end && r[1].first < r[1].end && r[2].first < r[2].end;
    }
    return WH_OK;
}

static void apply_component(const wh_observer *observer, double *values, double scale,
                            const double *factors, bool transposed, double *seen)
{
    size_t at[3] = {0};
    for (size_t place = 0; place < observer->places; place++) {
        tap_range ranges[3];
        next_place(observer, at, ranges);
        const double factor = factors ? scale * factors[place] : scale;
        for (const line_tap *z = ranges[2].first; z < ranges[2].end; z++)
            for (const line_tap *y = ranges[1].first; y < ranges[1].end; y++) {
                double *line =
                    values + (z->column * observer->nodes[1] + y->column) * observer->nodes[0];
                const double across = factor * z->weight * y->weight;
                for (const line_tap *x = ranges[0].first; x < ranges[0].end; x++)
                    if (transposed)
                        line[x->column] += across * x->weight * seen[place];
                    else
                        seen[place] += across * x->weight * line[x->column];
            }
    }
}

wh_status wh_observer_apply(const wh_observer *observer, wh_array *velocity, double scale,
                            const wh_array *factors, bool transposed, wh_array *seen)
{
    const size_t count = observer->nodes[0] * observer->nodes[1] * observer->nodes[2];
    const size_t rank = (size_t)observer->rank, places = observer->places;
    if (!holds(velocity, rank * count) || !holds(seen, size_product(rank, places)) ||
        (factors && !holds(factors, places)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the arrays do not fit the observer");
#pragma omp parallel for num_threads(loop_threads_up_to(3)) if (places > THREADED_NODES)
    for (size_t c = 0; c < rank; c++)
        apply_component(observer, wh_array_doubles(velocity) + c * count, scale,
                        factors ? wh_array_doubles(factors) : NULL, transposed,
                        wh_array_doubles(seen) + c * places);
    return WH_OK;
}
