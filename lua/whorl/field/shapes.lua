-- The one form of masks, walls, bodies and outlines: a polygon, circle, sphere or signed distance, a list of
-- those, or a function of time that gives one.

local arrays = require "whorl.field.array"
local native = require "whorl.native"
local options = require "whorl.core.options"
local poses = require "whorl.field.poses"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---One shape at one time. It has points, or a centre and radius, or a distance.
---@class whorl.Shape
---@field [integer] number[] the points of a polygon or polyline
---@field centre? number[]
---@field radius? number
---@field distance? function|whorl.Field|whorl.Array to the surface, negative inside; an array is on its user's nodes
---@field length_unit? string else it is in the unit of the grid that it meets
---@field solid? "left"|"right"|"inside"|"outside"
---@field encloses_fluid? boolean
---@field velocity? number[]|fun(x: number, y: number): number, number

---@alias whorl.Shapes table|whorl.Table|whorl.Field|whorl.Array|function as a user spells them

local shapes = {}

local CIRCLE_SIDES, MOST_NESTING = 120, 20
local POINT = { type = "number", count = { 2, 3 } }

shapes.declaration = {
  type = "record|table|field|function",
  help = "one or a list of: {{x, y}, ...}, a table x, y, { centre, radius }, a signed distance, "
    .. "{ outline, motion }, or a function of time",
}

shapes.circle = {
  centre = { type = "number", count = { 2, 3 }, required = true, help = "x, y of a cylinder; x, y, z of a sphere" },
  radius = { type = "number", positive = true, required = true, help = "of the body" },
}

local KEYS = {
  distance = { type = "function|field|array" },
  length_unit = { type = "string" },
  solid = { type = "string", choices = { "left", "right", "inside", "outside" } },
  velocity = { type = "record|function" },
}

---A distance takes a place and gives a number. Any other function takes a time.
---@param formula function
---@return boolean
local function is_distance(formula)
  return debug.getinfo(formula, "u").nparams >= 2 or type((select(2, pcall(formula, 0, 0, 0)))) == "number"
end

---@param value any
---@return boolean
local function is_point(value)
  local kind = options.kind(value)
  return kind == "record" and type(value[1]) == "number" or kind == "array" and #value.shape == 1
end

