-- What a solver is given after `new` decides its result too: its start, what it gathers, a filter, and the
-- parameters of the recipe round it. Those come before or after `:resume`, so each is compared when it is known.

local archive = require "whorl.run.archive"
local identity = require "whorl.run.identity"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"
local warnings = require "whorl.core.warnings"

---@class whorl.Resumed
---@field path string
---@field steps integer
---@field time number
---@field harmless table<string, true>
---@field extend boolean
---@field notes table<string, whorl.Identity> of the file: `given`, `used`, `course`, `parameters` and `code`
---@field parameter? string how one has changed, which may be the end time

local continuity = {}

---@param solver whorl.Stepper
---@param name string
---@param difference? string
local function refuse(solver, name, difference)
  local resumed = solver.resumed
  if resumed.harmless[name] or resumed.harmless[name:match "^%S+"] then return end
  archive.refuse(resumed.path, difference)
end

---@param solver whorl.Stepper
---@param name string
local function compare(solver, name)
  local resumed, own = solver.resumed, solver.given[name]
  local saved = resumed.notes.given[name]
  if saved == own.word then return end
  local from = own.from and own.from + own.every * (solver.dt or 0)
  if resumed.notes.used[name] or name == "start" or from and from < resumed.time then
    refuse(solver, name, identity.difference({ [name] = saved }, { [name] = own.word }))
  end
end

---Notes a setting. One that differs from the saved run's is refused, unless that run would be the same with it.
---@param solver whorl.Stepper
---@param name string "start", "average", "record drag"
---@param settings any
function continuity.give(solver, name, settings)
  local timed = type(settings) == "table" and settings or {}
  solver.given[name] = { word = identity.word(settings), from = timed.from, every = timed.every }
  if solver.resumed and name ~= "start" then compare(solver, name) end
end

---Notes that a method has changed the flow between steps, as a filter does.
---@param solver whorl.Stepper
---@param name string
---@param settings table
function continuity.steer(solver, name, settings)
  local watcher, resumed = solver.watching, solver.resumed
  if not watcher or watcher.steers then return end
  watcher.steers, name = true, ("%s every %d steps"):format(name, watcher.every)
  continuity.give(solver, name, settings)
  solver.used[name] = true
  if not resumed or resumed.notes.used[name] or resumed.notes.course["watcher " .. watcher.every]
    or watcher.every > resumed.steps or watcher.late then return end
  local difference = ("the saved run had no %s"):format(name)
  if watcher.before_resume then return refuse(solver, name, difference) end
  warnings.warn("%s: %s, so it starts at t = %.6g; remove the file to have it throughout", resumed.path, difference,
    solver.time)
end

---@param solver whorl.Stepper
---@return whorl.Identity
local function parameters_of(solver)
  local run = recipe.current
  if not (run and run.parameters and run.declarations) then return {} end
  return options.merge(identity.of(options.without(run.declarations, "out", table.unpack(solver.free_options or {})),
    run.parameters), { ["the recipe"] = identity.word(run.name:match "([^/]*)$") })
end

---The text of a user's recipe, and of the code that it has loaded. A built-in one changes with releases.
---@return whorl.Identity
local function code_of()
  local run, words = recipe.current, {}
  if not run then return words end
  local function name_of(path) return "code of " .. path:match "[^/]*$" end
  for _, path in ipairs(run.loaded or {}) do
    if path:match "%.lua$" then words[name_of(path)] = identity.files(path) end
  end
  if run.name:match "%.lua$" and run.source ~= "" then words[name_of(run.name)] = "#" .. identity.digest(run.source) end
  return words
end

