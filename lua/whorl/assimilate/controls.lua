-- What a fit may change. Each control is a linear map from numbers whose prior is the standard
-- normal to a change of the window's inputs: a square root of its background covariance.

local grid = require "whorl.les.grid"
local native = require "whorl.native"
local text = require "whorl.core.text"

local vector = native.vector

---@class whorl.Control
---@field size integer
---@field global? integer how many of its last numbers each move the whole flow
---@field spread fun(part: whorl.Array, change: whorl.Inputs) sets its input; that of the strength is a logarithm
---@field gather fun(adjoint: whorl.Inputs, part: whorl.Array) the transpose; it may overwrite the adjoint

local controls = {}

---The deviation that two passes of the smoother leave of white noise.
---@param width number
---@param nodes integer
---@return number
local function gain(width, nodes)
  local sum = 0
  for k = 0, nodes - 1 do sum = sum + (1 + (width * math.tan(math.pi * k / nodes)) ^ 2) ^ -4 end
  return math.sqrt(sum / nodes)
end

---A smoothing that keeps the variance, of arrays whose axes start at `first`: 2 for an inlet.
---@param solver whorl.Solver
---@param lengths number[] along each axis
---@param first integer
---@return fun(values: whorl.Array, transposed: boolean): number # gives the factor that is still due
local function smoother(solver, lengths, first)
  local passes, stride, scale = {}, 1, 1
  for axis = first, solver.rank do
    local nodes = solver.nodes[grid.AXES[axis]]
    local width = math.min(lengths[axis] * (#nodes - 1) / (nodes[#nodes] - nodes[1]), #nodes)
    if width > 0.1 then passes[#passes + 1], scale = { axis, stride, width }, scale / gain(width, #nodes) end
    stride = stride * #nodes
  end
  return function(values, transposed)
    for _, pass in ipairs(passes) do
      for _ = 1, 2 do native.assimilate.smooth(solver.engine, values, pass[1], pass[2], pass[3], transposed) end
    end
    return scale
  end
end

---The ensemble's singular vectors, scaled so that the sum of their outer products is its covariance.
---@param solver whorl.Solver
---@param ensemble whorl.Series|whorl.Field[]
---@param most? integer
---@return whorl.Array[]
local function singular_vectors(solver, ensemble, most)
  local count, modes = #ensemble, {}
  if count < 2 then text.fail "option 'ensemble' needs two members or more" end
  local members = native.array.new { count, solver.rank * grid.count(solver) }
  for i = 1, count do grid.assign(members[i], grid.velocity(solver, "option 'ensemble'", ensemble[i])) end
  local pod = require("whorl.modal").modal.pod(members, { modes = math.min(most or count, count - 1) })
  for k, variance in ipairs(pod.variance) do modes[k] = pod.basis[k] * math.sqrt(variance * count / (count - 1)) end
  return modes
end

---@param solver whorl.Solver
---@param opts table
---@return whorl.Control
function controls.initial(solver, opts)
  local smooth, size = smoother(solver, opts.correlation, 1), solver.rank * grid.count(solver)
  local modes = opts.ensemble and singular_vectors(solver, opts.ensemble, opts.modes) or {}
  local local_share, deviation = opts.ensemble and math.sqrt(1 - opts.hybrid) or 1, nil
  if opts.ensemble then -- the ensemble's variance, node by node
    deviation = grid.zeros(solver, "velocity")
    for _, mode in ipairs(modes) do vector.combine(deviation, 1, 1, mode, mode) end
    local floor = 0.1 * deviation:mean() -- few members show no spread where there is error
    deviation = (deviation + floor):sqrt()
  end
  local scale = local_share * (deviation and 1 or opts.background_error)
  return {
    size = size + #modes,
    global = #modes,
    spread = function(part, change)
      grid.assign(change.velocity, vector.part(part, 0, size))
      vector.combine(change.velocity, 0, scale * smooth(change.velocity, false), change.velocity, deviation)
      for i, mode in ipairs(modes) do
        vector.combine(change.velocity, 1, math.sqrt(opts.hybrid) * part[size + i], mode)
      end
    end,
    gather = function(adjoint, part)
      for i, mode in ipairs(modes) do part[size + i] = math.sqrt(opts.hybrid) * vector.dot(mode, adjoint.velocity) end
      if deviation then vector.combine(adjoint.velocity, 0, 1, adjoint.velocity, deviation) end
      vector.combine(vector.part(part, 0, size), 0, scale * smooth(adjoint.velocity, true), adjoint.velocity)
    end,
  }
end

---The inlet is linear in time between knots.
---@param solver whorl.Solver
---@param opts table
---@param steps integer
---@return whorl.Control
function controls.inlet(solver, opts, steps)
  if solver.options.boundary[1] ~= "inflow_outflow" then text.fail "the control 'inlet' needs a solver that has one" end
  local smooth, plane = smoother(solver, opts.correlation, 2), solver.state.inlet[1]:count()
  local intervals, deviation = math.ceil(steps / opts.inlet_steps), opts.inlet_error or opts.background_error
  local knots = native.array.new { intervals + 1, plane }
  local function each_share(run)
    for step = 0, steps do
      local place = step * intervals / steps
      local before = math.min(math.floor(place), intervals - 1)
      run(step + 1, knots[before + 1], 1 - (place - before))
      run(step + 1, knots[before + 2], place - before)
    end
  end
  return {
    size = (intervals + 1) * plane,
    spread = function(part, change)
      grid.assign(knots, part)
      local scale = deviation * smooth(knots, false)
      each_share(function(index, knot, share) vector.combine(change.inlets[index], 1, scale * share, knot) end)
    end,
    gather = function(adjoint, part)
      vector.clear(knots)
      each_share(function(index, knot, share) vector.combine(knot, 1, share, adjoint.inlets[index]) end)
      vector.combine(part, 0, deviation * smooth(knots, true), knots)
    end,
  }
end

---The power of the coefficient in each model's strength.
controls.POWERS = { smagorinsky = 2, stsm = 2, stsp = 1 }

---@param solver whorl.Solver
---@param opts table
---@return whorl.Control
function controls.coefficient(solver, opts)
  local power = controls.POWERS[solver.options.model]
    or text.fail "the control 'coefficient' needs the model smagorinsky, stsm or stsp"
  local scale = power * opts.coefficient_error
  if not opts.coefficient_length then
    local ones = grid.zeros(solver, "scalar") + 1
    return {
      size = 1,
      global = 1,
      spread = function(part, change) vector.combine(change.strength, 0, scale * part[1], ones) end,
      gather = function(adjoint, part) part[1] = scale * adjoint.strength:sum() end,
    }
  end
  local length = opts.coefficient_length
  local smooth = smoother(solver, { length, length, length }, 1)
  return {
    size = grid.count(solver),
    spread = function(part, change)
      grid.assign(change.strength, part)
      vector.combine(change.strength, 0, scale * smooth(change.strength, false), change.strength)
    end,
    gather = function(adjoint, part)
      vector.combine(part, 0, scale * smooth(adjoint.strength, true), adjoint.strength)
    end,
  }
end

return controls
