-- Costly frames on their way into a recipe's result: shared among the ranks, and kept through a kill.

local identity = require "whorl.run.identity"
local map = require("whorl.run.map").map
local new_series = require("whorl.field.series").series
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"

local frames = {}

---A name that no other store of the run has.
---@param run whorl.Run
---@param path string of the result
---@return string
local function store_name(run, path)
  local stem = run.folder:name_of(path):gsub("%.%w+$", "")
  local name, tried = stem .. ".resume", 1
  while run.outputs[run.folder:file(name)] do name, tried = ("%s_%d.resume"):format(stem, tried + 1), tried + 1 end
  return name
end

---If `series` is made from one that is `independent`, that one's frames are made once, and stay on disk until the
---recipe ends. Other series may depend on the order in which their frames are asked for, and are left alone.
---@param series whorl.Series
---@param path string that it is written to
function frames.keep(series, path)
  local run, costly = recipe.current, series
  if not (run and run.is_whole and run.folder and run.folder:name_of(path)) or team.is_alone() then return end
  while costly and not costly.independent do costly = costly.source end
  if not costly or #costly < 2 then return end
  local kept = map(new_series(#costly, costly.load, { keep = 0 }), nil,
    { file = store_name(run, path), block = costly.independent, key = identity.digest { #run.kept, run.surroundings } })
  costly.load, costly.independent, costly.source = kept.load, nil, nil
  run.kept[#run.kept + 1] = kept
  team.go_ahead()
end

return frames
