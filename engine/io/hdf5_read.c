/* Reading the numeric datasets and the attributes of any HDF5 file. */
#include <math.h>
#include <string.h>

#include "io/hdf5_file.h"
#include "io/input.h"

static bool is_numeric(hid_t type)
{
    const H5T_class_t class = H5Tget_class(type); /* h5py stores booleans as an enum */
    return (class == H5T_INTEGER || class == H5T_FLOAT || class == H5T_ENUM) &&
           H5Tget_size(type) <= sizeof(long double);
}

typedef struct {
    wh_hdf5 *file;
    wh_status status;
} listing;

/* Chunks that span several frames stay inflated from one frame to the next. The cache holds those
 * of one frame and no more, so that a long series is read in flat memory. */
static size_t cache_bytes(hid_t dataset, hid_t type, wh_shape shape)
{
    enum { MOST = 16 << 20 };
    HDF5_ID creation = H5Dget_create_plist(dataset);
    hsize_t chunk[WH_MAX_RANK];
    if (H5Pget_layout(creation) != H5D_CHUNKED ||
        H5Pget_chunk(creation, WH_MAX_RANK, chunk) != shape.rank)
        return 0;
    size_t bytes = H5Tget_size(type);
    for (int axis = 0; axis < shape.rank; axis++) {
        const size_t side = WH_MAX(chunk[axis], 1);
        const size_t across = axis == 0 ? 1 : (shape.size[axis] + side - 1) / side;
        bytes = size_product(bytes, size_product(across, side));
    }
    return WH_MIN(bytes, MOST);
}

typedef struct {
    bool numeric;
    wh_shape shape;
    size_t cache;
} inspection;

static wh_status inspect(wh_hdf5 *file, const char *name, inspection *found)
{
    HDF5_ID object = H5Oopen(file->id, name, H5P_DEFAULT);
    if (object < 0)
        return hdf5_fail(file, "read this damaged HDF5 file");
    if (H5Iget_type(object) != H5I_DATASET)
        return WH_OK;
    HDF5_ID type = H5Dget_type(object);
    HDF5_ID space = H5Dget_space(object);
    wh_shape shape = {.rank = H5Sget_simple_extent_ndims(space)};
    if (!is_numeric(type) || shape.rank < 0 || shape.rank > WH_MAX_RANK ||
        H5Sget_simple_extent_type(space) == H5S_NULL)
        return WH_OK;
    hsize_t size[WH_MAX_RANK];
    H5Sget_simple_extent_dims(space, size, NULL);
    enum { BEST_RATIO = 16384 }; /* of values to bytes, with room for constant data */
    size_t count = 1;
    for (int axis = 0; axis < shape.rank; axis++) {
        shape.size[axis] = size[axis];
        count = size_product(count, WH_MAX(size[axis], 1));
    }
    if (count > size_product(file->size, BEST_RATIO))
        return WH_FAIL(WH_ERROR_LIMIT,
                       "%s: '%s' claims the shape %s, which the file's %zu bytes cannot hold",
                       file->path, name, shape_text(shape).text, file->size);
    *found = (inspection){true, shape, cache_bytes(object, type, shape)};
    return WH_OK;
}

/* A dataset takes its cache as it opens, so it is closed once after the inspection. */
static wh_status add_if_numeric(wh_hdf5 *file, const char *name)
{
    inspection found = {0};
    WH_TRY(inspect(file, name, &found));
    if (!found.numeric)
        return WH_OK;
    HDF5_ID access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_chunk_cache(access, 4099, found.cache, 1);
    const hid_t id = H5Dopen2(file->id, name, access);
    if (id < 0)
        return hdf5_fail(file, "read this damaged HDF5 file");
    return hdf5_add(file, name, id, found.shape);
}

static herr_t visit(hid_t group, const char *name, const H5L_info_t *link, void *context)
{
    (void)group;
    listing *list = context;
    if (link->type == H5L_TYPE_HARD) /* others may lead to other files, or nowhere */
        list->status = add_if_numeric(list->file, name);
    return list->status != WH_OK;
}

static herr_t pass_over(hid_t group, const char *name, const H5L_info_t *link, void *context)
{
    (void)group, (void)name, (void)link, (void)context;
    return 0;
}

static wh_status list_datasets(wh_hdf5 *file)
{
    HDF5_ID root = H5Gopen2(file->id, "/", H5P_DEFAULT);
    HDF5_ID creation = H5Gget_create_plist(root);
    unsigned order = 0;
    H5Pget_link_creation_order(creation, &order);
    listing list = {file, WH_OK};
    const H5_index_t index = order & H5P_CRT_ORDER_TRACKED ? H5_INDEX_CRT_ORDER : H5_INDEX_NAME;
    /* The library aborts if it meets damage while it sorts links, so they are walked unsorted
     * first. */
    if (H5Lvisit(root, H5_INDEX_NAME, H5_ITER_NATIVE, pass_over, NULL) < 0 ||
        H5Lvisit(root, index, H5_ITER_INC, visit, &list) < 0)
        return hdf5_fail(file, "read this damaged HDF5 file");
    return list.status;
}

wh_status wh_hdf5_open(const char *path, wh_hdf5 **result)
{
    WH_INPUT(input);
    WH_TRY(input_open(&input, path));
    WH_OWNED(wh_hdf5) file = NULL;
    WH_TRY(hdf5_new(path, &file));
    file->size = input.size;
    HDF5_ID access = H5Pcreate(H5P_FILE_ACCESS);
    H5Pset_file_locking(access, false, true);
    file->id = H5Fopen(path, H5F_ACC_RDONLY, access);
    if (file->id < 0)
        return hdf5_fail(file, "read this as HDF5");
    WH_TRY(list_datasets(file));
    *result = WH_RELEASE(file);
    return WH_OK;
}

