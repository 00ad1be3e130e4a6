-- Words for messages and summaries.

local text = {}

---Raises a message for the user, with no source position.
---@param format string
---@param ... any
---@return any # never, so that it can stand in for a value
function text.fail(format, ...)
  error(format:format(...), 0)
end

---For code that goes on after a bad frame: gives a caught error back, unless it must end the run.
---@param problem any
---@return string
function text.unless_fatal(problem)
  if type(problem) ~= "string" or problem:find "interrupted!?$" or problem:find "out of memory" then
    error(problem, 0)
  end
  return problem
end

---@generic K
---@param map table<K, any>
---@return K[]
function text.sorted_keys(map)
  local keys = {}
  for key in pairs(map) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return tostring(a) < tostring(b) end)
  return keys
end

---The fewest digits that read back as the same number.
---@param number number
---@return string
function text.exact(number)
  if math.type(number) == "integer" then return tostring(number) end
  local written
  for digits = 15, 17 do
    written = ("%." .. digits .. "g"):format(number)
    if tonumber(written) == number then break end
  end
  return (written:gsub(",", ".")) -- a host program may have set a locale
end

---Bytes that are not UTF-8, as in an old recipe's comments, are taken as Latin-1.
---@param words string
---@return string
function text.as_utf8(words)
  if utf8.len(words) then return words end
  return (words:gsub("[\128-\255]", function(byte) return utf8.char(byte:byte()) end))
end

---A value as Lua would spell it, cut short.
---@param value any
---@param depth? integer
---@param format? string of floats; by default they are exact
---@return string
function text.show(value, depth, format)
  depth = depth or 0
  if format and math.type(value) == "float" and value == value then return format:format(value) end
  if type(value) == "number" then return value ~= value and "nan" or text.exact(value) end
  if type(value) == "string" then
    return '"' .. (#value > 200 and value:sub(1, 200) .. "..." or value) .. '"'
  end
  if type(getmetatable(value)) == "string" then return "<" .. getmetatable(value) .. ">" end
  if type(value) == "function" then return "<function>" end
  if type(value) ~= "table" then return tostring(value) end
  if depth == 3 then return "{...}" end
  local parts = {}
  for i, key in ipairs(#value > 0 and value or text.sorted_keys(value)) do
    if i > 12 then
      parts[i] = "..."
      break
    end
    parts[i] = #value > 0 and text.show(key, depth + 1, format)
      or ("%s = %s"):format(key, text.show(value[key], depth + 1, format))
  end
  return "{" .. table.concat(parts, ", ") .. "}"
end

---Edits from one word to another, with a swap of neighbours counted as one.
---@param a string
---@param b string
---@return integer
local function edit_distance(a, b)
  local older, old = {}, {}
  for j = 0, #b do old[j] = j end
  for i = 1, #a do
    local row = { [0] = i }
    for j = 1, #b do
      local same = a:byte(i) == b:byte(j)
      row[j] = math.min(old[j] + 1, row[j - 1] + 1, old[j - 1] + (same and 0 or 1))
      if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
        row[j] = math.min(row[j], older[j - 2] + 1)
      end
    end
    older, old = old, row
  end
  return old[#b]
end

---What to say after an unknown name: the nearest known one, or else all of them.
---@param name any
---@param known string[]
---@return string
function text.suggest(name, known)
  name = tostring(name):sub(1, 64):lower()
  local nearest, least = nil, math.max(2, #name // 2) + 1
  for _, candidate in ipairs(known) do
    local distance = edit_distance(name, candidate:lower())
    if #name > 2 and (candidate:find(name, 1, true) == 1 or name:find(candidate, 1, true) == 1) then
      distance = math.min(distance, 2)
    end
    if distance < least then nearest, least = candidate, distance end
  end
  if nearest then return ("did you mean '%s'?"):format(nearest) end
  return #known == 0 and "there are none" or "there are " .. table.concat(known, ", ")
end

return text
