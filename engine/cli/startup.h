#ifndef WHORL_CLI_STARTUP_H
#define WHORL_CLI_STARTUP_H

/* Gives the environment back as the user set it. Call it first in main. */
void startup_finish(void);

#endif
