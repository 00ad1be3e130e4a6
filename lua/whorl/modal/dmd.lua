-- Dynamic mode decomposition. It works on POD coefficients, so it streams too.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local exponentials = require "whorl.modal.exponentials"
local matrix = require "whorl.solve.dense"
local options = require "whorl.core.options"
local pod = require "whorl.modal.pod"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local warnings = require "whorl.core.warnings"

local MOST_MISSED = 0.5 -- of the energy of the fluctuations

---@param source whorl.Series|whorl.Array
---@param interval? number
---@return number[]
---@return string # their unit
local function times_of(source, interval)
  local is_series = options.kind(source) == "series"
  if not interval and is_series and time.all(source) then return time.increasing(source) end
  if not interval and is_series then time.warn_of_frames "frequencies and rates" end
  return (arrays.linspace(0, #source - 1, #source) * (interval or 1)):totable(), interval and "" or "frame"
end

---The coefficients that are not rounding, and the times, of the frames that have vectors.
---@param basis whorl.Pod
---@param times number[]
---@return whorl.Array
---@return number[]
local function signals_of(basis, times)
  local rank, is_lost, frames, kept = basis.variance:gt(1e-14 * basis.variance[1]):sum(), {}, {}, {}
  for _, frame in ipairs(basis.lost) do is_lost[frame] = true end
  for frame, at in ipairs(times) do
    if not is_lost[frame] then frames[#frames + 1], kept[#frames + 1] = frame, at - times[1] end
  end
  if #frames < 3 then text.fail "whorl.modal.dmd: it needs at least 3 snapshots" end
  return basis.coefficients:slice({}, { 1, math.tointeger(rank) }):take(frames, 1), kept
end

---A record for each term, the one with most energy over the whole record first.
---@param fit whorl.ExponentialFit
---@param lags whorl.Array
---@param energy number of all signals
---@return table[]
local function ranked(fit, lags, energy)
  local found, row = {}, 1
  for k, term in ipairs(fit.terms) do
    local rows = { row, term.is_single and row or row + 1 }
    local weights = fit.weights:slice({}, rows)
    local size = math.sqrt((weights ^ 2):sum())
    local shape = weights / math.max(size, 1e-300)
    found[k], row = {
      frequency = term.turning / (2 * math.pi), growth_rate = term.rate, place = k,
      amplitude = size * math.exp(-term.rate * exponentials.peak(term, lags)),
      energy = (matrix.product(weights, fit.basis:slice(rows)) ^ 2):sum() / energy,
      real = shape:slice({}, 1), imaginary = term.is_single and shape:slice({}, 1) * 0 or -shape:slice({}, 2),
    }, rows[2] + 1
  end
  table.sort(found, function(p, q) return p.energy > q.energy or p.energy == q.energy and p.place < q.place end)
  return found
end

---@param source whorl.Series|whorl.Array
---@param opts table
---@return table
local function dmd(source, opts)
  if #source < 3 then text.fail "whorl.modal.dmd: it needs at least 3 snapshots" end
  local basis = pod.compute(source, opts, opts.subtract_mean)
  local times, time_unit = times_of(source, opts.interval)
  local signals, kept = signals_of(basis, times)
  local lags, count = arrays.array(kept), opts.modes or math.min(30, math.max(#kept // 2, 2))
  local interval, is_optimised = (lags:slice { 2, -1 } - lags:slice { 1, -2 }):median(), opts.method == "optimised"
  local longest = is_optimised and math.min(#kept // 3, #kept - 2 - count) or 0
  local fit = exponentials.fit(exponentials.guess(signals, kept, interval, count, longest), signals, lags, interval,
    is_optimised)
  local energy, missed = (signals ^ 2):sum(), (fit.residual ^ 2):sum()
  local fluctuation = ((signals - signals:mean(1)) ^ 2):sum()
  if missed > MOST_MISSED * fluctuation + 1e-12 * energy then
    warnings.warn("the modes of the DMD do not fit the data: they miss %.0f %% of its fluctuations. A wave needs two "
      .. "`modes`, and the mean one; for turbulence, whorl.modal.spod suits better", 100 * missed / fluctuation)
  end
  local found = ranked(fit, lags, energy)
  local result = { time_unit = time_unit } ---@type table<string, any>
  for name, key in pairs {
    frequency = "frequency", growth_rate = "growth_rate", amplitude = "amplitude", energy = "energy", modes = "real",
    imaginary = "imaginary",
  } do
    local list = {}
    for k, mode in ipairs(found) do list[k] = mode[key] end
    result[name] = type(list[1]) == "number" and arrays.array(list) or pod.fields_of(basis, list)
  end
  return result
end

return {
  dmd = api.define("modal.dmd", dmd, {
    help = "Dynamic mode decomposition. Mode k adds amplitude e^(growth_rate t) (modes cos 2 pi f t - imaginary sin "
      .. "2 pi f t), from the first snapshot on. A conjugate pair is one mode, and they come by their energy.",
    args = { { "snapshots", type = "series|array", help = "at any times" } },
    options = options.merge(pod.options, {
      interval = pod.interval,
      method = {
        type = "string", choices = { "optimised", "exact" }, default = "optimised",
        help = "fits the whole record; or each step to the next, which noise damps",
      },
      subtract_mean = { type = "boolean", default = false, help = "else the mean is a mode of frequency 0" },
    }),
    returns = "record: frequency, growth_rate, amplitude, energy (its share of the record's), modes, imaginary and "
      .. "time_unit",
    example = [[
local x = whorl.linspace(0, 6, 20)
local wave = whorl.series(64, function(i)
  return whorl.field { x = x, y = x, u = function(a) return math.sin(a - i) end } end, { interval = 1 })
print(whorl.modal.dmd(wave, { modes = 2 }).frequency)]],
  }),
}
