-- A stretch of simulation as a function of its inputs, with its tangent and its adjoint.
--
-- The derivatives need the velocity before every stage: the tape. Where that passes the memory
-- budget, the steps are cut into segments, and each is run again from a checkpoint when needed.
-- Under MPI the tape is split over the ranks, while inputs and what visitors see are whole.

local grid = require "whorl.les.grid"
local native = require "whorl.native"
local split = require "whorl.les.split"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

local vector, assign = native.vector, grid.assign

---@class whorl.Inputs of a window, or their changes, or their adjoints
---@field velocity whorl.Array at the start, before it is admitted
---@field inlets whorl.Array (step, component, z, y), from the start to the end
---@field strength whorl.Array

---@class whorl.Segment
---@field first integer
---@field last integer
---@field velocity? whorl.Array these two are its checkpoint
---@field history? whorl.Array

---@alias whorl.Visitor fun(step: integer, velocity: whorl.Array)

---@class whorl.Window
---@field solver whorl.Solver
---@field steps integer
---@field segments whorl.Segment[]
---@field tapes table<integer, whorl.Array> by step; segments share their memory
---@field taped? whorl.Segment
---@field inputs whorl.Inputs of the last run, on this rank's nodes
---@field seen_at? table<integer, any> the only steps that visitors need
---@field linear whorl.LesState
local Window = {}
Window.__index = Window

