-- A solver's flow on regular grids and at points: now, frame by frame, and in the mean.

local identity = require "whorl.run.identity"
local moments = require "whorl.field.moments"
local options = require "whorl.core.options"
local stepping = require "whorl.run.stepping"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local linspace = require("whorl.field.array").linspace
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series
local new_table = require("whorl.field.table").table

---@class whorl.Sampling
---@field grid whorl.Field without components
---@field names string[]
---@field place? string its word in the run's identity
---@field take fun(): table<string, whorl.Array> flat, and NaN outside the fluid
---@field whole? fun(own: whorl.Array): whorl.Array where `take` gives a rank's own nodes in their shape

---@class whorl.Reel
---@field times number[]
---@field frames table<string, whorl.Array>[]
---@field sampling? whorl.Sampling

---@class whorl.Offer what a solver offers
---@field names fun(solver: any): string[] of its variables
---@field extent fun(solver: any): whorl.Field the nodes that are sampled by default, with its units
---@field taker fun(solver: any, nodes: whorl.Field, names: string[]): fun(): table<string, whorl.Array>
---@field own? fun(solver: any): whorl.Sampling a quicker way to average on the default nodes
---@field moving_gaps? boolean each node is averaged over the times at which it is in the fluid

local gathering = {}

local AXES = { "x", "y", "z" }
local MOST_NODES = 1e9

local axis_option = { type = "number|array", help = "nodes, or one place; else the solver's whole extent" }
local grid_options = {
  x = axis_option, y = axis_option,
  z = options.merge(axis_option, { help = axis_option.help .. ". One place gives a plane field" }),
  spacing = {
    type = "number", positive = true,
    help = "along axes that are not given; else the solver's own nodes, or the size of a mean cell",
  },
  components = { type = "string", list = true, help = "variables; else all" },
}

---Even nodes from one place to another.
---@param low number
---@param high number
---@param spacing number about
---@return whorl.Array
function gathering.axis(low, high, spacing)
  local cells = (high - low) / spacing
  if cells > MOST_NODES then text.fail("a spacing of %g gives %.3g nodes along an axis", spacing, cells) end
  return linspace(low, high, math.max(math.floor(cells + 0.5), 1) + 1)
end

---A taker for a solver that gives its flow as a field.
---@param flow fun(solver: any, nodes: whorl.Field): whorl.Field on those nodes; it shares nothing with the solver
---@return fun(solver: any, nodes: whorl.Field, names: string[]): fun(): table<string, whorl.Array>
function gathering.from_fields(flow)
  return function(solver, nodes, names)
    return function()
      local field, columns = flow(solver, nodes), {}
      for _, name in ipairs(names) do columns[name] = field[name]:reshape { moments.nodes(field[name]) } end
      return columns
    end
  end
end

