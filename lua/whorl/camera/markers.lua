-- What tells one mark of a plate from the others: a larger or hollow one, three of those in an L, or a square and a
-- triangle between the marks.

---@class whorl.Marker
---@field words string
---@field at number[] i and j of the mark that it points out
---@field arms? number[][] two directions along the lattice that it tells apart

local markers = {}

---@param values number[]
---@return number
function markers.median(values)
  table.sort(values)
  return values[(#values + 1) // 2]
end

---The medians of the marks round one. Blur and perspective change them across a plate.
---@param view whorl.PlateView
---@param mark whorl.Mark
---@return table<string, number>?
local function usual_near(view, mark)
  local lists = { size = {}, hollow = {}, four = {}, peak = {}, uneven = {} }
  for n = 0, 24 do
    local other = n ~= 12 and view:at(mark.i + n % 5 - 2, mark.j + n // 5 - 2)
    for name, list in pairs(other and lists or {}) do list[#list + 1] = other[name] end
  end
  if #lists.size < 3 then return nil end
  local medians = {}
  for name, list in pairs(lists) do medians[name] = markers.median(list) end
  return medians
end

---A shadow's edge, glare or dirt changes a mark too, but not on an even ground and with the usual contrast.
---@param mark whorl.Mark
---@param usual? table<string, number>
---@return boolean
local function is_clean(mark, usual)
  return usual ~= nil and mark.uneven < 0.05 + 1.5 * usual.uneven and mark.peak > 0.6 * usual.peak
end

---A quick look at the nearest marks.
---@param view whorl.PlateView
---@param mark whorl.Mark
---@return boolean
local function stands_out(view, mark)
  for way = -1, 1, 2 do
    local other = view:at(mark.i + way, mark.j) or view:at(mark.i, mark.j + way)
    if other and (mark.size > 1.12 * other.size or mark.hollow > 0.45 or math.abs(mark.four - other.four) > 0.05) then
      return true
    end
  end
  return false
end

---@param view whorl.PlateView
---@return table<string, whorl.Mark[]>
local function odd_marks(view)
  local found = { larger = {}, hollow = {}, round = {}, square = {} }
  for _, mark in ipairs(view.marks) do
    local usual = stands_out(view, mark) and usual_near(view, mark) or nil
    local how = is_clean(mark, usual) and mark.three < 0.06 and (mark.hollow > 0.45 and usual.hollow < 0.2 and "hollow"
      or usual.four > 0.2 and mark.four < 0.25 * usual.four and "round"
      or usual.four < 0.03 and mark.four > 0.09 and mark.size > 0.95 * usual.size and "square"
      or mark.size > 1.22 * usual.size and "larger")
    if how then table.insert(found[how], mark) end
  end
  return found
end

---@param number number
---@return integer
local function sign(number) return number > 0 and 1 or number < 0 and -1 or 0 end

---@param three whorl.Mark[]
---@param how string
---@return whorl.Marker?
local function corner_of(three, how)
  for k, corner in ipairs(three) do
    local one, other = three[k % 3 + 1], three[(k + 1) % 3 + 1]
    local a, b = { one.i - corner.i, one.j - corner.j }, { other.i - corner.i, other.j - corner.j }
    if a[1] * a[2] == 0 and b[1] * b[2] == 0 and a[1] * b[1] + a[2] * b[2] == 0 then
      local longer = math.abs(a[1] + a[2]) - math.abs(b[1] + b[2])
      if longer < 0 then a, b = b, a end
      return { words = ("three %s marks"):format(how), at = { corner.i, corner.j },
        arms = longer ~= 0 and { { sign(a[1]), sign(a[2]) }, { sign(b[1]), sign(b[2]) } } or nil }
    end
  end
end

---The one square and the one triangle between the marks, if there are such.
---@param view whorl.PlateView
---@return whorl.Mark? square
---@return whorl.Mark? triangle
function markers.between(view)
  local squares, triangles = {}, {}
  for _, other in ipairs(view.others) do
    local usual = usual_near(view, view:nearest { other.x, other.y })
    if usual and other.uneven < 0.25 and other.peak > 0.5 * usual.peak and other.size > 0.55 * usual.size then
      if other.three > 0.12 and other.three > other.four then triangles[#triangles + 1] = other end
      if other.four > 0.05 and other.four < 0.25 and other.three < 0.6 * other.four then
        squares[#squares + 1] = other
      end
    end
  end
  return #squares == 1 and squares[1] or nil, #triangles == 1 and triangles[1] or nil
end

---The direction from a mark to something half a pitch from it, and by how much that is out of its place.
---@param view whorl.PlateView
---@param mark whorl.Mark
---@param other whorl.Mark
---@return number[]?
---@return number?
local function half_step(view, mark, other)
  if math.abs(other.i - mark.i) + math.abs(other.j - mark.j) > 1.5 then return nil end
  local i, j = view:offset(mark, other)
  local along = math.abs(i) > math.abs(j) and { sign(i), 0 } or { 0, sign(j) }
  local miss = math.sqrt((i - along[1] / 2) ^ 2 + (j - along[2] / 2) ^ 2)
  return miss < 0.15 and along or nil, miss
end

---The origin has the square above it and the triangle to its right. On a plate of two levels, a mark of the other
---level has them so in a mirror, but parallax moves them from their places.
---@param view whorl.PlateView numbered with j up
---@param square whorl.Mark
---@param triangle? whorl.Mark
---@return whorl.Marker?
local function pointed_at(view, square, triangle)
  local best, least = nil, math.huge
  for _, mark in ipairs(view.marks) do
    local up, miss = half_step(view, mark, square)
    local right = up and triangle and half_step(view, mark, triangle)
    local hand = right and right[1] * up[2] - right[2] * up[1] or 0
    miss = up and (hand ~= 0 and miss + (hand < 0 and 0.03 or 0) or up[2] == 1 and 1 + miss)
    if miss and miss < least then
      best, least = { words = hand ~= 0 and "a square and a triangle" or "a square", at = { mark.i, mark.j },
        arms = hand ~= 0 and { right, up } or nil }, miss
    end
  end
  return best
end

---@param view whorl.PlateView numbered with j up
---@return whorl.Marker?
function markers.find(view)
  if view.kind == "checker" then return nil end
  local square, triangle = markers.between(view)
  local marker, odd = square and pointed_at(view, square, triangle), odd_marks(view)
  for _, how in ipairs { "hollow", "larger", "round" } do
    local marks = odd[how]
    marker = marker or #marks == 3 and corner_of(marks, how)
      or #marks == 1 and { words = ("one %s mark"):format(how), at = { marks[1].i, marks[1].j } }
  end
  return marker or #odd.square == 1 and { words = "a square", at = { odd.square[1].i, odd.square[1].j - 1 } } or nil
end

return markers
