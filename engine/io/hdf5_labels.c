#include "io/hdf5_labels.h"

#include <string.h>

#include "io/hdf5_file.h"

static void name_referent(const wh_hdf5 *file, const hobj_ref_t *reference, char *path)
{
    char whole[HDF5_NAME_SIZE + 1] = "";
    const bool found = H5Rget_name(file->id, H5R_OBJECT, reference, whole, sizeof whole) > 1;
    snprintf(path, HDF5_NAME_SIZE, "%s", found ? whole + 1 : "");
}

/* h5py's `dims[i].label`. */
static void read_labels(const hdf5_dataset *dataset, hdf5_labels *labels)
{
    if (H5Aexists(dataset->id, "DIMENSION_LABELS") <= 0)
        return;
    HDF5_ID list = H5Aopen(dataset->id, "DIMENSION_LABELS", H5P_DEFAULT);
    HDF5_ID space = H5Aget_space(list);
    HDF5_ID type = H5Aget_type(list);
    char *words[WH_MAX_RANK] = {0};
    if (H5Sget_simple_extent_npoints(space) != dataset->shape.rank ||
        H5Tis_variable_str(type) <= 0 || H5Aread(list, type, (void *)words) < 0)
        return;
    for (int axis = 0; axis < dataset->shape.rank; axis++) {
        snprintf(labels->dimensions[axis], HDF5_NAME_SIZE, "%s", words[axis] ? words[axis] : "");
        H5free_memory(words[axis]);
    }
}

wh_status hdf5_describe(wh_hdf5 *file, const char *name, hdf5_labels *labels)
{
    HDF5_CALL;
    hdf5_dataset *dataset;
    WH_TRY(hdf5_find(file, name, &dataset));
    *labels = (hdf5_labels){0};
    HDF5_ID type = H5Dget_type(dataset->id);
    snprintf(labels->type, sizeof labels->type, "%c%d",
             H5Tget_class(type) == H5T_FLOAT     ? 'f'
             : H5Tget_sign(type) == H5T_SGN_NONE ? 'u'
                                                 : 'i',
             (uint8_t)H5Tget_size(type));
    read_labels(dataset, labels);
    if (H5Aexists(dataset->id, "DIMENSION_LIST") <= 0)
        return WH_OK;
    HDF5_ID list = H5Aopen(dataset->id, "DIMENSION_LIST", H5P_DEFAULT);
    HDF5_ID space = H5Aget_space(list);
    HDF5_ID references = H5Tvlen_create(H5T_STD_REF_OBJ);
    hvl_t scales[WH_MAX_RANK] = {0};
    if (H5Sget_simple_extent_npoints(space) != dataset->shape.rank ||
        H5Aread(list, references, scales) < 0)
        return hdf5_fail(file, "read this damaged HDF5 file");
    for (int axis = 0; axis < dataset->shape.rank; axis++) {
        if (scales[axis].len > 0)
            name_referent(file, scales[axis].p, labels->dimensions[axis]);
        H5free_memory(scales[axis].p);
    }
    return WH_OK;
}

wh_status hdf5_numbers(wh_hdf5 *file, const char *owner, const char *key, double *numbers,
                       size_t *count)
{
    HDF5_CALL;
    hid_t id;
    WH_TRY(hdf5_find_owner(file, owner, &id));
    *count = 0;
    if (H5Aexists(id, key) <= 0)
        return WH_OK;
    HDF5_ID attribute = H5Aopen(id, key, H5P_DEFAULT);
    HDF5_ID type = H5Aget_type(attribute);
    HDF5_ID space = H5Aget_space(attribute);
    const hssize_t points = H5Sget_simple_extent_npoints(space);
    if (points < 1 || points > HDF5_MOST_NUMBERS || !hdf5_is_numeric(type))
        return WH_OK;
    if (H5Aread(attribute, H5T_NATIVE_DOUBLE, numbers) < 0)
        return hdf5_fail(file, "read an attribute");
    *count = (size_t)points;
    return WH_OK;
}

wh_status hdf5_referent(wh_hdf5 *file, const char *name, size_t row, size_t column,
                        char path[HDF5_NAME_SIZE])
{
    HDF5_CALL;
    path[0] = '\0';
    HDF5_ID access = hdf5_local_access();
    HDF5_ID dataset = H5Dopen2(file->id, name, access);
    HDF5_ID from = H5Dget_space(dataset);
    HDF5_ID to = H5Screate(H5S_SCALAR);
    hsize_t size[2];
    if (H5Sget_simple_extent_ndims(from) != 2 || H5Sget_simple_extent_dims(from, size, NULL) < 0 ||
        row >= size[0] || column >= size[1])
        return WH_OK;
    hobj_ref_t reference;
    if (H5Sselect_elements(from, H5S_SELECT_SET, 1, (hsize_t[]){row, column}) < 0 ||
        H5Dread(dataset, H5T_STD_REF_OBJ, to, from, H5P_DEFAULT, &reference) < 0)
        return hdf5_fail(file, "read a list of references");
    name_referent(file, &reference, path);
    return WH_OK;
}

bool hdf5_has_link(wh_hdf5 *file, const char *name)
{
    HDF5_CALL;
    HDF5_ID access = hdf5_local_access();
    return H5Lexists(file->id, name, access) > 0;
}
