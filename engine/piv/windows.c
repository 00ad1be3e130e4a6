#include "piv/windows.h"

#include <math.h>
#include <stdio.h>

/* `offset` runs from -1/2 to 1/2 across the window. */
static double weight_at(wh_piv_weight weight, double offset)
{
    const double sigma = 5.0 / 32; /* of w squared: 5 px in Usera's Gaussian-32 */
    switch (weight) {
    case WH_PIV_GAUSSIAN:
        return exp(-offset * offset / (4 * sigma * sigma));
    case WH_PIV_LFC: /* Nogueira, Lecuona and Rodriguez's local field correction */
        return 1 - 2 * fabs(offset);
    default:
        return 1;
    }
}

static void set_weights(window_axis *axis, wh_piv_weight weight, int size)
{
    *axis = (window_axis){.size = size, .even = weight == WH_PIV_UNIFORM};
    for (int i = 0; i < size; i++)
        axis->weight[i] = (float)weight_at(weight, (i + 0.5) / size - 0.5);
    double total = 0, moment = 0;
    for (int i = 0; i < size; i++) {
        axis->square[i] = axis->weight[i] * axis->weight[i];
        axis->adjacent[i] = axis->weight[i] * axis->weight[i + 1];
        total += axis->square[i];
        moment += axis->square[i] * pow(i - 0.5 * (size - 1), 2);
    }
    axis->span = sqrt(12 * moment / total + 1);
    for (int lag = 0; lag < size; lag++) {
        double sum = 0;
        for (int i = 0; i + lag < size; i++)
            sum += axis->weight[i] * axis->weight[i + lag];
        axis->overlap[lag] = (float)(sum / total);
    }
}

wh_status window_grid_init(window_grid *windows, const wh_piv_options *options, int width,
                           int height)
{
    if (options->window[0] > width || options->window[1] > height)
        return WH_FAIL(WH_ERROR_ARGUMENT,
                       "a window of %d x %d pixels is larger than the image, which is %d x %d",
                       options->window[0], options->window[1], width, height);
    /* A predictor needs nodes this close, however far apart the results are to be. */
    const double overlap = options->last ? options->overlap : fmax(options->overlap, 0.5);
    for (int k = 0; k < 2; k++) {
        window_axis *axis = k ? &windows->y : &windows->x;
        set_weights(axis, options->weight, options->window[k]);
        axis->step = (int)fmax(round(axis->size * (1 - overlap)), 1);
        axis->count = ((k ? height : width) - axis->size) / axis->step + 1;
    }
    return WH_OK;
}

void window_grid_halve(const window_grid *windows, wh_piv_weight weight, window_grid *half)
{
    set_weights(&half->x, weight, windows->x.size / 2);
    set_weights(&half->y, weight, windows->y.size / 2);
}

wh_status piv_field_new(const size_t size[2], const double origin[2], const double spacing[2],
                        const wh_piv_mask *mask, int height, wh_field **field)
{
    const double first[2] = {origin[0] + (mask ? mask->region.left : 0),
                             origin[1] + (mask ? mask->region.top : 0)};
    WH_TRY(wh_field_new_even(2, size, first, spacing, field));
    wh_field_info *about = wh_field_about(*field);
    about->frame = WH_FRAME_IMAGE;
    about->image_height = mask ? mask->image_height : height;
    snprintf(about->length_unit, WH_UNIT_SIZE, "px");
    return WH_OK;
}
