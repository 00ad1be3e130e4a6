-- Makes a field, series or table of named arrays, as HDF5, netCDF and MATLAB files hold them.

local about = require "whorl.field.about"
local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local rows = require "whorl.io.rows"
local text = require "whorl.core.text"

local datasets = { FORMAT = require("whorl.io.hdf5.write").FORMAT }

---@class whorl.Dataset
---@field [integer] integer its shape
---@field name string in the file
---@field label string in Whorl
---@field unit string
---@field fill? number these three are netCDF's way to pack values
---@field scale? number
---@field offset? number

---@class whorl.Source
---@field path string
---@field stored whorl.Dataset[] all that the file has, with shapes and names
---@field attribute fun(owner: string, key: string): any of a dataset, or of "/"
---@field read fun(name: string, frame?: integer): whorl.Array|number
---@field read_field? fun(model: whorl.Field, frame: integer, ...: string): whorl.Field from names, labels and units
---@field own? boolean Whorl wrote it; `survey` sets these three
---@field datasets? whorl.Dataset[] those that are used
---@field named? table<string, whorl.Dataset> by label

---@param source whorl.Source
---@param owner string
---@param key string
---@param wanted "string"|"number"
---@return any
local function attribute(source, owner, key, wanted)
  local value = source.attribute(owner, key)
  return type(value) == wanted and value or nil
end

