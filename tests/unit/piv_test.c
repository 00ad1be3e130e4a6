#include "unit.h"

#include "field/gaps.h"
#include "piv/batch.h"
#include "piv/sums.h"

/* The plain correlation of two weighted windows at a lag; circular with a period of nx by ny. */
static double plain_correlation(const row_pairs *rows, const window_grid *windows, int left,
                                int lag_x, int lag_y, int nx, int ny)
{
    const float *wx = windows->x.weight, *wy = windows->y.weight;
    double sum = 0;
    for (int y = 0; y < windows->y.size; y++)
        for (int x = 0; x < windows->x.size; x++) {
            const int i = (x + lag_x + nx) % nx, j = (y + lag_y + ny) % ny;
            if (i < windows->x.size && j < windows->y.size)
                sum += (double)wx[x] * wy[y] * rows->a[y][left + x] * wx[i] * wy[j] *
                       rows->b[j][left + i];
        }
    return sum;
}

static void fill_strip(piv_strip *strip, int width, int height, memory_arena *arena)
{
    strip_init(strip, width, height, arena);
    assert_ok(arena->status);
    wh_random random = wh_random_seeded(1, 0);
    for (ptrdiff_t n = 0; n < 2 * height * strip->stride; n++)
        strip->ring[n] = (float)wh_random_normal(&random);
    for (int y = 0; y < height; y++) {
        strip->rows.a[y] = strip->ring + y * strip->stride;
        strip->rows.b[y] = strip->ring + (height + y) * strip->stride;
    }
}

static void check_kernels(int width, int height, wh_piv_weight weight)
{
    enum { IMAGE_WIDTH = 2100, NO_WRAP = 1000 };
    wh_piv_options options = {
        .window = {width, height}, .overlap = 0.3, .weight = weight, .last = true};
    window_grid windows;
    assert_ok(window_grid_init(&windows, &options, IMAGE_WIDTH, height));
    WH_SCRATCH(arena);
    piv_strip strip;
    window_batch batch;
    fill_strip(&strip, IMAGE_WIDTH, height, &arena);
    batch_init(&batch, &windows, &arena);
    float *lines = WH_TAKE(&arena, float, SUM_ROOM *strip.stride);
    window_sums *sums = WH_TAKE(&arena, window_sums, windows.x.count);
    assert_ok(arena.status);

    WH_DISPATCH(sum_windows)(&strip, &windows, 0, false, lines, sums);
    for (int lane = 0; lane < WH_LANES; lane++)
        WH_DISPATCH(batch_stage)(&batch, &strip.rows, lane * windows.x.step, false);
    WH_DISPATCH(batch_correlate)(&batch);

    wh_random random = wh_random_seeded(2, 0);
    for (int lane = 0; lane < WH_LANES; lane++) {
        const int left = lane * windows.x.step, nx = batch.nx, ny = batch.ny;
        const double tolerance = 1e-5 * batch.norm[lane];
        for (int trial = 0; trial < 6; trial++) {
            const int place = (int)(wh_random_bits(&random) % (size_t)(nx * ny));
            assert_near(batch.plane[place][lane],
                        plain_correlation(&strip.rows, &windows, left, place % nx - nx / 2,
                                          place / nx - ny / 2, nx, ny),
                        tolerance);
        }
        const peak_cross cross = sums[lane].cross;
        const float found[] = {cross.centre, cross.left, cross.right, cross.above, cross.below};
        const int lags[][2] = {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}};
        for (int k = 0; k < 5; k++)
            assert_near(found[k],
                        plain_correlation(&strip.rows, &windows, left, lags[k][0], lags[k][1],
                                          NO_WRAP, NO_WRAP),
                        tolerance);
    }
}

static void both_correlations_match_plain_sums_at_each_level(void **state)
{
    for (wh_simd level = WH_SIMD_BASELINE; level <= WH_SIMD_AVX512; level++) {
        wh_simd_cap(level);
        check_kernels(8, 8, WH_PIV_UNIFORM);
        check_kernels(32, 16, WH_PIV_GAUSSIAN);
        check_kernels(21, 47, WH_PIV_LFC);
        check_kernels(256, 100, WH_PIV_UNIFORM);
    }
}

/* The box mean leaves this wave whole, and the prefilter passes 99 % of it. */
static double wave(double x, double y)
{
    return sin(2 * M_PI / 15 * x + 0.3) * cos(2 * M_PI / 7.5 * y);
}

/* A quintic spline has a variance of 1/2, so a sheared one adds shear / 2 times the mixed
 * derivative. */
static double sheared_wave(double x, double y, double shear)
{
    const double kx = 2 * M_PI / 15, ky = 2 * M_PI / 7.5;
    return wave(x, y) - shear / 2 * kx * ky * cos(kx * x + 0.3) * sin(ky * y);
}

