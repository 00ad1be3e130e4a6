-- Plot3D grid files. They do not say their own layout, so each is tried until one fits the size.

local api = require "whorl.core.api"
local block = require "whorl.mesh.block"
local native = require "whorl.native"
local text = require "whorl.core.text"

local MOST_BLOCKS = 4096
local ROUNDING = 1e-6 -- of single precision, or of text

---@class whorl.Plot3dLayout
---@field header integer integers before the first node
---@field rank integer
---@field shapes integer[][]
---@field counts integer[] of each block's nodes
---@field total number

---The layouts that the first integers allow, the likeliest first.
---@param integer_at fun(index: integer): integer?
---@return whorl.Plot3dLayout[]
local function layouts(integer_at)
  local found = {}
  for _, form in ipairs { { 3, 1 }, { 2, 1 }, { 3, 0 }, { 2, 0 } } do
    local rank, lead = table.unpack(form)
    local blocks = lead == 1 and integer_at(1) or 1
    local layout = { header = lead + rank * blocks, rank = rank, shapes = {}, counts = {}, total = 0.0 }
    for b = 1, blocks <= MOST_BLOCKS and blocks or 0 do
      local shape, count = {}, 1.0
      for axis = 1, rank do
        shape[rank + 1 - axis] = integer_at(lead + rank * (b - 1) + axis) or 0
        count = count * math.max(shape[rank + 1 - axis], 0)
      end
      if count < 4 or count > 2 ^ 31 then break end
      layout.shapes[b], layout.counts[b], layout.total = shape, math.tointeger(count), layout.total + count
    end
    if blocks > 0 and #layout.shapes == blocks then found[#found + 1] = layout end
  end
  return found
end

---@param shape integer[]
---@return integer[]? # that of a solid block which is one node thick, without that axis
local function sheet_of(shape)
  for axis = 1, #shape == 3 and 3 or 0 do
    if shape[axis] == 1 then return { shape[axis == 1 and 2 or 1], shape[axis == 3 and 2 or 3] } end
  end
end

---@param path string
---@param layout whorl.Plot3dLayout
---@param blanked boolean each block ends with a flag for each node
---@param take fun(count: integer, flags?: boolean): whorl.Array gives the next values
---@return whorl.Block[]
local function blocks_of(path, layout, blanked, take)
  local blocks, level = {}, nil
  for b, shape in ipairs(layout.shapes) do
    local nodes, sheet = {}, sheet_of(shape)
    for axis = 1, layout.rank do nodes[axis] = take(layout.counts[b]):reshape(sheet or shape) end
    if blanked and take(layout.counts[b], true):eq(0):max() > 0 then
      text.fail("%s: block %d has blanked nodes; overset grids are not supported", path, b)
    end
    if sheet then
      local x, y, z = nodes[1], nodes[2], table.remove(nodes)
      level = level or z[1][1]
      if (z - level):abs():max() > ROUNDING * (x:max() - x:min() + y:max() - y:min() + math.abs(level)) then
        text.fail("%s: block %d is one node thick, but its z runs from %g to %g; a plane grid must lie at one z, so "
          .. "turn it into the x-y plane", path, b, math.min(z:min(), level), math.max(z:max(), level))
      end
    end
    blocks[b] = block.new(nodes, {})
  end
  return blocks
end

---@param count integer
---@param number_at fun(index: integer): number
---@return whorl.Array
local function gather(count, number_at)
  local values = native.array.new { count } -- which counts against the limit of memory, as a list would not
  for k = 1, count do native.array.set(values, k, number_at(k)) end
  return values
end

---@class whorl.Plot3dNumbers runs of one value, as Fortran writes repeats; they are not spread out until they fit
---@field count number
---@field values number[]
---@field ends number[] the place of each run's last value

