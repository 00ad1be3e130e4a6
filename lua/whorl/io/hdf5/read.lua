-- Reads HDF5 format 1, and other programs' HDF5 and netCDF-4.

local datasets = require "whorl.io.datasets"
local native = require "whorl.native"

local hdf5 = native.hdf5

---A series keeps the file open until it is collected.
---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
return function(path, opts)
  local file, value = hdf5.open(path), nil
  local _ <close> = setmetatable({}, {
    __close = function()
      if getmetatable(value) ~= "series" then native.metatables.hdf5.__close(file) end
    end,
  })
  value = datasets.interpret({
    path = path, stored = hdf5.datasets(file),
    attribute = function(owner, key) return hdf5.attribute(file, owner, key) end,
    read = function(name, frame) return hdf5.read(file, name, frame) end,
    read_field = function(...) return hdf5.read_field(file, ...) end,
  }, opts or {})
  return value
end
