-- Layers of lines through a plane field: contours and streamlines.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local figure = require "whorl.plot.figure"
local maps = require "whorl.plot.maps"
local native = require "whorl.native"
local options = require "whorl.core.options"
local styles = require "whorl.plot.styles"
local ticks = require "whorl.plot.ticks"

local plot = native.plot

---Round levels. Zero is left out of signed data, where it only traces the noise.
---@param scale whorl.Scale
---@param count integer
---@return number[]
local function round_levels(scale, count)
  local levels = {}
  for _, level in ipairs(ticks.linear(scale.low, scale.high, count).values) do
    if level ~= 0 or scale.map ~= "diverging" and scale.low < 0 then levels[#levels + 1] = level end
  end
  return levels
end

figure.layer("contours", function(self, field, quantity, opts)
  local extent = maps.adopt(self, field)
  local values, caption, signed = maps.quantity(field, quantity)
  local plain = opts.color or self.filled and draw.INK
  local scale = colors.scale(values, options.merge(opts, { colorbar = not plain and opts.colorbar }), caption, signed)
  local function pen_at(level)
    local entry = math.floor((level - scale.low) / (scale.high - scale.low) * #scale.colors) + 1
    local color = plain or scale.colors[math.min(math.max(entry, 1), #scale.colors)]:totable()
    local style = opts.style or plain and level < 0 and "dashed" or nil
    return styles.pen({ thickness = opts.thickness, style = style }, color, plain and 0.5 or 1)
  end
  local function draw_levels(canvas, view)
    for _, level in ipairs(opts.levels or round_levels(scale, opts.count)) do
      local lines, pen = plot.contour(field.x, field.y, values, level), pen_at(level)
      local x, y = view.place(lines[1], lines[2])
      if not plain then plot.path(canvas, x, y, { stroke = { 0, 0, 0, 0.3 }, width = pen.width + 0.4 }) end
      plot.path(canvas, x, y, pen)
    end
  end
  figure.add(self, {
    extent = extent, tight = true, scale = scale, draw = draw_levels, label = opts.label,
    sample = styles.sample(pen_at(math.abs(scale.high))),
  })
end, {
  help = "Lines of equal value: coloured by it, or over a colour map black, and dashed below zero.",
  args = { { "field", type = "field" }, { "quantity", type = "string|array" } },
  options = options.merge(styles.line, colors.options, {
    levels = { type = "number", count = { 1, 1000 }, help = "the values; else round ones" },
    count = { type = "integer", min = 1, max = 500, default = 12, help = "of round levels, roughly" },
  }),
})

---An arrowhead about every `every` points of each line.
---@param x number[]
---@param y number[]
---@param every integer
---@param size number
---@return number[][]
local function arrowheads(x, y, every, size)
  local heads, start = { {}, {}, {}, {} }, 1
  for stop = 1, #x do
    if x[stop] ~= x[stop] then
      local length = stop - start
      local count = length < 15 and 0 or math.max(length // every, 1)
      for k = 1, count do
        local i = start + (2 * k - 1) * length // (2 * count)
        local dx, dy = x[i + 1] - x[i - 1], y[i + 1] - y[i - 1]
        local stretch = size / math.sqrt(dx * dx + dy * dy)
        dx, dy = dx * stretch, dy * stretch
        for row, value in ipairs { x[i] - 0.6 * dx, y[i] - 0.6 * dy, dx, dy } do table.insert(heads[row], value) end
      end
      start = stop + 1
    end
  end
  return heads
end

figure.layer("streamlines", function(self, field, opts)
  local extent = maps.adopt(self, field)
  local u, v = maps.quantity(field, opts.components[1]), maps.quantity(field, opts.components[2])
  local pen = styles.pen(opts, draw.INK, 0.5)
  local function draw_lines(canvas, view)
    local box, x, y = view.box, table.unpack(view.ranges)
    local lines = plot.streamlines(field.x, field.y, u, v, { x[1], y[1], x[2], y[2] },
      (box[3] - box[1]) / opts.spacing, (box[4] - box[2]) / opts.spacing,
      opts.seeds and native.array.from_lists(opts.seeds))
    local px, py = view.place(lines[1], lines[2])
    local halo = self.dark and not opts.color and { 1, 1, 1, 0.4 } or nil
    plot.path(canvas, px, py, { stroke = halo, width = pen.width + 0.6 })
    plot.path(canvas, px, py, pen)
    draw.arrows(canvas, arrowheads(px:totable(), py:totable(), 90, 6), { fill = pen.stroke, width = pen.width + 0.2 })
  end
  figure.add(self, {
    extent = extent, tight = true, draw = draw_lines, label = opts.label, sample = styles.sample(pen),
  })
end, {
  help = "Streamlines, evenly spaced or through given points. They end at missing values.",
  args = { { "field", type = "field" } },
  options = options.merge(styles.line, {
    components = { type = "string", count = 2, default = { "u", "v" }, help = "along x and y" },
    spacing = { type = "number", min = 1, default = 7, help = "points between lines" },
    seeds = { type = "record", each = { type = "number", count = 2 }, help = "{{x, y}, ...} to pass through" },
  }),
})
