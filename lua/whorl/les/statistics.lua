-- What a solver gathers while it runs, and its restart file.

local api = require "whorl.core.api"
local archive = require "whorl.run.archive"
local grid = require "whorl.les.grid"
local native = require "whorl.native"
local results = require "whorl.les.results"
local split = require "whorl.les.split"
local stepping = require "whorl.run.stepping"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table

local class = api.class "solver"

local every = stepping.every

---@param solver whorl.Solver
local function add_sample(solver)
  local velocity, sums = solver.state.velocity, solver.sums
  local function add(name, values, factor)
    sums[name] = sums[name] or split.zeros(solver, "scalar")
    native.vector.combine(sums[name], 1, 1, values, factor)
  end
  for c = 1, solver.rank do
    add(grid.COMPONENTS[c], velocity[c])
    for d = c, solver.rank do add(grid.COMPONENTS[c] .. grid.COMPONENTS[d], velocity[c], velocity[d]) end
  end
  solver.samples = solver.samples + 1
end

class:define("average", function(solver, opts)
  return solver:every(opts.every, function()
    if solver.time >= (opts.from or -math.huge) then add_sample(solver) end
  end)
end, {
  help = "Gathers statistics from now on.",
  options = { every = every, from = { type = "number", help = "the time before which nothing counts" } },
  returns = "solver",
})

---@param solver whorl.Solver
---@param over string[]
---@return table<string, whorl.Array> means
---@return string[] axes that are left
local function means_over(solver, over)
  local dropped, left, means = {}, {}, {}
  for _, name in ipairs(over) do dropped[name] = true end
  for axis = 1, solver.rank do
    if not dropped[grid.AXES[axis]] then left[#left + 1] = grid.AXES[axis] end
  end
  if #left == 0 then text.fail "solver:statistics: one axis must be left" end
  if dropped.y and solver.options.stretch ~= 1 then text.fail "solver:statistics: a stretched y is not homogeneous" end
  for _, name in ipairs(text.sorted_keys(solver.sums)) do -- in one order on all ranks
    local mean = grid.component(solver, split.whole(solver, solver.sums[name])) / solver.samples
    for axis = 1, solver.rank do
      if dropped[grid.AXES[axis]] then mean = mean:mean(solver.rank + 1 - axis) end
    end
    means[name] = mean
  end
  return means, left
end

class:define("statistics", function(solver, opts)
  if solver.samples == 0 then text.fail "solver:statistics: there is no sample yet; call :average, then step" end
  local means, left = means_over(solver, opts.over)
  local parts, units = {}, {}
  for name, mean in pairs(means) do
    parts[name] = #name == 1 and mean or mean - means[name:sub(1, 1)] * means[name:sub(2)]
    units[name] = results.unit(solver, #name, 0)
  end
  if #left == 1 then
    parts[left[1]], units[left[1]] = solver.nodes[left[1]], solver.nodes.length_unit
    return new_table(parts, { units = units })
  end
  for axis, name in ipairs(left) do parts[grid.AXES[axis]] = solver.nodes[name] end
  return new_field(parts, { units = units, length_unit = solver.nodes.length_unit, time_unit = solver.nodes.time_unit })
end, {
  help = "The means u, v, w and the Reynolds stresses uu, uv, ... so far: a field whose axes are those that are "
    .. "left, or a table if only one is.",
  options = {
    over = { type = "string", choices = grid.AXES, list = true, default = {}, help = "axes to average along" },
  },
  returns = "field|table",
})

class:define("probe", function(solver, name, point, opts)
  local function measure()
    local row = results.view_near(solver, { x = point[1], y = point[2], z = point[3] }):sample { point }[1]
    return { u = row.u, v = row.v, w = row.w }
  end
  if #point ~= solver.rank or measure().u ~= measure().u then
    text.fail("solver:probe: %s is not a point within the nodes", text.show(point))
  end
  return solver:record(name, measure, opts)
end, {
  help = "Records the velocity at a point.",
  args = { { "name", type = "string" }, { "point", type = "number", count = { 2, 3 } } },
  options = { every = every },
  returns = "solver",
})

local KIND = "solver's restart"

---What a restart must share with the run that saved it.
---@param solver whorl.Solver
---@return string
local function case_of(solver)
  local words = {}
  for name in ([[size length origin boundary stretch refine nu dt scheme model renew coefficient
    friction_velocity bulk_velocity pressure_gradient seed]]):gmatch "%S+" do
    local value, items = solver.options[name], {}
    for i, item in ipairs(type(value) == "table" and value or { value }) do
      items[i] = type(item) == "number" and ("%.15g"):format(item) or item
    end
    if value then words[#words + 1] = name .. "=" .. table.concat(items, ",") end
  end
  return ("%s solid=%d"):format(table.concat(words, " "), solver.solid and split.total(solver, solver.solid:sum()) or 0)
end

---The arrays of a restart that lie on the grid, by their names there.
---@param solver whorl.Solver
---@return table<string, whorl.Array>
local function fields_of(solver)
  local state = solver.state
  local fields = { velocity = state.velocity, history = state.history, strength = state.strength }
  for name, sum in pairs(solver.sums) do fields["sum." .. name] = sum end
  return fields
end

local path_argument = { "path", type = "path" }

class:define("save", function(solver, path)
  if solver.diverged then error(solver.diverged, 0) end
  local arrays, fields = stepping.stored(solver), fields_of(solver)
  for name in ("start steps samples outflow_speed"):gmatch "%S+" do arrays[name] = solver[name] end
  for _, name in ipairs(text.sorted_keys(fields)) do
    arrays[name] = fields[name]
    if solver.is_split then arrays[name] = split.box(solver, fields[name], {}, team.rank() == 0) end
  end
  arrays.inlet = solver.state.inlet
  return archive.save(path, KIND, case_of(solver), arrays)
end, { help = "Writes a restart file, with the statistics and records.", args = { path_argument }, returns = "string" })

class:define("resume", function(solver, path, opts)
  local case, whole = case_of(solver), {}
  local function load() -- on the first rank, which keeps the fields to deal them out
    local arrays = archive.load(path, KIND, case)
    for name in pairs(arrays and solver.state or {}) do
      if not arrays[name] then text.fail("%s: it has no %s", path, name) end
    end
    for name, values in pairs(arrays or {}) do
      if solver.state[name] and name ~= "inlet" or name:match "^sum%." then whole[name], arrays[name] = values, true end
    end
    return arrays
  end
  local arrays
  if solver.is_split then arrays = team.once("resuming from " .. path, load) else arrays = load() end
  solver.restart = opts.every and { path = path, every = opts.every }
  if not arrays then return false end
  grid.assign(solver.state.inlet, arrays.inlet)
  solver.start, solver.outflow_speed = arrays.start[1], arrays.outflow_speed[1]
  solver.steps, solver.samples = math.tointeger(arrays.steps[1]), math.tointeger(arrays.samples[1])
  solver.diverged, solver.cfl = nil, nil
  native.les.set_outflow_speed(solver.engine, solver.outflow_speed)
  stepping.restore(solver, arrays)
  for name in pairs(solver.sums) do solver.sums[name] = split.zeros(solver, "scalar") end
  local fields = fields_of(solver)
  for _, name in ipairs(text.sorted_keys(fields)) do native.les.deal(solver.engine, whole[name], fields[name]) end
  return true
end, {
  help = "Continues bit for bit from a restart file if it is there, and says whether it was.",
  args = { path_argument },
  options = { every = { type = "integer", min = 1, help = "steps after which the run saves to it again" } },
  returns = "boolean",
})

return { case_of = case_of }
