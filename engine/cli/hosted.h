/* What another language needs, beside Lua's own C interface, to host Whorl. The Python package
 * calls these through ctypes, and lua/whorl/cli/hosted.lua is their Lua half. */
#ifndef WHORL_CLI_HOSTED_H
#define WHORL_CLI_HOSTED_H

#include "bind/bind.h"

/* A state whose global `hosted` is that Lua half; NULL if memory runs out. */
lua_State *hosted_open(void);
/* lua_pcall for all results. If `interruptible`, Ctrl-C stops it; the host's handlers come back. */
int hosted_call(lua_State *L, int arguments, bool interruptible);
/* Pushes an array round the host's contiguous values, and gives it; `give_back` gets it at its end.
 * On a failure it gives NULL and pushes nothing. */
wh_array *hosted_push_array(lua_State *L, wh_type type, int rank, const size_t *size, void *values,
                            void (*give_back)(wh_array *array));
/* A further reference to the array at `index`, or to a contiguous copy, which wh_array_free gives
 * back; NULL on a failure. `size` has room for WH_MAX_RANK. */
wh_array *hosted_take_array(lua_State *L, int index, wh_type *type, int *rank, size_t *size,
                            void **values);

#endif
