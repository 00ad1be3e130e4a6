-- What a finite-volume solver shows of its cells, its boundary and its convergence.

local api = require "whorl.core.api"
local conditions = require "whorl.fv.conditions"
local native = require "whorl.native"
local text = require "whorl.core.text"
local new_table = require("whorl.field.table").table

local class = api.class "fv"
local results = {}
local AXES = { "x", "y", "z" }

---The engine's number for a variable of a solver that is still sound.
---@param solver whorl.Fv
---@param name string
---@return integer
function results.variable(solver, name)
  if solver.diverged then error(solver.diverged, 0) end
  return solver.variables[name] or text.fail("the solver has no variable '%s'; %s", name,
    text.suggest(name, solver.names))
end

class:define("values", function(solver, name)
  return native.fv.values(solver.engine, nil, results.variable(solver, name))
end, {
  help = "A variable in each cell, block by block with i fastest.",
  args = { { "name", type = "string" } },
  returns = "array",
})

class:define("cells", function(solver)
  local centres, cells = native.fv.centres(solver.engine), native.fv.cells(solver.engine)
  local columns = { volume = cells[1], divergence = cells[2] / cells[1] }
  columns.eddy_viscosity = solver.options.model ~= "none" and cells[3] or nil
  for axis in ipairs(solver.velocity) do columns[AXES[axis]] = centres[axis] end
  for _, name in ipairs(solver.names) do columns[name] = solver:values(name) end
  return new_table(columns)
end, {
  help = "A row for each cell: its centre, `volume`, variables, the `divergence` of its fluxes, and any "
    .. "`eddy_viscosity`. A plane mesh is one unit deep.",
  returns = "table",
})

---@param solver whorl.Fv
---@param patch whorl.Patch
---@return table<string, whorl.Array>
local function patch_columns(solver, patch)
  local engine, index = solver.engine, patch.index
  local centres, faces = native.fv.centres(engine, index), native.fv.faces(engine, index)
  local columns = { area = faces[1]:hypot(faces[2]):hypot(faces[3]), flow = faces[4] }
  for _, name in ipairs(solver.names) do
    columns[name] = native.fv.values(engine, index, results.variable(solver, name))
  end
  local function inflow(name) return native.fv.diffusion(engine, index, solver.variables[name]) / columns.area end
  for axis, name in ipairs(solver.velocity) do
    local key = AXES[axis]
    columns[key], columns["normal_" .. key] = centres[axis], faces[axis] / columns.area
    columns["stress_" .. key] = -inflow(name)
  end
  for _, name in ipairs(solver.scalars) do columns["flux_" .. name] = inflow(name) end
  return columns
end

local boundary_name = { "boundary", type = "string", help = 'the name of a face, "block.side" or a side' }

class:define("boundary", function(solver, name)
  local joined = {}
  for _, patch in ipairs(conditions.patches(solver.mesh, name)) do
    for key, values in pairs(patch_columns(solver, patch)) do
      joined[key] = table.move(values:totable(), 1, patch.size, #(joined[key] or {}) + 1, joined[key] or {})
    end
  end
  return new_table(joined)
end, {
  help = "A row for each face of a boundary: its centre, `area`, outward `normal_x`..., variables, the `flow` of "
    .. "volume out, the viscous `stress_x`... on it, and each scalar's diffusive `flux_T`... into the fluid.",
  args = { boundary_name },
  returns = "table",
})

class:define("forces", function(solver, name)
  local faces, total = solver:boundary(name), { pressure = {}, viscous = {} }
  for axis in ipairs(solver.velocity) do
    local key = AXES[axis]
    total.pressure[key] = (faces.p * faces["normal_" .. key] * faces.area):sum()
    total.viscous[key] = (faces["stress_" .. key] * faces.area):sum()
    total[key] = total.pressure[key] + total.viscous[key]
  end
  return total
end, {
  help = "The fluid's force on a boundary, over its density: x, y and z, and their `pressure` and `viscous` parts.",
  args = { boundary_name },
  returns = "record",
})

class:define("heat_flux", function(solver, name, scalar)
  results.variable(solver, scalar or "T")
  local faces = solver:boundary(name)
  local flux = faces["flux_" .. (scalar or "T")] or text.fail("fv:heat_flux: %s is not a scalar", scalar)
  return (flux * faces.area):sum()
end, {
  help = "How much T, or another scalar, diffuses into the fluid through a whole boundary in a unit of time.",
  args = { boundary_name, { "scalar", type = "string", optional = true } },
  returns = "number",
})

class:define("residuals", function(solver) return new_table(solver.history) end, {
  help = "The residuals of `momentum`, `continuity` and `scalars` at each `iteration`, or at the last of each step.",
  returns = "table",
})

return results
