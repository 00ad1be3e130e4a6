/* The tables of a carrier, and its frames. */
#include "particles/carrier.h"

#include <math.h>

#include "field/axis.h"

WH_SCHEMA(carry,
          WH_CHOICE(wh_carry_options, method, WH_CARRY_CUBIC, "cubic|linear",
                    "of interpolation in space"),
          WH_CHOICE(wh_carry_options, boundary, WH_EDGE_OPEN, "open|wall|periodic",
                    "what the grid's ends are, along x, y and z"),
          WH_NUMBER(wh_carry_options, diameter, 0, 0, 1e100, "of the spheres; 0 for tracers"),
          WH_NUMBER(wh_carry_options, density, 1, 0, 1e9, "of the spheres over the fluid's"),
          WH_NUMBER(wh_carry_options, nu, NAN, 1e-100, 1e100, "the fluid's kinematic viscosity"),
          WH_NUMBER(wh_carry_options, gravity, 0, -1e100, 1e100, "along x, y and z"),
          WH_NUMBER(wh_carry_options, restitution, 1, 0, 1,
                    "the share of a sphere's normal speed that a wall gives back"),
          WH_CHOICE(wh_carry_options, drag, WH_DRAG_SCHILLER_NAUMANN, "schiller_naumann|stokes",
                    "the first holds up to a Reynolds number of 800"))

WH_OWNABLE(wh_carrier)

enum { BUCKETS_A_CELL = 4, BATCHES_BETWEEN_CHECKS = 256 };
static const double MOST_STEPS = 1e9;

/* The Lagrange polynomials of `width` nodes round a cell. */
static carrier_cell make_cell(const carrier_axis *axis, const double *nodes, size_t cell,
                              size_t width)
{
    const size_t first = width == 2 ? cell : WH_MIN(cell - (cell > 0), axis->size - width);
    carrier_cell made = {.start = nodes[cell], .end = nodes[cell + 1]};
    made.offset = first * axis->stride;
    for (size_t j = 0; j < width; j++) {
        double product[4] = {0};
        lagrange_powers(nodes + first, width, j, made.start, product);
        for (int k = 0; k < 4; k++)
            made.power[k][j] = product[k];
    }
    return made;
}

/* A periodic axis leaves out its last node. One copy before it and two after serve every cell. */
static wh_status make_axis(wh_carrier *self, const wh_grid *grid, int d, size_t stride)
{
    carrier_axis *axis = &self->axis[d];
    const size_t given = grid->size[d], lead = self->options.boundary[d] == WH_EDGE_PERIODIC;
    const size_t cells = given - 1 + lead, buckets = BUCKETS_A_CELL * cells;
    *axis = (carrier_axis){.size = given + 3 * lead, .stride = stride, .periodic = lead};
    double spacing = 0, *nodes = WH_TAKE(&self->memory, double, axis->size);
    axis->bucket = WH_TAKE(&self->memory, uint32_t, buckets + 1);
    axis->per_width = WH_TAKE(&self->memory, double, given);
    for (int k = 0; k < 2; k++)
        axis->cells[k] = WH_TAKE(&self->memory, carrier_cell, cells);
    WH_TRY(self->memory.status);
    if (lead)
        WH_TRY(wh_grid_spacing(grid, d, &spacing));
    for (size_t i = 0; i < axis->size; i++)
        nodes[i] = lead ? grid->axis[d][0] + ((double)i - 1) * spacing : grid->axis[d][i];
    self->grid.axis[d] = nodes + lead;
    axis->low = nodes[lead];
    axis->high = nodes[lead + cells];
    axis->per_bucket = (double)buckets / (axis->high - axis->low);
    for (size_t i = 0; i < cells; i++) {
        axis->cells[0][i] = make_cell(axis, nodes, i + lead, self->linear ? 2 : 4);
        axis->cells[1][i] = make_cell(axis, nodes, i + lead, 2);
    }
    for (size_t i = 0; i < given; i++) {
        const carrier_cell *cell = &axis->cells[1][WH_MIN(i, cells - 1)];
        axis->per_width[i] = 1 / (cell->end - cell->start);
    }
    for (size_t k = 0, cell = 0; k <= buckets; k++) {
        const double x = axis->low + ((double)k + 1e-9) / axis->per_bucket;
        while (cell + 1 < cells && axis->cells[1][cell].end <= x)
            cell++;
        axis->bucket[k] = (uint32_t)cell;
    }
    if (self->options.boundary[d] == WH_EDGE_WALL &&
        self->options.diameter >= axis->high - axis->low)
        return WH_FAIL(WH_ERROR_ARGUMENT, "the spheres do not fit between the walls along %c",
                       'x' + d);
    return WH_OK;
}

