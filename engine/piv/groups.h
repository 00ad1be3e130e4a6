/* Validation of vectors in groups, where tests of one against its neighbours go wrong. */
#ifndef WHORL_PIV_GROUPS_H
#define WHORL_PIV_GROUPS_H

#include "piv/validate.h"

/* u and v are NaN where a vector is rejected. */
typedef struct {
    const piv_measurement *measured;
    size_t skip[2];     /* nodes to a neighbour that shares at most about half of the window */
    const double *mask; /* or NULL */
    double *u, *v, *valid;
} judged_vectors;

/* Rejects small groups that neither the prediction nor the vectors round them bear out. */
wh_status reject_islands(const judged_vectors *vectors);
/* Accepts long rows of rejected vectors that all differ from their surroundings in one way. Sets
 * `unsettled` if those lie far from the prediction. */
wh_status accept_streaks(const judged_vectors *vectors, bool *unsettled);

#endif
