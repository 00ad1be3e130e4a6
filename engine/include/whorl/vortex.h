/* A released name for this header. */
#include "whorl/vic.h"
