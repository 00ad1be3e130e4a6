-- What the solvers that step in time share: the loop, its watchers, and their records. Their samples and
-- statistics are in gathering.lua, and their restart files in restart.lua.

local continuity = require "whorl.run.continuity"
local moments = require "whorl.field.moments"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local new_table = require("whorl.field.table").table

---@class whorl.Watcher
---@field every integer
---@field run fun(solver: any): any
---@field interval? number it is due at each multiple of this time, where steps are uneven
---@field gathers? string the name of one of Whorl's own, which leave the flow alone
---@field late? boolean it came after a call that steps
---@field steers? boolean it has changed the flow
---@field before_resume? boolean

---@class whorl.Stepper
---@field options table
---@field steps integer
---@field start number the time at step 0
---@field uneven? boolean it can take steps of any length
---@field time number
---@field dt? number
---@field watchers whorl.Watcher[]
---@field watching? whorl.Watcher the one that is being called
---@field records table<string, table<string, number[]>>
---@field reels table<string, whorl.Reel>
---@field moments whorl.Moments
---@field averaged? whorl.Sampling
---@field given table<string, { word: string, from?: number, every?: integer }> settings that came after `new`
---@field is_split? boolean over ranks
---@field save fun(solver: any, path: string)
---@field used table<string, any> those of them that have had an effect
---@field calls integer of `run` and `step`
---@field goal? number the time that the last of them was to reach
---@field restart? { path: string, every: integer }
---@field resumed? whorl.Resumed
---@field migrated? boolean it came from a file that does not say how the run began
---@field free_options? string[] options that its result does not depend on

local stepping = {}

local SLACK = 1e-6 -- of an interval, within which two times are one

stepping.every = { type = "integer", min = 1, default = 10, help = "steps between samples" }
stepping.interval = { type = "number", positive = true, help = "the time between samples, in place of `every`" }
stepping.name = { "name", type = "string" }
stepping.start_time = { type = "number", help = "of the start; else the field's, or 0" }

---Forgets all that was gathered, for a new start. Watchers stay.
---@param solver whorl.Stepper
function stepping.clear(solver)
  solver.steps, solver.calls, solver.records, solver.moments, solver.used = 0, 0, {}, moments.new(), {}
  solver.resumed, solver.migrated = nil, nil
  for _, reel in pairs(solver.reels) do reel.times, reel.frames = {}, {} end
  for _, watcher in ipairs(solver.watchers) do watcher.steers = nil end
end

---A solver of a class that `stepping.equip` has equipped.
---@param class whorl.Class
---@param solver table
---@return any
function stepping.new(class, solver)
  solver.watchers, solver.reels, solver.given, solver.start = {}, {}, {}, 0
  stepping.clear(solver)
  return class:new(solver)
end

---The steps between samples.
---@param solver whorl.Stepper
---@param settings { every: integer, interval?: number }
---@return integer
function stepping.steps_between(solver, settings)
  if not settings.interval then return settings.every end
  if solver.uneven then return 1 end
  local steps = settings.interval / (solver.dt or text.fail "the solver is steady, and has no `interval`; give it dt")
  local whole = math.tointeger(math.floor(steps + 0.5))
  if not whole or math.abs(steps - whole) > SLACK * steps then
    text.fail("`interval` is %g, which is not a whole number of steps of dt = %g", settings.interval, solver.dt)
  end
  return whole
end

---Adds a watcher that only gathers, in place of any other of that name.
---@param solver whorl.Stepper
---@param name string
---@param settings { every: integer, from?: number, interval?: number } all that decides what it gathers
---@param gather fun()
---@return whorl.Stepper
function stepping.gather(solver, name, settings, gather)
  local every, interval = stepping.steps_between(solver, settings), solver.uneven and settings.interval or nil
  settings = options.merge(options.without(settings, "interval"), { every = every, interval = interval })
  continuity.give(solver, name, settings)
  local place = #solver.watchers + 1
  for i, watcher in ipairs(solver.watchers) do
    if watcher.gathers == name then place = i end
  end
  solver.watchers[place] = { every = every, interval = interval, gathers = name, run = function()
    if solver.time < (settings.from or -math.huge) then return end
    gather()
    solver.used[name] = true
  end }
  return solver
end

---@param solver whorl.Stepper
---@param name string
---@param row table<string, number>
local function add_row(solver, name, row)
  if type(row) ~= "table" then text.fail("record '%s': its function gave %s, not a table", name, text.show(row)) end
  row.t = solver.time
  local columns = solver.records[name] or {}
  local count = #(columns.t or {})
  for key, value in pairs(row) do
    if type(value) ~= "number" or not tostring(key):match "^[%a_][%w_]*$" or count > 0 and not columns[key] then
      text.fail("record '%s': each row needs numbers under the same plain names, unlike %s", name, text.show(key))
    end
    columns[key] = columns[key] or {}
  end
  for key, column in pairs(columns) do column[count + 1] = row[key] or 0 / 0 end
  solver.records[name] = columns
end

---@param name string of a record or of kept samples
function stepping.check_name(name)
  if not name:match "^[%w_]+$" then text.fail("a name has letters, digits and _ only, unlike %s", text.show(name)) end
end

