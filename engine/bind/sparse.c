/* native.sparse: sparse matrices, their solvers, and operators. Indices count from 1. */
#include "bind/bind.h"

BIND_DECLARE(sparse)
BIND_DEFINE(sparse)
BIND_DECLARE(factor)
BIND_DEFINE(factor)

/* (height, width, rows, columns, values) */
static int from_triplets(lua_State *L)
{
    const size_t height = bind_size(L, 1), width = bind_size(L, 2);
    const wh_array *rows = any_array(L, 3), *columns = any_array(L, 4), *values = any_array(L, 5);
    return bind_return(L, wh_sparse_new(height, width, rows, columns, values, 1, push_sparse(L)),
                       1);
}

/* -> height, width, entries */
static int sizes(lua_State *L)
{
    const wh_sparse *matrix = check_sparse(L, 1);
    lua_pushinteger(L, (lua_Integer)wh_sparse_shape(matrix).size[0]);
    lua_pushinteger(L, (lua_Integer)wh_sparse_shape(matrix).size[1]);
    lua_pushinteger(L, (lua_Integer)wh_sparse_count(matrix));
    return 3;
}

static int entries(lua_State *L)
{
    const wh_sparse *matrix = check_sparse(L, 1);
    return bind_return(L, wh_sparse_entries(matrix, 1, push_table(L)), 1);
}

static int times(lua_State *L)
{
    const wh_sparse *matrix = check_sparse(L, 1);
    const wh_array *x = any_array(L, 2);
    return bind_return(L, wh_sparse_times(matrix, x, push_array(L)), 1);
}

static int product(lua_State *L)
{
    const wh_sparse *a = check_sparse(L, 1), *b = check_sparse(L, 2);
    return bind_return(L, wh_sparse_product(a, b, push_sparse(L)), 1);
}

/* (p, a, q, b) */
static int add(lua_State *L)
{
    const double p = luaL_checknumber(L, 1), q = luaL_optnumber(L, 3, 0);
    const wh_sparse *a = check_sparse(L, 2), *b = optional_sparse(L, 4);
    return bind_return(L, wh_sparse_add(p, a, q, b, push_sparse(L)), 1);
}

static int transpose(lua_State *L)
{
    const wh_sparse *matrix = check_sparse(L, 1);
    return bind_return(L, wh_sparse_transpose(matrix, push_sparse(L)), 1);
}

static const char *const METHODS[] = {"auto", "cholesky", "lu", NULL};

static int factor(lua_State *L)
{
    const wh_sparse *matrix = check_sparse(L, 1);
    const wh_factor_method method = (wh_factor_method)luaL_checkoption(L, 2, NULL, METHODS);
    return bind_return(L, wh_factor_new(matrix, method, push_factor(L)), 1);
}

static int method_used(lua_State *L)
{
    lua_pushstring(L, METHODS[wh_factor_used(check_factor(L, 1))]);
    return 1;
}

static int solve(lua_State *L)
{
    const wh_factor *made = check_factor(L, 1);
    const wh_array *b = any_array(L, 2);
    return bind_return(L, wh_factor_solve(made, b, push_array(L)), 1);
}

/* (matrix, b, options, start, factor) -> x, a record */
static int conjugate(lua_State *L)
{
    BIND_OPTIONS(L, 3, conjugate, options);
    const wh_sparse *matrix = check_sparse(L, 1);
    const wh_array *b = any_array(L, 2), *start = optional_array(L, 4);
    const wh_factor *near = optional_factor(L, 5);
    wh_convergence report = {0};
    bind_return(L, wh_sparse_conjugate(matrix, b, start, near, &options, &report, push_array(L)),
                1);
    lua_newtable(L);
    bind_set_integer(L, "iterations", (size_t)report.iterations);
    bind_set_number(L, "residual", report.residual);
    return 2;
}

/* These three start with (field, mask). */
static int derivative(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const wh_array *mask = optional_array(L, 2);
    const int axis = (int)bind_index(L, 3, 3);
    return bind_return(L, wh_operator_derivative(grid, mask, axis, push_sparse(L)), 1);
}

static int laplacian(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const wh_array *mask = optional_array(L, 2);
    const bool fixed_mask = lua_toboolean(L, 3), fixed_edges = lua_toboolean(L, 4);
    return bind_return(
        L, wh_operator_laplacian(grid, mask, fixed_mask, fixed_edges, push_sparse(L)), 1);
}

static int interpolation(lua_State *L)
{
    const wh_grid *grid = wh_field_grid(check_field(L, 1));
    const wh_array *mask = optional_array(L, 2), *points = any_array(L, 3);
    return bind_return(L, wh_operator_interpolation(grid, mask, points, push_sparse(L)), 1);
}

static int elements(lua_State *L)
{
    const wh_array *points = any_array(L, 1), *corners = any_array(L, 2);
    const bool stiffness = lua_toboolean(L, 3);
    return bind_return(L, wh_operator_elements(points, corners, 1, stiffness, push_sparse(L)), 1);
}

const bind_module bind_sparse = {
    .name = "sparse",
    .functions = (const luaL_Reg[]){{"new", from_triplets},
                                    {"sizes", sizes},
                                    {"entries", entries},
                                    {"times", times},
                                    {"product", product},
                                    {"add", add},
                                    {"transpose", transpose},
                                    {"factor", factor},
                                    {"method", method_used},
                                    {"solve", solve},
                                    {"conjugate", conjugate},
                                    {"derivative", derivative},
                                    {"laplacian", laplacian},
                                    {"interpolation", interpolation},
                                    {"elements", elements},
                                    {0}},
    .classes = (const bind_class *const[]){&sparse_class, &factor_class, NULL},
    .schemas = (const wh_schema *const[]){&wh_conjugate_schema, NULL},
};
