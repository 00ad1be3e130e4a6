-- The files that a glob or a folder stands for, in natural order.

local native = require("whorl.native").files
local text = require "whorl.core.text"

local paths = {}

local DIGITS = {} -- of each byte
for byte = 0, 255 do DIGITS[string.char(byte)] = ("%03d"):format(byte) end

---@param digits string
---@return string
local function with_length(digits) return "0" .. string.char(#digits % 256) .. digits end

---Sorts in place so that frame_2 comes before frame_10, whatever the locale and letter case.
---@param list string[]
---@return string[]
function paths.sort(list)
  local keys = {}
  local folder = (list[1] or ""):match "^.*/" or ""
  for _, path in ipairs(list) do folder = path:sub(1, #folder) == folder and folder or "" end
  for _, path in ipairs(list) do
    local name = path:sub(#folder + 1)
    -- Digits alone, since `<` follows the locale's collation.
    keys[path] = (name:lower():gsub("0*(%d+)", with_length) .. "\0" .. name):gsub(".", DIGITS)
  end
  table.sort(list, function(a, b) return keys[a] < keys[b] end)
  return list
end

---@param word string
---@return boolean
function paths.is_glob(word)
  return word:find "[*?[]" ~= nil
end

---What a part of a glob matches after each prefix. A name that is there stands for itself.
---@param prefixes string[] folders with their closing slash
---@param part string
---@param kind "file"|"folder"
---@return string[]
local function descend(prefixes, part, kind)
  local found = {}
  for _, prefix in ipairs(prefixes) do
    local literal = not paths.is_glob(part) or native.kind(prefix .. part)
    for _, name in ipairs(literal and { part } or native.matches(prefix == "" and "." or prefix, part)) do
      if native.kind(prefix .. name) == kind then
        found[#found + 1] = prefix .. name .. (kind == "folder" and "/" or "")
      end
    end
  end
  return found
end

---@param glob string
---@return string[]
function paths.expand(glob)
  local folders, last = glob:match "^(.-)([^/]*)$"
  local prefixes = { glob:match "^/?" }
  for part in folders:gmatch "[^/]+" do prefixes = descend(prefixes, part, "folder") end
  local found = descend(prefixes, last, "file")
  if #found == 0 then
    text.fail("%s: no file matches%s", glob, #prefixes == 0 and ", as there is no folder " .. folders or "")
  end
  return paths.sort(found)
end

---The frames in a folder: its images if it has any, else the files of its commonest format.
---@param folder string
---@param format_of fun(path: string): whorl.Format?
---@return string[]
function paths.in_folder(folder, format_of)
  local groups, best, most = {}, nil, 0
  for _, path in ipairs(paths.sort(descend({ (folder:gsub("/*$", "/", 1)) }, "*", "file"))) do
    local format = format_of(path)
    if format then
      local extension = path:lower():match "%w+$"
      local group = groups[extension] or {}
      groups[extension], group[#group + 1] = group, path
      local weight = #group * (format.loader and #group > 1 and 1e9 or 1)
      if weight > most then best, most = group, weight end
    end
  end
  return best or text.fail("%s: the folder has no images or data files", folder)
end

return paths
