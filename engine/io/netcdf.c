#include "io/netcdf.h"

#include <netcdf.h>
#include <netcdf_mem.h>
#include <string.h>

_Static_assert(CLASSIC_NAME_SIZE > NC_MAX_NAME && CLASSIC_WHOLE_FILE == NC_GLOBAL,
               "netCDF's limits");

struct classic_file {
    int id, variables;
    bool open;
    size_t size;
    char bytes[]; /* given bytes and no path, the library cannot take a name for a URL */
};

static wh_status checked(int status)
{
    return status == NC_NOERR
               ? WH_OK
               : WH_FAIL(WH_ERROR_FORMAT, "it is damaged or truncated (%s)", nc_strerror(status));
}

wh_status classic_open(const char *bytes, size_t size, int filler, classic_file **result)
{
    enum { READ_AHEAD = 8192 }; /* the library reads a header in blocks, past a small file's end */
    WH_TRY(checked(size >= 3 && memcmp(bytes, "CDF", 3) == 0 ? NC_NOERR : NC_ENOTNC));
    classic_file *file = wh_alloc(1, sizeof *file + size + READ_AHEAD);
    if (!file)
        return WH_ERROR_MEMORY;
    memcpy(file->bytes, bytes, size);
    memset(file->bytes + size, filler, READ_AHEAD);
    file->size = size;
    int status = nc_open_mem("memory", NC_NOWRITE, size + READ_AHEAD, file->bytes, &file->id);
    file->open = status == NC_NOERR;
    status = file->open ? nc_inq_nvars(file->id, &file->variables) : status;
    if (status == NC_NOERR)
        *result = file;
    else
        classic_close(file);
    return checked(status);
}

void classic_close(classic_file *file)
{
    if (file->open)
        nc_close(file->id);
    wh_free(file);
}

int classic_variable_count(const classic_file *file)
{
    return file->variables;
}

wh_status classic_read(const classic_file *file, int variable, classic_variable *about,
                       wh_array **values)
{
    nc_type type;
    wh_shape *shape = &about->shape;
    *shape = (wh_shape){0};
    WH_TRY(checked(nc_inq_var(file->id, variable, about->name, &type, &shape->rank, NULL, NULL)));
    static const char *const types[] = {"",   "i1", "",   "i2", "i4", "f4",
                                        "f8", "u1", "u2", "u4", "i8", "u8"};
    about->type = types[type > 0 && (size_t)type < WH_COUNT(types) ? type : 0];
    about->has_numbers = type != NC_CHAR && shape->rank <= WH_MAX_RANK;
    if (!about->has_numbers)
        return WH_OK;
    int dimensions[WH_MAX_RANK];
    WH_TRY(checked(nc_inq_vardimid(file->id, variable, dimensions)));
    size_t count = 1;
    for (int axis = 0; axis < shape->rank; axis++) {
        WH_TRY(checked(
            nc_inq_dim(file->id, dimensions[axis], about->dimensions[axis], &shape->size[axis])));
        count = size_product(count, WH_MAX(shape->size[axis], 1));
    }
    WH_TRY(checked(count > file->size ? NC_ETRUNC : NC_NOERR));
    WH_OWNED(wh_array) read = NULL;
    WH_TRY(wh_array_new(WH_FLOAT64, *shape, &read));
    WH_TRY(checked(nc_get_var_double(file->id, variable, wh_array_doubles(read))));
    *values = WH_RELEASE(read);
    return WH_OK;
}

wh_status classic_attribute_count(const classic_file *file, int variable, int *count)
{
    return checked(nc_inq_varnatts(file->id, variable, count));
}

wh_status classic_attribute_at(const classic_file *file, int variable, int index,
                               classic_attribute *attribute)
{
    nc_type type;
    WH_TRY(checked(nc_inq_attname(file->id, variable, index, attribute->name)));
    WH_TRY(checked(nc_inq_att(file->id, variable, attribute->name, &type, &attribute->length)));
    attribute->is_text = type == NC_CHAR;
    return checked(attribute->length > file->size ? NC_ETRUNC : NC_NOERR);
}

wh_status classic_attribute_read(const classic_file *file, int variable,
                                 const classic_attribute *attribute, void *values)
{
    return checked(attribute->is_text
                       ? nc_get_att_text(file->id, variable, attribute->name, values)
                       : nc_get_att_double(file->id, variable, attribute->name, values));
}
