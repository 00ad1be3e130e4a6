-- Whether the elements of a version 5 MAT-file fit together. matio trusts their sizes: it would
-- allocate gigabytes for one damaged byte, or fill a matrix from what follows it.

local native = require "whorl.native"

local HEADER, MOST_NESTING, MOST_RANK = 128, 64, 32
local INT32, UINT32, MATRIX, COMPRESSED = 5, 6, 14, 15
local CELL, STRUCT, CHAR, FIRST_NUMERIC, LAST_NUMERIC = 1, 2, 4, 6, 15
local BYTES = { 1, 1, 2, 2, 4, 4, 4, [9] = 8, [12] = 8, [13] = 8 } -- of each numeric type

---@alias whorl.MatElement { type: integer, at: integer, bytes: integer }
---@alias whorl.MatWords fun(at: integer, count: integer): integer[]

---@param words whorl.MatWords
---@param at integer
---@param stop integer
---@return whorl.MatElement[]? # none if they overrun `stop`
local function elements(words, at, stop)
  local list = {}
  while at + 8 <= stop do
    local type, bytes = table.unpack(words(at, 2))
    local small = type >> 16 > 0
    local element = { type = type & 0xffff, at = at + (small and 4 or 8), bytes = small and type >> 16 or bytes }
    if element.at + element.bytes > (small and at + 8 or stop) then return nil end
    list[#list + 1] = element
    at = at + 8 + (small and 0 or type == COMPRESSED and bytes or (bytes + 7) // 8 * 8)
  end
  return list
end

---@param words whorl.MatWords
---@param matrix whorl.MatElement
---@param depth integer
---@return boolean
local function is_whole(words, matrix, depth)
  if matrix.type ~= MATRIX or matrix.bytes == 0 then return depth > 0 or matrix.type == COMPRESSED end
  local parts = depth < MOST_NESTING and elements(words, matrix.at, matrix.at + matrix.bytes)
  if not parts or #parts < 3 or parts[1].type ~= UINT32 or parts[1].bytes ~= 8 then return false end
  local class, sizes, values, count = words(parts[1].at, 1)[1] & 0xff, parts[2], parts[4], 1.0
  if class > LAST_NUMERIC then return true end -- objects, which are not read
  if sizes.type ~= INT32 and sizes.type ~= UINT32 or sizes.bytes > 4 * MOST_RANK then return false end
  for _, size in ipairs(words(sizes.at, sizes.bytes // 4)) do count = count * size end
  if class >= FIRST_NUMERIC then return values and count * (BYTES[values.type] or 1) == values.bytes or count == 0 end
  if class == CELL and count ~= #parts - 3 or (class == STRUCT or class == CHAR) and count > matrix.bytes then
    return false
  end
  for k = 4, #parts do
    if not is_whole(words, parts[k], depth + 1) then return false end
  end
  return true
end

---Files of version 7.3 have checks of their own.
---@param path string
---@return boolean
return function(path)
  local file <close> = assert(io.open(path, "rb"))
  local order = ({ ["\0\1IM"] = "<", ["\1\0MI"] = ">" })[(file:read(HEADER) or ""):sub(HEADER - 3)]
  if not order then return true end
  local function words(at, count)
    file:seek("set", at)
    return table.move({ string.unpack(order .. ("I4"):rep(count), file:read(4 * count)) }, 1, count, 1, {})
  end
  local variables = elements(words, HEADER, file:seek "end")
  for _, variable in ipairs(variables or {}) do
    if not is_whole(words, variable, 0) then return false end
    -- matio stops before a stream's checksum.
    if variable.type == COMPRESSED and not native.bytes.zlib_is_whole(path, variable.at, variable.bytes) then
      return false
    end
  end
  return variables ~= nil
end
