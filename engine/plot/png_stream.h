#ifndef WHORL_PLOT_PNG_STREAM_H
#define WHORL_PLOT_PNG_STREAM_H

#include <cairo.h>

/* Of an image surface in CAIRO_FORMAT_RGB24. */
cairo_status_t surface_to_png(cairo_surface_t *surface, cairo_write_func_t write, void *closure);

#endif
