-- What one field gives: its velocity from its vorticity, its future, its acceleration and its pressure.

local api = require "whorl.core.api"
local carriers = require "whorl.vic.carriers"
local interval = require "whorl.vic.interval"
local motion = require "whorl.field.motion"
local native = require("whorl.native").vortex
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local solve = require "whorl.pressure.solve"
local text = require "whorl.core.text"

local names, slope = motion.names, motion.slope

---@param field whorl.Field
---@param opts table
---@return whorl.Prepared
local function prepare(field, opts)
  local frame = interval.prepare(motion.frame(new_series { field }, 1), opts)
  return frame.is_lost and text.fail "the field has no vectors" or frame
end

---@param field whorl.Field
---@return whorl.Field
local function induce(field)
  local frame, vorticity = prepare(field, { mend = false }), {}
  for i, axis in ipairs { "x", "y", "z" } do
    local given = (field.z or i == 3) and motion.values(field, field.z and "vorticity_" .. axis or "vorticity")
    local along_axes = field.frame == "image" and i ~= 2 and -1 or 1 -- vorticity is signed as seen
    vorticity[i] = given and given:isnan():where(0, given) * along_axes or frame.velocity[1] * 0
  end
  local solver <close> = native.new(field, {})
  native.induce(solver, vorticity, frame.velocity)
  return interval.as_field(frame, native.velocity(solver))
end

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function advance(field, opts)
  local frame = prepare(field, opts)
  local other = opts.towards and prepare(motion.frame(new_series { opts.towards }, 1, field), opts) or frame
  local solver <close> = native.new(field, opts)
  local backwards = opts.time < 0
  if opts.time ~= 0 then
    interval.load(solver, backwards and other or frame, backwards and frame or other, math.abs(opts.time), opts)
  else
    native.set_frames(solver, frame.velocity, frame.velocity)
  end
  native.start(solver, backwards)
  interval.march(solver, opts.time, opts)
  local result = interval.as_field(frame, native.velocity(solver))
  result.time = field.time and field.time + opts.time
  return result
end

---@param field whorl.Field
---@param carrier (whorl.Array|number)[]
---@param values whorl.Array
---@return whorl.Array # carrier . grad(values)
local function carried(field, carrier, values)
  local sum = 0
  for j = 1, #field.size do sum = sum + slope(field, values, j) * (carrier[j] or 0) end
  return sum
end

---The limit of section 8.2 for a short step: the rate of the vorticity induces that of the velocity,
---within the advection model's rate on the boundary.
---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function acceleration(field, opts)
  local frame = prepare(field, opts)
  local u, zero = frame.velocity, frame.velocity[1] * 0
  local carrier = motion.given_velocity(field, opts.convection) or carriers.smoothed(field, u)
  local vorticity, vorticity_rate, boundary = {}, {}, {}
  for i = 1, 3 do
    local a, b = i % 3 + 1, (i + 1) % 3 + 1
    vorticity[i] = u[a] and u[b] and slope(field, u[b], a) - slope(field, u[a], b) or zero
  end
  for i = 1, 3 do
    vorticity_rate[i] = (field.z and carried(field, vorticity, u[i]) or 0) - carried(field, u, vorticity[i])
    boundary[i] = u[i] and -carried(field, carrier, u[i])
  end
  local solver <close> = native.new(field, {})
  native.induce(solver, vorticity_rate, boundary)
  local result, working = interval.as_field(frame, u), motion.working(field)
  local unit = working.acceleration
  local scale = unit == "" and working.scale or 1 / working.to_acceleration -- without units, as u is
  for i, rate in ipairs(native.velocity(solver)) do
    result:set(("d%sdt"):format(names[i]), rate / scale + frame.holes, unit)
    result:set("a" .. ("xyz"):sub(i, i), (rate + carried(field, u, u[i])) / scale + frame.holes, unit)
  end
  return result
end

local argument = { "field", type = "field" }
local acceleration_options = {
  mend = interval.options.mend,
  convection = {
    type = "number", count = { 2, 3 }, help = "of the patterns on the boundary; by default the smoothed velocity",
  },
}

return {
  induce = api.define("vic.induce", induce, {
    help = "The velocity that has a field's vorticity, stored or derived, and its velocity on the boundary.",
    args = { argument },
    returns = "field",
  }),
  advance = api.define("vic.advance", advance, {
    help = "Integrates a field forwards or backwards in time.",
    args = { argument },
    options = options.merge(interval.options, {
      time = { type = "number", required = true, help = "how far; negative goes back" },
      towards = { type = "field", help = "the flow at that time, for the boundary values; by default the same" },
    }),
    returns = "field",
  }),
  acceleration = api.define("vic.acceleration", acceleration, {
    help = "The time derivative and the material acceleration, from one snapshot.",
    args = { argument },
    options = acceleration_options,
    returns = "field: the velocity, dudt, dvdt, ax, ay, and in a volume dwdt and az",
  }),
  pressure = api.define("vic.pressure", function(field, opts)
    return solve.solver(opts, 1)(solve.frames(acceleration(field, options.without(opts, "bodies"))))
  end, {
    help = "The pressure from one snapshot, with the time derivative from vortex-in-cell.",
    args = { argument },
    options = options.merge(options.without(solve.series_options, "steady", "stencil"), acceleration_options),
    returns = "field: as from whorl.pressure.solve",
  }),
}
