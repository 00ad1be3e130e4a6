/* native.minimise */
#include <string.h>

#include "bind/bind.h"

enum { START = 1, OPTIONS, EVALUATE, PROGRESS, POINT, GRADIENT };

/* Holds the arrays that the Lua functions see, so that closing them frees nothing. */
typedef struct {
    lua_State *L;
    wh_array *point, *gradient;
    bool raised; /* the error is on top of the stack */
} lua_objective;

static wh_status call(lua_objective *own, int function, const double *x, int arguments)
{
    memcpy(wh_array_doubles(own->point), x, wh_array_count(own->point) * sizeof *x);
    lua_pushvalue(own->L, function);
    lua_pushvalue(own->L, POINT);
    lua_rotate(own->L, -2 - arguments, 2);
    own->raised = lua_pcall(own->L, 1 + arguments, 1, 0) != LUA_OK;
    return own->raised ? WH_ERROR_INTERRUPTED : WH_OK;
}

static wh_status evaluate(void *context, const double *x, double *gradient, double *value)
{
    lua_objective *own = context;
    lua_pushvalue(own->L, GRADIENT);
    WH_TRY(call(own, EVALUATE, x, 1));
    int is_number = 0;
    *value = lua_tonumberx(own->L, -1, &is_number);
    lua_pop(own->L, 1);
    memcpy(gradient, wh_array_doubles(own->gradient),
           wh_array_count(own->gradient) * sizeof *gradient);
    return is_number ? WH_OK
                     : WH_FAIL(WH_ERROR_ARGUMENT, "the function to minimise gave no number");
}

static wh_status progress(void *context, int iteration, const double *x, double value)
{
    lua_objective *own = context;
    lua_pushinteger(own->L, iteration);
    lua_pushnumber(own->L, value);
    WH_TRY(call(own, PROGRESS, x, 2));
    lua_pop(own->L, 1);
    return WH_OK;
}

static wh_status search(lua_objective *own, const wh_minimise_options *options, wh_minimum *minimum)
{
    WH_OWNED(wh_array) point = wh_array_retain(own->point);
    WH_OWNED(wh_array) gradient = wh_array_retain(own->gradient);
    WH_OWNED(wh_array) best = NULL;
    WH_TRY(wh_array_copy(point, WH_FLOAT64, &best));
    const size_t count = wh_array_count(gradient);
    WH_TRY(wh_minimise(&(wh_objective){evaluate, progress, own}, options, count,
                       wh_array_doubles(best), minimum));
    memcpy(wh_array_doubles(point), wh_array_doubles(best), count * sizeof(double));
    return WH_OK;
}

/* (start, options, evaluate(x, gradient), progress(x, iteration, value)) -> x, a record */
static int lbfgs(lua_State *L)
{
    static const char *const endings[] = {"converged", "iterations", "stalled"};
    BIND_OPTIONS(L, OPTIONS, minimise, options);
    lua_settop(L, PROGRESS);
    for (int index = POINT; index <= GRADIENT; index++) {
        wh_array **copy = push_array(L);
        bind_return(L, wh_array_copy(check_array(L, START), WH_FLOAT64, copy), 1);
    }
    lua_objective own = {L, check_array(L, POINT), check_array(L, GRADIENT), false};
    wh_minimum minimum = {0};
    const wh_status status = search(&own, &options, &minimum);
    if (own.raised)
        return lua_error(L);
    bind_return(L, status, 0);
    lua_settop(L, POINT);
    lua_newtable(L);
    bind_set_integer(L, "iterations", (size_t)minimum.iterations);
    bind_set_integer(L, "evaluations", (size_t)minimum.evaluations);
    bind_set_number(L, "value", minimum.value);
    bind_set_text(L, "ending", endings[minimum.ending]);
    return 2;
}

static wh_status residuals_at(void *context, const double *x, double *residuals)
{
    lua_objective *own = context;
    lua_pushvalue(own->L, GRADIENT);
    WH_TRY(call(own, EVALUATE, x, 1));
    lua_pop(own->L, 1);
    memcpy(residuals, wh_array_doubles(own->gradient),
           wh_array_count(own->gradient) * sizeof *residuals);
    return WH_OK;
}

static wh_status search_squares(lua_objective *own, const wh_fit_options *options,
                                wh_array **covariance)
{
    WH_OWNED(wh_array) point = wh_array_retain(own->point);
    WH_OWNED(wh_array) residuals = wh_array_retain(own->gradient);
    WH_OWNED(wh_array) best = NULL;
    const size_t count = wh_array_count(point);
    WH_TRY(wh_array_copy(point, WH_FLOAT64, &best));
    WH_TRY(wh_array_new(WH_FLOAT64, (wh_shape){2, {count, count}}, covariance));
    WH_TRY(wh_fit(&(wh_fit_problem){residuals_at, own, count, wh_array_count(residuals)}, options,
                  wh_array_doubles(best), wh_array_doubles(*covariance)));
    return wh_array_assign(point, best);
}

/* (start, options, evaluate(x, residuals), the first residuals) -> x, (J^T J)^-1 */
static int squares(lua_State *L)
{
    BIND_OPTIONS(L, OPTIONS, fit, options);
    lua_settop(L, PROGRESS);
    for (int index = POINT; index <= GRADIENT; index++) {
        const wh_array *model = check_array(L, index == POINT ? START : PROGRESS);
        bind_return(L, wh_array_copy(model, WH_FLOAT64, push_array(L)), 1);
    }
    wh_array **covariance = push_array(L);
    lua_objective own = {L, check_array(L, POINT), check_array(L, GRADIENT), false};
    const wh_status status = search_squares(&own, &options, covariance);
    if (own.raised)
        return lua_error(L);
    lua_remove(L, GRADIENT);
    return bind_return(L, status, 2);
}

const bind_module bind_minimise = {
    .name = "minimise",
    .functions = (const luaL_Reg[]){{"lbfgs", lbfgs}, {"squares", squares}, {0}},
    .schemas = (const wh_schema *const[]){&wh_minimise_schema, &wh_fit_schema, NULL},
};
