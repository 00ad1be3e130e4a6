-- usage: lua5.4 tools/includes.lua FILE ...
-- Checks that includes point one way: core < field, mesh < solve < methods, io, plot < bind < cli.

local LAYERS = { core = 1, field = 2, mesh = 2, solve = 3, bind = 5, cli = 6 }
local METHOD = 4

-- Within a layer, one folder uses another only where the mathematics does, or to write its files.
local SIDEWAYS = { mesh = "field", plot = "io", view = "io", ptv = "camera", assimilate = "les" }
-- Public headers that are not named after their folder.
local HOMES = { synthesize = "piv", vortex = "vic", whorl = "bind" }

local faults = 0

---@param path string
---@param ... any a format and its values
local function fault(path, ...)
  io.stderr:write(path, ": ", string.format(...), "\n")
  faults = faults + 1
end

---@param path string of an engine file, or as it is included
---@return string?
local function folder_of(path)
  local public = path:match "whorl/([%w_]+)%.h$"
  return public and (HOMES[public] or public) or path:match "([%w_]+)/[^/]*$"
end

for _, path in ipairs(arg) do
  local file <close> = assert(io.open(path))
  local source, own = file:read "a", folder_of(path)
  local layer = LAYERS[own] or METHOD
  for included in source:gmatch '\n#include "(.-)"' do
    local other = folder_of(included) or own
    if other ~= own and (LAYERS[other] or METHOD) >= layer and SIDEWAYS[own] ~= other then
      fault(path, "%s may not include %s", own, included)
    end
  end
  if layer <= METHOD and source:find "\n#include <l[au][ua]%a*%.h>" then fault(path, "only bind and cli see Lua") end
  if source:find "num_threads%(wh_threads%(%)%)" then fault(path, "a team's size comes from loop_threads()") end
  local asks_linux = path:find "/core/job%.c$" or path:find "/core/linux%.c$"
  if layer <= METHOD and own ~= "io" and own ~= "plot" and not asks_linux then
    for _, call in ipairs { "fopen", "open", "printf", "fprintf", "puts", "fputs", "exit", "abort" } do
      if source:gsub("/%*.-%*/", ""):find("[^%w_.>(]" .. call .. "%(") then fault(path, "only io may call %s", call) end
    end
  end
end
os.exit(faults == 0)
