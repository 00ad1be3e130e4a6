-- From LuaJIT: reads a field in pixels, scales it, adds its stream function, and writes it.
--
--     luajit toolbox.lua shifts.h5 flow.h5

local wh = require "whorl.ffi"

local field = wh.field_to_world(wh.field_read(arg[1], 0), 1e-4, 1e-3)
wh.field_derive(field, "vorticity", 2)

local parts = wh.field_components(field)
local vorticity = wh.table_array(parts, wh.table_index(parts, "vorticity"))
local laplacian = wh.operator_laplacian(wh.field_grid(field), nil, true, true)
local factor = wh.factor_new(wh.sparse_add(-1, laplacian, 0, nil), wh.FACTOR_AUTOMATIC)
wh.table_put(parts, "psi", "m^2/s", wh.factor_solve(factor, vorticity))
wh.field_write(arg[2], field)

local spectrum = wh.fft_forward(wh.fft_new(wh.FFT_REAL, wh.array_shape(vorticity), 0), vorticity)
local _, values = wh.matrix_svd(vorticity)
print(("sum of the vorticity %.6g, its largest singular value %.6g"):format(wh.array_pairs(spectrum)[0],
  wh.array_get(values, 0)))
