-- What methods that follow a flow in time need of a series: its times, and its velocity in the
-- units of the grid and of those times.

local native = require("whorl.native").calculus
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local motion = { names = { "u", "v", "w" } }

---@param field whorl.Field
---@return boolean
function motion.in_pixels(field)
  return field.length_unit == "px" or field.frame == "image" and field.length_unit == ""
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
  return frame
end

---The time of a frame, or nil. Untimed displacements count in frames.
---@param series whorl.Series
---@param index integer
---@return number?
function motion.time(series, index)
  if series.times then return series.times[index] end
  local frame = motion.frame(series, index)
  return frame.time or not frame.dt and frame:unit("u"):match "/frame$" and index - 1
    or not frame.dt and frame:unit "u" == "px" and index - 1 or nil
end

---The times of frames `first` to `last`, which must be known and increase.
---@param series whorl.Series
---@param first integer
---@param last integer
---@return number[]
function motion.times(series, first, last)
  local times = {}
  for index = first, last do
    local time = motion.time(series, index)
      or text.fail("frame %d has no time; give the time between frames, as in whorl.read(path, { dt = ... })", index)
    if index > first and time <= times[#times] then
      text.fail("the times must increase, but frame %d has %g after %g", index, time, times[#times])
    end
    times[#times + 1] = time
  end
  return times
end

---What u must be multiplied by to be in the grid's length over the series' time.
---@param field whorl.Field
---@return number
function motion.scale(field)
  local length, time = field:unit("u"):match "^([^/]*)/?(.*)$"
  if length ~= "" and length ~= "1" and field.length_unit ~= "" and length ~= field.length_unit then
    text.fail("the grid is in %s but the velocity in %s; give both one unit of length",
      field.length_unit, field:unit "u")
  end
  if field.dt then return 1 / field.dt end
  if length == "px" and time == "" then time = "frame" end
  if time ~= "" and field.time_unit ~= "" and time ~= field.time_unit then
    text.fail("the times are in %s but the velocity in %s; for displacements, give `dt` to field:to_world",
      field.time_unit, field:unit "u")
  end
  return 1
end

---The velocity along the grid's axes, scaled. It is NaN where it is masked or any part is missing.
---@param field whorl.Field
---@param mask? whorl.Array in addition to the field's
---@return whorl.Array[] velocity
---@return whorl.Array holes NaN at those places, else 0
function motion.velocity(field, mask)
  local holes, velocity, scale = field.u * 0, {}, motion.scale(field)
  for axis = 2, #field.size do holes = holes + field[motion.names[axis]] * 0 end
  if field.mask then holes = field.mask:gt(0):where(0 / 0, holes) end
  if mask then holes = mask:where(0 / 0, holes) end
  for axis = 1, #field.size do velocity[axis] = field[motion.names[axis]] * scale + holes end
  return velocity, holes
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
