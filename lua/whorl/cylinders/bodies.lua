-- Cylinders and vortices in motion: stepping them, and what they show.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local gathering = require "whorl.run.gathering"
local identity = require "whorl.run.identity"
local native = require "whorl.native"
local options = require "whorl.core.options"
local restart = require "whorl.run.restart"
local runtime = require "whorl.core.runtime"
local stepping = require "whorl.run.stepping"
local text = require "whorl.core.text"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table

---@class whorl.Bodies: whorl.Stepper
---@field engine userdata
---@field motion table<string, function> native.cylinders or native.wake
---@field identity whorl.Identity
---@field dt number between looks; the engine takes steps of its own within it
---@field extent whorl.Field
---@field diverged? string

local class = api.class "bodies"
local bodies = {}

local STEP_SHARE, MARGIN, NODES, MOST_SAMPLES = 0.1, 4, 128, 10000000
local AT_REST = 1e-6 -- of the flow's speed

bodies.options = {
  dt = {
    type = "number", positive = true,
    help = "of `:step`, records and restarts; else the time that the fastest takes for a tenth of a radius",
  },
}

---The periodic box, or else the start's surroundings.
---@param state whorl.Table
---@param radius number
---@param box? number[]
---@return whorl.Field
local function extent_of(state, radius, box)
  local axes = {}
  for axis, name in ipairs { "x", "y" } do
    local low, high = state[name]:min() - MARGIN * radius, state[name]:max() + MARGIN * radius
    if box and box[axis] > 0 then low, high = 0, box[axis] end
    axes[name] = arrays.linspace(low, high, NODES + 1)
  end
  return new_field(axes)
end

---The fastest body's speed. In an equilibrium that is a rounding error, so the flow's own speed stands in.
---@param state whorl.Table
---@param rows whorl.Table
---@param opts table
---@return number
local function typical_speed(state, rows, opts)
  local speed = state.u:hypot(state.v):max()
  local flow = opts.stream and math.sqrt(opts.stream[1] ^ 2 + opts.stream[2] ^ 2) or 0
  if opts.stream and #rows > 0 then
    flow = math.max(flow, rows.circulation:abs():max() / (2 * math.pi * opts.radius))
  end
  return speed > AT_REST * flow and speed or flow
end

---@param maker string the public function
---@param calls table<string, function>
---@param rows whorl.Table what the engine takes
---@param opts table
---@return whorl.Bodies
function bodies.new(maker, calls, rows, opts)
  local engine = calls.new(rows, opts)
  local state = calls.state(engine)
  local radii = calls == native.cylinders and rows.radius or arrays.zeros { 1 } + opts.radius
  local speed = typical_speed(state, rows, opts)
  return stepping.new(class, {
    engine = engine, motion = calls, options = opts, time = 0,
    dt = opts.dt or STEP_SHARE * radii:min() / (speed > 0 and speed or 1),
    extent = extent_of(state, radii:max(), opts.box),
    identity = options.merge(identity.of(api.definitions[maker].options, opts), { start = identity.word(rows) }),
  })
end

---@param self whorl.Bodies
function class.metatable.__close(self) self.engine:close() end
class.methods.close = class.metatable.__close

class:prints(function(self)
  local rows, kept = self.motion.state(self.engine)
  return ("%d bodies at t = %.6g, with energy %.10g"):format(#rows, self.time, kept.energy or 0 / 0)
end)

---@param self whorl.Bodies
---@param dt number
local function advance(self, dt)
  if self.diverged then error(self.diverged, 0) end
  local ran, problem = pcall(self.motion.advance, self.engine, dt)
  if not ran then
    self.diverged = ("between t = %g and %g: %s"):format(self.time, self.time + dt, problem)
    error(self.diverged, 0)
  end
  self.time, self.steps = self.time + dt, self.steps + 1
end

stepping.equip(class, advance, function(self)
  return (self.options.dt or self.watchers[1] or self.restart) and self.dt or math.huge -- unwatched, it need not stop
end)

class:define("state", function(self)
  if self.diverged then error(self.diverged, 0) end
  return self.motion.state(self.engine)
end, {
  help = "Where everything is, and what the motion keeps. Positions are not wrapped into the box.",
  returns = "table: x, y, u, v; and a record { energy, momentum_x, momentum_y, steps, collisions }",
})

class:define("tracks", function(self, time, opts)
  if time <= self.time then text.fail("bodies:tracks: the run is at t = %g already", self.time) end
  local count, last = opts.samples, time
  if opts.interval then
    count = math.floor((time - self.time) / opts.interval + 1e-9) + 1
    last = self.time + (count - 1) * opts.interval
    if count < 2 or count > MOST_SAMPLES then
      text.fail("bodies:tracks: `interval` gives %g samples, and there must be 2 to %d", count, MOST_SAMPLES)
    end
  end
  local times, states, budget = arrays.linspace(self.time, last, count), {}, {}
  for sample in runtime.progress("cylinders", count) do
    states[sample], budget[sample] = self:run(times[sample]):state()
    budget[sample].t = self.time
  end
  self:run(time)
  local rows = {}
  for id = 1, #states[1] do
    for sample, state in ipairs(states) do
      local x, y, u, v = state.x[id], state.y[id], state.u[id], state.v[id]
      rows[#rows + 1] = { id = id, t = budget[sample].t, x = x, y = y, u = u, v = v }
    end
  end
  return new_table(rows), new_table(budget)
end, {
  help = "Moves on to a time, and gives the tracks on the way.",
  args = { { "time", type = "number", min = 0 } },
  options = {
    samples = { type = "integer", min = 2, max = MOST_SAMPLES, default = 201, help = "times, with both ends" },
    interval = options.merge(stepping.interval, { help = "the time between samples, in place of their count" }),
  },
  returns = "table: id, t, x, y, u, v; and a table t, energy, momentum_x, momentum_y, steps, collisions",
})

class:define("velocity", function(self, grid)
  if self.diverged then error(self.diverged, 0) end
  grid = grid or self.extent
  local field = new_field({ x = grid.x, y = grid.y }, { time = self.time })
  self.motion.flow(self.engine, field)
  return field
end, {
  help = "The fluid's velocity, masked within cylinders.",
  args = { { "grid", type = "field|record", optional = true, help = "axes x and y; else those of `:sample`" } },
  returns = "field",
})

gathering.equip(class, {
  names = function() return { "u", "v" } end,
  extent = function(self) return self.extent end,
  taker = gathering.from_fields(class.methods.velocity),
  moving_gaps = true,
})

restart.equip(class, {
  kind = "cylinders' restart",
  numbers = { "time" },
  identity = function(self) return self.identity end,
  store = function(self, stored) stored.state = self.motion.store(self.engine) end,
  restore = function(self, stored) self.motion.restore(self.engine, stored.state) end,
})

return bodies
