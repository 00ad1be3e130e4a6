-- What the name of a component says: its dimension, and its sign when y turns over. The names are listed in
-- engine/field/components.c.

local native = require("whorl.native").components
local units = require "whorl.field.units"

local components = {}

---@type table<string, true> those whose unit is that of `p`
components.PRESSURES = { p = true, sigma_p = true, friction = true }

---Powers of length and time, where the name tells them. "dudx" and "dudt" follow from "u".
---@param name string
---@return { length: integer, time: integer }?
function components.dimension(name)
  local length, time = native.dimension(name)
  return length and { length = length, time = time }
end

---The factor that a component takes when y turns over.
---@type fun(field: whorl.Field, name: string): integer
components.parity = native.parity

---The unit with the frames that it leaves unsaid: a `u` in px is a displacement, so in px/frame.
---@param name string
---@param unit string
---@return string
function components.full_unit(name, unit)
  local dimension, base = components.dimension(name), units.rebase(unit, "m", "s")
  if not dimension or unit == "1" then return unit end
  local powers, rest = {}, base
  for _, symbol in ipairs { "m", "px", "s", "frame" } do
    powers[symbol] = units.power(base, symbol)
    rest = units.multiply(rest, symbol, -powers[symbol])
  end
  local unsaid = dimension.time - powers.s - powers.frame
  if rest ~= "1" or powers.m + powers.px ~= dimension.length or unsaid >= 0 then return unit end
  return units.multiply(unit, "frame", unsaid)
end

return components
