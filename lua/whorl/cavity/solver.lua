-- The lid-driven cavity in velocity and vorticity.

local api = require "whorl.core.api"
local continuity = require "whorl.run.continuity"
local gathering = require "whorl.run.gathering"
local intake = require "whorl.run.intake"
local native = require("whorl.native").cavity
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local stepping = require "whorl.run.stepping"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

---@class whorl.Box: whorl.Stepper
---@field engine userdata
---@field fastest number the greatest speed that the lid has had
---@field fresh boolean the fluid is still at rest
---@field diverged? string

local class = api.class "box"
api.class "cavity"

local COARSEST = 12 -- cells along an axis, of a grid that starts a finer one
local CHECK_EVERY = 50 -- steps between looks at the residual

local declarations = options.merge(options.native "cavity", {
  lid = { type = "number|function", default = 1, help = "its speed along x, or a function of time that gives it" },
  dt = { type = "number", positive = true, help = "the time step; else a stable one" },
})
declarations.flux = options.merge(options.without(declarations.flux, "default"),
  { help = declarations.flux.help .. "; by default momentum, and vorticity with adi" })

---@param box whorl.Box
---@param time number
---@return number
local function lid_at(box, time)
  local lid = box.options.lid
  local speed = lid
  if type(lid) == "function" then speed = lid(time) end
  return options.check_value({ type = "number", required = true }, speed, ("the lid's speed at t = %g"):format(time))
end

---@param opts table
---@return whorl.Box
local function new(opts)
  opts.flux = opts.flux or opts.poisson == "adi" and "vorticity" or "momentum"
  local box = stepping.new(class, { engine = native.new(opts), options = opts, time = 0, fresh = true })
  box.fastest = math.max(1, math.abs(lid_at(box, 0)))
  native.set_lid(box.engine, lid_at(box, 0))
  return box
end

---@param box whorl.Box
---@return number
function class.properties.dt(box) return box.options.dt or native.step_limit(box.engine, box.fastest) end

---@param box whorl.Box
function class.metatable.__close(box) box.engine:close() end
class.methods.close = class.metatable.__close

class:prints(function(box)
  return ("cavity of %s cells at Re = %g, t = %.6g after %d steps"):format(table.concat(box.options.cells, " x "),
    box.options.re, box.time, box.steps)
end)

---Calls the engine. A divergence gets its cause, and is remembered.
---@param box whorl.Box
---@param cause fun(box: whorl.Box): string
---@param call function
---@param ... number
---@return any, any
local function guarded(box, cause, call, ...)
  if box.diverged then error(box.diverged, 0) end
  box.fresh = false
  local ran, first, second = pcall(call, box.engine, ...)
  if ran then return first, second end
  if tostring(first):find "diverged" then box.diverged = "the cavity diverged " .. cause(box) end
  error(box.diverged or first, 0)
end

---@param box whorl.Box
---@return string
local function cause_in_time(box)
  local limit = native.step_limit(box.engine, box.fastest)
  return ("at step %d, t = %.6g: "):format(box.steps + 1, box.time) .. (box.dt > limit
    and ("dt is %.3g, above the stable %.3g"):format(box.dt, limit) or "use more cells, or a shorter dt")
end

---@return string
local function cause_when_steady() return "on the way to a steady state: use more cells, or run it in time" end

---@param box whorl.Box
---@param dt number
local function advance(box, dt)
  local lid = lid_at(box, box.time + dt)
  guarded(box, cause_in_time, native.step, dt, lid)
  box.time, box.steps, box.fastest = box.time + dt, box.steps + 1, math.max(box.fastest, math.abs(lid))
end

stepping.equip(class, advance, class.properties.dt)

class:define("set", function(box, field, opts)
  field = validity.filled(intake.field({}, field, "box:set"))
  native.set(box.engine, field)
  stepping.clear(box)
  box.start, box.fresh, box.diverged = opts.time or field.time or 0, false, nil
  box.time = box.start
  native.set_lid(box.engine, lid_at(box, box.time))
  continuity.give(box, "start", { box.start, field })
  return box
end, {
  help = "Starts a run from the divergence-free part of a field on any grid.",
  args = { { "field", type = "field" } },
  options = { time = stepping.start_time },
  returns = "box",
})

