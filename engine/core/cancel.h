/* Stops the work in hand, as wh_interrupt does, but with a flag of its own: withdrawing this
 * request never swallows a Ctrl-C. */
#ifndef WHORL_CORE_CANCEL_H
#define WHORL_CORE_CANCEL_H

#include <stdbool.h>

void work_cancel(bool stop);

#endif
