-- Writes JSON, with keys in order. NaN and infinity become null.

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

return json
