#include "vic/flow_cost.h"

#include <limits.h>
#include <math.h>

static const char *const COLUMNS[][3] = {{"x", "y", "z"},
                                         {"u", "v", "w"},
                                         {"wu", "wv", "ww"},
                                         {"ax", "ay", "az"},
                                         {"wax", "way", "waz"}};

static wh_status read_observations(flow_cost *cost, const wh_flow_fit *fit, const wh_table *rows)
{
    const double *columns[5][3], *steps;
    const int kinds = wh_table_find(rows, "ax") ? 2 : 1;
    WH_TRY(wh_table_require(rows, "step", &steps));
    for (int n = 0; n < 3 + 6 * kinds; n++)
        WH_TRY(wh_table_require(rows, COLUMNS[n / 3][n % 3], &columns[n / 3][n % 3]));
    for (size_t n = 0; n < cost->count; n++) {
        observation *it = &cost->observations[n];
        if (!(fabs(steps[n]) <= MOST_STEPS) || (n > 0 && steps[n] < steps[n - 1]) ||
            !box_stencil_at(fit, (double[]){columns[0][0][n], columns[0][1][n], columns[0][2][n]},
                            &it->stencil))
            return WH_FAIL(WH_ERROR_ARGUMENT, "row %zu is out of order, or outside the box", n + 1);
        it->step = (int)steps[n];
        cost->first[it->step + MOST_STEPS + 1]++;
        for (int k = 0; k < 3 * (it->step == 0 ? kinds : 1); k++) {
            const double value = columns[1 + k / 3 * 2][k % 3][n],
                         weight = columns[2 + k / 3 * 2][k % 3][n];
            if (!(fabs(value) < 1e9 && weight >= 0 && weight < 1e18))
                continue;
            it->values[k / 3][k % 3] = (float)value, it->weights[k / 3][k % 3] = (float)weight;
            cost->weights[k / 3] += weight / 3;
        }
    }
    for (size_t n = 1; n < WH_COUNT(cost->first); n++)
        cost->first[n] += cost->first[n - 1];
    return WH_OK;
}

wh_status flow_cost_init(flow_cost *cost, wh_flow_fit *fit, const wh_table *rows,
                         const wh_flow_fit_options *options, memory_arena *memory)
{
    *cost = (flow_cost){.count = wh_table_rows(rows)};
    if (cost->count == 0)
        return WH_FAIL(WH_ERROR_ARGUMENT, "there are no particles to fit");
    cost->observations = WH_TAKE(memory, observation, cost->count);
    for (int c = 0; c < 3; c++) {
        cost->slope[c] = WH_TAKE(memory, float, fit->nodes + WH_LANES);
        cost->seen[c] = WH_TAKE(memory, float, fit->nodes + WH_LANES);
    }
    cost->acceleration = WH_TAKE(memory, float, 6 * fit->count);
    WH_TRY(memory->status);
    WH_TRY(read_observations(cost, fit, rows));
    return march_init(&cost->march, fit, options, options->step,
                      WH_MIN(cost->observations[0].step, 0),
                      WH_MAX(cost->observations[cost->count - 1].step, 0), memory);
}

/* The cost of one step's velocities or accelerations, by Cauchy's loss, which lets a ghost go. Its
 * slope replaces cost->slope. */
static double compare(flow_cost *cost, int step, int kind, float *const *nodes)
{
    const wh_flow_fit *fit = cost->march.fit;
    const double far = cost->march.options->outliers * cost->march.options->outliers;
    double sum = 0;
    for (int c = 0; c < 3; c++)
        memset(cost->slope[c], 0, fit->nodes * sizeof(float));
    if (step == INT_MAX)
        return 0;
    __typeof__(box_read_baseline) *read = WH_DISPATCH(box_read);
    __typeof__(box_spread_baseline) *spread = WH_DISPATCH(box_spread);
    for (size_t n = cost->first[step + MOST_STEPS]; n < cost->first[step + MOST_STEPS + 1]; n++) {
        observation *it = &cost->observations[n];
        float miss[3], square = 0, plain = 0;
        read(fit->size, &it->stencil, nodes, miss);
        for (int c = 0; c < 3; c++) {
            miss[c] -= it->values[kind][c];
            square += it->weights[kind][c] * miss[c] * miss[c];
            plain += miss[c] * miss[c];
        }
        it->miss = kind ? it->miss : plain;
        sum += far / 2 * log1p(square / far);
        for (int c = 0; c < 3; c++)
            miss[c] *= it->weights[kind][c] * (float)((double)fit->nodes / (1 + square / far));
        spread(fit->size, &it->stencil, miss, cost->slope);
    }
    return sum;
}

