/* The rows of both deformed images under one row of windows. A strip moves down the image in a
 * ring that stays in cache, so the deformed images never exist whole. */
#ifndef WHORL_PIV_STRIP_H
#define WHORL_PIV_STRIP_H

#include "piv/predictor.h"

/* Each row can be read from a lane before its start to a lane past its whole lanes. */
typedef struct {
    const float *a[MAX_WINDOW], *b[MAX_WINDOW];
} row_pairs;

typedef struct {
    row_pairs rows;
    float *ring;
    ptrdiff_t stride;
    int height;
    int next; /* the first row of the image that is not deformed yet */
} piv_strip;

/* What a strip shows: two frames, and the displacement between them. */
typedef struct {
    const wh_piv_frame *a, *b;
    const piv_predictor *predictor;
    bool rough; /* cubic in place of quintic: a bias of some 0.02 px, for a later pass to remove */
    bool split; /* faster, and as good for a comparison of the two images; see deform.simd.c */
} deformed_pair;

/* Row y of both images, each moved by half of the displacement, to meet the other. Both are 0 where
 * either leaves the image or enters the mask. It writes whole lanes. */
WH_KERNEL_DECLARE(void, deform_row, (const deformed_pair *pair, int y, float *row_a, float *row_b));

void strip_init(piv_strip *strip, int width, int height, memory_arena *arena);
/* Needed before it moves up, or to another pair. */
void strip_restart(piv_strip *strip);
/* Moves it to rows from `top` on. Those outside the image are 0. */
void strip_move(piv_strip *strip, const deformed_pair *pair, int top);

#endif
