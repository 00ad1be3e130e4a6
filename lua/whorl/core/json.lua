-- JSON. It is written with keys in order, and NaN and infinity as null.

local options = require "whorl.core.options"
local text = require "whorl.core.text"

local json = {}

---Bytes that are not UTF-8, as in an old file name, are taken as Latin-1.
---@param words string
---@return string
local function quote(words)
  local special = utf8.len(words) and '[%c"\\]' or '[%c"\\\128-\255]'
  return '"' .. words:gsub(special, function(character)
    return character:match '["\\]' and "\\" .. character or ("\\u%04x"):format(character:byte())
  end) .. '"'
end

---@param value any
---@param indent? string
---@return string
function json.encode(value, indent)
  indent = indent or ""
  local kind = options.kind(value)
  if kind == "number" then return options.types.number(value) and text.exact(value) or "null" end
  if kind == "string" then return quote(value) end
  if kind == "boolean" then return tostring(value) end
  if kind == "array" then return json.encode(value:totable(), indent) end
  if kind ~= "record" then text.fail("JSON cannot hold %s", text.show(value)) end
  if #indent > 64 then text.fail "JSON cannot hold tables that nest over 32 deep" end

  local parts, inner = {}, indent .. "  "
  if #value > 0 or next(value) == nil then
    for i, item in ipairs(value) do parts[i] = json.encode(item, inner) end
    return "[" .. table.concat(parts, ", ") .. "]"
  end
  for i, key in ipairs(text.sorted_keys(value)) do
    parts[i] = ("%s%s: %s"):format(inner, quote(tostring(key)), json.encode(value[key], inner))
  end
  return "{\n" .. table.concat(parts, ",\n") .. "\n" .. indent .. "}"
end

---The strings, keys too, of what `json.encode` wrote, in their order.
---@param encoded string
---@return string[]
function json.strings(encoded)
  local found = {}
  local plain = encoded:gsub('\\(["\\])', function(character) return ("\\u%04x"):format(character:byte()) end)
  for literal in plain:gmatch '"([^"]*)"' do
    found[#found + 1] = literal:gsub("\\u00(%x%x)", function(code) return string.char(tonumber(code, 16)) end)
  end
  return found
end

local MOST_DEPTH = 100
local ESCAPES = { b = "\b", f = "\f", n = "\n", r = "\r", t = "\t", ['"'] = '"', ["\\"] = "\\", ["/"] = "/" }
local WORDS = { ["true"] = true, ["false"] = false }

---@param at integer
local function refuse(at) text.fail("it is not JSON from byte %d on", at) end

---@param source string
---@param at integer after the opening quote
---@return string
---@return integer # the place after it
local function take_string(source, at)
  local pieces = {}
  while true do
    local stop = source:find('["\\]', at) or refuse(at)
    pieces[#pieces + 1] = source:sub(at, stop - 1)
    if source:byte(stop) == 34 then return table.concat(pieces), stop + 1 end
    local high, low = source:match("^u([dD][89abAB]%x%x)\\u([dD][c-fC-F]%x%x)", stop + 1)
    local code = high and 0x10000 + (tonumber(high, 16) - 0xD800 << 10) + tonumber(low, 16) - 0xDC00
      or tonumber(source:match("^u(%x%x%x%x)", stop + 1) or "", 16)
    pieces[#pieces + 1] = code and utf8.char(code) or ESCAPES[source:sub(stop + 1, stop + 1)] or refuse(stop)
    at = stop + (high and 12 or code and 6 or 2)
  end
end

---@param source string
---@param at integer
---@param depth integer
---@return any
---@return integer # the place after it and after any space
local function take(source, at, depth)
  if depth > MOST_DEPTH then text.fail("its JSON nests over %d deep", MOST_DEPTH) end
  local lead, value
  lead, at = source:match("^%s*(.?)()", at)
  if lead == '"' then
    value, at = take_string(source, at)
  elseif lead == "[" or lead == "{" then
    local closing, count = lead == "[" and "]" or "}", 0
    local after = source:match("^%s*" .. (lead == "[" and "%]" or "}") .. "()", at)
    value, at = {}, after or at
    while not after do
      local key = count + 1
      if lead == "{" then
        key, at = take(source, at, depth + 1)
        at = type(key) == "string" and source:match("^:()", at) or refuse(at)
      end
      value[key], at = take(source, at, depth + 1)
      local mark = source:sub(at, at)
      if mark ~= "," and mark ~= closing then refuse(at) end
      count, at, after = count + 1, at + 1, mark == closing
    end
  else
    local word = source:match("^[%w.+-]*", at - #lead)
    value = word:find "^%-?%d[%d.eE+-]*$" and tonumber(word) or WORDS[word]
    if value == nil and word ~= "null" then refuse(at - #lead) end
    at = at - #lead + #word
  end
  return value, source:match("^%s*()", at)
end

---null becomes nil.
---@param source string
---@return any
function json.decode(source)
  local value, at = take(source, source:match "^\239\187\191()" or 1, 1)
  if at <= #source then refuse(at) end
  return value
end

return json
