/* What the HDF5 library would read as zeros, or not at all, without naming the cause. */
#include <math.h>
#include <string.h>
#include <unistd.h>

#include "io/hdf5_file.h"

enum { LZF_FILTER = 32000 };

/* A control byte starts a run of literals, or a copy of earlier output. Gives 0 on damage. */
static size_t lzf_expand(const uint8_t *in, size_t size, uint8_t *out, size_t room)
{
    size_t made = 0;
    for (size_t at = 0; at < size;) {
        const size_t control = in[at++];
        size_t length = control >> 5;
        if (length == 0) {
            if (control >= size - at || control >= room - made)
                return 0;
            memcpy(out + made, in + at, control + 1);
            at += control + 1, made += control + 1;
            continue;
        }
        if (size - at < (length == 7 ? 2U : 1U))
            return 0;
        length += 2 + (length == 7 ? (size_t)in[at++] : 0);
        const size_t back = ((control & 31) << 8 | in[at++]) + 1;
        if (back > made || length > room - made)
            return 0;
        for (; length > 0; length--, made++)
            out[made] = out[made - back];
    }
    return made;
}

/* h5py's filter, whose third setting is the size of a chunk. */
static size_t lzf_filter(unsigned flags, size_t count, const unsigned *settings, size_t size,
                         size_t *room, void **bytes)
{
    enum { BEST_RATIO = 88 };
    const size_t whole = count > 2 ? settings[2] : 0;
    uint8_t *plain = flags & H5Z_FLAG_REVERSE && whole > 0 && whole / BEST_RATIO <= size
                         ? H5allocate_memory(whole, false)
                         : NULL;
    if (!plain || lzf_expand(*bytes, size, plain, whole) != whole) {
        H5free_memory(plain);
        return 0;
    }
    H5free_memory(*bytes);
    *bytes = plain, *room = whole;
    return whole;
}

static void offer_lzf(void)
{
    static const H5Z_class2_t lzf = {H5Z_CLASS_T_VERS, LZF_FILTER, 0, 1, "lzf", NULL, NULL,
                                     lzf_filter};
    if (H5Zfilter_avail(LZF_FILTER) <= 0)
        H5Zregister(&lzf);
}

static wh_status check_filters(const wh_hdf5 *file, const hdf5_dataset *dataset, hid_t creation)
{
    for (int i = 0; i < H5Pget_nfilters(creation); i++) {
        char name[64] = "";
        const H5Z_filter_t filter =
            H5Pget_filter2(creation, (unsigned)i, NULL, NULL, NULL, sizeof name, name, NULL);
        if (filter == LZF_FILTER)
            offer_lzf();
        if (H5Zfilter_avail(filter) <= 0)
            return WH_FAIL(WH_ERROR_FORMAT,
                           "%s: '%s' needs the filter '%.63s' (%d), which this HDF5 library lacks; "
                           "set HDF5_PLUGIN_PATH, or save it with gzip",
                           file->path, dataset->name, name, filter);
    }
    return WH_OK;
}

static bool holds(const char *path, const char *name)
{
    HDF5_ID access = H5Pcreate(H5P_FILE_ACCESS);
    hdf5_use_sink(access, NULL);
    HDF5_ID source = H5Fopen(path, H5F_ACC_RDONLY, access);
    HDF5_ID dataset = source < 0 ? H5I_INVALID_HID : H5Dopen2(source, name, H5P_DEFAULT);
    return dataset >= 0;
}

static wh_status check_sources(const wh_hdf5 *file, const hdf5_dataset *dataset, hid_t creation)
{
    const char *slash = strrchr(file->path, '/');
    const int folder = slash ? (int)(slash + 1 - file->path) : 0;
    size_t count = 0;
    H5Pget_virtual_count(creation, &count);
    offer_lzf();
    for (size_t i = 0; i < count; i++) {
        char path[PATH_MAX] = "", name[sizeof dataset->name] = "", beside[2][2 * PATH_MAX];
        H5Pget_virtual_filename(creation, i, path, sizeof path);
        H5Pget_virtual_dsetname(creation, i, name, sizeof name);
        if (strchr(path, '%') || strchr(name, '%')) /* a pattern ends where its files do */
            continue;
        const char *last = strrchr(path, '/');
        snprintf(beside[0], sizeof beside[0], "%.*s%s", folder, file->path, path);
        snprintf(beside[1], sizeof beside[1], "%.*s%s", folder, file->path, last ? last + 1 : path);
        if (!holds(strcmp(path, ".") == 0 ? file->path : beside[path[0] == '/'], name) &&
            !holds(path, name))
            return WH_FAIL(WH_ERROR_FORMAT,
                           "%s: a part of '%s' is '%s' in the file %s, which is missing",
                           file->path, dataset->name, name, path);
    }
    return WH_OK;
}

