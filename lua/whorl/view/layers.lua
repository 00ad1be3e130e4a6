-- A plane field as the page draws it: colours, arrows and streamlines for the part in view.

local colors = require "whorl.plot.colors"
local maps = require "whorl.plot.maps"
local native = require "whorl.native"
local whorl = require "whorl"
local wire = require "whorl.view.wire"

---@class whorl.Shown a quantity on a plane
---@field field whorl.Field
---@field values? whorl.Array
---@field unit? string
---@field signed? boolean

local layers = {}

local MOST_SAMPLES, SAMPLES_A_CELL, LINE_SPACING = 720, 8, 26
local GREYS = whorl.linspace(0, 254 / 255, 255):reshape { 255, 1 } * whorl.array { 1, 1, 1 }

layers.options = {
  window = { type = "number", count = 4, help = "the least x and y in view, and the greatest" },
  size = { type = "number", count = 2, min = 1, max = 8192, default = 800, help = "of that on the screen, px" },
  color = { type = "string" }, map = { type = "string", choices = colors.options.map.choices },
  limits = { type = "number", count = 2 },
  arrows = { type = "number", min = 6, help = "px between them, at least" }, streamlines = { type = "boolean" },
}

---@return table<string, table> # 255 colours for each map, as red, green and blue bytes
function layers.palettes()
  local palettes = {}
  for _, name in ipairs(colors.options.map.choices) do
    palettes[name] = wire.bytes(string.char(table.unpack((colors.map(name) * 255 + 0.5):floor():flatten():totable())))
  end
  return palettes
end

---@param field whorl.Field
---@return string[] # its components, and all that can be derived from them
function layers.quantities(field)
  local names, listed = {}, {}
  local function add(name)
    if not listed[name] then names[#names + 1], listed[name] = name, true end
  end
  local flows = field.u and field.v and (field.w or not field.z)
  for _, name in ipairs(flows and { "speed", "vorticity" } or {}) do add(name) end
  for _, name in ipairs(field:names() --[=[@as string[]]=]) do add(name) end
  for _, name in ipairs(flows and native.calculus.quantities() or {}) do
    if field.z or not name:find "_[xyz]$" then add(name) end
  end
  for _, name in ipairs(flows and not field.z and { "gamma1", "gamma2" } or {}) do add(name) end
  for component in ("uvwp"):gmatch "." do
    for axis in (field[component] and ("xyz"):sub(1, #field.size) or ""):gmatch "." do
      add(("d%sd%s"):format(component, axis))
    end
  end
  return names
end

---@param field whorl.Field
---@param color? string
---@return whorl.Shown
function layers.shown(field, color)
  if not color then return { field = field } end
  local values, _, signed, unit = maps.quantity(field, color)
  return { field = field, values = values, unit = unit, signed = signed }
end

---@param nodes whorl.Array
---@param other whorl.Array
---@return number, number # the ends of the axis; a lone node gets a width
local function ends(nodes, other)
  local half = #nodes > 1 and 0 or #other > 1 and (other[2] - other[1]) / 2 or 0.5
  return nodes[1] - half, nodes[#nodes] + half
end

---@param field whorl.Field
---@return number[] # as a window
function layers.extent(field)
  local left, right = ends(field.x, field.y)
  local low, high = ends(field.y, field.x)
  return { left, low, right, high }
end

---@param shown whorl.Shown
---@param box number[]
---@param pixels number[] of the box on the screen
---@param scale whorl.Scale
---@return table # rows run from the least y, with three bytes for each level
local function raster(shown, box, pixels, scale)
  local field, counts = shown.field, {}
  for axis, size in ipairs(field.size) do
    counts[axis] = math.ceil(math.max(math.min(pixels[axis], SAMPLES_A_CELL * size, MOST_SAMPLES), 2))
  end
  -- The figures' own colour map, in greys that are the levels.
  local canvas <close> = native.plot.canvas("rgb", counts[1], counts[2], 1)
  native.plot.raster(canvas, { 0, 0, counts[1], counts[2] }, box, field.x, field.y, shown.values,
    { colors = GREYS, low = scale.low, high = scale.high, blank = { 1, 1, 1 } }, true)
  return { box = box, columns = counts[1], rows = counts[2], levels = wire.bytes(native.plot.finish(canvas)) }
end

---Counts from the first node, so that the same ones stay as the view moves.
---@param nodes whorl.Array
---@param from number
---@param to number
---@param least number distance
---@return whorl.Array indices
---@return number gap
local function thinned(nodes, from, to, least)
  local kept, count, last = {}, 0, -math.huge
  for i, node in ipairs(nodes:totable()) do
    if node - last >= least then
      count, last = count + 1, node
      kept[#kept + 1] = node >= from and node <= to and i or nil
    end
  end
  return whorl.array(kept[1] and kept or { 1 }), count > 1 and (last - nodes[1]) / (count - 1) or least
end

---@param field whorl.Field
---@param box number[]
---@param least number[] distance along each axis
---@return table
local function arrows(field, box, least)
  local columns, across = thinned(field.x, box[1] - least[1], box[3] + least[1], least[1])
  local rows, down = thinned(field.y, box[2] - least[2], box[4] + least[2], least[2])
  local function picked(values) return values:take(rows, 1):take(columns, 2) end
  local u, v = maps.quantity(field, "u", true), maps.quantity(field, "v", true)
  local speed = colors.finite(u:hypot(v))
  return {
    x = field.x:take(columns, 1), y = field.y:take(rows, 1), u = picked(u), v = picked(v),
    valid = field.valid and picked(field.valid), gap = math.sqrt(across * down), unit = field:unit "u",
    speed = speed:count() > 0 and speed:quantile(0.95) or nil,
  }
end

---@param shown whorl.Shown
---@param request table as in `layers.options`
---@return table
function layers.of(shown, request)
  local field, box, pixel, pixels, drawn = shown.field, {}, {}, {}, {}
  local extent = layers.extent(field)
  local window = request.window or extent
  for axis = 1, 2 do
    box[axis], box[axis + 2] = math.max(window[axis], extent[axis]), math.min(window[axis + 2], extent[axis + 2])
    pixel[axis] = (window[axis + 2] - window[axis]) / request.size[axis]
    pixels[axis] = (box[axis + 2] - box[axis]) / pixel[axis]
  end
  local scale = shown.values
    and colors.scale(shown.values, { map = request.map, limits = request.limits }, "", shown.signed)
  drawn.extent = extent
  drawn.scale = scale
    and { low = scale.low, high = scale.high, map = scale.map, name = request.color, unit = shown.unit }
  if not (box[1] < box[3] and box[2] < box[4]) then return drawn end
  drawn.raster = scale and raster(shown, box, pixels, scale)
  if not (field.u and field.v) then return drawn end
  drawn.arrows = request.arrows and arrows(field, box, { request.arrows * pixel[1], request.arrows * pixel[2] })
  if request.streamlines and math.min(#field.x, #field.y) > 1 then
    local lines = native.plot.streamlines(field.x, field.y, (maps.quantity(field, "u")), (maps.quantity(field, "v")),
      box, math.max(pixels[1] / LINE_SPACING, 1), math.max(pixels[2] / LINE_SPACING, 1))
    drawn.lines = { x = lines[1], y = lines[2] }
  end
  return drawn
end

return layers
