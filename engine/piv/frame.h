/* A frame is an image less its local mean, as the coefficients of a quintic B-spline. They are NaN
 * outside the image and deep in the mask, so a sample that touches either is NaN too. */
#ifndef WHORL_PIV_FRAME_H
#define WHORL_PIV_FRAME_H

#include "core/simd.h"
#include "piv/mask.h"

enum {
    FRAME_PAD = 16, /* columns on each side */
    FRAME_RIM = 1,  /* mirrored pixels round the image */
};

struct wh_piv_frame {
    int width, height; /* 0 until an image is loaded */
    ptrdiff_t stride, half_stride;
    float *spline;     /* at pixel (0, 0) */
    float *half;       /* the same image at half the resolution, 0 under the mask */
    float *flat;       /* room for a masked image, once there has been one */
    wh_piv_mask *mask; /* as it was given, or NULL */
    double noise;      /* the variance of a pixel */
    bool unsplit;      /* deformed as in the first release; see deformed_pair */
    wh_image_info about;
    memory_arena memory;
};

WH_OWNABLE(wh_piv_frame)

/* Fails unless both are loaded and of one size. */
wh_status frames_check(const wh_piv_frame *a, const wh_piv_frame *b);

static inline int whole_lanes(int count)
{
    return (count + WH_LANES - 1) / WH_LANES * WH_LANES;
}

enum { FILTER_LINES = 7 };

/* Fills rows `top` (even) to `bottom` - 1, using FILTER_LINES lines of frame->stride floats. False
 * if a pixel is not finite. */
WH_KERNEL_DECLARE(bool, filter_rows,
                  (wh_piv_frame * frame, const float *pixels, int top, int bottom, float *lines));

#endif
