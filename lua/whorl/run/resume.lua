-- Results that survive a kill. Each rank appends to a journal of its own, and reads from all.

local api = require "whorl.core.api"
local digests = require "whorl.run.digests"
local identity = require "whorl.run.identity"
local native = require "whorl.native"
local pack = require "whorl.core.pack"
local provenance = require "whorl.run.provenance"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local watch = require "whorl.run.watch"

---@class whorl.Store
---@field path string
---@field count integer of results. Record count + i lists the files that were first read for result i
---@field noted table<string, true> those files
---@field seen table<string[], integer> how far each of the run's lists of files has been looked through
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
  local run, words = recipe.current, { native.core.version(), native.core.simd(), count, extra or "" }
  if not run then return identity.digest(words) end
  local inputs = provenance.input_paths(run)
  digests.share(inputs)
  words.recipe, words.parameters = run.source, identity.of(run.declarations or {}, run.parameters or {})
  words.inputs, words.afresh = identity.files(inputs), run.afresh and team.once("starting afresh", watch.unrepeatable)
  local others, is_input = {}, {}
  for _, path in ipairs(inputs) do is_input[path] = true end
  for _, list in ipairs { run.inputs, run.loaded } do -- these may have changed since they were last hashed
    for _, path in ipairs(list) do others[#others + 1] = not is_input[path] and path or nil end
  end
  words.others = team.once("hashing what was loaded", function()
    local found = {}
    for i, path in ipairs(others) do found[i] = native.guard.sha256(path) end
    return found
  end)
  return identity.digest(words)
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

---Opens this rank's journal, and its share of those that a larger job has left.
---@param numbers integer[]
---@param key string
---@return boolean # whether the files that their results were made from are as they were
function Store:take_over(numbers, key)
  local holds = true
  local function open(number)
    local path = file_of(self.path, number)
    local journal = native.journal.open(path, key, 2 * self.count)
    for index, offset in pairs(native.journal.offsets(journal)) do
      if index <= self.count then self.fresh[index] = { number, offset } end
      for file, stamp in pairs(index > self.count and pack.decode(native.journal.read(path, index, offset)) or {}) do
        holds = holds and native.journal.stamp(file) == stamp
      end
    end
    return journal
  end
  if self.journal then api.class("journal").methods.close(self.journal) end
  self.fresh = {}
  self.journal = open(self.number)
  for _, number in ipairs(numbers) do
    local _ <close> = number ~= self.number and number % team.size() == self.number and open(number)
  end
  return holds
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
  local key, rank, run = key_of(count, extra), team.rank(), recipe.current
  local store = setmetatable({ path = path, count = count, number = rank, places = {}, noted = {}, seen = {} }, Store)
  for _, list in ipairs(run and { run.inputs, run.loaded } or {}) do store.seen[list] = #list end
  local numbers = team.once("opening " .. path, function() return numbers_at(path) end)
  local is_stale = not store:take_over(numbers, key)
  if next(team.merge("checking " .. path, { is_stale or nil })) then
    store:take_over(numbers, "") -- which empties them
    store:take_over(numbers, key)
  end
  store:share()
  return store
end

---Tells every rank of the others' results.
function Store:share()
  for index, place in pairs(team.merge("sharing " .. self.path, self.fresh)) do self.places[index] = place end
  self.fresh = {}
end

---@return table<string, string> # the stamps of the files that the run has read since the last call
function Store:newly_read()
  local run, stamps = recipe.current, {}
  for _, list in ipairs(run and { run.inputs, run.loaded } or {}) do
    for i = (self.seen[list] or 0) + 1, #list do
      local path = list[i]
      if not (self.noted[path] or run.outputs[path]) then stamps[path] = native.journal.stamp(path) end
      self.noted[path] = true
    end
    self.seen[list] = #list
  end
  return stamps
end

---@param index integer
---@param value any
function Store:put(index, value)
  local stamps = self:newly_read()
  if next(stamps) then native.journal.put(self.journal, self.count + index, pack.encode(stamps)) end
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
