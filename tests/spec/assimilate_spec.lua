local Window = require "whorl.assimilate.window"
local flows = require "les_flows"
local merge = require("whorl.core.options").merge
local native = require "whorl.native"
local support = require "support"

local below, above, fails = support.below, support.above, support.fails
local dot, fourdvar = native.vector.dot, whorl.assimilate.fourdvar

local function assert_transposed(forward, backward)
  below(math.abs(forward - backward) / math.abs(forward), 1e-12, "the gap between the dot products")
end

local function random_like(array, seed) return whorl.random(array.shape, { seed = seed }) end

describe("the adjoint of a window", function()
  local function check(case, options, memory)
    local solver, steps = flows.noisy(case, options), 7
    local window = Window.new(solver, steps, memory or 100)
    local inputs, change, adjoint = window:new_inputs(), window:new_inputs(), window:new_inputs()
    inputs.velocity, inputs.strength, inputs.inlets = solver.state.velocity:copy(), solver.state.strength,
      inputs.inlets + 0.5
    assert.is_true(window:run(inputs, function() end))
    local original, forward, backward, forces = {}, 0, 0, {}
    for seed, name in ipairs { "velocity", "inlets", "strength" } do
      change[name] = random_like(change[name], seed) * (name == "strength" and inputs.strength or 1)
      original[name] = change[name]:copy()
    end
    window:tangent(change, function(step, velocity)
      forces[step] = velocity + random_like(velocity, 10 + step)
      forward = forward + dot(velocity, forces[step])
    end)
    window:adjoint(adjoint, function(step, velocity) native.vector.combine(velocity, 1, 1, forces[step]) end)
    for name, values in pairs(original) do backward = backward + dot(values, adjoint[name]) end
    assert_transposed(forward, backward)
    return window, adjoint
  end

  for case in pairs(flows.CASES) do
    it("is the transpose of its tangent, with each model and scheme: " .. case, function()
      local schemes = { "ab2", "ab3", "rk3", "rk4" }
      for i, model in ipairs { "none", "implicit", "smagorinsky", "stsm", "stsp" } do
        check(case, { model = model, scheme = schemes[(i + #case) % 4 + 1], dt = 0.002 })
      end
    end)
  end

  it("is the same to the bit with checkpoints, which keep within the budget", function()
    local options = { model = "stsp", scheme = "rk3" }
    local _, whole = check("wake", options)
    local window, parts = check("wake", options, 0.7)
    above(#window.segments, 2)
    for name, values in pairs(whole) do assert.equal(0, (values - parts[name]):abs():max()) end
    fails(function() check("wake", options, 0.1) end, "needs at least")
  end)
end)

-- A wake, seen in every way at once and between the steps.
local function mixed_problem(options, model_options)
  local truth = flows.noisy("wake", merge({ model = "stsp", scheme = "ab3" }, model_options or {}))
  local background, volume = truth:velocity(), truth:step(3):velocity()
  local plane, cross = truth:step(2):velocity():plane { z = 0.3 }:select { "u", "v" }, truth:slice { x = 2.5 }
  plane.time, plane.u[3][4] = 0.047, 0 / 0
  local places = whorl.random({ 4, 50 }, { distribution = "uniform" })
  local tracks = whorl.table {
    t = 0.06 * places[1], x = 4 * places[2], y = 3 * places[3], z = places[4], u = places[1],
  }
  return whorl.assimilate.problem(merge({
    model = truth, background = background, inlet_steps = 2,
    observations = { volume, { data = plane, z = 0.3, window = 0.5 }, cross, tracks },
  }, options))
end

describe("the cost", function()
  local members = {}
  for i = 1, 4 do members[i] = flows.noisy("wake"):step(i):velocity() end
  for name, case in pairs {
    ["the initial field"] = { { controls = "initial" } },
    ["the initial field, with a diagonal covariance"] = { { correlation = 0 }, { model = "none", scheme = "rk4" } },
    ["the initial field, with an ensemble"] = { { ensemble = members, modes = 2 }, { model = "stsm" } },
    ["the inlet"] = { { controls = "inlet" } },
    ["the coefficient"] = { { controls = "coefficient" }, { model = "smagorinsky" } },
    ["a field of coefficients"] = { { controls = "coefficient", coefficient_length = 0.3 } },
    ["all of them"] = { { controls = { "initial", "inlet", "coefficient" } }, { model = "stsm", scheme = "rk3" } },
  } do
    it("has a Taylor remainder of second order in " .. name, function()
      local problem = mixed_problem(case[1], case[2])
      local x, way = 0.1 * whorl.random { problem.size }, whorl.random({ problem.size }, { seed = 2 })
      local gradient, linear_gradient, remainders = x:copy(), x:copy(), {}
      local cost = problem:cost(x, gradient)
      local slope = dot(gradient, way)
      assert.near(slope, (problem:linear_cost(x + way) - problem:linear_cost(x - way)) / 2,
        1e-12 * (cost + math.abs(slope)))
      problem:linear_cost(x, linear_gradient)
      assert.equal(0, (gradient - linear_gradient):abs():max())
      for i, step in ipairs { 1e-3, 1e-4 } do remainders[i] = problem:cost(x + step * way) - cost - step * slope end
      assert.near(2, math.log(remainders[1] / remainders[2], 10), 0.02)
    end)
  end

  it("sees a wave as a window averages it, on any grid and between steps", function()
    local model = whorl.les.new { size = { 48, 8 }, nu = 0.5, dt = 0.005 }
    local x, width, time = whorl.linspace(0.03, 6.25, 17), 1.2, 0.0325
    local gain = math.sin(width / 2) / (width / 2) * math.exp(-0.5 * time)
    local seen = whorl.field({ x = x, y = { 1, 2 }, v = function(at) return gain * math.sin(at) end }, { time = time })
    local problem = whorl.assimilate.problem {
      model = model, background = model:set { v = math.sin }:velocity(),
      observations = { data = seen, window = width, sigma = 1 },
    }
    below(problem:analysis(whorl.zeros { problem.size }).residuals[1][1].v:abs():max(), 1e-5)
  end)

  it("weighs by PIV's uncertainty, validity and a given weight", function()
    local model = whorl.les.new { size = { 8, 8 }, nu = 0, dt = 0.1 }
    local seen = whorl.field({
      x = { 1, 2 }, y = { 1, 2 }, u = 3, sigma_u = { { 1, 2 }, { 0 / 0, 1 } }, valid = { { 1, 1 }, { 1, 0 } },
    }, { time = 0.1 })
    local problem = whorl.assimilate.problem {
      model = model, background = model:velocity(), observations = { data = seen, weight = function(x) return x end },
    }
    assert.near((9 + 2 * 9 / 4) / 2, problem:cost(whorl.zeros { problem.size }), 1e-12)
  end)
end)

describe("4D-Var", function()
  local model = whorl.les.new { size = 16, nu = 0.02, dt = 0.1 }
  local truth, wrong = flows.random_waves(16, 2, 1), flows.random_waves(16, 2, 2)
  local background, frames = truth:copy(), {}
  for _, name in ipairs { "u", "v", "w" } do background[name] = truth[name] + 0.5 * wrong[name] end
  local every_second = truth.x:slice { 1, -1, 2 }
  model:set(truth):every(2, function()
    local frame = model:velocity():resample { x = every_second, y = every_second, z = every_second }
    for c, name in ipairs { "u", "v", "w" } do
      frame[name] = frame[name] + 0.05 / math.sqrt(3) * random_like(frame[name], 3 * #frames + c)
    end
    frames[#frames + 1] = frame
  end):step(12)
  local case = { model = model, background = background, observations = whorl.series(frames), iterations = 15 }

  for _, method in ipairs { "nonlinear", "incremental" } do
    it("finds the initial field from sparse, noisy fields: " .. method, function()
      local fit = fourdvar(merge(case, { method = method }))
      below(flows.error(fit.initial, truth), 0.06)
      assert.near(1, fit.misfit, 0.15)
      assert.equal(fit.iterations + 1, #fit.costs)
      below(flows.error(fit.fitted[13], model:velocity()), 0.06)
      assert.equal(12, model.steps)
    end)
  end

  it("finds it from particle tracks", function()
    local run, rows = whorl.les.new { size = 16, nu = 0.02, dt = 0.1 }:set(truth), {}
    run:every(1, function()
      local places = whorl.random({ 3, 300 }, { distribution = "uniform", seed = run.steps }) * run.x[16]
      local seen = run:velocity():sample(whorl.table { x = places[1], y = places[2], z = places[3] })
      for i = 1, #seen do rows[#rows + 1] = merge(seen[i], { t = run.time }) end
    end):step(6)
    below(flows.error(fourdvar(merge(case, { observations = whorl.table(rows) })).initial, truth), 0.1)
  end)

  it("resumes after it is killed", function()
    local resumable = merge(case, { restart = support.folder() .. "/fit.h5", iterations = 5 })
    local costs = {}
    fails(function()
      fourdvar(merge(resumable, { progress = function(iteration, cost) costs[iteration] = cost assert(iteration < 3,
        "killed") end }))
    end, "killed")
    local later = {}
    local fit = fourdvar(merge(resumable, { progress = function(iteration) later[#later + 1] = iteration end }))
    assert.same({ 4, 5 }, later)
    assert.equal(costs[3], fit.costs[4])
    below(fit.costs[6], costs[3])
    fails(function() fourdvar(merge(resumable, { background = truth })) end, "another case")
  end)

  it("follows a long record in sliding windows", function()
    local windows = whorl.assimilate.sliding(merge(case, { duration = 0.4, iterations = 6 }))
    assert.equal(3, #windows)
    local first = windows[1].costs[1]
    assert.near(0.8, windows[3].from, 1e-12)
    below(windows[3].costs[1], first / 20)
    below(flows.error(windows[3].fitted[5], model:velocity()), 0.08)
  end)

  it("recovers an inlet and a coefficient together", function()
    local function wake(coefficient, inlet)
      return flows.noisy("plane wake", { model = "smagorinsky", coefficient = coefficient, inlet = inlet, dt = 0.02 })
    end
    local run, seen = wake(0.3, function(y, _, t) return 1 + t * math.sin(2 * math.pi * y / 3) end), {}
    local start = run:velocity()
    run:every(2, function() seen[#seen + 1] = run:velocity() end):step(10)
    local fit = fourdvar {
      model = wake(0.1, 1), background = start, observations = { data = whorl.series(seen), sigma = 0.002 },
      controls = { "initial", "inlet", "coefficient" }, iterations = 100, background_error = 0.005, inlet_error = 0.1,
    }
    assert.near(0.3, fit.coefficient, 0.01)
    assert.near(run:velocity().u[4][1], fit.fitted[11].u[4][1], 0.01)
  end)

  it("shortens a step that diverges", function()
    local failures = 0
    local x, result = whorl.assimilate.minimise(function(x, gradient)
      gradient[1] = 2 * (x[1] - 1)
      if x[1] > 1.5 then failures = failures + 1 end
      return x[1] > 1.5 and math.huge or 100 + (x[1] - 1) ^ 2
    end, { 0 }, { tolerance = 1e-12 })
    above(failures, 0)
    assert.near(1, x[1], 1e-6)
    assert.equal("converged", result.ending)
    local far = frames[1]:copy() -- no run at this dt can come near it
    far.u = 40 * far.u
    local fit = fourdvar(merge(case, { observations = far, duration = 1, iterations = 1 }))
    below(fit.costs[#fit.costs], fit.costs[1])
  end)

  it("runs as a recipe", function()
    local folder = support.folder()
    whorl.write(folder .. "/background.h5", background)
    whorl.write(folder .. "/seen.h5", case.observations)
    local status, _, messages = support.shell(("cd %s && %s run assimilate %s"):format(support.quote(folder),
      support.command,
      "background=background.h5 observations=seen.h5 nu=0.02 dt=0.1 "
        .. "boundary=periodic model=none iterations=5 duration=0.6"))
    assert(status == 0, messages)
    below(flows.error(whorl.read(folder .. "/result/fitted.h5")[1], truth), 0.15)
  end)

  it("refuses observations that cannot be right", function()
    local function with(change, options)
      local frame = frames[1]:copy()
      return function() fourdvar(merge(case, { observations = change(frame) or frame }, options or {})) end
    end
    fails(with(function(f) f.u, f.v, f.w = 0 / 0, 0 / 0, 0 / 0 end), "every value is NaN")
    fails(with(function(f) f.time = -1 end), "pass the window's")
    fails(with(function(f) f.time = 2 end, { duration = 1 }), "pass the window's")
    fails(with(function(f) f.time = 1e9 end), "unit of time")
    fails(with(function(f) f.time = nil end), "no time")
    fails(with(function(f) f.u = 1000 * f.u end), "check the units")
    fails(with(function(f) f.frame = "image" end), "pixels")
    fails(with(function(f) return f:plane { z = 1 } end), "where the plane lies")
    fails(with(function(f) return whorl.field({ x = 1000 * f.x, y = f.y, z = f.z, u = f.u }, { time = 1 }) end),
      "outside the box")
    local metres = whorl.les.new { size = 16, nu = 0.02, dt = 0.1, length_unit = "m" }
    fails(with(function(f) f.length_unit = "mm" end, { model = metres }), "is mm, but the solver's is m")
    fails(with(function() end, { model = whorl.les.new { size = 16, nu = 0, dt = 0.1, model = "wale" } }), "no adjoint")
  end)
end)

describe("a recipe's copy of the loops of 4D-Var", function()
  it("needs public calls alone, and fits as the library does", function()
    local copy = support.folder() .. "/fourdvar.lua"
    support.write(copy, support.read "lua/whorl/assimilate/fourdvar.lua")
    local own = assert(loadfile(copy, "t", setmetatable({ require = false, package = false, _G = { whorl = whorl } },
      { __index = _G })))().fourdvar
    local model = whorl.les.new { size = { 16, 16 }, nu = 0.01, dt = 0.05 }
    local seen = model:set { u = function(_, y) return math.sin(y) end }:step(10):velocity()
    for _, method in ipairs { "nonlinear", "incremental" } do
      local opts = { model = model, background = model:set { u = 0 }:velocity(), observations = seen, method = method }
      local costs = own(opts).costs
      assert.same(whorl.assimilate.fourdvar(opts).costs, costs)
      support.below(costs[#costs], costs[1] / 10)
    end
  end)
end)
