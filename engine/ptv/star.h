/* Grains in a dense flow keep their neighbours, so a grain is known again by its star: the lines to
 * its Voronoi neighbours (Capart, Young and Zech, Exp. Fluids 32, 2002). */
#ifndef WHORL_PTV_STAR_H
#define WHORL_PTV_STAR_H

#include "ptv/index.h"

enum { MOST_RAYS = 16 };

typedef struct {
    double rays[MOST_RAYS][3];
    int count;
} star;

/* One for each point. */
wh_status stars_of(const point_index *points, memory_arena *memory, star **stars);
/* The median distance from a ray's end in `a` to the nearest in `b`, over a's mean ray. */
double stars_differ(const star *a, const star *b);

#endif
