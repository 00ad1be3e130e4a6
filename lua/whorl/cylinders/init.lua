-- whorl.cylinders: free cylinders in an ideal fluid.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local intake = require "whorl.run.intake"
local moving = require "whorl.cylinders.bodies"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"

api.class "cylinders"
api.class "wake"

local cylinder_options = options.merge(options.native "cylinders", {
  radius = { type = "number", positive = true, help = "of all, if they have no such column" },
  density = { type = "number", min = 0, default = 1, help = "over the fluid's, if they have no such column" },
})
cylinder_options.box.aliases = { "length" }

---@param bodies whorl.Table
---@param opts table
---@param velocity? { u: whorl.Array, v: whorl.Array }
---@return whorl.Table # with every column that the engine takes
local function completed(bodies, opts, velocity)
  bodies = intake.rows({}, bodies, "the cylinders")
  velocity = velocity or bodies
  return new_table {
    x = bodies.x, y = bodies.y, u = velocity.u or 0, v = velocity.v or 0, density = bodies.density or opts.density,
    radius = bodies.radius or opts.radius or text.fail "the cylinders need a 'radius', as a column or an option",
  }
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
    local engine <close> = native.cylinders.new(completed(bodies, opts, velocity), opts)
    local state = native.cylinders.state(engine)
    for i = 1, #bodies do matrix[row][2 * i - 1], matrix[row][2 * i] = state.impulse_x[i], state.impulse_y[i] end
  end
  return matrix
end

local bodies_argument = { "cylinders", type = "table", help = "x, y, and perhaps u, v, radius and density" }

return {
  cylinders = {
    new = api.define("cylinders.new", function(bodies, opts)
      return moving.new("cylinders.new", native.cylinders, completed(bodies, opts), opts)
    end, {
      help = "Free cylinders in potential flow, with their whole interaction and their collisions.",
      args = { bodies_argument },
      options = options.merge(cylinder_options, moving.options),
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
      return moving.new("cylinders.with_vortices", native.wake, intake.rows({}, vortices, "the vortices"), opts)
    end, {
      help = "Point vortices and one cylinder, free or held, in open fluid. The cylinder is the last of the bodies.",
      args = { { "vortices", type = "table", help = "x, y and circulation, which is positive anticlockwise" } },
      options = options.merge(options.native "wake", moving.options),
      returns = "bodies",
      example = [[
local meeting = whorl.cylinders.with_vortices { x = -4, y = { 0.5, -0.5 }, circulation = { 3, -3 } }
print(meeting:run(5):state())]],
    }),
  },
}