---Iterates to the steady state. Fluid at rest starts from that of half as many cells.
---@param box whorl.Box
---@param tolerance number
---@param most integer
---@return number residual
---@return integer iterations
local function settle(box, tolerance, most)
  local halves = {}
  for axis, cells in ipairs(box.options.cells) do halves[axis] = (cells + 1) // 2 end
  if box.fresh and math.min(table.unpack(halves)) >= COARSEST then
    local coarse <close> = new(options.merge(box.options, { cells = halves }))
    local ran, problem = pcall(settle, coarse, math.max(tolerance, 1e-4), math.min(most, 300))
    if ran then
      local field <close> = native.field(coarse.engine)
      native.set(box.engine, field)
    elseif not coarse.diverged then
      error(problem, 0)
    end
  end
  return guarded(box, cause_when_steady, native.settle, tolerance, most)
end

---@param box whorl.Box
---@param tolerance number
---@param most integer
---@return number residual
---@return integer steps
local function march(box, tolerance, most)
  local residual = math.huge
  for step in runtime.progress("steps", most) do
    advance(box, box.dt)
    if step % CHECK_EVERY == 0 or step == most then residual = native.residual(box.engine) end
    if residual <= tolerance then return residual, step end
  end
  return residual, most
end

---@param box whorl.Box
---@param opts table
---@return whorl.Box, table
local function steady(box, opts)
  if type(box.options.lid) == "function" then text.fail "box:steady: the lid's speed must be a number" end
  continuity.aim(box)
  local marches = opts.march or box.options.poisson == "adi"
  local side, speed = math.min(table.unpack(box.options.length)), math.max(math.abs(box.options.lid), 1e-100)
  local scale = speed / side * math.max(speed, 100 / (box.options.re * side))
  local residual, iterations = (marches and march or settle)(box, opts.tolerance * scale,
    opts.iterations or marches and math.ceil(300 / box.dt) or 3000)
  local report = { residual = residual / scale, iterations = iterations }
  report.converged = residual <= opts.tolerance * scale
  if not report.converged then
    warnings.warn("the cavity is not steady after %d iterations: its residual is %.3g, not %.3g", iterations,
      report.residual, opts.tolerance)
  end
  return box, report
end

local steady_definition = {
  help = "Finds the steady flow, and warns if it does not.",
  options = {
    tolerance = { type = "number", positive = true, default = 1e-6,
      help = "of the RMS acceleration, on the lid's speed and the least side; below Re = 100, times Re / 100" },
    iterations = { type = "integer", min = 1, max = 1000000000, help = "at most; 3000, or the steps to t = 300" },
    march = { type = "boolean", default = false, help = "gets there by time steps, as adi always does" },
  },
  returns = "box: and a report { converged, residual, iterations }",
}
class:define("steady", steady, steady_definition)
class:define("solve", steady, options.merge(steady_definition, { help = "`:steady`, by the name that it has in fv." }))

for name, help in pairs {
  velocity = "u, v and w at the cells' centres and on the walls.",
  field = "The velocity with the solver's own vorticity_x, _y, _z and divergence.",
} do
  class:define(name, function(box)
    if box.diverged then error(box.diverged, 0) end
    local field = native.field(box.engine, name == "field")
    field.time = box.time
    return field
  end, { help = help, returns = "field" })
end

gathering.equip(class, {
  names = function() return { "u", "v", "w" } end,
  extent = function(box)
    box.extent = box.extent or box:velocity():select {}
    return box.extent
  end,
  taker = gathering.from_fields(function(box, nodes)
    local field = box:velocity()
    return field:same_grid(nodes) and field or field:resample(nodes)
  end),
})

return {
  new = api.define("cavity.new", new, {
    help = "A box of fluid at rest, whose lid is the top in y and moves along x.",
    options = declarations,
    returns = "box",
    example = [[
local box = whorl.cavity.new { re = 100, cells = 12 }
print(box:run(0.5):velocity(), box:steady():field())]],
  }),
}
