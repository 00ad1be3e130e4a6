/* Hamilton's equations for cylinders in potential flow, and their collisions.
 *
 * The state is the centres and then the momenta, which count the fluid's impulse. Lengths are in
 * units of the largest radius, so that high powers of them stay in range. */
#include <math.h>
#include <string.h>

#include "core/tape.h"
#include "cylinders/multipoles.h"
#include "cylinders/plane.h"
#include "solve/extrapolate.h"
#include "whorl/cylinders.h"

WH_SCHEMA(cylinders,
          WH_NUMBER(wh_cylinders_options, box, NAN, 1e-100, 1e100,
                    "the periods along x and y; else the fluid is open"),
          WH_INTEGER(wh_cylinders_options, order, 11, 1, MULTIPOLE_MOST_ORDER,
                     "multipoles of each cylinder; narrow gaps need more"),
          WH_NUMBER(wh_cylinders_options, restitution, 1, 0, 1,
                    "the share of their closing speed that a collision gives back"),
          WH_NUMBER(wh_cylinders_options, tolerance, 1e-10, 1e-12, 1e-3,
                    "the error of a time step, in radii and as a share of the momentum"))

static const double CONTACT = 1e-9; /* the gap at which cylinders collide */
/* They part at no less than this share of the RMS speed, or pressed ones would collide for ever.
 */
static const double LEAST_PARTING = 1e-3;
enum { MOST_COLLISIONS_AT_ONCE = 100000, MOST_RETRIES = 60 };

struct wh_cylinders {
    wh_cylinders_options options;
    size_t count, steps, collisions;
    double unit;
    multipoles poles;
    extrapolation method;
    double complex *state, *slope, *next, *kick, *response;
    memory_arena memory;
};

WH_OWNABLE(wh_cylinders)

static wh_status hamilton(void *context, const double *state, double *slope)
{
    wh_cylinders *self = context;
    const double complex *centres = (const double complex *)state;
    double complex *rates = (double complex *)slope;
    multipoles_place(&self->poles, centres);
    WH_TRY(multipoles_velocities(&self->poles, centres + self->count, rates));
    for (size_t i = 0; i < self->count; i++)
        rates[self->count + i] = multipoles_force(&self->poles, i);
    return WH_OK;
}

static wh_status refresh(wh_cylinders *self)
{
    return hamilton(self, (const double *)self->state, (double *)self->slope);
}

typedef struct {
    size_t i, j;
    double gap, closing;
    double complex normal; /* towards i */
} encounter;

static encounter encounter_of(const wh_cylinders *self, const double complex *centres, size_t i,
                              size_t j)
{
    const double complex apart = lattice_nearest(&self->poles.lattice, centres[i] - centres[j]);
    const double distance = sqrt(square_of(apart));
    return (encounter){i, j, distance - self->poles.radius[i] - self->poles.radius[j],
                       dot(self->slope[j] - self->slope[i], apart) / distance, apart / distance};
}

static encounter narrowest(const wh_cylinders *self, const double complex *centres)
{
    encounter least = {.gap = INFINITY};
    for (size_t i = 1; i < self->count; i++)
        for (size_t j = 0; j < i; j++) {
            const encounter pair = encounter_of(self, centres, i, j);
            least = pair.gap < least.gap ? pair : least;
        }
    return least;
}

/* The pair that would touch first at the present speeds. Steps that stop there close in on the
 * contact as Newton's method does. */
static double time_to_contact(const wh_cylinders *self, encounter *first)
{
    double soonest = INFINITY;
    for (size_t i = 1; i < self->count; i++)
        for (size_t j = 0; j < i; j++) {
            const encounter pair = encounter_of(self, self->state, i, j);
            const double time = pair.gap < CONTACT ? 0 : pair.gap / pair.closing;
            if (pair.closing > 0 && time < soonest) {
                soonest = time;
                *first = pair;
            }
        }
    return soonest;
}

static double rms_of(const double complex *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += square_of(values[i]);
    return sqrt(sum / (double)count);
}

/* Opposite blows along the normal. Through the fluid, they move every other cylinder too. */
static wh_status collide(wh_cylinders *self, encounter pair)
{
    memset(self->kick, 0, self->count * sizeof *self->kick);
    self->kick[pair.i] = pair.normal;
    self->kick[pair.j] = -pair.normal;
    WH_TRY(multipoles_velocities(&self->poles, self->kick, self->response));
    const double least = LEAST_PARTING * rms_of(self->slope, self->count);
    const double parting = fmax(self->options.restitution * pair.closing, least);
    const double blow = (pair.closing + parting) /
                        dot(self->response[pair.i] - self->response[pair.j], pair.normal);
    self->state[self->count + pair.i] += blow * pair.normal;
    self->state[self->count + pair.j] -= blow * pair.normal;
    self->collisions++;
    return refresh(self);
}

