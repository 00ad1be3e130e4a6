/* The parts of the solver. A stage of a step is the chain
 *
 *     closure -> momentum along x, y, z -> update -> boundaries -> projection
 *
 * Each link works point by point, or along one axis on independent tiles. Linear links take
 * `transposed`; the others have their tangents and adjoints in engine/assimilate. */
#ifndef WHORL_LES_SOLVER_H
#define WHORL_LES_SOLVER_H

#include "core/team.h"
#include "les/axis.h"

enum { LES_SLOTS = 3, LES_MAX_STAGES = 5, LES_RECENT = 7, LES_TILES = 8, LES_WORK = 5 };
enum { LES_TERMS = 9, LES_PORTS = 2 * LES_TERMS };
enum { THREADED_NODES = 8192 }; /* below this, waking a thread costs more than it saves */

typedef struct {
    double *at[3];
} les_vector;

/* at[c][d] belongs to component c and axis d. */
typedef struct {
    double *at[3][3];
} les_tensor;

/* A symmetric tensor is stored as xx, yy, zz, xy, xz, yz. */
static const int PAIR[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};

/* What the model makes of one velocity. A model leaves NULL what it has no use for. */
typedef struct {
    les_tensor gradient;
    les_tensor flux;     /* takes the gradient's place */
    double *moments[9];  /* local means of the velocity, then of its products */
    double *variance[6]; /* StSm has only the first, which stands for the whole diagonal */
    les_vector drift;
} les_closure;

enum { BODY_SOURCES = 4 };

/* A solid node's value, from the fluid on its line. */
typedef struct {
    uint32_t lane, row, sources[BODY_SOURCES];
    double weights[BODY_SOURCES];
} body_node;

typedef struct {
    size_t *starts; /* of each tile's nodes; NULL without bodies */
    body_node *nodes;
} body_lines;

/* An axis is cut into `parts`, whose ranks are `rank_step` apart. x is never cut. */
typedef struct {
    size_t parts, own, rank_step;
} les_cut;

typedef struct {
    size_t room; /* for each field, in `lines` and in `parcels` */
    double *lines, *parcels;
    team_message *messages;
} les_pencils;

struct wh_les {
    wh_les_options options;
    double filter;       /* as in wh_les_extra_options */
    wh_grid whole, grid; /* `grid`, `count` and `cells` are this rank's, from the node `first` */
    int rank;            /* the number of axes */
    size_t count, first[3], cells[3];
    bool is_split, has_bodies;
    les_cut cuts[3];
    les_pencils pencils;
    les_axis axes[3];
    poisson_solver *poisson;
    double *work[LES_WORK], *outlet, *zeros, *dynamic[6];
    double free_share; /* of the nodes whose u is shifted to hold the flow rate */
    les_closure closure;
    les_vector noise;
    wh_array *modes, *distance;
    body_lines bodies[3];
    size_t *solid, solid_count;
    tile_row *tiles;
    size_t tile_rows;
    int threads;
    memory_arena memory, body_memory;
    les_closure change; /* of the closure, made once a tangent or an adjoint needs it */
    bool has_change;
};

WH_OWNABLE(wh_les)

/* ---- solver.c */

/* Checks the arrays, makes tiles for every thread, and meets the other ranks. `state` may be NULL.
 */
wh_status les_prepare_at(wh_les *les, const wh_les_state *state, const char *place);
#define les_prepare(les, state) les_prepare_at(les, state, __func__)
wh_status les_check(const wh_les *les, const wh_array *array, wh_les_part part, size_t step);
double *les_take_field(const wh_les *les, memory_arena *memory);
wh_status les_closure_make(const wh_les *les, memory_arena *memory, les_closure *closure);
/* The components of entry `index` of a velocity, a history or a tape. */
les_vector les_vector_at(const wh_les *les, const wh_array *array, size_t index);
/* A node's share of the box. */
double les_weight(const wh_les *les, size_t node);

static inline double les_spacing_at(const wh_les *les, int axis, size_t own_node)
{
    return les->axes[axis].spacing / les->axes[axis].density[les->first[axis] + own_node];
}

/* ---- split.c */

typedef struct {
    size_t first, count;
} les_span;

/* Needs the axes, and sets the grids. */
wh_status les_split_make(wh_les *les);
/* A part's share of the `rows` of an axis, which are its nodes or its cells. */
les_span les_span_of(const wh_les *les, int axis, size_t part, size_t rows);
wh_status les_meet(const wh_les *les, const char *place, wh_status own);
/* Over all ranks. */
double les_total(const wh_les *les, double own, team_reduction how);

/* ---- sweep.c */

typedef void (*les_tile_job)(const wh_les *les, const void *job, int axis, size_t index,
                             const tile_place *place, tile_row *tiles);

typedef enum { LES_READS, LES_WRITES, LES_ADDS } les_access;

/* A pointer in a job to a field with so many rows. Along a cut axis it is changed to a pencil's. */
typedef struct {
    double **field;
    size_t rows;
    les_access access;
} les_port;

typedef struct {
    int axis;
    les_tile_job run;
    const void *job;
    les_port ports[LES_PORTS];
    size_t port_count;
} les_pass;

/* A NULL field is left out. */
void les_port_add(les_pass *pass, double **field, size_t rows, les_access access);
/* `size` is that of this rank's arrays across the axis. The job serves only once. */
void les_pass_run(const wh_les *les, const size_t size[3], const les_pass *pass);
/* On whole lines that this rank holds. Tiles count on from those of the `skipped` lines. */
void les_each_tile(const wh_les *les, tile_layout layout, size_t skipped, const les_pass *pass);

/* pencils.c */

