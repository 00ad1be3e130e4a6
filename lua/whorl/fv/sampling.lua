-- A finite-volume solution as fields on regular grids: now, frame by frame, and in the mean.

local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local results = require "whorl.fv.results"
local stepping = require "whorl.run.stepping"
local text = require "whorl.core.text"
local linspace = require("whorl.field.array").linspace
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series

local class = api.class "fv"
local AXES, GRIDS_KEPT = { "x", "y", "z" }, 8

local axis_option = { type = "number|array", help = "nodes, or one place; else the mesh's whole extent" }
local grid_options = {
  x = axis_option, y = axis_option,
  z = options.merge(axis_option, { help = axis_option.help .. ". One place gives a plane field" }),
  spacing = { type = "number", positive = true, help = "along axes that are not given; else that of a mean cell" },
  components = { type = "string", list = true, help = "variables; else all" },
}

---@param mesh whorl.Mesh
---@param key string
---@param spacing? number
---@return whorl.Array
local function whole_axis(mesh, key, spacing)
  local low, high, report = math.huge, -math.huge, mesh:report()
  for _, block in ipairs(mesh.blocks) do
    low, high = math.min(low, block[key]:min()), math.max(high, block[key]:max())
  end
  spacing = spacing or (report.volume / report.cells) ^ (mesh.planar and 1 / 2 or 1 / 3)
  return linspace(low, high, math.max(math.floor((high - low) / spacing + 0.5), 1) + 1)
end

---A field without components for the nodes, and one as a user gets it.
---@param solver whorl.Fv
---@param opts table
---@return whorl.Field nodes
---@return whorl.Field shown
local function grids_of(solver, opts)
  local axes, about = {}, { length_unit = solver.options.length_unit, time_unit = solver.options.time_unit }
  if solver.mesh.planar and opts.z then text.fail "the mesh is plane, and has no z" end
  for axis in ipairs(solver.velocity) do
    local given = opts[AXES[axis]]
    axes[AXES[axis]] = type(given) == "number" and { given } or given
      or whole_axis(solver.mesh, AXES[axis], opts.spacing)
  end
  return new_field(axes, about), new_field(type(opts.z) == "number" and options.without(axes, "z") or axes, about)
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

---A field of flat arrays by name. It is masked where they are outside the mesh.
---@param grid whorl.Field
---@param names string[]
---@param columns table<string, whorl.Array>
---@return whorl.Field
local function field_of(grid, names, columns)
  local field, size = grid:select(), grid.size
  local shape = size[3] and { size[3], size[2], size[1] } or { size[2], size[1] }
  for _, name in ipairs(names) do
    local squared = name == "p" or name == "k" or name:match "^[uvw][uvw]$"
    local unit = squared and grid.length_unit ~= "" and grid.time_unit ~= ""
      and ("%s^2/%s^2"):format(grid.length_unit, grid.time_unit) or nil
    field:set(name, columns[name]:reshape(shape), unit)
  end
  local outside = field[names[1]]:isnan()
  if outside:max() > 0 then field.mask = outside end
  return field
end

---@param solver whorl.Fv
---@param opts table
---@return whorl.Field grid
---@return string[] names
---@return fun(): table<string, whorl.Array> take
local function sampler(solver, opts)
  local nodes, grid = grids_of(solver, opts)
  local names = opts.components and #opts.components > 0 and opts.components or solver.names
  for _, name in ipairs(names) do results.variable(solver, name) end
  places_of(solver, nodes)
  return grid, names, function()
    local places, columns = places_of(solver, nodes), {}
    for _, name in ipairs(names) do
      columns[name] = native.fv.sample(solver.engine, places, results.variable(solver, name))
    end
    return columns
  end
end

class:define("sample", function(solver, opts)
  local grid, names, take = sampler(solver, opts)
  local field = field_of(grid, names, take())
  field.time = solver.options.dt and solver.time
  return field
end, {
  help = "The solution on a regular grid, masked outside the mesh.", options = grid_options, returns = "field",
})

class:define("probe", function(solver, name, point, opts)
  if #point ~= #solver.velocity then
    text.fail("fv:probe: a point of this mesh has %d coordinates", #solver.velocity)
  end
  local _, _, take = sampler(solver, { x = point[1], y = point[2], z = point[3] })
  return solver:record(name, function()
    local row = take()
    for key, values in pairs(row) do row[key] = values[1] end
    return row
  end, opts)
end, {
  help = "Records the variables at a point.",
  args = { { "name", type = "string" }, { "point", type = "number", count = { 2, 3 } } },
  options = { every = stepping.every },
  returns = "fv",
})

local gathering = options.merge(grid_options, {
  every = stepping.every, from = { type = "number", help = "the time before which nothing counts" },
})

---@param solver whorl.Fv
---@param opts table
---@param keep fun()
---@return whorl.Fv
local function gather(solver, opts, keep)
  return solver:every(opts.every, function()
    if solver.time >= (opts.from or -math.huge) then keep() end
  end)
end

class:define("keep", function(solver, name, opts)
  if not name:match "^[%w_]+$" then text.fail "fv:keep: a name has letters, digits and _ only" end
  local grid, names, take = sampler(solver, opts)
  local reel = solver.reels[name] or { times = {}, frames = {} }
  solver.reels[name], reel.grid, reel.names = reel, grid, names
  return gather(solver, opts, function()
    table.insert(reel.times, solver.time)
    table.insert(reel.frames, take())
  end)
end, {
  help = "Keeps a sample on a grid after every so many steps, in memory and in the restart file.",
  args = { { "name", type = "string" } },
  options = gathering,
  returns = "fv",
})

class:define("kept", function(solver, name)
  local reel = solver.reels[name]
  if not (reel and reel.grid and reel.times[1]) then text.fail("fv:kept: nothing is kept as '%s' yet", name) end
  return new_series(#reel.times, function(i) return field_of(reel.grid, reel.names, reel.frames[i]) end,
    { times = reel.times, time_unit = solver.options.time_unit })
end, { help = "The samples that were kept under a name.", args = { { "name", type = "string" } }, returns = "series" })

class:define("average", function(solver, opts)
  if solver.averaged then text.fail "fv:average: it averages on one grid only" end
  local grid, names, take = sampler(solver, opts)
  solver.averaged = grid
  return gather(solver, opts, function()
    local columns, sums = take(), solver.sums
    local function add(name, values, factor)
      sums[name] = sums[name] or native.array.new(values.shape)
      native.vector.combine(sums[name], 1, 1, values, factor)
    end
    for _, name in ipairs(names) do add(name, columns[name]) end
    for c, a in ipairs(solver.velocity) do
      for _, b in ipairs { table.unpack(solver.velocity, c) } do
        if columns[a] and columns[b] then add(a .. b, columns[a], columns[b]) end
      end
    end
    solver.samples = solver.samples + 1
  end)
end, { help = "Gathers statistics on a grid from now on.", options = gathering, returns = "fv" })

class:define("statistics", function(solver)
  if not solver.averaged or solver.samples == 0 then
    text.fail "fv:statistics: there is no sample yet; call :average, then step"
  end
  local means, names = {}, text.sorted_keys(solver.sums)
  for name, sum in pairs(solver.sums) do means[name] = sum / solver.samples end
  for _, name in ipairs(names) do
    if not solver.variables[name] then means[name] = means[name] - means[name:sub(1, 1)] * means[name:sub(2)] end
  end
  return field_of(solver.averaged, names, means)
end, { help = "The means so far, and the Reynolds stresses uu, uv, ...", returns = "field" })

return {}