---@param given any
---@return boolean
local function is_list(given)
  return options.kind(given) == "record" and not (given.centre or given.radius or given.distance or given.motion)
    and (next(given) == nil or #given > 0 and type(given[1]) ~= "number" and not is_point(given[1]))
end

---@param rows whorl.Table
---@param what string
---@return number[][]
local function points_of_table(rows, what)
  local x, y, points = rows.x or rows.X, rows.y or rows.Y, {}
  if not (x and y) then
    text.fail("%s needs the columns x and y, but has %s", what, table.concat(rows:names(), ", "))
  end
  points.length_unit = rows:unit(rows.x and "x" or "X")
  y = y * units.ratio(rows:unit(rows.y and "y" or "Y"), points.length_unit, "the y of " .. what)
  for i = 1, #rows do points[i] = { x[i], y[i] } end
  return points
end

---@param given any
---@param what string
---@param strict? boolean refuses keys that no shape has
---@return whorl.Shape
local function parse(given, what, strict)
  local kind = options.kind(given)
  if kind == "table" then given = points_of_table(given, what) end
  if kind == "array" and #given.shape == 2 and given.shape[2] <= 3 then given = given:totable() end
  if options.kind(given) ~= "record" then
    if kind == "function" or kind == "array" then return { distance = given } end
    if kind == "field" then return parse({ distance = given }, what) end
    text.fail("%s must be points {{x, y}, ...}, { centre, radius } or a distance, not %s", what, text.show(given))
  end
  local declared, keys = (given.centre or given.radius) and options.merge(KEYS, shapes.circle) or KEYS, {}
  for key, value in pairs(given) do
    if not math.type(key) and (strict or declared[key] or #given == 0 and declared == KEYS) then keys[key] = value end
  end
  local shape = options.merge(options.check(declared, keys, "key of " .. what))
  if options.kind(shape.distance) == "field" and not shape.length_unit then
    shape.length_unit = shape.distance.length_unit
  end
  if shape.centre or shape.distance then return shape end
  for i = 1, #given do
    if not is_point(given[i]) then text.fail("%s must be a list of points, such as {{0, 5}, {90, 5}}", what) end
    shape[i] = options.check_value(POINT, given[i], ("point %d of %s"):format(i, what))
  end
  return shape
end

---@param shape whorl.Shape which changes, and loses its unit
---@param factor number
local function rescale(shape, factor)
  local function times(point) return { point[1] * factor, point[2] * factor, point[3] and point[3] * factor } end
  local function back(x, y, z) return x / factor, y / factor, z and z / factor end
  local distance, velocity = shape.distance, shape.velocity
  shape.length_unit = nil
  if factor == 1 then return end
  for i, point in ipairs(shape) do shape[i] = times(point) end
  if shape.centre then shape.centre, shape.radius = times(shape.centre), shape.radius * factor end
  if type(distance) == "function" then
    shape.distance = function(x, y, z) return distance(back(x, y, z)) * factor end
  elseif options.kind(distance) == "field" then
    shape.distance = require("whorl.field").field { x = distance.x * factor, y = distance.y * factor,
      z = distance.z and distance.z * factor, distance = distance:get "distance" * factor }
  else
    shape.distance = distance and distance * factor
  end
  shape.velocity = type(velocity) == "function"
    and function(x, y, z) return table.unpack(times { velocity(back(x, y, z)) }) end or velocity and times(velocity)
end

---@param shape whorl.Shape
---@param pose whorl.Pose
---@return whorl.Shape # a line, whose points carry the wall with them
local function posed(shape, pose)
  if shape.distance then text.fail "a body with a `motion` needs an outline of points, or a circle" end
  local line = shapes.outlines({ shape })[1]
  for k, point in ipairs(line) do line[k] = poses.forward(pose, point) end
  return line
end

---Whether any of them is a function of time.
---@param given? whorl.Shapes
---@param depth? integer
---@return boolean
function shapes.moves(given, depth)
  if type(given) == "function" then return not is_distance(given) end
  if options.kind(given) == "record" and given.motion then return true end
  for _, item in ipairs(is_list(given) and (depth or 0) < MOST_NESTING and given or {}) do
    if shapes.moves(item, (depth or 0) + 1) then return true end
  end
  return false
end

---The shapes as they are at one time, checked and copied. Without a time, those that move are refused.
---@param given? whorl.Shapes
---@param how? { time?: number, time_unit?: string, length_unit?: string, noun?: string, strict?: boolean }
---@return whorl.Shape[]
function shapes.at(given, how)
  how = how or {}
  local list = {}
  local function add(item, depth)
    local what = ("%s %d"):format(how.noun or "shape", #list + 1)
    if depth > MOST_NESTING then text.fail("%s holds itself, or is nested over %d deep", what, MOST_NESTING) end
    local is_posed = options.kind(item) == "record" and item.motion
    if not how.time and (is_posed or type(item) == "function" and not is_distance(item)) then
      text.fail("%s is a function of time, but here it has no time, and must be at rest", what)
    end
    if is_posed then
      local pose, first = poses.at(item, how), #list + 1
      add(item.outline, depth + 1)
      for k = first, #list do list[k] = posed(list[k], pose) end
    elseif type(item) == "function" and not is_distance(item) then
      add(item(how.time) or text.fail("%s gave no shape at t = %g", what, how.time), depth + 1)
    elseif is_list(item) then
      for _, part in ipairs(item) do add(part, depth + 1) end
    else
      local shape = parse(item, what, how.strict)
      if how.length_unit then rescale(shape, units.ratio(shape.length_unit, how.length_unit, what)) end
      list[#list + 1] = shape
    end
  end
  add(given or {}, 0)
  return list
end

---The same shapes with each length, and so each velocity, times `factor`, and no unit. Those that move still do.
---@param given whorl.Shapes
---@param factor number
---@return whorl.Shapes
function shapes.scaled(given, factor)
  local function all_at(time)
    local list = shapes.at(given, { time = time })
    for _, shape in ipairs(list) do rescale(shape, factor) end
    return list
  end
  return shapes.moves(given) and all_at or all_at()
end

---@param shape whorl.Shape
---@return number[] # the middle of its extent
local function middle_of(shape)
  if shape.centre then return shape.centre end
  local low, high = { math.huge, math.huge }, { -math.huge, -math.huge }
  for _, point in ipairs(shape) do
    for axis = 1, 2 do low[axis], high[axis] = math.min(low[axis], point[axis]), math.max(high[axis], point[axis]) end
  end
  return { (low[1] + high[1]) / 2, (low[2] + high[2]) / 2 }
end

---@param distance function|whorl.Field|whorl.Array
---@param place whorl.Array[]
---@return whorl.Array
local function given_distance(distance, place)
  if options.kind(distance) == "array" then return place[1] * 0 + distance end
  local count, flat = 1, {}
  for _, size in ipairs(place[1].shape) do count = count * size end
  for axis, values in ipairs(place) do flat[axis] = values:copy():reshape { count } end
  if options.kind(distance) == "field" then
    local points = require("whorl.field.table").table { x = flat[1], y = flat[2], z = distance.z and flat[3] }
    local found = distance:select("distance"):sample(points, { clamp = true })
    local beyond = (found.x - found.x:maximum(distance.x[1]):minimum(distance.x[#distance.x]))
      :hypot(found.y - found.y:maximum(distance.y[1]):minimum(distance.y[#distance.y]))
    return (found.distance + beyond):reshape(place[1].shape)
  end
  local x, y, z, values = flat[1]:totable(), flat[2]:totable(), flat[3] and flat[3]:totable() or {}, {}
  for i = 1, count do
    values[i] = distance(x[i], y[i], z[i])
    if type(values[i]) ~= "number" then
      text.fail("the function for a distance gave %s at (%g, %g)", text.show(values[i]), x[i], y[i])
    end
  end
  return arrays.array(values):reshape(place[1].shape)
end

---The signed distance to one shape, negative in the solid. In a volume a polygon is a prism along z.
---@param shape whorl.Shape
---@param place whorl.Array[] x, y and perhaps z, all of one shape
---@param periods? table<integer, number> of the axes along which a polygon, circle or sphere repeats
---@return whorl.Array
function shapes.distance_to(shape, place, periods)
  if shape.solid == "left" or shape.solid == "right" then
    text.fail('a distance needs a closed shape, with solid = "inside" or "outside", not "%s"', shape.solid)
  end
  local sign = shape.solid == "outside" and -1 or 1
  if shape.distance then return given_distance(shape.distance, place) * sign end
  local middle, offsets = middle_of(shape), {}
  for axis = 1, math.min(#middle, #place) do
    local offset, period = place[axis] - middle[axis], periods and periods[axis]
    offsets[axis] = period and offset - period * (offset / period + 0.5):floor() or offset
  end
  if shape.centre then
    local distance = offsets[1]:hypot(offsets[2])
    return ((offsets[3] and distance:hypot(offsets[3]) or distance) - shape.radius) * sign
  end
  return native.shapes.distance(arrays.array(shapes.corners(shape)) - middle, offsets[1], offsets[2]) * sign
end

---The distance to an open line, on either side.
---@param line whorl.Shape
---@param place whorl.Array[]
---@return whorl.Array
function shapes.distance_to_line(line, place)
  if #line < 2 then text.fail "a wall needs at least 2 points" end
  local there_and_back = {}
  for k = 1, 2 * #line - 1 do there_and_back[k] = { table.unpack(line[math.min(k, 2 * #line - k)], 1, 2) } end
  return native.shapes.distance(arrays.array(there_and_back), place[1], place[2]):abs()
end

---The signed distance to the nearest of the shapes; infinite without any.
---@param list whorl.Shape[]
---@param place whorl.Array[]
---@return whorl.Array
function shapes.distance(list, place)
  local least = native.array.new(place[1].shape, math.huge)
  for _, shape in ipairs(list) do least = least:minimum(shapes.distance_to(shape, place)) end
  return least
end

---@param list whorl.Shape[]
---@param place whorl.Array[]
---@return whorl.Array # 1 in a solid
function shapes.inside(list, place) return shapes.distance(list, place):le(0) end

---The place of each node of a plane.
---@param x whorl.Array
---@param y whorl.Array
---@return whorl.Array[]
function shapes.nodes(x, y)
  local place = { native.array.new { #y, #x } + x, native.array.new { #y, #x } }
  for j = 1, #y do place[2][j] = y[j] end
  return place
end

---The closed lines on which a distance is 0. Where the solid leaves the grid, they run round outside it.
---@param shape whorl.Shape
---@param grid? { x: whorl.Array, y: whorl.Array }
---@return whorl.Shape[]
local function contours(shape, grid)
  grid = options.kind(shape.distance) == "field" and shape.distance or grid
  if not grid or grid.z or #grid.x < 2 or #grid.y < 2 then
    text.fail "the outline of a distance needs a plane grid: give a field with the component `distance`"
  end
  local axes, rows = {}, shapes.distance_to(shape, shapes.nodes(grid.x, grid.y)):totable()
  for axis, nodes in ipairs { grid.x:totable(), grid.y:totable() } do
    table.insert(nodes, 1, 2 * nodes[1] - nodes[2])
    table.insert(nodes, 2 * nodes[#nodes] - nodes[#nodes - 1])
    axes[axis] = arrays.array(nodes)
  end
  local outside = axes[1][2] - axes[1][1]
  local padded = native.array.new({ #axes[2], #axes[1] }, outside)
  for j, row in ipairs(rows) do
    table.insert(row, 1, outside)
    table.insert(row, outside)
    padded[j + 1] = row
  end
  if padded:min() >= 0 then text.fail "a distance is negative at no node of the grid, so it has no outline there" end
  local path, loops = native.plot.contour(axes[1], axes[2], padded, 0):totable(), { {} }
  for i, x in ipairs(path[1]) do
    if x == x then table.insert(loops[#loops], { x, path[2][i] }) else loops[#loops + 1] = {} end
  end
  loops[#loops] = #loops[#loops] > 0 and loops[#loops] or nil
  for _, loop in ipairs(loops) do
    local start = { arrays.array { loop[1][1] }, arrays.array { loop[1][2] } }
    loop.velocity = shape.velocity
    for _, other in ipairs(loops) do
      if other ~= loop and shapes.distance_to(other, start)[1] < 0 then loop.encloses_fluid = true end
    end
  end
  return loops
end

---The lines of the shapes, each with its `solid` and `velocity`. A circle's last point is its first.
---@param list whorl.Shape[]
---@param grid? { x: whorl.Array, y: whorl.Array } on which a distance is traced
---@param nested? boolean allows a line within another, round fluid that a distance's solid encloses
---@return whorl.Shape[]
function shapes.outlines(list, grid, nested)
  local lines = {}
  for _, shape in ipairs(list) do
    if shape.distance then
      for _, loop in ipairs(contours(shape, grid)) do
        if loop.encloses_fluid and not nested then
          text.fail "a distance whose solid encloses fluid has no single outline; give it as a mask"
        end
        loop.solid, loop.encloses_fluid = "inside", nil
        lines[#lines + 1] = loop
      end
    else
      local line, centre = options.without(shape, "centre", "radius"), shape.centre
      for k = 0, centre and CIRCLE_SIDES or -1 do
        local angle = 2 * math.pi * (k % CIRCLE_SIDES) / CIRCLE_SIDES
        line[k + 1] = { centre[1] + shape.radius * math.cos(angle), centre[2] + shape.radius * math.sin(angle) }
      end
      lines[#lines + 1] = line
    end
  end
  return lines
end

---The corners x, y of a line that is taken as closed, without repeats.
---@param line whorl.Shape
---@return number[][]
function shapes.corners(line)
  local corners = {}
  for i, point in ipairs(line) do
    local following = line[i % #line + 1]
    if point[1] ~= following[1] or point[2] ~= following[2] then corners[#corners + 1] = { point[1], point[2] } end
  end
  if #corners < 3 then text.fail "an outline needs at least 3 different points" end
  return corners
end

---@param line whorl.Shape
---@param x number
---@param y number
---@return integer side from that point to the next, that is nearest
---@return number share of the way along it
local function nearest_side(line, x, y)
  local least, side, found = math.huge, 1, 0
  for i, a in ipairs(line) do
    local b = line[i % #line + 1]
    local dx, dy = b[1] - a[1], b[2] - a[2]
    local share = math.min(math.max(((x - a[1]) * dx + (y - a[2]) * dy) / (dx * dx + dy * dy + 1e-300), 0), 1)
    local square = (a[1] + share * dx - x) ^ 2 + (a[2] + share * dy - y) ^ 2
    if square < least then least, side, found = square, i, share end
  end
  return side, found
end

---How far the wall nearest to a point moves from one shape to another. Corners and centres carry the wall with
---them. A distance tells only of motion along its normal.
---@param before whorl.Shape
---@param now whorl.Shape
---@param after whorl.Shape
---@param point number[]
---@return number[]
local function wall_shift(before, now, after, point)
  local function distance(shape, axis, by)
    local place = {}
    for k, value in ipairs(point) do place[k] = arrays.array { k == axis and value + by or value } end
    return shapes.distance_to(shape, place)[1]
  end
  local shift = {}
  if #now > 0 then
    local side, share = nearest_side(now, point[1], point[2])
    local following = side % #now + 1
    for k = 1, #point do
      shift[k] = k == 3 and 0 or (1 - share) * (after[side][k] - before[side][k])
        + share * (after[following][k] - before[following][k])
    end
  elseif now.centre then
    local reach = math.max(distance { centre = now.centre, radius = 0 }, 1e-300)
    for k = 1, #point do
      shift[k] = not now.centre[k] and 0
        or after.centre[k] - before.centre[k] + (after.radius - before.radius) * (point[k] - now.centre[k]) / reach
    end
  else
    local change, square = distance(after) - distance(before), 1e-300
    local by = math.max(math.abs(change), 1e-9 * (math.abs(point[1]) + math.abs(point[2])), 1e-100)
    for k = 1, #point do
      shift[k] = (distance(now, k, by) - distance(now, k, -by)) / (2 * by)
      square = square + shift[k] ^ 2
    end
    for k = 1, #point do shift[k] = -change * shift[k] / square end
  end
  return shift
end

---The velocity of each shape's wall, near any point: its own `velocity`, else that of its motion in time.
---@param given whorl.Shapes
---@param how? number|table the time, or all that `shapes.at` takes
---@param step? number short beside the motion's own time, for a central difference
---@return (fun(x: number, y: number, z?: number): number, number, number?)[] # in the order of `shapes.at`
function shapes.velocities(given, how, step)
  how, step = type(how) == "table" and how or { time = how }, step or 1e-6
  local moves, now, velocities, time = shapes.moves(given), shapes.at(given, how), {}, how.time
  local before = moves and shapes.at(given, options.merge(how, { time = time - step })) or now
  local after = moves and shapes.at(given, options.merge(how, { time = time + step })) or now
  for i, shape in ipairs(now) do
    local own = shape.velocity or not moves and { 0, 0 }
    for _, other in ipairs(own and {} or { before, after }) do
      if #other ~= #now or #other[i] ~= #shape or #(other[i].centre or {}) ~= #(shape.centre or {}) then
        text.fail("shape %d changes its kind or its count of points near t = %g; give it a `velocity`", i, time)
      end
    end
    velocities[i] = type(own) == "function" and own or function(x, y, z)
      if own then return own[1], own[2], z and (own[3] or 0) end
      local shift = wall_shift(before[i], shape, after[i], { x, y, z })
      return shift[1] / (2 * step), shift[2] / (2 * step), z and shift[3] / (2 * step)
    end
  end
  return velocities
end

---@param given whorl.Shapes
---@return whorl.Shape[] # the lines of shapes at rest
function shapes.list(given) return shapes.outlines(shapes.at(given)) end

---@param given whorl.Shapes
---@return whorl.Shape # the line of the first
function shapes.points(given) return shapes.list(given)[1] or {} end

return shapes
