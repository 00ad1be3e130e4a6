-- The output folder. It describes one run, belongs to one process at a time, and never loses an input.

local native = require "whorl.native"
local paths = require "whorl.core.paths"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local files, stamp = native.files, native.journal.stamp

---@class whorl.Folder
---@field path string absolute
---@field recipe string the name of the one that runs
---@field lock? userdata held by the first rank
---@field is_new? boolean this run made it
---@field is_settled? boolean
---@field afresh? boolean no file that an earlier run left is taken over
---@field earlier table<string, { recipe: string, stamp: string }> the results of earlier runs, by name
---@field accounts table<string, string> the stamps of an earlier run's summary and report
---@field inputs table<string, { path: string, named_by?: string, opened?: boolean }> by the file's identity
---@field results table<string, { path: string, before?: string, old?: string }> by place. `before` is the stamp of
---what was there, and so is `old` if it is certain to be replaced
local Folder = {}
Folder.__index = Folder

local LOCK, LIST, EARLIER = ".whorl-lock", ".whorl-results", "earlier"
local SIDECAR = "-metadata.json" -- describes the file whose name it goes on from
local ACCOUNTS = { "summary.json", "report.html" }
local open, remove, rename = io.open, os.remove, os.rename -- as they are before a run watches them

---Where a path leads, however it is spelled, and also if no file is there yet.
---@param path string
---@return string
local function place_of(path)
  local parent, name = path:match "^(.-)([^/]*)$"
  return native.guard.real_path(path) or (native.guard.real_path(parent .. ".") or parent) .. "/" .. name
end

---@param name string
---@return string
function Folder:file(name) return self.path .. "/" .. name end

