-- What a recipe takes in through Lua's own libraries: code, files of settings, and the environment.

local native = require "whorl.native"
local team = require "whorl.core.team"

local watch = {}

---@type whorl.Run?
local run

---@param path any
---@param is_code? boolean
local function note_file(path, is_code)
  if not run or type(path) ~= "string" or path:match "^/proc/" or path:match "^/sys/" then return end
  if not native.journal.stamp(path) then return end
  if not run.loaded[path] then run.loaded[#run.loaded + 1], run.loaded[path] = path, true end
  if run.folder and is_code then run.folder:protect(path) end
  if run.folder and not is_code then run.folder:protect_opened(path) end
end

---@param path any
---@param mode any
local function note_opening(path, mode)
  if mode == nil or tostring(mode):match "^r" then return note_file(path) end
  if run.folder and type(path) == "string" then run.folder:plan_opened(path, tostring(mode):match "^w" ~= nil) end
end

---Has `note` see the arguments of every call. Ranks that wait must catch up before files change under them.
---@param library table
---@param name string
---@param note? function
local function observe(library, name, note)
  local original = library[name]
  library[name] = function(...)
    if run then team.wake() end
    if run and note then note(...) end
    return original(...)
  end
end

local function install()
  for _, name in ipairs { "dofile", "loadfile" } do observe(_G, name, function(path) note_file(path, true) end) end
  for _, name in ipairs { "lines", "input" } do observe(io, name, function(path) note_file(path) end) end
  for _, name in ipairs { "execute", "remove", "rename" } do observe(os, name) end
  observe(io, "open", note_opening)
  for _, name in ipairs { "popen", "read" } do
    observe(io, name, function() run.surroundings["io." .. name] = watch.unrepeatable() end)
  end
  local getenv = os.getenv
  ---@diagnostic disable-next-line: duplicate-set-field
  function os.getenv(name) -- luacheck: ignore 122
    local value = getenv(name)
    if run and not name:match "^WHORL_" then run.surroundings["$" .. name] = value end
    return value
  end
  for i, search in ipairs(package.searchers) do
    package.searchers[i] = function(name) -- luacheck: ignore 122
      local loader, path = search(name)
      if type(loader) == "function" and not name:match "^whorl%." then note_file(path, true) end
      return loader, path
    end
  end
end

---@return string # a word that no other run has
function watch.unrepeatable() return ("%d %.9f %p"):format(os.time(), native.core.clock(), {}) end

local is_installed

---From now on, fills a run's `loaded` and `surroundings`.
---@param current? whorl.Run
function watch.follow(current)
  if not is_installed then install() end
  run, is_installed = current, true
end

return watch
