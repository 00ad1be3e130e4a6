-- Values as bytes and back, for other ranks and for journals of the same build.

local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local pack = {}

local MOST_DEPTH = 100
local DOUBLE = string.pack("=I2", 1) == "\1\0" and "<f8" or ">f8"

---@param owner whorl.Field|whorl.Table
---@return table[] # name, values and unit
local function columns_of(owner)
  local columns = {}
  columns.notes = native.table.notes(owner)
  for i, name in ipairs(native.table.names(owner)) do columns[i] = { name, native.table.get(owner, name) } end
  return columns
end

---@generic T
---@param owner T
---@param columns table[]
---@return T
local function with_columns(owner, columns)
  for _, column in ipairs(columns) do native.table.put(owner, table.unpack(column)) end
  for name, value in pairs(columns.notes or {}) do native.table.set_note(owner, name, value) end
  return owner
end

---For each kind of object, its parts as a plain table, and the object from those.
---@type table<string, { split: (fun(value: any): table), join: fun(parts: table): any }>
local OBJECTS = {
  array = {
    split = function(array) return { native.bytes.encode(array), array.shape } end,
    join = function(parts) return native.bytes.decode(parts[1], 0, DOUBLE, parts[2]) end,
  },
  field = {
    split = function(field) return { { field.x, field.y, field.z }, native.field.about(field), columns_of(field) } end,
    join = function(parts)
      local field = native.field.new(table.unpack(parts[1]))
      for key, value in pairs(parts[2]) do native.field.set_about(field, key, value) end
      return with_columns(field, parts[3])
    end,
  },
  table = {
    split = function(rows) return { #rows, columns_of(rows) } end,
    join = function(parts) return with_columns(native.table.new(parts[1]), parts[2]) end,
  },
  image = {
    split = function(image) return { image.pixels, image.bits, image.name } end,
    join = function(parts) return native.image.from_array(parts[1], parts[2], parts[3]) end,
  },
}

local FORMATS = { integer = "=j", float = "=n", string = "=s" }

---@param value any
---@param pieces string[]
---@param depth integer
local function append(value, pieces, depth)
  local kind = math.type(value) or (type(value) == "boolean" or value == nil) and tostring(value)
    or type(value) == "string" and "string" or options.kind(value)
  if depth > MOST_DEPTH then text.fail("a result holds itself, or is nested over %d deep", MOST_DEPTH) end
  pieces[#pieces + 1] = string.pack("z", kind)
  if FORMATS[kind] then
    pieces[#pieces + 1] = string.pack(FORMATS[kind], value)
  elseif OBJECTS[kind] then
    append(OBJECTS[kind].split(value), pieces, depth)
  elseif kind == "record" then
    for key, item in pairs(value) do
      append(key, pieces, depth + 1)
      append(item, pieces, depth + 1)
    end
    append(nil, pieces, depth)
  elseif value and value ~= true then
    text.fail("a %s cannot be a result; give numbers, text, arrays, fields, tables or images, or lists of those", kind)
  end
end

---@param bytes string
---@param at integer
---@return any
---@return integer # the place after it
local function take(bytes, at)
  local kind, value, key
  kind, at = string.unpack("z", bytes, at)
  if FORMATS[kind] then return string.unpack(FORMATS[kind], bytes, at) end
  if OBJECTS[kind] then
    value, at = take(bytes, at)
    return OBJECTS[kind].join(value), at
  end
  if kind ~= "record" then return ({ ["true"] = true, ["false"] = false })[kind], at end
  value = {}
  while true do
    key, at = take(bytes, at)
    if key == nil then return value, at end
    value[key], at = take(bytes, at)
  end
end

---@param value any
---@return string
function pack.encode(value)
  local pieces = {}
  append(value, pieces, 0)
  return table.concat(pieces)
end

---@param bytes string
---@return any
function pack.decode(bytes) return (take(bytes, 1)) end

return pack
