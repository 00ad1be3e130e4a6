/* A frame that lies uncompressed in a camera's film. lua/whorl/io/formats/ finds where. */
#ifndef WHORL_IO_RAW_H
#define WHORL_IO_RAW_H

#include "io/image.h"

typedef struct {
    size_t offset, width, height;
    size_t stride; /* bytes from row to row; 0 if there is no padding */
    sample_layout layout;
    bool bottom_up, blue_first;
    bool mosaic;     /* a Bayer pattern, which is smoothed to grey */
    int unused_bits; /* the lowest of each sample */
} raw_frame;

wh_status raw_read(const char *path, raw_frame frame, wh_image **image);

enum { DESCRIPTION_SIZE = 4096 };

/* A TIFF's description, and its first page. That has the offset 0 unless it is one plain block. */
wh_status tiff_survey(const char *path, char description[DESCRIPTION_SIZE], raw_frame *first);

#endif