static void describe_lattice(wh_carrier *self, const wh_grid *grid)
{
    carrier_lattice *even = &self->lattice;
    even->cells = (f64x4){1, 1, 1, 1};
    self->is_even = true;
    for (int d = 0; d < self->grid.rank; d++) {
        const carrier_axis *axis = &self->axis[d];
        const size_t cells = self->grid.size[d] - !axis->periodic, margin = !self->linear;
        const double spacing = (axis->high - axis->low) / (double)cells;
        for (size_t i = 0; i < cells && !axis->periodic; i++)
            if (fabs(grid->axis[d][i] - axis->low - (double)i * spacing) > 1e-10 * spacing)
                self->is_even = false;
        even->origin[d] = axis->low + ((double)margin - axis->periodic) * spacing;
        even->per_cell[d] = 1 / spacing;
        even->cells[d] = (double)(axis->size - 1 - 2 * margin);
        even->stride[d] = (double)axis->stride;
    }
}

/* Pads a row or a plane so that the 16 rows round a point fall into different sets of the cache. */
static size_t spread_out(size_t nodes, int d)
{
    return d == 0 ? nodes + (12 - nodes % 8) % 8 : nodes + (48 - nodes % 32) % 32;
}

wh_status wh_carrier_new(const wh_grid *grid, const wh_carry_options *options, wh_carrier **carrier)
{
    WH_TRY(wh_options_check(&wh_carry_schema, options));
    if (options->diameter > 0 && isnan(options->nu))
        return WH_FAIL(WH_ERROR_ARGUMENT, "spheres need 'nu', the fluid's kinematic viscosity");
    WH_OWNED(wh_carrier) self = wh_alloc(1, sizeof *self);
    if (!self)
        return WH_ERROR_MEMORY;
    *self = (wh_carrier){.options = *options, .grid = *grid, .axis[2].size = 1, .room = 1};
    self->grid.axis[2] = NULL;
    self->linear = options->method == WH_CARRY_LINEAR;
    self->added_mass = 3 / (2 * options->density + 1);
    self->response = pow(options->diameter, 2) / (12 * self->added_mass * options->nu);
    for (int d = 0; d < grid->rank; d++) {
        if (grid->size[d] < (self->linear ? 2 : 4))
            return WH_FAIL(WH_ERROR_ARGUMENT,
                           "the flow has %zu nodes along %c; cubics need 4, and method linear 2",
                           grid->size[d], 'x' + d);
        WH_TRY(make_axis(self, grid, d, self->room));
        self->room = spread_out(self->room * self->axis[d].size, d);
    }
    describe_lattice(self, grid);
    *carrier = WH_RELEASE(self);
    return WH_OK;
}

void wh_carrier_free(wh_carrier *self)
{
    if (self)
        arena_free(&self->memory);
    wh_free(self);
}

const wh_grid *wh_carrier_grid(const wh_carrier *self)
{
    return &self->grid;
}

static size_t source_node(const wh_carrier *self, int d, size_t i)
{
    return self->axis[d].periodic ? (i + self->grid.size[d] - 1) % self->grid.size[d] : i;
}

static void fill_frame(const wh_carrier *self, const double *const *velocity, carrier_frame *frame)
{
    frame->cell_rate = 0;
    for (size_t k = 0; k < self->axis[2].size; k++)
        for (size_t j = 0; j < self->axis[1].size; j++) {
            f64x4 *to = frame->velocity + k * self->axis[2].stride + j * self->axis[1].stride;
            size_t at[3] = {0, source_node(self, 1, j), source_node(self, 2, k)};
            const size_t row = (at[2] * self->grid.size[1] + at[1]) * self->grid.size[0];
            for (size_t i = 0; i < self->axis[0].size; i++, to++) {
                at[0] = source_node(self, 0, i);
                f64x4 node = {0};
                for (int d = 0; d < WH_MIN(self->grid.rank, 3); d++) {
                    node[d] = velocity[d][row + at[0]];
                    const double rate = fabs(node[d]) * self->axis[d].per_width[at[d]];
                    if (rate > frame->cell_rate && rate < INFINITY)
                        frame->cell_rate = rate;
                }
                *to = node * (isfinite(node[0] + node[1] + node[2]) ? 1.0 : NAN);
            }
        }
}