static bool has_holes(hdf5_dataset *dataset, hid_t creation)
{
    H5D_fill_value_t kind = H5D_FILL_VALUE_DEFAULT;
    double fill = 1;
    if (H5Pfill_value_defined(creation, &kind) >= 0 && kind == H5D_FILL_VALUE_USER_DEFINED &&
        H5Pget_fill_value(creation, H5T_NATIVE_DOUBLE, &fill) >= 0 && fill == 0)
        return false; /* its writer meant those zeros */
    const wh_shape shape = dataset->shape;
    if (H5Pget_layout(creation) != H5D_CHUNKED)
        return H5Pget_external_count(creation) == 0 && H5Dget_storage_size(dataset->id) == 0;
    if (H5Pget_chunk(creation, WH_MAX_RANK, dataset->chunk) != shape.rank)
        return false;
    size_t expected = 1;
    for (int axis = 0; axis < shape.rank; axis++) {
        const size_t side = dataset->chunk[axis] = WH_MAX(dataset->chunk[axis], 1);
        expected = size_product(expected, (shape.size[axis] + side - 1) / side);
    }
    hsize_t stored = 0;
    HDF5_ID space = H5Dget_space(dataset->id);
    return H5Dget_num_chunks(dataset->id, space, &stored) >= 0 && stored < expected;
}

wh_status hdf5_check_storage(const wh_hdf5 *file, hdf5_dataset *dataset)
{
    enum { BEST_RATIO = 16384 }; /* of values to bytes, with room for constant data */
    HDF5_ID creation = H5Dget_create_plist(dataset->id);
    if (H5Pget_layout(creation) == H5D_VIRTUAL)
        return check_sources(file, dataset, creation);
    size_t count = 1;
    for (int axis = 0; axis < dataset->shape.rank; axis++)
        count = size_product(count, WH_MAX(dataset->shape.size[axis], 1));
    if (count > size_product(file->size, BEST_RATIO))
        return WH_FAIL(WH_ERROR_LIMIT,
                       "%s: '%s' claims the shape %s, which the file's %zu bytes cannot hold",
                       file->path, dataset->name, shape_text(dataset->shape).text, file->size);
    WH_TRY(check_filters(file, dataset, creation));
    dataset->has_holes = has_holes(dataset, creation);
    return WH_OK;
}

void hdf5_mark_holes(const hdf5_dataset *dataset, const hsize_t *start, wh_shape slab,
                     double *values, size_t count)
{
    hsize_t corner[WH_MAX_RANK] = {0}, known[WH_MAX_RANK] = {0}, bytes = 0;
    for (size_t i = 0; i < count; i++) {
        size_t rest = i;
        for (int axis = slab.rank - 1; dataset->chunk[0] > 0 && axis >= 0; axis--) {
            const hsize_t place = start[axis] + rest % slab.size[axis];
            corner[axis] = place - place % dataset->chunk[axis];
            rest /= slab.size[axis];
        }
        if (dataset->chunk[0] > 0 && (i == 0 || memcmp(corner, known, sizeof known) != 0)) {
            memcpy(known, corner, sizeof known);
            if (H5Dget_chunk_info_by_coord(dataset->id, corner, &(unsigned){0}, &(haddr_t){0},
                                           &bytes) < 0)
                bytes = 0;
        }
        if (bytes == 0)
            values[i] = NAN;
    }
}

static uint64_t word_at(const uint8_t *bytes)
{
    return (uint64_t)little_endian(bytes + 4, 4) << 32 | little_endian(bytes, 4);
}

bool hdf5_heap_is_whole(int descriptor, uint64_t at)
{
    enum { HEADER = 16 }; /* of the heap and of each object, with its size in the second half */
    uint8_t header[HEADER];
    if (pread(descriptor, header, HEADER, (off_t)at) != HEADER)
        return false;
    const uint64_t size = word_at(header + 8);
    for (uint64_t used = HEADER; used + HEADER <= size;) {
        if (pread(descriptor, header, HEADER, (off_t)(at + used)) != HEADER)
            return false;
        const uint64_t length = word_at(header + 8);
        const bool is_free = little_endian(header, 2) == 0; /* its size counts its header */
        if (is_free ? length < HEADER || length > size - used : length > size - used - HEADER)
            return false;
        used += is_free ? length : HEADER + (length + 7) / 8 * 8;
    }
    return true;
}
