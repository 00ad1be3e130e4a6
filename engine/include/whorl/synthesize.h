/* A released name for this header. */
#include "whorl/piv.h"
