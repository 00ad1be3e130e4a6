-- Holds the numbers of a validation's or benchmark's section to their bounds. The format of a file of bounds is in
-- tests/validate/README.md.

local bounds = {}

---@param line string a row of a Markdown table, or a line of bounds
---@return string[]
local function cells_of(line)
  local cells = {}
  for cell in (line:gsub("^|", ""):gsub("|%s*$", "") .. "|"):gmatch "%s*(.-)%s*|" do cells[#cells + 1] = cell end
  return cells
end

---The numbers of a cell such as "2.77, 0.99" or "1.5 ± 0.5 %". What is no number is NaN, which meets no bound.
---@param cell string
---@return number[]
local function numbers_of(cell)
  local numbers = {}
  for part in (cell .. ","):gmatch "%s*(.-)," do numbers[#numbers + 1] = tonumber(part:match "^%S*") or 0 / 0 end
  return numbers
end

---@param value number
---@param bound string "≤ a", "≥ a", "a to b" or "free"; with "× peer", of the ratio to the peer's value
---@param peer number
---@return boolean
local function holds(value, bound, peer)
  local range, relative = bound:gsub(" × peer$", "")
  if range == "free" then return value == value end
  if relative > 0 then value = value / peer end
  local low, high = range:match "^(%S+) to (%S+)$"
  low, high = low or range:match "^≥ (%S+)$", high or range:match "^≤ (%S+)$"
  assert((low or high) and tonumber(low or 0) and tonumber(high or 0), ("%q is no bound"):format(bound))
  return value >= (tonumber(low) or -math.huge) and value <= (tonumber(high) or math.huge)
end

---@param row string[] the cells that were printed
---@param column integer the one with Whorl's numbers
---@param line string[] the row's name, its bounds, and "may be short" if it is known to miss its target
---@return string? what is wrong with the row
local function fault_of(row, column, line)
  local values, peer, count = numbers_of(row[column]), numbers_of(row[column + 1] or "")[1], 0
  for bound in (line[2] .. ","):gmatch "%s*(.-)," do
    count = count + 1
    if not holds(values[count] or 0 / 0, bound, peer) then
      return ("is %s, and its bound is %s"):format(row[column], line[2])
    end
  end
  if count < #values then return "has more numbers than bounds" end
  if row[#row]:find("**short**", 1, true) and line[3] ~= "may be short" then
    return ("is %s, and no longer meets its target"):format(row[column])
  end
end

---Rows that share a name take that name's bounds in order. A word * in a name stands for a number or a version.
---@param section string a section's text, with its table
---@param listed string the lines under the same title in the file of bounds
---@return string[] a sentence for each row that is past its bound, has none, or is gone
function bounds.faults(section, listed)
  local waiting, faults, column = {}, {}, nil
  for line in listed:gmatch "[^\n]*|[^\n]*" do waiting[#waiting + 1] = cells_of(line) end
  local function take(name)
    for k, line in ipairs(waiting) do
      local pattern = "^" .. line[1]:gsub(" %*%f[^*]", " \1"):gsub("%p", "%%%0"):gsub("\1", "[%%d.]+") .. "$"
      if name:find(pattern) then return table.remove(waiting, k) end
    end
  end
  for text in section:gmatch "\n(|[^\n]*)" do
    local row = cells_of(text)
    if not column then
      column = row[2] == "Whorl" and 2 or #row
    elseif row[1] ~= "---" then
      local line = take(row[1])
      local fault = not line and "has no bound" or fault_of(row, column, line)
      if fault then faults[#faults + 1] = ('"%s" %s'):format(row[1], fault) end
    end
  end
  for _, line in ipairs(waiting) do faults[#faults + 1] = ('"%s" has a bound, and was not measured'):format(line[1]) end
  return faults
end

return bounds
