/* The means and Reynolds stresses of fields, gathered in one pass. */
#include <math.h>
#include <string.h>

#include "field/moments.h"
#include "field/support.h"

WH_SCHEMA(statistics,
          WH_BOOLEAN(wh_statistics_options, valid_only, true, "leave out samples with valid = 0"),
          WH_BOOLEAN(wh_statistics_options, unbiased, false, "divide stresses by n - 1, not n"),
          WH_INTEGER(wh_statistics_options, min_count, 1, 1, INT32_MAX,
                     "a node with fewer samples is NaN"))

static const char *const velocity[] = {"u", "v", "w"};
static const char *const pair_names[MOMENT_PAIRS] = {"uu", "vv", "ww", "uv", "uw", "vw"};

struct wh_statistics {
    wh_statistics_options options;
    wh_field *means;
    double **counts;      /* for each column of `means`; u, v and w share theirs */
    double *shared_count; /* that of the velocity, or else of the first column */
    moments velocity;
    double *always_masked;
    bool has_mask;
    memory_arena memory;
};

wh_status wh_statistics_new(const wh_statistics_options *options, wh_statistics **result)
{
    WH_TRY(wh_options_check(&wh_statistics_schema, options));
    wh_statistics *statistics = wh_alloc(1, sizeof *statistics);
    if (!statistics)
        return WH_ERROR_MEMORY;
    statistics->options = *options;
    *result = statistics;
    return WH_OK;
}

void wh_statistics_free(wh_statistics *statistics)
{
    if (!statistics)
        return;
    wh_field_free(statistics->means);
    arena_free(&statistics->memory);
    wh_free(statistics);
}

static bool is_velocity(const char *name)
{
    return name[0] >= 'u' && name[0] <= 'w' && !name[1];
}

static wh_status begin(wh_statistics *s, const wh_field *field)
{
    WH_OWNED(wh_field) means = NULL;
    WH_TRY(wh_field_new_like(field, &means));
    wh_field_about(means)->time = NAN;
    const wh_table *from = wh_field_components(field);
    const size_t nodes = wh_table_rows(from);
    arena_free(&s->memory);
    s->memory = (memory_arena){NULL, WH_OK};
    s->counts = WH_TAKE(&s->memory, double *, wh_table_columns(from) + 1);
    s->shared_count = WH_TAKE(&s->memory, double, nodes);
    s->always_masked = WH_TAKE(&s->memory, double, nodes);
    WH_TRY(s->memory.status);
    bool has_velocity = false;
    for (size_t c = 0, kept = 0; c < wh_table_columns(from); c++) {
        const char *name = wh_table_name(from, c);
        if (strcmp(name, "valid") == 0 || strcmp(name, "mask") == 0)
            continue;
        double *mean;
        WH_TRY(wh_field_add(means, name, wh_table_unit(from, c), &mean));
        has_velocity |= is_velocity(name);
        s->counts[kept++] =
            is_velocity(name) ? s->shared_count : WH_TAKE(&s->memory, double, nodes);
    }
    if (!has_velocity && s->counts[0])
        s->shared_count = s->counts[0];
    for (int p = 0; p < MOMENT_PAIRS; p++) {
        const bool has_both = wh_field_find(means, velocity[moment_pairs[p][0]]) &&
                              wh_field_find(means, velocity[moment_pairs[p][1]]);
        s->velocity.product[p] = has_both ? WH_TAKE(&s->memory, double, nodes) : NULL;
    }
    WH_TRY(s->memory.status);
    s->velocity.nodes = has_velocity ? nodes : 0;
    for (int c = 0; c < 3; c++)
        s->velocity.mean[c] = wh_field_find(means, velocity[c]);
    for (size_t n = 0; n < nodes; n++)
        s->always_masked[n] = 1;
    s->means = WH_RELEASE(means);
    return WH_OK;
}

