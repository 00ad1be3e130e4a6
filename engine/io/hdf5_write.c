/* Writing HDF5 that netCDF-4 readers open too. */
#include <hdf5_hl.h>
#include <string.h>

#include "io/hdf5_file.h"

enum { ORDERED = H5P_CRT_ORDER_TRACKED | H5P_CRT_ORDER_INDEXED };

static wh_status check(const wh_hdf5 *file, bool done)
{
    return done && !file->sink.error ? WH_OK : hdf5_fail(file, "write");
}

wh_status wh_hdf5_create(const char *path, wh_hdf5 **result)
{
    HDF5_CALL;
    WH_OWNED(wh_hdf5) file = NULL;
    WH_TRY(hdf5_new(path, &file));
    WH_TRY(output_open(&file->output, path));
    file->sink.descriptor = fileno(file->output.stream);
    HDF5_ID creation = H5Pcreate(H5P_FILE_CREATE);
    HDF5_ID access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_link_creation_order(creation, ORDERED);
    H5Pset_attr_creation_order(creation, ORDERED);
    H5Pset_obj_track_times(creation, false); /* the same result gives the same bytes */
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    WH_TRY(check(file, hdf5_use_sink(access, &file->sink) >= 0));
    file->id = H5Fcreate(file->output.draft, H5F_ACC_TRUNC, creation, access);
    WH_TRY(check(file, file->id >= 0));
    *result = WH_RELEASE(file);
    return WH_OK;
}

/* A chunk is one frame, or many small ones, or an even part of a huge one. Gives its values. */
static size_t choose_chunk(wh_shape shape, bool grows, hsize_t *chunk)
{
    enum { FEWEST = 2048, MOST = 1 << 20 };
    size_t values = 1;
    for (int axis = shape.rank - 1; axis >= grows; axis--) {
        const size_t size = WH_MAX(shape.size[axis], 1), most = MOST / values;
        const size_t parts = (size + most - 1) / most;
        chunk[axis] = (size + parts - 1) / parts;
        values *= chunk[axis];
    }
    if (grows)
        chunk[0] = WH_CLAMP(FEWEST / values, 1, 512);
    return values * (grows ? chunk[0] : 1);
}

static bool is_flag(const char *name)
{
    static const char *const flags[] = {"valid",  "mask",   "region", "solid",      "flags",
                                        "status", "choice", "chc",    "vector_type"};
    for (size_t i = 0; i < WH_COUNT(flags); i++)
        if (strcmp(name, flags[i]) == 0)
            return true;
    return false;
}

/* Zeros pass Fletcher's checksum, so a chunk that one lost disk block can hold gets zlib's too. */
static void choose_storage(hid_t creation, const char *name, wh_shape shape, bool grows)
{
    enum { DISK_BLOCK = 4096 };
    hsize_t chunk[WH_MAX_RANK];
    const size_t values = choose_chunk(shape, grows, chunk);
    H5Pset_chunk(creation, shape.rank, chunk);
    if (is_flag(name) || values * sizeof(double) <= DISK_BLOCK)
        H5Pset_deflate(creation, is_flag(name));
    H5Pset_fletcher32(creation);
}

wh_status wh_hdf5_define(wh_hdf5 *file, const char *name, wh_shape frame, bool grows)
{
    HDF5_CALL;
    if (frame.rank < 0 || frame.rank + grows > WH_MAX_RANK)
        return WH_FAIL(WH_ERROR_LIMIT, "%s: '%s' has too many axes", file->path, name);
    wh_shape shape = {.rank = frame.rank + grows};
    hsize_t size[WH_MAX_RANK] = {0}, most[WH_MAX_RANK] = {H5S_UNLIMITED};
    bool is_empty = shape.rank == 0;
    for (int axis = grows; axis < shape.rank; axis++) {
        size[axis] = most[axis] = shape.size[axis] = frame.size[axis - grows];
        is_empty |= size[axis] == 0;
    }
    HDF5_ID space = H5Screate_simple(shape.rank, size, most);
    HDF5_ID creation = H5Pcreate(H5P_DATASET_CREATE);
    HDF5_ID link = H5Pcreate(H5P_LINK_CREATE);
    HDF5_ID access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_char_encoding(link, H5T_CSET_UTF8);
    H5Pset_attr_creation_order(creation, ORDERED);
    H5Pset_obj_track_times(creation, false);
    if (grows || !is_empty)
        choose_storage(creation, name, shape, grows);
    H5Pset_chunk_cache(access, 1, grows ? 1 << 14 : 0, 1); /* large chunks go straight out */
    const hid_t id = H5Dcreate2(file->id, name, H5T_IEEE_F64LE, space, link, creation, access);
    if (id < 0)
        return hdf5_fail(file, "write");
    WH_TRY(hdf5_add(file, name, id, shape));
    file->datasets[file->count - 1]->grows = grows;
    return WH_OK;
}

