-- Walls and bodies as every module takes them: points {{x, y}, ...}, a table x, y, or a circle.

local options = require "whorl.core.options"

---@alias whorl.Outline number[][]|whorl.Table|{ centre: number[], radius: number }

local outline = {}

local CIRCLE_SIDES = 120

outline.circle = {
  centre = { type = "number", count = { 2, 3 }, required = true, help = "x, y of a cylinder; x, y, z of a sphere" },
  radius = { type = "number", positive = true, required = true, help = "of the body" },
}

---An outline as a list of points, with any other keys that it had. A circle's last point is its first.
---@param shape whorl.Outline
---@return table
function outline.points(shape)
  if options.kind(shape) == "table" then
    local points = {}
    for i = 1, #shape do points[i] = { shape[i].x, shape[i].y } end
    return points
  end
  if options.kind(shape) ~= "record" or not (shape.centre or shape.radius) then return shape end
  local circle = options.check(outline.circle, { centre = shape.centre, radius = shape.radius }, "key of a circle")
  local points = options.without(shape, "centre", "radius")
  for k = 0, CIRCLE_SIDES do
    local angle = 2 * math.pi * (k % CIRCLE_SIDES) / CIRCLE_SIDES
    points[k + 1] = {
      circle.centre[1] + circle.radius * math.cos(angle), circle.centre[2] + circle.radius * math.sin(angle),
    }
  end
  return points
end

---@param shapes whorl.Outline|whorl.Outline[] a list, or one
---@return table[] # the points of each
function outline.list(shapes)
  shapes = outline.points(shapes)
  if options.kind(shapes[1]) == "record" and type(shapes[1][1]) == "number" then return { shapes } end
  local list = {}
  for i, shape in ipairs(shapes) do list[i] = outline.points(shape) end
  return list
end

return outline
