-- whorl.cylinders: free cylinders in an ideal fluid.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"

---@class whorl.Bodies
---@field engine userdata
---@field calls table<string, function> native.cylinders or native.wake
---@field time number
---@field failure? string

local class = api.class "bodies"
api.class "cylinders"
api.class "wake"

local cylinder_options = options.merge(options.native "cylinders", {
  radius = { type = "number", positive = true, help = "of all, if they have no such column" },
  density = { type = "number", min = 0, default = 1, help = "over the fluid's, if they have no such column" },
})

---@param bodies whorl.Table
---@param opts table
---@param velocity? { u: whorl.Array, v: whorl.Array }
---@return userdata
local function cylinders_of(bodies, opts, velocity)
  velocity = velocity or bodies
  return native.cylinders.new(new_table {
    x = bodies.x, y = bodies.y, u = velocity.u or 0, v = velocity.v or 0, density = bodies.density or opts.density,
    radius = bodies.radius or opts.radius or text.fail "the cylinders need a 'radius', as a column or an option",
  }, opts)
end

---@param bodies whorl.Table
---@param opts table
---@return whorl.Array
local function added_mass(bodies, opts)
  local size = 2 * #bodies
  local matrix = arrays.zeros { size, size }
  for row in runtime.progress("added mass", size) do
    local velocity = { u = arrays.zeros { #bodies }, v = arrays.zeros { #bodies } }
    velocity[row % 2 == 1 and "u" or "v"][(row + 1) // 2] = 1
    local engine <close> = cylinders_of(bodies, opts, velocity)
    local state = native.cylinders.state(engine)
    for i = 1, #bodies do matrix[row][2 * i - 1], matrix[row][2 * i] = state.impulse_x[i], state.impulse_y[i] end
  end
  return matrix
end

---@param self whorl.Bodies
function class.metatable.__close(self) self.engine:close() end
class.methods.close = class.metatable.__close

class:prints(function(self)
  local rows, kept = self.calls.state(self.engine)
  return ("%d bodies at t = %.6g, with energy %.10g"):format(#rows, self.time, kept.energy or 0 / 0)
end)

---@param self whorl.Bodies
---@param time number
---@return whorl.Bodies
local function run(self, time)
  if self.failure then error(self.failure, 0) end
  if time <= self.time then return self end
  local ran, problem = pcall(self.calls.advance, self.engine, time - self.time)
  if not ran then
    self.failure = ("between t = %g and %g: %s"):format(self.time, time, problem)
    error(self.failure, 0)
  end
  self.time = time
  return self
end

local time_argument = { { "time", type = "number", min = 0 } }

class:define("run", run, {
  help = "Moves on to a time, unless the run is past it.", args = time_argument, returns = "bodies",
})

class:define("state", function(self)
  if self.failure then error(self.failure, 0) end
  return self.calls.state(self.engine)
end, {
  help = "Where everything is, and what the motion keeps. Positions are not wrapped into the box.",
  returns = "table: x, y, u, v; and a record { energy, momentum_x, momentum_y, steps, collisions }",
})

class:define("tracks", function(self, time, opts)
  if time <= self.time then text.fail("bodies:tracks: the run is at t = %g already", self.time) end
  local times, states, budget = arrays.linspace(self.time, time, opts.samples), {}, {}
  for sample in runtime.progress("cylinders", opts.samples) do
    states[sample], budget[sample] = run(self, times[sample]):state()
    budget[sample].t = self.time
  end
  local rows = {}
  for id = 1, #states[1] do
    for sample, state in ipairs(states) do
      local x, y, u, v = state.x[id], state.y[id], state.u[id], state.v[id]
      rows[#rows + 1] = { id = id, t = times[sample], x = x, y = y, u = u, v = v }
    end
  end
  return new_table(rows), new_table(budget)
end, {
  help = "Moves on to a time, and gives the tracks on the way.",
  args = time_argument,
  options = { samples = { type = "integer", min = 2, max = 1e7, default = 201, help = "times, with both ends" } },
  returns = "table: id, t, x, y, u, v; and a table t, energy, momentum_x, momentum_y, steps, collisions",
})

class:define("velocity", function(self, grid)
  if self.failure then error(self.failure, 0) end
  local field = new_field({ x = grid.x, y = grid.y }, { time = self.time })
  self.calls.flow(self.engine, field)
  return field
end, {
  help = "The fluid's velocity, masked within cylinders.",
  args = { { "grid", type = "field|record", help = "axes x and y" } },
  returns = "field",
})

local bodies_argument = { "cylinders", type = "table", help = "x, y, and perhaps u, v, radius and density" }

return {
  cylinders = {
    new = api.define("cylinders.new", function(bodies, opts)
      return class:new { engine = cylinders_of(bodies, opts), calls = native.cylinders, time = 0 }
    end, {
      help = "Free cylinders in potential flow, with their whole interaction and their collisions.",
      args = { bodies_argument },
      options = cylinder_options,
      returns = "bodies",
      example = [[
local pair = whorl.cylinders.new({ x = { 2, 6 }, y = { 4, 5 }, u = { 1, -1 } }, { radius = 1, box = 10 })
print(pair:run(3):state())]],
    }),

    added_mass = api.define("cylinders.added_mass", added_mass, {
      help = "The added mass of cylinders in a fluid of density 1, in the order x1, y1, x2, y2 and so on.",
      args = { bodies_argument },
      options = options.without(cylinder_options, "restitution", "tolerance"),
      returns = "array: a symmetric matrix",
      example = "print(whorl.cylinders.added_mass({ x = { 0, 3 }, y = 0 }, { radius = 1 })[1] / math.pi)",
    }),

    with_vortices = api.define("cylinders.with_vortices", function(vortices, opts)
      return class:new { engine = native.wake.new(vortices, opts), calls = native.wake, time = 0 }
    end, {
      help = "Point vortices and one cylinder, free or held, in open fluid. The cylinder is the last of the bodies.",
      args = { { "vortices", type = "table", help = "x, y and circulation, which is positive anticlockwise" } },
      options = options.native "wake",
      returns = "bodies",
      example = [[
local meeting = whorl.cylinders.with_vortices { x = -4, y = { 0.5, -0.5 }, circulation = { 3, -3 } }
print(meeting:run(5):state())]],
    }),
  },
}
