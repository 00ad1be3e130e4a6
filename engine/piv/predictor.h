/* The displacement at every pixel, from the field of an earlier pass: a bicubic B-spline. */
#ifndef WHORL_PIV_PREDICTOR_H
#define WHORL_PIV_PREDICTOR_H

#include "piv/windows.h"

/* Four coefficients from `first` on, and their weights. */
typedef struct {
    int first;
    float weight[4];
} spline_taps;

typedef struct {
    double origin[2], spacing[2];
    int count[2];
    bool informed; /* the field had a vector */
    ptrdiff_t stride;
    float *rows[2]; /* of u and v: each row of coefficients, evaluated at every pixel column */
} piv_predictor;

/* Covers `frame`, and meets the walls of its mask. It smooths `field` as windows of this `span`
 * need, if there is one. No field gives no displacement. */
wh_status predictor_init(piv_predictor *predictor, const wh_field *field, const double span[2],
                         const wh_piv_frame *frame, memory_arena *arena);
spline_taps predictor_taps(const piv_predictor *predictor, int axis, double position);
/* On the row of `taps`. */
double predictor_value(const piv_predictor *predictor, int component, const spline_taps *taps,
                       double x);

#endif
