/* Shows libtiff a file whose header points at the wanted page. Its own ways to a page walk every
 * directory, which makes reading a long stack quadratic. */
#ifndef WHORL_IO_TIFF_VIEW_H
#define WHORL_IO_TIFF_VIEW_H

#include <tiffio.h>

typedef struct {
    int descriptor;
    uint64_t size, directory, position;
} page_view;

/* Before 4.5, libtiff has one handler of errors for the whole process, and no options. */
#if TIFFLIB_VERSION < 20221213
#define TIFF_SHARES_HANDLERS
typedef void TIFFOpenOptions;
#define TIFFFdOpenExt(file, name, mode, options) ((void)(options), TIFFFdOpen(file, name, mode))
#define TIFFClientOpenExt(name, mode, context, read, write, seek, close, size, map, unmap, \
                          options)                                                         \
    ((void)(options),                                                                      \
     TIFFClientOpen(name, mode, context, read, write, seek, close, size, map, unmap))
#endif

/* The view must outlive the handle. */
TIFF *page_view_open(page_view *view, TIFFOpenOptions *options);

#endif
