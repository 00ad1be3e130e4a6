-- A solver's restart file: its state and all that it has gathered, under the identity of its run.

local archive = require "whorl.run.archive"
local continuity = require "whorl.run.continuity"
local identity = require "whorl.run.identity"
local migration = require "whorl.run.migration"
local moments = require "whorl.field.moments"
local native = require "whorl.native"
local options = require "whorl.core.options"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

---@class whorl.Course the stretch of time that a run has covered
---@field start number
---@field time number
---@field steps integer

---@class whorl.Restartable what a solver offers
---@field kind string
---@field numbers string[] its keys that are stored as they are, beside `steps` and `start`
---@field identity fun(solver: any, course: whorl.Course): whorl.Identity
---@field store fun(solver: any, arrays: table) adds its state to what was gathered
---@field restore fun(solver: any, arrays: table, dealt: table, notes: table) before what was gathered is read
---@field notes? fun(solver: any): whorl.Identity words of its own
---@field deals? fun(solver: any, name: string, values: whorl.Array): boolean whether the first rank keeps an array
---@field released_case? fun(solver: any): string

local restart = { AT_START = { start = 0.0, time = 0.0, steps = 0 } }

local SNAPSHOTS, MOST_TIMES, MOST_PLACES = 8, 4096, 20000

---Times within a run at which all of something is looked at.
---@param course whorl.Course
---@return number[]
local function times_within(course)
  local times, parts = { course.start }, math.min(course.steps, SNAPSHOTS)
  for i = 1, parts do
    times[i + 1] = course.start + (course.time - course.start) * (i * course.steps // parts) / course.steps
  end
  return times
end

---What a function of place and time has given a run: everywhere at a few times, and somewhere at each step. What it
---gives later does not count.
---@param formula function
---@param course whorl.Course
---@param places integer
---@param arguments fun(place: integer, time: number): ...
---@return string
function restart.sampled(formula, course, places, arguments)
  local times, each = times_within(course), math.min(places, MOST_PLACES)
  local whole, single = #times * each, math.min(course.steps, MOST_TIMES)
  return identity.sampled(formula, whole + single, function(index)
    if index <= whole then
      local which = (index - 1) // each
      return arguments(((index - 1) % each * places // each + which) % places + 1, times[which + 1])
    end
    local time = course.start + (index - whole) / single * (course.time - course.start)
    return arguments(math.floor(index * math.sqrt(2) % 1 * places) + 1, time)
  end)
end

---@param solver whorl.Stepper
---@return table<string, whorl.Array|number>
local function gathered_arrays(solver)
  local arrays = { samples = solver.moments.count }
  for group, prefix in pairs(moments.GROUPS) do
    for name, values in pairs(solver.moments[group] or {}) do arrays[prefix .. "." .. name] = values end
  end
  for name, columns in pairs(solver.records) do
    for key, column in pairs(columns) do
      arrays[("record.%s.%s"):format(name, key)] = native.array.from_lists(column)
    end
  end
  for name, reel in pairs(solver.reels) do
    arrays["times." .. name] = reel.times[1] and native.array.from_lists(reel.times)
    for key, first in pairs(reel.frames[1] or {}) do
      local stack = native.array.new { #reel.frames, #first }
      for i, frame in ipairs(reel.frames) do stack[i] = frame[key] end
      arrays[("reel.%s.%s"):format(name, key)] = stack
    end
  end
  return arrays
end

---@param solver whorl.Stepper
---@param arrays table<string, whorl.Array>
local function restore_gathered(solver, arrays)
  solver.records, solver.moments = {}, moments.new()
  solver.moments.count = math.tointeger(arrays.samples[1])
  for _, reel in pairs(solver.reels) do reel.times, reel.frames = {}, {} end
  for dataset, values in pairs(arrays) do
    local prefix, name, key = dataset:match "^(%a+)%.([^.]*)%.?(.*)"
    for group, own in pairs(moments.GROUPS) do
      if prefix == own then solver.moments[group] = options.merge(solver.moments[group] or {}, { [name] = values }) end
    end
    if prefix == "record" then
      solver.records[name] = options.merge(solver.records[name] or {}, { [key] = values:totable() })
    elseif prefix == "reel" then
      local reel = solver.reels[name] or { frames = {} }
      solver.reels[name], reel.times = reel, arrays["times." .. name]:totable()
      for i = 1, #values do reel.frames[i] = options.merge(reel.frames[i] or {}, { [key] = values[i] }) end
    end
  end
end

---Reads a file. Where the solver is split over ranks, the first reads it and keeps the arrays that it will deal out.
---@param solver whorl.Stepper
---@param own whorl.Restartable
---@param path string
---@return whorl.Archive?
---@return table<string, whorl.Array> dealt
local function load(solver, own, path)
  local dealt, case = {}, own.released_case and own.released_case(solver)
  local function read()
    local saved = archive.load(path, own.kind) --[[@as table]]
    if saved and saved.case then migration.upgrade(path, saved, case) end
    for name, values in pairs(saved and own.deals and saved.arrays or {}) do
      if own.deals(solver, name, values) then dealt[name], saved.arrays[name] = values, true end
    end
    return saved
  end
  if solver.is_split then return team.once("resuming from " .. path, read), dealt end
  return read(), dealt
end

---@param solver whorl.Stepper
---@param own whorl.Restartable
---@param path string
---@param saved whorl.Archive
---@param opts { harmless: string[], extend: boolean }
local function check(solver, own, path, saved, opts)
  local arrays, harmless, free = saved.arrays, opts.harmless, {}
  for _, name in ipairs(harmless) do free[name] = true end
  local course = { start = arrays.start[1], time = arrays.time[1], steps = math.tointeger(arrays.steps[1]) }
  archive.refuse(path, identity.difference(options.without(saved.notes.options or {}, table.unpack(harmless)),
    options.without(own.identity(solver, course), table.unpack(harmless))))
  continuity.resume(solver, {
    path = path, steps = course.steps, time = course.time, notes = saved.notes, harmless = free, extend = opts.extend,
  })
end

---Gives a class the methods save and resume.
---@param class whorl.Class
---@param own whorl.Restartable
function restart.equip(class, own)
  local path_argument = { "path", type = "path" }

  class:define("save", function(solver, path)
    if solver.diverged then error(solver.diverged, 0) end
    if solver.calls > 0 then continuity.check_watchers(solver) end
    local arrays, notes = gathered_arrays(solver), continuity.notes(solver)
    for _, name in ipairs { "start", "time", "steps", table.unpack(own.numbers) } do arrays[name] = solver[name] end
    own.store(solver, arrays)
    notes.options = own.identity(solver, { start = solver.start + 0.0, time = solver.time + 0.0, steps = solver.steps })
    notes.solver = own.notes and own.notes(solver)
    return archive.save(path, own.kind, notes, arrays)
  end, {
    help = "Writes a restart file, with the statistics, records and kept samples.", args = { path_argument },
    returns = "string",
  })

  class:define("resume", function(solver, path, opts)
    local saved, dealt = load(solver, own, path)
    if saved and not saved.case then check(solver, own, path, saved, opts) end
    solver.restart = opts.every and { path = path, every = opts.every }
    if not saved then return false end
    local arrays = setmetatable(saved.arrays,
      { __index = function(_, name) text.fail("%s: it has no %s", path, name) end })
    for _, name in ipairs { "steps", table.unpack(own.numbers) } do
      solver[name] = math.tointeger(arrays[name][1]) or arrays[name][1]
    end
    solver.start = rawget(arrays, "start") and arrays.start[1] or 0
    solver.diverged, solver.migrated = nil, not (saved.notes.given or {}).start
    own.restore(solver, arrays, dealt, saved.notes.solver or {})
    restore_gathered(solver, arrays)
    return true
  end, {
    help = "Continues bit for bit from a restart file if it is there, and says whether it was. A file of another "
      .. "case is refused, with what differs.",
    args = { path_argument },
    options = {
      every = { type = "integer", min = 1, help = "steps, or steady iterations, after which it saves again" },
      extend = {
        type = "boolean", default = true, help = "whether one changed number or file of a recipe may be a later end",
      },
      harmless = {
        type = "string", list = true, default = {},
        help = 'what may differ from the saved run: options, recipe parameters, "code", "start", "average" or "filter"',
      },
    },
    returns = "boolean",
  })
end

return restart
