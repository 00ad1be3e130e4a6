-- Fits signals by a sum of exponentials that they share: the optimised DMD of Askham and Kutz (SIAM J. Appl. Dyn.
-- Syst. 17, 2018), by variable projection. Signals are the columns of an array, sampled at any times.

local arrays = require "whorl.field.array"
local axis = require "whorl.field.axis"
local join = require "whorl.field.rearrange"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"

---@class whorl.Exponential e^(rate t) times a cosine and a sine of `turning` t
---@field rate number
---@field turning number
---@field is_single boolean it has no sine: it is steady, or alternates from sample to sample

---@class whorl.ExponentialFit
---@field terms whorl.Exponential[]
---@field basis whorl.Array a row for each cosine and sine, which is 1 at most
---@field weights whorl.Array of those rows: [signal][row]
---@field residual whorl.Array [signal][sample]
---@field cost number

local exponentials = {}

local MOST_ITERATIONS, SETTLED = 60, 1e-4
local WIDEST_GAP = 3.5 -- intervals, that the first guess bridges
local FASTEST = 4 -- e-foldings in an interval

---The signals at even times, by cubics. It is false where a gap is too wide.
---@param signals whorl.Array
---@param times number[]
---@param interval number
---@return (whorl.Array|false)[]
local function evenly(signals, times, interval)
  local rows = {}
  for k = 0, math.min(math.floor((times[#times] - times[1]) / interval + 0.01), 20 * #times) do
    local time, row = times[1] + k * interval, false
    local low, high = axis.cell(times, time)
    local near = time - times[low] < times[high] - time and low or high
    if math.abs(times[near] - time) < 1e-6 * interval then
      row = signals[near]
    elseif times[high] - times[low] < WIDEST_GAP * interval then
      row = axis.cubic(times, time, function(index) return signals[index] end)
    end
    rows[k + 1] = row
  end
  return rows
end

---Each sample beside some later ones, and the same one interval on. The delays give a standing wave its second shape.
---@param rows (whorl.Array|false)[]
---@param longest integer delay
---@return whorl.Array now
---@return whorl.Array following
local function delayed(rows, longest)
  local delays, now, following = { 0 }, {}, {}
  while #delays < 8 and math.max(2 * delays[#delays], 1) <= longest do
    delays[#delays + 1] = math.max(2 * delays[#delays], 1)
  end
  local function stacked(first)
    local parts = {}
    for k, delay in ipairs(delays) do
      parts[k] = rows[first + delay]
      if not parts[k] then return nil end
    end
    return join.concatenate(parts)
  end
  local last = stacked(1)
  for first = 2, #rows - delays[#delays] do
    local this = stacked(first)
    if last and this then now[#now + 1], following[#now + 1] = last, this end
    last = this
  end
  if #now < 2 and longest > 0 then return delayed(rows, 0) end
  if #now < 2 then error("the times are too uneven for a first guess of the frequencies", 0) end
  return join.stack(now), join.stack(following)
end

---The eigenvalues of the best linear map from each sample to the next (Schmid, J. Fluid Mech. 656, 2010).
---@param signals whorl.Array
---@param times number[]
---@param interval number
---@param count integer of eigenvalues, at most
---@param longest integer delay
---@return whorl.Exponential[]
function exponentials.guess(signals, times, interval, count, longest)
  local now, following = delayed(evenly(signals, times, interval), longest)
  local parts = matrix.svd(now)
  local rank = math.min(count, math.tointeger(parts.values:gt(1e-7 * parts.values[1]):sum()))
  local kept = { 1, rank }
  local map = matrix.product(parts.u:slice({}, kept), matrix.product(following, parts.v:slice({}, kept)),
    { transpose = "a" })
  local values, terms = matrix.eigen(map / parts.values:slice(kept):reshape { rank, 1 }).values, {}
  for k = 1, rank do
    local re, im = values.real[k], values.imag[k]
    terms[#terms + 1] = im >= 0 and {
      rate = math.max(math.log(re * re + im * im) / 2, -FASTEST) / interval,
      turning = math.atan(math.abs(im), re) / interval, is_single = im == 0,
    } or nil
  end
  return terms
end

---The time at which a term is largest, so that no row overflows.
---@param term whorl.Exponential
---@param lags whorl.Array since the first sample
---@return number
function exponentials.peak(term, lags) return term.rate > 0 and lags[#lags] or 0 end

---The rows' weights for each target, and what is left. The ridge keeps like rows from cancelling each other.
---@param basis whorl.Array
---@param targets whorl.Array
---@param ridge number
---@return whorl.Array weights
---@return whorl.Array residual
---@return number cost
local function project(basis, targets, ridge)
  local sizes, held = (basis * basis):sum(2), native.array.new { #basis, #basis }
  for k = 1, #basis do held[k][k] = math.sqrt(ridge * sizes[k]) end
  local weights = matrix.least_squares(join.concatenate { basis:transpose(), held },
    join.concatenate { targets:transpose(), native.array.new { #basis, #targets } }):transpose()
  local residual = targets - matrix.product(weights, basis)
  return weights, residual, (residual * residual):sum() + ridge * (weights * weights * sizes):sum()
end

---@param terms whorl.Exponential[]
---@param targets whorl.Array [signal][sample]
---@param lags whorl.Array
---@param ridge number
---@return whorl.ExponentialFit
local function fit_of(terms, targets, lags, ridge)
  local rows = {}
  for _, term in ipairs(terms) do
    local size, phase = ((lags - exponentials.peak(term, lags)) * term.rate):exp(), lags * term.turning
    rows[#rows + 1] = size * phase:cos()
    rows[#rows + 1] = not term.is_single and size * phase:sin() or nil
  end
  local fit = { terms = terms, basis = join.stack(rows) }
  fit.weights, fit.residual, fit.cost = project(fit.basis, targets, ridge)
  return fit
end

---Gauss and Newton's equations for the rates and turnings, with Kaufman's Jacobian. A parameter changes the fit by
---t times some rows, each with the weights of one row: its `parts` are those two rows, and a sign.
---@param fit whorl.ExponentialFit
---@param lags whorl.Array
---@param ridge number
---@return number[][] normal
---@return number[] gradient
local function normal_equations(fit, lags, ridge)
  local slopes, parameters, row = fit.basis * lags, {}, 1
  for _, term in ipairs(fit.terms) do
    for r = row, term.is_single and row or row + 1 do
      slopes[r] = slopes[r] - fit.basis[r] * exponentials.peak(term, lags)
    end
    parameters[#parameters + 1] = { { row, row, 1 }, not term.is_single and { row + 1, row + 1, 1 } or nil }
    parameters[#parameters + 1] = not term.is_single and { { row + 1, row, -1 }, { row, row + 1, 1 } } or nil
    row = row + (term.is_single and 1 or 2)
  end
  local _, across = project(fit.basis, slopes, ridge)
  local overlaps = matrix.product(across, slopes, { transpose = "b" }):totable()
  local sizes = matrix.product(fit.weights, fit.weights, { transpose = "a" }):totable()
  local pulls = matrix.product(matrix.product(slopes, fit.residual, { transpose = "b" }), fit.weights):totable()
  local normal, gradient = {}, {}
  for i, first in ipairs(parameters) do
    normal[i], gradient[i] = {}, 0
    for _, a in ipairs(first) do gradient[i] = gradient[i] + a[3] * pulls[a[1]][a[2]] end
    for j, second in ipairs(parameters) do
      normal[i][j] = 0
      for _, a in ipairs(first) do
        for _, b in ipairs(second) do
          normal[i][j] = normal[i][j] + a[3] * b[3] * overlaps[a[1]][b[1]] * sizes[a[2]][b[2]]
        end
      end
    end
  end
  return normal, gradient
end

---The terms after a damped step. The equations are scaled by their diagonal, as weak terms count too.
---@param terms whorl.Exponential[]
---@param normal number[][]
---@param gradient number[]
---@param damping number
---@param interval number
---@return whorl.Exponential[]
local function stepped(terms, normal, gradient, damping, interval)
  local scales, moved, at = {}, {}, 1
  for i, row in ipairs(normal) do scales[i] = 1 / math.sqrt(math.max(row[i], 1e-300)) end
  scales = arrays.array(scales)
  local system = arrays.array(normal) * scales * scales:reshape { #scales, 1 }
  for i = 1, #system do system[i][i] = 1 + damping end
  local step = matrix.least_squares(system, arrays.array(gradient) * scales) * scales
  for k, term in ipairs(terms) do
    moved[k] = {
      rate = math.min(math.max(term.rate + step[at], -FASTEST / interval), FASTEST / interval),
      is_single = term.is_single,
      turning = term.is_single and term.turning or math.min(math.abs(term.turning + step[at + 1]), math.pi / interval),
    }
    at = at + (term.is_single and 1 or 2)
  end
  return moved
end

---@param terms whorl.Exponential[] a first guess
---@param signals whorl.Array
---@param lags whorl.Array
---@param interval number
---@param optimise boolean else only the weights are fitted
---@return whorl.ExponentialFit
function exponentials.fit(terms, signals, lags, interval, optimise)
  local targets, energy = signals:transpose():copy(), (signals * signals):sum()
  local fit, damping = fit_of(terms, targets, lags, 0), 0.01
  local ridge = fit.cost / energy * #fit.basis / #lags -- the noise over the size that a weight may have
  if fit.cost < 1e-24 * energy then return fit end
  fit = fit_of(terms, targets, lags, ridge)
  for _ = 1, optimise and MOST_ITERATIONS or 0 do
    local normal, gradient = normal_equations(fit, lags, ridge)
    local trial
    repeat
      trial = fit_of(stepped(fit.terms, normal, gradient, damping, interval), targets, lags, ridge)
      damping = trial.cost < fit.cost and damping / 5 or damping * 8
    until trial.cost < fit.cost or damping > 1e6
    if trial.cost >= fit.cost then break end
    local gain = 1 - trial.cost / fit.cost
    ridge = math.min(ridge, (trial.residual ^ 2):sum() / energy * #fit.basis / #lags)
    fit = fit_of(trial.terms, targets, lags, ridge)
    if gain < SETTLED and damping < 1 or fit.cost < 1e-24 * energy then break end
  end
  return fit
end

return exponentials
