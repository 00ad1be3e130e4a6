-- The file formats. To add one, write its file in formats/ and name it here.

local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Sink what a format writes frames to; closing it before `finish` discards the file
---@field append fun(frame: any)
---@field finish fun()
---@field close fun()

---@class whorl.Format
---@field name string
---@field extensions string[] in lower case
---@field recognise? fun(head: string, path: string): boolean from a file's first 4096 bytes
---@field read? fun(path: string, opts: table): any a format that is only written has neither
---@field loader? fun(paths: string[]): fun(index: integer): any a faster way through many files
---@field gather? fun(paths: string[], opts: table): any many files that make one value
---@field beside? fun(path: string): string? another file that reading this one needs
---@field write? table<string, fun(path: string, value: any, opts: table)> by the kind of value
---@field stream? table<string, fun(path: string, first: any, opts: table): whorl.Sink> by the kind of frame
---@field read_options? table<string, whorl.Declaration>
---@field write_options? table<string, whorl.Declaration>

local registry = {}

---@type whorl.Format[] in the order in which they are asked to recognise a file
registry.formats = {}
for _, name in ipairs {
  "photron",
  "tiff",
  "png",
  "jpeg",
  "bmp",
  "pgm",
  "cine",
  "norpix",
  "pco",
  "video",
  "davis",
  "matlab",
  "hdf5",
  "netcdf",
  "numpy",
  "tecplot",
  "davis_text",
  "dantec",
  "pivlab",
  "openpiv",
  "tracks",
  "vtk",
  "vtk_blocks",
  "csv",
} do
  local given = require("whorl.io.formats." .. name) -- a format, or a list of them
  for _, format in ipairs(given.name and { given } or given) do table.insert(registry.formats, format) end
end

---@param format whorl.Format
---@param path string
---@return boolean
local function has_extension(format, path)
  local extension = path:lower():match "%.(%w+)$"
  for _, known in ipairs(format.extensions) do
    if known == extension then return true end
  end
  return false
end

---The most general format that reads files of this extension.
---@param path string
---@return whorl.Format?
function registry.by_extension(path)
  for i = #registry.formats, 1, -1 do
    local format = registry.formats[i]
    if format.read and has_extension(format, path) then return format end
  end
end

---Content decides. Where it fits no format, that of the extension says what is wrong.
---@param path string
---@return whorl.Format
function registry.for_reading(path)
  local head, names = native.files.head(path), {}
  if head:find("<VTKFile", 1, true) then text.fail("%s: Whorl writes VTK files, but does not read them", path) end
  if head:find "^// set file <" then
    text.fail("%s: a DaVis set cannot be read; read the .im7 or .vc7 files in its folder, or export those", path)
  end
  for _, format in ipairs(registry.formats) do
    if format.read and format.recognise(head, path) then return format end
    names[#names + 1] = format.read and format.name or nil
  end
  return registry.by_extension(path)
    or text.fail("%s: the format is not known; Whorl reads %s", path, table.concat(names, ", "))
end

---The function that writes a kind of value to this path.
---@param path string
---@param how "write"|"stream"
---@param kind string of the value, or of the frames
---@return function
function registry.for_writing(path, how, kind)
  local fitting = {}
  for _, format in ipairs(registry.formats) do
    local write = format[how] and format[how][kind]
    if write and has_extension(format, path) then return write end
    fitting[#fitting + 1] = write and "." .. format.extensions[1] or nil
  end
  local what = how == "stream" and "a series of " .. kind .. "s" or (kind == "image" and "an " or "a ") .. kind
  if #fitting == 0 then text.fail("%s: no format holds %s", path, what) end
  text.fail("%s: to write %s, end the name in %s", path, what, table.concat(fitting, " or "))
end

---The options that formats declare, joined.
---@param key "read_options"|"write_options"
---@return table<string, whorl.Declaration>
function registry.options(key)
  local all = {}
  for _, format in ipairs(registry.formats) do all = options.merge(all, format[key] or {}) end
  return all
end

return registry
