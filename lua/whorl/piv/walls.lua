-- Polylines as the engine's walls: which side is solid, and how the wall moves.

local api = require "whorl.core.api"
local motion = require "whorl.field.motion"
local native = require("whorl.native").piv
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.Wall
---@field points number[][]
---@field solid? "left"|"right"|"inside"|"outside"
---@field velocity? number[]|fun(x: number, y: number): number, number

local walls = {}

local point = { type = "number", count = 2 }
local points_declaration = { type = "record", each = point, count = { 2, 20000 } }

---@param list whorl.Shape[]
---@param noun string
---@param grid { x: whorl.Array, y: whorl.Array } on which a distance is traced
---@return whorl.Wall[]
function walls.along(list, noun, grid)
  local lines = shapes.outlines(list, grid)
  for i, line in ipairs(lines) do
    local points = options.check_value(points_declaration, line, noun .. " " .. i)
    lines[i] = { points = points, solid = line.solid, velocity = line.velocity }
  end
  return lines
end

---@param wall whorl.Wall
---@return boolean
local function is_closed(wall)
  local first, last = wall.points[1], wall.points[#wall.points]
  return #wall.points > 3 and math.abs(first[1] - last[1]) + math.abs(first[2] - last[2]) < 1e-6
end

---Inside and outside close the line, and become the side that they are on.
---@param wall whorl.Wall
local function settle_closure(wall)
  local points = wall.points
  if is_closed(wall) then points[#points] = points[1] end
  if wall.solid ~= "inside" and wall.solid ~= "outside" then return end
  if not is_closed(wall) then points[#points + 1] = points[1] end
  local area = 0 -- positive if it runs clockwise as seen
  for i = 2, #points do area = area + points[i - 1][1] * points[i][2] - points[i][1] * points[i - 1][2] end
  wall.solid = (area > 0) == (wall.solid == "inside") and "right" or "left"
end

---@param list whorl.Wall[]
---@return userdata
function walls.build(list)
  local rows = {}
  for number, wall in ipairs(list) do
    settle_closure(wall)
    for k = 1, #wall.points do
      local x, y = table.unpack(wall.points[wall.solid == "left" and #wall.points + 1 - k or k])
      local velocity = type(wall.velocity) == "function" and { wall.velocity(x, y) } or wall.velocity or { 0, 0 }
      velocity = options.check_value(point, velocity, "the velocity of wall " .. number)
      rows[#rows + 1] = { x = x, y = y, u = velocity[1], v = velocity[2], wall = number }
    end
  end
  return native.walls_new(new_table(rows))
end

---What lies on the right (1) and the left (2) of a wall, from a lattice of pixels.
---@param wall whorl.Wall
---@param a whorl.Image
---@param b whorl.Image
---@param mask? whorl.Image
---@return { area: integer, near: integer, masked: number, activity: number }[]
local function survey(wall, a, b, mask)
  local engine <close> = walls.build { { points = wall.points } }
  local sides = {}
  for side = 1, 2 do sides[side] = { area = 0, near = 0, masked = 0, texture = 0, change = 0 } end
  local step = math.ceil(math.sqrt(a.width * a.height / 20000))
  for y = 1, a.height, step do
    local row, later, hidden = a.pixels[y], b.pixels[y], mask and mask.pixels[y]
    for x = 2, a.width, step do
      local distance = native.walls_distance(engine, x - 1, y - 1)
      local side = sides[distance < 0 and 1 or 2]
      side.area = side.area + 1
      local texture, change = (row[x] - row[x - 1]) ^ 2, (row[x] - later[x]) ^ 2
      if math.abs(distance) > 3 and math.abs(distance) < 48 and texture + change < math.huge then
        side.near, side.masked = side.near + 1, side.masked + (hidden and hidden[x] ~= 0 and 1 or 0)
        side.texture, side.change = side.texture + texture, side.change + change
      end
    end
  end
  for _, side in ipairs(sides) do
    local near = math.max(side.near, 1)
    -- Particles are sharp and they move. A reflection is only sharp.
    side.masked, side.activity = side.masked / near, math.min(side.texture, 8 * side.change) / near
  end
  return sides
end

---Gives a side to each wall that names none: the masked one, else that without particles, else the smaller.
---@param list whorl.Wall[]
---@param a whorl.Image
---@param b whorl.Image
---@param mask? whorl.Image
function walls.find_solid(list, a, b, mask)
  local function is_inside(at) return at[1] > 8 and at[2] > 8 and at[1] < a.width - 9 and at[2] < a.height - 9 end
  for number, wall in ipairs(list) do
    if not wall.solid then
      local right, left = table.unpack(survey(wall, a, b, mask))
      if math.abs(right.masked - left.masked) > 0.5 then
        wall.solid = right.masked > left.masked and "right" or "left"
      elseif math.max(right.activity, left.activity) > 4 * math.min(right.activity, left.activity) then
        wall.solid = right.activity < left.activity and "right" or "left"
      elseif #list == 1 and not is_closed(wall)
        and (is_inside(wall.points[1]) or is_inside(wall.points[#wall.points])) then
        text.fail('wall %d ends inside the image, and both of its sides look alike: give it solid = "left" or '
          .. '"right", or close its outline', number)
      else
        wall.solid = right.area < left.area and "right" or "left"
      end
    end
  end
end

---@param field whorl.Field
---@param line table
---@param opts table
---@return whorl.Table
local function wall_shear(field, line, opts)
  local noun = "whorl.piv.wall_shear: wall"
  local given = shapes.at(line, { noun = noun, strict = true, length_unit = field.length_unit })
  local wall, another = table.unpack(walls.along(given, noun, field))
  if another or not wall then text.fail "whorl.piv.wall_shear: give one wall" end
  wall.solid = nil -- keeps its direction
  local engine <close> = walls.build { wall }
  local shear = native.wall_shear(field, engine, opts)
  if shear.shear_rate:count() == 0 then
    warnings.warn "no valid vector lies beside the wall; is it in the field's own coordinates?"
  end
  local working = motion.working(field)
  if working.seconds and working.speed ~= "" then
    shear:set("shear_rate", shear.shear_rate * (working.scale / working.seconds), "1/s")
  end
  if not opts.mu then return shear end
  local unit = shear:unit "shear_rate"
  if unit ~= "1/s" and unit ~= "" then
    text.fail("whorl.piv.wall_shear: a stress needs times in seconds, but the field is in %s, with no pulse",
      field:unit "u")
  end
  return shear:set("stress", shear.shear_rate * opts.mu, unit == "" and "" or "Pa")
end

walls.public = {
  wall_shear = api.define("piv.wall_shear", wall_shear, {
    help = "The shear rate and stress along a wall. They are positive where the flow runs the way of the line.",
    args = {
      { "field", type = "field" },
      { "wall", type = shapes.declaration.type, help = "in the field's own units, with `velocity` if it moves" },
    },
    options = options.merge(options.native "wall_shear", {
      mu = { type = "number", positive = true, help = "the dynamic viscosity, in Pa s; adds `stress`" },
    }),
    returns = "table: s, x, y, shear_rate and stress",
    example = [[
local x = whorl.linspace(0, 1, 21)
local couette = whorl.field { x = x, y = x, u = function(_, y) return 3 * y end, v = 0 }
print(whorl.piv.wall_shear(couette, { { 0, 0 }, { 1, 0 } }, { mu = 1e-3 }))]],
  }),
}

return walls