enum { AHEAD_VALUES = 1 << 14, AHEAD_DATASETS = 64 };

/* A call to the library costs more than a small frame does, so frames that are read in order come
 * in blocks. NULL leaves the frame to a read of its own, which also names any damage. */
static const double *read_ahead(wh_hdf5 *file, hdf5_dataset *dataset, size_t frame, size_t values)
{
    const bool in_order = frame == dataset->ahead.next;
    dataset->ahead.next = frame + 1;
    if (frame - dataset->ahead.first >= dataset->ahead.count) {
        if (!in_order || values == 0 || values > AHEAD_VALUES / 4 || file->count > AHEAD_DATASETS)
            return NULL;
        if (!dataset->ahead.values)
            dataset->ahead.values = WH_TAKE(&file->memory, double, AHEAD_VALUES);
        wh_shape slab = dataset->shape;
        slab.size[0] = WH_MIN(AHEAD_VALUES / values, slab.size[0] - frame);
        hsize_t start[WH_MAX_RANK] = {frame}, size[WH_MAX_RANK];
        for (int axis = 0; axis < slab.rank; axis++)
            size[axis] = slab.size[axis];
        HDF5_ID from = H5Dget_space(dataset->id);
        HDF5_ID to = hdf5_space(slab);
        dataset->ahead.count = 0;
        if (!dataset->ahead.values ||
            H5Sselect_hyperslab(from, H5S_SELECT_SET, start, NULL, size, NULL) < 0 ||
            H5Dread(dataset->id, H5T_NATIVE_DOUBLE, to, from, H5P_DEFAULT, dataset->ahead.values) <
                0)
            return NULL;
        dataset->ahead.first = frame;
        dataset->ahead.count = slab.size[0];
    }
    return dataset->ahead.values + (frame - dataset->ahead.first) * values;
}

wh_status wh_hdf5_read(wh_hdf5 *file, const char *name, ptrdiff_t frame, wh_array **result)
{
    hdf5_dataset *dataset;
    WH_TRY(hdf5_find(file, name, &dataset));
    const bool all = frame < 0;
    wh_shape slab = dataset->shape;
    if (!all && (slab.rank == 0 || (size_t)frame >= slab.size[0]))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: '%s' has no frame %td", file->path, name, frame + 1);
    if (!all)
        slab.size[0] = 1;
    WH_OWNED(wh_array) values = NULL;
    WH_TRY(input_blame(file->path,
                       wh_array_new(WH_FLOAT64, all ? slab : hdf5_frame_shape(slab), &values)));
    double *numbers = wh_array_doubles(values);
    const size_t count = wh_array_count(values);
    const double *held = all ? NULL : read_ahead(file, dataset, (size_t)frame, count);
    if (held) {
        memcpy(numbers, held, count * sizeof *numbers);
        *result = WH_RELEASE(values);
        return WH_OK;
    }
    HDF5_ID from = all ? H5Dget_space(dataset->id) : hdf5_select_frame(dataset, (size_t)frame);
    HDF5_ID to = hdf5_space(slab);
    if (H5Dread(dataset->id, H5T_NATIVE_DOUBLE, to, from, H5P_DEFAULT, numbers) < 0) {
        char doing[sizeof dataset->name + 8];
        snprintf(doing, sizeof doing, "read '%s'", dataset->name);
        return hdf5_fail(file, doing);
    }
    *result = WH_RELEASE(values);
    return WH_OK;
}

static wh_status read_text(wh_hdf5 *file, hid_t attribute, hid_t type)
{
    const bool variable = H5Tis_variable_str(type) > 0;
    char *held = NULL;
    if (variable && H5Aread(attribute, type, &held) < 0)
        return hdf5_fail(file, "read an attribute");
    const size_t length = !variable ? H5Tget_size(type) : held ? strlen(held) : 0;
    wh_free(file->text);
    file->text = wh_alloc(length + 1, 1);
    if (file->text && held)
        memcpy(file->text, held, length);
    H5free_memory(held);
    if (!file->text)
        return WH_ERROR_MEMORY;
    if (!variable && H5Aread(attribute, type, file->text) < 0)
        return hdf5_fail(file, "read an attribute");
    return WH_OK;
}

wh_status wh_hdf5_attribute(wh_hdf5 *file, const char *owner, const char *key, const char **text,
                            double *number)
{
    hid_t id;
    WH_TRY(hdf5_find_owner(file, owner, &id));
    *text = NULL;
    *number = NAN;
    const htri_t exists = H5Aexists(id, key);
    if (exists == 0)
        return WH_OK;
    HDF5_ID attribute = H5Aopen(id, key, H5P_DEFAULT);
    if (attribute < 0)
        return hdf5_fail(file, "read an attribute");
    HDF5_ID type = H5Aget_type(attribute);
    HDF5_ID space = H5Aget_space(attribute);
    if (H5Sget_simple_extent_npoints(space) != 1)
        return WH_OK;
    if (H5Tget_class(type) == H5T_STRING) {
        WH_TRY(read_text(file, attribute, type));
        *text = file->text;
    } else if (is_numeric(type) && H5Aread(attribute, H5T_NATIVE_DOUBLE, number) < 0) {
        return hdf5_fail(file, "read an attribute");
    }
    return WH_OK;
}
