-- MATLAB's .mat: PIVlab's exports, and plain matrices as meshgrid lays them out, with time last.

local about = require "whorl.field.about"
local datasets = require "whorl.io.datasets"
local fields = require "whorl.io.fields"
local fits_together = require "whorl.io.mat_elements"
local flags = require "whorl.io.flags"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local results = require "whorl.io.results"
local text = require "whorl.core.text"

local MOST_BYTES = 1 << 31 -- in one variable of a version 5 file

---@param value any
---@return string?
local function words_of(value)
  return type(value) == "string" and text.as_utf8((value:gsub("\0", ""))) or nil -- characters may have 16 bits
end

---A number, a list or rows, from an array in MATLAB's order.
---@param stored whorl.Array
---@return whorl.Array|number
local function in_rows(stored)
  local shape = stored.shape
  if #shape ~= 2 or math.min(shape[1], shape[2]) > 1 then return #shape < 2 and stored or layout.transposed(stored) end
  local list = stored:reshape { shape[1] * shape[2] }
  return #list == 1 and list[1] or list
end

---@param variables table<string, any>
---@param prefix string
---@param list table[] to add to
---@return table[]
local function flatten(variables, prefix, list)
  for _, name in ipairs(text.sorted_keys(variables)) do
    local value = variables[name]
    if options.kind(value) == "array" then
      local values = in_rows(value)
      local dataset = type(values) == "number" and {} or values.shape
      dataset.name, dataset.values = prefix .. name, values
      dataset.attributes = { units = words_of(variables[name .. "_unit"]) }
      list[#list + 1] = dataset
    elseif options.kind(value) == "record" and #value == 0 then
      flatten(value, prefix .. name .. "/", list)
    end
  end
  return list
end

---PIVlab keeps each quantity as a matrix, or as a cell array with one for each frame.
---@param path string
---@param variables table<string, any>
---@param index integer
---@return whorl.Field
local function pivlab_frame(path, variables, index)
  local function matrix(...)
    for _, name in ipairs { ... } do
      local value = variables[name]
      if options.kind(value) == "record" then value = value[index] end
      if options.kind(value) == "array" and #value > 1 and value:max() == value:max() then return value end
    end
  end
  local parts = {
    x = matrix "x", y = matrix "y", vector_type = matrix("typevector_filtered", "typevector_original", "typevector"),
    u = matrix("u_filtered", "u_original", "u"), v = matrix("v_filtered", "v_original", "v"),
  }
  if not (parts.x and parts.y and parts.u and parts.v) then text.fail("%s: frame %d has no vectors", path, index) end
  local units = words_of(variables.units) or ""
  local length, speed = units:match "%[([^%]]*)%][^%[]*%[([^%]]*)%]"
  parts.x_unit, parts.u_unit, parts.v_unit = length, speed, speed
  local field = datasets.in_memory(path, flatten(parts, "", {}), {}, {})
  if options.kind(field) ~= "field" then text.fail("%s: frame %d is not a matrix of vectors", path, index) end
  field.frame = parts.y[1][1] > parts.y[1][2] and "world" or "image"
  return flags.apply(path, field)
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
local function read(path, opts)
  native.files.head(path) -- which says why it cannot be opened
  if not fits_together(path) then
    text.fail("%s: it is not a whole MAT-file: its sizes or checksums do not fit", path)
  end
  local variables = fields.blame(path, native.matlab.read, path)
  local session = not opts.datasets and options.kind(variables.resultslist) == "record" and variables.resultslist
  if session and (session.rows or 0) > 0 then
    local function cell(row, frame) return row <= session.rows and session[(frame - 1) * session.rows + row] end
    local scale = options.kind(variables.calxy) == "array" and variables.calxy:max() or nil
    return results.pivlab_session(path, #session // session.rows, cell, scale, datasets.in_memory)
  end
  local framed = options.kind(variables.x) == "record"
  if (framed or variables.u_original or variables.typevector) and not opts.datasets then
    if not framed or #variables.x == 1 then return pivlab_frame(path, variables, 1) end
    return new_series(#variables.x, function(i) return pivlab_frame(path, variables, i) end)
  end
  local known = {}
  for _, key in ipairs(about.SHARED) do
    local value = variables["whorl_" .. key]
    known[key], variables["whorl_" .. key] = options.kind(value) == "array" and in_rows(value) or words_of(value), nil
  end
  known.whorl_format = known.frame and datasets.FORMAT
  return datasets.in_memory(path, flatten(variables, "", {}), known, opts)
end

---@param path string
---@param count integer of a variable's values
local function check_size(path, count)
  if 8 * count >= MOST_BYTES then
    text.fail("%s: a variable in a .mat file holds under 2 GB; end the name in .h5, which MATLAB reads too", path)
  end
end

---@param path string
---@param columns whorl.Column[] in MATLAB's order
---@param owner whorl.Field|whorl.Table that describes them
local function save(path, columns, owner)
  local entries, taken = {}, {}
  local function add(name, value)
    name = name:gsub("[^%w_]", "_"):gsub("^%A", "x%0")
    while taken[name] do name = name .. "_" end
    taken[name] = true
    table.move({ name, type(value) == "number" and native.array.new({ 1 }, value) or value }, 1, 2, #entries + 1,
      entries)
    return name
  end
  for _, column in ipairs(columns) do
    local count = 1
    for _, size in ipairs(type(column.values) == "number" and {} or column.values.shape) do count = count * size end
    check_size(path, count)
    local name = add(column.name, column.values)
    if column.unit ~= "" then add(name .. "_unit", column.unit) end
  end
  local known = options.without(about.of(owner), "length_unit")
  for _, key in ipairs(about.SHARED) do
    if (known[key] or "") ~= "" then add("whorl_" .. key, known[key]) end
  end
  native.matlab.write(path, table.unpack(entries))
end

---@param field whorl.Field
---@return whorl.Column[]
local function matrices(field)
  local columns = layout.columns(field)
  for _, column in ipairs(columns) do column.values = layout.transposed(column.values) end
  return columns
end

---@param path string
---@param field whorl.Field
local function write_field(path, field)
  local columns = matrices(field)
  columns[#columns + 1] = field.time and { name = "t", values = field.time, unit = field.time_unit }
  save(path, columns, field)
end

---Time is the last axis of each variable, so the frames wait in memory until all are there.
---@param path string
---@param first whorl.Field
---@return whorl.Sink
local function stream(path, first)
  local frames, times, rank = {}, {}, #first.size
  local nodes = first.size[1] * first.size[2] * (first.size[3] or 1)
  local function append(field)
    check_size(path, (#frames + 1) * nodes)
    frames[#frames + 1], times[#frames + 1] = field:copy(), field.time
  end
  local function finish()
    local columns, stacks = matrices(frames[1]), {}
    for k = rank + 1, #columns do stacks[k] = native.array.new { #frames, table.unpack(columns[k].values.shape) } end
    for i, frame in ipairs(frames) do
      local named = {}
      for _, column in ipairs(matrices(frame)) do named[column.name] = column.values end
      for k, stack in pairs(stacks) do stack[i] = named[columns[k].name] end
    end
    for k, stack in pairs(stacks) do columns[k].values = stack end
    columns[#columns + 1] = first.time and { name = "t", values = options.types.array(times), unit = first.time_unit }
    save(path, columns, first)
  end
  return { append = append, finish = finish, close = function() frames = {} end }
end

---@type whorl.Format
return {
  name = "MATLAB",
  extensions = { "mat" },
  recognise = function(head) return head:find "^MATLAB %d%.%d MAT%-file" ~= nil end,
  read = read,
  write = { field = write_field, table = function(path, rows) save(path, layout.components(rows), rows) end },
  stream = { field = stream },
}
