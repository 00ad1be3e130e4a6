-- Triangle meshes cut from a grid, and the outlines of bodies.

local api = require "whorl.core.api"
local motion = require "whorl.field.motion"
local native = require "whorl.native"
local options = require "whorl.core.options"
local outline = require "whorl.field.shapes"
local text = require "whorl.core.text"

local triangles = {}

triangles.options = options.merge(options.native "triangles", {
  bodies = { type = "record|table", help = "outlines, or one: {{x, y}, ...}, a table x, y, or { centre, radius }" },
})

local corners_declaration = { each = { type = "number", count = 2 } }

---The corners of an outline, without repeats.
---@param shape whorl.Outline
---@return number[][]
function triangles.corners(shape)
  local given, corners = options.check_value(corners_declaration, outline.points(shape), "an outline"), {}
  for i, point in ipairs(given) do
    local following = given[i % #given + 1]
    if point[1] ~= following[1] or point[2] ~= following[2] then corners[#corners + 1] = point end
  end
  if #corners < 3 then text.fail "an outline needs at least 3 different points" end
  return corners
end

---@param bodies? table the option
---@return number[][][] # the corners of each
function triangles.bodies(bodies)
  local list = {}
  for b, points in ipairs(outline.list(bodies or {})) do list[b] = triangles.corners(points) end
  return list
end

---@param bodies number[][][]
---@return whorl.Array[]
function triangles.as_arrays(bodies)
  local arrays = {}
  for b, corners in ipairs(bodies) do arrays[b] = native.array.from_lists(corners) end
  return arrays
end

---1 at the nodes that bodies cover; nil without bodies.
---@param field whorl.Field
---@param bodies number[][][]
---@return whorl.Array?
function triangles.cover(field, bodies)
  local mask
  for b, corners in ipairs(triangles.as_arrays(bodies)) do
    if field.z then text.fail "outlines of bodies need a plane; in a volume, give the field a `mask`" end
    local covered, touches = native.pressure.cover(field, corners)
    if not touches then
      text.fail("body %d lies outside the field, which spans x = %g to %g and y = %g to %g",
        b, field.x[1], field.x[#field.x], field.y[1], field.y[#field.y])
    end
    mask = mask and mask:maximum(covered) or covered
  end
  return mask
end

---@param field whorl.Field
---@param opts table
---@return { vertices: whorl.Table, triangles: whorl.Array }
local function cut(field, opts)
  if not (field.u and field.v) or field.z then text.fail "whorl.mesh.triangles: give a plane field with u and v" end
  local _, holes = motion.velocity(field)
  local outlines = triangles.as_arrays(triangles.bodies(opts.bodies))
  local vertices, corners = native.pressure.triangles(field, holes, outlines, opts)
  return { vertices = vertices, triangles = corners }
end

triangles.public = {
  triangles = api.define("mesh.triangles", cut, {
    help = "Cuts a triangle mesh from a field's grid, round its masks, gaps and bodies.",
    args = { { "field", type = "field" } },
    options = triangles.options,
    returns = "record: `vertices`, a table x, y, region, boundary, body; `triangles`, rows of three of them",
    example = [[
local x = whorl.linspace(-1, 1, 21)
local wedge = { { -0.4, -0.3 }, { 0.5, 0 }, { -0.4, 0.3 } }
local mesh = whorl.mesh.triangles(whorl.field { x = x, y = x, u = 1, v = 0 }, { bodies = wedge })
print(mesh.vertices, #mesh.triangles)]],
  }),
}

return triangles
