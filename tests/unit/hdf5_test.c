/* HDF5 files of other programs, which the library would read as zeros or not at all. */
#include <hdf5.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "unit.h"

static char path[] = "/tmp/whorl_hdf5_XXXXXX";

static hid_t define(hid_t file, const char *name, hid_t creation)
{
    const hid_t space = H5Screate_simple(2, (hsize_t[]){2, 4}, NULL);
    const hid_t id =
        H5Dcreate2(file, name, H5T_NATIVE_UINT8, space, H5P_DEFAULT, creation, H5P_DEFAULT);
    H5Sclose(space);
    H5Pclose(creation);
    return id;
}

/* Only the first of its two rows is stored. */
static void add_chunk(hid_t file, const char *name, int filter, const char *bytes, size_t size)
{
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    H5Pset_chunk(creation, 2, (hsize_t[]){1, 4});
    if (filter)
        H5Pset_filter(creation, filter, H5Z_FLAG_OPTIONAL, 3, (unsigned[]){4, 261, 4});
    const hid_t id = define(file, name, creation);
    H5Dwrite_chunk(id, H5P_DEFAULT, 0, (hsize_t[]){0, 0}, size, bytes);
    H5Dclose(id);
}

static void add_virtual(hid_t file, const char *name, const char *source)
{
    const hid_t creation = H5Pcreate(H5P_DATASET_CREATE);
    const hid_t space = H5Screate_simple(2, (hsize_t[]){2, 4}, NULL);
    H5Pset_virtual(creation, space, source, "plain", space);
    H5Sclose(space);
    H5Dclose(define(file, name, creation));
}

static wh_hdf5 *open_sample(void)
{
    static bool made;
    if (!made) {
        close(mkstemp(path));
        const hid_t file = H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
        add_chunk(file, "plain", 0, "\7\7\7\7", 4);
        add_chunk(file, "lzf", 32000, "\0\7\40\0", 4); /* a 7, then three copies */
        add_chunk(file, "damaged", 32000, "\0\7\40\5", 4);
        add_chunk(file, "unknown", 32999, "\7\7\7\7", 4);
        H5Lcreate_soft("/plain", file, "soft", H5P_DEFAULT, H5P_DEFAULT);
        add_virtual(file, "virtual", "gone.h5");
        made = H5Fclose(file) >= 0;
    }
    wh_hdf5 *file = NULL;
    assert_int_equal(wh_hdf5_open(path, &file), WH_OK);
    return file;
}

static void what_was_never_stored_is_missing(void **state)
{
    (void)state;
    wh_hdf5 *file = open_sample();
    const char *const names[] = {"plain", "soft", "lzf"};
    for (size_t i = 0; i < 3; i++) {
        wh_array *values = NULL;
        assert_int_equal(wh_hdf5_read(file, names[i], -1, &values), WH_OK);
        assert_true(wh_array_get(values, 3) == 7 && isnan(wh_array_get(values, 4)));
        wh_array_free(values);
    }
    wh_hdf5_free(file);
}

static void what_cannot_be_had_is_named(void **state)
{
    (void)state;
    wh_hdf5 *file = open_sample();
    const char *const cases[][2] = {
        {"virtual", "gone.h5"}, {"unknown", "32999"}, {"damaged", "is damaged"}};
    for (size_t i = 0; i < 3; i++) {
        wh_array *values = NULL;
        assert_int_not_equal(wh_hdf5_read(file, cases[i][0], -1, &values), WH_OK);
        assert_non_null(strstr(wh_error_message(), cases[i][1]));
    }
    wh_hdf5_free(file);
}

static void a_virtual_dataset_has_the_values_of_its_parts(void **state)
{
    (void)state;
    wh_hdf5_free(open_sample());
    char other[sizeof path + 8];
    snprintf(other, sizeof other, "%s.whole", path);
    const hid_t made = H5Fcreate(other, H5F_ACC_TRUNC, H5P_DEFAULT, H5P_DEFAULT);
    add_virtual(made, "u", strrchr(path, '/') + 1);
    H5Fclose(made);
    wh_hdf5 *file = NULL;
    wh_array *values = NULL;
    assert_int_equal(wh_hdf5_open(other, &file), WH_OK);
    remove(other);
    assert_int_equal(wh_hdf5_read(file, "u", 0, &values), WH_OK);
    assert_true(wh_array_get(values, 3) == 7);
    wh_array_free(values);
    wh_hdf5_free(file);
}

static void random_lzf_is_read_or_refused(void **state)
{
    (void)state;
    wh_hdf5_free(open_sample());
    H5Zunregister(32000); /* it only decodes, so no dataset can be made while it is there */
    const hid_t made = H5Fopen(path, H5F_ACC_RDWR, H5P_DEFAULT);
    enum { ROUNDS = 200 };
    char name[16];
    uint32_t random = 1;
    for (int i = 0; i < ROUNDS; i++) {
        char bytes[6];
        for (size_t k = 0; k < sizeof bytes; k++) {
            random = random * 1664525 + 1013904223;
            bytes[k] = (char)(random >> 24 & (k == 0 && i % 2 ? 0x03 : 0xE3));
        }
        snprintf(name, sizeof name, "r%d", i);
        add_chunk(made, name, 32000, bytes, 1 + (size_t)i / 2 % sizeof bytes);
    }
    H5Fclose(made);
    wh_hdf5 *file = open_sample();
    int refused = 0;
    for (int i = 0; i < ROUNDS; i++) {
        wh_array *values = NULL;
        snprintf(name, sizeof name, "r%d", i);
        refused += wh_hdf5_read(file, name, -1, &values) == WH_ERROR_FORMAT;
        wh_array_free(values);
    }
    assert_true(refused >= 1 && refused < ROUNDS);
    wh_hdf5_free(file);
}

static void a_host_keeps_its_error_handler(void **state)
{
    (void)state;
    int context;
    void *found = NULL;
    H5Eset_auto2(H5E_DEFAULT, NULL, &context);
    wh_hdf5_free(open_sample());
    H5Eget_auto2(H5E_DEFAULT, NULL, &found);
    H5Eset_auto2(H5E_DEFAULT, NULL, NULL);
    assert_ptr_equal(found, &context);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_was_never_stored_is_missing),
        cmocka_unit_test(what_cannot_be_had_is_named),
        cmocka_unit_test(a_virtual_dataset_has_the_values_of_its_parts),
        cmocka_unit_test(random_lzf_is_read_or_refused),
        cmocka_unit_test(a_host_keeps_its_error_handler),
    };
    const int failed = cmocka_run_group_tests(tests, NULL, NULL);
    remove(path);
    return failed;
}
