/* C's side of bench_threads.py: the steps of threads.lua. Prints their seconds. */
#include <stdio.h>
#include <stdlib.h>

#include "whorl/whorl.h"

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    wh_les_options options = wh_les_defaults();
    options.size[0] = options.size[1] = options.size[2] = (int)strtol(argv[1], NULL, 10);
    options.nu = 0.01;
    options.dt = 0.005;
    wh_les *les = NULL;
    wh_les_state state = {0};
    if (wh_les_new(&options, &les) ||
        wh_array_new(WH_FLOAT64, wh_les_shape(les, WH_LES_VELOCITY, 0), &state.velocity) ||
        wh_array_new(WH_FLOAT64, wh_les_shape(les, WH_LES_HISTORY, 0), &state.history) ||
        wh_array_new(WH_FLOAT64, wh_les_shape(les, WH_LES_INLET, 0), &state.inlet) ||
        wh_array_new(WH_FLOAT64, wh_les_shape(les, WH_LES_STRENGTH, 0), &state.strength))
        return 1;
    const double started = wh_clock();
    for (size_t step = 0; step < strtoul(argv[2], NULL, 10); step++)
        if (wh_les_step(les, &state, step, NULL))
            return 1;
    printf("%g\n", wh_clock() - started);
    return 0;
}
