-- From pixels with y down to physical units with y up.

local api = require "whorl.core.api"
local native = require "whorl.native"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local new_field = require("whorl.field").field

---@param words string
---@return table<string, boolean>
local function set_of(words)
  local set = {}
  for word in words:gmatch "%S+" do set[word] = true end
  return set
end

local odd_in_y = set_of "v v_measured uv vw"
local signed_as_seen = set_of "vorticity_x vorticity_z shear gamma1 gamma2"
local lengths = set_of "x_measured y_measured diameter distance window"

-- What a component without a unit must be in, on a grid of pixels.
local usual_units = {}
for unit, names in pairs {
  px = "u v w speed sigma_u sigma_v x_measured y_measured",
  ["px^2"] = "uu vv ww uv uw vw tke",
  ["1/frame"] = "vorticity vorticity_x vorticity_y vorticity_z divergence strain shear swirl "
    .. "dudx dudy dudz dvdx dvdy dvdz dwdx dwdy dwdz",
  ["1/frame^2"] = "q lambda2",
} do
  for name in pairs(set_of(names)) do usual_units[name] = unit end
end

---@param unit string
---@return string
local function with_px(unit)
  return (unit:gsub("%a+", function(word)
    return word:lower():match "^pi?xe?l?s?$" and "px" or word
  end))
end

---The factor that a component takes when y turns over.
---@param field whorl.Field
---@param name string
---@return integer
local function parity(field, name)
  local component, axis = name:match "^d(.+)d([xyz])$"
  if component then return parity(field, component) * (axis == "y" and -1 or 1) end
  if signed_as_seen[name] or name == "vorticity" and not field.z then
    return field.frame == "image" and 1 or -1 -- an unknown frame was signed as y up
  end
  return odd_in_y[name] and -1 or 1
end

---@param name string
---@param unit string
---@param opts { scale: number, dt?: number, length_unit: string, time_unit: string }
---@return number factor
---@return string unit
local function conversion(name, unit, opts)
  unit = with_px(unit == "" and usual_units[name] or unit)
  local pixels, frames = units.power(unit, "px"), units.power(unit, "frame")
  if pixels == 0 and name:match "^[uvw]$" then
    text.fail("field:to_world: '%s' is in %s, not in pixels", name, unit)
  end
  if pixels == 0 and frames == 0 then return 1, unit end
  if pixels > 0 and not lengths[name] and unit == units.multiply("1", "px", pixels) then
    unit, frames = units.multiply(unit, "frame", -pixels), -pixels -- a displacement
  end
  unit = units.multiply(unit, units.quotient(opts.length_unit, "px"), pixels)
  if not opts.dt then return opts.scale ^ pixels, unit end
  return opts.scale ^ pixels * opts.dt ^ frames, units.multiply(unit, units.quotient(opts.time_unit, "frame"), frames)
end

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function to_world(field, opts)
  local is_up = field.frame == "world" -- as some programs save their pixels: then only the scale changes
  if is_up and with_px(field.length_unit) ~= "px" then
    text.fail "field:to_world: the field is in the world frame already"
  end
  if field.length_unit ~= "" and with_px(field.length_unit) ~= "px" then
    text.fail("field:to_world: the grid is in %s, not in pixels", field.length_unit)
  end
  local own_unit = field.time_unit ~= "" and field.time_unit or nil
  local settings = {
    scale = opts.scale, dt = opts.dt or field.dt, length_unit = opts.length_unit,
    time_unit = not opts.dt and own_unit or opts.time_unit,
  }
  local y, scale = field.y, opts.scale
  local origin = opts.origin or { 0, is_up and 0 or field.image_height and field.image_height - 1 or y[1] + y[#y] }
  local upwards, sign = is_up and {} or { -1, 1, -1 }, is_up and -1 or 1
  local world = new_field({
    x = (field.x - origin[1]) * scale, y = (origin[2] - y:slice(upwards)) * (sign * scale),
    z = field.z and field.z * scale,
  }, { length_unit = opts.length_unit, time = field.time, time_unit = own_unit or settings.dt and opts.time_unit })
  for _, name in ipairs(field:names()) do
    local values, unit = native.table.get(field, name)
    local factor, world_unit = conversion(name, unit, settings)
    values = field.z and values:slice({}, upwards) or values:slice(upwards)
    if name == "x_measured" then values = values - origin[1] end
    if name == "y_measured" then values = (origin[2] - values) * sign end
    if not is_up then factor = factor * parity(field, name) end
    world:set(name, factor == 1 and values or values * factor, world_unit)
  end
  return world
end

api.class("field"):define("to_world", to_world, {
  help = "The field in physical units, with y up. With no `dt` here or in the field, velocities are "
    .. "for each frame, and their unit says so.",
  options = {
    scale = { type = "number", positive = true, required = true, help = "the length of a pixel" },
    dt = { type = "number", positive = true, help = "seconds between the exposures; by default the field's" },
    origin = { type = "number", count = 2, help = "the pixel that becomes (0, 0); by default the bottom-left" },
    length_unit = { type = "string", default = "m", help = "of `scale`" },
    time_unit = { type = "string", default = "s", help = "of `dt`" },
  },
  returns = "field",
  framewise = true,
  example = [[
local shift = whorl.field({ x = { 16, 32 }, y = { 16, 32 }, u = 2, v = 1 }, { frame = "image" })
print(shift:to_world { scale = 1e-4, dt = 1e-3 })]],
})

return {}
