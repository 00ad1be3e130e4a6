/* native.piv_steps */
#include "bind/bind.h"

BIND_DECLARE(piv_frame)

static int deform(lua_State *L)
{
    const wh_piv_frame *a = check_piv_frame(L, 1), *b = check_piv_frame(L, 2);
    const wh_field *predictor = optional_field(L, 3);
    return bind_return(L, wh_piv_deform(a, b, predictor, push_array(L)), 1);
}

/* (a, b, window, step, reach) */
static int planes(lua_State *L)
{
    const wh_image *a = check_image(L, 1), *b = check_image(L, 2);
    const size_t window = bind_size(L, 3), step = bind_size(L, 4), reach = bind_size(L, 5);
    return bind_return(L, wh_piv_planes(a, b, window, step, reach, push_array(L)), 1);
}

static int peaks(lua_State *L)
{
    const wh_array *values = check_array(L, 1);
    const size_t window = bind_size(L, 2);
    return bind_return(L, wh_piv_peaks(values, window, push_array(L)), 1);
}

const bind_module bind_piv_steps = {
    .name = "piv_steps",
    .functions = (const luaL_Reg[]){{"deform", deform}, {"planes", planes}, {"peaks", peaks}, {0}},
};