/* Rows of `run` values, from a field to a parcel if it is read, and else back. */
typedef struct {
    double *home, *parcel;
    size_t home_pitch, parcel_pitch, rows, run;
    les_access access;
} block_copy;

WH_KERNEL_DECLARE(void, copy_block, (const block_copy *copy));

wh_status les_pencils_make(wh_les *les);
void les_pencils_run(const wh_les *les, const size_t size[3], const les_pass *pass);

/* out = scale * op(in), or out += that. Terms in a row that share `out` are summed, with the last
 * one's `scale` and `adds`. */
typedef struct {
    const line_operator *op;
    double *in, *out;
    double scale;
    bool adds;
} les_term;

typedef struct {
    les_term terms[LES_TERMS];
    int count;
    bool immersed; /* the operators see the reconstruction inside bodies */
} les_sweep;

void les_sweep_run(const wh_les *les, const size_t size[3], int axis, const les_sweep *sweep);
/* One operator along each axis, in place. The test filter leaves out axes between walls. */
void les_blur(const wh_les *les, op_kind kind, bool transposed, double *const *fields, int count);
/* to = keep * to + scale * from, for each component. */
void les_combine(const wh_les *les, les_vector to, double keep, double scale, les_vector from);

WH_KERNEL_DECLARE(void, sweep_tile,
                  (const wh_les *les, const void *job, int axis, size_t index,
                   const tile_place *place, tile_row *tiles));

/* ---- momentum.simd.c */

/* rate = keep * kept - (carrier . grad) carried + nu laplacian(carried) + div(flux), in
 * skew-symmetric form, where the carrier is velocity - drift + noise. Any but `carried` and `rate`
 * may be NULL. */
typedef struct {
    les_vector carried, velocity, drift, noise, kept, rate;
    les_tensor flux;
    double nu, keep;
    bool ignores_bodies;
} les_momentum;

/* Adds the ports of the fields that are carried, and that carry along the axis. */
void les_momentum_ports(const wh_les *les, les_momentum *momentum, les_pass *pass);
void les_momentum_run(const wh_les *les, const les_momentum *momentum);

WH_KERNEL_DECLARE(void, momentum_tile,
                  (const wh_les *les, const void *job, int axis, size_t index,
                   const tile_place *place, tile_row *tiles));

/* ---- bodies.c */

void les_reconstruct(const wh_les *les, int axis, size_t index, bool transposed, tile_row *tile);

/* ---- boundary.c */

/* Zeroes what walls, and perhaps bodies, hold still. */
void les_hold(const wh_les *les, les_vector velocity, bool bodies);
void les_clear_open_ends(const wh_les *les, les_vector velocity);
void les_measure_free_share(wh_les *les);
/* Convects the outlet for a time, from the velocity into les->outlet. The transpose adds. */
void les_convect_outlet(const wh_les *les, les_vector velocity, double time, bool transposed);
/* Sets the open ends from the inlet, a `share` of the way through the step, and from les->outlet.
 * Holds walls, bodies and the flow rate. The transpose adds to the inlet. */
void les_constrain(const wh_les *les, les_vector velocity, double *inlet, double share,
                   double bulk);
void les_constrain_transposed(const wh_les *les, les_vector velocity, double *inlet, double share);

/* ---- projection.c */

wh_status les_projection_make(wh_les *les);
/* Gives the work field that holds it, on the cells. */
double *les_divergence(const wh_les *les, les_vector velocity, bool transposed);
/* On the cells, in place. */
void les_poisson(const wh_les *les, double *values);
/* Adds the gradient that cancels the divergence, whatever the velocity on the sides. */
void les_remove_divergence(const wh_les *les, les_vector velocity, bool transposed);
void les_project(const wh_les *les, les_vector velocity, bool transposed);

/* ---- closure.c */

static inline bool les_has_drift(const wh_les *les)
{
    return les->options.model >= WH_LES_STSM;
}

/* The transpose adds to the velocity. */
void les_gradient(const wh_les *les, les_vector velocity, const les_tensor *gradient,
                  bool transposed);
/* From the variance to the drift. The transpose overwrites both. */
void les_drift(const wh_les *les, const les_closure *closure, bool transposed);
/* The part of the model that stays fixed through a step. */
void les_model_begin(wh_les *les, const wh_les_state *state, size_t step);
/* Fills les->closure. Without `fluxes`, the gradient is left in place; only then is StSp's variance
 * sure to be in its own. */
void les_close(const wh_les *les, les_vector velocity, const double *strength, bool fluxes);
/* dynamic.c */
void les_dynamic_strength(const wh_les *les, les_vector velocity, double *strength);

/* ---- step.c */

/* slot[into] = rate + keep * slot[from], then velocity += the sum of weights[i] * slot[i]. */
typedef struct {
    size_t into, from;
    double keep, weights[LES_SLOTS];
    double time, share; /* how long it lasts; how much of the step is done after it */
} les_stage;

size_t les_stages(const wh_les *les, size_t step, les_stage stages[LES_MAX_STAGES]);
/* The momentum job of the flow's own equation, after les_close. */
les_momentum les_momentum_of(const wh_les *les, les_vector velocity);
/* Sends its rate to the stage's slot. */
void les_momentum_into(const wh_les *les, const wh_les_state *state, const les_stage *stage,
                       les_momentum *momentum);
/* Whether the shortest waves are taken out in this stage, which must be the last of its step. */
bool les_filters(const wh_les *les, const les_stage *stage);
void les_filter_velocity(const wh_les *les, les_vector velocity, bool transposed);
/* What follows the momentum in a stage. It is linear unless `driven` by a pressure gradient or a
 * flow rate, which also checks for divergence. */
wh_status les_advance(const wh_les *les, const wh_les_state *state, const les_stage *stage,
                      les_vector drift, bool driven);

#endif
