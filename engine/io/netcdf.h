/* Classic netCDF files. netCDF-4 is HDF5, and is read as that. */
#ifndef WHORL_IO_NETCDF_H
#define WHORL_IO_NETCDF_H

#include "core/support.h"

enum { CLASSIC_NAME_SIZE = 257, CLASSIC_WHOLE_FILE = -1 };

typedef struct classic_file classic_file;

/* Copies the bytes. `filler` stands for those past their end, which a cut file's values would take.
 */
wh_status classic_open(const char *bytes, size_t size, int filler, classic_file **file);
void classic_close(classic_file *file);
int classic_variable_count(const classic_file *file);

typedef struct {
    char name[CLASSIC_NAME_SIZE], dimensions[WH_MAX_RANK][CLASSIC_NAME_SIZE];
    const char *type; /* as NumPy's "f4" or "i2" */
    bool has_numbers; /* in a shape that an array can take; else the rest is not set */
    wh_shape shape;
} classic_variable;

/* `values` is left alone unless it has numbers. */
wh_status classic_read(const classic_file *file, int variable, classic_variable *about,
                       wh_array **values);

/* ---- The attributes of a variable, or of CLASSIC_WHOLE_FILE */

typedef struct {
    char name[CLASSIC_NAME_SIZE];
    bool is_text;
    size_t length;
} classic_attribute;

wh_status classic_attribute_count(const classic_file *file, int variable, int *count);
wh_status classic_attribute_at(const classic_file *file, int variable, int index,
                               classic_attribute *attribute);
/* Into room for its length of characters, or of doubles. */
wh_status classic_attribute_read(const classic_file *file, int variable,
                                 const classic_attribute *attribute, void *values);

#endif
