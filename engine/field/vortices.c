/* Vortex cores (Graftieaux, Michard and Grosjean, Meas. Sci. Technol. 12, 2001). Gamma1 at P is the
 * mean sine of the angle from PM to the velocity at the nodes M round it. Gamma2 first takes away
 * their mean velocity, and passes 2 / pi where rotation outweighs strain. */
#include <math.h>
#include <stdlib.h>

#include "field/support.h"

enum { MAX_RADIUS = 64 };

WH_SCHEMA(vortices,
          WH_INTEGER(wh_vortices_options, radius, 2, 1, MAX_RADIUS,
                     "nodes to each side that gamma1 and gamma2 look at"),
          WH_INTEGER(wh_vortices_options, min_nodes, 4, 1, INT32_MAX, "of the smallest core"),
          WH_NUMBER(wh_vortices_options, threshold, M_2_PI, 0, 1, "of |gamma2| within a core"))

typedef struct {
    const wh_grid *grid;
    const double *u, *v;
} flow;

static double sine(double dx, double dy, double u, double v)
{
    const double size = sqrt((dx * dx + dy * dy) * (u * u + v * v));
    return size > 0 ? (dx * v - dy * u) / size : 0;
}

static void gamma_at(flow f, size_t i, size_t j, size_t radius, double *gamma1, double *gamma2)
{
    const size_t nx = f.grid->size[0], ny = f.grid->size[1];
    const size_t left = i - WH_MIN(i, radius), right = WH_MIN(i + radius, nx - 1);
    const size_t low = j - WH_MIN(j, radius), high = WH_MIN(j + radius, ny - 1);
    const double own_u = f.u[j * nx + i], own_v = f.v[j * nx + i];
    double count = 0, du = 0, dv = 0, sum1 = 0, sum2 = 0;
    for (size_t b = low; b <= high; b++)
        for (size_t n = b * nx + left; n <= b * nx + right; n++)
            if (isfinite(f.u[n] + f.v[n])) {
                count++;
                du += f.u[n] - own_u; /* differences, so that a uniform stream gives exactly 0 */
                dv += f.v[n] - own_v;
            }
    *gamma1 = *gamma2 = NAN;
    if (!isfinite(own_u + own_v) || count < 4)
        return;
    for (size_t b = low; b <= high; b++)
        for (size_t a = left; a <= right; a++) {
            const double u = f.u[b * nx + a], v = f.v[b * nx + a];
            const double dx = f.grid->axis[0][a] - f.grid->axis[0][i];
            const double dy = f.grid->axis[1][b] - f.grid->axis[1][j];
            if (isfinite(u + v)) {
                sum1 += sine(dx, dy, u, v);
                sum2 += sine(dx, dy, u - own_u - du / count, v - own_v - dv / count);
            }
        }
    *gamma1 = sum1 / (count - 1);
    *gamma2 = sum2 / (count - 1);
}

wh_status wh_field_gamma(wh_field *field, int radius)
{
    flow f = {.grid = wh_field_grid(field)};
    if (f.grid->rank != 2)
        return WH_FAIL(WH_ERROR_ARGUMENT, "gamma1 and gamma2 need a plane, not a volume");
    if (radius < 1 || radius > MAX_RADIUS)
        return WH_FAIL(WH_ERROR_ARGUMENT, "option 'radius' must be from 1 to %d", MAX_RADIUS);
    WH_SCRATCH(scratch);
    double *gamma1, *gamma2;
    WH_TRY(field_filled(field, "u", &scratch, &f.u));
    WH_TRY(field_filled(field, "v", &scratch, &f.v));
    WH_TRY(wh_field_add(field, "gamma1", "1", &gamma1));
    WH_TRY(wh_field_add(field, "gamma2", "1", &gamma2));
    const size_t nx = f.grid->size[0], count = wh_grid_count(f.grid);
    const int handedness = wh_field_handedness(field);
#pragma omp parallel for num_threads(loop_threads()) if (count > 4096)
    for (size_t n = 0; n < count; n++) {
        gamma_at(f, n % nx, n / nx, (size_t)radius, &gamma1[n], &gamma2[n]);
        gamma1[n] *= handedness;
        gamma2[n] *= handedness;
    }
    return WH_OK;
}

