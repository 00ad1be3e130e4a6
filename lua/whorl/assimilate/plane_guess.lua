-- The first guess between frames: a steady part, and eddies that are carried along and fade. How fast they fade is
-- measured for each size and place, and they are weighed as the mean of an Ornstein-Uhlenbeck bridge.

local carrier = require "whorl.assimilate.plane_carrier"
local native = require("whorl.native").assimilate

local blur = native.blur

local WIDTHS = { 0.8, 1.6, 3.2 } -- nodes, of the blurs that part the sizes
local REACH, OVERALL, TINY = 4, 0.1, 1e-30 -- nodes over which statistics are taken, and the weight of their mean
local LEAST_LIKENESS, MOST_LIKENESS, MOST_STILL = 0.02, 0.9999, 0.6
local PREFERENCE = 12 -- for the end whose path stays within the plane

---@class whorl.PlaneGuess
---@field at fun(pair: whorl.PlanePair, share: number): whorl.Array, whorl.Array and where a frame reaches
---@field variance whorl.Array of a component midway between frames
---@field noise number the variance of a measured component

---@param values whorl.Array
---@return whorl.Array[] # from fine to coarse, which add up to them
local function bands(values)
  local list, finer = {}, values
  for k, width in ipairs(WIDTHS) do
    local coarser = blur(values, width)
    list[k], finer = finer - coarser, coarser
  end
  list[#list + 1] = finer
  return list
end

---@param a whorl.Array
---@param b whorl.Array
---@return whorl.Array
local function dot(a, b) return (a * b):sum(1) end

---@param values whorl.Array
---@return whorl.Array
local function locally(values) return blur(values, REACH) + OVERALL * values:mean() end

---The mean of a few frames holds ghosts of their eddies. A part of it is kept as far as it stands out of their
---scatter, and as far as leaving it at rest makes the frames agree.
---@param record whorl.PlaneRecord
---@param frames whorl.PlaneFrame[]
---@param pairs_ whorl.PlanePair[]
---@return whorl.Array
local function steady_part(record, frames, pairs_)
  local mean, scatter, shared, own, steady = 0, {}, {}, {}, 0
  for _, frame in ipairs(frames) do mean = mean + frame.velocity / #frames end
  for _, frame in ipairs(frames) do
    for k, band in ipairs(bands(frame.velocity - mean)) do scatter[k] = (scatter[k] or 0) + dot(band, band) end
  end
  for _, pair in ipairs(pairs_) do
    local a, b, both = carrier.meet(record, { pair.first.velocity, pair.second.velocity }, pair.carrier, pair.duration)
    local mean_a, mean_b = carrier.meet(record, { mean, mean }, pair.carrier, pair.duration)
    local misses = bands((b - a) * both)
    for k, band in ipairs(bands((mean_b - mean_a) * both)) do
      shared[k], own[k] = (shared[k] or 0) + (band * misses[k]):sum(), (own[k] or 0) + (band * band):sum()
    end
  end
  for k, band in ipairs(bands(mean)) do
    local share = math.min(math.max((shared[k] + TINY) / (own[k] + TINY), 0), 1)
    if k > #WIDTHS then return steady + band * share + (1 - share) * mean:mean(3):mean(2):reshape { -1, 1, 1 } end
    local ghosts = blur(scatter[k], REACH) / (#frames * (#frames - 1))
    steady = steady + band * (share * (1 - ghosts / (blur(dot(band, band), REACH) + TINY)):maximum(0))
  end
  return steady
end

---@param likeness whorl.Array of the two ends
---@param share number of the way from this end to the other
---@param other whorl.Array how far the other end is known
---@return whorl.Array
local function bridge(likeness, share, other)
  local alone = likeness ^ share
  return alone + other * ((alone - likeness ^ 2 / alone) / (1 - likeness ^ 2) - alone)
end

---@param record whorl.PlaneRecord
---@param frames whorl.PlaneFrame[]
---@param pairs_ whorl.PlanePair[]
---@return whorl.PlaneGuess
return function(record, frames, pairs_)
  local steady = steady_part(record, frames, pairs_)
  local misses, powers, carried, unmoved, known = {}, {}, 0, 0, 0
  for _, pair in ipairs(pairs_) do
    local ends = { pair.first.velocity - steady, pair.second.velocity - steady }
    local a, b, both = carrier.meet(record, ends, pair.carrier, pair.duration)
    both = both * (pair.first.holes + pair.second.holes):eq(0)
    local sums, differences = bands(a + b), bands((a - b) * both)
    both = (both + 1e-3) / #pairs_
    for k, band in ipairs(differences) do
      misses[k], powers[k] = (misses[k] or 0) + dot(band, band) * both, (powers[k] or 0) + dot(sums[k], sums[k]) * both
    end
    carried, known = carried + dot(a - b, a - b) * both, known + both
    unmoved = unmoved + dot(ends[1] - ends[2], ends[1] - ends[2]) * both
  end
  local likeness = {}
  for k = 1, #misses do
    local miss, power = locally(misses[k]), locally(powers[k]) + TINY
    likeness[k] = ((power - miss) / (power + miss)):maximum(LEAST_LIKENESS):minimum(MOST_LIKENESS)
  end
  local still = (locally(carried) / (locally(unmoved) + TINY)):minimum(1) * MOST_STILL + 1e-3
  local cover = blur(known, REACH) * #steady

  local function at(pair, share)
    local first, second = pair.first.velocity - steady, pair.second.velocity - steady
    local a, has_a = carrier.carry(record, first, pair.carrier, share * pair.duration)
    local b, has_b = carrier.carry(record, second, pair.carrier, (share - 1) * pair.duration)
    local line, sum = first * (1 - share) + second * share, steady
    local from_a, from_b, from_line = bands(a), bands(b), bands(line)
    local moved, reached = has_a:maximum(has_b), (has_a + has_b) / 2
    has_a, has_b = (has_a / (moved + TINY)) ^ PREFERENCE, (has_b / (moved + TINY)) ^ PREFERENCE
    moved = moved / (moved + still * (4 * share * (1 - share)) / (1 + has_a * has_b))
    for k, alike in ipairs(likeness) do
      local weight_a, weight_b = bridge(alike, share, has_b) * has_a, bridge(alike, 1 - share, has_a) * has_b
      local kept = k == 1 and alike:sqrt() or 1 -- what the finest band does not share is noise
      sum = sum + ((from_a[k] * weight_a + from_b[k] * weight_b) * moved
        + from_line[k] * ((1 - moved) * 2 * alike:sqrt() / (1 + alike))) * kept
    end
    return sum, reached ^ 2
  end
  return { at = at, variance = blur(carried, REACH) / cover / 4, noise = (blur(misses[1], REACH) / cover):median() }
end
