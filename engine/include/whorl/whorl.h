/* The whole C interface. Its headers hold only what LuaJIT's ffi.cdef can read. */
#ifndef WHORL_H
#define WHORL_H

#include "whorl/assimilate.h"
#include "whorl/camera.h"
#include "whorl/cavity.h"
#include "whorl/core.h"
#include "whorl/cylinders.h"
#include "whorl/field.h"
#include "whorl/fv.h"
#include "whorl/io.h"
#include "whorl/les.h"
#include "whorl/mesh.h"
#include "whorl/modal.h"
#include "whorl/particles.h"
#include "whorl/piv.h"
#include "whorl/plot.h"
#include "whorl/pressure.h"
#include "whorl/ptv.h"
#include "whorl/solve.h"
#include "whorl/vic.h"

#endif
