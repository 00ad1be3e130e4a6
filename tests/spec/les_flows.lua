-- Flows for the tests of the solver and of assimilation, from outside the solver.

local flows = {}

local pi, sin, cos = math.pi, math.sin, math.cos

-- The size of the difference between two velocities, over that of the second.
function flows.error(field, truth)
  local wrong, whole = 0, 0
  for _, name in ipairs { "u", "v", truth.z and "w" } do
    wrong, whole = wrong + (field[name] - truth[name]):rms() ^ 2, whole + truth[name]:rms() ^ 2
  end
  return math.sqrt(wrong / whole)
end

local function periodic_nodes(n) return whorl.linspace(0, 2 * pi * (n - 1) / n, n) end

-- Random waves without divergence in a box of side 2 pi, with wavenumbers up to `top`, and an RMS of 1.
function flows.random_waves(n, top, seed)
  local x = periodic_nodes(n)
  local field = whorl.field { x = x, y = x, z = x, u = 0, v = 0, w = 0 }
  local y = whorl.field { x = x, y = x, z = x, y_at = function(_, at) return at end }.y_at
  local z = whorl.field { x = x, y = x, z = x, z_at = function(_, _, at) return at end }.z_at
  for _, draw in ipairs(whorl.random({ 40, 7 }, { seed = seed, distribution = "uniform" }):totable()) do
    local k = {}
    for axis = 1, 3 do k[axis] = math.floor(draw[axis] * (2 * top + 1)) - top end
    local wave = (k[1] * x + k[2] * y + k[3] * z + 2 * pi * draw[7]):cos() / (1 + k[1] ^ 2 + k[2] ^ 2 + k[3] ^ 2)
    for c, name in ipairs { "u", "v", "w" } do
      local a, b = c % 3 + 1, (c + 1) % 3 + 1
      field[name] = field[name] + wave * (k[a] * (draw[3 + b] - 0.5) - k[b] * (draw[3 + a] - 0.5))
    end
  end
  local rms = math.sqrt(field.u:rms() ^ 2 + field.v:rms() ^ 2 + field.w:rms() ^ 2)
  return whorl.field { x = x, y = x, z = x, u = field.u / rms, v = field.v / rms, w = field.w / rms }
end

-- The decaying vortices of Taylor, carried along x at `speed`: an exact solution, with its pressure.
function flows.vortices(solver, nu, speed, t)
  local decay = math.exp(-2 * nu * t)
  return whorl.field({
    x = solver.x, y = solver.y,
    u = function(x, y) return speed + sin(x - speed * t) * cos(y) * decay end,
    v = function(x, y) return -cos(x - speed * t) * sin(y) * decay end,
    p = function(x, y) return (cos(2 * (x - speed * t)) + cos(2 * y)) / 4 * decay ^ 2 end,
  }, { time = t })
end

local function order(coarse, fine) return math.log(coarse / fine, 2) end

-- Of velocity and pressure, from 24 to 48 cells, on those vortices.
function flows.space_orders(case)
  local errors = {}
  for i, n in ipairs { 24, 48 } do
    local solver = whorl.les.new {
      size = { n + 1 - case.speed, n + 1 - case.speed }, length = case.length, boundary = case.boundary,
      stretch = case.stretch, refine = case.refine, nu = 0.01, dt = 0.005, scheme = "rk4",
    }
    solver:set(flows.vortices(solver, 0.01, case.speed, 0)):step(40)
    local exact = flows.vortices(solver, 0.01, case.speed, solver.time)
    errors[i] = { flows.error(solver:velocity(), exact), (solver:pressure().p - exact.p):std() }
  end
  return order(errors[1][1], errors[2][1]), order(errors[1][2], errors[2][2])
end

function flows.time_order(scheme)
  local start, ends = flows.random_waves(12, 2, 1), {}
  for i, steps in ipairs { 16, 32, 64 } do
    local solver = whorl.les.new { size = 12, nu = 0.02, dt = 0.5 / steps, scheme = scheme }
    ends[i] = solver:set(start):step(steps):velocity()
  end
  return order(flows.error(ends[1], ends[2]), flows.error(ends[2], ends[3]))
end

-- The growth of the unstable wave of Poiseuille's flow at Re = 10000.
function flows.orr_sommerfeld_rate()
  local solver = whorl.les.new {
    size = { 12, 145 }, length = { 2 * pi, 2 }, origin = { 0, -1 }, boundary = { y = "no_slip" }, stretch = 6,
    nu = 1e-4, dt = 0.1, pressure_gradient = -2e-4,
  }
  solver:set { u = function(_, y) return 1 - y * y end,
    v = function(x, y) return 1e-7 * (1 - y * y) ^ 2 * math.cos(x) end }
  -- The least stable mode outlives the others. Each restart keeps its wavenumber alone.
  local rate
  for _ = 1, 8 do
    local field, c, s = solver:velocity(), solver.x:cos(), solver.x:sin()
    for j = 1, #solver.y do
      for name, row in pairs { u = field.u[j], v = field.v[j] } do
        field[name][j] = row:mean() + 2 * (c * (row * c):mean() + s * (row * s):mean())
      end
    end
    rate = math.log(solver:set(field):step(400):velocity().v:rms() / field.v:rms()) / 40
  end
  return rate
end

-- Small cases that between them have every kind of boundary, drive, stretching and body.
flows.CASES = {
  box = { size = { 8, 9, 10 }, length = { 2, 3, 2.5 } },
  ["stretched box"] = { size = { 6, 10, 5 }, length = 2, stretch = 2 },
  channel = { size = { 18, 11, 6 }, length = 2, boundary = { y = "no_slip" }, stretch = 4, bulk_velocity = 1 },
  duct = { size = { 6, 9, 8 }, length = 2, boundary = { y = "no_slip", z = "no_slip" }, pressure_gradient = -1 },
  cavity = { size = { 9, 8, 7 }, length = 2, boundary = { "no_slip", "free_slip", "free_slip" } },
  wake = {
    size = { 19, 17, 6 }, length = { 4, 3, 1 }, boundary = { "inflow_outflow", "free_slip", "periodic" },
    stretch = 2, refine = "centre", inlet = 1, bodies = { { centre = { 1.5, 1.4 }, radius = 0.5 } },
  },
  ["plane wake"] = {
    size = { 21, 15 }, length = { 4, 3 }, boundary = { "inflow_outflow", "no_slip" }, inlet = 1,
    bodies = { { centre = { 1.5, 1.4 }, radius = 0.5 } },
  },
  ["boundary layer"] = {
    size = { 13, 9, 8 }, length = 2, inlet = 1, stretch = { 2, 3, 2 }, refine = { 0.7, "start", "end" }, filter = 0.45,
    boundary = { "inflow_outflow", { "no_slip", "free_slip" }, { "free_slip", "no_slip" } },
  },
  ["bed of spheres"] = {
    size = { 10, 10, 10 }, length = 2, bulk_velocity = 0.5, bodies = { { centre = { 0.1, 1, 1 }, radius = 0.5 } },
  },
}

-- One of those, started from noise.
function flows.noisy(case, more)
  local merge = require("whorl.core.options").merge
  local solver = whorl.les.new(merge({ nu = 0.01, dt = 0.01 }, flows.CASES[case], more or {}))
  local shape = solver:velocity().u.shape
  return solver:set {
    u = 0.5 + 0.3 * whorl.random(shape, { seed = 1 }), v = 0.3 * whorl.random(shape, { seed = 2 }),
    w = solver.z and 0.3 * whorl.random(shape, { seed = 3 }),
  }
end

return flows
