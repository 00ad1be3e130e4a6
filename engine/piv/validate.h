/* From the windows' peaks to a validated field. */
#ifndef WHORL_PIV_VALIDATE_H
#define WHORL_PIV_VALIDATE_H

#include "piv/peak.h"
#include "piv/predictor.h"

typedef struct {
    const window_grid *windows;
    const piv_predictor *predictor;
    piv_estimate *estimates;
    const wh_piv_mask *masks[2]; /* of the two exposures, or NULL */
    int height;                  /* of the frames */
    bool predicted;
    float significant; /* a peak this high needs less support from its neighbours */
} piv_measurement;

/* Starts row j of the estimates: the prediction, and no peak. */
void estimates_predict(piv_estimate *row, const piv_predictor *predictor,
                       const window_grid *windows, int j);
/* Sets `unsettled` if it found a thin stream that the predictor lacks. */
wh_status measurement_to_field(const piv_measurement *measured, const wh_piv_options *options,
                               bool *unsettled, wh_field **result);

#endif