---@param path string
---@return string? # its name here
function Folder:name_of(path)
  return path:sub(1, #self.path + 1) == self.path .. "/" and path:sub(#self.path + 2) or nil
end

---@param name string
---@return string
function Folder:hiding_place(name) return self:file(".whorl-old-" .. name) end

function Folder:read_list()
  local file <close> = open(self:file(LIST))
  for recipe, written, name in (file and file:read "a" or ""):gmatch "([^\t\n]*)\t([^\t\n]*)\t([^\n]*)" do
    if place_of(self:file(name)) == place_of(self.path) .. "/" .. name and stamp(self:file(name)) == written then
      self.earlier[name] = { recipe = recipe, stamp = written }
    end
  end
end

function Folder:take()
  self.is_new = not files.kind(self.path)
  files.make_folder(self.path)
  local lock, is_held, cause = native.output.lock(self:file(LOCK))
  if is_held then
    text.fail("%s: another run is writing into this folder; wait for its end, or give another with out=", self.path)
  end
  self.lock = lock or text.fail("%s: cannot write into this folder: %s; give another with out=", self.path, cause)
  native.output.sweep(self.path)
  for _, name in ipairs(ACCOUNTS) do
    remove(self:hiding_place(name))
    self.accounts[name] = stamp(self:file(name))
  end
end

---Checks and locks the folder. All ranks call it.
---@param path string
---@param recipe string
---@return whorl.Folder
function Folder.claim(path, recipe)
  local folder = setmetatable({ path = path, recipe = recipe:gsub("%c", " "), earlier = {}, accounts = {},
    inputs = {}, results = {} }, Folder)
  team.once("claiming the output folder", function() folder:take() end)
  folder:read_list()
  return folder
end

---@param input string
---@param result string
local function refuse(input, result)
  text.fail("%s is an input of this run, and the result %s would replace it; give another folder with out=",
    input, result)
end

---@param path string
---@return { path: string, named_by?: string, opened?: boolean }? # the input that is this very file
function Folder:input_at(path)
  local identity = files.identity(path)
  local input = identity and self.inputs[identity]
  return input and files.identity(input.path) == identity and input or nil
end

---Keeps a file that the run reads from being replaced. What the run has written itself is no input.
---@param path string
---@param named_by? string a parameter's value, if the file has only been named so far
function Folder:protect(path, named_by)
  local identity = files.identity(path)
  if not identity then return end
  local result = next(self.results) and self.results[place_of(path)]
  if result and result.old and result.old == stamp(path) and team.rank() == 0 then refuse(path, result.path) end
  if not result then self.inputs[identity] = { path = path, named_by = named_by } end
end

---Protects a file that the recipe opens itself, unless it wrote that in an earlier run.
---@param path string
function Folder:protect_opened(path)
  local name = place_of(path):match("^" .. place_of(self.path):gsub("%p", "%%%0") .. "/(.*)")
  local is_own = self.results[place_of(path)] or name and (self.earlier[name] or {}).recipe == self.recipe
  if is_own then return end
  local known = self:input_at(path)
  self:protect(path)
  local input = self:input_at(path)
  if input then input.opened = not known or known.opened end
end

---Notes that the recipe opens a file to write it. It may so update one that it has only opened itself.
---@param path string
---@param empties boolean
function Folder:plan_opened(path, empties)
  local input = self:input_at(path)
  self:plan(path, path, not (empties and input and not input.opened))
end

---Protects the files that parameters name, and refuses now what the recipe's text shows that it would replace.
---@param values string[] files or patterns
---@param source string
function Folder:protect_named(values, source)
  for _, value in ipairs(values) do
    local expanded, list = pcall(paths.expand, value)
    for _, path in ipairs(expanded and list or {}) do self:protect(path, value) end
  end
  for verb, name in source:gsub("%-%-[^\n]*", ""):gmatch "[.:](%a+)[ (]+[\"']([^\"'\n]+)[\"']" do
    local input = (verb == "write" or verb == "writer" or verb == "save") and self:input_at(self:file(name))
    if input then refuse(input.path, self:file(name)) end
  end
  for _, name in ipairs(ACCOUNTS) do
    local input = self:input_at(self:file(name))
    if input then refuse(input.path, self:file(name)) end
  end
end

---An earlier run's summary and report must not stand beside this run's results.
function Folder:hide_accounts()
  for name, written in pairs(self.accounts) do
    if stamp(self:file(name)) == written then rename(self:file(name), self:hiding_place(name)) end
  end
  self.accounts = {}
end

---Takes a file out of the way. One that no earlier run is known to have written is kept under another name.
---@param path string
function Folder:clear(path)
  native.guard.check_write(path)
  if self.earlier[self:name_of(path)] then remove(path) else rename(path, path .. "." .. EARLIER) end
end

---Notes that a result is about to be written.
---@param path string
---@param given string the path as the recipe gave it
---@param is_asked_for? boolean the recipe has only asked where it lies, and may read it as its own
function Folder:plan(path, given, is_asked_for)
  local place, input = place_of(path), self:input_at(path)
  if input and input.named_by == given then -- the parameter names a result
    self.inputs[files.identity(path)], input = nil, nil
  end
  if input and is_asked_for then return end
  if input and team.rank() == 0 then refuse(input.path, path) end
  if not self.results[place] then
    if self.afresh and self:name_of(path) and stamp(path) then self:clear(path) end
    self.results[place] = { path = path, old = not is_asked_for and stamp(path) or nil, before = stamp(path) }
  end
  if not is_asked_for then self:hide_accounts() end
end

---The names of this run's files.
---@param failed? boolean leaves out those that it has not come to replace
---@return string[]
function Folder:own_files(failed)
  local names = {}
  for _, result in pairs(self.results) do
    local now = stamp(result.path)
    if now and not (failed and now == result.before) then names[#names + 1] = self:name_of(result.path) end
  end
  table.sort(names)
  return names
end

---Deals with the results of the same recipe's earlier runs that this one has not replaced.
---@param own string[]
---@param may_move? boolean else they are only named
function Folder:set_aside(own, may_move)
  local is_own, left, moved = {}, {}, 0
  for _, name in ipairs(own) do is_own[name] = true end
  for _, name in ipairs(text.sorted_keys(self.earlier)) do
    local path, entry = self:file(name), self.earlier[name]
    local is_state = name:find "restart" or name:find "%.resume$" or name == ACCOUNTS[1] or name == ACCOUNTS[2]
    if entry.recipe == self.recipe and stamp(path) == entry.stamp
      and not (is_own[name] or is_state or self:input_at(path)) then
      local target = self:file(EARLIER .. "/" .. name)
      local has_parts = name:find "%.vtm$" or name:find "%.pvd$"
      if may_move and not has_parts and not self:input_at(target)
        and pcall(files.make_folder, target:match "^(.*)/") and rename(path, target) then
        rename(path .. SIDECAR, target .. SIDECAR)
        moved = moved + 1
      else
        left[#left + 1] = name
      end
    end
  end
  if moved > 0 then
    io.stderr:write(("whorl: %d results of an earlier run are now in %s\n"):format(moved, self:file(EARLIER)))
  end
  if #left > 0 then
    warnings.warn("%s also holds %s%s from an earlier run, not from this one; give each run its own folder with out=",
      self.path, table.concat(left, ", ", 1, math.min(#left, 3)),
      #left > 3 and (" and %d more"):format(#left - 3) or "")
  end
end

---@param own string[]
function Folder:write_list(own)
  local lines = {}
  for _, name in ipairs(own) do self.earlier[name] = { recipe = self.recipe, stamp = stamp(self:file(name)) } end
  for _, name in ipairs(text.sorted_keys(self.earlier)) do
    local entry = self.earlier[name]
    local is_listed = not name:find "\n" and stamp(self:file(name)) == entry.stamp
    if is_listed then lines[#lines + 1] = ("%s\t%s\t%s\n"):format(entry.recipe, entry.stamp, name) end
  end
  if #lines == 0 then return end
  pcall(files.write_text, self:file(LIST), table.concat(lines)) -- it may be a colleague's, and is only a help
end

---Settles what the folder describes: this run or, if that failed before it changed anything, the one before.
---@param failed boolean
---@param may_move? boolean
function Folder:settle(failed, may_move)
  if self.is_settled then return self:write_list(self:own_files(failed)) end
  self.is_settled = true
  local own = self:own_files(failed)
  if failed and #own == 0 then
    for _, name in ipairs(ACCOUNTS) do rename(self:hiding_place(name), self:file(name)) end
    return
  end
  self:hide_accounts()
  for _, name in ipairs(ACCOUNTS) do remove(self:hiding_place(name)) end
  self:set_aside(own, may_move)
  self:write_list(own)
end

function Folder:release()
  if not self.lock then return end
  native.metatables.lock.__close(self.lock)
  self.lock = nil
  if self.is_new then remove(self.path) end -- which fails unless it is empty
end

return Folder