static void deformation_samples_a_wave_at_each_level(void **state)
{
    enum { SIDE = 96 };
    WH_SCRATCH(arena);
    WH_OWNED(wh_image) image = NULL;
    WH_OWNED(wh_piv_frame) frame = NULL;
    WH_OWNED(wh_field) flow = NULL;
    double *u, *v;
    assert_ok(wh_image_new(SIDE, SIDE, &image));
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++)
            wh_image_pixels(image)[y * SIDE + x] = (float)(50 + wave(x, y));
    assert_ok(wh_piv_frame_new(&frame));
    assert_ok(wh_field_new_even(2, (size_t[]){2, 2}, (double[]){0, 0}, (double[]){50, 50}, &flow));
    assert_ok(wh_field_add(flow, "u", "px", &u));
    assert_ok(wh_field_add(flow, "v", "px", &v));

    for (int trial = 0; trial < 6; trial++) {
        const double slope = trial % 2 ? 0.6 : 0.05; /* with and without a shared cell */
        wh_simd_cap((wh_simd)(trial / 2));
        assert_ok(wh_piv_frame_load(frame, image, NULL));
        for (int n = 0; n < 4; n++) {
            u[n] = 1.3 + slope * (n % 2 * 50 - 48);
            v[n] = -2.1 + 0.1 * (n % 2 * 50);
        }
        piv_predictor predictor;
        assert_ok(predictor_init(&predictor, flow, NULL, frame, &arena));
        float a[SIDE], b[SIDE];
        WH_DISPATCH(deform_row)(&(deformed_pair){frame, frame, &predictor, false, false}, 40, a, b);
        for (int x = 24; x < 72; x++) {
            const double dx = (1.3 + slope * (x - 48)) / 2, dy = (-2.1 + 0.1 * x) / 2;
            assert_near(a[x], 0.99 * wave(x - dx, 40 - dy), 0.002);
            assert_near(b[x], 0.99 * wave(x + dx, 40 + dy), 0.002);
        }
        WH_DISPATCH(deform_row)(&(deformed_pair){frame, frame, &predictor, false, true}, 40, a, b);
        for (int x = 24; x < 72 && slope < 0.1; x++) {
            const double dx = (1.3 + slope * (x - 48)) / 2, dy = (-2.1 + 0.1 * x) / 2;
            const int middle = x / WH_LANES * WH_LANES + 4;
            const double y = 40 + 0.05 * (dx - trunc((1.3 + slope * (middle - 48)) / 2));
            assert_near(a[x], 0.99 * sheared_wave(x - dx, y - dy, -0.05), 0.002);
            assert_near(b[x], 0.99 * sheared_wave(x + dx, y + dy, 0.05), 0.002);
        }
    }
}

static void the_c_call_measures_a_shift(void **state)
{
    WH_OWNED(wh_image) a = NULL;
    WH_OWNED(wh_image) b = NULL;
    WH_OWNED(wh_field) field = NULL;
    assert_ok(wh_image_new(100, 80, &a));
    assert_ok(wh_image_new(100, 80, &b));
    wh_random random = wh_random_seeded(3, 0);
    for (int n = 0; n < 8000; n++)
        wh_image_pixels(b)[(n + 203) % 8000] = wh_image_pixels(a)[n] =
            (float)wh_random_normal(&random);
    const wh_piv_options options = wh_piv_defaults();
    const size_t before = wh_memory_in_use();
    wh_status status = WH_ERROR_MEMORY;
    for (size_t limit = 1; status == WH_ERROR_MEMORY; limit += 4000) {
        assert_int_equal(wh_memory_in_use(), before);
        wh_memory_set_limit(before + limit);
        status = wh_piv_correlate(a, b, (int[]){64, 32, 32}, 3, &options, &field);
    }
    wh_memory_set_limit(0);
    assert_ok(status);
    assert_near(wh_field_find(field, "u")[7], 3, 0.01);
    assert_near(wh_field_find(field, "v")[7], 2, 0.01);
}

static void the_median_residual_follows_its_definition(void **state)
{
    const double values[9] = {1, 7, 3, 2, 99, 4, NAN, 6, 9};
    node_list around;
    grid_neighbours(&(wh_grid){2, {3, 3, 1}, {0}}, 4, (size_t[]){1, 1, 1}, &around);
    /* The median is 4, and the distances from it are 0 1 2 2 3 3 5. */
    assert_near(median_residual(values, &around, 99, 0.5), 95 / 2.5, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_correlations_match_plain_sums_at_each_level),
        cmocka_unit_test(deformation_samples_a_wave_at_each_level),
        cmocka_unit_test(the_c_call_measures_a_shift),
        cmocka_unit_test(the_median_residual_follows_its_definition),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
