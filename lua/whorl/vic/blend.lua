-- How far to go from a straight line towards advection, and from there towards vortex-in-cell, at each place.
-- It is learnt from frames that are dropped and rebuilt, so over twice the interval, which errs towards the line.

local calculus = require("whorl.native").calculus

---@class whorl.Rebuilt the velocity at one time by each method
---@field linear whorl.Array[]
---@field advection whorl.Array[]
---@field vic whorl.Array[]

local blend = {}

local TRIALS, REACH = 8, 3 -- dropped frames, and the nodes over which their errors are averaged
local PRIOR = 0.1 -- the say of the whole field, beside that of a place
local SURE = 0.25 -- vortex-in-cell's own estimate of its error, over its distance from the line

---@param grid whorl.Field
---@param along whorl.Array the error's product with a step
---@param square whorl.Array the step's with itself
---@return whorl.Array # the best share of the step, from 0 to 1
local function share_of(grid, along, square)
  return ((calculus.blur(grid, along, REACH) + PRIOR * along:mean())
    / (calculus.blur(grid, square, REACH) + PRIOR * square:mean() + 1e-300)):maximum(0):minimum(1)
end

---@param grid whorl.Field
---@param count integer of frames
---@param rebuild fun(index: integer): whorl.Rebuilt?, whorl.Array[] a frame from its neighbours, and its own velocity
---@return { advection: whorl.Array, vic: whorl.Array }? # the weights of their differences from the line
function blend.learn(grid, count, rebuild)
  local trials, aa, av, vv, ea, ev = math.min(TRIALS, count - 2), 0, 0, 0, 0, 0
  for trial = 1, trials do
    local found, truth = rebuild(2 + (2 * trial - 1) * (count - 2) // (2 * trials))
    for i, line in ipairs(found and found.linear or {}) do
      local a, v, e = found.advection[i] - line, found.vic[i] - line, truth[i] - line
      aa, av, vv, ea, ev = a * a + aa, a * v + av, v * v + vv, e * a + ea, e * v + ev
    end
  end
  if aa == 0 then return nil end
  local first = share_of(grid, ea, aa)
  local second = share_of(grid, ev - first * (ea + av - first * aa), vv - first * (2 * av - first * aa))
  return { advection = first * (1 - second), vic = second }
end

---@param weights? table
---@param found whorl.Rebuilt
---@param estimate whorl.Array of vortex-in-cell's error
---@return whorl.Array[]
function blend.apply(weights, found, estimate)
  local apart, velocity = 0, {}
  for i, line in ipairs(found.linear) do apart = apart + (found.vic[i] - line):rms() ^ 2 end
  if not weights or estimate:rms() < SURE * math.sqrt(apart) then return found.vic end
  for i, line in ipairs(found.linear) do
    velocity[i] = line + weights.advection * (found.advection[i] - line) + weights.vic * (found.vic[i] - line)
  end
  return velocity
end

return blend