/* a = -grad p + nu lap u + force. Leaves its adjoint in cost->acceleration. */
static double compare_accelerations(flow_cost *cost)
{
    flow_march *march = &cost->march;
    const wh_flow_fit *fit = march->fit;
    march_find_rate(march, 0);
    WH_DISPATCH(modes_project)(fit, march->rate);
    WH_DISPATCH(modes_add)(fit->count, 1, NULL, march->advection, march->rate);
    WH_DISPATCH(modes_add)
    (fit->count, -(float)march->options->nu, fit->square, fit->unknown[0], march->rate);
    box_to_nodes(fit, march->rate, 3, cost->seen);
    const double sum = compare(cost, 0, 1, cost->seen);
    box_to_modes(fit, cost->slope, 3, cost->acceleration);
    return sum;
}

/* Takes one state's adjoint back to the states that it came from, and to the forces. */
static double step_back(flow_cost *cost, int n)
{
    flow_march *march = &cost->march;
    const wh_flow_fit *fit = march->fit;
    flow_state *states = march->states, *it = &states[n];
    const bool accelerates = n == 0 && cost->weights[1] > 0;
    const double sum = compare(cost, it->step, 0, it->velocity);
    bool has_rate = accelerates;
    memset(march->rate, 0, 6 * fit->count * sizeof(float));
    for (int later = n + 1; later < march->count; later++)
        if (states[later].middle == n) {
            WH_DISPATCH(modes_add)
            (fit->count, states[later].time - states[states[later].base].time,
             march_decay(march, n, later), states[later].spectrum, march->rate);
            has_rate = true;
        }
    if (accelerates)
        WH_DISPATCH(modes_add)(fit->count, 1, NULL, cost->acceleration, march->rate);
    if (has_rate) {
        WH_DISPATCH(modes_project)(fit, march->rate);
        for (int part = 1; part < PARTS; part++)
            WH_DISPATCH(modes_add)
        (fit->count, march_force_share(march, part, it->time), NULL, march->rate,
         march->force[part]);
        if (accelerates)
            WH_DISPATCH(modes_add)(fit->count, -1, NULL, cost->acceleration, march->rate);
        box_advection_adjoint(fit, it->velocity, march->rate, cost->slope);
    }
    box_to_modes(fit, cost->slope, 3, it->spectrum);
    for (int later = n + 1; later < march->count; later++)
        if (states[later].base == n)
            WH_DISPATCH(modes_add)
    (fit->count, 1, march_decay(march, n, later), states[later].spectrum, it->spectrum);
    if (accelerates)
        WH_DISPATCH(modes_add)
    (fit->count, -(float)march->options->nu, fit->square, cost->acceleration, it->spectrum);
    return sum;
}

double flow_cost_evaluate(flow_cost *cost, const float **gradient)
{
    flow_march *march = &cost->march;
    const wh_flow_fit *fit = march->fit;
    march_run(march);
    double sum = cost->weights[1] > 0 ? compare_accelerations(cost) : 0;
    for (int part = 1; part < PARTS; part++)
        gradient[part] = memset(march->force[part], 0, 6 * fit->count * sizeof(float));
    for (int n = march->count - 1; n >= 0; n--)
        sum += step_back(cost, n);
    WH_DISPATCH(modes_project)(fit, march->states[0].spectrum);
    gradient[0] = march->states[0].spectrum;
    for (int part = 1; part <= march->terms; part++) {
        box_to_nodes(fit, march->force[part], 3, fit->work);
        for (int c = 0; c < 3; c++)
            WH_DISPATCH(nodes_add_product)
        (fit->nodes, 1, fit->outside, fit->work[c], fit->work[3 + c], true);
        box_to_modes(fit, fit->work + 3, 3, march->force[part]);
    }
    return sum;
}
