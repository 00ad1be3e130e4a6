-- Snapshot optimisation (Chandramouli 2018, chapter 6). Where z is homogeneous, an x-y plane seen at
-- other times can stand for the plane at each z. A crossing y-z plane says which times fit.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local convert = require "whorl.field.convert"
local grid = require "whorl.les.grid"
local intake = require "whorl.run.intake"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pod = require("whorl.modal").modal.pod
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"
local new_field = require("whorl.field").field

local vector = native.vector

---@class whorl.Lines a row for each line along y, with its components end to end
---@field values whorl.Array 0 in gaps
---@field known? whorl.Array 1 or 0, if there are gaps

---@class whorl.Library
---@field planes whorl.Series
---@field first whorl.Field
---@field x number of the crossing
---@field names string[] the components that are matched
---@field lines whorl.Lines
---@field squares whorl.Array of each line
---@field basis? table the POD of the lines
---@field regression? whorl.Regression

local class = api.class "library"

---@param values whorl.Array
---@return whorl.Lines
local function with_gaps(values)
  local square = vector.dot(values, values)
  if square == square then return { values = values } end
  local gaps = values:isnan()
  return { values = gaps:where(0, values), known = 1 - gaps }
end

---@param values whorl.Array
---@return whorl.Array # of each row
local function squares_of(values)
  local squares = native.array.new { #values }
  for i = 1, #values do squares[i] = vector.dot(values[i], values[i]) end
  return squares
end

---The measured values of those components that a field has.
---@param field whorl.Field
---@param names string[]
---@param like whorl.Field whose units they get
---@return whorl.Field
local function measured(field, names, like)
  local result = field:select {}
  for _, name in ipairs(names) do
    if field[name] then
      local values, unit = validity.measured_values(field, name)
      result:set(name, values * units.ratio(unit, like:unit(name), "'" .. name .. "'"), like:unit(name))
    end
  end
  return result
end

---@param planes whorl.Series
---@param opts table
---@return whorl.Library
local function new_library(planes, opts)
  local first = planes[1]
  if options.kind(first) ~= "field" or first.z then
    text.fail "whorl.assimilate.library: the frames must be plane fields"
  end
  local x, names = opts.x or first.x[1], {}
  if x < first.x[1] or x > first.x[#first.x] then
    text.fail("whorl.assimilate.library: x = %g is outside the planes, %g to %g", x, first.x[1], first.x[#first.x])
  end
  for _, name in ipairs(opts.components or grid.COMPONENTS) do
    if opts.components and not first[name] then text.fail("whorl.assimilate.library: the planes have no %s", name) end
    names[#names + 1] = first[name] and name
  end
  if #names == 0 then text.fail "whorl.assimilate.library: the planes have no u, v or w" end
  local values = native.array.new { #planes, #names, #first.y }
  for i, plane in planes:each() do
    if not plane:same_grid(first) then text.fail("whorl.assimilate.library: frame %d has another grid", i) end
    local line = measured(plane, names, first):resample { x = { x } }
    for c, name in ipairs(names) do grid.assign(values[i][c], line[name]) end
  end
  values = values:reshape { #planes, #names * #first.y }
  local library = class:new { planes = planes, first = first, x = x, names = names }
  if opts.match_modes then
    library.basis = pod(values, { modes = opts.match_modes })
    values = library.basis.coefficients
  end
  if opts.modes then library.planes = pod(planes, { modes = opts.modes }):reconstruct() end
  library.lines = with_gaps(values)
  library.squares = squares_of(library.lines.values)
  return library
end

---The crossing plane's lines on the library's y, and their z.
---@param library whorl.Library
---@param crossing whorl.Field
---@return whorl.Lines
---@return whorl.Array
local function crossing_lines(library, crossing)
  local first, volume = library.first, crossing.z ~= nil
  crossing = convert.grid(measured(crossing, library.names, first), first.length_unit, "the crossing's grid")
  local z = crossing.z or crossing.x
  if volume and (library.x < crossing.x[1] - 1e-9 or library.x > crossing.x[#crossing.x] + 1e-9) then
    text.fail("library:reconstruct: the crossing is at x = %g, but the library at x = %g", crossing.x[1], library.x)
  end
  local aligned = (not volume or #crossing.x == 1) and #crossing.y == #first.y and (crossing.y - first.y):rms() == 0
  local sampled = aligned and crossing
    or crossing:resample { x = volume and #crossing.x > 1 and { library.x } or nil, y = first.y }
  local values = native.array.new { #z, #library.names, #first.y }
  for c, name in ipairs(library.names) do
    local own = sampled[name]
      or text.fail("library:reconstruct: the crossing has no %s; give the library `components`", name)
    for k = 1, #z do grid.assign(values[k][c], volume and own[k] or own:slice({}, k)) end
  end
  values = values:reshape { #z, #library.names * #first.y }
  if values:count() == 0 then text.fail "library:reconstruct: the crossing has no value at the planes' y" end
  return with_gaps(library.basis and library.basis:project(values) or values), z
end

---The mean squared distance from each wanted line to each of the library's: |a|^2 - 2 a.b + |b|^2.
---@param library whorl.Library
---@param wanted whorl.Lines
---@return fun(k: integer): whorl.Array
local function distances(library, wanted)
  local lines = library.lines
  local sums = matrix.product(-2 * wanted.values, lines.values, { transpose = "b" })
  if not (wanted.known or lines.known) then
    local own, width = squares_of(wanted.values), wanted.values.shape[2]
    local ones = native.array.new({ #lines.values }, 1)
    return function(k)
      vector.combine(sums[k], 1 / width, 1 / width, library.squares)
      vector.combine(sums[k], 1, own[k] / width, ones)
      return sums[k]
    end
  end
  local ours, theirs = wanted.known or wanted.values * 0 + 1, lines.known or lines.values * 0 + 1
  vector.combine(sums, 1, 1, matrix.product(wanted.values * wanted.values, theirs, { transpose = "b" }))
  vector.combine(sums, 1, 1, matrix.product(ours, lines.values * lines.values, { transpose = "b" }))
  local counts = matrix.product(ours, theirs, { transpose = "b" })
  return function(k) -- a line that shares few values would match by chance
    return counts[k]:gt(counts[k]:max() / 2):where(sums[k] / counts[k], 0 / 0)
  end
end

---@param distance whorl.Array
---@param opts table
---@return integer[] frames
---@return number least
local function matches(distance, opts)
  local skipped = opts.frames and opts.frames[1] - 1 or 0
  if opts.frames then distance = distance:slice(opts.frames) end
  local best = distance:argmin()
  if not best then return {}, 0 / 0 end
  local frames, least = { best + skipped }, math.max(distance[best], 0)
  for i, value in ipairs(opts.tolerance > 0 and distance:totable() or {}) do
    if i ~= best and value <= (1 + opts.tolerance) * least then frames[#frames + 1] = i + skipped end
  end
  return frames, least
end

---The mean of some planes, over those that have a value at each place.
---@param planes whorl.Field[]
---@param name string
---@param into whorl.Array
local function average(planes, name, into)
  if #planes == 1 then return grid.assign(into, planes[1][name]) end
  local stack = native.array.new { math.max(#planes, 1), table.unpack(into.shape) }
  for i, plane in ipairs(planes) do grid.assign(stack[i], plane[name]) end
  grid.assign(into, #planes > 0 and stack:mean(1) or stack + 0 / 0)
end

---A volume on the library's planes, in their units, at the crossing's time.
---@param library whorl.Library
---@param crossing whorl.Field
---@param z whorl.Array
---@param components table<string, whorl.Array>
---@return whorl.Field
local function volume_of(library, crossing, z, components)
  local first, labels = library.first, {}
  for name in pairs(components) do labels[name] = first:unit(name) end
  local volume = new_field(options.merge(components, { x = first.x, y = first.y, z = z }),
    options.merge(about.of(first), { units = labels }))
  volume.time = crossing.time
  if crossing.time_unit ~= "" then about.set_time_unit(volume, crossing.time_unit) end
  return volume
end

class:define("reconstruct", function(library, crossing, opts)
  local wanted, z = crossing_lines(library, crossing)
  local first, distance_from, rows = library.first, distances(library, wanted), {}
  local parts = {}
  for _, name in ipairs(grid.COMPONENTS) do
    if first[name] then parts[name] = native.array.new { #z, #first.y, #first.x } end
  end
  for k = 1, #z do
    local frames, least = matches(distance_from(k), opts)
    local planes = {}
    for i, frame in ipairs(frames) do planes[i] = validity.filled(library.planes[frame]) end
    for name, values in pairs(parts) do average(planes, name, values[k]) end
    rows[k] = { z = z[k], frame = frames[1] or 0 / 0, count = #frames, mismatch = math.sqrt(least) }
  end
  return volume_of(library, crossing, z, parts), require("whorl.field.table").table(rows)
end, {
  help = "The volume at the instant of a crossing plane, and a table of each z's best `frame`, the `count` that "
    .. "were averaged, and the RMS `mismatch`.",
  args = { { "crossing", type = "field", help = "a slice at the library's x, or a plane whose x axis is z" } },
  options = {
    tolerance = {
      type = "number", min = 0, default = 0, help = "averages the frames within this share of the best cost",
    },
    frames = {
      type = "integer", min = 1, count = 2, help = "the first and last to search, as for an ensemble's members",
    },
  },
  returns = "field, table",
})

class:prints(function(library)
  return ("library of %d planes, matched on %s at x = %g"):format(#library.planes, table.concat(library.names, ", "),
    library.x)
end)

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function solenoidal(field, opts)
  local length, origin = {}, {}
  for axis, size in ipairs(field.size) do
    local nodes = field[grid.AXES[axis]]
    local ends = axis == 3 and opts.periodic and size / (size - 1) or 1
    origin[axis], length[axis] = nodes[1], (nodes[size] - nodes[1]) * ends
  end
  local solver <close> = require("whorl.les.solver").new {
    size = field.size, origin = origin, length = length, nu = 0, dt = 1, split = false,
    boundary = { "inflow_outflow", "free_slip", opts.periodic and "periodic" or "free_slip" },
  }
  local taken = intake.field({}, field, "whorl.assimilate.solenoidal")
  local velocity = grid.velocity(solver, "whorl.assimilate.solenoidal", taken)
  native.les.project_open(solver.engine, velocity)
  local result = field:select()
  local projected = grid.field(solver, velocity):resample(field, { clamp = true })
  for c = 1, solver.rank do
    local name = grid.COMPONENTS[c]
    local like = field[name] and name or field.u and "u" or field.v and "v" or "w"
    result:set(name, projected[name] * units.ratio(taken:unit(like), field:unit(like), name), field:unit(like))
  end
  return result
end

local public = {
  library = api.define("assimilate.library", new_library, {
    help = "Prepares x-y planes from many instants for snapshot optimisation.",
    args = { { "planes", type = "series" } },
    options = {
      x = { type = "number", help = "where the crossing plane stands; else the first node" },
      components = { type = "string", list = true, choices = grid.COMPONENTS, help = "to match on; else all" },
      match_modes = { type = "integer", min = 1, help = "searches on this many POD modes of the crossing line" },
      modes = { type = "integer", min = 1, help = "builds volumes from this many POD modes of the planes" },
    },
    returns = "library",
    example = [[
local x = whorl.linspace(0, 3, 8)
local planes = whorl.series(60, function(t) return whorl.field { x = x, y = x, u = function(a) return t + a end } end)
local crossing = whorl.field { x = { 0 }, y = x, z = { 0, 1, 2 }, u = function(_, _, z) return 20 + 10 * z end }
print(whorl.assimilate.library(planes):reconstruct(crossing))]],
  }),
  solenoidal = api.define("assimilate.solenoidal", solenoidal, {
    help = "The nearest velocity without divergence. What flows through the sides stays, but for an even shift at "
      .. "the last x that balances it.",
    args = { { "field", type = "field" } },
    options = { periodic = { type = "boolean", default = false, help = "whether z is" } },
    returns = "field",
  }),
}

return options.merge(public,
  { public = public, crossing_lines = crossing_lines, measured = measured, volume_of = volume_of })
