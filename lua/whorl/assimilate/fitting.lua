-- 4D-Var's options, restart files and sliding windows, round the loops of fourdvar.lua.

local api = require "whorl.core.api"
local archive = require "whorl.run.archive"
local identity = require "whorl.run.identity"
local loops = require("whorl.assimilate.fourdvar").fourdvar
local migration = require "whorl.run.migration"
local native = require "whorl.native"
local observations = require "whorl.assimilate.observations"
local options = require "whorl.core.options"
local problems = require "whorl.assimilate.problem"
local text = require "whorl.core.text"

local minimise_options = options.native "minimise"

local minimise = api.define("assimilate.minimise", function(evaluate, start, opts)
  return native.minimise.lbfgs(start, opts, evaluate, opts.progress or function() end)
end, {
  help = "Minimises `evaluate(x, gradient)`, which gives a value and fills the gradient, by L-BFGS. An infinite "
    .. 'value shortens the step. It gives x, and { value, iterations, evaluations, ending }, where the ending is '
    .. '"converged", "iterations" or "stalled".',
  args = { { "evaluate", type = "function" }, { "start", type = "array" } },
  options = options.merge(minimise_options, {
    progress = { type = "function", help = "gets x, the iteration from 0, and the value" },
  }),
  returns = "array, record",
  example = [[
print(whorl.assimilate.minimise(function(x, gradient)
  gradient[1], gradient[2] = 2 * (x[1] - 1), 20 * (x[2] - 2)
  return (x[1] - 1) ^ 2 + 10 * (x[2] - 2) ^ 2
end, { 0, 0 }))]],
})

local loop_options = options.merge(minimise_options, {
  tolerance = options.merge(minimise_options.tolerance, { default = 1e-4 }),
  iterations = options.merge(minimise_options.iterations, { harmless = true }),
  patience = options.merge(minimise_options.patience, { default = 3 }),
  method = {
    type = "string", choices = { "nonlinear", "incremental" }, default = "nonlinear",
    help = "the incremental form minimises a linearised cost in each outer loop",
  },
  outer = { type = "integer", min = 1, max = 1000, default = 3, help = "loops of the incremental form" },
  two_stage = {
    type = "boolean", default = true,
    help = "holds the coefficient until iterations gain under 1 %, if there are other controls",
  },
  restart = {
    type = "path", harmless = true, help = "a file that keeps each iteration, and from which a killed fit resumes",
  },
  progress = { type = "function", harmless = true, help = "gets each iteration's number and cost" },
})

local declarations = options.merge(problems.declarations, loop_options)

local KIND = "4D-Var restart"

---@param fit whorl.Fit
local function save(fit)
  archive.save(fit.opts.restart, KIND, { options = fit.identity, fit = { ending = fit.ending } }, {
    x = fit.x, costs = native.array.from_lists(fit.costs), frozen = fit.problem.frozen.coefficient and 1 or 0,
  })
end

---@param fit whorl.Fit
---@return whorl.Identity
local function identity_of(fit)
  local problem = fit.problem
  local words = identity.of(declarations, fit.opts, {
    model = function() return "#" .. identity.digest(problem.background.strength) end,
    observations = function() return "#" .. observations.digest(problem.sets) end,
  })
  for name, word in pairs(require("whorl.les.restart").identity_over(problem.solver, problem.window.steps)) do
    words["model." .. name] = word
  end
  return words
end

---Goes on from the restart file, if there is one.
---@param fit whorl.Fit
---@param follows? boolean it starts from an earlier window's fit: if that has moved on, so must this one
local function resume(fit, follows)
  local path = fit.opts.restart
  fit.identity = identity_of(fit)
  local saved = archive.load(path, KIND)
  if not saved then return end
  local difference = saved.case and migration.difference(saved, migration.fit_case(fit.problem, fit.costs[1]))
    or not saved.case and identity.difference(saved.notes.options, fit.identity)
  local done = #saved.arrays.costs - 1
  if not difference and done > fit.opts.iterations then
    difference = ("it has %d iterations, and `iterations` is now %d"):format(done, fit.opts.iterations)
  end
  if difference and follows then return end
  archive.refuse(path, difference)
  fit.x, fit.costs, fit.ending = saved.arrays.x, saved.arrays.costs:totable(), (saved.notes.fit or {}).ending
  fit.problem.frozen.coefficient = saved.arrays.frozen[1] == 1
end

---@param opts table
---@param follows? boolean
---@return table
local function fourdvar(opts, follows)
  local function resume_from_file(fit) resume(fit, follows) end
  return loops(options.merge(opts, opts.restart and { resume = resume_from_file, save = save } or {}),
    package.loaded.whorl)
end

---@param opts table
---@return whorl.Series
local function sliding(opts)
  local _, last = problems.take_in(opts)
  local dt = opts.model.options.dt
  local shift = math.max(math.floor((opts.shift or opts.duration) / dt + 1e-6), 1)
  if shift * dt > opts.duration * (1 + 1e-6) then
    text.fail "whorl.assimilate.sliding: `shift` is longer than `duration`"
  end
  local count = math.max(math.ceil((last - opts.from - opts.duration) / (shift * dt) - 1e-6), 0) + 1
  local done, background = 0, opts.background
  return require("whorl.field.series").series(count, function(index)
    if index <= done then done, background = 0, opts.background end
    local fit
    while done < index do
      local from = opts.from + done * shift * dt
      fit = nil -- luacheck: ignore 311 (its memory is free before the next is made)
      collectgarbage()
      fit = fourdvar(options.merge(opts, {
        background = background, from = from, duration = math.min(opts.duration, last - from), outside = "ignore",
        restart = opts.restart and ("%s.%d"):format(opts.restart, done + 1),
      }), done > 0)
      fit.from, fit.shift, done = from, shift, done + 1
      if done < count then background = fit.fitted[shift + 1] end
    end
    return fit
  end)
end

local public = {
  minimise = minimise,
  fourdvar = api.define("assimilate.fourdvar", function(opts) return fourdvar(opts) end, {
    help = "Fits a simulation to observations. It gives what `problem:analysis` does, with the `costs` before the "
      .. "first iteration and after each, the number of `iterations`, and whether it `converged`.",
    options = declarations,
    returns = "record",
    example = [[
local model = whorl.les.new { size = { 16, 16 }, nu = 0.01, dt = 0.05 }
local seen = model:set { u = function(_, y) return math.sin(y) end }:step(10):velocity()
local fit = whorl.assimilate.fourdvar {
  model = model, background = model:set { u = 0 }:velocity(), observations = seen,
}
print(fit.costs[1], fit.costs[#fit.costs], fit.initial.u:max())]],
  }),
  sliding = api.define("assimilate.sliding", sliding, {
    help = "Fits a long record window by window, each starting from the last one's flow. It gives a lazy series of "
      .. "the results of `fourdvar`, each with its start `from`, and the steps of its `shift`.",
    options = options.merge(options.without(declarations, "outside"), {
      duration = { type = "number", positive = true, required = true, help = "of each window" },
      shift = { type = "number", positive = true, help = "from one window's start to the next; else `duration`" },
    }),
    returns = "series",
  }),
}

for name, call in pairs(public) do require("whorl.assimilate.fourdvar")[name] = call end -- their released home

return public
