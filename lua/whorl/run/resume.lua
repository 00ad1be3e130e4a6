-- Results that survive a kill. Each rank appends to a journal of its own, and reads from all.

local api = require "whorl.core.api"
local json = require "whorl.core.json"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pack = require "whorl.core.pack"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

---@class whorl.Store
---@field path string
---@field number integer of its own journal
---@field journal userdata
---@field places table<integer, integer[]> the journal and the offset of each result
---@field fresh table<integer, integer[]> those that the other ranks do not know yet
local Store = {}
Store.__index = Store

---Everything that decides a recipe's frames: stored ones hold only while this stays the same.
---@param count integer
---@param extra? string
---@return string
local function key_of(count, extra)
  local run = recipe.current or {}
  local parameters = options.without(run.parameters or {}, "out")
  local lines = { native.core.version(), native.core.simd(), count, extra or "", run.source or "",
    json.encode(parameters) }
  local function add_file(path)
    local stamp = type(path) == "string" and native.journal.stamp(path)
    lines[#lines + 1] = stamp and path .. " " .. stamp or nil
  end
  for _, path in ipairs(run.inputs or {}) do add_file(path) end
  for _, name in ipairs(text.sorted_keys(parameters)) do add_file(parameters[name]) end
  return table.concat(lines, "\n")
end

---Removes the drafts that killed runs left beside `path`.
---@param path string
local function remove_dead_drafts(path)
  local folder = path:match "^(.*/)" or "./"
  for _, name in ipairs(native.files.matches(folder, "*.partial")) do
    local process = name:match "%.(%d+)%.partial$"
    if process and native.files.kind "/proc/self" and not native.files.kind("/proc/" .. process) then
      os.remove(folder .. name)
    end
  end
end

---@param path string
---@param number integer
---@return string
local function file_of(path, number) return number == 0 and path or path .. "." .. number end

---The numbers of the journals that are there.
---@param path string
---@return integer[]
local function numbers_at(path)
  local folder, name = path:match "^(.-)([^/]*)$"
  local numbers = { 0 }
  for _, found in ipairs(native.files.matches(folder == "" and "." or folder, "*.resume.*")) do
    local stem, number = found:match "^(.*)%.([1-9]%d?%d?%d?%d?%d?)$"
    if stem == name then numbers[#numbers + 1] = tonumber(number) end
  end
  return numbers
end

---Takes over the results of a run with any number of ranks.
---@param path string
---@param count integer
---@param extra? string
---@return whorl.Store
function Store.open(path, count, extra)
  if not (extra or recipe.current and recipe.current.source ~= "") then
    text.fail("%s: outside a recipe, give a `key` that changes whenever the frames would", path)
  end
  if not path:match "%.resume$" then text.fail("%s: the name must end in .resume, as the file is overwritten", path) end
  path = recipe.output(path)
  local key, rank = key_of(count, extra), team.rank()
  local store = setmetatable({ path = path, number = rank, places = {}, fresh = {} }, Store)
  local function take_over(journal, number)
    for index, offset in pairs(native.journal.offsets(journal)) do store.fresh[index] = { number, offset } end
  end
  local numbers = team.once("opening " .. path, function()
    remove_dead_drafts(path)
    return numbers_at(path)
  end)
  store.journal = native.journal.open(file_of(path, rank), key, count)
  take_over(store.journal, rank)
  for _, number in ipairs(numbers) do
    if number ~= rank and number % team.size() == rank then
      local journal <close> = native.journal.open(file_of(path, number), key, count)
      take_over(journal, number)
    end
  end
  store:share()
  return store
end

---Tells every rank of the others' results.
function Store:share()
  for index, place in pairs(team.merge("sharing " .. self.path, self.fresh)) do self.places[index] = place end
  self.fresh = {}
end

---@param index integer
---@param value any
function Store:put(index, value)
  self.places[index] = { self.number, native.journal.put(self.journal, index, pack.encode(value)) }
  self.fresh[index] = self.places[index]
end

---@param index integer
---@return any
function Store:get(index)
  local number, offset = table.unpack(self.places[index])
  return pack.decode(native.journal.read(file_of(self.path, number), index, offset))
end

function Store:discard()
  api.class("journal").methods.close(self.journal)
  team.once("removing " .. self.path, function()
    for _, number in ipairs(numbers_at(self.path)) do os.remove(file_of(self.path, number)) end
  end)
end

return Store
