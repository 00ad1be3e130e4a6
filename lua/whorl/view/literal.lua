-- Plain data as Lua spells it. Reading it runs nothing.

local text = require "whorl.core.text"

local literal = {}

local MOST_DEPTH = 8
local WORDS = { ["true"] = true, ["false"] = false }
local ESCAPES = { n = "\n", t = "\t", ["\\"] = "\\", ['"'] = '"', ["'"] = "'" }

---@param value table|string|number|boolean
---@return string # without spaces; keys must be names
function literal.encode(value)
  if type(value) == "number" then return text.exact(value) end
  if type(value) == "string" then
    return '"' .. value:gsub(utf8.len(value) and '[%c"\\]' or '[%c"\\\128-\255]', function(character)
      return ("\\%03d"):format(character:byte())
    end) .. '"'
  end
  if type(value) ~= "table" then return tostring(value) end
  local parts = {}
  for i, item in ipairs(value) do parts[i] = literal.encode(item) end
  for _, key in ipairs(text.sorted_keys(value)) do
    if type(key) == "string" then parts[#parts + 1] = key .. "=" .. literal.encode(value[key]) end
  end
  return "{" .. table.concat(parts, ",") .. "}"
end

---@param source string
---@param at integer
local function refuse(source, at)
  text.fail("only numbers, text and tables of them can stand here, not %s", text.show(source:sub(at, at + 30)))
end

---@param source string
---@param at integer
---@return integer # past space and comments
local function skip(source, at)
  at = source:match("^%s*()", at)
  while source:find("^%-%-", at) and not source:find("^%-%-%[", at) do at = source:match("^[^\r\n]*%s*()", at) end
  return at
end

---@param source string
---@param at integer of the opening quote
---@return string
---@return integer
local function take_string(source, at)
  local stops, pieces = "[\\\n" .. source:sub(at, at) .. "]", {}
  at = at + 1
  while true do
    local stop = source:find(stops, at) or refuse(source, at)
    local mark, code = source:sub(stop, stop), source:match("^%d%d?%d?", stop + 1)
    pieces[#pieces + 1] = source:sub(at, stop - 1)
    if mark == "\n" then refuse(source, at) end
    if mark ~= "\\" then return table.concat(pieces), stop + 1 end
    pieces[#pieces + 1] = code and tonumber(code) < 256 and string.char(tonumber(code) --[[@as integer]])
      or ESCAPES[source:sub(stop + 1, stop + 1)] or refuse(source, stop)
    at = stop + 1 + (code and #code or 1)
  end
end

---Reads one value.
---@param source string
---@param at integer
---@param depth? integer
---@return any
---@return integer # the place just after it
function literal.take(source, at, depth)
  at, depth = skip(source, at), depth or 1
  if depth > MOST_DEPTH then text.fail("its tables nest over %d deep", MOST_DEPTH) end
  if source:find("^[\"']", at) then return take_string(source, at) end
  if not source:find("^{", at) then
    local word = source:match("^[%w.+-]*", at)
    local value = tonumber(word) or WORDS[word]
    if value == nil then refuse(source, at) end
    return value, at + #word
  end
  local items, count = {}, 0
  at = skip(source, at + 1)
  while not source:find("^}", at) do
    local key, start = source:match("^([%a_][%w_]*)%s*=()", at)
    count = count + (key and 0 or 1)
    items[key or count], at = literal.take(source, start or at, depth + 1)
    at = skip(source, at)
    if not source:find("^[,;}]", at) then refuse(source, at) end
    at = skip(source, source:match("^[,;]?()", at))
  end
  return items, at + 1
end

---@param source string
---@return any
function literal.decode(source)
  local value, at = literal.take(source, 1)
  if skip(source, at) <= #source then refuse(source, at) end
  return value
end

return literal