static wh_status check_alike(const wh_field *first, const wh_field *field)
{
    const wh_field_info *a = wh_field_about(first), *b = wh_field_about(field);
    if (!wh_grid_equal(wh_field_grid(first), wh_field_grid(field)))
        return WH_FAIL(WH_ERROR_ARGUMENT, "its grid is not that of the first field");
    if (a->frame != b->frame || isnan(a->dt) != isnan(b->dt) || fabs(a->dt - b->dt) > 1e-6 * a->dt)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "its frame or dt is not that of the first field; use to_world first");
    const wh_table *columns = wh_field_components(first);
    for (size_t c = 0; c < wh_table_columns(columns); c++) {
        const char *name = wh_table_name(columns, c), *unit = wh_table_unit(columns, c);
        const double *values;
        WH_TRY(wh_field_require(field, name, &values));
        if (strcmp(unit, wh_field_unit(field, name)) != 0)
            return WH_FAIL(WH_ERROR_ARGUMENT, "its '%s' is in '%s', but the first field's in '%s'",
                           name, wh_field_unit(field, name), unit);
    }
    return WH_OK;
}

wh_status wh_statistics_add(wh_statistics *s, const wh_field *field)
{
    WH_TRY(s->means ? check_alike(s->means, field) : begin(s, field));
    const double *valid = s->options.valid_only ? wh_field_find(field, "valid") : NULL;
    const double *mask = wh_field_find(field, "mask");
    const wh_table *means = wh_field_components(s->means);
    const size_t nodes = wh_table_rows(means);
    const double *samples[3];
    for (int c = 0; c < 3; c++)
        samples[c] = wh_field_find(field, velocity[c]);
    moments_add_measured(&s->velocity, samples, valid, mask, s->shared_count);
    for (size_t c = 0; c < wh_table_columns(means); c++) {
        const char *name = wh_table_name(means, c);
        if (is_velocity(name))
            continue;
        const moments scalar = {.nodes = nodes, .mean = {wh_table_find(means, name)}};
        samples[0] = wh_field_find(field, name);
        moments_add_measured(&scalar, samples, valid, mask, s->counts[c]);
    }
    s->has_mask |= mask != NULL;
    for (size_t n = 0; n < nodes; n++)
        if (!node_is_masked(mask, n))
            s->always_masked[n] = 0;
    return WH_OK;
}

static wh_status add_stresses(const wh_statistics *s, wh_field *result)
{
    const size_t nodes = wh_grid_count(wh_field_grid(result));
    const double *count = s->shared_count;
    double *values, *energy = NULL;
    for (int p = 0; p < MOMENT_PAIRS; p++) {
        if (!s->velocity.product[p])
            continue;
        const wh_unit unit =
            wh_unit_multiply(wh_field_unit(result, velocity[moment_pairs[p][0]]),
                             wh_field_unit(result, velocity[moment_pairs[p][1]]), 1);
        if (!energy)
            WH_TRY(wh_field_add(result, "tke", unit.text, &energy));
        WH_TRY(wh_field_add(result, pair_names[p], unit.text, &values));
        for (size_t n = 0; n < nodes; n++) {
            const double divisor = count[n] - s->options.unbiased;
            const bool enough = count[n] >= s->options.min_count && divisor > 0;
            values[n] = enough ? s->velocity.product[p][n] / divisor : NAN;
            energy[n] += p < 3 ? values[n] / 2 : 0;
        }
    }
    WH_TRY(wh_field_add(result, "count", "1", &values));
    memcpy(values, count, nodes * sizeof *values);
    return WH_OK;
}

wh_status wh_statistics_result(const wh_statistics *s, bool stresses, wh_field **result)
{
    if (!s->means)
        return WH_FAIL(WH_ERROR_ARGUMENT, "statistics need at least one field");
    WH_OWNED(wh_field) field = NULL;
    WH_TRY(wh_field_copy(s->means, &field));
    const wh_table *columns = wh_field_components(field);
    const size_t nodes = wh_table_rows(columns);
    double *values;
    for (size_t c = 0; c < wh_table_columns(columns); c++) {
        values = wh_array_doubles(wh_table_array(columns, c));
        for (size_t n = 0; n < nodes; n++)
            if (s->counts[c][n] < s->options.min_count)
                values[n] = NAN;
    }
    WH_TRY(wh_field_add(field, "valid", "1", &values));
    for (size_t n = 0; n < nodes; n++)
        values[n] = s->shared_count[n] >= s->options.min_count;
    if (s->has_mask) {
        WH_TRY(wh_field_add(field, "mask", "1", &values));
        memcpy(values, s->always_masked, nodes * sizeof *values);
    }
    if (stresses)
        WH_TRY(add_stresses(s, field));
    *result = WH_RELEASE(field);
    return WH_OK;
}