enum { X, Y, RADIUS, CIRCULATION, GAMMA1, GAMMA2, COLUMNS };

typedef struct {
    double value[COLUMNS];
    size_t nodes;
    bool turns;
} core;

typedef struct {
    const wh_grid *grid;
    const double *gamma1, *gamma2, *vorticity;
    flow velocity;
    double threshold, noise; /* its variance */
    size_t radius;
    size_t *queue;
    bool *seen;
} survey;

static double cell_width(const wh_grid *grid, int axis, size_t i)
{
    const double *nodes = grid->axis[axis];
    return (nodes[WH_MIN(i + 1, grid->size[axis] - 1)] - nodes[i - (i > 0)]) / 2;
}

/* Gamma2 is at its threshold in any parallel shear, where rounding or noise carries it over. So the
 * plane that fits the velocity round a node must turn more than it strains: by a share of its
 * turning, and by more than the noise gives. */
static bool turns(const survey *s, size_t node)
{
    static const double LEAST_SHARE = 0.1, DEVIATIONS = 5;
    const size_t nx = s->grid->size[0], ny = s->grid->size[1], i = node % nx, j = node / nx;
    double count = 0, place[2] = {0}, mean[2] = {0}, spread[3] = {0}, lever[2][2] = {{0}};
    for (size_t b = j - WH_MIN(j, s->radius); b <= WH_MIN(j + s->radius, ny - 1); b++)
        for (size_t a = i - WH_MIN(i, s->radius); a <= WH_MIN(i + s->radius, nx - 1); a++) {
            const double u[] = {s->velocity.u[b * nx + a], s->velocity.v[b * nx + a]};
            const double d[] = {s->grid->axis[0][a] - s->grid->axis[0][i],
                                s->grid->axis[1][b] - s->grid->axis[1][j]};
            if (!isfinite(u[0] + u[1]))
                continue;
            count++;
            spread[2] += d[0] * d[1];
            for (int k = 0; k < 2; k++) {
                place[k] += d[k];
                mean[k] += u[k];
                spread[k] += d[k] * d[k];
                lever[0][k] += u[0] * d[k];
                lever[1][k] += u[1] * d[k];
            }
        }
    const double xx = spread[0] - place[0] * place[0] / count,
                 yy = spread[1] - place[1] * place[1] / count;
    const double xy = spread[2] - place[0] * place[1] / count, determinant = xx * yy - xy * xy;
    double slope[2][2];
    for (int c = 0; c < 2; c++) {
        const double x = lever[c][0] - mean[c] * place[0] / count,
                     y = lever[c][1] - mean[c] * place[1] / count;
        slope[c][0] = (yy * x - xy * y) / determinant;
        slope[c][1] = (xx * y - xy * x) / determinant;
    }
    const double turning = fabs(slope[1][0] - slope[0][1]);
    const double excess = turning - hypot(slope[0][0] - slope[1][1], slope[1][0] + slope[0][1]);
    return excess > LEAST_SHARE * turning &&
           excess > DEVIATIONS * sqrt(2 * s->noise * (xx + yy) / determinant);
}

/* The connected nodes of one sign. Its centre weighs each by its excess over the threshold. */
static core flood(const survey *s, size_t start)
{
    const size_t nx = s->grid->size[0], ny = s->grid->size[1];
    const double sign = copysign(1, s->gamma2[start]);
    core found = {.nodes = 1};
    double *value = found.value, area = 0, total = 0;
    s->queue[0] = start;
    s->seen[start] = true;
    for (size_t head = 0; head < found.nodes; head++) {
        const size_t n = s->queue[head], i = n % nx, j = n / nx;
        const double cell = cell_width(s->grid, 0, i) * cell_width(s->grid, 1, j);
        const double weight = cell * (sign * s->gamma2[n] - s->threshold);
        area += cell;
        found.turns = found.turns || turns(s, n);
        total += weight;
        value[X] += weight * s->grid->axis[0][i];
        value[Y] += weight * s->grid->axis[1][j];
        value[CIRCULATION] += isnan(s->vorticity[n]) ? 0 : cell * s->vorticity[n];
        value[GAMMA1] = sign * fmax(sign * value[GAMMA1], sign * s->gamma1[n]);
        value[GAMMA2] = sign * fmax(sign * value[GAMMA2], sign * s->gamma2[n]);
        const size_t beside[4] = {n - (i > 0), n + (i + 1 < nx), j > 0 ? n - nx : n,
                                  j + 1 < ny ? n + nx : n};
        for (int b = 0; b < 4; b++)
            if (!s->seen[beside[b]] && sign * s->gamma2[beside[b]] > s->threshold) {
                s->seen[beside[b]] = true;
                s->queue[found.nodes++] = beside[b];
            }
    }
    value[X] /= total;
    value[Y] /= total;
    value[RADIUS] = sqrt(area / M_PI);
    return found;
}

