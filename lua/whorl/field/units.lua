-- Units: their arithmetic, dimensions and factors. "" is unknown, and stays so.

local native = require("whorl.native").calculus
local text = require "whorl.core.text"

local units = {}

---@type fun(a: string, b: string, power: integer): string a times b to the power
units.multiply = native.unit_multiply
---@type fun(unit: string, symbol: string): integer
units.power = native.unit_power
---@type fun(from: string, to: string): number?, number? to = factor * from + offset
units.conversion = native.unit_convert
---The unit with its lengths and times in the given ones, or else in its own first, and the factor that values take.
---@type fun(unit: string, length?: string, time?: string): string, number
units.rebase = native.unit_rebase

---@param a string
---@param b string
---@return string
function units.product(a, b) return units.multiply(a, b, 1) end

---@param a string
---@param b string
---@return string
function units.quotient(a, b) return units.multiply(a, b, -1) end

---@param unit string
---@return string
function units.square(unit) return units.multiply(unit, unit, 1) end

---In Whorl's spelling, where the text is a product of powers: "pixels" is "px", and "m s-1" is "m/s".
---@param unit string
---@return string
function units.spelled(unit)
  local spelled = units.product(unit, "1")
  return spelled == "" and unit or spelled
end

---What values are multiplied by, or nil for a unit that is unknown or of another dimension.
---@param from string
---@param to string
---@return number?
function units.factor(from, to)
  if from == to then return from ~= "" and 1 or nil end
  local factor, offset = units.conversion(from, to)
  return offset == 0 and factor or nil
end

---The same for values that must meet others: an unknown unit is taken to agree, and a wrong one is refused.
---@param from? string
---@param to? string
---@param what string such as "the reference's 'u'"
---@return number
function units.ratio(from, to, what)
  if from == to or (from or "") == "" or (to or "") == "" then return 1 end
  return units.factor(from, to) or text.fail("%s is in %s, which cannot be converted to %s%s", what, from, to,
    (units.is_of_camera(from) or units.is_of_camera(to)) and "; `:to_world` turns pixels and frames into lengths "
      .. "and times" or "")
end

---Whether it counts pixels or frames.
---@param unit string
---@return boolean
function units.is_of_camera(unit) return units.power(unit, "px") ~= 0 or units.power(unit, "frame") ~= 0 end

return units
