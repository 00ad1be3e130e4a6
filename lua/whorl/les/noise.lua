-- The noise of the stochastic model, and ensembles of runs.

local api = require "whorl.core.api"
local grid = require "whorl.les.grid"
local identity = require "whorl.run.identity"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local noise = {}

noise.declaration = {
  type = "pod|record",
  help = "of the stochastic model: a result of `whorl.modal.pod`, or { modes, deviations }; with `first`, "
    .. "the modes before that one are left out as resolved",
}

---@param given table
---@param mode integer
---@return number
local function deviation_of(given, mode)
  if given.deviations then return given.deviations[mode] end
  return given.coefficients and given.coefficients:slice({}, mode):rms()
end

---@param solver whorl.Solver
---@param given? table
function noise.attach(solver, given)
  if (given ~= nil) ~= (solver.options.model == "stochastic") then
    text.fail "whorl.les.new: the option 'noise' and the model \"stochastic\" go together"
  end
  if not given then return end
  local first, count = given.first or 1, given.modes and #given.modes or 0
  if first < 1 or first > count then text.fail("whorl.les.new: the noise has no mode %s", text.show(first)) end
  local modes = native.array.new { count - first + 1, table.unpack(solver.state.velocity.shape) }
  for mode = first, count do
    local deviation = options.check_value({ type = "number", min = 0, required = true }, deviation_of(given, mode),
      "whorl.les.new: the deviation of noise mode " .. mode)
    local velocity = grid.velocity(solver, "the noise", given.modes[mode], true)
    native.vector.combine(modes[mode - first + 1], 0, deviation, velocity)
  end
  native.les.set_noise(solver.engine, modes)
end

---@param given table
---@return string # a digest of the modes that are used
function noise.digest(given)
  local used = {}
  for mode = given.first or 1, #given.modes do used[#used + 1] = { deviation_of(given, mode), given.modes[mode] } end
  return identity.digest(used)
end

api.class("solver"):define("ensemble", function(solver, opts)
  local start, settings = solver:velocity(), solver.options
  local members = require("whorl.field.series").series(opts.members, function(member)
    local seed = (opts.seed or settings.seed) * 100003 + member
    local run <close> = require("whorl.les.solver").new(options.merge(settings, { seed = seed % (1 << 31) }))
    return run:set(start):step(opts.steps):velocity()
  end)
  local key = opts.file and identity.digest {
    require("whorl.les.restart").identity_over(solver, opts.steps), start, opts.steps, opts.seed or settings.seed,
  }
  return require("whorl.run.map").map(members, nil, { file = opts.file, key = key })
end, {
  help = "The velocity of runs that go on from the present one, each with its own noise, as a series by "
    .. "`whorl.map`. Its `:statistics()` are the ensemble's mean and spread.",
  options = {
    members = { type = "integer", min = 1, max = 100000, default = 10, help = "how many runs" },
    steps = { type = "integer", min = 0, required = true, help = "of each" },
    seed = { type = "integer", min = 0, max = 0x7fffffff, help = "of the ensemble; else the solver's" },
    file = { type = "path", help = "as for `whorl.map`: keeps the members on disk, and through a kill" },
  },
  returns = "series",
})

return noise
