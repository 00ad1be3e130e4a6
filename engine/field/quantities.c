/* Quantities of the velocity gradient g[i][j] = du_i/dx_j = S + W, with y up as the field is seen.
 * Q: Hunt, Wray and Moin, CTR-S88 (1988). Lambda2: Jeong and Hussain, JFM 285 (1995). Swirling
 * strength: Zhou, Adrian, Balachandar and Kendall, JFM 387 (1999). A plane uses its own 2 x 2. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "field/support.h"

typedef struct {
    int rank;
    double g[3][3];
} tensor;

static const char *const velocity[] = {"u", "v", "w"};

static double vorticity_x(const tensor *t)
{
    return t->g[2][1] - t->g[1][2];
}

static double vorticity_y(const tensor *t)
{
    return t->g[0][2] - t->g[2][0];
}

static double vorticity_z(const tensor *t)
{
    return t->g[1][0] - t->g[0][1];
}

static double vorticity(const tensor *t)
{
    const double x = vorticity_x(t), y = vorticity_y(t), z = vorticity_z(t);
    return t->rank == 2 ? z : sqrt(x * x + y * y + z * z);
}

static double divergence(const tensor *t)
{
    return t->g[0][0] + t->g[1][1] + t->g[2][2];
}

static double shear(const tensor *t)
{
    return t->g[0][1] + t->g[1][0];
}

/* sqrt(2 S:S), which is |du/dy| in a simple shear. */
static double strain(const tensor *t)
{
    double sum = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            sum += (t->g[i][j] + t->g[j][i]) * (t->g[i][j] + t->g[j][i]);
    return sqrt(sum / 2);
}

/* (W:W - S:S) / 2 = -trace(g g) / 2 */
static double q_criterion(const tensor *t)
{
    double trace = 0;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            trace += t->g[i][j] * t->g[j][i];
    return -trace / 2;
}

/* Less their mean, the eigenvalues solve x^3 - 3 p x - 2 q = 0. */
typedef struct {
    double mean, p, q;
} cubic;

static cubic characteristic(tensor t)
{
    const double mean = divergence(&t) / 3;
    double(*g)[3] = t.g;
    for (int i = 0; i < 3; i++)
        g[i][i] -= mean;
    const double determinant = g[0][0] * (g[1][1] * g[2][2] - g[1][2] * g[2][1]) -
                               g[0][1] * (g[1][0] * g[2][2] - g[1][2] * g[2][0]) +
                               g[0][2] * (g[1][0] * g[2][1] - g[1][1] * g[2][0]);
    return (cubic){mean, -q_criterion(&t) / 3, determinant / 2};
}

/* The middle eigenvalue of S S + W W, the symmetric part of g g. */
static double lambda2(const tensor *t)
{
    tensor square = {0};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < 3; k++)
                square.g[i][j] += (t->g[i][k] * t->g[k][j] + t->g[j][k] * t->g[k][i]) / 2;
    const cubic c = characteristic(square);
    const double radius = sqrt(c.p), cube = radius * radius * radius;
    if (!(cube > 0))
        return c.mean;
    return c.mean - 2 * radius * sin(asin(WH_CLAMP(c.q / cube, -1, 1)) / 3);
}

/* The imaginary part of the complex pair of eigenvalues, or 0. */
static double swirl(const tensor *t)
{
    const cubic c = characteristic(*t);
    const double discriminant = c.q * c.q - c.p * c.p * c.p;
    if (discriminant <= 0)
        return 0;
    const double larger = cbrt(fabs(c.q) + sqrt(discriminant));
    return sqrt(3) / 2 * fabs(larger - c.p / larger);
}

typedef struct {
    const char *name;
    double (*of)(const tensor *t);
    int power, least_rank;
} quantity;

static const quantity quantities[] = {
    {"speed", NULL, 0, 2},
    {"vorticity", vorticity, 1, 2},
    {"vorticity_x", vorticity_x, 1, 3},
    {"vorticity_y", vorticity_y, 1, 3},
    {"vorticity_z", vorticity_z, 1, 2},
    {"divergence", divergence, 1, 2},
    {"strain", strain, 1, 2},
    {"shear", shear, 1, 2},
    {"q", q_criterion, 2, 2},
    {"lambda2", lambda2, 2, 2},
    {"swirl", swirl, 1, 2},
};

const char *wh_quantity_name(size_t index)
{
    return index < WH_COUNT(quantities) ? quantities[index].name : NULL;
}

/* The unit of a gradient, and the factor that differences over the grid take to be in it. The
 * gradient of a displacement is a rate for each frame. */
static wh_unit gradient_unit(const wh_field *field, const char *name, double *factor)
{
    const char *unit = wh_field_unit(field, name), *length = wh_field_about(field)->length_unit;
    const bool is_velocity = name[0] >= 'u' && name[0] <= 'w' && !name[1];
    *factor = wh_unit_factor(unit, length);
    if (is_velocity && strcmp(length, "1") != 0 && !isnan(*factor))
        return (wh_unit){"1/frame"};
    return wh_unit_rebase(wh_unit_multiply(unit, length, -1).text, NULL, NULL, factor);
}

