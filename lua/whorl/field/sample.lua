-- Fields at other places: points, lines, grids, parts and planes.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local convert = require "whorl.field.convert"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table

local class = api.class "field"
local sample_options = options.native "sample"

---An empty field on other axes, with the same frame, time and units.
---@param field whorl.Field
---@param axes { x: whorl.Array, y: whorl.Array, z?: whorl.Array }
---@return whorl.Field
local function on_axes(field, axes)
  return new_field(axes, about.of(field))
end

---@param field whorl.Field
---@param points whorl.Table|table
---@param opts table
---@return whorl.Table
local function sample(field, points, opts)
  if options.kind(points) == "record" then
    if type(points[1]) == "number" then points = { points } end
    local rows = {}
    for i, point in ipairs(points) do
      if type(point) ~= "table" then text.fail("field:sample: point %d is not a list of coordinates", i) end
      rows[i] = { x = point.x or point[1], y = point.y or point[2], z = point.z or point[3] }
    end
    points = new_table(#rows > 0 and rows or points)
  end
  return native.calculus.sample(field, convert.positions(points, field.length_unit, "field:sample: a position"), opts)
end

class:define("sample", sample, {
  help = "Every component at points: a table with x, y (and z), or a list such as {{x, y}, ...}.",
  args = { { "points", type = "table|record" } },
  options = sample_options,
  returns = "table",
  example = [[
local x = whorl.linspace(0, 1, 11)
print(whorl.field { x = x, y = x, u = math.sin }:sample { { 0.25, 0.5 } }[1].u)]],
})

class:define("resample", function(field, grid, opts)
  if options.kind(grid) == "record" then
    local axis = { type = "array" }
    grid = options.check({ x = axis, y = axis, z = axis }, grid, "axis name")
    grid = on_axes(field, { x = grid.x or field.x, y = grid.y or field.y, z = grid.z or field.z })
  else
    field = convert.grid(field, grid.length_unit, "field:resample: the field's grid")
  end
  return native.calculus.resample(field, grid, opts)
end, {
  help = "The field on the grid of another, or on new axes { x = ..., y = ... }.",
  args = { { "grid", type = "field|record" } },
  options = sample_options,
  returns = "field",
  framewise = true,
})

local range = { type = "number", count = 2, help = "the least and the greatest to keep" }

class:define("crop", function(field, opts)
  local axes = {}
  for key in ("xyz"):gmatch "." do
    local nodes, limits = field[key], opts[key]
    if limits and not nodes then text.fail "field:crop: a plane has no z" end
    if limits then
      local slack = 1e-9 * (nodes[#nodes] - nodes[1])
      local first = nodes:lt(math.min(limits[1], limits[2]) - slack):sum() + 1
      local last = nodes:le(math.max(limits[1], limits[2]) + slack):sum()
      if first > last then
        text.fail("field:crop: no node has %s from %g to %g; they run from %g to %g", key, limits[1],
          limits[2], nodes[1], nodes[#nodes])
      end
      nodes = nodes:slice { first, last }
    end
    axes[key] = nodes
  end
  return native.calculus.resample(field, on_axes(field, axes), { method = "nearest" })
end, {
  help = "The nodes within ranges of x, y and z.",
  options = { x = range, y = range, z = range },
  returns = "field",
  framewise = true,
})

local PLANE_AXES = { x = "yz", y = "xz", z = "xy" }
local VELOCITY = { x = "u", y = "v", z = "w" }

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function plane_of(field, opts)
  if not field.z then text.fail "field:plane: the field is a plane already" end
  local across = opts.x and "x" or opts.y and "y" or "z"
  if not opts[across] or opts.x and opts.y or across ~= "z" and opts.z then
    text.fail "field:plane: give one of x, y and z"
  end
  local nodes, at, axes = field[across], opts[across], opts.axes or PLANE_AXES[across]
  if axes:find(across) then text.fail("field:plane: the axes of this plane cannot include %s", across) end
  if at < nodes[1] or at > nodes[#nodes] then
    text.fail("field:plane: %s = %g is outside the volume, %g to %g", across, at, nodes[1], nodes[#nodes])
  end
  local first, second = axes:sub(1, 1), axes:sub(2)
  local grid = options.merge({ x = field.x, y = field.y, z = field.z }, { [across] = { at } })
  local slab = native.calculus.resample(field, on_axes(field, grid), opts)
  local plane = on_axes(field, { x = field[first], y = field[second] })
  local renamed = { [VELOCITY[first]] = "u", [VELOCITY[second]] = "v", [VELOCITY[across]] = "w" }
  for _, name in ipairs(slab:names()) do
    local values, unit = native.table.get(slab, name)
    if first < second then
      values = values:reshape { #plane.y, #plane.x }
    else
      values = native.bytes.permute(values:reshape { #plane.x, #plane.y }, 2, 1)
    end
    plane:set(renamed[name] or name, renamed[name] == "w" and not ("xyzx"):find(axes) and -values or values, unit)
  end
  return plane
end

local place = { type = "number", help = "of the plane; give one of the three" }

class:define("plane", plane_of, {
  help = "A plane of a volume. Its own x and y are two of the volume's axes, u and v lie along them, and w "
    .. "points at the viewer. Other components keep their meaning in the volume.",
  options = {
    x = place, y = place, z = place, method = sample_options.method,
    axes = {
      type = "string", choices = { "xy", "yx", "xz", "zx", "yz", "zy" },
      help = "those that run right and up; else in the alphabet's order",
    },
  },
  returns = "field",
  framewise = true,
})

local point = { type = "number", count = { 2, 3 }, required = true, help = "an end of the line" }

class:define("profile", function(field, opts)
  local points, square, cells = {}, 0, 1
  for axis, size in ipairs(field.size) do
    local key, from, to = ("xyz"):sub(axis, axis), opts.from[axis], opts.to[axis]
    if not (from and to) then text.fail "field:profile: in a volume, the ends need x, y and z" end
    local extent = field[key][size] - field[key][1]
    if size > 1 then cells = math.max(cells, math.min(math.abs(to - from) / extent, 10) * (size - 1)) end
    square = square + (to - from) ^ 2
  end
  local count = opts.points or math.ceil(cells - 1e-9) + 1
  for axis = 1, #field.size do
    points[("xyz"):sub(axis, axis)] = arrays.linspace(opts.from[axis], opts.to[axis], count)
  end
  return sample(field, points, opts):set("s", arrays.linspace(0, math.sqrt(square), count), field.length_unit)
end, {
  help = "Every component along a line, with the distance `s` from its start.",
  options = {
    from = point, to = point, method = sample_options.method,
    points = { type = "integer", min = 2, max = 10000000, help = "how many; by default one for each cell" },
  },
  returns = "table",
})

return {}
