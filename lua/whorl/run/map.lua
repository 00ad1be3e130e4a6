-- Work on many items, dealt out among the ranks, and kept through a kill.

local Store = require "whorl.run.resume"
local api = require "whorl.core.api"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local pack = require "whorl.core.pack"
local recipe = require "whorl.run.recipe"
local runtime = require "whorl.core.runtime"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

local MOST_BLOCKS, SHARES = 16, 4

---Runs of neighbours, which share their inputs. They shrink towards the end, so that ranks end together.
---@param count integer
---@param block integer
---@param is_done fun(index: integer): any
---@return integer[][]
local function portions(count, block, is_done)
  local blocks, list = {}, {}
  for first = 1, count, block do
    local own = {}
    for index = first, math.min(first + block - 1, count) do own[#own + 1] = not is_done(index) and index or nil end
    blocks[#blocks + 1] = own[1] and own
  end
  local taken = 0
  while taken < #blocks do
    local size, portion = math.min((#blocks - taken) // (SHARES * team.size()) + 1, MOST_BLOCKS), {}
    for k = taken + 1, taken + size do table.move(blocks[k], 1, #blocks[k], #portion + 1, portion) end
    list[#list + 1], taken = portion, taken + size
  end
  return list
end

---Gives every rank the provenance that a serial run would have.
---@param run whorl.Run
---@param read table<integer, string[]> the inputs of each of this rank's items
local function share_provenance(run, read)
  local seeds, indices = {}, {}
  for title, used in pairs(api.seeds) do
    for seed in pairs(used) do seeds[title .. " " .. seed] = { title, seed } end
  end
  for _, used in pairs(team.merge("the end of whorl.map", seeds)) do
    api.seeds[used[1]] = api.seeds[used[1]] or {}
    api.seeds[used[1]][used[2]] = true
  end
  run.outputs, read = team.merge("the outputs", run.outputs), team.merge("the inputs", read)
  for index in pairs(read) do indices[#indices + 1] = index end
  table.sort(indices)
  for _, index in ipairs(indices) do table.move(read[index], 1, #read[index], #run.inputs + 1, run.inputs) end
end

---Calls `work` for each index on one of the ranks.
---@param list integer[][]
---@param work fun(index: integer)
local function deal(list, work)
  local run, read = recipe.current or { inputs = {}, outputs = {} }, {}
  local inputs = run.inputs
  team.meet "whorl.map"
  for ticket in team.deal(#list) do
    for _, index in ipairs(list[ticket]) do
      run.inputs = {}
      team.alone(function() -- no pcall further out may keep this rank from the others
        local ran, problem = pcall(work, index)
        if not ran then team.fail(("item %d: %s"):format(index, tostring(problem)), 1) end
      end)
      read[index] = run.inputs[1] and run.inputs
    end
  end
  run.inputs = inputs
  share_provenance(run, read)
  team.report "the end of whorl.map"
end

---@param count integer
---@param result fun(index: integer): any
---@param block integer
---@return any[]
local function in_memory(count, result, block)
  local results = {}
  if team.size() == 1 then -- through bytes too, so that what works here works on a cluster
    for index in runtime.progress("items", count) do results[index] = pack.decode(pack.encode(result(index))) end
    return results
  end
  deal(portions(count, block, function() end), function(index) results[index] = pack.encode(result(index)) end)
  results = team.merge("the results of whorl.map", results)
  for index = 1, count do results[index] = pack.decode(results[index]) end
  return results
end

---A frame that failed is tried again, and so reported again.
---@param value any
---@return boolean
local function is_worth_keeping(value)
  return not (options.kind(value) == "field" and value.valid and value.valid:max() <= 0)
end

---@param count integer
---@param result fun(index: integer): any
---@param opts table
---@param about table
---@return whorl.Series
local function in_files(count, result, opts, about)
  local store = Store.open(opts.file, count, opts.key)
  local function load(index)
    if store.places[index] then return store:get(index) end
    local value = team.alone(result, index)
    if is_worth_keeping(value) then store:put(index, value) end
    return value
  end
  local kept = new_series(count, load, about)
  kept.resumed = 0
  for _ in pairs(store.places) do kept.resumed = kept.resumed + 1 end
  if kept.resumed > 0 and team.rank() == 0 then
    io.stderr:write(("whorl: resuming, with %d of %d frames done\n"):format(kept.resumed, count))
  end
  function kept.discard() store:discard() end
  if team.size() > 1 then
    deal(portions(count, opts.block, function(index) return store.places[index] end), load)
    store:share()
  end
  return kept
end

---@param items integer|any[]|whorl.Series
---@param change? function|table
---@param opts table
---@return any[]|whorl.Series
local function map(items, change, opts)
  local is_series, count = options.kind(items) == "series", math.type(items) and items or #items
  local function result(index)
    local value = math.type(items) and index or items[index]
    if change then value = change(value, index) end
    if value == nil and (is_series or opts.file) then text.fail("whorl.map: item %d gave nothing", index) end
    return value
  end
  local about = is_series and { times = items.times, time_unit = items.time_unit, names = items.names } or {}
  if opts.file then return in_files(count, result, opts, about) end
  if not is_series then return in_memory(count, result, opts.block) end
  if team.size() == 1 then return new_series(count, result, about) end
  local frames = in_memory(count, result, opts.block)
  return new_series(count, function(index) return frames[index] end, about)
end

local shared_options = {
  key = { type = "string", help = "anything but the recipe, its parameters and its inputs that decides the results" },
  block = { type = "integer", min = 1, default = 1, help = "how many neighbours stay on one rank" },
}

api.class("series"):define("resumable", function(series, path, opts)
  return map(series, nil, options.merge(opts, { file = path }))
end, {
  help = "The same frames, by `whorl.map` with this `file`. After a kill, the same recipe with the same "
    .. "parameters and inputs goes on from there. Call `:discard()` on it when the results are written.",
  args = { { "path", type = "path", help = "ends in .resume" } },
  options = shared_options,
  returns = "series",
})

return {
  map = api.define("map", map, {
    help = "What a function makes of each item and its index. Under MPI, items go to ranks as they fall free, and "
      .. "every rank gets all results. They are a list, or a series if the items are one or `file` is given.",
    args = {
      { "items", type = "integer|record|series", min = 0, max = 100000000, help = "a count, a list or a series" },
      { "change", type = "function", optional = true },
    },
    options = options.merge(shared_options, {
      file = {
        type = "path",
        help = "ends in .resume; keeps the results on disk until `:discard()`, and a killed run goes on from them",
      },
    }),
    returns = "record|series",
    example = [[
print(whorl.table(whorl.map({ 0.1, 0.2 }, function(nu) return { nu = nu, decay = math.exp(-nu) } end)))]],
  }),
  ranks = api.define("ranks", function()
    team.wake() -- each may have work of its own
    return team.size(), team.rank()
  end, {
    help = "How many ranks run this script, and this one's number from 0. Within `whorl.map` it gives 1, 0.",
    returns = "integer, integer",
  }),
  release_ranks = api.define("release_ranks", team.release, {
    help = "Ends the script on all ranks but the first, which goes on as a serial run. Call it after the shared "
      .. "work, so that the others do not repeat the rest.",
  }),
}