---Segments whose tapes hold at most `room` velocities. The last is full, since it never runs again.
---@param stages table<integer, integer> of each step
---@param steps integer
---@param room integer
---@return whorl.Segment[]?
local function cut(stages, steps, room)
  local reversed, used = {}, room
  for step = steps - 1, 0, -1 do
    if stages[step] > room then return nil end
    if used + stages[step] > room then reversed[#reversed + 1], used = { last = step }, 0 end
    reversed[#reversed].first, used = step, used + stages[step]
  end
  local segments = {}
  for i = #reversed, 1, -1 do segments[#segments + 1] = reversed[i] end
  return segments
end

---@param stages table<integer, integer>
---@param steps integer
---@param checkpoint integer its size, in velocities
---@param megabytes number the budget
---@param each number megabytes of a velocity
---@return whorl.Segment[]
---@return integer room
local function plan(stages, steps, checkpoint, megabytes, each)
  local room, least = 0, math.huge
  for step = 0, steps - 1 do room = room + stages[step] end
  local segments = cut(stages, steps, room)
  while segments do
    local needed = (room + (#segments > 1 and #segments * checkpoint or 0)) * each
    if needed <= megabytes then return segments, room end
    least, room = math.min(least, needed), room * 19 // 20
    segments = cut(stages, steps, room)
  end
  return text.fail("option 'memory': %g MB cannot hold this window, which needs at least %.3g MB", megabytes,
    least * 1.01)
end

---@param solver whorl.Solver its state becomes the window's
---@param steps integer
---@param megabytes number for the tape and the checkpoints
---@return whorl.Window
function Window.new(solver, steps, megabytes)
  local stages, size = {}, solver.rank * solver.state.strength:count()
  for step = 0, steps - 1 do stages[step] = native.les.shape(solver.engine, "tape", step)[1] end
  local each = solver.rank * grid.count(solver) * 8 / 1e6
  local segments, room = plan(stages, steps, 1 + #solver.state.history, megabytes, each)
  local pool, tapes = native.array.new { room * size }, {}
  for _, segment in ipairs(segments) do
    local used = 0
    for step = segment.first, segment.last do
      local shape = native.les.shape(solver.engine, "tape", step)
      tapes[step], used = vector.part(pool, used * size, stages[step] * size):reshape(shape), used + stages[step]
    end
    if #segments > 1 then
      segment.velocity, segment.history = split.zeros(solver, "velocity"), split.zeros(solver, "history")
    end
  end
  local linear = { history = split.zeros(solver, "history") }
  return setmetatable({ solver = solver, steps = steps, segments = segments, tapes = tapes, linear = linear }, Window)
end

---@return whorl.Inputs # of zeros
function Window:new_inputs()
  local solver = self.solver
  return {
    velocity = grid.zeros(solver, "velocity"), strength = grid.zeros(solver, "scalar"),
    inlets = native.array.new { self.steps + 1, table.unpack(solver.state.inlet[1].shape) },
  }
end

---@param inputs whorl.Inputs
---@return whorl.Inputs # on this rank's nodes
function Window:own(inputs)
  local solver = self.solver
  return {
    velocity = split.own(solver, inputs.velocity), strength = split.own(solver, inputs.strength),
    inlets = inputs.inlets,
  }
end

---@param visit whorl.Visitor
---@param step integer
---@param velocity whorl.Array this rank's
function Window:show(visit, step, velocity)
  if not self.seen_at or self.seen_at[step] then visit(step, split.whole(self.solver, velocity)) end
end

---The transpose of that.
---@param force whorl.Visitor
---@param step integer
---@param velocity whorl.Array
function Window:push(force, step, velocity)
  if self.seen_at and not self.seen_at[step] then return end
  if not self.solver.is_split then return force(step, velocity) end
  local whole = grid.zeros(self.solver, "velocity")
  force(step, whole)
  vector.combine(velocity, 1, 1, split.own(self.solver, whole))
end

---The inlet before and after a step, in the storage of `inlets`.
---@param inlets whorl.Array
---@param step integer
---@return whorl.Array
local function inlet_of(inlets, step)
  local _, components, nz, ny = table.unpack(inlets.shape)
  local plane = components * nz * ny
  return vector.part(inlets, step * plane, 2 * plane):reshape { 2, components, nz, ny }
end

---@param step integer
---@return whorl.LesState
function Window:flow_at(step)
  local own, inputs = self.solver.state, self.inputs
  return {
    velocity = own.velocity, history = own.history, inlet = inlet_of(inputs.inlets, step), strength = inputs.strength,
  }
end

---Runs through the window, and shows each velocity to `visit`. The inputs must then stay as they are.
---@param inputs whorl.Inputs
---@param visit whorl.Visitor
---@return boolean # false if it diverged
function Window:run(inputs, visit)
  local engine, state, last = self.solver.engine, self.solver.state, self.segments[#self.segments]
  self.inputs, self.taped = self:own(inputs), nil
  assign(state.velocity, self.inputs.velocity)
  native.les.admit(engine, self:flow_at(0))
  self:show(visit, 0, state.velocity)
  for _, segment in ipairs(self.segments) do
    if segment.velocity then
      assign(segment.velocity, state.velocity)
      assign(segment.history, state.history)
    end
    for step = segment.first, segment.last do
      local tape = segment == last and self.tapes[step] or nil
      if not native.les.step(engine, self:flow_at(step), step, tape) then return false end
      self:show(visit, step + 1, state.velocity)
    end
  end
  self.taped = last
  return true
end

---@param segment whorl.Segment
function Window:tape(segment)
  if not self.taped then text.fail "there is no whole run to take derivatives about" end
  if self.taped == segment then return end
  assign(self.solver.state.velocity, segment.velocity)
  assign(self.solver.state.history, segment.history)
  self.taped = nil
  for step = segment.first, segment.last do
    native.les.step(self.solver.engine, self:flow_at(step), step, self.tapes[step])
  end
  self.taped = segment
end

---@param change whorl.Inputs
---@param step integer
---@return whorl.LesState
function Window:linear_at(change, step)
  local linear = self.linear
  linear.velocity, linear.strength, linear.inlet = change.velocity, change.strength, inlet_of(change.inlets, step)
  return linear
end

---Carries a change of the inputs through the last run. It may overwrite the change's velocity.
---@param change whorl.Inputs
---@param visit whorl.Visitor
function Window:tangent(change, visit)
  local engine = self.solver.engine
  change = self:own(change)
  native.assimilate.admit_linear(engine, self:linear_at(change, 0), false)
  self:show(visit, 0, change.velocity)
  for _, segment in ipairs(self.segments) do
    self:tape(segment)
    for step = segment.first, segment.last do
      native.assimilate.step_linear(engine, self:linear_at(change, step), false, self.tapes[step],
        self.inputs.strength, step)
      self:show(visit, step + 1, change.velocity)
    end
  end
end

---The transpose of the tangent. `force` adds to the adjoint velocity at each step, from the last.
---@param result whorl.Inputs
---@param force whorl.Visitor
function Window:adjoint(result, force)
  for _, values in pairs(result) do vector.clear(values) end
  local engine, adjoint = self.solver.engine, self:own(result)
  vector.clear(self.linear.history)
  for index = #self.segments, 1, -1 do
    local segment = self.segments[index]
    self:tape(segment)
    for step = segment.last, segment.first, -1 do
      self:push(force, step + 1, adjoint.velocity)
      native.assimilate.step_linear(engine, self:linear_at(adjoint, step), true, self.tapes[step],
        self.inputs.strength, step)
    end
  end
  self:push(force, 0, adjoint.velocity)
  native.assimilate.admit_linear(engine, self:linear_at(adjoint, 0), true)
  if not self.solver.is_split then return end
  assign(result.velocity, split.whole(self.solver, adjoint.velocity))
  assign(result.strength, split.whole(self.solver, adjoint.strength))
  team.sum(result.inlets)
end

return Window
