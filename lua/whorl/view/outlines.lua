-- The automatic mask as polygons, which can then be edited like any that was drawn.

local native = require "whorl.native"
local text = require "whorl.core.text"
local whorl = require "whorl"

local TOLERANCE = 1.5 -- px that a polygon may stray from the mask's edge
local MOST_POLYGONS = 300

---Douglas and Peucker's choice of corners: adds those after `first`, up to `last`.
---@param loop number[][]
---@param first integer
---@param last integer
---@param corners number[][]
---@return number[][] corners
local function simplify(loop, first, last, corners)
  local a, b, farthest, most = loop[first], loop[last], nil, TOLERANCE
  local dx, dy = b[1] - a[1], b[2] - a[2]
  local length = math.sqrt(dx * dx + dy * dy)
  for k = first + 1, last - 1 do
    local x, y = loop[k][1] - a[1], loop[k][2] - a[2]
    local distance = length > 0 and math.abs(x * dy - y * dx) / length or math.sqrt(x * x + y * y)
    if distance > most then farthest, most = k, distance end
  end
  if farthest then return simplify(loop, farthest, last, simplify(loop, first, farthest, corners)) end
  corners[#corners + 1] = b
  return corners
end

---@param loop number[][] closed
---@return number
local function area_of(loop)
  local twice = 0
  for k = 2, #loop do twice = twice + loop[k - 1][1] * loop[k][2] - loop[k][1] * loop[k - 1][2] end
  return math.abs(twice) / 2
end

---@param loop number[][] closed
---@param point number[]
---@return boolean
local function encloses(loop, point)
  local inside = false
  for k = 2, #loop do
    local a, b = loop[k - 1], loop[k]
    if (a[2] > point[2]) ~= (b[2] > point[2])
      and point[1] < a[1] + (point[2] - a[2]) / (b[2] - a[2]) * (b[1] - a[1]) then
      inside = not inside
    end
  end
  return inside
end

---@param mask whorl.Image
---@return number[][][] # the closed edges of what it hides, the largest first
local function edges_of(mask)
  local width, height, areas = mask.width, mask.height, {}
  local framed = whorl.zeros { height + 2, width + 2 }
  framed:view({ 2, -2 }, { 2, -2 }):assign(mask.pixels:gt(0))
  local x, y = whorl.linspace(-1, width, width + 2), whorl.linspace(-1, height, height + 2)
  local path, loops, loop = native.plot.contour(x, y, framed, 0.5):totable(), {}, {}
  for i, across in ipairs(path[1]) do
    if across == across then
      loop[#loop + 1] = { across, path[2][i] }
    else
      loops[#loops + 1], areas[loop], loop = loop, area_of(loop), {}
    end
  end
  table.sort(loops, function(a, b) return areas[a] > areas[b] end)
  return loops
end

---@param mask whorl.Image
---@return whorl.Drawn[] # a hole comes after what it lies in, and keeps
return function(mask)
  local loops, drawn = edges_of(mask), {}
  if #loops > MOST_POLYGONS then
    text.fail("the automatic mask falls into %d pieces; raise its `size`, or lower its `threshold`", #loops)
  end
  for i, loop in ipairs(loops) do
    local corners, depth = simplify(loop, 1, #loop, {}), 0
    for k = 1, i - 1 do depth = depth + (encloses(loops[k], loop[1]) and 1 or 0) end
    drawn[#drawn + 1] = #corners >= 3 and { role = depth % 2 == 0 and "hide" or "keep", points = corners } or nil
  end
  return drawn
end
