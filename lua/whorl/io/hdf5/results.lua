-- Any result in one HDF5 file. Each array is a dataset that is named by its path in the result, as "modes.u".
-- The root's `whorl_structure` says in JSON how they go together.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local json = require "whorl.core.json"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local provenance = require "whorl.run.provenance"
local text = require "whorl.core.text"

local hdf5, kind = native.hdf5, options.kind
local results = {}

local FORMAT, MOST_DEPTH, CLASSES = 1, 20, { pod = true, camera = true }

---@class whorl.Store
---@field file userdata
---@field taken table<string, true> the datasets' names

---@param store whorl.Store
---@param path string
---@param values whorl.Array
---@param grows? boolean it is the first of a series, and is not written yet
---@return string # the dataset
local function put_array(store, path, values, grows)
  local name = text.as_utf8(path):gsub("[/%z]", "_"):gsub("^%.", "")
  while store.taken[name] or name == "" or name == "." do name = name == "" and "values" or name .. "_" end
  store.taken[name] = true
  hdf5.define(store.file, name, grows, table.unpack(values.shape))
  if not grows then hdf5.write(store.file, name, values) end
  return name
end

---@param store whorl.Store
---@param path string
---@param owner whorl.Field|whorl.Table
---@param grows? boolean
---@return table
local function put_columns(store, path, owner, grows)
  local node = { kind = kind(owner), about = about.of(owner), parts = {} }
  node.rows = node.kind == "table" and #owner or nil
  for key in (node.kind == "field" and "xyz" or ""):gmatch "." do
    node[key] = owner[key] and put_array(store, path .. "." .. key, owner[key])
  end
  for k, name in ipairs(owner:names()) do
    local values, unit = native.table.get(owner, name)
    node.parts[k] = { name = name, unit = unit, dataset = put_array(store, path .. "." .. name, values, grows) }
    hdf5.set_attribute(store.file, node.parts[k].dataset, "units", text.as_utf8(unit))
  end
  return node
end

---@param store whorl.Store
---@param path string
---@param series whorl.Series of fields
---@return table
local function put_fields(store, path, series)
  local first = series[1]
  local node, times = put_columns(store, path, first, true), arrays.zeros { #series }
  for i, frame in series:each("writing " .. path:sub(2)) do
    if kind(frame) ~= "field" or not frame:same_grid(first) or #frame:names() ~= #node.parts then
      text.fail("frame %d of '%s' differs from the first in its grid or components", i, path:sub(2))
    end
    for _, part in ipairs(node.parts) do hdf5.write(store.file, part.dataset, (frame:get(part.name))) end
    times[i] = frame.time or 0 / 0
  end
  node.kind, node.count, node.about.time = "fields", #series, nil
  node.t = times:count() == #series and put_array(store, path .. ".t", times) or nil
  return node
end

---@param store whorl.Store
---@param path string
---@param value any
---@param depth integer
---@return any # its description; nil for a function, which is left out
local function put(store, path, value, depth)
  local own = kind(value)
  if depth > MOST_DEPTH then text.fail("the result holds itself, or is nested over %d deep", MOST_DEPTH) end
  if own == "string" or own == "boolean" then return { kind = "plain", value = value } end
  if own == "function" then return nil end
  if own == "number" then return { kind = math.type(value), value = text.exact(value) } end
  if own == "field" or own == "table" then return put_columns(store, path, value) end
  if own == "image" then
    return { kind = own, bits = value.bits, dataset = put_array(store, path, value.pixels:copy()) }
  end
  if own == "array" then
    local flat = #value.shape == 0 and value:reshape(1) or value
    return {
      kind = own, scalar = #value.shape == 0, dataset = put_array(store, path, flat.real:copy()),
      imag = value.is_complex and put_array(store, path .. ".imag", flat.imag) or nil,
    }
  end
  if own == "series" and kind(value[1]) == "field" then return put_fields(store, path, value) end
  if own ~= "series" and own ~= "record" and not CLASSES[own] then
    text.fail("'%s' is a %s, which no file holds", path:sub(2), own)
  end
  local node = { kind = own, items = {}, named = {} }
  for i, item in ipairs(value) do node.items[i] = put(store, path .. "." .. i, item, depth + 1) or false end
  for _, key in ipairs(own ~= "series" and text.sorted_keys(value) or {}) do
    if type(key) == "string" then
      node.named[key] = put(store, path .. "." .. key, value[key], depth + 1)
    elseif node.items[key] == nil then
      text.fail("'%s' has the key %s, but a file holds only names and lists", path:sub(2), text.show(key))
    end
  end
  return node
end

---@param path string
---@param wrapped { value: any }
function results.write(path, wrapped)
  local file <close> = hdf5.create(path)
  local structure = json.encode(put({ file = file, taken = {} }, "", wrapped.value, 0))
  local attributes = options.merge(provenance.attributes(path),
    { whorl_format = FORMAT, whorl_kind = "result", whorl_structure = structure })
  for _, key in ipairs(text.sorted_keys(attributes)) do
    local value = attributes[key]
    hdf5.set_attribute(file, "/", key, type(value) == "string" and text.as_utf8(value) or value)
  end
  hdf5.finish(file)
end

---@param file userdata
---@param node table
---@param frame? integer
---@return whorl.Field|whorl.Table
local function take_columns(file, node, frame)
  local owner = node.kind == "table" and about.apply(native.table.new(node.rows), node.about) or new_field({
    x = hdf5.read(file, node.x), y = hdf5.read(file, node.y), z = node.z and hdf5.read(file, node.z),
  }, node.about)
  for _, part in ipairs(node.parts) do owner:set(part.name, hdf5.read(file, part.dataset, frame), part.unit) end
  return owner
end

local NOT_FINITE = { inf = math.huge, ["-inf"] = -math.huge }

---@param file userdata
---@param node table|false
---@return any
local function take(file, node)
  if not node or node.kind == "plain" then return node and node.value end
  if node.kind == "integer" then return tonumber(node.value) end
  if node.kind == "float" then return (tonumber(node.value) or NOT_FINITE[node.value] or 0 / 0) + 0.0 end
  if node.kind == "field" or node.kind == "table" then return take_columns(file, node) end
  if node.kind == "image" then return native.image.from_array(hdf5.read(file, node.dataset), node.bits) end
  if node.kind == "array" then
    local values = hdf5.read(file, node.dataset)
    values = node.imag and arrays.complex(values, hdf5.read(file, node.imag)) or values
    return node.scalar and values[1] or values
  elseif node.kind == "fields" then
    return new_series(node.count, function(i) return take_columns(file, node, i) end,
      { times = node.t and hdf5.read(file, node.t), time_unit = node.t and node.about.time_unit })
  end
  local value = {}
  for i, item in ipairs(node.items) do value[i] = take(file, item) end
  for key, item in pairs(node.named) do value[key] = take(file, item) end
  return node.kind == "series" and new_series(value) or CLASSES[node.kind] and api.class(node.kind):new(value) or value
end

---Its series are lazy, and keep the file open until they are collected.
---@param file userdata
---@param path string
---@return any
function results.read(file, path)
  local format = hdf5.attribute(file, "/", "whorl_format")
  if format ~= FORMAT then text.fail("%s: format %s is from a later Whorl", path, format) end
  local read, value = pcall(function() return take(file, json.decode(hdf5.attribute(file, "/", "whorl_structure"))) end)
  if read then return value end
  text.fail("%s: the result is damaged: %s", path, (text.unless_fatal(value):gsub("^%S+:%d+: ", "")))
end

return results
