-- The velocity with which patterns cross a plane, fitted to all the frames of a window at once.

local motion = require "whorl.field.motion"
local native = require("whorl.native").assimilate
local stack = require("whorl.field.rearrange").stack

local blur = native.blur

local carrier = {}

local SHARES = { 0.4, 0.6, 0.8, 1, 1.2 } -- of the flow's speed, at which eddies are tried
local REACH, SHARPNESS, PRIOR = 7, 8, 0.02 -- nodes over which a mismatch is averaged, its power, and its mean's weight
local REFINEMENTS, DAMPING, TINY = 3, 0.05, 1e-30

---@class whorl.PlanePair
---@field first whorl.PlaneFrame
---@field second whorl.PlaneFrame
---@field duration number
---@field carrier whorl.Array (2, y, x)

---The values that reach each node after `span`, and how far they come from within the plane.
---@param record whorl.PlaneRecord
---@param values whorl.Array
---@param velocity whorl.Array
---@param span number
---@return whorl.Array
---@return whorl.Array
function carrier.carry(record, values, velocity, span)
  local shift = stack { velocity[1] * -span, velocity[2] * (-span / record.aspect) }
  return native.carry(values, (native.carry(shift, shift / 2)))
end

---@param record whorl.PlaneRecord
---@param ends whorl.Array[]
---@param velocity whorl.Array
---@param duration number
---@return whorl.Array, whorl.Array, whorl.Array # both ends at the middle time, and where both are known
function carrier.meet(record, ends, velocity, duration)
  local a, has_a = carrier.carry(record, ends[1], velocity, duration / 2)
  local b, has_b = carrier.carry(record, ends[2], velocity, -duration / 2)
  return a, b, (has_a * has_b):gt(0.99)
end

---For each pair: rest, two uniform velocities, and shares of the smoothed flow, of which one leans to its fast parts.
---@param record whorl.PlaneRecord
---@param pairs_ whorl.PlanePair[]
---@return (fun(pair: integer): whorl.Array)[]
local function candidates(record, pairs_)
  local mean, own, speeds = 0, {}, { {}, {} }
  local dx = record.grid.x[2] - record.grid.x[1]
  for i, pair in ipairs(pairs_) do
    local a, b = pair.first.velocity, pair.second.velocity
    local middle = (a + b):slice { 1, 2 } / 2
    mean, own[i] = mean + middle / #pairs_, blur(middle, 1.5)
    for k, speed in ipairs(motion.convection(record.grid, { a[1] * dx, a[2] * dx }, { b[1] * dx, b[2] * dx },
      pair.duration)) do speeds[k][i] = speed / dx end
  end
  local energy, rest = (mean ^ 2):sum(1) + TINY, mean[1] * 0
  local function median(list)
    table.sort(list)
    return (list[#list // 2 + 1] + list[(#list + 1) // 2]) / 2
  end
  local steady = {
    mean * 0, stack { rest + mean[1]:median(), rest + mean[2]:median() },
    stack { rest + median(speeds[1]), rest + median(speeds[2]) },
  }
  for _, base in ipairs { blur(mean, 2), blur(mean * energy, 4) / blur(energy, 4) } do
    for _, share in ipairs(SHARES) do steady[#steady + 1] = base * share end
  end
  local list = { function(i) return own[i] end }
  for _, velocity in ipairs(steady) do list[#list + 1] = function() return velocity end end
  return list
end

---Gives each pair the mean of the candidates, weighed at each place by how well they carry frame to frame.
---@param record whorl.PlaneRecord
---@param pairs_ whorl.PlanePair[]
---@param patterns whorl.Array[][]
local function choose(record, pairs_, patterns)
  local list, misses, least = candidates(record, pairs_), {}, nil
  for k, candidate in ipairs(list) do
    local squares, known = 0, 0
    for i, pair in ipairs(pairs_) do
      local a, b, both = carrier.meet(record, patterns[i], candidate(i), pair.duration)
      squares, known = squares + ((a - b) ^ 2):sum(1) * both, known + both
    end
    local prior, overall = PRIOR * #pairs_, known:mean() > PRIOR and squares:sum() / known:sum() or 1 / TINY
    misses[k] = (blur(squares, REACH) + prior * overall + TINY) / (blur(known, REACH) + prior)
    least = misses[k]:minimum(least or misses[k])
  end
  local total = 0
  for k, miss in ipairs(misses) do
    misses[k] = (least / miss) ^ SHARPNESS
    total = total + misses[k]
  end
  for i, pair in ipairs(pairs_) do
    local sum = 0
    for k, candidate in ipairs(list) do sum = sum + candidate(i) * misses[k] end
    pair.carrier = blur(sum / total, 1.5)
  end
end

---One step of Lucas and Kanade's method, which all pairs share.
---@param record whorl.PlaneRecord
---@param pairs_ whorl.PlanePair[]
---@param patterns whorl.Array[][]
local function refine(record, pairs_, patterns)
  local sums, grid = 0, record.grid
  for i, pair in ipairs(pairs_) do
    local a, b, both = carrier.meet(record, patterns[i], pair.carrier, pair.duration)
    local miss, mean, along_x, along_y = b - a, (a + b) * ((grid.x[2] - grid.x[1]) * pair.duration / 2), {}, {}
    for k = 1, #mean do along_x[k], along_y[k] = motion.slope(grid, mean[k], 1), motion.slope(grid, mean[k], 2) end
    local x, y, squares = stack(along_x), stack(along_y), (miss ^ 2):sum(1)
    sums = sums + stack { x * x, x * y, y * y, x * miss, y * miss }:sum(2)
      * (both / (blur(squares, 2) + 0.1 * squares:mean() + 1e-12))
  end
  sums = blur(sums, REACH)
  local damping = DAMPING * #pairs_ + 1e-3 * (sums[1] + sums[3])
  local xx, xy, yy = sums[1] + damping, sums[2], sums[3] + damping
  local change = stack { yy * sums[4] - xy * sums[5], xx * sums[5] - xy * sums[4] } / (xx * yy - xy * xy)
  for _, pair in ipairs(pairs_) do pair.carrier = blur(pair.carrier - change:maximum(-2):minimum(2), 1) end
end

---The neighbours among the frames, each pair with its carrier.
---@param record whorl.PlaneRecord
---@param frames whorl.PlaneFrame[]
---@return whorl.PlanePair[]
function carrier.pairs(record, frames)
  local pairs_, patterns, before = {}, {}, blur(frames[1].velocity, 0.8)
  for i = 1, #frames - 1 do
    pairs_[i] = { first = frames[i], second = frames[i + 1], duration = frames[i + 1].time - frames[i].time }
    patterns[i] = { before, blur(frames[i + 1].velocity, 0.8) }
    before = patterns[i][2]
  end
  choose(record, pairs_, patterns)
  for _ = 1, REFINEMENTS do refine(record, pairs_, patterns) end
  return pairs_
end

return carrier
