-- Data on its way into a solver: in the solver's units, or in one length and one time of its own where those are
-- not known.

local about = require "whorl.field.about"
local convert = require "whorl.field.convert"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"

---@class whorl.Units
---@field length_unit? string
---@field time_unit? string

local intake = {}

---@param own? string
---@param other? string
---@return string
local function known(own, other) return (own or "") ~= "" and own or other or "" end

---Gives a solver the units that it lacks.
---@param own whorl.Units
---@param field whorl.Field
---@return whorl.Units # the same
function intake.adopt(own, field)
  for _, key in ipairs { "length_unit", "time_unit" } do own[key] = known(own[key], field[key]) end
  return own
end

---@param noun string
---@param factor number
---@param from? string
---@param to string
---@return string? # nil if nothing changes
local function change_of(noun, factor, from, to)
  return factor ~= 1 and ("the unit of %s is %s, but the solver's is %s"):format(noun, from, to) or nil
end

---@generic T: whorl.Field|whorl.Table
---@param from T
---@param to T
---@param length string
---@param duration string
---@param change? string how the places or times have changed their unit
---@param what string
---@return T
local function with_columns(from, to, length, duration, change, what)
  for _, name in ipairs(native.table.names(from)) do
    local values, unit = native.table.get(from, name)
    local rebased, factor = units.rebase(unit, length, duration)
    if name:match "^[xyzuvw]$" and units.is_of_camera(unit) then
      text.fail("%s: the units are pixels; convert them with :to_world", what)
    end
    if name:match "^[uvw]$" then
      if unit == "" and change then text.fail("%s: %s, and '%s' has no unit to convert", what, change, name) end
      factor = factor * units.ratio(rebased, units.quotient(length, duration), ("%s: '%s'"):format(what, name))
    end
    native.table.put(to, name, factor == 1 and values or values * factor, factor == 1 and unit or rebased)
  end
  return to
end

---@param own whorl.Units
---@param field whorl.Field
---@param what string for messages
---@return whorl.Field
function intake.field(own, field, what)
  if options.kind(field) ~= "field" then text.fail("%s: %s is not a field", what, text.show(field)) end
  if field.frame == "image" or field.dt or units.is_of_camera(field.length_unit) then
    text.fail("%s: the units are pixels; convert them with :to_world", what)
  end
  local length, duration = known(own.length_unit, field.length_unit), known(own.time_unit, field.time_unit)
  local stretch = units.ratio(field.length_unit, length, what .. ": the grid")
  local pace = units.ratio(field.time_unit, duration, what .. ": the time")
  local result = convert.grid(field:select {}, length, what)
  about.apply(result, { time = field.time and field.time * pace, time_unit = field.time_unit ~= "" and duration or "" })
  return with_columns(field, result, length, duration,
    change_of("length", stretch, field.length_unit, length) or change_of("time", pace, field.time_unit, duration), what)
end

---@param own whorl.Units
---@param rows whorl.Table with x, and perhaps t
---@param what string
---@return whorl.Table
function intake.rows(own, rows, what)
  local their_length, their_time = rows.x and rows:unit "x", rows.t and rows:unit "t"
  local length, duration = known(own.length_unit, their_length), known(own.time_unit, their_time)
  local stretch = units.ratio(their_length, length, what .. ": 'x'")
  local pace = units.ratio(their_time, duration, what .. ": 't'")
  return with_columns(rows, native.table.new(#rows), length, duration,
    change_of("length", stretch, their_length, length) or change_of("time", pace, their_time, duration), what)
end

---@param own whorl.Units
---@param series whorl.Series
---@param what string
---@return number[]? # nil if a frame has no time
function intake.times(own, series, what)
  local times, unit = time.all(series)
  if not times then return nil end
  local pace, scaled = units.ratio(unit, own.time_unit, what .. ": the time"), {}
  for i, at in ipairs(times) do scaled[i] = at * pace end
  return scaled
end

return intake
