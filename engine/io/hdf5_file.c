/* An open HDF5 file, its datasets, and the library's errors. */
#include "io/hdf5_file.h"

#include <string.h>

static _Thread_local char cause[256];

static herr_t note_deepest(unsigned depth, const H5E_error2_t *error, void *context)
{
    (void)context;
    if (depth == 0 && error->desc)
        snprintf(cause, sizeof cause, "%s", error->desc);
    return 0;
}

/* In place of printing the error stack, which the next library call clears. */
static herr_t note_error(hid_t stack, void *context)
{
    return cause[0] ? 0 : H5Ewalk2(stack, H5E_WALK_UPWARD, note_deepest, context);
}

hdf5_handler hdf5_take_errors(void)
{
    hdf5_handler host = {0};
    H5Eget_auto2(H5E_DEFAULT, &host.report, &host.context);
    H5Eset_auto2(H5E_DEFAULT, note_error, NULL);
    return host;
}

void hdf5_return_errors(const hdf5_handler *handler)
{
    H5Eset_auto2(H5E_DEFAULT, handler->report, handler->context);
}

wh_status hdf5_fail(const wh_hdf5 *file, const char *doing)
{
    if (strstr(cause, "driver read request failed"))
        snprintf(cause, sizeof cause, "the file is damaged, or its disk fails");
    if (strstr(cause, "bad version number for") && !strstr(cause, "header"))
        doing = "read it, as it is damaged or in a newer format than this HDF5 library knows; "
                "save it without libver=\"latest\"";
    wh_error_set("%s: cannot %s: %s", file->path, doing,
                 file->sink.error ? strerror(file->sink.error)
                 : cause[0]       ? cause
                                  : "the HDF5 library refuses");
    cause[0] = '\0';
    return file->output.stream ? WH_ERROR_IO : WH_ERROR_FORMAT;
}

void hdf5_release(const hid_t *id)
{
    if (*id >= 0)
        H5Idec_ref(*id);
}

wh_status hdf5_new(const char *path, wh_hdf5 **result)
{
    cause[0] = '\0';
    WH_OWNED(wh_hdf5) file = wh_alloc(1, sizeof *file);
    if (!file)
        return WH_ERROR_MEMORY;
    file->id = H5I_INVALID_HID;
    snprintf(file->path, sizeof file->path, "%s", path);
    *result = WH_RELEASE(file);
    return WH_OK;
}

static wh_status make_room(wh_hdf5 *file)
{
    if (file->count == HDF5_MAX_DATASETS)
        return WH_FAIL(WH_ERROR_LIMIT, "%s: there can be at most %d datasets", file->path,
                       HDF5_MAX_DATASETS);
    if ((file->count & (file->count - 1)) != 0) /* it is full at each power of two */
        return WH_OK;
    hdf5_dataset **list = WH_TAKE(&file->memory, hdf5_dataset *, 2 * file->count + 1);
    WH_TRY(file->memory.status);
    for (size_t i = 0; i < file->count; i++)
        list[i] = file->datasets[i];
    file->datasets = list;
    return WH_OK;
}

wh_status hdf5_add(wh_hdf5 *file, const char *name, hid_t id, wh_shape shape)
{
    const wh_status status = make_room(file);
    hdf5_dataset *dataset = status == WH_OK ? WH_TAKE(&file->memory, hdf5_dataset, 1) : NULL;
    if (!dataset) {
        hdf5_release(&id);
        return status == WH_OK ? WH_ERROR_MEMORY : status;
    }
    *dataset = (hdf5_dataset){.id = id, .shape = shape};
    snprintf(dataset->name, sizeof dataset->name, "%s", name);
    file->datasets[file->count++] = dataset;
    return WH_OK;
}

