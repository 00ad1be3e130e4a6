#ifndef WHORL_CLI_COMMAND_H
#define WHORL_CLI_COMMAND_H

/* The whole `whorl` command, for a process that is its own. Gives the exit status. */
int command_main(char **argv);

#endif
