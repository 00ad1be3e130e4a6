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
} core;

typedef struct {
    const wh_grid *grid;
    const double *gamma1, *gamma2, *vorticity;
    double threshold;
    size_t *queue;
    bool *seen;
} survey;

static double cell_width(const wh_grid *grid, int axis, size_t i)
{
    const double *nodes = grid->axis[axis];
    return (nodes[WH_MIN(i + 1, grid->size[axis] - 1)] - nodes[i - (i > 0)]) / 2;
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
    };
    s.queue = WH_TAKE(&scratch, size_t, count);
    s.seen = WH_TAKE(&scratch, bool, count);
    core *cores = WH_TAKE(&scratch, core, count / least + 1);
    WH_TRY(scratch.status);
    size_t found = 0;
    for (size_t n = 0; n < count; n++)
        if (!s.seen[n] && fabs(s.gamma2[n]) > s.threshold) {
            cores[found] = flood(&s, n);
            found += cores[found].nodes >= least;
        }
    qsort(cores, found, sizeof *cores, stronger_first);
    return tabulate(field, cores, found, result);
}
