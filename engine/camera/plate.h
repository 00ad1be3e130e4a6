/* Finding a calibration plate. Features at every scale of a pyramid suggest seeds; from a seed the
 * lattice grows by predicting the next mark and measuring it. Places are in the image's pixels. */
#ifndef WHORL_CAMERA_PLATE_H
#define WHORL_CAMERA_PLATE_H

#include "camera/camera.h"

enum { MOST_LEVELS = 12, LATTICE_REACH = 300 };

typedef struct {
    float *pixels; /* smoothed */
    int width, height;
    double scale, fineness; /* the image's pixels in one of these, and the inverse */
    double noise;           /* the deviation of one */
    double range;           /* from the darkest to the brightest */
} pyramid_level;

typedef struct {
    pyramid_level level[MOST_LEVELS];
    int count;
} image_pyramid;

wh_status pyramid_build(const wh_image *image, memory_arena *memory, image_pyramid *pyramid);
/* The coarsest level on which a length is still `least` pixels. */
const pyramid_level *level_for(const image_pyramid *pyramid, double length, double least);

/* Bilinear, and as at the edge outside. */
static inline double level_sample(const pyramid_level *level, double x, double y)
{
    x = (x + 0.5) * level->fineness - 0.5;
    y = (y + 0.5) * level->fineness - 0.5;
    x = x > 0 ? WH_MIN(x, level->width - 1.001) : 0;
    y = y > 0 ? WH_MIN(y, level->height - 1.001) : 0;
    const ptrdiff_t i = (ptrdiff_t)x, j = (ptrdiff_t)y;
    const float *top = level->pixels + j * level->width + i, *bottom = top + level->width;
    const double across = x - (double)i, down = y - (double)j;
    return (1 - down) * (top[0] + across * (top[1] - top[0])) +
           down * (bottom[0] + across * (bottom[1] - bottom[0]));
}

typedef struct {
    double at[2];
    double form[3]; /* xx, xy, yy: a blob's variances, or a saddle's second derivatives */
    double area, contrast;
} plate_feature;

/* Appends to a list for each kind but WH_PLATE_NONE, which has place 0. */
wh_status find_features(const pyramid_level *level, item_list *lists);

/* The lattice round one place: `step` has a column for each of its axes. */
typedef struct {
    double at[2], step[2][2];
} lattice_frame;

static inline void frame_place(const lattice_frame *frame, double u, double v, double *place)
{
    for (int c = 0; c < 2; c++)
        place[c] = frame->at[c] + frame->step[c][0] * u + frame->step[c][1] * v;
}

static inline double frame_area(const lattice_frame *frame)
{
    return frame->step[0][0] * frame->step[1][1] - frame->step[0][1] * frame->step[1][0];
}

static inline void frame_offset(const lattice_frame *frame, const double *place, double *offset)
{
    const double x = place[0] - frame->at[0], y = place[1] - frame->at[1], area = frame_area(frame);
    offset[0] = (frame->step[1][1] * x - frame->step[0][1] * y) / area;
    offset[1] = (frame->step[0][0] * y - frame->step[1][0] * x) / area;
}

/* Whether one of the features, and those round it, look like a lattice. */
bool seed_frame(const item_list *features, size_t seed, wh_plate_kind kind, lattice_frame *frame);
/* How far a blob reaches, in pitches. */
double blob_radius(const plate_feature *blob, const lattice_frame *frame);

typedef struct {
    lattice_frame frame;
    int i, j;
    double radius;    /* of the window that it was measured in, in pitches */
    double asymmetry; /* the share of its pattern that a half turn changes, less the noise's */
    double contrast;
} plate_mark;

/* Moves a mark to its centre of symmetry. False if there is none near. A rough search takes a
 * coarser level. */
bool mark_centre(const image_pyramid *pyramid, bool is_rough, plate_mark *mark);

enum { PORTRAIT_SIDE = 11, PORTRAIT = PORTRAIT_SIDE * PORTRAIT_SIDE };

/* Its look in the lattice's own axes, with a mean of 0 and a norm of 1. */
void mark_portrait(const image_pyramid *pyramid, const lattice_frame *frame, double radius,
                   double *portrait);
enum { TRAITS = 6 };

/* The columns of wh_plate_find from `size` on. `sign` is -1 for a dark mark. */
void mark_describe(const image_pyramid *pyramid, const lattice_frame *frame, double reach,
                   double sign, double *traits);
/* Solves a small definite system from its lower triangle, for `sides` right sides in rows. */
bool solve_small(double *matrix, int size, double *values, int sides);

typedef struct {
    const image_pyramid *pyramid;
    wh_plate_kind kind;
    const item_list *blobs; /* of its kind from all levels, by rising y */
    double radius, area;    /* of the usual window and mark, in pitches */
    int *index;             /* 1 + the mark at each i, j. All 0 before and after */
} lattice_search;

/* Fills an empty list of marks. It stays empty if the seed is none. */
wh_status lattice_grow(const lattice_search *search, const lattice_frame *seed, item_list *marks);
/* Measures them finely, and drops those that are partly hidden. */
wh_status lattice_finish(const lattice_search *search, item_list *marks);

#endif
