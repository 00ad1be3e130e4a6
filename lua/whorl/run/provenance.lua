-- What a result file says of its own making.

local api = require "whorl.core.api"
local digests = require "whorl.run.digests"
local json = require "whorl.core.json"
local native = require "whorl.native"
local recipe = require "whorl.run.recipe"
local text = require "whorl.core.text"

---@class whorl.Provenance
---@field version? string
---@field revision integer
---@field name? string
---@field source? string
---@field output? string the file's name within `out`
---@field folder? string where the recipe ran
---@field arguments string[] key=value as typed
---@field inputs whorl.Input[]

-- The revision rises when a right method is changed for speed, by more than rounding. A replay sets it to the file's.
local provenance = { MATH_SEED = 1, revision = 2 }

---The files that a run has read, less those that it wrote itself.
---@param run whorl.Run
---@return string[]
function provenance.input_paths(run)
  local paths, seen = {}, {}
  for _, path in ipairs(run.inputs) do
    if not (seen[path] or run.outputs[path]) then paths[#paths + 1], seen[path] = path, true end
  end
  return paths
end

---@param run whorl.Run
---@param most? integer
---@return whorl.Input[]
function provenance.inputs(run, most)
  local paths = provenance.input_paths(run)
  return digests.of(most and table.move(paths, 1, math.min(most, #paths), 1, {}) or paths)
end

---@return table<string, integer[]> # by the function that took them
function provenance.seeds()
  local seeds = { ["math.random"] = { provenance.MATH_SEED } }
  for title, used in pairs(api.seeds) do
    seeds[title] = {}
    for seed in pairs(used) do table.insert(seeds[title], seed) end
    table.sort(seeds[title])
  end
  return seeds
end

---The attributes of a result that is written now.
---@param path string
---@return table<string, string>
function provenance.attributes(path)
  local run, attributes = recipe.current, { whorl_version = native.core.version() }
  if not run then return attributes end
  attributes.recipe_inputs = json.encode(provenance.inputs(run))
  if not run.name then return attributes end
  local arguments = {}
  for i, name in ipairs(text.sorted_keys(run.given)) do arguments[i] = name .. "=" .. run.given[name] end
  attributes.recipe_name, attributes.recipe_text = run.name, run.source
  attributes.recipe_revision = tostring(provenance.revision)
  attributes.recipe_parameters = run.parameters and json.encode(run.parameters)
  attributes.recipe_arguments, attributes.recipe_seeds = json.encode(arguments), json.encode(provenance.seeds())
  attributes.recipe_output, attributes.recipe_folder = recipe.within_out(path), native.files.working_folder()
  return attributes
end

---@param path string of an HDF5 file
---@return whorl.Provenance
function provenance.read(path)
  local file <close> = native.hdf5.open(path)
  local function words(key)
    local value = native.hdf5.attribute(file, "/", key)
    return type(value) == "string" and value or nil
  end
  local record = {
    version = words "whorl_version", name = words "recipe_name", source = words "recipe_text",
    output = words "recipe_output", folder = words "recipe_folder", inputs = {},
    revision = math.tointeger(tonumber(words "recipe_revision" or "")) or 1,
    arguments = json.strings(words "recipe_arguments" or ""),
  }
  local listed = json.strings(words "recipe_inputs" or "") -- "path", its value, "sha256", its value
  for i = 1, #listed // 4 do record.inputs[i] = { path = listed[4 * i - 2], sha256 = listed[4 * i] } end
  return record
end

return provenance
