-- Published profiles, for the recipes that compare a run with them.

local native = require "whorl.native"
local text = require "whorl.core.text"

local reference = {}

---The columns of a file of numbers, whose comments start with #.
---@param path string
---@return whorl.Array[]
function reference.columns(path)
  local file <close>, problem = io.open(path)
  if not file then text.fail("%s", problem) end
  local columns = {}
  for line in file:lines() do
    local place = 0
    for word in line:gsub("#.*", ""):gmatch "[^%s,]+" do
      place = place + 1
      columns[place] = columns[place] or {}
      table.insert(columns[place], tonumber(word) or text.fail("%s: '%s' is not a number", path, word))
    end
  end
  for place, column in ipairs(columns) do columns[place] = native.array.from_lists(column) end
  return columns
end

---Linear interpolation along increasing `x`, level beyond the ends.
---@param x whorl.Array
---@param y whorl.Array
---@param places whorl.Array
---@return whorl.Array
function reference.at(x, y, places)
  local values = places:copy()
  for i = 1, #places do
    local after = math.min(math.max(math.tointeger(x:le(places[i]):sum()) + 1, 2), #x)
    local share = math.min(math.max((places[i] - x[after - 1]) / (x[after] - x[after - 1]), 0), 1)
    values[i] = y[after - 1] + share * (y[after] - y[after - 1])
  end
  return values
end

---The places where `y` rises through zero.
---@param x whorl.Array
---@param y whorl.Array
---@return number[]
function reference.rises(x, y)
  local places = {}
  for i = 2, #x do
    if y[i - 1] < 0 and y[i] >= 0 then places[#places + 1] = x[i] - y[i] * (x[i] - x[i - 1]) / (y[i] - y[i - 1]) end
  end
  return places
end

return reference
