/* Progress on the terminal, and Ctrl-C. */
#ifndef WHORL_CLI_TERMINAL_H
#define WHORL_CLI_TERMINAL_H

#include <lua.h>

/* From here on, long work shows progress and Ctrl-C raises the error "interrupted" in L. */
void terminal_attach(lua_State *L);
/* The same in a host's process, whose other signals stay its own. */
void terminal_watch(lua_State *L);
void terminal_detach(void);
/* native.terminal */
int terminal_open(lua_State *L);

#endif
