-- Bodies at the time of a frame: their outlines, and how their walls move.

local motion = require "whorl.field.motion"
local options = require "whorl.core.options"
local poses = require "whorl.field.poses"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"

local bodies = {}

local SHARE_OF_A_CELL = 0.02 -- that a wall moves within a difference in time

---@param field whorl.Field
---@param shift? number of its time
---@return table
local function when(field, shift)
  return {
    noun = "body", time = field.time and field.time + (shift or 0), time_unit = field.time_unit,
    length_unit = field.length_unit,
  }
end

---Whether a wall moves, with its body or along it.
---@param given? whorl.Shapes
---@return boolean
function bodies.slide(given)
  if shapes.moves(given) then return true end
  for _, shape in ipairs(shapes.at(given, { noun = "body" })) do
    if shape.velocity then return true end
  end
  return false
end

---The place and angle of a body that has a table of them.
---@param given any
---@param field whorl.Field
---@return whorl.Pose?
function bodies.pose(given, field)
  return options.kind(given) == "record" and given.motion and field.time and poses.at(given, when(field)) or nil
end

---A time in which no wall moves far.
---@param given whorl.Shapes
---@param field whorl.Field
---@return number
local function short_time(given, field)
  local step, fastest = 1e-7 * math.max(math.abs(field.time or 0), 1), 0
  local velocities = shapes.velocities(given, when(field), step)
  for b, shape in ipairs(shapes.at(given, when(field))) do
    local line = shapes.outlines({ shape }, field, true)[1]
    for k = 1, #line, #line // 8 + 1 do
      local u, v = velocities[b](line[k][1], line[k][2])
      fastest = math.max(fastest, math.abs(u), math.abs(v))
    end
  end
  local flow = field.u and field.u:rms() * motion.scale(field) or 0 -- a wall may be at rest just now
  fastest = math.max(fastest, flow == flow and flow or 0)
  return fastest > 0 and SHARE_OF_A_CELL * (field.x[2] - field.x[1]) / fastest or 1e3 * step
end

---A function that gives the velocity and the acceleration of the nearest wall, in working units.
---@param given whorl.Shapes
---@param field whorl.Field
---@return fun(x: number, y: number): number, number, number, number
function bodies.kinematics(given, field)
  local step, list, to_speed = short_time(given, field), shapes.at(given, when(field)), motion.working(field).to_speed
  local before, now, after = shapes.velocities(given, when(field, -step), step),
    shapes.velocities(given, when(field), step), shapes.velocities(given, when(field, step), step)
  return function(x, y)
    local nearest, least = 1, math.huge
    for b = 1, #list > 1 and #list or 0 do
      local place = { options.types.array { x }, options.types.array { y } }
      local distance = math.abs(shapes.distance_to(list[b], place)[1])
      if distance < least then nearest, least = b, distance end
    end
    local unit = list[nearest].velocity and 1 / to_speed or 1 -- one that is given is in the velocity's unit
    local u, v = now[nearest](x, y)
    u, v = u * unit, v * unit
    local u0, v0 = before[nearest](x - u * step, y - v * step)
    local u1, v1 = after[nearest](x + u * step, y + v * step)
    return u, v, (u1 - u0) * unit / (2 * step), (v1 - v0) * unit / (2 * step)
  end
end

---@param given any an option: x and y, or a function of time that gives them
---@param field whorl.Field
---@return number[]?
function bodies.point(given, field)
  if type(given) ~= "function" then return given end
  local x, y = given(field.time or text.fail "option 'centre' is a function of time, but the field has no time")
  return options.check_value({ type = "number", count = 2, required = true }, y and { x, y } or x, "option 'centre'")
end

return bodies