---@param solver whorl.Stepper
---@param name string
---@param measure fun(solver: any): table<string, number>
---@param settings { every: integer, from?: number }
---@return whorl.Stepper
function stepping.record(solver, name, measure, settings)
  stepping.check_name(name)
  return stepping.gather(solver, "record " .. name, settings, function() add_row(solver, name, measure(solver)) end)
end

stepping.timing = {
  every = stepping.every, interval = stepping.interval,
  from = { type = "number", help = "the time before which nothing counts" },
}

---@param solver whorl.Stepper
---@param watcher whorl.Watcher
---@return boolean
local function is_due(solver, watcher)
  if not watcher.interval then return solver.steps % watcher.every == 0 end
  return ((solver.time - solver.start) / watcher.interval + SLACK) % 1 < 2 * SLACK
end

---The next time that a step must end on.
---@param solver whorl.Stepper
---@param goal number
---@return number
local function next_mark(solver, goal)
  for _, watcher in ipairs(solver.watchers) do
    local interval = watcher.interval
    local mark = interval and solver.start + (((solver.time - solver.start) / interval + SLACK) // 1 + 1) * interval
    if mark and mark < goal - SLACK * interval then goal = mark end
  end
  return goal
end

---Calls the watchers that are due after a step, and saves if that is due.
---@param solver whorl.Stepper
---@return boolean # whether one has asked to stop
local function watch(solver)
  local stop = false
  for _, watcher in ipairs(solver.watchers) do
    if is_due(solver, watcher) then
      solver.watching = watcher
      stop = watcher.run(solver) == "stop" or stop
      solver.watching = nil
    end
  end
  if solver.restart and solver.steps % solver.restart.every == 0 then solver:save(solver.restart.path) end
  return stop
end

---Gives a class the methods step, run, every, record and recorded.
---@param class whorl.Class with the property `dt`
---@param advance fun(solver: any, dt: number) takes one step, and counts it
---@param longest? fun(solver: any): number for a solver that takes steps of any length: the longest
function stepping.equip(class, advance, longest)
  function class.properties.uneven() return longest ~= nil end
  function class.properties.samples(solver) return solver.moments.count end

  ---One of the equal steps that lead to a time.
  ---@param solver whorl.Stepper
  ---@param mark number
  local function advance_towards(solver, mark)
    if mark == math.huge then return advance(solver, solver.dt) end
    local left = mark - solver.time
    local count = math.max(math.ceil(left / longest(solver) - 1e-9), 1)
    advance(solver, left / count)
    if count == 1 then solver.time = mark end
  end

  ---@param solver whorl.Stepper
  ---@param count integer
  ---@return whorl.Stepper
  local function step(solver, count)
    if count > 0 then continuity.check_watchers(solver) end
    for _ in runtime.progress("steps", count) do
      advance_towards(solver, next_mark(solver, math.huge))
      if watch(solver) then break end
    end
    return solver
  end

  ---@param solver whorl.Stepper
  ---@param time number
  ---@return whorl.Stepper
  local function land_on(solver, time)
    local start = solver.time
    if time > start then continuity.check_watchers(solver) end
    for part in runtime.progress("time", time > start and 100 or 0) do
      while solver.time < time and solver.time <= start + (time - start) * part / 100 do
        if time - solver.time <= 1e-9 * solver.dt then break end
        advance_towards(solver, next_mark(solver, time))
        if watch(solver) then return solver end
      end
    end
    solver.time = math.max(start, time)
    return solver
  end

  class:define("step", function(solver, count)
    continuity.aim(solver)
    return step(solver, count or 1)
  end, {
    help = "Takes time steps: one, unless a count is given. A run that diverges stops with its cause.",
    args = { { "count", type = "integer", min = 0, optional = true } },
    returns = class.name,
  })

  class:define("run", function(solver, time)
    if not solver.dt then text.fail("%s:run: the solver is steady; give it dt", class.name) end
    continuity.aim(solver, time)
    if longest then return land_on(solver, time) end
    return step(solver, math.max(math.floor((time - solver.time) / solver.dt + 0.5), 0))
  end, {
    help = ("Steps on to %s a time, unless the run is past it."):format(longest and "exactly" or "the step nearest"),
    args = { { "time", type = "number", min = -1e15, max = 1e15 } },
    returns = class.name,
  })

  class:define("every", function(solver, steps, callback)
    table.insert(solver.watchers, { every = steps, run = callback, late = solver.calls > 0 })
    return solver
  end, {
    help = 'Calls a function with the solver after every so many steps. If it gives "stop", stepping ends.',
    args = { { "steps", type = "integer", min = 1 }, { "callback", type = "function" } },
    returns = class.name,
  })

  class:define("record", stepping.record, {
    help = "Keeps the named numbers that a function of the solver gives, with their time `t`.",
    args = { stepping.name, { "measure", type = "function" } },
    options = stepping.timing,
    returns = class.name,
  })

  class:define("recorded", function(solver, name)
    local rows = solver.records[name]
    if not rows then text.fail("%s:recorded: nothing is recorded as '%s' yet", class.name, name) end
    return new_table(rows)
  end, { help = "The rows of a record or a probe.", args = { stepping.name }, returns = "table" })
end

return stepping
