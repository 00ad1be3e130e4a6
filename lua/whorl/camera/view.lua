-- The marks of a plate in one image, and their numbering.

local arrays = require "whorl.field.array"
local geometry = require "whorl.camera.geometry"

---@class whorl.Mark a row of `wh_plate_find`. On a plate's second level, i and j are half-way between whole numbers
---@field x number
---@field y number
---@field i number
---@field j number
---@field size number
---@field hollow number
---@field three number
---@field four number
---@field peak number
---@field uneven number

---@class whorl.PlateView
---@field kind "bright"|"dark"|"checker"
---@field name string of the image
---@field size integer[]
---@field marks whorl.Mark[]
---@field others whorl.Mark[] what lies between them
---@field levels integer
---@field number? integer of the image among its camera's
---@field marker? whorl.Marker
---@field codes? whorl.Array of a ChArUco board: a picture of each code
---@field cells? whorl.Mark[] their middles
---@field index table<number, whorl.Mark>
local View = {}
View.__index = View

---@param i number
---@param j number
---@return number
local function key(i, j) return 8192 * i + 2 * j end

---@param parts table
---@return whorl.PlateView
function View.new(parts) return setmetatable(parts, View):renumber { 1, 0, 0, 1 } end

---@param i number
---@param j number
---@return whorl.Mark?
function View:at(i, j) return self.index[key(i, j)] end

---Takes (i, j) to (a i + b j + e, c i + d j + f).
---@param map number[] a, b, c, d, and perhaps e and f
---@return whorl.PlateView
function View:renumber(map)
  local function turned(i, j) return map[1] * i + map[2] * j, map[3] * i + map[4] * j end
  local function moved(i, j)
    i, j = turned(i, j)
    return i + (map[5] or 0), j + (map[6] or 0)
  end
  for _, list in ipairs { self.marks, self.others, self.cells } do
    for _, mark in ipairs(list) do mark.i, mark.j = moved(mark.i, mark.j) end
  end
  if self.marker then
    self.marker.at = { moved(table.unpack(self.marker.at)) }
    for k, arm in ipairs(self.marker.arms or {}) do self.marker.arms[k] = { turned(table.unpack(arm)) } end
  end
  self.index = {}
  for _, mark in ipairs(self.marks) do self.index[key(mark.i, mark.j)] = mark end
  return self
end

---Makes a place the origin.
---@param i number
---@param j number
---@return whorl.PlateView
function View:count_from(i, j) return self:renumber { 1, 0, 0, 1, -i, -j } end

---The mark nearest to a pixel, or with "i" and "j", to a place on the plate.
---@param at number[]
---@param first? string
---@param second? string
---@return whorl.Mark
function View:nearest(at, first, second)
  local best, least = nil, math.huge
  for _, mark in ipairs(self.marks) do
    local square = (mark[first or "x"] - at[1]) ^ 2 + (mark[second or "y"] - at[2]) ^ 2
    if square < least then best, least = mark, square end
  end
  return best
end

---The steps in the image along i and along j, from the marks of its level round a mark.
---@param mark whorl.Mark
---@return number[] # dx/di, dx/dj, dy/di, dy/dj
function View:steps(mark)
  local i, j, x, y = {}, {}, {}, {}
  for n = 0, 24 do
    local other = self:at(mark.i + n % 5 - 2, mark.j + n // 5 - 2)
    if other then
      local k = #i + 1
      i[k], j[k], x[k], y[k] = other.i - mark.i, other.j - mark.j, other.x - mark.x, other.y - mark.y
    end
  end
  local terms = { arrays.array(i), arrays.array(j) }
  return table.move(geometry.regression(terms, arrays.array(y)), 1, 2, 3, geometry.regression(terms, arrays.array(x)))
end

---Where a pixel lies from a mark, in pitches.
---@param mark whorl.Mark
---@param pixel { x: number, y: number }
---@return number i
---@return number j
function View:offset(mark, pixel)
  local a, b, c, d = table.unpack(self:steps(mark))
  local x, y, area = pixel.x - mark.x, pixel.y - mark.y, a * d - b * c
  return (d * x - b * y) / area, (a * y - c * x) / area
end

---@return { i: number[], j: number[] } # the least and the greatest
function View:extent()
  local extent = { i = { math.huge, -math.huge }, j = { math.huge, -math.huge } }
  for _, mark in ipairs(self.marks) do
    for name, range in pairs(extent) do
      range[1], range[2] = math.min(range[1], mark[name]), math.max(range[2], mark[name])
    end
  end
  return extent
end

---@return number[] # i and j in the middle of the marks
function View:middle()
  local extent = self:extent()
  return { (extent.i[1] + extent.i[2]) / 2, (extent.j[1] + extent.j[2]) / 2 }
end

---Whether the image has room for another row on each side, so that the plate itself ends there.
---@return boolean
function View:is_whole()
  local extent = self:extent()
  for _, side in ipairs { { "i", 1, 1, 0 }, { "i", 2, -1, 0 }, { "j", 1, 0, 1 }, { "j", 2, 0, -1 } } do
    local roomy = 0
    for _, mark in ipairs(self.marks) do
      local inner = mark[side[1]] == extent[side[1]][side[2]] and self:at(mark.i + side[3], mark.j + side[4])
      local x, y = inner and 2.25 * mark.x - 1.25 * inner.x or -1, inner and 2.25 * mark.y - 1.25 * inner.y or -1
      roomy = roomy + (x > 0 and y > 0 and x < self.size[1] and y < self.size[2] and 1 or 0)
    end
    if roomy == 0 then return false end
  end
  return true
end

---Numbers the marks so that i runs nearest to a direction in the image, and j a quarter turn on.
---@param angle number in radians, anticlockwise from the right
---@param mirrored? boolean j lies clockwise from i
---@return whorl.PlateView
function View:face(angle, mirrored)
  local a, b, c, d = table.unpack(self:steps(self:nearest(self:middle(), "i", "j")))
  local hand = mirrored and -1 or 1
  local function cosine(i, j, to)
    local x, y = a * i + b * j, c * i + d * j
    return (x * math.cos(to) - y * math.sin(to)) / math.sqrt(x * x + y * y)
  end
  local best, most, own = { 1, 0, 0, 1 }, -math.huge, a * d - b * c < 0 and hand or -hand
  for _, along in ipairs { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } } do
    local map = { along[1], along[2], -own * along[2], own * along[1] }
    local score = cosine(map[1], map[2], angle) + cosine(map[3], map[4], angle + hand * math.pi / 2)
    if score > most then best, most = map, score end
  end
  return self:renumber(best)
end

---@return number # the direction of i in the image, as `face` takes it
---@return boolean # whether it is mirrored
function View:facing()
  local a, b, c, d = table.unpack(self:steps(self:nearest(self:middle(), "i", "j")))
  return math.atan(-c, a), a * d - b * c > 0
end

return View
