/* Snapshots for modal decompositions, and fuzzy clusters. The decompositions themselves are short
 * chains of the wh_matrix functions: see lua/whorl/modal. */
#ifndef WHORL_MODAL_H
#define WHORL_MODAL_H

#include "whorl/field.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Snapshots: one row of doubles each, NaN in their gaps */

/* Adds each column's values, and their number, to rows 1 and 2 of `totals`. */
wh_status wh_snapshots_tally(const wh_array *rows, wh_array *totals);
/* In place: (value - mean) * scale, and 0 in gaps. Gives the sum of squares. */
wh_status wh_snapshots_centre(wh_array *rows, const wh_array *mean, const wh_array *scale,
                              double *energy);

/* ---- Fuzzy c-means (Bezdek) */

typedef struct {
    int clusters;
    double fuzziness;
    int seed, restarts, iterations;
    double tolerance;
} wh_fuzzy_options;

extern const wh_schema wh_fuzzy_schema;
wh_fuzzy_options wh_fuzzy_defaults(void);

typedef struct {
    double objective, xie_beni;
    int iterations;
    bool converged;
} wh_fuzzy_report;

/* `samples` has a row for each. `start`, if not NULL, gives the first centres, and there are then
 * no restarts. `membership` has a row for each sample; `labels` count from 1. */
wh_status wh_cluster_fuzzy(const wh_array *samples, const wh_array *start,
                           const wh_fuzzy_options *options, wh_fuzzy_report *report,
                           wh_array **centres, wh_array **membership, wh_array **labels);

#ifdef __cplusplus
}
#endif

#endif
