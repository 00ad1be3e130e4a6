-- Immersed bodies, and the forces on them.

local api = require "whorl.core.api"
local grid = require "whorl.les.grid"
local native = require "whorl.native"
local options = require "whorl.core.options"
local split = require "whorl.les.split"
local text = require "whorl.core.text"

local class = api.class "solver"
local bodies = {}

bodies.declaration = {
  type = "record|function|array", list = true, default = {},
  fields = require("whorl.field.shapes").circle,
  help = "each is { centre, radius }, or a function of x, y, z or an array that gives the distance to its "
    .. "surface, negative inside",
}

---@param solver whorl.Solver
---@param body table|function|whorl.Array
---@return whorl.Array
local function distance_to(solver, body)
  local distance = split.zeros(solver, "scalar")
  if options.kind(body) ~= "record" then
    local is_function = type(body) == "function"
    local field = grid.field(solver, nil, is_function and solver.own_nodes or nil)
    field.distance = body
    return distance + (is_function and field.distance or split.own(solver, field.distance))
  end
  for axis = 1, math.min(#body.centre, solver.rank) do
    local offset = grid.coordinate(solver, axis) - body.centre[axis]
    if solver.options.boundary[axis] == "periodic" then
      local period = solver.options.length[axis]
      offset = offset - period * (offset / period + 0.5):floor()
    end
    distance = distance:hypot(offset)
  end
  return distance - body.radius
end

---@param solver whorl.Solver
---@param list (table|function|whorl.Array)[]
function bodies.immerse(solver, list)
  local nearest
  for index, body in ipairs(list) do
    local distance = distance_to(solver, body)
    if split.total(solver, distance:min() > 0 and 0 or 1) == 0 then
      text.fail("whorl.les.new: body %d covers no node of the grid", index)
    end
    solver.nearest_body = nearest and distance:lt(nearest):where(index, solver.nearest_body or 1)
    nearest = nearest and nearest:minimum(distance) or distance
  end
  solver.body_count = #list
  if not nearest then return end
  native.les.set_bodies(solver.engine, nearest)
  solver.solid = nearest:le(0)
end

class:define("forces", function(solver)
  if solver.body_count == 0 then text.fail "solver:forces: the solver has no bodies" end
  local shares, forces = split.zeros(solver, "velocity"), {}
  native.les.force(solver.engine, solver.state, solver.steps, shares)
  for index = 1, solver.body_count do
    local own = solver.nearest_body and solver.nearest_body:eq(index)
    forces[index] = {}
    for c = 1, solver.rank do
      forces[index][grid.AXES[c]] = split.total(solver, own and native.vector.dot(own, shares[c]) or shares[c]:sum())
    end
  end
  return forces
end, {
  help = "The force over density on each body, as { x, y, z }; on a plane, for a unit of span. "
    .. "The buoyancy of a driving pressure gradient is left out.",
  returns = "record",
})

return bodies
