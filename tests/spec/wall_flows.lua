-- Simulated flows beside no-slip walls, on grids as coarse as PIV's, for the tests and the validation.

local whorl = require "whorl"

local flows = {}

local function recorded(solver, steps, frames, grid)
  local fields = {}
  for i = 1, frames do fields[i] = solver:step(steps):velocity():select({ "u", "v" }):resample(grid) end
  return whorl.series(fields)
end

-- The wake of a unit cylinder at Re = 150. `near` is 1 within 0.3 diameters of its wall.
function flows.wake(frames)
  local case = { nu = 1 / 150, bodies = { centre = { 0, 0 }, radius = 0.5 } }
  local solver = whorl.les.new {
    size = { 145, 97 }, length = { 9, 6 }, origin = { -2.5, -3 }, boundary = { "inflow_outflow", "free_slip" },
    nu = case.nu, dt = 0.025, inlet = 1, bodies = case.bodies,
  }
  solver:set { u = 1, v = function(x, y) return 0.5 * math.exp(-(x - 1.5) ^ 2 - y * y) end }:step(500)
  local grid = whorl.field { x = whorl.linspace(-1.5, 4.5, 61), y = whorl.linspace(-2, 2, 41) }
  local radius = grid:select({}):set("r", function(x, y) return math.sqrt(x * x + y * y) end).r
  case.series = recorded(solver, 16, frames, grid):map(function(frame)
    for _, name in ipairs { "u", "v" } do frame[name] = radius:le(0.5):where(0 / 0, frame[name]) end
    return frame:set("mask", radius:le(0.5))
  end):cache()
  case.near = radius:gt(0.5) * radius:lt(0.8)
  return case
end

-- Eddies that a boundary layer carries along the wall y = 0, at Re = 1000. `near` is 1 within 0.15 of it.
function flows.layer(frames)
  local case = { nu = 1e-3, walls = { { { 0, 0 }, { 4, 0 } } } }
  local solver = whorl.les.new {
    size = { 96, 97 }, length = { 4, 2 }, boundary = { "periodic", "no_slip" }, nu = case.nu, dt = 0.01,
  }
  local function psi(x, y)
    return (0.06 * math.sin(math.pi * x) + 0.03 * math.sin(1.5 * math.pi * x + 1)) * (y / 0.35) ^ 2
      * math.exp(1 - (y / 0.35) ^ 2)
  end
  solver:set {
    u = function(x, y)
      return (1 - math.exp(-6 * y)) * (1 - math.exp(6 * y - 12)) + (psi(x, y + 1e-4) - psi(x, y)) / 1e-4
    end,
    v = function(x, y) return (psi(x, y) - psi(x + 1e-4, y)) / 1e-4 end,
  }:step(150)
  local grid = whorl.field { x = whorl.linspace(0.2, 3.8, 73), y = whorl.linspace(0, 1, 21) }
  case.series = recorded(solver, 20, frames, grid)
  case.near = grid:select({}):set("near", function(x, y) return y < 0.16 and x > 0.6 and x < 3.4 and 1 or 0 end).near
  return case
end

-- The RMS error where `where` is 1, of every other frame as it is rebuilt from the rest.
function flows.error(case, where, opts)
  local sum, dense = 0, whorl.vic.supersample(case.series:slice(1, #case.series, 2), opts)
  for i = 2, #case.series, 2 do
    for _, name in ipairs { "u", "v" } do
      sum = sum + where:where((dense[i][name] - case.series[i][name]) ^ 2, 0):sum()
    end
  end
  return math.sqrt(sum / where:sum() / (#case.series // 2))
end

return flows
