-- The piv recipe as the viewer knows it: by running its text, as far as its parameters or its first result.

local api = require "whorl.core.api"
local frames = require "whorl.piv.frames"
local literal = require "whorl.view.literal"
local masks = require "whorl.piv.masks"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local recipe = require "whorl.run.recipe"
local text = require "whorl.core.text"
local whorl = require "whorl"

local parameters = {}

parameters.source = native.core.scripts("recipes/piv.lua")["recipes/piv.lua"]

local Reached = {}

---Ends the recipe at a stand-in, and makes a value the result of `parameters.run`.
---@param value any
function parameters.reach(value) error(setmetatable({ value }, Reached)) end

---@param stand_ins table for functions of `whorl`
---@return any
function parameters.run(stand_ins)
  local globals = setmetatable({ whorl = setmetatable(stand_ins, { __index = whorl }) }, { __index = _G })
  local _, outcome = pcall((assert(load(parameters.source, "@recipes/piv.lua", "t", globals))))
  if getmetatable(outcome) ~= Reached then error(outcome, 0) end
  return outcome[1]
end

---@type table<string, whorl.Declaration>
parameters.declared = parameters.run {
  params = function(entries, opts) parameters.reach(recipe.declare(entries, opts.include)) end,
}

-- A parameter's form stands on the screen of the first set that has it. Any other is on "run".
local GROUPS = {
  { "source", { images = true, out = true } },
  { "world", { scale = true, calibration = true, camera = true, length_unit = true } },
  { "grid", api.definition_of[whorl.camera.prepare].options },
  { "time", { pulse = true, interval = true } },
  { "pairing", pairing.options },
  { "mask", masks.options },
  { "filter", frames.options },
  { "clean", { limits = true, smooth = true } },
  { "correlation", options.merge(api.definition_of[whorl.piv.series].options,
    api.definition_of[whorl.piv.ensemble].options, { ensemble = true }) },
}

---@param name string
---@return string
local function group_of(name)
  for _, group in ipairs(GROUPS) do
    if group[2][name] then return group[1] end
  end
  return "run"
end

---@return table[] # what the page makes its forms of
function parameters.describe()
  local list = {}
  for _, name in ipairs(text.sorted_keys(parameters.declared)) do
    local declaration = parameters.declared[name]
    list[#list + 1] = not declaration.alias_of and options.merge(declaration,
      { name = name, group = group_of(name), takes = options.describe(declaration) }) or nil
  end
  return list
end

---@param name string
---@param typed string
---@return boolean # whether the recipe would take this for a file or a pattern
function parameters.names_file(name, typed)
  local types = (parameters.declared[name] or {}).type or ""
  if name == "out" or not (types:find "path" or types:find "image") then return false end
  if not types:find "string" then return true end
  local is_table = typed:find "^%b{}$" and not typed:find "[():]"
  return not is_table and (typed:find "[/.*?[]" or native.files.kind(typed)) ~= nil
end

---@param name string
---@param typed string
local function refuse_code(name, typed)
  local declaration = parameters.declared[name] or {}
  local is_list = declaration.list or declaration.count or declaration.each
  if not typed:find(is_list and "{" or "^%b{}$") then return end
  local is_data, problem = pcall(literal.decode, typed)
  if not is_data then text.fail("parameter '%s': %s", name, problem) end
end

---Checks words as `whorl run` would, and holds them to what the viewer may read.
---@param session whorl.Session
---@param words table<string, string>
---@param groups? string the names of those that count; the others get their defaults
---@return table
function parameters.check(session, words, groups)
  local counted = {}
  for name, typed in pairs(words) do
    if not groups or name == "images" or groups:find(group_of(name)) then counted[name] = typed end
    if counted[name] then refuse_code(name, typed) end
  end
  local values = recipe.values(parameters.declared, counted)
  for name in pairs(counted) do
    for _, value in ipairs(type(values[name]) == "table" and values[name] or { values[name] }) do
      if type(value) == "string" and parameters.names_file(name, value) then session:check_input(name, value) end
    end
  end
  return values
end

return parameters
