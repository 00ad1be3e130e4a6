/* What reading and writing HDF5 share. */
#ifndef WHORL_IO_HDF5_FILE_H
#define WHORL_IO_HDF5_FILE_H

#include <hdf5.h>

#include "io/hdf5_labels.h"
#include "io/input.h"
#include "io/output.h"
#include "whorl/io.h"

typedef struct {
    char name[HDF5_NAME_SIZE];
    hid_t id;     /* negative until it is first used */
    size_t cache; /* bytes of chunks that it keeps */
    bool checked, has_holes;
    hsize_t chunk[WH_MAX_RANK];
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

enum { HDF5_MAX_DATASETS = 1 << 20 };

struct wh_hdf5 {
    hid_t id; /* negative once it is closed */
    char path[PATH_MAX];
    size_t size, count, opened;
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
wh_status hdf5_find(wh_hdf5 *file, const char *name, hdf5_dataset **dataset);
wh_status hdf5_find_owner(wh_hdf5 *file, const char *owner, hid_t *id);
/* The dataset's space, with one index along its first axis selected. */
hid_t hdf5_select_frame(const hdf5_dataset *dataset, size_t frame);
hid_t hdf5_space(wh_shape shape);
wh_shape hdf5_frame_shape(wh_shape shape);
/* Closes the datasets and the file. */
bool hdf5_close(wh_hdf5 *file);
/* Fails with the cause of the library call that has just failed. */
wh_status hdf5_fail(const wh_hdf5 *file, const char *doing);
/* Makes files that are opened with these access properties write to the sink, or without one
 * read through the check of heaps. */
herr_t hdf5_use_sink(hid_t access, hdf5_sink *sink);

bool hdf5_is_numeric(hid_t type);
/* Access properties for a dataset, under which no link leads to another file. */
hid_t hdf5_local_access(void);

/* Refuses a dataset whose values cannot be had, and notes whether some were never stored. */
wh_status hdf5_check_storage(const wh_hdf5 *file, hdf5_dataset *dataset);
/* Makes those values of a slab NaN. */
void hdf5_mark_holes(const hdf5_dataset *dataset, const hsize_t *start, wh_shape slab,
                     double *values, size_t count);
/* The library would walk a damaged global heap for ever. */
bool hdf5_heap_is_whole(int descriptor, uint64_t at);

typedef struct {
    H5E_auto2_t report;
    void *context;
} hdf5_handler;

hdf5_handler hdf5_take_errors(void);
void hdf5_return_errors(const hdf5_handler *handler);
/* Opens every public call: the library's errors are ours until it ends, and then the host's. */
#define HDF5_CALL                                                                   \
    __attribute__((cleanup(hdf5_return_errors), unused)) const hdf5_handler host_ = \
        hdf5_take_errors()

void hdf5_release(const hid_t *id);
/* Declares an id of any kind that is released on every way out of its scope. */
#define HDF5_ID __attribute__((cleanup(hdf5_release))) const hid_t

#endif
