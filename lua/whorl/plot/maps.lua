-- Layers that fill a grid: colour maps and images.

local colors = require "whorl.plot.colors"
local figure = require "whorl.plot.figure"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"

local maps = {}

local SIGNED = { vorticity = true, divergence = true }

---A quantity of a field, with NaN under its mask.
---@param field whorl.Field
---@param quantity string|whorl.Array
---@param as_stored? boolean for a layer that marks what is not valid; else that is filled
---@return whorl.Array values
---@return string caption
---@return boolean? signed
---@return string? unit
function maps.quantity(field, quantity, as_stored)
  local values, caption, unit = quantity, "", nil
  if type(quantity) == "string" then
    values, unit = (as_stored and field or validity.filled(field)):get(quantity)
    caption = ticks.caption(quantity, unit)
  end
  local size, shape = field.size, values.shape
  for axis = 1, math.max(#size, #shape) do
    if shape[axis] ~= size[#size + 1 - axis] then
      text.fail("an array of %s does not fit a field of %s nodes, whose last index is x",
        table.concat(shape, " x "), table.concat(size, " x "))
    end
  end
  values = (quantity == "mask" and values or validity.outside_mask(field, values)):copy()
  return values, caption, SIGNED[quantity], unit
end

---The ends of the cells round an axis' nodes. A lone node takes the other axis' spacing.
---@param nodes whorl.Array
---@param other whorl.Array
---@return number[]
local function edges(nodes, other)
  local n = #nodes
  if n > 1 then return { nodes[1] - (nodes[2] - nodes[1]) / 2, nodes[n] + (nodes[n] - nodes[n - 1]) / 2 } end
  local step = #other > 1 and (other[#other] - other[1]) / (#other - 1) or 1
  return { nodes[1] - step / 2, nodes[1] + step / 2 }
end

---Gives a figure the axes of a plane field.
---@param self whorl.Figure
---@param field whorl.Field
---@return number[][] extent
function maps.adopt(self, field)
  if field.z then text.fail "this layer takes a plane field, not a volume; see option 'plane' of whorl.plot" end
  figure.spatial(self, field.length_unit, field.frame == "image")
  return { edges(field.x, field.y), edges(field.y, field.x) }
end

---@param self whorl.Figure
---@param layer whorl.Layer with its scale and extent
---@param nodes whorl.Array[]
---@param values whorl.Array
---@param smooth boolean
local function add_raster(self, layer, nodes, values, smooth)
  layer.tight, layer.log_extent = true, {}
  for axis, own in ipairs(nodes) do -- on a log axis the cells end half a ratio beyond the nodes above 0
    local positive = own[own:gt(0):find()]
    local ends = #positive > 1 and edges(positive:log(), positive)
    layer.log_extent[axis] = ends and { math.exp(ends[1]), math.exp(ends[2]) } or nil
  end
  function layer.draw(canvas, view)
    local ends, places, shown = {}, {}, values
    for axis, place in ipairs { view.x, view.y } do
      local extent, own = view.log[axis] and layer.log_extent[axis] or layer.extent[axis], nodes[axis]
      if view.log[axis] and own[1] <= 0 then
        own, shown = own[own:gt(0):find()], shown:take(own:gt(0):find(), 3 - axis)
      end
      local low = place(math.max(extent[1], view.ranges[axis][1]))
      local high = place(math.min(extent[2], view.ranges[axis][2]))
      local sign = (axis == 1 and view.leftward or axis == 2 and not view.down) and -1 or 1 -- so places rise with nodes
      if sign * high <= sign * low or low + high ~= low + high then return end
      ends[axis], places[axis] = { math.min(low, high), math.max(low, high), sign }, place(own) * sign
    end
    local box, across, up = { ends[1][1], ends[2][1], ends[1][2], ends[2][2] }, ends[1][3], ends[2][3]
    local window = { across * box[1], up * box[2], across * box[3], up * box[4] }
    native.plot.raster(canvas, box, window, places[1], places[2],
      shown, self.underlaid and layer.level == 2
        and options.merge(layer.scale, { blank = false, alpha = layer.scale.alpha or 0.75 }) or layer.scale, smooth)
  end
  figure.add(self, layer)
end

maps.options = options.merge(colors.options, {
  smooth = { type = "boolean", default = true, help = "interpolates between nodes; else flat cells" },
  opacity = { type = "number", min = 0, max = 1, help = "of the colours; 0.75 over an image" },
})

figure.layer("color", function(self, field, quantity, opts)
  local extent = maps.adopt(self, field)
  local values, caption, signed = maps.quantity(field, quantity)
  local scale = colors.scale(values, opts, caption, signed)
  scale.alpha = opts.opacity
  if scale.least > scale.most then
    self:text({ (extent[1][1] + extent[1][2]) / 2, (extent[2][1] + extent[2][2]) / 2 }, "no values")
  end
  self.filled, self.dark = true, self.dark or scale.map ~= "diverging"
  add_raster(self, { level = 2, extent = extent, scale = scale }, { field.x, field.y }, values, opts.smooth)
end, {
  help = "A colour map of a component, a derived quantity or an array. Missing places are grey.",
  args = { { "field", type = "field" }, { "quantity", type = "string|array" } },
  options = maps.options,
})

---Where the edges of the camera's image lie in a field that `to_world` made.
---@param image whorl.Image
---@param field whorl.Field
---@return number[][]? # nil for a field in the image frame
local function extent_under(image, field)
  if field.frame == "image" then return nil end
  local size = field.pixel_size or text.fail "the field does not say where its image lies; give `camera` or `extent`"
  local factor = units.factor("m", field.length_unit) or 1
  local left, top, pixel = field.image_left * factor, field.image_top * factor, size * factor
  return { { left, left + image.width * pixel }, { top - image.height * pixel, top } }
end

figure.layer("image", function(self, image, opts)
  if opts.camera then
    local flat, sheet = opts.camera:dewarp(image)
    local scale = opts.under and units.ratio(opts.camera.length_unit, opts.under.length_unit, "the camera") or 1
    local half, left, top = scale * sheet.pixel / 2, scale * sheet.x[1], scale * sheet.y[2]
    image, opts.extent = flat, {
      { left - half, left + (2 * flat.width - 1) * half },
      { top - (2 * flat.height - 1) * half, top + half },
    }
  elseif opts.under then
    opts.extent = opts.extent or extent_under(image, opts.under)
    figure.spatial(self, opts.under.length_unit, opts.under.frame == "image")
  end
  local width, height, pixels = image.width, image.height, image.pixels
  local extent = { { -0.5, width - 0.5 }, { -0.5, height - 0.5 } }
  if opts.extent then
    extent = opts.extent
    if extent[1][1] >= extent[1][2] or extent[2][1] >= extent[2][2] then text.fail "option 'extent' must rise" end
    figure.spatial(self, nil, false)
    if not self.settings.y_down then pixels = pixels:slice { -1, 1, -1 } end
  else
    figure.spatial(self, "px", true)
  end
  local nodes = {}
  for axis, count in ipairs { width, height } do
    local low, high = table.unpack(extent[axis])
    local half = (high - low) / count / 2
    nodes[axis] = require("whorl.field.array").linspace(low + half, high - half, count)
  end
  self.underlaid, self.dark = true, true
  local scale = colors.scale(pixels, opts, "grey level")
  add_raster(self, { level = 1, extent = extent, scale = scale }, nodes, pixels, false)
end, {
  help = "A camera image, under any other layers.",
  args = { { "image", type = "image" } },
  options = options.merge(colors.options, {
    map = options.merge(colors.options.map, { default = "gray", help = "colour map" }),
    colorbar = options.merge(colors.options.colorbar, { default = false }),
    under = { type = "field", help = "that was measured on it, whose calibration places it" },
    camera = { type = "camera", help = "that took it: the image is dewarped to the plane Z = 0" },
    extent = {
      type = "record", count = 2, each = { type = "number", count = 2 },
      help = "{{x0, x1}, {y0, y1}} of its edges; else it lies on its pixels",
    },
  }),
})

return maps
