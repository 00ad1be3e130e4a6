-- usage: lua5.4 tools/layers.lua FILE ...
-- Checks that `require` points one way: core < field, mesh < solve < run < methods, io, plot < view < cli. Also
-- that init.lua is the only loose file, and that each folder has its namesake in engine/.

local LAYERS = { core = 1, field = 2, mesh = 2, solve = 3, run = 4, view = 6, cli = 7 }
local METHOD = 5

-- Within a layer, one folder uses another only where the mathematics does, or for a file that the user names.
local SIDEWAYS = {
  mesh = { field = true },
  assimilate = { les = true, modal = true, pressure = true, vic = true }, -- its model, modes, pressure and rivals
  camera = { piv = true, io = true, plot = true }, -- stereo correlates; cameras are saved and loaded; their figure
  piv = { io = true, plot = true }, -- masks and backgrounds; the figure of a run's quality
  plot = { io = true },
  ptv = { camera = true, vic = true },
  vic = { pressure = true },
}
local ONLY_LUA = { run = true }
local ONLY_C = { include = true, bind = true }

local faults = 0

---@param path string
---@param ... any a format and its values
local function fault(path, ...)
  io.stderr:write(path, ": ", string.format(...), "\n")
  faults = faults + 1
end

---@param path string
---@return boolean
local function exists(path)
  local file <close> = io.open(path)
  return file ~= nil
end

---@param path string
---@param own string its folder
local function check_requires(path, own)
  local file <close> = assert(io.open(path))
  local source = file:read("a"):gsub("%[(=*)%[.-%]%1%]", ""):gsub("\n%s*%-%-[^\n]*", "")
  local layer = LAYERS[own] or METHOD
  for name in source:gmatch "require[%s(,]*[\"'](whorl[%w_.]*)[\"']" do
    local other = name:match "^whorl%.([%w_]+)"
    local is_free = other == "native" or other == own or name == "whorl." or name == "whorl" and layer > METHOD
    if not is_free and not (other and exists("lua/whorl/" .. other)) then
      fault(path, "%s is no module of a layer; require it from its home", name)
    elseif not is_free and (LAYERS[other] or METHOD) >= layer and not (SIDEWAYS[own] or {})[other] then
      fault(path, "%s may not require %s", own, name)
    end
  end
end

local folders = {}
for _, path in ipairs(arg) do
  local own = path:match "^lua/whorl/([%w_]+)/"
  if own then
    if not (folders[own] or ONLY_LUA[own] or exists("engine/" .. own)) then fault(path, "engine/ has no %s", own) end
    folders[own] = true
    check_requires(path, own)
  elseif path ~= "lua/whorl/init.lua" then
    fault(path, "only init.lua lies loose in lua/whorl")
  end
end
local listing <close> = assert(io.popen "ls -d engine/*/")
for folder in listing:read("a"):gmatch "engine/(.-)/" do
  if not (ONLY_C[folder] or exists("lua/whorl/" .. folder)) then
    fault("engine/" .. folder, "lua/whorl has no such folder")
  end
end
os.exit(faults == 0)