static wh_status take_step(wh_cylinders *self, double limit, double *taken)
{
    const double momentum = fmax(rms_of(self->state + self->count, self->count), 1e-300);
    for (size_t k = 0; k < 4 * self->count; k++)
        self->method.allowed[k] = self->options.tolerance * (k < 2 * self->count ? 1 : momentum);
    for (size_t i = 0; i < self->count && self->count > 1; i++) {
        double room = INFINITY;
        for (size_t j = 0; j < self->count; j++)
            room = j == i ? room : fmin(room, encounter_of(self, self->state, i, j).gap);
        limit = fmin(limit, (self->poles.radius[i] + room) / (2 * cabs(self->slope[i])));
    }
    for (int retry = 0; retry < MOST_RETRIES; retry++) {
        WH_TRY(extrapolation_step(&self->method, (const double *)self->state,
                                  (const double *)self->slope, limit, (double *)self->next, taken));
        const encounter after = narrowest(self, self->next);
        if (after.gap > -CONTACT) {
            memcpy(self->state, self->next, 2 * self->count * sizeof *self->state);
            self->steps++;
            return refresh(self);
        }
        /* The time of contact on a parabola through both gaps, with the first slope. */
        const encounter before = encounter_of(self, self->state, after.i, after.j);
        const double gap = fmax(before.gap, 0), fall = before.closing * *taken;
        const double bend = gap - fall - after.gap;
        const double share = (sqrt(fall * fall + 4 * bend * gap) - fall) / (2 * bend);
        limit = *taken * (share > 0.05 && share < 1 && retry < 8 ? share : 0.3);
    }
    return WH_FAIL(WH_ERROR_NUMERIC, "two cylinders stay pressed together");
}

