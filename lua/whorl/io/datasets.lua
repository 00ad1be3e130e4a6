-- The one reader of labelled arrays, as HDF5, netCDF and MATLAB files hold them: it finds what each array is, and
-- makes a field, series or table of them.

local about = require "whorl.field.about"
local cf = require "whorl.io.cf"
local fields = require "whorl.io.fields"
local gridded = require "whorl.io.gridded"
local headings = require "whorl.io.headings"
local native = require "whorl.native"
local options = require "whorl.core.options"
local results = require "whorl.io.results"
local rows = require "whorl.io.rows"
local text = require "whorl.core.text"

local datasets = { FORMAT = require("whorl.io.hdf5.write").FORMAT }

local MOST_USED = 4100 -- the columns of a table, and the axes

---@class whorl.Dataset
---@field [integer] integer its shape
---@field name string in the file
---@field label string in Whorl
---@field unit string
---@field date? string that its values count from
---@field dimensions table<integer, string> the names of its axes, where the file has them
---@field unpack? fun(values: whorl.Array): whorl.Array
---@field load fun(index?: integer, axis?: integer): whorl.Array|number its true values, or one layer of them

---@class whorl.Source
---@field path string
---@field stored whorl.Dataset[] all that the file has, with shapes and names
---@field attribute fun(owner: string, key: string): any of a dataset, or of "/"
---@field numbers fun(owner: string, key: string): number[]
---@field describe fun(name: string): string, table<integer, string> its type and dimensions
---@field read fun(name: string, index?: integer, axis?: integer): whorl.Array|number
---@field read_field? fun(model: whorl.Field, frame: integer, ...: string): whorl.Field from names, labels and units
---@field referent? fun(name: string, row: integer, column: integer): string? of an array of references
---@field is_netcdf? boolean
---@field own? boolean Whorl wrote it; `survey` sets these three
---@field datasets? whorl.Dataset[] those that are used
---@field named? table<string, whorl.Dataset> by label

---@param source whorl.Source
---@param owner string
---@return fun(key: string): string?
local function words_of(source, owner)
  return function(key)
    local value = source.attribute(owner, key)
    return type(value) == "string" and value or nil
  end
end

---@param source whorl.Source
---@param name string
---@return string?
local function usual_label(source, name)
  if source.own then return nil end
  return name:lower() == "time" and "t" or name ~= "T" and headings.usual_name(name) or cf.role(words_of(source, name))
end

---Whorl's name for each dataset that is to be read: those that are asked for, and those in the root.
---@param source whorl.Source
---@param wanted table<string, string> the datasets' names, by Whorl's
---@return table<string, string>
local function labels_of(source, wanted)
  local labels, taken, all, in_root = {}, {}, {}, {}
  for i, dataset in ipairs(source.stored) do
    all[i], all[dataset.name] = dataset.name, true
    in_root[#in_root + 1] = not dataset.name:find "/" and dataset.name or nil
  end
  for label, name in pairs(wanted) do
    name = tostring(name):gsub("^/", "")
    if not all[name] then text.fail("%s: it has no dataset '%s'; %s", source.path, name, text.suggest(name, all)) end
    labels[name], taken[label] = label, true
  end
  if #in_root > MOST_USED and not next(wanted) then
    text.fail("%s: its root has over %d datasets; say which to read with `datasets`", source.path, MOST_USED)
  end
  for _, name in ipairs(in_root) do
    if #in_root <= MOST_USED or headings.usual_name(name) then
      local words, usual = words_of(source, name), usual_label(source, name)
      local label = usual and not all[usual] and not taken[usual] and usual or words "whorl_name" or name
      local is_dimension = (words "NAME" or ""):find "^This is a netCDF dimension"
      if not (labels[name] or taken[label] or is_dimension) then labels[name], taken[label] = label, true end
    end
  end
  return labels
end

---@param source whorl.Source
---@param dataset whorl.Dataset
local function study(source, dataset)
  local name, words = dataset.name, words_of(source, dataset.name)
  local type, dimensions = source.describe(name)
  dataset.dimensions = dimensions
  dataset.unit, dataset.date = cf.unit(words "units" or words "unit")
  if source.own and not dataset.date then dataset.unit = words "units" or "" end
  local function numbers(key) return source.numbers(name, key) end
  local unpack = cf.unpacker(numbers, words, type, not source.own and (source.is_netcdf or #dataset.dimensions > 0))
  dataset.unpack = unpack
  function dataset.load(index, axis)
    local values = source.read(name, index, axis)
    if not unpack then return values end
    return math.type(values) and unpack(native.array.new({ 1 }, values))[1] or unpack(values)
  end
end

---@param source whorl.Source
---@param wanted table<string, string>
local function survey(source, wanted)
  local version = source.attribute("/", "whorl_format")
  if version and tonumber(version) ~= datasets.FORMAT then
    text.fail("%s: it has Whorl's format %s, and this version reads format %d; a newer Whorl is needed",
      source.path, text.show(version), datasets.FORMAT)
  end
  source.own, source.datasets, source.named = version ~= nil, {}, {}
  local labels = labels_of(source, wanted)
  for _, dataset in ipairs(source.stored) do
    dataset.label = labels[dataset.name]
    if dataset.label then
      study(source, dataset)
      source.datasets[#source.datasets + 1], source.named[dataset.label] = dataset, dataset
    end
  end
end

---@param source whorl.Source
---@return whorl.Table
local function read_table(source)
  local result = native.table.new(source.datasets[1] and source.datasets[1][1] or 0)
  for _, dataset in ipairs(source.datasets) do
    fields.blame(source.path, native.table.put, result, dataset.label, dataset.load(), dataset.unit)
  end
  local notes = about.parse(function(key) return source.attribute("/", key) end)
  return fields.blame(source.path, about.apply, result, notes)
end

---@param source whorl.Source
---@return boolean
local function is_table(source)
  if source.own then return source.attribute("/", "whorl_kind") == "table" end
  for _, dataset in ipairs(source.datasets) do
    if #dataset ~= 1 or dataset[1] ~= source.datasets[1][1] then return false end
  end
  return #source.datasets > 0
end

---@param source whorl.Source
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
function datasets.interpret(source, opts)
  local result = not opts.datasets and results.read(source, opts, datasets.in_memory)
  if result then return result end
  survey(source, opts.datasets or {})
  if not is_table(source) then return gridded.read(source) end
  return source.own and read_table(source) or rows.interpret(source.path, read_table(source), opts)
end

---The same for datasets that have their `values`, `attributes`, and perhaps `type` and `dimensions` with them.
---@param path string
---@param list whorl.Dataset[]
---@param attributes table<string, any> the file's attributes
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
function datasets.in_memory(path, list, attributes, opts)
  local named = { ["/"] = { attributes = attributes } }
  for _, dataset in ipairs(list) do named[dataset.name] = dataset end
  return datasets.interpret({
    path = path, stored = list, is_netcdf = list[1] and list[1].type ~= nil,
    attribute = function(owner, key) return named[owner].attributes[key] end,
    numbers = function(owner, key)
      local value = named[owner].attributes[key]
      return options.kind(value) == "array" and value:totable() or { math.type(value or "") and value or nil }
    end,
    describe = function(name) return named[name].type or "f8", named[name].dimensions or {} end,
    read = function(name, index, axis)
      local values = named[name].values
      if index then return gridded.layer(values, index, axis or 1) end
      return type(values) == "number" and values or values:copy()
    end,
  }, opts)
end

return datasets
