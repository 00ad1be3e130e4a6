-- Lays labelled arrays on their grid. The names of their dimensions decide which axis is which; without names
-- the order is (t, z, y, x), or that in which coordinates given at every node change.

local about = require "whorl.field.about"
local cf = require "whorl.io.cf"
local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local gridded = {}

---@class whorl.SourceGrid
---@field model whorl.Field without components
---@field shape integer[] slowest axis first
---@field dimensions table<string, integer> the place in `shape` of each named dimension
---@field order integer[] where arrays without names have each of those axes
---@field turn? table[] the slices that make descending axes ascend

---@class whorl.Placing how an array lies on the grid
---@field dataset whorl.Dataset
---@field time? integer its axis of frames
---@field shape? integer[] of a frame without its axes of one value, if it has such
---@field order? integer[] where a frame has each of the grid's axes, if not in their order

---A copy of one index along an axis.
---@param values whorl.Array
---@param index integer
---@param axis integer
---@return whorl.Array
function gridded.layer(values, index, axis)
  local ranges, shape = {}, values.shape
  for other = 1, #shape do ranges[other] = other == axis and { index, index } or {} end
  table.remove(shape, axis)
  return values:slice(table.unpack(ranges)):reshape(shape)
end

---The nodes of a coordinate that is given at every node, as meshgrid and ndgrid make it.
---@param source whorl.Source
---@param dataset whorl.Dataset
---@return whorl.Array nodes
---@return integer axis along which it changes
local function mesh_nodes(source, dataset)
  local values = dataset.load()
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
  error(("%s: /%s does not lie on a rectangular grid"):format(source.path, dataset.name), 0)
end

