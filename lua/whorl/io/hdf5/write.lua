-- Writes HDF5 format 1, which docs/files.md describes.

local about = require "whorl.field.about"
local native = require "whorl.native"
local options = require "whorl.core.options"
local provenance = require "whorl.run.provenance"
local text = require "whorl.core.text"

local hdf5 = native.hdf5

local write = { FORMAT = 1 }

local as_utf8 = text.as_utf8

---@param file userdata
---@param owner string
---@param attributes table<string, string|number>
local function annotate(file, owner, attributes)
  for _, key in ipairs(text.sorted_keys(attributes)) do
    local value = attributes[key]
    hdf5.set_attribute(file, owner, key, type(value) == "string" and as_utf8(value) or value)
  end
end

---@param file userdata
---@param kind string
local function sign(file, kind)
  annotate(file, "/", { whorl_format = write.FORMAT, whorl_kind = kind })
end

---The provenance comes last, since frames may read further inputs as they are computed.
---@param file userdata
---@param path string
local function finish(file, path)
  annotate(file, "/", provenance.attributes(path))
  hdf5.finish(file)
end

---Makes a dataset for each array. One whose name HDF5 cannot take keeps it in an attribute.
---@param file userdata
---@param owner whorl.Field|whorl.Table
---@param scales string[] the dimensions, slowest first
---@param grows boolean
---@return table<string, string> # the datasets' names, by those of the arrays
local function define_arrays(file, owner, scales, grows)
  local datasets, taken = {}, { ["."] = true }
  for _, name in ipairs(scales[1] == "row" and scales or { "x", "y", "z", "t" }) do taken[name] = true end
  for _, name in ipairs(owner:names()) do
    local values, unit = native.table.get(owner, name)
    local dataset = as_utf8(name):gsub("/", "_")
    while taken[dataset] or dataset ~= name and native.table.get(owner, dataset) do dataset = dataset .. "_" end
    datasets[name], taken[dataset] = dataset, true
    hdf5.define(file, dataset, grows, table.unpack(values.shape))
    annotate(file, dataset, { units = unit, whorl_name = dataset ~= name and name or nil })
    for axis, scale in ipairs(scales) do hdf5.attach_scale(file, dataset, axis, scale) end
  end
  return datasets
end

---@param file userdata
---@param owner whorl.Field|whorl.Table
---@param datasets table<string, string>
local function write_arrays(file, owner, datasets)
  for _, name in ipairs(owner:names()) do hdf5.write(file, datasets[name], (native.table.get(owner, name))) end
end

---Writes the axes, and what all frames share.
---@param file userdata
---@param field whorl.Field
---@return string[] # the dimensions, slowest first
local function write_grid(file, field)
  local scales = field.z and { "z", "y", "x" } or { "y", "x" }
  for _, name in ipairs(scales) do
    hdf5.define(file, name, false, #field[name])
    hdf5.write(file, name, field[name])
    hdf5.make_scale(file, name, name)
    annotate(file, name, { units = field.length_unit })
  end
  annotate(file, "/", options.without(about.of(field), "time", "length_unit"))
  return scales
end

---@param path string
---@param field whorl.Field
function write.field(path, field)
  local file <close> = hdf5.create(path)
  sign(file, "field")
  annotate(file, "/", { time = field.time })
  write_arrays(file, field, define_arrays(file, field, write_grid(file, field), false))
  finish(file, path)
end

---@param path string
---@param rows whorl.Table
function write.table(path, rows)
  local file <close> = hdf5.create(path)
  sign(file, "table")
  annotate(file, "/", about.of(rows))
  hdf5.define(file, "row", false, #rows)
  -- netCDF's own words for a dimension without coordinates.
  hdf5.make_scale(file, "row", ("This is a netCDF dimension but not a netCDF variable.%10d"):format(#rows))
  write_arrays(file, rows, define_arrays(file, rows, { "row" }, false))
  finish(file, path)
end

---@param path string
---@param first whorl.Field
---@return whorl.Sink
function write.stream(path, first)
  local file, datasets, count = hdf5.create(path), nil, 0
  local function begin()
    sign(file, "series")
    hdf5.define(file, "t", true)
    hdf5.make_scale(file, "t", "t")
    annotate(file, "t", first.time and { units = first.time_unit }
      or { units = "1", long_name = "frame index", whorl_index = 1 })
    return define_arrays(file, first, { "t", table.unpack(write_grid(file, first)) }, true)
  end
  return {
    append = function(field)
      datasets = datasets or begin()
      write_arrays(file, field, datasets)
      hdf5.write(file, "t", native.array.new({ 1 }, field.time or count))
      count = count + 1
    end,
    finish = function() finish(file, path) end,
    close = function() native.metatables.hdf5.__close(file) end,
  }
end

return write
