-- The velocity on the inlet, from a function, a stored series or the initial field.

local grid = require "whorl.les.grid"
local identity = require "whorl.run.identity"
local intake = require "whorl.run.intake"
local native = require "whorl.native"
local options = require "whorl.core.options"
local restart = require "whorl.run.restart"
local split = require "whorl.les.split"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"

local inlet = {}

inlet.declaration = {
  type = "number|function|field|series",
  help = "a speed; a function of y, z and t that gives u, v, w; or slices at one x, which are linear in "
    .. "time between frames. Without it, the initial field's inlet is held",
}

---@alias whorl.InletSource fun(time: number, plane: whorl.Array) fills (component, z, y)

---@param solver whorl.Solver
---@param formula fun(y: number, z: number, t: number): number, number?, number?
---@return whorl.InletSource
local function from_function(solver, formula)
  local ys, zs = solver.nodes.y:totable(), solver.rank == 3 and solver.nodes.z:totable() or { 0 }
  return function(time, plane)
    for k, z in ipairs(zs) do
      local rows = { {}, {}, {} }
      for j, y in ipairs(ys) do
        local u, v, w = formula(y, z, time)
        if type(u) ~= "number" or u ~= u then
          text.fail("the inlet's function gave %s at y = %g, z = %g, t = %g", text.show(u), y, z, time)
        end
        rows[1][j], rows[2][j], rows[3][j] = u, v or 0, w or 0
      end
      for c = 1, solver.rank do plane[c][k] = rows[c] end
    end
  end
end

---@param solver whorl.Solver
---@param field whorl.Field
---@return whorl.Array
local function plane_of(solver, field)
  field = validity.filled(intake.field(solver.nodes, field, "the inlet"))
  intake.adopt(solver.nodes, field)
  if #field.size ~= solver.rank then
    text.fail("the inlet: its fields need %d axes, as those of solver:slice { x = ... } have", solver.rank)
  end
  local nodes, plane = solver.nodes, grid.zeros(solver, "inlet")[1]
  local slice = field:resample({ x = { nodes.x[1] }, y = nodes.y, z = nodes.z }, { clamp = true })
  for c = 1, solver.rank do
    if slice[grid.COMPONENTS[c]] then grid.assign(plane[c], slice[grid.COMPONENTS[c]]) end
  end
  if plane:isnan():sum() > 0 then text.fail "the inlet: it has missing values; fill them first" end
  return plane
end

---@param solver whorl.Solver
---@param series whorl.Series
---@return whorl.InletSource
local function from_series(solver, series)
  local times = intake.times(solver.nodes, series, "the inlet")
  if not times or #times < 2 then text.fail "the inlet: a series needs times, and two frames or more" end
  solver.inlet_times = times
  local planes = require("whorl.field.series").series(#series, function(i) return plane_of(solver, series[i]) end,
    { keep = 2 })
  local slack, before = 1e-6 * solver.options.dt, 1
  return function(time, plane)
    if time < times[1] - slack or time > times[#times] + slack then
      text.fail("the inlet: its series spans t = %g to %g, and the run needs t = %g", times[1], times[#times], time)
    end
    if time < times[before] then before = 1 end
    while before + 1 < #times and times[before + 1] < time do before = before + 1 end
    local share = (time - times[before]) / (times[before + 1] - times[before])
    native.vector.combine(plane, 0, 1 - share, planes[before])
    native.vector.combine(plane, 1, share, planes[before + 1])
  end
end

---@param solver whorl.Solver
---@param given? number|function|whorl.Field|whorl.Series
---@return whorl.InletSource?
function inlet.source(solver, given)
  if given == nil then return nil end
  if solver.options.boundary[1] ~= "inflow_outflow" then
    text.fail 'whorl.les.new: an inlet needs the boundary "inflow_outflow" along x'
  end
  if type(given) == "function" then return from_function(solver, given) end
  if options.kind(given) == "series" then return from_series(solver, given) end
  local steady = type(given) == "number" and grid.zeros(solver, "inlet")[1] or plane_of(solver, given)
  if type(given) == "number" then steady[1] = given end
  return function(_, plane) grid.assign(plane, steady) end
end

---What the inlet has given a run. A longer series, or a function that differs later, is the same inlet so far.
---@param solver whorl.Solver
---@param course whorl.Course
---@return any
function inlet.sampled(solver, course)
  local given, nodes = solver.options.inlet, solver.nodes
  if type(given) == "function" then
    local ys, zs = nodes.y:totable(), nodes.z and nodes.z:totable() or { 0 }
    return "#" .. restart.sampled(given, course, #ys * #zs, function(place, time)
      return ys[(place - 1) % #ys + 1], zs[(place - 1) // #ys + 1], time
    end)
  end
  if options.kind(given) ~= "series" then return given end
  local times, used = solver.inlet_times, {}
  solver.inlet_digests = solver.inlet_digests or {}
  for i = 1, #times do
    solver.inlet_digests[i] = solver.inlet_digests[i] or identity.digest { times[i], plane_of(solver, given[i]) }
    used[i] = solver.inlet_digests[i]
    if times[i] >= course.time - 1e-6 * solver.dt then break end
  end
  return used
end

---Sets the inlet at the start of a run, and the outlet's speed from it.
---@param solver whorl.Solver
function inlet.begin(solver)
  if solver.options.boundary[1] ~= "inflow_outflow" then return end
  local planes = solver.state.inlet
  if solver.inlet then
    solver.inlet(solver.time, planes[1])
  else
    grid.assign(planes[1], split.box(solver, solver.state.velocity, { { 1, 1 } }, true))
  end
  grid.assign(planes[2], planes[1])
  solver.outflow_speed = solver.options.outflow_speed or math.max(planes[1][1]:mean(), 0)
  native.les.set_outflow_speed(solver.engine, solver.outflow_speed)
end

---Sets the inlet before and after the next step.
---@param solver whorl.Solver
function inlet.advance(solver)
  if not solver.inlet then return end
  local planes = solver.state.inlet
  grid.assign(planes[1], planes[2])
  solver.inlet(solver.start + (solver.steps + 1) * solver.options.dt, planes[2])
end

return inlet
