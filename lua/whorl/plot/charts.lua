-- Layers of plain numbers: lines, points, error bands and histograms.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local figure = require "whorl.plot.figure"
local native = require "whorl.native"
local options = require "whorl.core.options"
local styles = require "whorl.plot.styles"
local text = require "whorl.core.text"

local plot, from_lists = native.plot, native.array.from_lists
local XY = { { "x", type = "array" }, { "y", type = "array" } }

local marker_options = {
  marker = { type = "string", choices = { "circle", "square", "triangle", "diamond" }, help = "at each point" },
  marker_size = { type = "number", positive = true, max = 100, help = "in points" },
  hollow = { type = "boolean", help = "markers as outlines" },
  error = { type = "number|array", help = "how far above and below y the band or bars reach" },
}

---Places on the page, with what a log axis cannot show sent to its foot.
---@param view whorl.View
---@param y whorl.Array
---@return number[]
local function heights(view, y)
  local low, high = table.unpack(view.ranges[2])
  local floor = view.y(0 * y + low - (high - low)):count() > 0 and low - (high - low) or low / 100
  return view.y(y:lt(floor):where(floor, y)):totable()
end

---@param canvas whorl.Canvas
---@param view whorl.View
---@param x whorl.Array
---@param low whorl.Array
---@param high whorl.Array
---@param fill whorl.Color
local function draw_band(canvas, view, x, low, high, fill)
  local places, lower, upper = view.x(x):totable(), heights(view, low), heights(view, high)
  local xs, ys, start = {}, {}, 1
  for i = 1, #places + 1 do
    local present = i <= #places and math.abs(places[i] + lower[i] + upper[i]) < math.huge
    if not present then
      for k = start, i - 1 do xs[#xs + 1], ys[#ys + 1] = places[k], lower[k] end
      for k = i - 1, start, -1 do xs[#xs + 1], ys[#ys + 1] = places[k], upper[k] end
      xs[#xs + 1], ys[#ys + 1], start = 0 / 0, 0 / 0, i + 1
    end
  end
  draw.line(canvas, xs, ys, { fill = fill })
end

---@param self whorl.Figure
---@param x whorl.Array
---@param low whorl.Array
---@param high whorl.Array
---@param opts { color?: whorl.Color, label?: string }
local function add_band(self, x, low, high, opts)
  local fill = colors.faded(styles.next_color(self, opts.color), 0.22)
  x, low, high = styles.list(x, #x, "x"), styles.list(low, #x, "low"), styles.list(high, #x, "high")
  figure.add(self, {
    level = 2, label = opts.label, extent = { x, from_lists { low:totable(), high:totable() } }, points = { x, high },
    draw = function(canvas, view) draw_band(canvas, view, x, low, high, fill) end,
    sample = function(canvas, left, right, y) draw.box(canvas, { left, y - 3, right, y + 3 }, { fill = fill }) end,
  })
end

figure.layer("band", add_band, {
  help = "A shaded band between two curves.",
  args = { XY[1], { "low", type = "array" }, { "high", type = "array" } },
  options = options.without(styles.line, "thickness", "style"),
})

---@param opts table
---@param count integer
---@return number|whorl.Array|nil
local function spread(opts, count)
  return options.kind(opts.error) == "array" and styles.list(opts.error, count, "option 'error'") or opts.error
end

---@param self whorl.Figure
---@param x whorl.Array
---@param y whorl.Array
---@param opts table
---@param pen? table joins the points
local function add_series(self, x, y, opts, pen)
  local values = opts.values and styles.list(opts.values, #x, "option 'values'")
  local scale = values and colors.scale(values, opts, "")
  local size = opts.marker_size or #x > 2000 and 1.2 or #x > 200 and 2.2 or 3.6
  local marker = { fill = not opts.hollow and opts.color or nil, stroke = opts.hollow and opts.color, width = 0.7 }
  if values and size > 2 then marker.stroke, marker.width = { 0, 0, 0, 0.5 }, 0.25 end -- or pale ones vanish
  local function mark(canvas, px, py, ...)
    if pen then plot.path(canvas, px, py, pen) end
    if opts.marker then plot.markers(canvas, px, py, marker, opts.marker, ...) end
  end
  figure.add(self, {
    extent = { x, y }, points = { x, y }, label = opts.label, scale = scale,
    draw = function(canvas, view) mark(canvas, view.x(x), view.y(y), size, values, scale) end,
    sample = function(canvas, left, right, at)
      if pen then styles.sample(pen)(canvas, left, right, at) end
      mark(canvas, from_lists { (left + right) / 2 }, from_lists { at }, math.min(math.max(size, 3), 8))
    end,
  })
end

figure.layer("line", function(self, x, y, opts)
  x, y, opts.color = styles.list(x, #x, "x"), styles.list(y, #x, "y"), styles.next_color(self, opts.color)
  local reach = spread(opts, #x)
  if reach then add_band(self, x, y - reach, y + reach, { color = opts.color }) end
  opts.marker = opts.marker or #x == 1 and "circle" or nil
  add_series(self, x, y, opts, styles.pen(opts, opts.color, 1.1))
end, {
  help = "A line through points. NaN breaks it.",
  args = XY,
  options = options.merge(styles.line, marker_options),
  example = [[
local k = whorl.linspace(1, 100, 50)
print(whorl.plot.line(k, k ^ (-5 / 3), { x_log = true, y_log = true, label = "Kolmogorov" }))]],
})

figure.layer("scatter", function(self, x, y, opts)
  x, y, opts.color = styles.list(x, #x, "x"), styles.list(y, #x, "y"), styles.next_color(self, opts.color)
  local reach = spread(opts, #x)
  if reach then
    local low, high, pen = y - reach, y + reach, { stroke = opts.color, width = 0.6 }
    local function draw_bars(canvas, view)
      local lower, upper = heights(view, low), heights(view, high)
      for i, at in ipairs(view.x(x):totable()) do
        local a, b = lower[i], upper[i]
        draw.line(canvas, { at - 1.5, at + 1.5, at, at, at - 1.5, at + 1.5 }, { a, a, a, b, b, b }, pen)
      end
    end
    figure.add(self, { extent = { x, from_lists { low:totable(), high:totable() } }, draw = draw_bars })
  end
  opts.marker = opts.marker or "circle"
  add_series(self, x, y, opts)
end, {
  help = "A marker at each point.",
  args = XY,
  options = options.merge(options.without(styles.line, "thickness", "style"), marker_options, colors.options, {
    values = { type = "array", help = "colour the markers" },
  }),
})

---@param values whorl.Array
---@param opts table
---@return number[] edges
---@return number[] heights
local function count_bins(values, opts)
  values = colors.finite(values)
  local total, low, high = values:count(), values:min(), values:max()
  if opts.range then
    low, high = table.unpack(opts.range)
    if low >= high then text.fail "option 'range' must rise" end
  elseif total == 0 then
    low, high = 0, 1
  elseif low == high then
    local half = math.max(0.5, 1e-3 * math.abs(low))
    low, high = low - half, high + half
  end
  local bins = opts.bins or math.min(math.max(math.ceil(2 * total ^ (1 / 3)), 5), 100) -- Rice's rule
  local edges, counts = {}, {}
  for i = 0, bins do edges[i + 1], counts[i + 1] = low + (high - low) * i / bins, i < bins and 0 or nil end
  local weight = opts.density and bins / (high - low) / total or 1
  local flat = values:reshape(math.tointeger(values:isnan():count()))
  for i = 1, #flat do
    local value = native.array.get(flat, i)
    if value >= low and value <= high then
      local bin = math.min(math.floor((value - low) * bins / (high - low)) + 1, bins)
      counts[bin] = counts[bin] + weight
    end
  end
  return edges, counts
end

figure.layer("histogram", function(self, values, opts)
  local edges, counts = count_bins(values, opts)
  local color = styles.next_color(self, opts.color)
  local pen = { stroke = color, fill = colors.faded(color, 0.35), width = 0.8 }
  local x, y = {}, {}
  for i, edge in ipairs(edges) do
    x[2 * i - 1], x[2 * i], y[2 * i - 1], y[2 * i] = edge, edge, counts[i - 1] or 0, counts[i] or 0
  end
  x, y = from_lists(x), from_lists(y)
  figure.suggest(self, { y_label = opts.density and "probability density" or "count" })
  figure.add(self, {
    level = 2, extent = { x, y }, points = { x, y }, grounded = true, label = opts.label, counts = counts,
    draw = function(canvas, view) draw.line(canvas, view.x(x):totable(), heights(view, y), pen) end,
    sample = function(canvas, left, right, at) draw.box(canvas, { left, at - 3, right, at + 3 }, pen) end,
  })
end, {
  help = "How many values fall in each of some equal bins. NaN is left out.",
  args = { { "values", type = "array" } },
  options = options.merge(options.without(styles.line, "thickness", "style"), {
    bins = { type = "integer", min = 1, max = 10000, help = "else twice the cube root of the count, up to 100" },
    range = { type = "number", count = 2, help = "that the bins span; else all the values" },
    density = { type = "boolean", help = "scales the area under all the values to 1" },
  }),
  example = 'print(whorl.plot.histogram(whorl.random { 1000 }, { x_label = "error (px)" }))',
})
