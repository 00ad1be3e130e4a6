#include "unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "core/job.h"

static void allocation_is_aligned_zeroed_and_counted(void **state)
{
    const size_t before = wh_memory_in_use();
    char *block = wh_alloc(100, 3);
    assert_int_equal((uintptr_t)block % 64, 0);
    assert_memory_equal(block, (char[300]){0}, 300);
    assert_int_equal(wh_memory_in_use(), before + 300);
    wh_free(block);
    assert_int_equal(wh_memory_in_use(), before);
}

static void absurd_sizes_are_refused(void **state)
{
    wh_array *array = NULL;
    wh_image *image = NULL;
    assert_null(wh_alloc(SIZE_MAX / 2 + 2, 2));
    assert_fails(wh_array_new(WH_FLOAT64, (wh_shape){3, {1 << 30, 1 << 30, 1 << 30}}, &array),
                 WH_ERROR_MEMORY, "out of memory");
    assert_fails(wh_image_new(60000, 60000, &image), WH_ERROR_LIMIT, "60000 x 60000");
    assert_null(array);
    assert_null(image);
}

static wh_status copy_a_field(void)
{
    WH_OWNED(wh_field) field = NULL;
    WH_OWNED(wh_field) copy = NULL;
    double *u;
    WH_TRY(wh_field_new_even(2, (size_t[]){5, 4}, (double[]){0, 0}, (double[]){1, 1}, &field));
    WH_TRY(wh_field_add(field, "u", "m/s", &u));
    return wh_field_copy(field, &copy);
}

static void running_out_of_memory_leaks_nothing(void **state)
{
    const size_t before = wh_memory_in_use();
    wh_status status = WH_ERROR_MEMORY;
    size_t limit = 1;
    for (; status == WH_ERROR_MEMORY; limit += 16) {
        wh_memory_set_limit(before + limit);
        status = copy_a_field();
        assert_int_equal(wh_memory_in_use(), before);
    }
    wh_memory_set_limit(0);
    assert_ok(status);
    assert_true(limit > 1000);
}

static void a_view_outlives_its_source(void **state)
{
    wh_array *array = NULL, *row = NULL;
    assert_ok(wh_array_new(WH_FLOAT32, (wh_shape){2, {2, 3}}, &array));
    wh_array_set(array, 4, 7);
    assert_fails(wh_array_view(array, 4, (wh_shape){1, {3}}, &row), WH_ERROR_ARGUMENT, "past");
    assert_ok(wh_array_view(array, 3, (wh_shape){1, {3}}, &row));
    wh_array_free(array);
    assert_near(wh_array_get(row, 1), 7, 0);
    wh_array_free(row);
}

static void random_numbers_follow_the_published_generator(void **state)
{
    wh_random random = {{1, 2, 3, 4}};
    assert_int_equal(wh_random_bits(&random), 41943041);
    assert_int_equal(wh_random_bits(&random), 58720359);
    assert_int_equal(wh_random_bits(&random), 3588806011781223);
}

static void normal_numbers_have_gaussian_moments(void **state)
{
    enum { COUNT = 200000 };
    wh_random one = wh_random_seeded(1, 0), other = wh_random_seeded(1, 1);
    double mean = 0, variance = 0, fourth = 0, covariance = 0;
    for (int i = 0; i < COUNT; i++) {
        const double x = wh_random_normal(&one);
        mean += x / COUNT;
        variance += x * x / COUNT;
        fourth += x * x * x * x / COUNT;
        covariance += x * wh_random_normal(&other) / COUNT;
    }
    assert_near(mean, 0, 0.01);
    assert_near(variance, 1, 0.015);
    assert_near(fourth, 3, 0.1);
    assert_near(covariance, 0, 0.01);
}

static void selection_agrees_with_counting(void **state)
{
    wh_random random = wh_random_seeded(2, 0);
    for (size_t count = 1; count < 60; count++) {
        double values[60];
        for (size_t i = 0; i < count; i++)
            values[i] = floor(10 * wh_random_uniform(&random));
        const size_t rank = wh_random_bits(&random) % count;
        const double chosen = select_rank(values, count, rank);
        size_t below = 0, at_most = 0;
        for (size_t i = 0; i < count; i++) {
            below += values[i] < chosen;
            at_most += values[i] <= chosen;
        }
        assert_true(below <= rank && rank < at_most);
    }
}

static void put(const char *root, const char *folder, const char *name, const char *text)
{
    char path[512];
    snprintf(path, sizeof path, "%s/%s", root, folder);
    assert_int_equal(wh_folder_make(path), WH_OK);
    snprintf(path, sizeof path, "%s/%s/%s", root, folder, name);
    assert_int_equal(wh_file_write(path, text, strlen(text)), WH_OK);
}

static void a_job_has_the_least_limit_of_its_groups(void **state)
{
    char root[256];
    snprintf(root, sizeof root, "%s/test-logs/job",
             getenv("WHORL_BUILD") ? getenv("WHORL_BUILD") : "build");
    put(root, "proc/self", "cgroup", "0::/slurm/job_7/step_0\n");
    put(root, "sys/fs/cgroup/slurm/job_7/step_0", "memory.max", "max\n");
    put(root, "sys/fs/cgroup/slurm/job_7", "memory.max", "2147483648\n");
    put(root, "sys/fs/cgroup/slurm", "cpu.max", "max 100000\n");
    assert_int_equal(job_memory(root), 2147483648);
    assert_int_equal(job_cores(root), SIZE_MAX);
    put(root, "sys/fs/cgroup", "cpu.max", "250000 100000\n");
    assert_int_equal(job_cores(root), 3);
    put(root, "proc/self", "cgroup", "9:memory:/docker\n4:cpu,cpuacct:/docker\n");
    put(root, "sys/fs/cgroup/memory/docker", "memory.limit_in_bytes", "9223372036854771712\n");
    put(root, "sys/fs/cgroup/cpu,cpuacct/docker", "cpu.cfs_quota_us", "400000\n");
    put(root, "sys/fs/cgroup/cpu,cpuacct/docker", "cpu.cfs_period_us", "100000\n");
    assert_int_equal(job_memory(root), SIZE_MAX);
    assert_int_equal(job_cores(root), 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(allocation_is_aligned_zeroed_and_counted),
        cmocka_unit_test(absurd_sizes_are_refused),
        cmocka_unit_test(running_out_of_memory_leaks_nothing),
        cmocka_unit_test(a_job_has_the_least_limit_of_its_groups),
        cmocka_unit_test(a_view_outlives_its_source),
        cmocka_unit_test(random_numbers_follow_the_published_generator),
        cmocka_unit_test(normal_numbers_have_gaussian_moments),
        cmocka_unit_test(selection_agrees_with_counting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
