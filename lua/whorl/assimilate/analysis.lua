-- The flow, the coefficient and the residuals that a problem's controls give.

local api = require "whorl.core.api"
local controls = require "whorl.assimilate.controls"
local grid = require "whorl.les.grid"
local native = require "whorl.native"
local observations = require "whorl.assimilate.observations"
local options = require "whorl.core.options"
local split = require "whorl.les.split"
local text = require "whorl.core.text"
local new_series = require("whorl.field.series").series

---A new solver at the window's start, with the fitted inputs. Past the window, the inlet is the
---model's own, or else it is held.
---@param settings table of the solver
---@param start number
---@param inputs whorl.Inputs
---@param outflow_speed number
---@return whorl.Solver
local function fitted_solver(settings, start, inputs, outflow_speed)
  local solver = require("whorl.les.solver").new(options.merge(settings, { outflow_speed = outflow_speed }))
  local own = solver.inlet
  function solver.inlet(time, plane)
    local index = math.floor((time - start) / settings.dt + 1.5)
    if own and index > #inputs.inlets then return own(time, plane) end
    grid.assign(plane, inputs.inlets[math.min(math.max(index, 1), #inputs.inlets)])
  end
  grid.assign(solver.state.strength, split.own(solver, inputs.strength))
  return solver:set(grid.field(solver, inputs.velocity), { time = start })
end

---The fitted velocity and pressure after each step, which are computed when they are asked for.
---@param start fun(): whorl.Solver
---@param times number[]
---@return whorl.Series
local function trajectory(start, times)
  local solver
  return new_series(#times, function(index)
    if not solver or solver.steps >= index then solver = start() end
    local field, pressure = solver:step(index - 1 - solver.steps):velocity(), solver:pressure()
    field:set("p", pressure.p, pressure:unit "p")
    return field
  end, { times = times })
end

---@param problem whorl.Problem
---@return number|whorl.Field?
local function fitted_coefficient(problem)
  local solver = problem.solver
  local power = controls.POWERS[solver.options.model]
  if not power then return nil end
  local usual = split.zeros(solver, "scalar")
  native.les.strength(solver.engine, usual)
  usual = split.whole(solver, usual)
  local values = solver.options.coefficient * (problem.inputs.strength / usual) ^ (1 / power) -- NaN on walls
  if not problem.options.coefficient_length then return values:mean() end
  local field = grid.field(solver)
  field.coefficient = grid.component(solver, values)
  return field
end

---@param problem whorl.Problem
---@return (whorl.Field|whorl.Table)[][]
local function residuals(problem)
  local sets = {}
  for i, set in ipairs(problem.sets) do
    local frames = set.frames
    sets[i] = new_series(#frames, function(index) return observations.residual(frames[index]) end)
  end
  return sets
end

api.class("problem"):define("analysis", function(problem, x)
  if problem:cost(x) == math.huge then text.fail "problem:analysis: the run diverges at these controls" end
  local solver, inputs, times = problem.solver, {}, {}
  for name, values in pairs(problem.inputs) do inputs[name] = values:copy() end
  for step = 0, problem.window.steps do times[step + 1] = solver.start + step * solver.options.dt end
  local settings = options.merge(solver.options,
    { length_unit = solver.nodes.length_unit, time_unit = solver.nodes.time_unit })
  local speed = solver.outflow_speed
  local function start() return fitted_solver(settings, times[1], inputs, speed) end
  local first <close> = start()
  return {
    initial = first:velocity(), solver = start, fitted = trajectory(start, times), residuals = residuals(problem),
    coefficient = fitted_coefficient(problem), misfit = math.sqrt(2 * problem.misfit / problem.count),
  }
end, {
  help = "What the controls x give: the `initial` velocity; `fitted`, a lazy series of velocity and pressure at "
    .. "every step; `solver()`, which makes a solver at the fitted start; the `coefficient`; `residuals`, a series "
    .. "for each set of observations; and `misfit`, their RMS in units of sigma.",
  args = { { "x", type = "array" } },
  returns = "record",
})
