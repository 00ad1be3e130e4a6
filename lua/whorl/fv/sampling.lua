-- What a finite-volume solver offers to be sampled and averaged.

local api = require "whorl.core.api"
local gathering = require "whorl.run.gathering"
local native = require "whorl.native"
local results = require "whorl.fv.results"
local text = require "whorl.core.text"
local new_field = require("whorl.field").field

local AXES, GRIDS_KEPT = { "x", "y", "z" }, 8

---The box round the mesh, with nodes a mean cell apart.
---@param solver whorl.Fv
---@return whorl.Field
local function extent_of(solver)
  if solver.extent then return solver.extent end
  local mesh, axes = solver.mesh, {}
  local report = mesh:report()
  for axis in ipairs(solver.velocity) do
    local key, low, high = AXES[axis], math.huge, -math.huge
    for _, block in ipairs(mesh.blocks) do
      low, high = math.min(low, block[key]:min()), math.max(high, block[key]:max())
    end
    axes[key] = gathering.axis(low, high, (report.volume / report.cells) ^ (1 / #solver.velocity))
  end
  solver.extent = new_field(axes, { length_unit = solver.options.length_unit, time_unit = solver.options.time_unit })
  return solver.extent
end

---@param solver whorl.Fv
---@param nodes whorl.Field
---@return whorl.Array
local function places_of(solver, nodes)
  local function same(grid)
    for _, key in ipairs(AXES) do
      if nodes[key] and (#nodes[key] ~= #grid[key] or nodes[key]:eq(grid[key]):min() == 0) then return false end
    end
    return true
  end
  for _, known in ipairs(solver.located) do
    if (not solver.mesh.spins or known.steps == solver.steps) and same(known.nodes) then return known.places end
  end
  local places = native.fv.locate(solver.engine, nodes)
  if places[1]:max() < 0 then text.fail "no point of that grid is within the mesh" end
  table.insert(solver.located, 1, { nodes = nodes, places = places, steps = solver.steps })
  solver.located[GRIDS_KEPT + 1] = nil
  return places
end

gathering.equip(api.class "fv", {
  names = function(solver) return solver.names end,
  extent = extent_of,
  taker = function(solver, nodes, names)
    places_of(solver, nodes)
    return function()
      local places, columns = places_of(solver, nodes), {}
      for _, name in ipairs(names) do
        columns[name] = native.fv.sample(solver.engine, places, results.variable(solver, name))
      end
      return columns
    end
  end,
})

return {}
