-- What the user's files are, and the page's list of a folder.

local native = require "whorl.native"
local paths = require "whorl.core.paths"
local registry = require "whorl.io.registry"
local text = require "whorl.core.text"

local files = { routes = {} }

local MOST_LISTED = 200

---@param path string
---@return string?
local function extension_of(path) return path:match "%.(%w+)$" end

---@param folder string
---@return string[] # the paths of what it holds, in natural order
local function contents(folder)
  local list = paths.sort(native.files.matches(folder, "*"))
  for i, name in ipairs(list) do list[i] = (folder == "." and "" or folder:gsub("/?$", "/", 1)) .. name end
  return list
end

---@param folder string
---@return boolean
function files.holds_results(folder)
  return native.files.kind(folder .. "/.whorl-results") ~= nil or native.files.kind(folder .. "/summary.json") ~= nil
end

---@param folder string
---@return string[] # its data, without figures; the main results first
function files.results_in(folder)
  local found, ranks = {}, { ["velocity.h5"] = 1, ["tracks.h5"] = 2, h5 = 3, csv = 4 }
  local list = native.files.kind(folder) == "folder" and contents(folder) or {}
  for rank = 1, 4 do
    for _, path in ipairs(list) do
      local fits = (ranks[path:match "[^/]*$"] or ranks[extension_of(path)]) == rank and not path:find "restart"
      found[#found + 1] = fits and #found < MOST_LISTED and path or nil
    end
  end
  return found
end

---The pattern that a shell has made these names of.
---@param list string[]
---@return string?
function files.pattern_of(list)
  local head, tail, letters = list[1], list[1], {}
  for _, name in ipairs(list) do
    while name:sub(1, #head) ~= head do head = head:sub(1, -2) end
  end
  for _, name in ipairs(list) do
    while #tail > 0 and (name:sub(-#tail) ~= tail or #head + #tail > #name) do tail = tail:sub(2) end
  end
  for _, name in ipairs(list) do letters[name:sub(#head + 1, #head + 1)] = true end
  local wanted = table.concat(paths.sort(table.move(list, 1, #list, 1, {})), "\0")
  for _, pattern in ipairs {
    head:match "^(.-)[^/]*$" .. "*." .. (extension_of(tail) or ""), head .. "*" .. tail,
    ("%s[%s]*%s"):format(head, table.concat(text.sorted_keys(letters)), tail),
  } do
    local expanded, found = pcall(paths.expand, pattern)
    if expanded and table.concat(found, "\0") == wanted then return pattern end
  end
end

files.routes.browse = {
  takes = { folder = { type = "path" } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local places = session.places
    local folder, is_within = request.folder or places.folders[1] or places.out, places:readable()
    local listing = { folder = folder, roots = {}, folders = {}, patterns = {}, files = {} }
    for _, root in ipairs { places.out, table.unpack(places.folders) } do
      listing.roots[#listing.roots + 1] = native.files.kind(root) and root or nil
    end
    if not request.folder and not native.files.kind(folder) then return listing end
    if not is_within(folder) then text.fail("%s: the viewer was not started with this folder", folder) end
    local parent, counts = folder:match "^(.+)/[^/]+$" or ".", {}
    listing.parent = parent ~= folder and is_within(parent) and parent or nil
    for _, path in ipairs(contents(folder)) do
      local list = native.files.kind(path) == "folder" and listing.folders
      if not list and registry.by_extension(path) then
        local pattern = path:match "^(.-)[^/]*$" .. "*." .. extension_of(path)
        list, counts[pattern] = listing.files, (counts[pattern] or 0) + 1
      elseif not list and extension_of(path) == "lua" then
        list = listing.files
      end
      if list and #list < MOST_LISTED and is_within(path) then list[#list + 1] = path end
    end
    for _, pattern in ipairs(text.sorted_keys(counts)) do
      if counts[pattern] > 1 then table.insert(listing.patterns, { path = pattern, count = counts[pattern] }) end
    end
    return listing
  end,
}

return files
