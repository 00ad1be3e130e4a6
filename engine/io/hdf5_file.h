/* What reading and writing HDF5 share. */
#ifndef WHORL_IO_HDF5_FILE_H
#define WHORL_IO_HDF5_FILE_H

#include <hdf5.h>

#include "io/output.h"
#include "whorl/io.h"

typedef struct {
    char name[256];
    hid_t id;
    wh_shape shape;
    bool grows;
    struct {
        double *values;
        size_t first, count, next; /* frames; `next` follows the last that was asked for */
    } ahead;
} hdf5_dataset;

/* Where a new file's bytes go. */
typedef struct {
    int descriptor;
    int error; /* errno of the first write that failed */
} hdf5_sink;

enum { HDF5_MAX_DATASETS = WH_MAX_COLUMNS + 4 }; /* with the axes */

struct wh_hdf5 {
    hid_t id; /* negative once it is closed */
    char path[PATH_MAX];
    size_t size, count;
    hdf5_dataset **datasets;
    memory_arena memory;
    char *text; /* of the last attribute that was read */
    output_file output;
    hdf5_sink sink;
};

WH_OWNABLE(wh_hdf5)

wh_status hdf5_new(const char *path, wh_hdf5 **file);
/* Takes over the id, also when it fails. */
wh_status hdf5_add(wh_hdf5 *file, const char *name, hid_t id, wh_shape shape);
wh_status hdf5_find(const wh_hdf5 *file, const char *name, hdf5_dataset **dataset);
wh_status hdf5_find_owner(const wh_hdf5 *file, const char *owner, hid_t *id);
/* The dataset's space, with one index along its first axis selected. */
hid_t hdf5_select_frame(const hdf5_dataset *dataset, size_t frame);
hid_t hdf5_space(wh_shape shape);
wh_shape hdf5_frame_shape(wh_shape shape);
/* Closes the datasets and the file. */
bool hdf5_close(wh_hdf5 *file);
/* Fails with the cause of the library call that has just failed. */
wh_status hdf5_fail(const wh_hdf5 *file, const char *doing);
/* Makes files that are opened with these access properties write to the sink. */
herr_t hdf5_use_sink(hid_t access, hdf5_sink *sink);

void hdf5_release(const hid_t *id);
/* Declares an id of any kind that is released on every way out of its scope. */
#define HDF5_ID __attribute__((cleanup(hdf5_release))) const hid_t

#endif
