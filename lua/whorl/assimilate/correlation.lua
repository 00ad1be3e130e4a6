-- The length over which a fit's corrections are smooth, unless the user gives it.

local grid = require "whorl.les.grid"
local native = require "whorl.native"
local options = require "whorl.core.options"

local vector = native.vector

local LEAST_NODES = 8
local CAUTION = 0.8 -- too long a length hides eddies; too short a one only lets in noise

---The correlation length of the background's misfit, in spacings of the frame. For a Gaussian, the
---covariances at lags 1 and 2, which noise leaves alone, are in the ratio exp(3 / (4 length^2)).
---@param frame whorl.Frame
---@param axis integer
---@return number
local function misfit_length(frame, axis)
  local misfit, size, stride = frame.weights:gt(0) * frame.misfit, frame.source.size, 1
  for before = 1, axis - 1 do stride = stride * size[before] end
  local count = misfit:count() - 2 * stride
  local function covariance(lag)
    return vector.dot(vector.part(misfit, 0, count), vector.part(misfit, lag * stride, count))
  end
  local near, far = covariance(1), covariance(2)
  if size[axis] < LEAST_NODES or near <= 0 or far <= 0 then return 0 end
  return far < near and math.sqrt(0.75 / math.log(near / far)) or math.huge
end

---From half to one spacing of the finest observations, as the misfit suggests. Where planes give no
---spacing, it is an eighth of the box.
---@param solver whorl.Solver
---@param frames whorl.Frame[] with the background's misfits
---@return number[]
return function(solver, frames)
  local lengths, volume, points = {}, 1, 0
  for axis = 1, solver.rank do volume = volume * solver.options.length[axis] end
  for _, frame in ipairs(frames) do
    if options.kind(frame.source) == "table" then points = points + #frame.source end
  end
  for axis = 1, solver.rank do
    local spacing, finest = math.min(solver.options.length[axis] / 4, 2 * (volume / points) ^ (1 / solver.rank)), nil
    for _, frame in ipairs(frames) do
      local nodes = options.kind(frame.source) == "field" and frame.source[grid.AXES[axis]]
      local own = nodes and #nodes > 2 and (nodes[#nodes] - nodes[1]) / (#nodes - 1)
      if own and own < spacing then spacing, finest = own, frame end
    end
    lengths[axis] = spacing * math.min(math.max(finest and CAUTION * misfit_length(finest, axis) or 0, 0.5), 1)
  end
  return lengths
end
