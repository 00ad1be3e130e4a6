-- The velocity as methods that follow a flow take it: filled, and in working units, which are the grid's
-- length and the series' time. Their results go back to the velocity's own units.

local about = require "whorl.field.about"
local clock = require "whorl.field.time"
local components = require "whorl.field.components"
local native = require("whorl.native").calculus
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

---@class whorl.Working
---@field length string of the grid, or else the velocity's
---@field time string of the series, or else the velocity's
---@field scale number takes `u` to working units
---@field speed string the velocity's own unit; for a displacement, over the time
---@field to_speed number takes a working speed to that
---@field acceleration string
---@field to_acceleration number
---@field to_length number takes the grid's lengths to those in `speed`
---@field metres? number in a working length
---@field seconds? number in a working time

local motion = { names = { "u", "v", "w" } }

---@param field whorl.Field
---@return boolean
function motion.in_pixels(field)
  return units.spelled(field.length_unit) == "px" or field.frame == "image" and field.length_unit == ""
end

---Frame `index`, which must be a velocity field on the grid of `model`.
---@param series whorl.Series
---@param index integer
---@param model? whorl.Field
---@return whorl.Field
function motion.frame(series, index, model)
  local frame, name = series[index], series.names and series.names[index]
  local title = ("frame %d%s"):format(index, name and " (" .. name .. ")" or "")
  if options.kind(frame) ~= "field" then text.fail("%s must be a velocity field, not %s", title, text.show(frame)) end
  for axis, size in ipairs(frame.size) do
    if not frame[motion.names[axis]] then text.fail("%s has no component '%s'", title, motion.names[axis]) end
    if size < 3 then text.fail("%s needs at least 3 vectors along %s", title, ("xyz"):sub(axis, axis)) end
  end
  if model and not frame:same_grid(model) then text.fail("%s lies on another grid than its neighbours", title) end
  if frame.time and not series.times and frame.time_unit ~= clock.unit(series) then -- files in different units
    frame = frame:select()
    frame.time = clock.at(series, index)
    about.set_time_unit(frame, clock.unit(series))
  end
  return frame
end

---A unit with its frames as pulses of the field's time, if it has a pulse, and the factor that values take.
---@param field whorl.Field
---@param unit string
---@return string
---@return number
local function over_pulse(field, unit)
  local frames = field.dt and units.power(unit, "frame") or 0
  if frames == 0 then return unit, 1 end
  return units.multiply(unit, units.quotient(field.time_unit, "frame"), frames), field.dt ^ frames
end

---The working units of a velocity that is not a pure number, and the factor from its own to those.
---@param field whorl.Field
---@param speed string
---@return string length
---@return string time
---@return number
local function fitting(field, speed)
  local length, time = speed:match "^([^/]*)/?(.*)$"
  local grid, own_time = field.length_unit ~= "" and field.length_unit, field.time_unit ~= "" and field.time_unit
  local factor = grid and own_time and units.factor(speed, units.quotient(grid, own_time))
  if factor then return grid, own_time, factor end
  if time == "" and units.factor(speed, "m/s") then length, time = "m", "s" end -- as knots
  if grid and not units.factor(length, grid) then
    text.fail("the grid is in %s but the velocity in %s, which cannot be converted; `:to_world` scales pixels",
      grid, field:unit "u")
  end
  if own_time and time ~= "" and not units.factor(time, own_time) then
    text.fail("the times are in %s but the velocity in %s; for displacements, give `pulse` to field:to_world",
      own_time, field:unit "u")
  end
  length, time = grid or length, own_time or time
  return length, time, units.factor(speed, units.quotient(length, time)) or 1
end

---@param field whorl.Field
---@return whorl.Working
function motion.working(field)
  local unit = field:unit "u" or ""
  local speed, scale = over_pulse(field, components.full_unit("u", units.spelled(unit)))
  local length, time, factor = field.length_unit, field.time_unit, 1
  if field.dt and scale == 1 and not speed:find "/" and not units.factor(speed, "m/s") then
    speed, scale = units.quotient(speed, time), 1 / field.dt -- a displacement in no known length
  end
  if speed ~= "" and speed ~= "1" then length, time, factor = fitting(field, speed) end
  local metres = units.factor(length, "m")
  if unit == "" and field.u and metres and metres ~= 1 then
    warnings.warn("the grid is in %s and the velocity has no unit, so it is taken to be in %s too; if it is in m/s, "
      .. 'read it with speed_unit = "m/s"', length, length)
  end
  local acceleration, to_own_time = units.rebase(units.quotient(speed, time))
  return {
    length = length, time = time, scale = scale * factor, speed = speed, to_speed = 1 / factor,
    acceleration = acceleration, to_acceleration = to_own_time / factor, to_length = 1 / (factor * to_own_time),
    metres = metres, seconds = units.factor(time, "s"),
  }
end

---What a component must be multiplied by to be in working units.
---@param field whorl.Field
---@param name? string "u" by default
---@param unit? string of a quantity that the field does not hold
---@return number
function motion.scale(field, name, unit)
  local working = motion.working(field)
  if (name or "u") == "u" then return working.scale end
  local own, pulses = over_pulse(field, components.full_unit(name, units.spelled(unit or field:unit(name) or "")))
  if own == "" or working.speed == "" then -- as if it were made of u
    local dimension = components.dimension(name)
    return working.scale ^ (dimension and dimension.length == 2 and 2 or 1)
  end
  return pulses * select(2, units.rebase(own, working.length, working.time))
end

---A stored component or a derived quantity, filled and in working units.
---@param field whorl.Field
---@param name string
---@return whorl.Array
function motion.values(field, name)
  local values, unit = validity.filled_values(field, name)
  return values * motion.scale(field, name, unit)
end

---The velocity along the grid's axes, filled and in working units. It is NaN where it is masked or any part is missing.
---@param field whorl.Field
---@param mask? whorl.Array in addition to the field's
---@return whorl.Array[] velocity
---@return whorl.Array holes NaN at those places, else 0
function motion.velocity(field, mask)
  field = validity.filled(field)
  local holes, velocity, scale, unit = field.u * 0, {}, motion.scale(field), field:unit "u"
  for axis = 2, #field.size do holes = holes + field[motion.names[axis]] * 0 end
  if mask then holes = mask:where(0 / 0, holes) end
  for axis = 1, #field.size do
    local name = motion.names[axis]
    velocity[axis] = field[name] * (scale * units.ratio(field:unit(name), unit, "'" .. name .. "'")) + holes
  end
  return velocity, holes
end

---A velocity that the user gave in the field's own unit, in working units.
---@param field whorl.Field
---@param given? number[]
---@return number[]?
function motion.given_velocity(field, given)
  if not given then return nil end
  local velocity, to_speed = {}, motion.working(field).to_speed
  for i, speed in ipairs(given) do velocity[i] = speed / to_speed end
  return velocity
end

---The derivative of fourth order along an axis.
---@param grid whorl.Field
---@param values whorl.Array
---@param axis integer
---@return whorl.Array
function motion.slope(grid, values, axis) return native.slope(grid, values, axis, 4) end

---The uniform velocity that best carries one velocity field to another `dt` later.
---@param grid whorl.Field
---@param before whorl.Array[]
---@param after whorl.Array[]
---@param dt number
---@return number[]
function motion.convection(grid, before, after, dt) return { native.convection(grid, before, after, dt) } end

return motion
