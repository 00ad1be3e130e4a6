-- What a field knows beside its arrays. Files and copies take their list of it from here.

local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

local about = {}

---Numbers that hold for a whole field or table. A component of the same name hides one.
---@type table<string, whorl.Declaration>
about.NOTES = {
  pixel_size = { type = "number", positive = true, help = "of the image behind it; in metres if the unit is known" },
  image_left = { type = "number", help = "the x of that image's left edge, likewise" },
  image_top = { type = "number", help = "the y of its top edge" },
  fluid_density = { type = "number", positive = true, help = "that `p` was found with" },
  window_x = { type = "number", positive = true, help = "the width over which vectors share their noise" },
  window_y = { type = "number", positive = true, help = "the height over which they do" },
  bodies_move = { type = "number", help = "1 for a pressure round bodies that move" },
  speed_scale = { type = "number", positive = true, help = "m/s in a unit of the velocity that `p` came from" },
}

---@type table<string, whorl.Declaration>
about.INFO = {
  frame = {
    type = "string", choices = { "world", "image", "unknown" }, default = "world",
    help = "y runs up in the world frame, and down in the image frame",
  },
  time = { type = "number", help = "when it was measured" },
  dt = { type = "number", positive = true, help = "the pulse: between exposures, if u and v are displacements" },
  image_height = { type = "number", positive = true, help = "px, of the images that it came from" },
  length_unit = { type = "string", default = "", help = "of x, y and z" },
  time_unit = { type = "string", default = "", help = "of `time` and the pulse" },
}

about.declarations = options.merge(about.INFO, about.NOTES)

---@type string[] the keys that all frames of a series share
about.SHARED = text.sorted_keys(options.without(about.declarations, "time"))

---All that is known of a field, or the notes of a table.
---@param owner whorl.Field|whorl.Table
---@return table<string, number|string>
function about.of(owner)
  local notes = native.table.notes(owner)
  return options.kind(owner) == "field" and options.merge(native.field.about(owner), notes) or notes
end

---The same for a field whose grid has moved, so that its image no longer lies under it.
---@param field whorl.Field
---@return table<string, number|string>
function about.moved(field) return options.without(about.of(field), "pixel_size", "image_left", "image_top") end

---Sets what is given, and passes over keys that the owner cannot hold.
---@generic T: whorl.Field|whorl.Table
---@param owner T
---@param known table<string, any>
---@return T
function about.apply(owner, known)
  for key, declaration in pairs(options.kind(owner) == "field" and about.declarations or about.NOTES) do
    if known[key] then
      local set = about.NOTES[key] and native.table.set_note or native.field.set_about
      set(owner, key, options.check_value(declaration, known[key], "field." .. key))
    end
  end
  return owner
end

---What a file says under each shared key, as the type that the key takes.
---@param stored fun(key: string): any
---@return table<string, number|string>
function about.parse(stored)
  local known = {}
  for _, key in ipairs(about.SHARED) do
    local value, wanted = stored(key), about.declarations[key].type
    if wanted == "number" then value = tonumber(value or "") end
    known[key] = type(value) == wanted and value or nil
  end
  return known
end

---Scales the notes that are lengths, for a field whose grid was scaled.
---@param field whorl.Field
---@param factor number
---@return whorl.Field
function about.scale_lengths(field, factor)
  local notes = native.table.notes(field)
  for _, key in ipairs { "window_x", "window_y" } do
    native.table.set_note(field, key, notes[key] and notes[key] * factor)
  end
  return field
end

---Names the unit of a field's time. A pulse in a known unit keeps its length.
---@param field whorl.Field
---@param unit string
function about.set_time_unit(field, unit)
  local pulse = field.dt
  if pulse then field.dt = pulse * (units.factor(field.time_unit, unit) or 1) end
  field.time_unit = unit
end

return about
