/* What fits a simulation to measurements: the solver's tangent and adjoint, observation operators,
 * smoothing for covariances, and the search for matching snapshots. */
#ifndef WHORL_ASSIMILATE_H
#define WHORL_ASSIMILATE_H

#include "whorl/les.h"

#ifdef __cplusplus
extern "C" {
#endif

/* ---- The exact derivatives of wh_les_admit and wh_les_step, for the models none, implicit,
 * smagorinsky, stsm and stsp. A step is linearised about the tape that it wrote, and the strength
 * that it ran with. The adjoint adds to its inlet and strength, and replaces the rest. */

wh_status wh_les_admit_linear(wh_les *les, const wh_les_state *change, bool adjoint);
wh_status wh_les_step_tangent(wh_les *les, const wh_array *tape, const wh_array *strength,
                              size_t step, const wh_les_state *change);
wh_status wh_les_step_adjoint(wh_les *les, const wh_array *tape, const wh_array *strength,
                              size_t step, const wh_les_state *adjoint);

/* Smooths along one of the solver's axes, over `width` spacings. Nodes are `stride` values apart.
 */
wh_status wh_les_smooth(wh_les *les, int axis, size_t stride, double width, bool transposed,
                        wh_array *values);

/* ---- Observers take the velocity to measured places: cubic interpolation, averaged over a window
 */

typedef struct wh_observer wh_observer;

/* Places are a grid of the three lists of coordinates or, if `scattered`, their rows. `window`
 * holds the widths that are averaged over. A plane solver ignores z, which is one number. */
wh_status wh_observer_new(const wh_les *les, const wh_array *const coordinates[3], bool scattered,
                          const double window[3], wh_observer **observer);
void wh_observer_free(wh_observer *observer);
/* Sets 1 for each place within the box, and 0 for the others, which see nothing. */
wh_status wh_observer_inside(const wh_observer *observer, wh_array *inside);
/* seen (c, places) += scale * factors * the velocity there, or the transpose, which adds to the
 * velocity. `factors` has one for each place, or is NULL. */
wh_status wh_observer_apply(const wh_observer *observer, wh_array *velocity, double scale,
                            const wh_array *factors, bool transposed, wh_array *seen);

#ifdef __cplusplus
}
#endif

#endif