/* NOLINTBEGIN(readability-non-const-parameter): the library fixes the signature */
static herr_t stay_here(const char *parent, const char *group, const char *other,
                        const char *object, unsigned *flags, hid_t access, void *context)
{
    (void)parent, (void)group, (void)other, (void)object, (void)flags, (void)access, (void)context;
    return -1;
}
/* NOLINTEND(readability-non-const-parameter) */

hid_t hdf5_local_access(void)
{
    const hid_t access = H5Pcreate(H5P_DATASET_ACCESS);
    H5Pset_elink_cb(access, stay_here, NULL);
    return access;
}

static wh_status open_dataset(wh_hdf5 *file, hdf5_dataset *dataset)
{
    HDF5_ID access = hdf5_local_access();
    H5Pset_chunk_cache(access, 4099, dataset->cache, 1);
    dataset->id = H5Dopen2(file->id, dataset->name, access);
    file->opened++;
    return dataset->id < 0 ? hdf5_fail(file, "read this damaged HDF5 file") : WH_OK;
}

wh_status hdf5_find(wh_hdf5 *file, const char *name, hdf5_dataset **dataset)
{
    cause[0] = '\0';
    for (size_t i = 0; i < file->count; i++)
        if (strcmp(file->datasets[i]->name, name) == 0) {
            *dataset = file->datasets[i];
            return (*dataset)->id < 0 ? open_dataset(file, *dataset) : WH_OK;
        }
    return file->id < 0
               ? WH_FAIL(WH_ERROR_ARGUMENT, "%s: the file is closed", file->path)
               : WH_FAIL(WH_ERROR_ARGUMENT, "%s: there is no dataset '%s'", file->path, name);
}

wh_status hdf5_find_owner(wh_hdf5 *file, const char *owner, hid_t *id)
{
    hdf5_dataset *dataset = NULL;
    if (strcmp(owner, "/") != 0 || file->id < 0)
        WH_TRY(hdf5_find(file, owner, &dataset));
    *id = dataset ? dataset->id : file->id;
    return WH_OK;
}

hid_t hdf5_space(wh_shape shape)
{
    hsize_t size[WH_MAX_RANK];
    for (int axis = 0; axis < shape.rank; axis++)
        size[axis] = shape.size[axis];
    return shape.rank == 0 ? H5Screate(H5S_SCALAR) : H5Screate_simple(shape.rank, size, NULL);
}

wh_shape hdf5_frame_shape(wh_shape shape)
{
    wh_shape frame = {.rank = shape.rank - 1};
    for (int axis = 1; axis < shape.rank; axis++)
        frame.size[axis - 1] = shape.size[axis];
    return frame;
}

hid_t hdf5_select_frame(const hdf5_dataset *dataset, size_t frame)
{
    hsize_t start[WH_MAX_RANK] = {frame}, count[WH_MAX_RANK] = {1};
    for (int axis = 1; axis < dataset->shape.rank; axis++)
        count[axis] = dataset->shape.size[axis];
    const hid_t space = H5Dget_space(dataset->id);
    H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL);
    return space;
}

bool hdf5_close(wh_hdf5 *file)
{
    bool closed = true;
    while (file->count > 0) {
        const hid_t id = file->datasets[--file->count]->id;
        closed &= id < 0 || H5Dclose(id) >= 0;
    }
    closed &= file->id < 0 || H5Fclose(file->id) >= 0;
    file->id = H5I_INVALID_HID;
    return closed;
}

void wh_hdf5_free(wh_hdf5 *file)
{
    if (!file)
        return;
    HDF5_CALL;
    hdf5_close(file);
    output_discard(&file->output);
    arena_free(&file->memory);
    wh_free(file->text);
    wh_free(file);
}

size_t wh_hdf5_count(const wh_hdf5 *file)
{
    return file->count;
}

const char *wh_hdf5_name(const wh_hdf5 *file, size_t dataset)
{
    return file->datasets[dataset]->name;
}

wh_shape wh_hdf5_shape(const wh_hdf5 *file, size_t dataset)
{
    return file->datasets[dataset]->shape;
}
