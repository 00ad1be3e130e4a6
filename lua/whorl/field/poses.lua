-- A rigid body's motion from a table of its places and angles in time.

local axis = require "whorl.field.axis"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Pose
---@field x number of the pivot
---@field y number
---@field angle number radians, from x towards y
---@field pivot number[] in the outline's own coordinates

local poses = {}

poses.declarations = {
  outline = { type = "any", required = true, help = "the shape as it is before any motion" },
  motion = { type = "table", required = true, help = "t, and any of x, y (of the pivot) and angle (degrees)" },
  pivot = { type = "number", count = 2, default = { 0, 0 }, help = "the point of the outline that it turns about" },
  period = { type = "number", positive = true, help = "after which the motion repeats" },
}

---The second derivatives of the cubic spline whose end pieces are parabolas. So accelerations are continuous.
---@param t number[]
---@param f number[]
---@return number[]
local function curvatures(t, f)
  local n, upper, curvature = #t, { -1 }, { 0 }
  if n < 3 then return { 0, 0 } end
  for i = 2, n - 1 do
    local before, after = t[i] - t[i - 1], t[i + 1] - t[i]
    local pivot = 2 * (before + after) - before * upper[i - 1]
    upper[i] = after / pivot
    curvature[i] = (6 * ((f[i + 1] - f[i]) / after - (f[i] - f[i - 1]) / before) - before * curvature[i - 1]) / pivot
  end
  curvature[n] = curvature[n - 1] / (1 + upper[n - 1])
  for i = n - 1, 1, -1 do curvature[i] = curvature[i] - upper[i] * curvature[i + 1] end
  return curvature
end

---@type table<whorl.Table, table> splines, kept while their table lives and has the same numbers
local fitted = setmetatable({}, { __mode = "k" })

---@param rows whorl.Table
---@return table<string, { values: number[], curvature: number[] }>
local function splines_of(rows)
  local splines, columns = { key = 0 }, {} ---@type table<string, any>, table<string, string>
  for _, name in ipairs(rows:names()) do
    columns[name:lower() == "time" and "t" or name:lower()] = name
    splines.key = splines.key * 3 + rows[name]:sum() + rows[name]:rms()
  end
  if fitted[rows] and fitted[rows].key == splines.key then return fitted[rows] end
  if not (columns.t and #rows > 1 and (columns.x or columns.y or columns.angle)) then
    text.fail("a body's `motion` needs two rows or more of t, and of x, y or angle; it has %s",
      table.concat(rows:names(), ", "))
  end
  local t = rows[columns.t]:totable()
  for i = 2, #t do
    if t[i] <= t[i - 1] or t[i] + t[i - 1] ~= t[i] + t[i - 1] then
      text.fail("the times of a body's `motion` must increase, but not in row %d", i)
    end
  end
  for _, key in ipairs { "x", "y", "angle" } do
    local column = columns[key] and rows[columns[key]]
    if column and column:count() < #rows then text.fail("a body's `motion` lacks some values of '%s'", key) end
    local values, turn = column and column:totable(), key == "angle" and column and rows:unit(columns.angle):find "^rad"
    for i = 1, key == "angle" and column and #values or 0 do -- in radians, without the jumps of a full turn
      values[i] = turn and values[i] or math.rad(values[i])
      values[i] = values[i] - 2 * math.pi * (i > 1 and (values[i] - values[i - 1] + math.pi) // (2 * math.pi) or 0)
    end
    splines[key] = column and { values = values, curvature = curvatures(t, values), unit = rows:unit(columns[key]) }
  end
  splines.t, splines.time_unit, fitted[rows] = t, rows:unit(columns.t), splines
  return splines
end

---@param given table with `outline` and `motion`
---@param how { time: number, time_unit?: string, length_unit?: string }
---@return whorl.Pose
function poses.at(given, how)
  given = options.check(poses.declarations, given, "key of a moving body")
  local splines = splines_of(given.motion) ---@type table<string, any>
  local t, pace = splines.t, units.ratio(how.time_unit, splines.time_unit, "the time")
  local time = how.time * pace
  if given.period then time = t[1] + (time - t[1]) % (given.period * pace) end
  if time < 2 * t[1] - t[2] or time > 2 * t[#t] - t[#t - 1] then
    text.fail("a body's `motion` runs from t = %g to %g, but is needed at %g", t[1], t[#t], time)
  end
  local low, high = axis.cell(t, time)
  local width = t[high] - t[low]
  local a, b = (t[high] - time) / width, (time - t[low]) / width
  local pose = { x = given.pivot[1], y = given.pivot[2], angle = 0, pivot = given.pivot }
  for _, key in ipairs { "x", "y", "angle" } do
    local f = splines[key]
    pose[key] = not f and pose[key] or (a * f.values[low] + b * f.values[high]
      + ((a ^ 3 - a) * f.curvature[low] + (b ^ 3 - b) * f.curvature[high]) * width ^ 2 / 6)
      * (key == "angle" and 1 or units.ratio(f.unit, how.length_unit, "a body's `motion`"))
  end
  return pose
end

---Where a point of the outline is.
---@param pose whorl.Pose
---@param point number[]
---@return number[]
function poses.forward(pose, point)
  local dx, dy = point[1] - pose.pivot[1], point[2] - pose.pivot[2]
  local cos, sin = math.cos(pose.angle), math.sin(pose.angle)
  return { pose.x + cos * dx - sin * dy, pose.y + sin * dx + cos * dy }
end

---The outline's own coordinates of a place.
---@param pose whorl.Pose
---@param point number[]
---@return number[]
function poses.backward(pose, point)
  return poses.forward({ x = pose.pivot[1], y = pose.pivot[2], angle = -pose.angle, pivot = { pose.x, pose.y } }, point)
end

return poses