---@param path string
---@param words string
---@param separators string
---@return whorl.Plot3dNumbers?
---@return string? problem
local function numbers_of(path, words, separators)
  local values, ends, count = {}, {}, 0.0
  for word in words:gmatch("[^%s" .. separators .. "]+") do
    local times, rest = word:match "^(%d+)%*(.+)$"
    local number = not word:find "[xX]" and tonumber(((rest or word):gsub("[dD]", "e"):gsub(",", ".")))
    if not number then return nil, ("%s: %s is not a number"):format(path, text.show(text.as_utf8(word))) end
    count = count + tonumber(times or 1)
    values[#values + 1], ends[#ends + 1] = number, count
  end
  return { count = count, values = values, ends = ends }
end

---@param numbers whorl.Plot3dNumbers
---@return fun(place: integer): number? quick for places in order
local function cursor(numbers)
  local run, ends = 1, numbers.ends
  return function(place)
    if run > 1 and place <= ends[run - 1] then run = 1 end
    while ends[run] and ends[run] < place do run = run + 1 end
    return numbers.values[run]
  end
end

---A comma parts numbers, or else is their decimal mark.
---@param path string
---@param words string
---@return whorl.Block[]?
---@return string? problem
local function from_text(path, words)
  words = words:gsub("^\239\187\191", ""):gsub('"', "")
  while words:find "^%s*[^%s%d]" do words = words:gsub("^%s*[^\r\n]*", "", 1) end -- a title
  local problem
  for _, separators in ipairs { ",;", words:find(",", 1, true) and ";" or nil } do
    local numbers, wrong = numbers_of(path, words, separators)
    problem = problem or wrong
    local number_at = numbers and cursor(numbers)
    local function integer_at(k) return number_at(k) and math.tointeger(number_at(k)) end
    for _, layout in ipairs(numbers and layouts(integer_at) or {}) do
      local flags, at = (numbers.count - layout.header) / layout.total - layout.rank, layout.header
      if flags == 0 or flags == 1 then
        return blocks_of(path, layout, flags == 1, function(count)
          at = at + count
          return gather(count, function(k) return number_at(at - count + k) end)
        end)
      end
    end
  end
  return nil, problem
end

---Fortran brackets each record with its length.
---@param bytes string
---@param order string
---@return string? # the records alone
---@return table<integer, true>? # the lengths after which one ends
local function without_markers(bytes, order)
  local records, ends, at = {}, {}, 1
  while at + 7 <= #bytes do
    local length = (order .. "I4"):unpack(bytes, at)
    if at + length + 7 > #bytes or (order .. "I4"):unpack(bytes, at + 4 + length) ~= length then return nil end
    records[#records + 1], at = bytes:sub(at + 4, at + 3 + length), at + length + 8
    ends[at - 1 - 8 * #records] = true
  end
  if at == #bytes + 1 then return table.concat(records), ends end
end

---@param path string
---@param whole string
---@param order string
---@return whorl.Block[]?
local function from_binary(path, whole, order)
  local bytes, ends = without_markers(whole, order)
  bytes = bytes or whole
  local function integer_at(k) return 4 * k <= #bytes and (order .. "i4"):unpack(bytes, 4 * k - 3) or nil end
  for _, layout in ipairs(layouts(integer_at)) do
    local at = 4 * layout.header + 1
    for _, form in ipairs { { 8, 0 }, { 4, 0 }, { 8, 4 }, { 4, 4 } } do
      local fits_records = not ends or ends[at - 1] and (layout.header > layout.rank or not ends[4])
      if fits_records and layout.total * (layout.rank * form[1] + form[2]) == #bytes + 1 - at then
        return blocks_of(path, layout, form[2] > 0, function(count, flags)
          local format, first = order .. (flags and "i4" or form[1] == 8 and "d" or "f"), at
          local size = format:packsize()
          at = at + count * size
          return gather(count, function(k) return (format:unpack(bytes, first + (k - 1) * size)) end)
        end)
      end
    end
  end
end

---@param path string
---@return whorl.Block[]
local function read(path)
  local bytes, blocks, problem = native.bytes.read(path), nil, nil
  if bytes:find "^\255\254" or bytes:find "^\254\255" then bytes = bytes:sub(3):gsub("\0", "") end -- UTF-16
  if bytes:sub(1, 16):find "\0" then
    for _, order in ipairs { "<", ">" } do
      blocks = blocks or from_binary(path, bytes, order)
    end
  else
    blocks, problem = from_text(path, bytes)
  end
  return blocks or error(problem or path .. ": its length fits no Plot3D grid of the sizes that it starts with", 0)
end

return {
  plot3d = api.define("mesh.plot3d", read, {
    help = "The blocks of a Plot3D grid file: text or binary, plane or solid, of either precision and byte order.",
    args = { { "path", type = "path" } },
    returns = "record: a list of blocks",
  }),
}
