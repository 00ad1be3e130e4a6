/* What a swarm tells of its cameras, for fitting their optics. */
#ifndef WHORL_PTV_SURVEY_H
#define WHORL_PTV_SURVEY_H

#include "ptv/swarm.h"

/* Each gives a row for each point: x, y, z, and then a lane of 8 values for each member of a
 * struct. This, an `evidence` for about `most` of the particles. */
wh_status swarm_evidence(const wh_swarm *swarm, size_t most, wh_array **rows);
/* The x and y of a `disparity`, for about `most` of the peaks' matches. */
wh_status swarm_disparities(wh_swarm *swarm, const wh_shake_options *options, size_t most,
                            wh_array **rows);
/* For each such row, how many others lie near it, both in space and in their disparity. True
 * matches crowd, and false ones do not (Wieneke, Exp. Fluids 45, 2008). */
wh_status disparities_agreement(const wh_array *rows, double distance, double difference,
                                wh_array **counts);

#endif
