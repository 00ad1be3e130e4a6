-- Where vortex-in-cell meets walls and bodies.

local calculus = require("whorl.native").calculus
local native = require "whorl.native"
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"

local walls = {}

local HELD, FREE = 2.5, 4 -- cells from a wall, between which the vorticity goes from measured to computed

walls.options = {
  bodies = options.merge(shapes.declaration, { help = "at rest, that the fluid does not slip on; a mask is one too" }),
  walls = options.merge(shapes.declaration, { help = "polylines {{x, y}, ...} that it does not slip on" }),
}

---@param field whorl.Field
---@return whorl.Array[]
local function places(field)
  local place = shapes.nodes(field.x, field.y)
  if not field.z then return place end
  local volume = native.array.new { #field.z, #field.y, #field.x }
  return { volume + place[1], volume + place[2], volume + field.z:reshape { #field.z, 1, 1 } }
end

---@param field whorl.Field
---@param opts table
---@return whorl.Array? solid 1 in a body
---@return whorl.Array? held the share of the vorticity that stays as measured
function walls.of(field, opts)
  local solid, distance = field.mask and field.mask:gt(0), nil
  if opts.bodies or opts.walls then
    local place, length = places(field), field.length_unit
    distance = shapes.distance(shapes.at(opts.bodies, { noun = "body", length_unit = length }), place)
    solid = opts.bodies and distance:le(0):maximum(solid or 0) or solid
    for _, line in ipairs(shapes.outlines(shapes.at(opts.walls, { noun = "wall", length_unit = length }), field)) do
      distance = distance:minimum(shapes.distance_to_line(line, place))
    end
  end
  local cell = math.max(field.x[2] - field.x[1], field.y[2] - field.y[1])
  local held = distance and ((FREE - distance / cell) / (FREE - HELD)):maximum(0):minimum(1)
  if field.mask and field.mask:max() > 0 then -- the blur is 0.12 three nodes from a flat one, and 0 at five
    held = (calculus.blur(field, field.mask:gt(0), 2) * 10):minimum(1):maximum(held or 0)
  end
  return solid, held
end

return walls
