-- Triangle meshes cut from a grid, and the outlines of bodies.

local api = require "whorl.core.api"
local motion = require "whorl.field.motion"
local native = require "whorl.native"
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"

local triangles = {}

triangles.options = options.merge(options.native "triangles", {
  bodies = shapes.declaration,
})

---@param bodies? whorl.Shapes the option
---@param field? whorl.Field on which a distance is traced
---@param time? number for bodies that may move
---@return number[][][] # the corners of each
function triangles.bodies(bodies, field, time)
  local how = { noun = "body", time = time }
  if field then how.length_unit, how.time_unit = field.length_unit, field.time_unit end
  local list = shapes.outlines(shapes.at(bodies, how), field)
  for b, line in ipairs(list) do list[b] = shapes.corners(line) end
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
---@param may_leave? boolean for bodies that move
---@return whorl.Array?
function triangles.cover(field, bodies, may_leave)
  local mask
  for b, corners in ipairs(triangles.as_arrays(bodies)) do
    if field.z then text.fail "outlines of bodies need a plane; in a volume, give the field a `mask`" end
    local covered, touches = native.pressure.cover(field, corners)
    if not (touches or may_leave) then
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
  local outlines = triangles.as_arrays(triangles.bodies(opts.bodies, field, field.time))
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