wh_status wh_carrier_push(wh_carrier *self, double time, const double *const *velocity)
{
    carrier_frame *frames = self->frames, *frame = &frames[self->pushed % WH_CARRIER_FRAMES];
    for (size_t k = 0; k < self->frame_count; k++)
        if (!(fabs(frames[k].time - time) > 0))
            return WH_FAIL(WH_ERROR_ARGUMENT, "two frames have the time %g", time);
    if (!frame->velocity)
        frame->velocity = WH_TAKE(&self->memory, f64x4, self->room);
    WH_TRY(self->memory.status);
    fill_frame(self, velocity, frame);
    frame->time = time;
    self->pushed++;
    self->frame_count = WH_MIN(self->pushed, (size_t)WH_CARRIER_FRAMES);
    for (size_t k = 0; k < self->frame_count; k++) {
        frames[k].scale = 1;
        for (size_t other = 0; other < self->frame_count; other++)
            frames[k].scale /= other == k ? 1 : frames[k].time - frames[other].time;
    }
    return WH_OK;
}

double wh_carrier_cell_time(const wh_carrier *self)
{
    double rate = 0;
    for (size_t k = 0; k < self->frame_count; k++)
        rate = fmax(rate, self->frames[k].cell_rate);
    return 1 / rate;
}

/* A particle's block of the grid, along Morton's curve. */
static size_t block_of(const wh_carrier *self, const wh_particle *particle, int bits)
{
    size_t block = 0;
    for (int d = 0; d < WH_MIN(self->grid.rank, 3); d++) {
        const carrier_axis *axis = &self->axis[d];
        const double share = (particle->position[d] - axis->low) / (axis->high - axis->low);
        const size_t part = isfinite(share) ? (size_t)((share - floor(share)) * (1 << bits)) : 0;
        for (int bit = 0; bit < bits; bit++)
            block |= (part >> bit & 1) << (bit * self->grid.rank + d);
    }
    return block;
}

/* Neighbours go one after another, so that they find their nodes in the cache. */
static wh_status sort_by_place(const wh_carrier *self, const wh_particle *particles, size_t count,
                               size_t *order)
{
    const int bits = WH_MIN((int)log2((double)count + 1), 18) / self->grid.rank;
    const size_t blocks = (size_t)1 << (bits * self->grid.rank);
    WH_SCRATCH(memory);
    size_t *first = WH_TAKE(&memory, size_t, blocks + 1), *block = WH_TAKE(&memory, size_t, count);
    WH_TRY(memory.status);
    for (size_t n = 0; n < count; n++)
        first[(block[n] = block_of(self, &particles[n], bits)) + 1]++;
    for (size_t k = 0; k < blocks; k++)
        first[k + 1] += first[k];
    for (size_t n = 0; n < count; n++)
        order[first[block[n]]++] = n;
    return WH_OK;
}

wh_status wh_carrier_move(const wh_carrier *self, wh_particle *particles, size_t count,
                          double until, double step, const wh_section *section)
{
    if (self->frame_count == 0 || !isfinite(until) || !(fabs(step) > 0))
        return WH_FAIL(WH_ERROR_ARGUMENT, "moving needs a frame, a finite time and a step");
    if (step < 0 && self->options.diameter > 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "spheres cannot go back in time: drag has no inverse");
    if (section && (section->axis < 0 || section->axis >= self->grid.rank))
        return WH_FAIL(WH_ERROR_ARGUMENT, "the section is across an axis that the flow lacks");
    for (size_t n = 0; n < count; n++)
        if (!((until - particles[n].time) / step < MOST_STEPS))
            return WH_FAIL(WH_ERROR_LIMIT, "that takes over %g steps of %g", MOST_STEPS, step);
    WH_SCRATCH(memory);
    size_t *order = WH_TAKE(&memory, size_t, count);
    WH_TRY(memory.status);
    WH_TRY(sort_by_place(self, particles, count, order));
    const size_t chunk = (size_t)CARRIER_BATCH * BATCHES_BETWEEN_CHECKS;
    for (size_t start = 0; start < count; start += chunk) {
        const size_t end = WH_MIN(start + chunk, count);
#pragma omp parallel for schedule(dynamic, 2) num_threads(loop_threads()) if (end - start > 64)
        for (size_t n = start; n < end; n += CARRIER_BATCH) {
            carrier_batch batch = {
                .particles = particles, .order = order + n, .until = until, .step = step};
            batch.count = WH_MIN(end - n, (size_t)CARRIER_BATCH);
            if (section)
                batch.section = *section;
            WH_DISPATCH(carrier_move)(self, &batch);
        }
        WH_TRY(wh_interrupt_check());
    }
    return WH_OK;
}
