-- A solver's identity and its restart file.

local api = require "whorl.core.api"
local grid = require "whorl.les.grid"
local identity = require "whorl.run.identity"
local inlet = require "whorl.les.inlet"
local migration = require "whorl.run.migration"
local native = require "whorl.native"
local noise = require "whorl.les.noise"
local restart = require "whorl.run.restart"
local split = require "whorl.les.split"
local team = require "whorl.core.team"
local text = require "whorl.core.text"

local FIELDS = { "velocity", "history", "strength" }

---The bodies, with each distance function by its values on the nodes.
---@param solver whorl.Solver
---@return any[]
local function sampled_bodies(solver)
  local nodes, list = solver.nodes, {}
  local xs, ys, zs = nodes.x:totable(), nodes.y:totable(), nodes.z and nodes.z:totable() or { 0 }
  for i, body in ipairs(solver.options.bodies) do
    list[i] = type(body) ~= "function" and body
      or restart.sampled(body, restart.AT_START, grid.count(solver), function(place)
        local row = (place - 1) // #xs
        return xs[(place - 1) % #xs + 1], ys[row % #ys + 1], zs[row // #ys + 1]
      end)
  end
  return list
end

---@param solver whorl.Solver
---@return number
local function solid_nodes(solver) return solver.solid and split.total(solver, solver.solid:sum()) or 0 end

---@param solver whorl.Solver
---@param course whorl.Course
---@return whorl.Identity
local function identity_of(solver, course)
  return identity.of(api.definitions["les.new"].options, solver.options, {
    inlet = function() return inlet.sampled(solver, course) end,
    bodies = function(list)
      return solver.solid and "#" .. identity.digest { sampled_bodies(solver), solid_nodes(solver) } or list
    end,
    noise = function(given)
      solver.noise_digest = solver.noise_digest or noise.digest(given)
      return "#" .. solver.noise_digest
    end,
  })
end

---The identity of the steps that a solver is about to take.
---@param solver whorl.Solver
---@param steps integer
---@return whorl.Identity
local function identity_over(solver, steps)
  return identity_of(solver, { start = solver.time + 0.0, time = solver.time + steps * solver.dt, steps = steps })
end

---@param name string
---@param values whorl.Array|number
---@return boolean # whether it is one of the moments, on the solver's own nodes
local function is_on_nodes(name, values)
  return (name:match "^mean%." or name:match "^product%.") ~= nil and #values.shape == 3
end

restart.equip(api.class "solver", {
  kind = "solver's restart",
  numbers = { "outflow_speed" },
  identity = identity_of,
  notes = function(solver) return { length_unit = solver.nodes.length_unit, time_unit = solver.nodes.time_unit } end,
  released_case = function(solver) return migration.les_case(solver.options, solid_nodes(solver)) end,

  store = function(solver, arrays)
    for _, name in ipairs(FIELDS) do arrays[name] = solver.state[name] end
    for _, name in ipairs(solver.is_split and text.sorted_keys(arrays) or {}) do -- in one order on all ranks
      if solver.state[name] or is_on_nodes(name, arrays[name]) then
        arrays[name] = split.box(solver, arrays[name], {}, team.rank() == 0)
      end
    end
    arrays.inlet = solver.state.inlet
  end,

  deals = function(solver, name, values) return solver.state[name] and name ~= "inlet" or is_on_nodes(name, values) end,

  restore = function(solver, arrays, dealt, notes)
    for _, name in ipairs(FIELDS) do assert(arrays[name]) end
    for _, name in ipairs(text.sorted_keys(arrays)) do
      if arrays[name] == true then
        arrays[name] = solver.state[name] or split.zeros(solver, "scalar")
        native.les.deal(solver.engine, dealt[name], arrays[name])
      end
    end
    grid.assign(solver.state.inlet, arrays.inlet)
    native.les.set_outflow_speed(solver.engine, solver.outflow_speed)
    for key, unit in pairs(notes) do solver.nodes[key] = unit ~= "" and unit or solver.nodes[key] end
    solver.cfl = nil
  end,
})

return { identity_over = identity_over }