static wh_status append(wh_hdf5 *file, hdf5_dataset *dataset, hid_t type, const void *values)
{
    hsize_t size[WH_MAX_RANK] = {++dataset->shape.size[0]};
    for (int axis = 1; axis < dataset->shape.rank; axis++)
        size[axis] = dataset->shape.size[axis];
    WH_TRY(check(file, H5Dset_extent(dataset->id, size) >= 0));
    wh_shape slab = dataset->shape; /* of the same rank, or HDF5 maps it value by value */
    slab.size[0] = 1;
    HDF5_ID from = hdf5_space(slab);
    HDF5_ID to = hdf5_select_frame(dataset, size[0] - 1);
    return check(file, H5Dwrite(dataset->id, type, from, to, H5P_DEFAULT, values) >= 0);
}

wh_status wh_hdf5_write(wh_hdf5 *file, const char *name, const wh_array *values)
{
    HDF5_CALL;
    hdf5_dataset *dataset;
    WH_TRY(hdf5_find(file, name, &dataset));
    const wh_shape shape = dataset->grows ? hdf5_frame_shape(dataset->shape) : dataset->shape;
    if (!wh_shape_equal(shape, wh_array_shape(values)) &&
        !(shape.rank == 0 && wh_array_count(values) == 1))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: '%s' needs the shape %s, not %s", file->path, name,
                       shape_text(shape).text, shape_text(wh_array_shape(values)).text);
    const bool single = wh_array_type(values) == WH_FLOAT32;
    const hid_t type = single ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE;
    const void *from = single ? (void *)wh_array_floats(values) : (void *)wh_array_doubles(values);
    if (dataset->grows)
        return append(file, dataset, type, from);
    return check(file, H5Dwrite(dataset->id, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, from) >= 0);
}

wh_status wh_hdf5_make_scale(wh_hdf5 *file, const char *name, const char *label)
{
    HDF5_CALL;
    hdf5_dataset *dataset;
    WH_TRY(hdf5_find(file, name, &dataset));
    return check(file, H5DSset_scale(dataset->id, label) >= 0);
}

wh_status wh_hdf5_attach_scale(wh_hdf5 *file, const char *name, int axis, const char *scale)
{
    HDF5_CALL;
    hdf5_dataset *dataset, *nodes;
    WH_TRY(hdf5_find(file, name, &dataset));
    WH_TRY(hdf5_find(file, scale, &nodes));
    return check(file, axis >= 0 && axis < dataset->shape.rank &&
                           H5DSattach_scale(dataset->id, nodes->id, (unsigned)axis) >= 0);
}

static wh_status set_attribute(wh_hdf5 *file, const char *owner, const char *key, hid_t type,
                               const void *value)
{
    HDF5_CALL;
    hid_t id;
    WH_TRY(hdf5_find_owner(file, owner, &id));
    HDF5_ID space = H5Screate(H5S_SCALAR);
    HDF5_ID attribute = H5Acreate2(id, key, type, space, H5P_DEFAULT, H5P_DEFAULT);
    return check(file, attribute >= 0 && H5Awrite(attribute, type, value) >= 0);
}

/* Of variable length, which h5py gives as str and not as bytes. */
wh_status wh_hdf5_set_text(wh_hdf5 *file, const char *owner, const char *key, const char *text)
{
    HDF5_ID type = H5Tcopy(H5T_C_S1);
    H5Tset_size(type, H5T_VARIABLE);
    H5Tset_cset(type, H5T_CSET_UTF8);
    return set_attribute(file, owner, key, type, &text);
}

wh_status wh_hdf5_set_number(wh_hdf5 *file, const char *owner, const char *key, double number)
{
    return set_attribute(file, owner, key, H5T_NATIVE_DOUBLE, &number);
}

wh_status wh_hdf5_set_integer(wh_hdf5 *file, const char *owner, const char *key, int64_t integer)
{
    return set_attribute(file, owner, key, H5T_NATIVE_INT64, &integer);
}

wh_status wh_hdf5_finish(wh_hdf5 *file)
{
    HDF5_CALL;
    if (file->id < 0 || !file->output.stream)
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: the file is not open for writing", file->path);
    WH_TRY(check(file, hdf5_close(file)));
    return output_commit(&file->output);
}
