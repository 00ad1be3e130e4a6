-- Reads HDF5 format 1, and other programs' HDF5 and netCDF-4.

local datasets = require "whorl.io.datasets"
local native = require "whorl.native"
local results = require "whorl.io.hdf5.results"
local text = require "whorl.core.text"

local hdf5 = native.hdf5

---A component that is there but cannot be had must not pass for one that is absent.
---@param path string
---@param file userdata
---@param stored whorl.Dataset[]
local function check_links(path, file, stored)
  local held = {}
  for _, dataset in ipairs(stored) do held[dataset.name:match "^[^/]*"] = true end
  for name in ("u v w p U V W valid"):gmatch "%S+" do
    if not held[name] and hdf5.has_link(file, name) then
      text.fail("%s: /%s is not an array of numbers in this file, but a link that leads out of it or nowhere, or "
        .. "of another type; copy it in, or give `datasets`", path, name)
    end
  end
end

---A series keeps the file open until it is collected.
---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
return function(path, opts)
  local file, value = hdf5.open(path), nil
  if hdf5.attribute(file, "/", "whorl_kind") == "result" then return results.read(file, path) end
  local _ <close> = setmetatable({}, {
    __close = function()
      if getmetatable(value) ~= "series" then native.metatables.hdf5.__close(file) end
    end,
  })
  local stored = hdf5.datasets(file)
  if not (opts and opts.datasets) then check_links(path, file, stored) end
  value = datasets.interpret({
    path = path, stored = stored,
    attribute = function(owner, key) return hdf5.attribute(file, owner, key) end,
    numbers = function(owner, key) return { hdf5.numbers(file, owner, key) } end,
    describe = function(name) return hdf5.describe(file, name) end,
    referent = function(name, row, column) return hdf5.referent(file, name, row, column) end,
    read = function(name, index, axis) return hdf5.read(file, name, index, axis) end,
    read_field = function(...) return hdf5.read_field(file, ...) end,
  }, opts or {})
  return value
end
