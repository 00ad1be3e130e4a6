-- The state of a long run, as named arrays and identities in one HDF5 file with a checksum.

local identity = require "whorl.run.identity"
local native = require "whorl.native"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

---@class whorl.Archive
---@field arrays table<string, whorl.Array> a number comes back as an array of one
---@field notes table<string, whorl.Identity> by name; none in a file of the first release
---@field case? string what the first release wrote in their place

local hdf5 = native.hdf5
local FILE_FORMAT, RESTART_FORMAT = 1, 2

local archive = {}

---@param path string
---@param kind string
---@param notes string
---@param given table<string, whorl.Array|number>
local function write(path, kind, notes, given)
  local file <close>, arrays = hdf5.create(path), {}
  for _, name in ipairs(text.sorted_keys(given)) do
    arrays[name] = type(given[name]) == "number" and native.array.new({ 1 }, given[name]) or given[name]
    hdf5.define(file, name, false, table.unpack(arrays[name].shape))
    hdf5.write(file, name, arrays[name])
  end
  hdf5.set_attribute(file, "/", "whorl_format", FILE_FORMAT)
  hdf5.set_attribute(file, "/", "whorl_restart", RESTART_FORMAT)
  hdf5.set_attribute(file, "/", "whorl_kind", kind)
  hdf5.set_attribute(file, "/", "identity", notes)
  hdf5.set_attribute(file, "/", "checksum", identity.digest { notes, arrays })
  hdf5.finish(file)
end

---@param path string
---@param kind string what it holds, such as "4D-Var restart"
---@param notes table<string, whorl.Identity>
---@param arrays table<string, whorl.Array|number> those of the first rank
---@return string # the path
function archive.save(path, kind, notes, arrays)
  local words = {}
  for group, own in pairs(notes) do
    for name, word in pairs(own) do words[group .. ":" .. name] = word end
  end
  path = recipe.output(path)
  team.once("saving " .. path, function() write(path, kind, identity.encode(words), arrays) end)
  return path
end

---@param path string
---@param kind string
---@return table<string, any> attributes
---@return table<string, whorl.Array> arrays
local function read(path, kind)
  local file <close>, about, arrays = hdf5.open(path), {}, {}
  for name in ("whorl_kind whorl_format whorl_restart identity checksum case"):gmatch "%S+" do
    about[name] = hdf5.attribute(file, "/", name)
  end
  for _, dataset in ipairs(about.whorl_kind == kind and hdf5.datasets(file) or {}) do
    arrays[dataset.name] = native.array.as_doubles(hdf5.read(file, dataset.name))
  end
  return about, arrays
end

---@param path string
---@param kind string
---@return whorl.Archive? # nil if there is no such file
function archive.load(path, kind)
  path = recipe.output(path)
  if not native.files.kind(path) then return nil end
  local readable, about, arrays = pcall(read, path, kind)
  if not readable then text.fail("%s\nif this restart file is damaged, remove it to start afresh", about) end
  if about.whorl_kind ~= kind then text.fail("%s: it is not a %s file", path, kind) end
  if about.whorl_format ~= FILE_FORMAT or (about.whorl_restart or RESTART_FORMAT) ~= RESTART_FORMAT then
    text.fail("%s: a newer Whorl wrote it", path)
  end
  if about.case and not about.whorl_restart then return { arrays = arrays, notes = {}, case = tostring(about.case) } end
  if about.checksum ~= identity.digest { about.identity, arrays } then
    text.fail("%s: it is damaged, as its checksum shows; remove it to start afresh", path)
  end
  local notes = {}
  for key, word in pairs(identity.decode(about.identity)) do
    local group, name = key:match "^(.-):(.*)"
    notes[group] = notes[group] or {}
    notes[group][name] = word
  end
  return { arrays = arrays, notes = notes }
end

---Fails if anything differs between the run that saved a file and this one.
---@param path string
---@param difference? string
function archive.refuse(path, difference)
  if not difference then return end
  text.fail("%s: it is of another case: %s. Remove it, or use another folder, to start afresh", path, difference)
end

return archive