/* What takes a component of the velocity to the unit of u. */
static wh_status factor_to_u(const wh_field *field, int component, double *factor)
{
    const char *own = wh_field_unit(field, velocity[component]), *unit = wh_field_unit(field, "u");
    *factor = *own && *unit ? wh_unit_factor(own, unit) : 1;
    if (isnan(*factor))
        return WH_FAIL(WH_ERROR_ARGUMENT, "u is in %s, but %s in %s", unit, velocity[component],
                       own);
    return WH_OK;
}

static wh_status add_speed(wh_field *field)
{
    WH_SCRATCH(scratch);
    const double *u[3] = {0};
    double factor[3] = {1, 1, 1};
    for (int c = 0; c < (wh_field_find(field, "w") ? 3 : 2); c++) {
        WH_TRY(field_filled(field, velocity[c], &scratch, &u[c]));
        WH_TRY(factor_to_u(field, c, &factor[c]));
    }
    wh_unit unit;
    snprintf(unit.text, sizeof unit.text, "%s", wh_field_unit(field, "u"));
    double *speed;
    WH_TRY(wh_field_add(field, "speed", unit.text, &speed));
    const size_t count = wh_grid_count(wh_field_grid(field));
    for (size_t n = 0; n < count; n++) {
        const double v = factor[1] * u[1][n], w = u[2] ? factor[2] * u[2][n] : 0;
        speed[n] = sqrt(u[0][n] * u[0][n] + v * v + w * w);
    }
    return WH_OK;
}

static wh_status add_quantity(wh_field *field, const quantity *wanted, int order)
{
    const wh_grid *grid = wh_field_grid(field);
    const int rank = grid->rank == 3 ? 3 : 2;
    if (rank < wanted->least_rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "'%s' needs a volume, not a plane", wanted->name);
    WH_SCRATCH(scratch);
    const size_t count = wh_grid_count(grid);
    double *slopes[3][3], *result, factor[3], to_rate;
    for (int i = 0; i < rank; i++) {
        const double *values;
        WH_TRY(field_filled(field, velocity[i], &scratch, &values));
        WH_TRY(factor_to_u(field, i, &factor[i]));
        for (int j = 0; j < rank; j++) {
            slopes[i][j] = WH_TAKE(&scratch, double, count);
            WH_TRY(scratch.status);
            wh_grid_differentiate(grid, values, j, order, slopes[i][j]);
        }
    }
    const wh_unit unit =
        wh_unit_multiply("1", gradient_unit(field, "u", &to_rate).text, wanted->power);
    WH_TRY(wh_field_add(field, wanted->name, unit.text, &result));
    const double mirror[3] = {1, wh_field_handedness(field), 1};
#pragma omp parallel for num_threads(loop_threads()) if (count > 16384)
    for (size_t n = 0; n < count; n++) {
        tensor t = {.rank = rank};
        for (int i = 0; i < rank; i++)
            for (int j = 0; j < rank; j++)
                t.g[i][j] = mirror[i] * mirror[j] * factor[i] * to_rate * slopes[i][j][n];
        result[n] = wanted->of(&t);
    }
    return WH_OK;
}

/* dNAMEdx, along the field's own axes. */
static wh_status add_gradient(wh_field *field, const char *name, int order)
{
    const size_t length = strlen(name);
    const wh_grid *grid = wh_field_grid(field);
    if (length < 4 || length >= WH_NAME_SIZE || name[0] != 'd' || name[length - 2] != 'd' ||
        name[length - 1] < 'x' || name[length - 1] >= 'x' + grid->rank)
        return WH_FAIL(WH_ERROR_ARGUMENT, "'%s' is not a quantity of this field", name);
    char component[WH_NAME_SIZE] = "";
    memcpy(component, name + 1, length - 3);
    WH_SCRATCH(scratch);
    const double *values;
    double *slopes, factor;
    WH_TRY(field_filled(field, component, &scratch, &values));
    WH_TRY(wh_field_add(field, name, gradient_unit(field, component, &factor).text, &slopes));
    wh_grid_differentiate(grid, values, name[length - 1] - 'x', order, slopes);
    for (size_t n = 0, count = wh_grid_count(grid); factor != 1 && n < count; n++)
        slopes[n] *= factor;
    return WH_OK;
}

wh_status wh_field_derive(wh_field *field, const char *name, int order)
{
    if (order != 2 && order != 4)
        return WH_FAIL(WH_ERROR_ARGUMENT, "option 'order' must be 2 or 4, not %d", order);
    for (size_t i = 0; i < WH_COUNT(quantities); i++)
        if (strcmp(name, quantities[i].name) == 0)
            return quantities[i].of ? add_quantity(field, &quantities[i], order) : add_speed(field);
    return add_gradient(field, name, order);
}