---Whorl's name for each dataset that is to be read: those that are asked for, and those in the root.
---@param source whorl.Source
---@param wanted table<string, string> the datasets' names, by Whorl's
---@return table<string, string>
local function labels_of(source, wanted)
  local labels, taken, all = {}, {}, {}
  for i, dataset in ipairs(source.stored) do all[i], all[dataset.name] = dataset.name, true end
  for label, name in pairs(wanted) do
    name = tostring(name):gsub("^/", "")
    if not all[name] then text.fail("%s: it has no dataset '%s'; %s", source.path, name, text.suggest(name, all)) end
    labels[name], taken[label] = label, true
  end
  for _, name in ipairs(all) do
    local label = attribute(source, name, "whorl_name", "string") or name
    local usual = not source.own and (name:lower() == "time" and "t" or name ~= "T" and rows.usual_name(name))
    if usual and not all[usual] and not taken[usual] then label = usual end
    if not (labels[name] or taken[label] or name:find "/") then labels[name], taken[label] = label, true end
  end
  return labels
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
    local name = dataset.name
    if labels[name] and not (attribute(source, name, "NAME", "string") or ""):find "^This is a netCDF dimension" then
      dataset.label = labels[name]
      dataset.unit = attribute(source, name, "units", "string") or ""
      dataset.fill = attribute(source, name, "_FillValue", "number")
      dataset.scale = attribute(source, name, "scale_factor", "number")
      dataset.offset = attribute(source, name, "add_offset", "number")
      source.datasets[#source.datasets + 1], source.named[dataset.label] = dataset, dataset
    end
  end
end

---@param source whorl.Source
---@param dataset whorl.Dataset
---@param frame? integer
---@return whorl.Array
local function load(source, dataset, frame)
  local values = source.read(dataset.name, frame)
  if #dataset == 0 then return values end
  if dataset.fill then values = values:eq(dataset.fill):where(0 / 0, values) end
  if dataset.scale or dataset.offset then values = values * (dataset.scale or 1) + (dataset.offset or 0) end
  return values
end

---@param source whorl.Source
---@return whorl.Table
local function read_table(source)
  local result = native.table.new(source.datasets[1] and source.datasets[1][1] or 0)
  for _, dataset in ipairs(source.datasets) do
    local values = load(source, dataset)
    fields.blame(source.path, native.table.put, result, dataset.label, values, dataset.unit)
  end
  local notes = about.parse(function(key) return source.attribute("/", key) end)
  return fields.blame(source.path, about.apply, result, notes)
end

---@param source whorl.Source
---@return boolean
local function is_table(source)
  if source.own then return attribute(source, "/", "whorl_kind", "string") == "table" end
  for _, dataset in ipairs(source.datasets) do
    if #dataset ~= 1 or dataset[1] ~= source.datasets[1][1] then return false end
  end
  return #source.datasets > 0
end

---@class whorl.SourceGrid
---@field model whorl.Field without components
---@field shape integer[] slowest axis first
---@field turn? table[] the slices that make descending axes ascend
---@field order? integer[] where the stored arrays have each of those axes, if not in that order

---The nodes of a coordinate that is given at every node, as meshgrid and ndgrid make it.
---@param source whorl.Source
---@param dataset whorl.Dataset
---@return whorl.Array nodes
---@return integer axis along which it changes
local function mesh_nodes(source, dataset)
  local values = load(source, dataset)
  for axis = #dataset, 1, -1 do
    local order, line = {}, {}
    for other = 1, #dataset do
      line[other], order[#order + 1] = other == axis and {} or { 1, 1 }, other ~= axis and other or nil
    end
    order[#order + 1] = axis
    local nodes = values:slice(table.unpack(line)):reshape { dataset[axis] }
    local step = (nodes:max() - nodes:min()) / #nodes
    if step > 0 and (native.bytes.permute(values, table.unpack(order)) - nodes):abs():max() <= 0.01 * step then
      return nodes, axis
    end
  end
  text.fail("%s: /%s does not lie on a rectangular grid", source.path, dataset.name)
end

---@param source whorl.Source
---@param name string
---@param rank integer
---@return whorl.Array nodes
---@return integer? axis
local function read_axis(source, name, rank)
  local dataset = source.named[name]
  if dataset and #dataset == 1 and dataset[1] > 0 then return load(source, dataset) end
  if dataset and #dataset == rank and math.min(table.unpack(dataset)) > 0 then return mesh_nodes(source, dataset) end
  local names = {}
  for i, stored in ipairs(source.stored) do names[i] = i <= 40 and stored.name or nil end
  text.fail("%s: a field needs the dataset /%s, with one value for each node; the file has %s; "
    .. "the option `datasets` gives other names", source.path, name,
    #names > 0 and table.concat(names, ", ") or "no numeric datasets")
end

---@param source whorl.Source
---@return whorl.SourceGrid
local function read_grid(source)
  local grid, axes, turn, z = { shape = {} }, {}, {}, source.named.z
  local rank, order = z and (#z == 1 or #z == 3) and 3 or 2, {}
  for axis = 1, rank do
    local range, nodes, stored_axis = {}, read_axis(source, ("xyz"):sub(axis, axis), rank)
    table.insert(order, 1, stored_axis or rank + 1 - axis)
    if order[1] ~= rank + 1 - axis then grid.order = order end
    if nodes[1] > nodes[#nodes] then range, grid.turn = { #nodes, 1, -1 }, turn end
    axes[axis] = nodes:slice(range)
    table.insert(grid.shape, 1, #nodes)
    table.insert(turn, 1, range)
  end
  local t = source.named.t
  grid.model = fields.blame(source.path, native.field.new, table.unpack(axes))
  local known = about.parse(function(key) return source.attribute("/", key) end)
  known.frame = ({ image = "image", world = "world" })[known.frame]
  known.time = t and #t == 0 and load(source, t) or attribute(source, "/", "time", "number")
  known.dt = source.own and known.dt or nil -- others may mean the frame interval
  known.length_unit, known.time_unit = source.named.x.unit, known.time_unit or t and t.unit
  fields.blame(source.path, about.apply, grid.model, known)
  return grid
end

---The datasets on the grid, and the number of frames if any has a time axis.
---@param source whorl.Source
---@param grid whorl.SourceGrid
---@return whorl.Dataset[]
---@return integer?
local function find_components(source, grid)
  local shape = {}
  for axis, size in ipairs(grid.shape) do shape[grid.order and grid.order[axis] or axis] = size end
  if #shape ~= #grid.shape or not shape[1] then text.fail("%s: its coordinates change along one axis", source.path) end
  local t, found, wanted = source.named.t, {}, table.concat(shape, ", ")
  local frames = t and #t == 1 and t[1] or nil
  for _, dataset in ipairs(source.datasets) do
    local timed = #dataset == #shape + 1 and dataset[1] == (frames or dataset[1])
    if table.concat(dataset, ", ", timed and 2 or 1) == wanted then
      found[#found + 1], frames = not dataset.label:match "^[xyz]$" and dataset or nil, timed and dataset[1] or frames
    elseif dataset.label:match "^[uvwp]$" then
      text.fail("%s: /%s has the shape (%s), but the axes call for (%s%s), with x last", source.path,
        dataset.name, table.concat(dataset, ", "), frames and frames .. ", " or "", wanted)
    end
  end
  if #found == 0 and not source.own then
    text.fail("%s: no dataset has the shape (%s) of the axes, with x last", source.path, wanted)
  end
  return found, frames
end

---A function that gives a frame. Where the stored values need no work, that is one call for all components.
---@param source whorl.Source
---@param grid whorl.SourceGrid
---@param components whorl.Dataset[]
---@return fun(index?: integer): whorl.Field
local function assembler(source, grid, components)
  local rank, words, is_plain = #grid.shape, {}, source.read_field and not (grid.order or grid.turn)
  for i, dataset in ipairs(components) do
    is_plain = is_plain and #dataset > rank and not (dataset.fill or dataset.scale or dataset.offset)
    table.move({ dataset.name, dataset.label, dataset.unit }, 1, 3, 3 * i - 2, words)
  end
  local is_proven = false
  local function by_parts(index)
    local field = native.field.new_like(grid.model)
    for _, dataset in ipairs(components) do
      local values = load(source, dataset, #dataset > rank and index or nil)
      if grid.order then values = native.bytes.permute(values, table.unpack(grid.order)) end
      if grid.turn then values = values:slice(table.unpack(grid.turn)) end
      fields.blame(source.path, native.table.put, field, dataset.label, values, dataset.unit)
    end
    is_proven = is_plain -- the first frame goes this way, so that a bad name or unit blames the file
    return field
  end
  return function(index)
    return is_proven and source.read_field(grid.model, index, table.unpack(words)) or by_parts(index)
  end
end

---@param source whorl.Source
---@return whorl.Field|whorl.Series
local function read_fields(source)
  local grid = read_grid(source)
  local components, frames = find_components(source, grid)
  local t = source.named.t
  local times = frames and t and #t == 1 and not attribute(source, t.name, "whorl_index", "number")
    and load(source, t):totable()
  local assemble = assembler(source, grid, components)
  local function frame(index)
    local field = assemble(index)
    if times then native.field.set_about(field, "time", times[index]) end -- which spares the series a copy
    return source.own and field or fields.with_valid(field)
  end
  if not frames then return frame() end
  return fields.blame(source.path, new_series, frames, frame, times and { times = times, time_unit = t.unit } or {})
end

---@param source whorl.Source
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
function datasets.interpret(source, opts)
  survey(source, opts.datasets or {})
  if not is_table(source) then return read_fields(source) end
  return source.own and read_table(source) or rows.interpret(source.path, read_table(source), opts)
end

---The same for datasets that have their `values` and `attributes` with them.
---@param path string
---@param list whorl.Dataset[]
---@param attributes table<string, any> the file's attributes
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
function datasets.in_memory(path, list, attributes, opts)
  local named = { ["/"] = { attributes = attributes } }
  for _, dataset in ipairs(list) do named[dataset.name] = dataset end
  return datasets.interpret({
    path = path, stored = list,
    attribute = function(owner, key) return named[owner].attributes[key] end,
    read = function(name, frame)
      local values = frame and named[name].values[frame] or named[name].values
      return type(values) == "number" and values or values:copy()
    end,
  }, opts)
end

return datasets
