/* A part of an image or a plane as one byte for each pixel of the screen. */
#ifndef WHORL_VIEW_LEVELS_H
#define WHORL_VIEW_LEVELS_H

#include "core/support.h"
#include "whorl/field.h"

enum { LEVEL_HIGHEST = 254, LEVEL_MISSING = 255 };

typedef struct {
    size_t left, top;     /* the first value */
    size_t columns, rows; /* of the result */
    size_t step;          /* each byte is the mean of step x step values, or fewer at an edge */
    double low, high;     /* what becomes 0 and LEVEL_HIGHEST */
} level_window;

wh_status view_levels(const wh_image *image, level_window window, uint8_t *levels);

#endif
