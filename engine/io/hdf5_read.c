/* Reading the numeric datasets and the attributes of any HDF5 file. */
#include <math.h>
#include <string.h>

#include "io/hdf5_file.h"

bool hdf5_is_numeric(hid_t type)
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

/* Only lists it: a dataset takes its cache as it opens, and most are never read. */
static wh_status add_if_numeric(wh_hdf5 *file, const char *name, bool is_soft)
{
    HDF5_ID access = hdf5_local_access();
    HDF5_ID object = H5Oopen(file->id, name, access);
    if (object < 0)
        return is_soft ? WH_OK : hdf5_fail(file, "read this damaged HDF5 file");
    if (H5Iget_type(object) != H5I_DATASET || strlen(name) >= HDF5_NAME_SIZE)
        return WH_OK;
    HDF5_ID type = H5Dget_type(object);
    HDF5_ID space = H5Dget_space(object);
    wh_shape shape = {.rank = H5Sget_simple_extent_ndims(space)};
    if (!hdf5_is_numeric(type) || shape.rank < 0 || shape.rank > WH_MAX_RANK ||
        H5Sget_simple_extent_type(space) == H5S_NULL)
        return WH_OK;
    hsize_t size[WH_MAX_RANK];
    H5Sget_simple_extent_dims(space, size, NULL);
    for (int axis = 0; axis < shape.rank; axis++)
        shape.size[axis] = WH_MIN(size[axis], PTRDIFF_MAX);
    WH_TRY(hdf5_add(file, name, H5I_INVALID_HID, shape));
    file->datasets[file->count - 1]->cache = cache_bytes(object, type, shape);
    return WH_OK;
}

static herr_t visit(hid_t group, const char *name, const H5L_info_t *link, void *context)
{
    (void)group;
    listing *list = context;
    if (link->type == H5L_TYPE_HARD || link->type == H5L_TYPE_SOFT)
        list->status = add_if_numeric(list->file, name, link->type == H5L_TYPE_SOFT);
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
    HDF5_CALL;
    WH_INPUT(input);
    WH_TRY(input_open(&input, path));
    WH_OWNED(wh_hdf5) file = NULL;
    WH_TRY(hdf5_new(path, &file));
    file->size = input.size;
    HDF5_ID access = H5Pcreate(H5P_FILE_ACCESS);
    hdf5_use_sink(access, NULL);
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
        if (!in_order || values == 0 || values > AHEAD_VALUES / 4 || file->opened > AHEAD_DATASETS)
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

/* A negative axis gives all of it. */
wh_status hdf5_read_along(wh_hdf5 *file, const char *name, int axis, size_t index,
                          wh_array **result)
{
    HDF5_CALL;
    hdf5_dataset *dataset;
    WH_TRY(hdf5_find(file, name, &dataset));
    if (!dataset->checked && !file->output.stream)
        WH_TRY(hdf5_check_storage(file, dataset));
    dataset->checked = true;
    wh_shape slab = dataset->shape, shape = {0};
    if (axis >= slab.rank || (axis >= 0 && index >= slab.size[axis]))
        return WH_FAIL(WH_ERROR_ARGUMENT, "%s: '%s' has no frame %zu", file->path, name, index + 1);
    hsize_t start[WH_MAX_RANK] = {0}, size[WH_MAX_RANK];
    for (int k = 0; k < slab.rank; k++) {
        if (k == axis)
            start[k] = index, slab.size[k] = 1;
        else
            shape.size[shape.rank++] = slab.size[k];
        size[k] = slab.size[k];
    }
    WH_OWNED(wh_array) values = NULL;
    WH_TRY(input_blame(file->path, wh_array_new(WH_FLOAT64, shape, &values)));
    double *numbers = wh_array_doubles(values);
    const size_t count = wh_array_count(values);
    const double *held = axis == 0 ? read_ahead(file, dataset, index, count) : NULL;
    if (held) {
        memcpy(numbers, held, count * sizeof *numbers);
    } else {
        HDF5_ID from = H5Dget_space(dataset->id);
        HDF5_ID to = hdf5_space(slab);
        if (axis >= 0)
            H5Sselect_hyperslab(from, H5S_SELECT_SET, start, NULL, size, NULL);
        if (H5Dread(dataset->id, H5T_NATIVE_DOUBLE, to, from, H5P_DEFAULT, numbers) < 0) {
            char doing[sizeof dataset->name + 32];
            snprintf(doing, sizeof doing, "read '%s', which is damaged", dataset->name);
            return hdf5_fail(file, doing);
        }
    }
    if (dataset->has_holes)
        hdf5_mark_holes(dataset, start, slab, numbers, count);
    *result = WH_RELEASE(values);
    return WH_OK;
}

wh_status wh_hdf5_read(wh_hdf5 *file, const char *name, ptrdiff_t frame, wh_array **values)
{
    return hdf5_read_along(file, name, frame < 0 ? -1 : 0, (size_t)frame, values);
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
    for (size_t end = length; H5Tget_strpad(type) == H5T_STR_SPACEPAD && end > 0; end--) {
        if (file->text[end - 1] != ' ')
            break;
        file->text[end - 1] = '\0';
    }
    return WH_OK;
}

wh_status wh_hdf5_attribute(wh_hdf5 *file, const char *owner, const char *key, const char **text,
                            double *number)
{
    HDF5_CALL;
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
    } else if (hdf5_is_numeric(type) && H5Aread(attribute, H5T_NATIVE_DOUBLE, number) < 0) {
        return hdf5_fail(file, "read an attribute");
    }
    return WH_OK;
}
