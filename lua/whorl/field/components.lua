-- What the name of a component says: its dimension, and its sign when y turns over.

local units = require "whorl.field.units"

local components = {}

---@type table<string, { length: integer, time: integer }>
local DIMENSIONS = {}
for names, dimension in pairs {
  ["x y z x_measured y_measured z_plane diameter distance window"] = { length = 1, time = 0 },
  ["u v w speed u_measured v_measured sigma_u sigma_v sigma_w error_estimate"] = { length = 1, time = -1 },
  ["ax ay az"] = { length = 1, time = -2 },
  ["uu vv ww uv uw vw tke"] = { length = 2, time = -2 },
  ["vorticity vorticity_x vorticity_y vorticity_z divergence strain shear swirl shear_rate ftle"] =
    { length = 0, time = -1 },
  ["q lambda2"] = { length = 0, time = -2 },
} do
  for name in names:gmatch "%S+" do DIMENSIONS[name] = dimension end
end

local ODD_IN_Y = { v = true, v_measured = true, uv = true, vw = true, ay = true }
local SIGNED_AS_SEEN = { vorticity_x = true, vorticity_z = true, shear = true, gamma1 = true, gamma2 = true }

---@type table<string, true> those whose unit is that of `p`
components.PRESSURES = { p = true, sigma_p = true, friction = true }

---Powers of length and time, where the name tells them. "dudx" and "dudt" follow from "u".
---@param name string
---@return { length: integer, time: integer }?
function components.dimension(name)
  local of, along = name:match "^d(.+)d([xyzt])$"
  local own = of and DIMENSIONS[of]
  if not own then return DIMENSIONS[name] end
  return { length = own.length - (along == "t" and 0 or 1), time = own.time - (along == "t" and 1 or 0) }
end

---The factor that a component takes when y turns over.
---@param field whorl.Field
---@param name string
---@return integer
function components.parity(field, name)
  local of, along = name:match "^d(.+)d([xyzt])$"
  if of then return components.parity(field, of) * (along == "y" and -1 or 1) end
  if SIGNED_AS_SEEN[name] or name == "vorticity" and not field.z then
    return field.frame == "image" and 1 or -1 -- an unknown frame was signed as y up
  end
  return ODD_IN_Y[name] and -1 or 1
end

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
