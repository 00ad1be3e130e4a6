/* Reductions of arrays, which pass over NaN. */
#include <math.h>

#include "core/support.h"

wh_summary wh_array_summarise(const wh_array *array)
{
    wh_summary s = {.mean = NAN, .min = NAN, .max = NAN, .rms = NAN, .std = NAN};
    const size_t count = wh_array_count(array);
    for (size_t i = 0; i < count; i++) {
        const double value = wh_array_get(array, i);
        if (isnan(value))
            continue;
        if (!(value >= s.min)) {
            s.min = value;
            s.argmin = i;
        }
        if (!(value <= s.max)) {
            s.max = value;
            s.argmax = i;
        }
        s.sum += value;
        s.count++;
    }
    if (s.count == 0)
        return s;
    s.mean = s.sum / (double)s.count;
    double scatter = 0; /* about the mean, so that a large mean costs no digits */
    for (size_t i = 0; i < count; i++) {
        const double value = wh_array_get(array, i);
        scatter += isnan(value) ? 0 : (value - s.mean) * (value - s.mean);
    }
    s.std = sqrt(scatter / (double)s.count);
    s.rms = hypot(s.mean, s.std);
    return s;
}

/* Quickselect. The pivot's place is scrambled, so that ordered input stays linear. */
double select_rank(double *values, size_t count, size_t rank)
{
    ptrdiff_t low = 0, high = (ptrdiff_t)count - 1;
    for (uint64_t scramble = count; low < high;) {
        scramble = scramble * 6364136223846793005U + 1442695040888963407U;
        const double pivot = values[low + (ptrdiff_t)(scramble >> 16) % (high - low + 1)];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (values[j] > pivot)
                j--;
            if (i <= j) {
                const double held = values[i];
                values[i++] = values[j];
                values[j--] = held;
            }
        }
        if (j < (ptrdiff_t)rank)
            low = i;
        if ((ptrdiff_t)rank < i)
            high = j;
    }
    return values[rank];
}

wh_status wh_array_quantile(const wh_array *array, double fraction, double *quantile)
{
    if (!(fraction >= 0 && fraction <= 1))
        return WH_FAIL(WH_ERROR_ARGUMENT, "a quantile lies from 0 to 1, not at %g", fraction);
    WH_SCRATCH(scratch);
    const size_t count = wh_array_count(array);
    double *values = WH_TAKE(&scratch, double, count);
    WH_TRY(scratch.status);
    size_t present = 0;
    for (size_t i = 0; i < count; i++) {
        values[present] = wh_array_get(array, i);
        present += isnan(values[present]) ? 0 : 1;
    }
    *quantile = NAN;
    if (present == 0)
        return WH_OK;
    const double place = fraction * (double)(present - 1), share = place - floor(place);
    *quantile = select_rank(values, present, (size_t)place);
    if (share > 0)
        *quantile =
            (1 - share) * *quantile + share * select_rank(values, present, (size_t)place + 1);
    return WH_OK;
}