---@param source whorl.Source
---@param name string
---@param rank integer
---@return whorl.Array nodes
---@return string dimension
---@return integer? axis
local function read_axis(source, name, rank)
  local dataset = source.named[name]
  if dataset and #dataset == 1 and dataset[1] > 0 then return dataset.load(), dataset.dimensions[1] or dataset.name end
  if dataset and #dataset == rank and math.min(table.unpack(dataset)) > 0 then
    local nodes, axis = mesh_nodes(source, dataset)
    return nodes, dataset.dimensions[axis] or dataset.name, axis
  end
  local names = {}
  for i, stored in ipairs(source.stored) do names[i] = i <= 40 and stored.name or nil end
  error(("%s: a field needs the dataset /%s, with one value for each node; the file has %s; "
    .. "the option `datasets` gives other names"):format(source.path, name,
    #names > 0 and table.concat(names, ", ") or "no numeric datasets"), 0)
end

---@param source whorl.Source
---@return integer
local function rank_of(source)
  local z, u = source.named.z, source.named.u
  if not z or #z ~= 1 and #z ~= 3 then return 2 end
  if not u or #z == 3 then return 3 end
  for _, dimension in ipairs(u.dimensions) do
    if dimension == (z.dimensions[1] or z.name) then return (source.own or z[1] > 1) and 3 or 2 end
  end
  return (#u.dimensions == #u or #u == 2 and z[1] == 1) and 2 or 3
end

---The times of the frames, or the one time, and their unit.
---@param source whorl.Source
---@return number[]?
---@return string?
local function read_times(source)
  local t = source.named.t
  if not t or #t > 1 or source.attribute(t.name, "whorl_index") then return nil end
  local times = #t == 0 and { t.load() } or t.load():totable()
  if not t.date then return times, t.unit end
  return fields.blame(source.path, cf.seconds, times, t.unit, t.date), "s"
end

---@param source whorl.Source
---@return whorl.SourceGrid
local function read_grid(source)
  local grid, axes, turn, rank = { shape = {}, dimensions = {}, order = {} }, {}, {}, rank_of(source)
  for axis = 1, rank do
    local name, place, range = ("xyz"):sub(axis, axis), rank + 1 - axis, {}
    local nodes, dimension, stored_axis = read_axis(source, name, rank)
    if nodes[1] > nodes[#nodes] then range, grid.turn = { #nodes, 1, -1 }, turn end
    axes[axis] = nodes:slice(range)
      * fields.blame(source.path, units.ratio, source.named[name].unit, source.named.x.unit, name)
    grid.shape[place], grid.dimensions[dimension], grid.order[place], turn[place] =
      #nodes, place, stored_axis or place, range
  end
  grid.model = fields.blame(source.path, native.field.new, table.unpack(axes))
  return grid
end

---@param order integer[]
---@return integer[]? # unless it changes nothing
local function unless_plain(order)
  for place, axis in ipairs(order) do
    if axis ~= place then return order end
  end
end

---@param dataset whorl.Dataset whose dimensions all have names
---@param grid whorl.SourceGrid
---@param clock? string the dimension of the times
---@return whorl.Placing?
local function place_by_names(dataset, grid, clock)
  local placing, order, shape, others = { dataset = dataset }, {}, {}, {}
  for axis, dimension in ipairs(dataset.dimensions) do
    local place = grid.dimensions[dimension]
    if place then
      if order[place] or dataset[axis] ~= grid.shape[place] then return nil end
      shape[#shape + 1], order[place] = dataset[axis], #shape + 1
    elseif dimension == clock or dataset[axis] ~= 1 then
      others[#others + 1] = axis
    end
  end
  placing.time = others[1]
  if #shape < #grid.shape or #others > 1 or clock and others[1] and dataset.dimensions[others[1]] ~= clock then
    return nil
  end
  placing.order, placing.shape = unless_plain(order), #shape + #others < #dataset and shape or nil
  return placing
end

---@param dataset whorl.Dataset
---@param grid whorl.SourceGrid
---@return whorl.Placing?
local function place_by_shape(dataset, grid)
  local lead = #dataset - #grid.shape
  if lead ~= 0 and lead ~= 1 then return nil end
  for place, size in ipairs(grid.shape) do
    if dataset[lead + grid.order[place]] ~= size then return nil end
  end
  return { dataset = dataset, time = lead == 1 and 1 or nil, order = unless_plain(grid.order) }
end

---@param dataset whorl.Dataset
---@param grid whorl.SourceGrid
---@return boolean
local function has_names(dataset, grid)
  for _, dimension in ipairs(#dataset.dimensions == #dataset and dataset.dimensions or {}) do
    if grid.dimensions[dimension] then return true end
  end
  return false
end

---The arrays on the grid, and the number of frames if any has a time axis.
---@param source whorl.Source
---@param grid whorl.SourceGrid
---@return whorl.Placing[]
---@return integer?
local function find_components(source, grid)
  local shape, t, found = {}, source.named.t, {}
  for place, size in ipairs(grid.shape) do shape[grid.order[place]] = size end
  if #shape ~= #grid.shape or not shape[1] then text.fail("%s: its coordinates change along one axis", source.path) end
  local frames, wanted = t and #t == 1 and t[1] or nil, table.concat(shape, ", ")
  local clock = frames and (t.dimensions[1] or t.name)
  for _, dataset in ipairs(source.datasets) do
    local placing
    if has_names(dataset, grid) then
      placing = place_by_names(dataset, grid, clock)
    else
      placing = place_by_shape(dataset, grid)
    end
    local count = placing and placing.time and dataset[placing.time]
    if placing and (not count or count == (frames or count)) then
      found[#found + 1], frames = not dataset.label:match "^[xyz]$" and placing or nil, count or frames
    elseif dataset.label:match "^[uvwp]$" then
      text.fail("%s: /%s has the shape (%s), but the axes call for (%s%s), with x last%s", source.path,
        dataset.name, table.concat(dataset, ", "), frames and frames .. ", " or "", wanted,
        dataset.dimensions[1] and "; its dimensions are " .. table.concat(dataset.dimensions, ", ") or "")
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
---@param components whorl.Placing[]
---@return fun(index?: integer): whorl.Field
local function assembler(source, grid, components)
  local words, is_plain, is_proven = {}, source.read_field and not grid.turn, false
  for i, placing in ipairs(components) do
    local dataset = placing.dataset
    is_plain = is_plain and placing.time == 1 and not (placing.order or placing.shape or dataset.unpack)
    table.move({ dataset.name, dataset.label, dataset.unit }, 1, 3, 3 * i - 2, words)
  end
  local function by_parts(index)
    local field = native.field.new_like(grid.model)
    for _, placing in ipairs(components) do
      local values = placing.dataset.load(placing.time and index, placing.time)
      if placing.shape then values = values:reshape(placing.shape) end
      if placing.order then values = native.bytes.permute(values, table.unpack(placing.order)) end
      if grid.turn then values = values:slice(table.unpack(grid.turn)) end
      fields.blame(source.path, native.table.put, field, placing.dataset.label, values, placing.dataset.unit)
    end
    is_proven = is_plain -- the first frame goes this way, so that a bad name or unit blames the file
    return field
  end
  return function(index)
    return is_proven and source.read_field(grid.model, index, table.unpack(words)) or by_parts(index)
  end
end

---Arrays without names for their dimensions may have been stored with x first, which a square grid hides. It
---shows when only that reading conserves mass.
---@param path string
---@param field whorl.Field
local function doubt_order(path, field)
  local n = #field.x
  if field.z or n ~= #field.y or n < 8 or not (field.u and field.v) then return end
  local before, inner, after = { 1, n - 2 }, { 2, n - 1 }, { 3, n }
  local function along(values) return values:slice(inner, after) - values:slice(inner, before) end
  local function across(values) return values:slice(after, inner) - values:slice(before, inner) end
  local width, height = field.x[n] - field.x[1], field.y[n] - field.y[1]
  local function divergence(a, b) return math.min((a / width + b / height):rms(), (a / width - b / height):rms()) end
  if divergence(across(field.u), along(field.v)) < 0.2 * divergence(along(field.u), across(field.v))
    and across(field.u):rms() > 0 and along(field.v):rms() > 0 then
    warnings.warn("%s is read with x as the last axis, but conserves mass only with x first; if so, save it "
      .. "transposed, or with names for its dimensions", path)
  end
end

---@param source whorl.Source
---@return whorl.Field|whorl.Series
function gridded.read(source)
  local grid = read_grid(source)
  local components, frames = find_components(source, grid)
  local times, unit = read_times(source)
  local known, t = about.parse(function(key) return source.attribute("/", key) end), source.named.t
  known.frame = ({ image = "image", world = "world" })[known.frame]
  known.time = not frames and times and times[1] or tonumber(source.numbers("/", "time")[1])
  known.dt = source.own and known.dt or nil -- others may mean the frame interval
  known.length_unit, known.time_unit = source.named.x.unit, t and t.date and unit or known.time_unit or unit
  fields.blame(source.path, about.apply, grid.model, known)
  local assemble, u = assembler(source, grid, components), source.named.u
  if not (frames and t and #t == 1) then times = nil end
  local function frame(index)
    local field = assemble(index)
    if times then native.field.set_about(field, "time", times[index]) end -- which spares the series a copy
    if source.own then return field end
    if (index or 1) == 1 and u and #source.named.x == 1 and not has_names(u, grid) then
      doubt_order(source.path, field)
    end
    if field.valid and field.u then
      field:set("valid", (field.u + (field.v or 0) + field.valid):isnan():where(0, field.valid))
    end
    return fields.with_valid(field)
  end
  if not frames then return frame() end
  return fields.blame(source.path, new_series, frames, frame, times and { times = times, time_unit = unit } or {})
end

return gridded
