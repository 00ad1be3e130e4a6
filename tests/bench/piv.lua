-- Whorl's side of bench_piv.py: renders the eddies, or times PIV on them.

package.path = "tests/spec/?.lua;" .. package.path
local flows = require "flows"

local p = whorl.params { render = false, size = 1024, repeats = 40, dense = false, uncertainty = false }

if p.render then
  local nodes = whorl.linspace(0, p.size, p.size // 4 + 1)
  local truth = flows.on_grid({ x = nodes, y = nodes }, flows.tiled_eddies)
  local a, b = whorl.piv.synthesize { size = p.size, flow = truth, noise = 3, background = 12 }
  whorl.write("a.tif", a)
  whorl.write("b.tif", b)
  whorl.write("truth.h5", truth)
  whorl.summary { size = p.size }
  return
end

local a, b = whorl.read(whorl.output "a.tif"), whorl.read(whorl.output "b.tif")
local least, field = dofile "tests/bench/timing.lua"(p.repeats, function()
  return whorl.piv.correlate(a, b, { dense = p.dense, uncertainty = p.uncertainty })
end)
whorl.write("field.h5", field)
whorl.summary { seconds = least, simd = whorl.simd() }
