-- The usual figure of a field, an image or a table.

local colors = require "whorl.plot.colors"
local figure = require "whorl.plot.figure"
local maps = require "whorl.plot.maps"
local options = require "whorl.core.options"
local result = require "whorl.field.result"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"
local volumes = require "whorl.plot.volumes"

local quick = {}

quick.options = options.merge(figure.options, maps.options, {
  color = { type = "string|array|boolean", help = "a component, derived quantity or array; false for none" },
  arrows = { type = "boolean|record", help = "true, or the options of figure:arrows" },
  streamlines = { type = "boolean|record", help = "true, or the options of figure:streamlines" },
  contours = { type = "boolean|string", help = "a quantity, or true for the coloured one" },
  image = { type = "image", help = "lies under the field that was measured on it" },
  camera = { type = "camera", help = "that took the image, for a field in its world" },
  colorbar = { type = "boolean", help = "whether there is one; an image has none unless asked" },
  outline = shapes.declaration,
  plane = {
    type = "record", help = "of a volume, such as { y = 0 }; else the middle z",
    fields = { x = { type = "number" }, y = { type = "number" }, z = { type = "number" } },
  },
})

---@param field whorl.Field
---@return string?
local function usual_quantity(field)
  if field.u and field.v then return "speed" end
  for _, name in ipairs(field:names()) do
    if name ~= "valid" and name ~= "mask" then return name end
  end
  return field:names()[1] or text.fail "whorl.plot: the field has no components"
end

---@param self whorl.Figure
---@param field whorl.Field
---@param opts table
local function add_field(self, field, opts)
  local color, arrows, contours = opts.color, opts.arrows, opts.contours
  local unasked = not (color or opts.streamlines or contours)
  if color == true or color == nil and not opts.image then color = usual_quantity(field) end
  if contours == true then contours = color or usual_quantity(field) end
  if field.z or opts.plane then
    local names, where = {}, opts.plane or { z = field.z[(#field.z + 1) // 2] }
    local function carry(quantity, spare)
      local name = type(quantity) == "string" and not quantity:match "^[uvw]$" and quantity or spare
      names[name] = quantity or nil
      return quantity and name
    end
    if color then opts.color_label = opts.color_label or select(2, maps.quantity(field, color)) end
    color, contours = carry(color, "coloured"), carry(contours, "contoured")
    field = volumes.plane(self, field, where, names)
  end
  if arrows == nil then arrows = unasked and field.u and field.v and true end
  if opts.image then
    maps.adopt(self, field)
    self:image(opts.image, { under = field, camera = opts.camera })
  end
  if color then self:color(field, color, options.pick(maps.options, opts)) end
  if contours then self:contours(field, contours, not color and options.pick(colors.options, opts) or nil) end
  if opts.streamlines then self:streamlines(field, opts.streamlines ~= true and opts.streamlines or nil) end
  if arrows then
    local usual = { color = opts.image and not color and "yellow" or nil }
    self:arrows(field, options.merge(usual, arrows ~= true and arrows or {}))
  end
end

---@param self whorl.Figure
---@param rows whorl.Table
---@param opts table
local function add_table(self, rows, opts)
  if rows.id and rows.t and rows.x and rows.y then
    local by = { color_by = type(opts.color) == "string" and opts.color or nil }
    return self:tracks(rows, options.merge(options.pick(colors.options, opts), by))
  end
  local names, captions = rows:names(), {}
  if #names < 2 then text.fail "whorl.plot: a table needs two columns or more" end
  for i, name in ipairs(names) do captions[i] = ticks.caption(name, rows:unit(name)) end
  figure.suggest(self, { x_label = captions[1], y_label = #names == 2 and captions[2] or nil })
  for i = 2, #names do self:line(rows[names[1]], rows[names[i]], { label = #names > 2 and captions[i] or nil }) end
end

---@param data whorl.Field|whorl.Image|whorl.Table
---@param opts table as in `quick.options`
---@return whorl.Figure
function quick.figure(data, opts)
  data = options.kind(data) == "result" and result.as_image(data) or data
  local self, kind = figure.new(opts), options.kind(data)
  if kind == "result" then return require "whorl.plot.results"(data.value, opts) end
  if kind == "image" then
    self:image(data, options.pick(colors.options, opts))
  elseif kind == "table" then
    add_table(self, data, opts)
  elseif kind == "field" then
    add_field(self, data, options.merge(opts))
  else
    text.fail("whorl.plot: cannot draw %s", text.show(data))
  end
  if not opts.outline then return self end
  local field = kind == "field" and data or nil
  local list = shapes.at(opts.outline, { noun = "outline", time = field and field.time,
    length_unit = field and field.length_unit })
  return self:outline(shapes.outlines(list, field, true))
end

return quick
