-- Vortex centres and circulation. Anticlockwise, as seen, is positive.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require("whorl.native").analysis
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

local class = api.class "field"
local vortices_options = options.native "vortices"

class:define("gamma", function(field, opts)
  local result = field:select()
  native.gamma(result, opts)
  return result
end, {
  help = "The field with Graftieaux's vortex criteria gamma1 and gamma2 added.",
  options = { radius = vortices_options.radius },
  returns = "field",
  framewise = true,
})

class:define("vortices", native.vortices, {
  help = "A row for each vortex core, the strongest first: x, y, radius, circulation, gamma1, gamma2.",
  options = vortices_options,
  returns = "table",
  example = [[
local x = whorl.linspace(-3, 3, 31)
local function bell(a, b) return math.exp(-a * a - b * b) end
local eddy = whorl.field { x = x, y = x,
  u = function(a, b) return -b * bell(a, b) end, v = function(a, b) return a * bell(a, b) end }
print(eddy:vortices()[1].circulation, eddy:circulation { centre = { 0, 0 }, radius = 0.7 })]],
})

---Points along a closed path, and the step (dx, dy) that each stands for.
---@alias whorl.Path { x: whorl.Array, y: whorl.Array, dx: whorl.Array, dy: whorl.Array }

---@param centre number[]
---@param radius number
---@param count integer
---@return whorl.Path
local function circle(centre, radius, count)
  local step = 2 * math.pi / count
  local angle = arrays.linspace(step, 2 * math.pi, count)
  local x, y = angle:cos() * radius, angle:sin() * radius
  return { x = x + centre[1], y = y + centre[2], dx = -y * step, dy = x * step }
end

---Two Gauss points on each piece of each side, with the steps turned to run from x towards y.
---@param corners number[][]
---@param count integer
---@return whorl.Path
local function polygon(corners, count)
  local x, y, dx, dy, area, pieces = {}, {}, {}, {}, 0, math.ceil(count / #corners)
  for i, from in ipairs(corners) do
    local to = corners[i % #corners + 1]
    local across, up = (to[1] - from[1]) / pieces, (to[2] - from[2]) / pieces
    area = area + from[1] * to[2] - to[1] * from[2]
    for piece = 1, pieces do
      for side = -1, 1, 2 do
        local at, n = piece - 0.5 + side / math.sqrt(12), #x + 1
        x[n], y[n], dx[n], dy[n] = from[1] + at * across, from[2] + at * up, across / 2, up / 2
      end
    end
  end
  local sense = area < 0 and -1 or 1
  return { x = arrays.array(x), y = arrays.array(y), dx = arrays.array(dx) * sense, dy = arrays.array(dy) * sense }
end

---@param field whorl.Field
---@param opts { centre?: number[], radius?: number, polygon?: whorl.Shapes }
---@return number, string
local function circulation(field, opts)
  if field.z then text.fail "field:circulation: take a plane of the volume first" end
  local given = shapes.at(opts.polygon, { noun = "polygon", time = field.time, length_unit = field.length_unit })
  local corners, another = table.unpack(shapes.outlines(given, field))
  local is_circle = opts.centre and opts.radius and not opts.polygon
  if not is_circle and not (corners and #corners >= 3 and not another and not opts.centre and not opts.radius) then
    text.fail "field:circulation: give `centre` and `radius`, or a `polygon` of at least 3 corners"
  end
  local count = 8 * (field.size[1] + field.size[2])
  local path = is_circle and circle(opts.centre, opts.radius, count) or polygon(corners, count)
  for key in ("xy"):gmatch "." do
    local first, last = field[key]:min(), field[key]:max()
    if math.max(first - path[key]:min(), path[key]:max() - last) > 1e-9 * (last - first) then
      text.fail("field:circulation: the path leaves the grid, whose %s runs from %g to %g", key, first, last)
    end
  end
  local along = field:sample { x = path.x, y = path.y }
  local _, unit = field:get "u"
  local steps = along.u * path.dx + (along.v or field:get "v") * path.dy
  local total = steps:count() == #steps and steps:sum() or 0 / 0
  local product, factor = units.rebase(units.product(unit, field.length_unit))
  return total * (field.frame == "image" and -factor or factor), product
end

class:define("circulation", circulation, {
  help = "The integral of the velocity round a circle or polygon; NaN if that crosses a gap.",
  options = {
    centre = { type = "number", count = 2, help = "of the circle" },
    radius = { type = "number", positive = true, help = "of the circle" },
    polygon = { type = shapes.declaration.type .. "|array", help = "its corners in either order, or any one shape" },
  },
  returns = "number: and its unit",
})

return {}
