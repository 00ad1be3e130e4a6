-- Layers of 3D fields: slices and isosurfaces.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local figure = require "whorl.plot.figure"
local maps = require "whorl.plot.maps"
local native = require "whorl.native"
local options = require "whorl.core.options"
local styles = require "whorl.plot.styles"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"
local ticks = require "whorl.plot.ticks"

local volumes = {}

local NAMES, ALONG = { "x", "y", "z" }, { { 2, 3 }, { 1, 3 }, { 1, 2 } }

---@param self whorl.Figure
---@param field whorl.Field
---@return whorl.Array[] nodes
local function adopt(self, field)
  if not field.z then text.fail "this layer takes a volume, not a plane field" end
  figure.spatial(self, field.length_unit, field.frame == "image")
  return { field.x, field.y, field.z }
end

---The values on a plane across an axis, interpolated linearly.
---@param field whorl.Field
---@param values whorl.Array
---@param axis integer
---@param at number
---@return whorl.Array
local function section(field, values, axis, at)
  local nodes, name = field[NAMES[axis]]:totable(), NAMES[axis]
  if at < nodes[1] or at > nodes[#nodes] then
    text.fail("%s = %g is outside the volume, %g to %g", name, at, nodes[1], nodes[#nodes])
  end
  local function layer(index)
    local ranges = { {}, {}, {} }
    ranges[4 - axis] = index
    return values:slice(table.unpack(ranges))
  end
  local i = 1
  while nodes[i] < at do i = i + 1 end
  if nodes[i] == at then return layer(i) end
  local share = (at - nodes[i - 1]) / (nodes[i] - nodes[i - 1])
  return layer(i - 1) * (1 - share) + layer(i) * share
end

---A plane of a volume as a field of its own, whose u and v lie in the plane. Quantities are derived
---in the volume first.
---@param self whorl.Figure takes its axes and title
---@param field whorl.Field
---@param where { x?: number, y?: number, z?: number }
---@param quantities table<string, string|whorl.Array> by their names in the plane
---@return whorl.Field
function volumes.plane(self, field, where, quantities)
  local name, at = next(where)
  if not name or next(where, name) then text.fail "option 'plane' takes one of x, y and z, as in { z = 0.5 }" end
  if not field.z then text.fail "option 'plane' is for volumes" end
  local axis, unit = ("xyz"):find(name), field.length_unit
  local first, second = table.unpack(ALONG[axis])
  local plane = native.field.new(field[NAMES[first]], field[NAMES[second]])
  local wanted = { u = ("uvw"):sub(first, first), v = ("uvw"):sub(second, second), valid = "valid" }
  for key, source in pairs(wanted) do wanted[key] = field[source] and source or nil end
  for key, quantity in pairs(options.merge(wanted, quantities)) do
    local values, _, _, its_unit = maps.quantity(field, quantity)
    values = section(field, values, axis, at)
    plane:set(key, key == "valid" and values:gt(1 - 1e-9) or values, its_unit)
  end
  figure.suggest(self, {
    x_label = ticks.caption(NAMES[first], unit), y_label = ticks.caption(NAMES[second], unit),
    y_down = second == 2 and field.frame == "image", title = ("%s = %s %s"):format(name, ticks.number(at), unit),
  })
  return plane
end

local where_options = {}
for _, name in ipairs(NAMES) do
  where_options[name] = { type = "number", list = true, help = "planes across this axis" }
end

figure.layer("slices", function(self, field, quantity, opts)
  local nodes, planes = adopt(self, field), {}
  local values, caption, signed = maps.quantity(field, quantity)
  for axis, name in ipairs(NAMES) do
    local middle = not (opts.x or opts.y or opts.z) and { (nodes[axis][1] + nodes[axis]:max()) / 2 }
    for _, at in ipairs(opts[name] or middle or {}) do
      planes[#planes + 1] = { axis = axis, at = at, values = section(field, values, axis, at) }
    end
  end
  local scale = colors.scale(values, opts, caption, signed)
  figure.add(self, { extent = nodes, tight = true, level = 2, scale = scale, draw = function(canvas, view)
    for _, plane in ipairs(planes) do
      local first, second = table.unpack(ALONG[plane.axis])
      native.plot.slice(view.surfaces(canvas), nodes[first], nodes[second], plane.values, plane.axis, plane.at, scale)
    end
  end })
end, {
  help = "Coloured planes through a volume, in a 3D view. By default, the three through its middle.",
  args = { { "field", type = "field" }, { "quantity", type = "string|array" } },
  options = options.merge(colors.options, where_options),
})

figure.layer("isosurface", function(self, field, quantity, level, opts)
  local nodes, values = adopt(self, field), maps.quantity(field, quantity)
  if not (values:min() <= level and level < values:max()) then
    warnings.warn("isosurface: the level %g is outside the values, %g to %g", level, values:min(), values:max())
  end
  local color, paint, scale = styles.next_color(self, opts.color), nil, nil
  if opts.color_by then
    local caption, signed
    paint, caption, signed = maps.quantity(field, opts.color_by)
    scale = colors.scale(paint, opts, caption, signed)
  end
  local palette = scale or { colors = native.array.from_lists { table.unpack(color, 1, 3) } }
  figure.add(self, {
    extent = nodes, tight = true, level = 2, scale = scale, label = opts.label,
    sample = function(canvas, left, right, y) draw.box(canvas, { left, y - 3, right, y + 3 }, { fill = color }) end,
    draw = function(canvas, view)
      native.plot.isosurface(view.surfaces(canvas), nodes[1], nodes[2], nodes[3], values, level, palette, paint)
    end,
  })
end, {
  help = "The shaded surface where a quantity of a volume has a level.",
  args = { { "field", type = "field" }, { "quantity", type = "string|array" }, { "level", type = "number" } },
  options = options.merge(options.without(styles.line, "thickness", "style"), colors.options, {
    color_by = { type = "string|array", help = "a quantity that colours it" },
  }),
})

return volumes