wh_status wh_cylinders_advance(wh_cylinders *self, double duration)
{
    if (!(duration >= 0 && isfinite(duration)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the duration must be finite, and not negative");
    double left = duration, mark = left;
    for (size_t events = 0; left > 0; events++) {
        encounter first = {0};
        const double contact = time_to_contact(self, &first);
        double taken = 0;
        WH_TRY(contact == 0 ? collide(self, first) : take_step(self, fmin(left, contact), &taken));
        left -= taken;
        WH_TRY(wh_interrupt_check());
        if ((mark - left) * rms_of(self->slope, self->count) > 0.1) {
            mark = left;
            events = 0;
        }
        if (events > MOST_COLLISIONS_AT_ONCE)
            return WH_FAIL(WH_ERROR_NUMERIC, "cylinders have come to rest on one another, which "
                                             "collisions cannot describe; raise the restitution");
    }
    return WH_OK;
}

static wh_status admit(wh_cylinders *self, const wh_table *bodies)
{
    static const char *const NAMES[] = {"x", "y", "u", "v", "radius", "density"};
    const double *column[WH_COUNT(NAMES)], *box = self->options.box;
    WH_TRY(plane_columns(bodies, NAMES, WH_COUNT(NAMES), column));
    for (size_t i = 0; i < self->count; i++) {
        if (!(column[4][i] > 0 && column[5][i] >= 0))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "cylinder %zu needs a positive radius, and no negative density", i + 1);
        self->unit = fmax(self->unit, column[4][i]);
    }
    if (isnan(box[0]) != isnan(box[1]) || fmin(box[0], box[1]) <= 2 * self->unit)
        return WH_FAIL(WH_ERROR_ARGUMENT, "both sides of the box must exceed every diameter");
    if (box[0] > 1000 * box[1] || box[1] > 1000 * box[0])
        return WH_FAIL(WH_ERROR_LIMIT, "the box may be at most 1000 times as long as it is wide");
    const double periodic = isnan(box[0]) ? 0 : 1 / self->unit;
    self->poles.lattice = lattice_make(periodic * fmax(box[0], 0), periodic * fmax(box[1], 0),
                                       2 * self->options.order + 1);
    for (size_t i = 0; i < self->count; i++) {
        const double radius = self->poles.radius[i] = column[4][i] / self->unit;
        self->poles.mass[i] = M_PI * radius * radius * column[5][i];
        self->state[i] = (column[0][i] + I * column[1][i]) / self->unit;
        self->slope[i] = (column[2][i] + I * column[3][i]) / self->unit;
    }
    const encounter pair = narrowest(self, self->state);
    if (pair.gap < -CONTACT)
        return WH_FAIL(WH_ERROR_ARGUMENT, "cylinders %zu and %zu overlap by %g", pair.j + 1,
                       pair.i + 1, -pair.gap * self->unit);
    return WH_OK;
}

wh_status wh_cylinders_new(const wh_table *bodies, const wh_cylinders_options *options,
                           wh_cylinders **cylinders)
{
    WH_TRY(wh_options_check(&wh_cylinders_schema, options));
    const size_t count = wh_table_rows(bodies);
    if (count < 1 || count > WH_MAX_CYLINDERS)
        return WH_FAIL(WH_ERROR_LIMIT, "there must be 1 to %d cylinders, not %zu", WH_MAX_CYLINDERS,
                       count);
    WH_OWNED(wh_cylinders) self = wh_alloc(1, sizeof *self);
    if (!self)
        return WH_ERROR_MEMORY;
    *self = (wh_cylinders){.options = *options, .count = count};
    self->poles = (multipoles){.count = count, .order = (size_t)options->order};
    self->method = (extrapolation){.size = 4 * count, .slope = hamilton, .context = self};
    self->poles.radius = WH_TAKE(&self->memory, double, count);
    self->poles.mass = WH_TAKE(&self->memory, double, count);
    double complex **lists[] = {&self->state, &self->slope, &self->next, &self->kick,
                                &self->response};
    for (size_t k = 0; k < WH_COUNT(lists); k++)
        *lists[k] = WH_TAKE(&self->memory, double complex, 2 * count);
    WH_TRY(extrapolation_take(&self->memory, &self->method));
    WH_TRY(admit(self, bodies));
    WH_TRY(multipoles_take(&self->memory, &self->poles));
    multipoles_place(&self->poles, self->state);
    WH_TRY(multipoles_momenta(&self->poles, self->slope, self->state + count));
    WH_TRY(refresh(self));
    *cylinders = WH_RELEASE(self);
    return WH_OK;
}

void wh_cylinders_free(wh_cylinders *self)
{
    if (self)
        arena_free(&self->memory);
    wh_free(self);
}

wh_status wh_cylinders_state(wh_cylinders *self, wh_invariants *kept, wh_table **state)
{
    const double complex *momenta = self->state + self->count;
    const double cube = pow(self->unit, 3);
    *kept = (wh_invariants){.steps = self->steps, .collisions = self->collisions};
    for (size_t i = 0; i < self->count; i++) {
        kept->energy += cube * self->unit * dot(momenta[i], self->slope[i]) / 2;
        kept->momentum[0] += cube * creal(momenta[i]);
        kept->momentum[1] += cube * cimag(momenta[i]);
        self->kick[i] = momenta[i] - self->poles.mass[i] * self->slope[i];
    }
    WH_OWNED(wh_table) rows = NULL;
    WH_TRY(wh_table_new(self->count, &rows));
    WH_TRY(plane_add(rows, "x", "y", self->state, self->unit));
    WH_TRY(plane_add(rows, "u", "v", self->slope, self->unit));
    WH_TRY(plane_add(rows, "impulse_x", "impulse_y", self->kick, cube));
    *state = WH_RELEASE(rows);
    return WH_OK;
}

static double complex velocity_at(const void *context, double complex z)
{
    const wh_cylinders *self = context;
    return self->unit * multipoles_flow(&self->poles, self->state, z / self->unit);
}

wh_status wh_cylinders_flow(wh_cylinders *self, wh_field *field)
{
    return plane_fill(field, velocity_at, self);
}

static void state_parts(void *solver, state_tape *tape)
{
    wh_cylinders *self = solver;
    const size_t terms = 2 * self->count * (self->poles.order + 1);
    tape_size(tape, &self->steps);
    tape_size(tape, &self->collisions);
    tape_doubles(tape, &self->method.step, 1);
    tape_doubles(tape, (double *)self->state, 4 * self->count);
    tape_doubles(tape, (double *)self->slope, 4 * self->count);
    tape_doubles(tape, (double *)self->poles.own, terms); /* where the next solve starts */
    tape_doubles(tape, (double *)self->poles.met, terms);
    tape_doubles(tape, (double *)self->poles.sources, terms);
}

wh_status wh_cylinders_store(wh_cylinders *self, wh_array **state)
{
    return tape_store(state_parts, self, state);
}

wh_status wh_cylinders_restore(wh_cylinders *self, const double *state, size_t count)
{
    WH_TRY(tape_restore(state_parts, self, state, count));
    multipoles_place(&self->poles, self->state);
    return WH_OK;
}
