-- The state of a long run, as named arrays and attributes in one HDF5 file.

local native = require "whorl.native"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

local hdf5 = native.hdf5
local FORMAT = require("whorl.io.hdf5.write").FORMAT

local archive = {}

---@param path string
---@param kind string
---@param case string
---@param arrays table<string, whorl.Array|number>
local function write(path, kind, case, arrays)
  local file <close> = hdf5.create(path)
  hdf5.set_attribute(file, "/", "whorl_format", FORMAT)
  hdf5.set_attribute(file, "/", "whorl_kind", kind)
  hdf5.set_attribute(file, "/", "case", case)
  for _, name in ipairs(text.sorted_keys(arrays)) do
    local values = arrays[name]
    if type(values) == "number" then values = native.array.new({ 1 }, values) end
    hdf5.define(file, name, false, table.unpack(values.shape))
    hdf5.write(file, name, values)
  end
  hdf5.finish(file)
end

---@param path string
---@param kind string what it holds, such as "les restart"
---@param case string words that tell this run from others
---@param arrays table<string, whorl.Array|number> those of the first rank
---@return string # the path
function archive.save(path, kind, case, arrays)
  path = recipe.output(path)
  team.once("saving " .. path, function() write(path, kind, case, arrays) end)
  return path
end

---A number comes back as an array of one.
---@param path string
---@param kind string
---@param case string
---@return table<string, whorl.Array>? # nil if there is no such file
function archive.load(path, kind, case)
  path = recipe.output(path)
  if not native.files.kind(path) then return nil end
  local file <close> = hdf5.open(path)
  if hdf5.attribute(file, "/", "whorl_kind") ~= kind then text.fail("%s: it is not a %s file", path, kind) end
  if hdf5.attribute(file, "/", "whorl_format") ~= FORMAT then text.fail("%s: a newer Whorl wrote it", path) end
  local saved = tostring(hdf5.attribute(file, "/", "case"))
  if saved ~= case then
    text.fail("%s: it is of another case; remove it to start afresh\n  saved: %s\n  now:   %s", path, saved, case)
  end
  local arrays = {}
  for _, dataset in ipairs(hdf5.datasets(file)) do
    arrays[dataset.name] = native.array.as_doubles(hdf5.read(file, dataset.name))
  end
  return arrays
end

return archive
