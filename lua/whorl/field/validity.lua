-- The one reading of `valid` and `mask`. A method takes measured values or filled ones; what is stored
-- under valid = 0 or under the mask enters neither.

local native = require "whorl.native"

local validity = {}

local get = native.table.get

---@param field whorl.Field
---@param values whorl.Array|number
---@return whorl.Array|number # NaN under the mask
function validity.outside_mask(field, values)
  local mask = get(field, "mask")
  return mask and mask:gt(0):where(0 / 0, values) or values
end

---The field with each number under valid = 0 filled anew from the measured ones round it, and NaN under the
---mask. NaN stays NaN. `valid` speaks of u, v and w, or of every component where there is no u.
---@param field whorl.Field
---@return whorl.Field
function validity.filled(field)
  return (get(field, "valid") or get(field, "mask")) and native.calculus.refill(field) or field
end

---1 in the gaps that their rims cannot fill well: those with an inside, or that lie along a mask.
---@type fun(field: whorl.Field): whorl.Array
validity.wide_gaps = native.calculus.wide_gaps

---A stored component or a derived quantity of the filled field, and its unit.
---@param field whorl.Field
---@param name string
---@return whorl.Array
---@return string
function validity.filled_values(field, name)
  local values, unit = validity.filled(field):get(name)
  return name == "mask" and values or validity.outside_mask(field, values), unit
end

---The same, but NaN wherever the vector was not measured.
---@param field whorl.Field|whorl.Table
---@param name string
---@return whorl.Array
---@return string
function validity.measured_values(field, name)
  local valid, values, unit = get(field, "valid"), get(field, name)
  if not values then values, unit = field:get(name) end
  return validity.outside_mask(field, valid and valid:gt(0):where(values, 0 / 0) or values), unit
end

return validity
