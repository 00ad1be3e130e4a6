-- The velocity with which patterns travel from one frame to the next.

local calculus = require("whorl.native").calculus
local motion = require "whorl.field.motion"
local native = require("whorl.native").vortex

local carriers = {}

local SMOOTHING = 30 -- averages over about five cells, so that eddies do not carry themselves
local REACH, SHARPNESS = 3, 3 -- nodes over which a mismatch is averaged, and the power by which it counts
local PRIOR = 0.02 -- the weight of the mean mismatch, which speaks where the pattern leaves the field

---@param grid whorl.Field
---@param velocity whorl.Array[]
---@return whorl.Array[]
function carriers.smoothed(grid, velocity)
  local field, carrier = grid:select {}, {}
  for i, component in ipairs(velocity) do field[motion.names[i]] = component end
  field = field:smooth { strength = SMOOTHING, robust = false }
  for i = 1, #velocity do carrier[i] = field[motion.names[i]] end
  return carrier
end

---@param velocity whorl.Array[]
---@param factor number|whorl.Array
---@return whorl.Array[]
local function scaled(velocity, factor)
  local result = {}
  for i, component in ipairs(velocity) do result[i] = component * factor end
  return result
end

---At each place, the mean of the candidates, weighed by how well each carries one frame to the other round there.
---@param solver userdata which has the frames
---@param grid whorl.Field
---@param candidates whorl.Array[][]
---@param duration number
---@return whorl.Array[]
local function fitted(solver, grid, candidates, duration)
  local misses, least = {}, nil
  for k, candidate in ipairs(candidates) do
    local overall = native.set_carrier(solver, candidate, duration)
    local squares = native.mismatches(solver)
    local unknown = squares:isnan()
    misses[k] = overall < math.huge
      and (calculus.blur(grid, unknown:where(0, squares), REACH) + PRIOR * overall + 1e-300)
      / (calculus.blur(grid, 1 - unknown, REACH) + PRIOR)
    least = misses[k] and misses[k]:minimum(least or misses[k]) or least
  end
  local sum, weights = scaled(candidates[1], 0), 0
  for k, candidate in ipairs(candidates) do
    local weight = misses[k] and (least / misses[k]) ^ SHARPNESS or 0
    for i, component in ipairs(candidate) do sum[i] = sum[i] + component * weight end
    weights = weights + weight
  end
  return scaled(sum, 1 / weights)
end

---@param solver userdata which has the frames
---@param grid whorl.Field
---@param ends whorl.Array[][] their velocities
---@param duration number
---@param kind "auto"|"local"|"uniform"|"velocity"
---@return whorl.Array[]
function carriers.between(solver, grid, ends, duration, kind)
  local mean, uniform = {}, {}
  for i, component in ipairs(ends[1]) do mean[i] = (component + ends[2][i]) / 2 end
  if kind == "velocity" then return mean end
  if kind == "local" then return carriers.smoothed(grid, mean) end
  for i, speed in ipairs(motion.convection(grid, ends[1], ends[2], duration)) do uniform[i] = mean[i] * 0 + speed end
  if kind == "uniform" then return uniform end
  return fitted(solver, grid, { scaled(mean, 0), uniform, carriers.smoothed(grid, mean) }, duration)
end

return carriers