---A recipe does not say where its end time comes from. One number or file alone may hold it, if the end has moved.
---@param solver whorl.Stepper
local function compare_parameters(solver)
  local resumed, changed = solver.resumed, {}
  local saved, now, code = options.merge(resumed.notes.parameters), parameters_of(solver), code_of()
  if saved["the recipe"] ~= now["the recipe"] then return end
  local declarations = recipe.current and recipe.current.declarations or {}
  for name in pairs(options.merge(saved, now)) do
    local declaration = declarations[name]
    if resumed.harmless[name] or not declaration or declaration.harmless then saved[name], now[name] = nil, nil end
  end
  for name, word in pairs(resumed.harmless.code and {} or resumed.notes.code) do
    saved[name], now[name] = code[name] and word, code[name]
  end
  for name in pairs(options.merge(saved, now)) do changed[#changed + 1] = saved[name] ~= now[name] and name or nil end
  local difference = identity.difference(saved, now)
  if not difference then return end
  local old, new = tonumber(saved[changed[1]] or "-1e999"), tonumber(now[changed[1]] or "1e999")
  if code[changed[1]] then
    old, new, difference = 0, 1, difference .. ' (if the flow is as it was, resume with harmless = "code")'
  end
  local one_run = resumed.notes.course.calls == "1" and resumed.notes.course.goal
  if #changed > 1 or not (old and new and solver.dt and resumed.extend) or new < old and not one_run then
    archive.refuse(resumed.path, difference)
  end
  if one_run then
    resumed.parameter = difference
  else
    warnings.warn("%s: %s, which is taken for a later end. If so, mark it as `harmless`; if not, remove the "
      .. "file", resumed.path, difference)
  end
end

---Refuses if the saved run was steered by a watcher that this one lacks.
---@param solver whorl.Stepper
function continuity.check_watchers(solver)
  local resumed, intervals = solver.resumed, {}
  if not resumed then return end
  archive.refuse(resumed.path, resumed.parameter)
  for _, watcher in ipairs(solver.watchers) do intervals[watcher.every] = true end
  for name in pairs(resumed.notes.used) do
    local every = tonumber(name:match " every (%d+) steps$")
    if every and not intervals[every] then refuse(solver, name, ("the saved run had a %s"):format(name)) end
  end
end

---Notes a call that steps, to a time or by a count.
---@param solver whorl.Stepper
---@param goal? number
function continuity.aim(solver, goal)
  local resumed = solver.resumed
  if resumed and resumed.parameter then
    local moved = goal and goal ~= tonumber(resumed.notes.course.goal) and goal > resumed.time - (solver.dt or 0) / 2
    archive.refuse(resumed.path, not moved and resumed.parameter or nil)
    resumed.parameter = nil
  end
  solver.calls, solver.goal = solver.calls + 1, goal
end

---What a restart file keeps of all this.
---@param solver whorl.Stepper
---@return table<string, whorl.Identity>
function continuity.notes(solver)
  local before = solver.resumed and solver.resumed.notes or { given = {}, course = {} }
  local given, used = options.merge(before.given), {}
  local course = solver.calls == 0 and options.merge(before.course)
    or { calls = tostring(solver.calls), goal = solver.goal and identity.word(solver.goal) }
  for name, own in pairs(solver.given) do given[name] = own.word end
  given.start = given.start or not solver.migrated and "rest" or nil
  for name in pairs(solver.used) do used[name] = given[name] and "true" end
  for _, watcher in ipairs(solver.watchers) do
    if not watcher.gathers then course["watcher " .. watcher.every] = "true" end
  end
  return { given = given, used = used, course = course, parameters = parameters_of(solver), code = code_of() }
end

---Compares what the solver has been given so far with a file, and keeps the file's notes for what comes later.
---@param solver whorl.Stepper
---@param resumed whorl.Resumed
function continuity.resume(solver, resumed)
  for group in ("given used course parameters code"):gmatch "%S+" do
    resumed.notes[group] = resumed.notes[group] or {}
  end
  local trial = setmetatable({ resumed = resumed }, { __index = solver }) -- a refusal leaves the solver as it was
  compare_parameters(trial)
  for name in pairs(solver.given) do
    if name ~= "start" or resumed.notes.given.start then compare(trial, name) end
  end
  solver.resumed, solver.used = resumed, options.merge(resumed.notes.used)
  for _, watcher in ipairs(solver.watchers) do watcher.before_resume = not watcher.late end
end

return continuity
