/* What the reader of labelled arrays needs of HDF5, beyond the public calls. */
#ifndef WHORL_IO_HDF5_LABELS_H
#define WHORL_IO_HDF5_LABELS_H

#include "whorl/io.h"

enum { HDF5_NAME_SIZE = 256, HDF5_MOST_NUMBERS = 16 };

typedef struct {
    char type[8];                                 /* as NumPy's "f4" or "i2" */
    char dimensions[WH_MAX_RANK][HDF5_NAME_SIZE]; /* the paths of its scales, its labels, or "" */
} hdf5_labels;

wh_status hdf5_describe(wh_hdf5 *file, const char *name, hdf5_labels *labels);
/* One index along any axis, which the result lacks. */
wh_status hdf5_read_along(wh_hdf5 *file, const char *name, int axis, size_t index,
                          wh_array **values);
/* A numeric attribute of up to HDF5_MOST_NUMBERS values; the count is 0 for any other. */
wh_status hdf5_numbers(wh_hdf5 *file, const char *owner, const char *key, double *numbers,
                       size_t *count);
/* The path that an entry of a dataset of references leads to, or "". */
wh_status hdf5_referent(wh_hdf5 *file, const char *name, size_t row, size_t column,
                        char path[HDF5_NAME_SIZE]);
/* Whether the name is there, also as a link that leads to no dataset of this file. */
bool hdf5_has_link(wh_hdf5 *file, const char *name);

#endif
