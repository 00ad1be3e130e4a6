-- Layers of geometry: outlines, meshes, and notes.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local figure = require "whorl.plot.figure"
local native = require "whorl.native"
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local styles = require "whorl.plot.styles"
local text = require "whorl.core.text"

local plot, from_lists = native.plot, native.array.from_lists
local POINT = { type = "number", count = { 2, 3 } }

---@param points number[][] with {} between lines
---@return whorl.Array[] # x, y and perhaps z
local function columns_of(points)
  local columns = {}
  for axis = 1, math.max(#(points[1] or {}), 2) do
    local column = {}
    for i, point in ipairs(points) do column[i] = point[axis] or 0 / 0 end
    columns[axis] = from_lists(column)
  end
  return columns
end

figure.layer("outline", function(self, lines, opts)
  local points, pen = {}, styles.pen(opts, draw.INK, 0.9)
  for _, line in ipairs(shapes.outlines(shapes.at(lines, { noun = "outline" }), nil, true)) do
    table.move(line, 1, #line, #points + 1, points)
    if opts.closed or opts.fill then points[#points + 1] = line[1] end
    if #line > 0 then points[#points + 1] = {} end
  end
  if #points == 0 then return end
  local columns = columns_of(points)
  pen.fill = opts.fill
  if #self.layers == 0 then figure.suggest(self, { equal = true }) end
  figure.add(self, {
    extent = columns, level = 4, label = opts.label, sample = styles.sample(pen),
    draw = function(canvas, view)
      local x, y = view.place(table.unpack(columns))
      plot.path(canvas, x, y, pen)
    end,
  })
end, {
  help = "Walls and bodies: a polyline {{x, y}, ...}, a circle { centre, radius }, or a list. Points may have a z.",
  args = { { "polylines", type = shapes.declaration.type } },
  options = options.merge(styles.line, {
    closed = { type = "boolean", help = "joins the last point to the first" },
    fill = { type = "color", help = "of the inside" },
  }),
})

---@param triangles whorl.Array
---@param count integer of points
---@return integer[] path through each edge once, with 0 between lines
local function triangle_edges(triangles, count)
  if #triangles.shape ~= 2 or triangles.shape[2] ~= 3 then text.fail "option 'triangles' must be rows of 3 points" end
  local path, seen = {}, {}
  for row, corners in ipairs(triangles:totable()) do
    for k, corner in ipairs(corners) do
      corners[k] = math.tointeger(corner)
      if not corners[k] or corner < 1 or corner > count then
        text.fail("triangle %d names point %g, but they count from 1 to %d", row, corner, count)
      end
    end
    for k, a in ipairs(corners) do
      local b = corners[k % 3 + 1]
      local edge = math.min(a, b) * (count + 1) + math.max(a, b)
      if not seen[edge] then seen[edge], path[#path + 1], path[#path + 2], path[#path + 3] = true, a, b, 0 end
    end
  end
  return path
end

---@param rows integer
---@param columns integer
---@return integer[] path along each grid line
---@return whorl.Array triangles
local function structured(rows, columns)
  local path, corners = {}, {}
  for j = 0, rows - 1 do
    for i = 1, columns do
      local node = j * columns + i
      path[#path + 1] = node
      if j > 0 and i > 1 then
        local below = node - columns
        table.move({ node, node - 1, below, node - 1, below, below - 1 }, 1, 6, #corners + 1, corners)
      end
    end
    path[#path + 1] = 0
  end
  for i = 1, columns do
    for j = 0, rows do path[#path + 1] = j < rows and j * columns + i or 0 end
  end
  return path, from_lists(corners)
end

figure.layer("mesh", function(self, x, y, opts)
  local shape, triangles = x.shape, opts.triangles
  local path
  for name, other in pairs { y = y, ["option 'values'"] = opts.values } do
    if text.show(other.shape) ~= text.show(shape) then text.fail("%s must have the shape of x", name) end
  end
  if #shape ~= (triangles and 1 or 2) then text.fail "give x and y as rows of nodes, or as lists with `triangles`" end
  if triangles then path = triangle_edges(triangles, #x) else path, triangles = structured(shape[1], shape[2]) end
  local count = shape[1] * (shape[2] or 1)
  x, y = x:copy():reshape(count), y:copy():reshape(count)
  local xs, ys, path_x, path_y = x:totable(), y:totable(), {}, {}
  for i, node in ipairs(path) do path_x[i], path_y[i] = xs[node] or 0 / 0, ys[node] or 0 / 0 end
  path_x, path_y = from_lists(path_x), from_lists(path_y)
  local values = opts.values and opts.values:copy()
  local scale, pen = values and colors.scale(values, opts, ""), styles.pen(opts, { 0.15, 0.15, 0.15 }, 0.3)
  local function draw_mesh(canvas, view)
    if values then
      local box = view.box
      local scene <close> = plot.scene(canvas, box, from_lists { 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0 },
        from_lists { box[1], box[3], box[2], box[4], -1, 1 })
      plot.triangles(scene, view.x(x), view.y(y), triangles, values, scale)
      plot.paint(scene, canvas)
    end
    if opts.edges or opts.edges == nil and not values then plot.path(canvas, view.x(path_x), view.y(path_y), pen) end
  end
  figure.spatial(self, opts.unit)
  figure.add(self, {
    extent = { x, y }, level = values and 2, scale = scale, draw = draw_mesh, label = opts.label,
    sample = styles.sample(pen),
  })
end, {
  help = "A structured block, from x[j][i] and y[j][i], or points with `triangles`.",
  args = { { "x", type = "array" }, { "y", type = "array" } },
  options = options.merge(styles.line, colors.options, {
    triangles = { type = "array", help = "rows of three points, counted from 1" },
    values = { type = "array", help = "at the points; they colour the cells" },
    edges = { type = "boolean", help = "draws the lines; the default without `values`" },
    unit = { type = "string", help = "of x and y" },
  }),
})

local note_options = {
  color = { type = "color", default = "black", help = "of the note" },
  size = { type = "number", min = 1, max = 200, default = draw.FONT, help = "of the text, in points" },
}

---@param view whorl.View
---@param point number[]
---@return number x
---@return number y
local function place(view, point) return view.place(point[1], point[2], point[3] or 0) end

---@param opts table
---@return table
local function lettering(opts)
  local color = opts.color
  return { size = opts.size, color = color, halo = color[1] + color[2] + color[3] < 2 and draw.HALO or nil }
end

figure.layer("text", function(self, at, words, opts)
  local across = ({ left = 0, center = 0.5, right = 1 })[opts.align]
  figure.add(self, { level = 4, draw = function(canvas, view)
    local x, y = place(view, at)
    draw.text(canvas, x, y, words, across, 0.5, lettering(opts))
  end })
end, {
  help = "Words at a point {x, y}.",
  args = { options.merge(POINT, { "at" }), { "words", type = "string" } },
  options = options.merge(note_options, {
    align = { type = "string", choices = { "left", "center", "right" }, default = "center", help = "at the point" },
  }),
})

figure.layer("arrow", function(self, from, to, opts)
  figure.add(self, { level = 4, draw = function(canvas, view)
    local x, y = place(view, from)
    local tip_x, tip_y = place(view, to)
    local dx, dy, style = tip_x - x, tip_y - y, lettering(opts)
    draw.arrows(canvas, { { x }, { y }, { dx }, { dy } }, { fill = opts.color, stroke = style.halo, width = 0.9 })
    if not opts.text then return end
    if math.abs(dx) > math.abs(dy) then
      draw.text(canvas, x + (dx > 0 and -3 or 3), y, opts.text, dx > 0 and 1 or 0, 0.5, style)
    else
      draw.text(canvas, x, y + (dy > 0 and -4 or 3), opts.text, 0.5, dy > 0 and 0 or 1, style)
    end
  end })
end, {
  help = "One arrow between two points, to point something out.",
  args = { options.merge(POINT, { "from" }), options.merge(POINT, { "to" }) },
  options = options.merge(note_options, { text = { type = "string", help = "at its tail" } }),
})
