-- Arithmetic on fields and series, component by component and with units.

local api = require "whorl.core.api"
local convert = require "whorl.field.convert"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"

local algebra = {}

local kind, get = options.kind, native.table.get

local BOOKKEEPING = {}
for name in ("valid mask count correlation peak_ratio x_measured y_measured error_estimate"):gmatch "%S+" do
  BOOKKEEPING[name] = true
end

---The components that tell of the flow, and not of how well it was measured.
---@param field whorl.Field
---@return string[]
function algebra.quantities(field)
  local names = {}
  for _, name in ipairs(field:names()) do
    local of_errors = name:match "^sigma_" or name:match "^error_" or name:match "^effective_"
    if not (BOOKKEEPING[name] or of_errors) then names[#names + 1] = name end
  end
  return names
end

---@param a whorl.Field
---@param b whorl.Field
---@return whorl.Field # b, on a's grid
local function matched(a, b)
  b = convert.grid(b, a.length_unit, "the second field's grid")
  if not a:same_grid(b) then text.fail "the fields lie on different grids; `:resample` one to the other" end
  if (a.frame == "image") ~= (b.frame == "image") then
    text.fail "one field has y down and the other y up; `:to_world` turns the first kind"
  end
  local pulse = b.dt and b.dt * (units.factor(b.time_unit, a.time_unit) or 1)
  if a.dt and pulse and math.abs(a.dt - pulse) > 1e-6 * a.dt then
    text.fail "the fields are displacements over different pulses; `:to_world` makes velocities of them"
  end
  return b
end

---@param operand whorl.Field|whorl.Array|number
---@param name string
---@param lone boolean a field of one component stands for every name
---@return whorl.Array|number|nil
---@return string? unit
local function part_of(operand, name, lone)
  if kind(operand) ~= "field" then return operand end
  local names = algebra.quantities(operand)
  name = lone and #names == 1 and names[1] or name
  if get(operand, name) then return validity.outside_mask(operand, (get(operand, name))), operand:unit(name) end
end

---@param sign string
---@param x whorl.Array|number
---@param x_unit? string nil for a plain number
---@param y whorl.Array|number
---@param y_unit? string
---@param name string
---@return whorl.Array
---@return string
local function combined(sign, x, x_unit, y, y_unit, name)
  if sign == "+" or sign == "-" then
    y = y * units.ratio(y_unit, x_unit, ("the second '%s'"):format(name))
    return sign == "+" and x + y or x - y, x_unit or y_unit
  elseif sign == "^" then
    local power = type(y) == "number" and math.abs(y) < 100 and math.tointeger(y)
    return x ^ y, power and units.multiply("1", x_unit, power) or x_unit == "1" and "1" or ""
  end
  local values = sign == "*" and x * y or x / y
  if not y_unit or not x_unit and sign == "*" then return values, x_unit or y_unit end
  local unit, factor = units.rebase(units.multiply(x_unit or "1", y_unit, sign == "*" and 1 or -1))
  return values * factor, unit
end

---@param sign string
---@param a whorl.Field|whorl.Array|number
---@param b whorl.Field|whorl.Array|number
---@return whorl.Field
local function of_fields(sign, a, b)
  for _, operand in ipairs { a or false, b or false } do
    if not ({ field = true, array = true, number = true })[kind(operand)] then
      text.fail("cannot compute with a field and %s", text.show(operand))
    end
  end
  local both, model, lone = kind(a) == kind(b), kind(a) == "field" and a or b, sign == "*" or sign == "/"
  if both then b = matched(a, b) end
  local result, leader = model:select {}, both and lone and #algebra.quantities(a) == 1 and b or model
  if both and #algebra.quantities(b) == 1 then leader = a end
  for _, name in ipairs(algebra.quantities(leader)) do
    local x, x_unit = part_of(a, name, lone)
    local y, y_unit = part_of(b, name, lone)
    if x and y then result:set(name, combined(sign, x, x_unit, y, y_unit, name)) end
  end
  if #result:names() == 0 then text.fail "the fields have no component in common" end
  for _, flag in ipairs { { "valid", "minimum" }, { "mask", "maximum" } } do
    local own, other = model[flag[1]], both and b[flag[1]]
    own = own or other
    if own then result:set(flag[1], own[flag[2]](own, other or own), "1") end
  end
  return result
end

---@param sign string
---@param a any
---@param b any
---@return whorl.Field|whorl.Series
local function compute(sign, a, b)
  if kind(a) ~= "series" and kind(b) ~= "series" then return of_fields(sign, a, b) end
  local both = kind(a) == kind(b)
  if both and #a ~= #b then text.fail("the series have %d and %d frames", #a, #b) end
  return (kind(a) == "series" and a or b):map(function(frame, i)
    if kind(frame) ~= "field" then text.fail("arithmetic needs a series of fields, not of %s", text.show(frame)) end
    local other = both and b[i] or kind(a) == "series" and b or a
    local result = kind(a) == "series" and of_fields(sign, frame, other) or of_fields(sign, other, frame)
    if kind(a) ~= "series" then result.time_unit, result.time = frame.time_unit, time.at(b, i) end
    return result
  end)
end

for event, sign in pairs { __add = "+", __sub = "-", __mul = "*", __div = "/", __pow = "^" } do
  for _, class in ipairs { "field", "series" } do
    api.class(class).metatable[event] = function(a, b)
      if sign == "^" and type(b) ~= "number" then text.fail "the power of a field must be a number" end
      return compute(sign, a, b)
    end
    api.class(class).metatable.__unm = function(a) return compute("*", a, -1) end
  end
end

return algebra
