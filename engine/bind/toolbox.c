/* native.toolbox: transforms, the Poisson solver, dense matrices and compact schemes. */
#include "bind/bind.h"

BIND_DECLARE(fft)
BIND_DEFINE(fft)
BIND_DECLARE(poisson)
BIND_DEFINE(poisson)

/* (kind from 1, shape, bits of the axes) */
static int fft_new(lua_State *L)
{
    const wh_fft_kind kind = (wh_fft_kind)bind_index(L, 1, WH_FFT_SINE_4 + 1);
    const wh_shape shape = bind_shape(L, 2);
    const unsigned axes = (unsigned)bind_size(L, 3);
    return bind_return(L, wh_fft_new(kind, shape, axes, push_fft(L)), 1);
}

/* (plan, values, inverse) */
static int fft_apply(lua_State *L)
{
    const wh_fft *plan = check_fft(L, 1);
    const wh_array *values = any_array(L, 2);
    const bool inverse = lua_toboolean(L, 3);
    return bind_return(L, (inverse ? wh_fft_inverse : wh_fft_forward)(plan, values, push_array(L)),
                       1);
}

static int frequencies(lua_State *L)
{
    const size_t count = bind_size(L, 1);
    const double spacing = luaL_checknumber(L, 2);
    const bool half = lua_toboolean(L, 3);
    return bind_return(L, wh_fft_frequencies(count, spacing, half, push_array(L)), 1);
}

/* (shape, spectral, spacing, boundary from 1, spacing, boundary, ...) */
static int poisson_new(lua_State *L)
{
    const wh_shape shape = bind_shape(L, 1);
    const bool spectral = lua_toboolean(L, 2);
    double spacing[WH_MAX_RANK];
    wh_box_boundary boundaries[WH_MAX_RANK];
    for (int axis = 0; axis < shape.rank; axis++) {
        spacing[axis] = luaL_checknumber(L, 3 + 2 * axis);
        boundaries[axis] = (wh_box_boundary)bind_index(L, 4 + 2 * axis, WH_BOX_DIRICHLET_NODES + 1);
    }
    return bind_return(L, wh_poisson_new(shape, spacing, boundaries, spectral, push_poisson(L)), 1);
}

static int poisson_apply(lua_State *L)
{
    const wh_poisson *solver = check_poisson(L, 1);
    const wh_array *source = any_array(L, 2);
    const double shift = luaL_checknumber(L, 3);
    return bind_return(L, wh_poisson_solve(solver, source, shift, push_array(L)), 1);
}

static int product(lua_State *L)
{
    const wh_array *a = any_array(L, 1), *b = any_array(L, 2);
    return bind_return(L, wh_matrix_product(a, b, push_array(L)), 1);
}

static wh_array *check_doubles(lua_State *L, int index)
{
    wh_array *array = check_array(L, index);
    if (wh_array_type(array) == WH_FLOAT64)
        return array;
    wh_array **copy = push_array(L);
    bind_return(L, wh_array_copy(array, WH_FLOAT64, copy), 1);
    lua_replace(L, index);
    return *copy;
}

/* (left, turn_left, right, turn_right, zeros), with no transposed copy */
static int turned_product(lua_State *L)
{
    const wh_status status =
        wh_matrix_accumulate(check_doubles(L, 1), lua_toboolean(L, 2), check_doubles(L, 3),
                             lua_toboolean(L, 4), check_array(L, 5));
    return bind_return(L, status, 1);
}

static int largest_eigenpairs(lua_State *L)
{
    const wh_array *symmetric = check_doubles(L, 1);
    const size_t count = bind_size(L, 2);
    wh_array **values = push_array(L), **vectors = push_array(L);
    return bind_return(L, wh_matrix_largest_eigenpairs(symmetric, count, values, vectors), 2);
}

static int solve(lua_State *L)
{
    const wh_array *a = any_array(L, 1), *b = any_array(L, 2);
    return bind_return(L, wh_matrix_solve(a, b, push_array(L)), 1);
}

static int least_squares(lua_State *L)
{
    const wh_array *a = any_array(L, 1), *b = any_array(L, 2);
    int rank = 0;
    const wh_status status = wh_matrix_fit(a, b, &rank, push_array(L));
    lua_pushinteger(L, rank);
    return bind_return(L, status, 2);
}

static int eigen(lua_State *L)
{
    const wh_array *a = any_array(L, 1);
    wh_array **values = push_array(L), **vectors = push_array(L);
    return bind_return(L, wh_matrix_eigen(a, values, vectors), 2);
}

static int svd(lua_State *L)
{
    const wh_array *a = any_array(L, 1);
    wh_array **u = push_array(L), **values = push_array(L), **v = push_array(L);
    return bind_return(L, wh_matrix_svd(a, u, values, v), 3);
}

static int qr(lua_State *L)
{
    const wh_array *a = any_array(L, 1);
    wh_array **q = push_array(L), **r = push_array(L);
    return bind_return(L, wh_matrix_qr(a, q, r), 2);
}

/* (values, axis, periodic, spacing, order), or with no order (values, axis, periodic, alpha) to
 * filter */
static int compact(lua_State *L)
{
    const wh_array *values = any_array(L, 1);
    const int axis = (int)bind_index(L, 2, WH_MAX_RANK);
    const bool periodic = lua_toboolean(L, 3);
    const double size = luaL_checknumber(L, 4);
    if (lua_isnoneornil(L, 5))
        return bind_return(L, wh_compact_filter(values, axis, size, periodic, push_array(L)), 1);
    const int order = (int)bind_index(L, 5, 2) + 1;
    return bind_return(L, wh_compact_derivative(values, axis, order, size, periodic, push_array(L)),
                       1);
}

const bind_module bind_toolbox = {
    .name = "toolbox",
    .functions = (const luaL_Reg[]){{"fft_new", fft_new},
                                    {"fft_apply", fft_apply},
                                    {"frequencies", frequencies},
                                    {"poisson_new", poisson_new},
                                    {"poisson_apply", poisson_apply},
                                    {"product", product},
                                    {"turned_product", turned_product},
                                    {"largest_eigenpairs", largest_eigenpairs},
                                    {"solve", solve},
                                    {"least_squares", least_squares},
                                    {"eigen", eigen},
                                    {"svd", svd},
                                    {"qr", qr},
                                    {"compact", compact},
                                    {0}},
    .classes = (const bind_class *const[]){&fft_class, &poisson_class, NULL},
};
