-- What passes between the page and the engine. A request is JSON. An answer is the length of its JSON in 4 bytes,
-- that JSON, and then the arrays, which it names as { "$": type, "at": offset, "count": n }.

local json = require "whorl.core.json"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local wire = {}

local Bytes = {}

---A file's name that is not UTF-8 goes out as Latin-1, and must be the same name when it comes back.
---@type table<string, string>
local spellings = {}

---@param bytes string
---@return table # which the page gets as a Uint8Array
function wire.bytes(bytes) return setmetatable({ bytes }, Bytes) end

---@param count integer
---@return integer # up to the next multiple of 8, where a Float64Array may start
local function padding(count) return -count % 8 end

---@param answer table
---@return string
function wire.encode(answer)
  local blocks, size = { "" }, 0
  local function block(kind, bytes, count)
    local place = { ["$"] = kind, at = size, count = count }
    blocks[#blocks + 1], blocks[#blocks + 2] = bytes, ("\0"):rep(padding(#bytes))
    size = size + #bytes + padding(#bytes)
    return place
  end
  local function plain(value)
    local kind = options.kind(value)
    if kind == "string" and not utf8.len(value) then spellings[text.as_utf8(value)] = value end
    if kind == "array" then
      local bytes = native.bytes.encode(value)
      return block("doubles", bytes, #bytes // 8)
    end
    if kind ~= "record" then return value end
    if getmetatable(value) == Bytes then return block("bytes", value[1], #value[1]) end
    local copy = {}
    for key, item in pairs(value) do copy[key] = plain(item) end
    return copy
  end
  local head = json.encode(plain(answer))
  blocks[1] = string.pack("<s4", head .. (" "):rep(padding(#head + 4)))
  return table.concat(blocks)
end

---@param value any
---@return any
local function respelled(value)
  if type(value) ~= "table" then return spellings[value] or value end
  for key, item in pairs(value) do value[key] = respelled(item) end
  return value
end

---@param body string
---@return any
function wire.decode(body) return respelled(json.decode(body)) end

return wire
