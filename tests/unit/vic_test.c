#include "unit.h"
#include "vic/misfit.h"

static void adjoint_matches_differences(void **state)
{
    static const char *const names[] = {"x", "y", "z", "u", "v", "w", "ax", "ay", "az"};
    wh_random random = wh_random_seeded(3, 0);
    WH_OWNED(wh_table) particles = NULL;
    assert_ok(wh_table_new(20, &particles));
    for (size_t c = 0; c < WH_COUNT(names); c++) {
        double *column;
        assert_ok(wh_table_add(particles, names[c], "", &column));
        for (int row = 0; row < 20; row++)
            column[row] = wh_random_uniform(&random);
    }
    for (int rank = 2; rank <= 3; rank++) {
        WH_OWNED(wh_field) field = NULL;
        assert_ok(wh_field_new_even(rank, (size_t[]){6, 7, 5}, (double[]){0, 0, 0},
                                    (double[]){0.2, 0.17, 0.25}, &field));
        const wh_reconstruct_options options = wh_reconstruct_defaults();
        misfit fit = {0};
        assert_ok(misfit_init(&fit, particles, wh_field_grid(field), &options));
        const size_t count = fit.count * (rank + 1);
        double *x = WH_TAKE(&fit.memory, double, count), *way = WH_TAKE(&fit.memory, double, count);
        double *gradient = WH_TAKE(&fit.memory, double, count), ahead, behind, slope = 0;
        assert_ok(fit.memory.status);
        for (size_t n = 0; n < count; n++) {
            x[n] = wh_random_normal(&random);
            way[n] = 1e-5 * wh_random_normal(&random);
        }
        assert_ok(misfit_evaluate(&fit, x, gradient, &ahead));
        for (size_t n = 0; n < count; n++) {
            slope += gradient[n] * way[n];
            x[n] += way[n];
        }
        assert_ok(misfit_evaluate(&fit, x, gradient, &ahead));
        for (size_t n = 0; n < count; n++)
            x[n] -= 2 * way[n];
        assert_ok(misfit_evaluate(&fit, x, gradient, &behind));
        assert_near((ahead - behind) / 2 / slope, 1, 1e-6);
        arena_free(&fit.memory);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(adjoint_matches_differences)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