static int stronger_first(const void *a, const void *b)
{
    const double first = fabs(((const core *)a)->value[CIRCULATION]);
    const double second = fabs(((const core *)b)->value[CIRCULATION]);
    return (first < second) - (first > second);
}

static wh_status tabulate(const wh_field *field, const core *cores, size_t count, wh_table **result)
{
    static const char *const names[] = {"x", "y", "radius", "circulation", "gamma1", "gamma2"};
    const char *length = wh_field_about(field)->length_unit;
    wh_unit circulation = wh_unit_multiply(wh_field_unit(field, "vorticity"), length, 2);
    /* In the velocity's own length, as a line integral gives it. */
    double factor;
    const wh_unit line = wh_unit_rebase(wh_unit_multiply(wh_field_unit(field, "u"), length, 1).text,
                                        NULL, NULL, &factor);
    factor = wh_unit_factor(circulation.text, line.text);
    circulation = isnan(factor) ? circulation : line;
    const char *units[] = {length, length, length, circulation.text, "1", "1"};
    WH_OWNED(wh_table) table = NULL;
    WH_TRY(wh_table_new(count, &table));
    for (int c = 0; c < COLUMNS; c++) {
        double *column;
        WH_TRY(wh_table_add(table, names[c], units[c], &column));
        for (size_t row = 0; row < count; row++)
            column[row] = cores[row].value[c] * (c == CIRCULATION && !isnan(factor) ? factor : 1);
    }
    *result = WH_RELEASE(table);
    return WH_OK;
}

wh_status wh_field_vortices(const wh_field *source, const wh_vortices_options *options,
                            wh_table **result)
{
    WH_TRY(wh_options_check(&wh_vortices_schema, options));
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(wh_field_copy(source, &field));
    WH_TRY(wh_field_gamma(field, options->radius));
    WH_TRY(wh_field_derive(field, "vorticity", 2));
    WH_SCRATCH(scratch);
    const size_t count = wh_grid_count(wh_field_grid(field)), least = (size_t)options->min_nodes;
    survey s = {
        .grid = wh_field_grid(field),
        .gamma1 = wh_field_find(field, "gamma1"),
        .gamma2 = wh_field_find(field, "gamma2"),
        .vorticity = wh_field_find(field, "vorticity"),
        .threshold = options->threshold,
        .radius = (size_t)options->radius,
    };
    double noise[2];
    WH_TRY(field_filled(field, "u", &scratch, &s.velocity.u));
    WH_TRY(field_filled(field, "v", &scratch, &s.velocity.v));
    WH_TRY(grid_noise_variance(s.grid, s.velocity.u, &noise[0]));
    WH_TRY(grid_noise_variance(s.grid, s.velocity.v, &noise[1]));
    s.noise = (noise[0] + noise[1]) / 2;
    s.queue = WH_TAKE(&scratch, size_t, count);
    s.seen = WH_TAKE(&scratch, bool, count);
    core *cores = WH_TAKE(&scratch, core, count / least + 1);
    WH_TRY(scratch.status);
    size_t found = 0;
    for (size_t n = 0; n < count; n++)
        if (!s.seen[n] && fabs(s.gamma2[n]) > s.threshold) {
            cores[found] = flood(&s, n);
            found += cores[found].nodes >= least && cores[found].turns;
        }
    qsort(cores, found, sizeof *cores, stronger_first);
    return tabulate(field, cores, found, result);
}
