-- Where the viewer may read and write. Each path in a request passes through here.

local native = require "whorl.native"
local paths = require "whorl.core.paths"
local registry = require "whorl.io.registry"
local sidecar = require "whorl.io.sidecar"
local text = require "whorl.core.text"

local kind, real_path = native.files.kind, native.guard.real_path

---@class whorl.Places
---@field out string as it was typed
---@field folders string[] that it was started with, likewise
---@field named table<string, true> the files and patterns that it was started with, wherever their links lead
local Places = {}
Places.__index = Places

---@param out string
---@return whorl.Places
function Places.new(out)
  return setmetatable({ out = (out:gsub("(.)/+$", "%1")), folders = {}, named = {} }, Places)
end

---@param path string a file, folder or pattern
---@return string # the deepest folder on its way that is there
local function folder_of(path)
  while kind(path) ~= "folder" do path = path:match "^(.+)/[^/]*$" or path:match "^/" or "." end
  return (path:gsub("(.)/+$", "%1"))
end

---Opens the folder of a path that the user has typed.
---@param path string
function Places:admit(path)
  local folder = folder_of(path)
  self.named[path] = true
  for _, known in ipairs(self.folders) do
    if known == folder then return end
  end
  self.folders[#self.folders + 1] = folder
end

---@param folders string[]
---@return fun(path: string): boolean # whether something is there, and lies under one of them
local function fence(folders)
  local roots = {}
  for _, folder in ipairs(folders) do
    local real = real_path(folder)
    roots[#roots + 1] = real and real:gsub("/?$", "/", 1) or nil
  end
  return function(path)
    local real = real_path(path)
    for _, root in ipairs(real and roots or {}) do
      if (real .. "/"):sub(1, #root) == root then return true end
    end
    return false
  end
end

---@return fun(path: string): boolean
function Places:readable() return fence { self.out, table.unpack(self.folders) } end

---Fails unless all that `whorl.read` would open for this path may be read.
---@param path string
function Places:check(path)
  if self.named[path] then return end
  local is_within, files = self:readable(), { path }
  local function hold(file)
    if file and not is_within(file) then
      text.fail("%s: the viewer reads only under the folders that it was started with: %s", path,
        table.concat(self.folders, ", "))
    end
  end
  if path:find "\0" or #path > 4096 then text.fail("%s is not a path", text.show(path)) end
  hold(folder_of(path))
  if not kind(path) and paths.is_glob(path) then
    if path:find "[*?[].*/%.%./" then hold "" end
    files = paths.expand(path)
  elseif kind(path) == "folder" then
    files = paths.in_folder(path, registry.by_extension)
  elseif not kind(path) then
    text.fail("%s: there is no such file", path)
  end
  for _, file in ipairs(files) do
    local format = registry.by_extension(file)
    hold(file)
    hold(sidecar.of(file))
    hold(format and format.beside and format.beside(file))
  end
end

---The path of a file that is about to be written, whose folder it makes.
---@param name string from a request
---@param folder? string within the output folder
---@return string
function Places:output(name, folder)
  if #name > 100 or not name:find "^[%w_\128-\255][%w_ .+\128-\255-]*$" then
    text.fail("%s cannot be a file's name here: use letters, digits, spaces and . _ - +", text.show(name))
  end
  local parent = self.out .. (folder and "/" .. folder or "")
  native.files.make_folder(parent)
  local path, is_within = parent .. "/" .. name, fence { self.out }
  if not is_within(parent) or kind(path) and not is_within(path) then
    text.fail("%s leads out of %s, the only folder that the viewer writes in", path, self.out)
  end
  return path
end

---As `output`, with a number in the name if it is taken.
---@param stem string
---@param extension string
---@return string
function Places:fresh_output(stem, extension)
  local path, number = self:output(stem .. "." .. extension), 1
  while kind(path) do
    number = number + 1
    path = self:output(("%s-%d.%s"):format(stem, number, extension))
  end
  return path
end

return Places
