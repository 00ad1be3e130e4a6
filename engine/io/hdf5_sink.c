/* An HDF5 file driver that keeps failed writes to itself, and damaged heaps from the library.
 *
 * HDF5 1.10 cannot close a file whose writes fail, and then crashes when the process exits. So the
 * library is told that all went well, and our writer looks at the sink after each call. */
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "io/hdf5_file.h"

#if H5_VERSION_GE(1, 14, 0)
#include <H5FDdevelop.h>
#endif

typedef struct {
    H5FD_t base;
    hdf5_sink *sink;
    hdf5_sink source;          /* what `sink` points to in a file that is only read */
    haddr_t allotted, written; /* the ends of the address space and of the file */
} sink_file;

static H5FD_t *sink_open(const char *name, unsigned flags, hid_t access, haddr_t most)
{
    (void)flags, (void)most;
    hdf5_sink *const *sink = H5Pget_driver_info(access);
    sink_file *file = wh_alloc(1, sizeof *file);
    if (!file)
        return NULL;
    /* The parts of a virtual dataset are opened with this driver, but without its setting. */
    file->sink = sink && *sink ? *sink : &file->source;
    if (file->sink != &file->source)
        return &file->base;
    struct stat found;
    file->source.descriptor = open(name, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    if (file->source.descriptor >= 0 && fstat(file->source.descriptor, &found) == 0) {
        file->written = (haddr_t)found.st_size;
        return &file->base;
    }
    wh_free(file);
    return NULL;
}

static herr_t sink_close(H5FD_t *base)
{
    sink_file *file = (sink_file *)base;
    if (file->sink == &file->source)
        close(file->source.descriptor);
    wh_free(file);
    return 0;
}

static herr_t sink_query(const H5FD_t *file, unsigned long *features)
{
    (void)file;
    *features = H5FD_FEAT_AGGREGATE_METADATA | H5FD_FEAT_ACCUMULATE_METADATA |
                H5FD_FEAT_AGGREGATE_SMALLDATA | H5FD_FEAT_DATA_SIEVE;
    return 0;
}

static haddr_t sink_allotted(const H5FD_t *file, H5FD_mem_t type)
{
    (void)type;
    return ((const sink_file *)file)->allotted;
}

static herr_t sink_allot(H5FD_t *file, H5FD_mem_t type, haddr_t end)
{
    (void)type;
    ((sink_file *)file)->allotted = end;
    return 0;
}

static haddr_t sink_written(const H5FD_t *file, H5FD_mem_t type)
{
    (void)type;
    return ((const sink_file *)file)->written;
}

static herr_t sink_read(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t count,
                        void *bytes)
{
    (void)type, (void)transfer;
    sink_file *file = (sink_file *)base;
    hdf5_sink *sink = file->sink;
    size_t done = 0;
    for (ssize_t step = 1; done < count && step != 0 && !sink->error;) {
        step = pread(sink->descriptor, (char *)bytes + done, count - done, (off_t)(at + done));
        if (step < 0 && errno != EINTR)
            sink->error = errno;
        done += (size_t)WH_MAX(step, 0);
    }
    memset((char *)bytes + done, 0, count - done); /* what lies past the end */
    if (sink != &file->source)
        return 0;
    const bool is_heap = count >= 8 && memcmp(bytes, "GCOL\1\0\0", 8) == 0;
    return sink->error || (is_heap && !hdf5_heap_is_whole(sink->descriptor, at)) ? -1 : 0;
}

static herr_t sink_write(H5FD_t *base, H5FD_mem_t type, hid_t transfer, haddr_t at, size_t count,
                         const void *bytes)
{
    (void)type, (void)transfer;
    sink_file *file = (sink_file *)base;
    for (size_t done = 0; done < count && !file->sink->error;) {
        const ssize_t step = pwrite(file->sink->descriptor, (const char *)bytes + done,
                                    count - done, (off_t)(at + done));
        if (step > 0)
            done += (size_t)step;
        else if (step == 0 || errno != EINTR)
            file->sink->error = step == 0 ? EIO : errno;
    }
    file->written = WH_MAX(file->written, at + count);
    return 0;
}

static herr_t sink_truncate(H5FD_t *base, hid_t transfer, hbool_t closing)
{
    (void)transfer, (void)closing;
    sink_file *file = (sink_file *)base;
    hdf5_sink *sink = file->sink;
    struct stat found;
    if (!sink->error && fstat(sink->descriptor, &found) == 0 && S_ISREG(found.st_mode) &&
        ftruncate(sink->descriptor, (off_t)file->allotted) != 0)
        sink->error = errno;
    file->written = file->allotted;
    return 0;
}

herr_t hdf5_use_sink(hid_t access, hdf5_sink *sink)
{
    static const H5FD_class_t class = {
#if H5_VERSION_GE(1, 14, 0)
        .version = H5FD_CLASS_VERSION,
        .value = H5_VFD_RESERVED,
#endif
        .name = "whorl",
        .maxaddr = INT64_MAX,
        .fc_degree = H5F_CLOSE_WEAK,
        .fapl_size = sizeof(hdf5_sink *),
        .open = sink_open,
        .close = sink_close,
        .query = sink_query,
        .get_eoa = sink_allotted,
        .set_eoa = sink_allot,
        .get_eof = sink_written,
        .read = sink_read,
        .write = sink_write,
        .truncate = sink_truncate,
        .fl_map = H5FD_FLMAP_DICHOTOMY,
    };
    static hid_t driver = H5I_INVALID_HID;
    if (H5Iis_valid(driver) <= 0)
        driver = H5FDregister(&class);
    return H5Pset_driver(access, driver, &sink);
}