---@param source whorl.Offer
---@param solver whorl.Stepper
---@param opts table
---@return whorl.Sampling
local function sampling_of(source, solver, opts)
  local extent, axes, known = source.extent(solver), {}, source.names(solver)
  if opts.z and not extent.z then text.fail "the solver is a plane, and has no z" end
  for axis = 1, #extent.size do
    local given, whole = opts[AXES[axis]], extent[AXES[axis]]
    axes[AXES[axis]] = type(given) == "number" and { given } or given
      or opts.spacing and gathering.axis(whole[1], whole[#whole], opts.spacing) or whole
  end
  local names = opts.components and #opts.components > 0 and opts.components or known
  for _, name in ipairs(names) do
    if not (" " .. table.concat(known, " ") .. " "):find(" " .. name .. " ", 1, true) then
      text.fail("the solver has no variable '%s'; %s", name, text.suggest(name, known))
    end
  end
  local about = { length_unit = extent.length_unit, time_unit = extent.time_unit }
  return {
    grid = new_field(type(opts.z) == "number" and options.without(axes, "z") or axes, about), names = names,
    take = source.taker(solver, new_field(axes, about), names),
  }
end

---@param grid whorl.Field
---@param name string
---@return string?
local function unit_of(grid, name)
  local speed = units.quotient(grid.length_unit, grid.time_unit)
  local squared = name == "p" or name == "k" or name:match "^[uvw][uvw]$"
  return speed ~= "" and (name:match "^[uvw]$" and speed or squared and units.square(speed)) or nil
end

---@param grid whorl.Field
---@return integer[]
local function shape_of(grid)
  local size = grid.size
  return size[3] and { size[3], size[2], size[1] } or { size[2], size[1] }
end

---A field of arrays by name. It is masked where they are outside the fluid.
---@param grid whorl.Field
---@param names string[]
---@param columns table<string, whorl.Array>
---@return whorl.Field
local function field_of(grid, names, columns)
  local field = grid:select {}
  for _, name in ipairs(names) do field:set(name, columns[name]:reshape(shape_of(grid)), unit_of(grid, name)) end
  local outside = field[names[1]]:isnan()
  if outside:max() > 0 then field.mask = outside end
  return field
end

---@param gathered whorl.Moments
---@param sampling whorl.Sampling
---@param over string[]
---@return whorl.Field|whorl.Table
local function statistics_of(gathered, sampling, over)
  local grid, dropped, left, pooled = sampling.grid, {}, {}, {}
  for _, name in ipairs(over) do dropped[name] = true end
  for axis = 1, #grid.size do
    local name, nodes = AXES[axis], grid[AXES[axis]]
    local gaps = dropped[name] and #nodes > 2 and nodes:slice { 2, -1 } - nodes:slice { 1, -2 }
    if gaps and gaps:max() > (1 + 1e-6) * gaps:min() then text.fail("a stretched %s is not homogeneous", name) end
    table.insert(dropped[name] and pooled or left, dropped[name] and #grid.size + 1 - axis or name)
  end
  if #left == 0 then text.fail "statistics: one axis must be left" end
  local columns = moments.pooled(moments.mapped(gathered, function(values)
    return (sampling.whole and sampling.whole(values) or values):reshape(shape_of(grid))
  end), pooled)
  local names, parts, labels = text.sorted_keys(columns), {}, {}
  table.sort(names, function(a, b) return #a < #b or #a == #b and a < b end)
  if #left == 1 then
    for _, name in ipairs(names) do labels[name] = unit_of(grid, name) end
    columns[left[1]], labels[left[1]] = grid[left[1]], grid.length_unit
    return new_table(columns, { units = labels })
  end
  for axis, name in ipairs(left) do parts[AXES[axis]] = grid[name] end
  return field_of(new_field(parts, { length_unit = grid.length_unit, time_unit = grid.time_unit }), names, columns)
end

local timed_grid = options.merge(grid_options, stepping.timing)

---@param class whorl.Class
---@param source whorl.Offer
local function equip_averages(class, source)
  class:define("average", function(solver, opts)
    local place = options.pick(grid_options, opts)
    local sampling = source.own and next(place) == nil and source.own(solver) or sampling_of(source, solver, opts)
    sampling.place = identity.word(place)
    if solver.averaged and solver.averaged.place ~= sampling.place then
      text.fail("%s:average: it averages on one grid only", class.name)
    end
    stepping.gather(solver, "average", opts, function()
      if solver.moments.count == 0 then solver.moments = moments.new(source.moving_gaps) end
      moments.add(solver.moments, sampling.take())
    end)
    solver.averaged = sampling
    return solver
  end, { help = "Gathers statistics from now on.", options = timed_grid, returns = class.name })

  class:define("statistics", function(solver, opts)
    local on_own_nodes = source.own and solver.moments.means.u and #solver.moments.means.u.shape > 1
    local sampling = on_own_nodes and source.own(solver) or solver.averaged
    if not sampling or solver.moments.count == 0 then
      text.fail("%s:statistics: there is no sample yet; call :average, then step", class.name)
    end
    return statistics_of(solver.moments, sampling, opts.over)
  end, {
    help = "The means and the Reynolds stresses uu, uv, ... so far: a field whose axes are those that are left, or "
      .. "a table if only one is.",
    options = { over = { type = "string", choices = AXES, list = true, default = {}, help = "axes to average along" } },
    returns = "field|table",
  })
end

---Gives a class the methods sample, probe, keep, kept, average and statistics.
---@param class whorl.Class
---@param source whorl.Offer
function gathering.equip(class, source)
  equip_averages(class, source)

  class:define("sample", function(solver, opts)
    local sampling = sampling_of(source, solver, opts)
    local field = field_of(sampling.grid, sampling.names, sampling.take())
    field.time = solver.dt and solver.time
    return field
  end, { help = "The flow on a regular grid, masked outside the fluid.", options = grid_options, returns = "field" })

  class:define("probe", function(solver, name, point, opts)
    local rank = #source.extent(solver).size
    if #point ~= rank then
      text.fail("%s:probe: %s is not a point within the nodes, which have %d coordinates", class.name,
        text.show(point), rank)
    end
    local sampling = sampling_of(source, solver, { x = point[1], y = point[2], z = point[3] })
    local function measure()
      local row = sampling.take()
      for key, values in pairs(row) do row[key] = values[1] end
      return row
    end
    local speed = measure().u
    if speed ~= speed and not source.moving_gaps then
      text.fail("%s:probe: %s is not a point within the nodes", class.name, text.show(point))
    end
    return stepping.record(solver, name, measure, options.merge(opts, { point = point }))
  end, {
    help = "Records the variables at a point.",
    args = { stepping.name, { "point", type = "number", count = { 2, 3 } } },
    options = stepping.timing,
    returns = class.name,
  })

  class:define("keep", function(solver, name, opts)
    stepping.check_name(name)
    local sampling = sampling_of(source, solver, opts)
    stepping.gather(solver, "keep " .. name, opts, function()
      table.insert(solver.reels[name].frames, sampling.take())
      table.insert(solver.reels[name].times, solver.time)
    end)
    solver.reels[name] = options.merge(solver.reels[name] or { times = {}, frames = {} }, { sampling = sampling })
    return solver
  end, {
    help = "Keeps a sample on a grid after every so many steps, in memory and in the restart file.",
    args = { stepping.name },
    options = timed_grid,
    returns = class.name,
  })

  class:define("kept", function(solver, name)
    local reel = solver.reels[name] or {}
    local sampling, frames = reel.sampling, reel.frames
    if not (sampling and frames[1]) then text.fail("%s:kept: nothing is kept as '%s' yet", class.name, name) end
    return new_series(#frames, function(i) return field_of(sampling.grid, sampling.names, frames[i]) end,
      { times = reel.times, time_unit = sampling.grid.time_unit })
  end, { help = "The samples that were kept under a name.", args = { stepping.name }, returns = "series" })
end

return gathering
