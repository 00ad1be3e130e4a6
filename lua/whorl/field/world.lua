-- From pixels with y down to physical units with y up.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local components = require "whorl.field.components"
local convert = require "whorl.field.convert"
local fluid = require "whorl.field.fluid"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local new_field = require("whorl.field").field

---The unit of a component on a grid of pixels, with its frames spelled out.
---@param name string
---@param unit string
---@return string
local function camera_unit(name, unit)
  local dimension = components.dimension(name)
  if unit == "" and dimension then
    return units.multiply(units.multiply("1", "px", dimension.length), "frame", dimension.time)
  end
  unit = units.spelled(unit)
  local pixels = units.power(unit, "px")
  if dimension or pixels <= 0 or unit ~= units.multiply("1", "px", pixels) then
    return components.full_unit(name, unit)
  end
  return units.multiply(unit, "frame", -pixels) -- under a name that says nothing, pixels are displacements
end

---@param field whorl.Field
---@param name string
---@param opts { scale: number, pulse?: number, length_unit: string, time_unit: string }
---@return number factor
---@return string unit
local function conversion(field, name, opts)
  local unit = camera_unit(name, field:unit(name))
  local pixels, frames = units.power(unit, "px"), units.power(unit, "frame")
  if pixels == 0 and name:match "^[uvw]$" then
    text.fail("field:to_world: '%s' is in %s, not in pixels", name, unit)
  end
  if pixels == 0 and frames == 0 then return 1, field:unit(name) end
  local factor = opts.scale ^ pixels * (opts.pulse or 1) ^ frames
  unit = units.multiply(unit, units.quotient(opts.length_unit, "px"), pixels)
  if opts.pulse then unit = units.multiply(unit, units.quotient(opts.time_unit, "frame"), frames) end
  if not components.PRESSURES[name] then return factor, unit end
  local pressure_unit, further = fluid.in_pascals(field, unit)
  return factor * further, pressure_unit
end

---The pulse and the unit of time after the conversion, and what the field's time is multiplied by.
---@param field { dt?: number, time_unit?: string }
---@param opts table
---@return number? pulse
---@return string unit
---@return number
local function timing(field, opts)
  local own = field.time_unit or ""
  if not opts.pulse then return field.dt, own == "" and field.dt and opts.time_unit or own, 1 end
  if own == "frame" then return opts.pulse, opts.time_unit, opts.pulse end
  return opts.pulse, opts.time_unit, units.factor(own, opts.time_unit) or 1
end

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function to_world(field, opts)
  local in_pixels = units.spelled(field.length_unit) == "px"
  local is_up = field.frame == "world" -- as some programs save their pixels: then only the scale changes
  if is_up and not in_pixels then text.fail "field:to_world: the field is in the world frame already" end
  if field.length_unit ~= "" and not in_pixels then
    text.fail("field:to_world: the grid is in %s, not in pixels; `:to_units` converts lengths", field.length_unit)
  end
  local pulse, time_unit, time_factor = timing(field, opts)
  local settings = { scale = opts.scale, pulse = pulse, length_unit = opts.length_unit, time_unit = time_unit }
  local y, scale = field.y, opts.scale
  local origin = opts.origin or { 0, is_up and 0 or field.image_height and field.image_height - 1 or y[1] + y[#y] }
  local upwards, sign = is_up and {} or { -1, 1, -1 }, is_up and -1 or 1
  local world = new_field({
    x = (field.x - origin[1]) * scale, y = (origin[2] - y:slice(upwards)) * (sign * scale),
    z = field.z and field.z * scale,
  }, { length_unit = opts.length_unit, time = field.time and field.time * time_factor, time_unit = time_unit })
  about.scale_lengths(about.apply(world, native.table.notes(field)), scale)
  if not is_up and field.image_height then
    local pixel = scale * (units.factor(opts.length_unit, "m") or 1)
    about.apply(world,
      { pixel_size = pixel, image_left = (-0.5 - origin[1]) * pixel, image_top = (origin[2] + 0.5) * pixel })
  end
  for _, name in ipairs(field:names()) do
    local values, factor, world_unit = native.table.get(field, name), conversion(field, name, settings)
    values = field.z and values:slice({}, upwards) or values:slice(upwards)
    if name == "x_measured" then values = values - origin[1] end
    if name == "y_measured" then values = (origin[2] - values) * sign end
    if not is_up then factor = factor * components.parity(field, name) end
    world:set(name, factor == 1 and values or values * factor, world_unit)
  end
  return world
end

local declarations = {
  scale = { type = "number", positive = true, required = true, help = "the length of a pixel" },
  pulse = {
    type = "number", positive = true, aliases = { "dt" }, help = "between the exposures; by default the field's",
  },
  origin = { type = "number", count = 2, help = "the pixel that becomes (0, 0); by default the bottom-left" },
  length_unit = { type = "string", default = "m", help = "of `scale`" },
  time_unit = { type = "string", default = "s", help = "of `pulse`" },
}

api.class("field"):define("to_world", to_world, {
  help = "The field in physical units, with y up. With no `pulse` here or in the field, velocities are "
    .. "for each frame, and their unit says so.",
  options = declarations,
  returns = "field",
  example = [[
local shift = whorl.field({ x = { 16, 32 }, y = { 16, 32 }, u = 2, v = 1 }, { frame = "image" })
print(shift:to_world { scale = 1e-4, pulse = 1e-3 })]],
})

api.class("series"):define("to_world", function(series, opts)
  local times, unit, factor = series.times, series.time_unit, 1
  if opts.pulse and not times and series.ticks then times, unit = series.ticks, "frame" end
  if opts.pulse and unit then unit, factor = select(2, timing({ time_unit = unit }, opts)) end
  return convert.retimed(series, function(frame)
    if options.kind(frame) ~= "field" then text.fail("%ss have no method 'to_world'", options.kind(frame)) end
    return to_world(frame, opts)
  end, times, factor, unit)
end, {
  help = "Each field in physical units, with y up. Times that count in frames follow the pulse.",
  options = declarations,
  returns = "series",
})

return {}
