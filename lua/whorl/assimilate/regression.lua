-- A volume from crossing planes by linear stochastic estimation (Adrian 1994), with a ridge. The library's planes say
-- how each place goes with the crossing line, and hidden stretches of them say how far to believe that at each x.

local api = require "whorl.core.api"
local convert = require "whorl.field.convert"
local grid = require "whorl.les.grid"
local join = require "whorl.field.rearrange"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local snapshots = require "whorl.assimilate.snapshots"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"

local FOLDS, RIDGES, BLOCK, MOST_ROWS = 5, 17, 64, 24

---@class whorl.Regression
---@field names string[] the planes' components
---@field line whorl.Array the mean
---@field directions whorl.Array [value of a line][mode]
---@field mean whorl.Array [component][y][x]
---@field shapes whorl.Array [mode][value of a plane]: what a unit along each direction adds
---@field errors whorl.Array at each x, of hidden frames, over their fluctuation

---@param values whorl.Array
---@return whorl.Array
local function zeroed(values) return values:isnan():where(0, values) end

---@param lines whorl.Lines
---@return whorl.Array # NaN in gaps
local function with_gaps(lines) return lines.known and lines.known:where(lines.values, 0 / 0) or lines.values end

---@param plane whorl.Field
---@param names string[]
---@return whorl.Array
local function stacked(plane, names)
  local parts = {}
  plane = validity.filled(plane)
  for c, name in ipairs(names) do parts[c] = plane[name] end
  return join.stack(parts)
end

---The ridge at each x that best predicts stretches of frames that it has not seen, and what it leaves there.
---@param lines whorl.Array centred
---@param targets whorl.Array [frame][row][x], centred
---@return whorl.Array ridges
---@return whorl.Array errors
local function choose_ridges(lines, targets)
  local count, width = #lines, targets.shape[3]
  local ridges, misses, flat = {}, native.array.new { RIDGES, width }, targets:reshape { count, -1 }
  for k = 1, RIDGES do ridges[k] = (lines ^ 2):sum() * 10 ^ (1 - (k - 1) / 2) + 1e-300 end
  for fold = 1, FOLDS do
    local first, last, kept = (fold - 1) * count // FOLDS + 1, fold * count // FOLDS, {}
    for i = 1, count do kept[#kept + 1] = (i < first or i > last) and i or nil end
    local parts = matrix.svd(lines:take(kept, 1))
    local seen = matrix.product(parts.u, flat:take(kept, 1), { transpose = "a" })
    local asked, truth = matrix.product(lines:slice { first, last }, parts.v), flat:slice { first, last }
    for k, ridge in ipairs(ridges) do
      local miss = matrix.product(asked * (parts.values / (parts.values ^ 2 + ridge)), seen) - truth
      misses[k] = misses[k] + (miss ^ 2):reshape { -1, width }:sum(1)
    end
  end
  local whole = (targets ^ 2):reshape { -1, width }:sum(1)
  return native.array.from_lists(ridges):take(misses:argmin(1)), (misses:min(1) / (whole + 1e-300)):sqrt()
end

---@param library whorl.Library
---@return whorl.Regression
local function train(library)
  local planes, first, names = library.planes, library.first, {}
  if #planes < 2 * FOLDS then text.fail("library:estimate: it needs %d planes or more, not %d", 2 * FOLDS, #planes) end
  for _, name in ipairs(grid.COMPONENTS) do names[#names + 1] = first[name] and name end
  local line = zeroed(with_gaps(library.lines):mean(1))
  local lines, mean = zeroed(with_gaps(library.lines) - line), stacked(planes:mean(), names)
  local parts, rows, samples = matrix.svd(lines), { 1, -1, math.ceil(#first.y / MOST_ROWS) }, {}
  local shapes = native.array.new { #parts.values, #mean:flatten() }
  for top = 1, #planes, BLOCK do
    local block, bottom = {}, math.min(top + BLOCK - 1, #planes)
    for i = top, bottom do
      local centred = zeroed(stacked(planes[i], names) - mean)
      block[#block + 1], samples[i] = centred:flatten(), centred:slice({}, rows):reshape { -1, #first.x }
    end
    shapes = shapes + matrix.product(parts.u:slice { top, bottom }, join.stack(block), { transpose = "a" })
  end
  local ridges, errors = choose_ridges(lines, join.stack(samples))
  local sizes = parts.values:reshape { -1, 1, 1 }
  shapes = (shapes:reshape { #sizes, -1, #first.x } * (sizes / (sizes ^ 2 + ridges))):reshape { #sizes, -1 }
  return { names = names, line = line, directions = parts.v, mean = mean, shapes = shapes, errors = errors }
end

---The share of the plane's miss that each z gets: the correlation of the crossing's lines at that distance.
---@param lines whorl.Array [z][value], centred
---@param at integer the plane's z
---@return number[]
local function shares_along(lines, at)
  local products, by_lag, shares = matrix.product(lines, lines, { transpose = "b" }):totable(), { [0] = 1 }, {}
  for lag = 1, #lines - 1 do
    local shared, own = 0, 0
    for k = 1, #lines - lag do
      shared, own = shared + 2 * products[k][k + lag], own + products[k][k] + products[k + lag][k + lag]
    end
    by_lag[lag] = math.max(math.min(shared / (own + 1e-300), by_lag[lag - 1]), 0)
  end
  for k = 1, #lines do shares[k] = by_lag[math.abs(k - at)] end
  return shares
end

---@param library whorl.Library
---@param crossing whorl.Field
---@param opts table
---@return whorl.Field
---@return whorl.Table
local function estimate(library, crossing, opts)
  library.regression = library.regression or train(library)
  local own, first, wanted, z = library.regression, library.first, snapshots.crossing_lines(library, crossing)
  local lines = zeroed(with_gaps(wanted) - own.line)
  local values = matrix.product(matrix.product(lines, own.directions), own.shapes)
    :reshape { #z, table.unpack(own.mean.shape) } + own.mean
  if opts.plane then
    if not opts.z or opts.z < z:min() or opts.z > z:max() or opts.plane.z then
      text.fail("library:estimate: `plane` must be an x-y plane, with its `z` from %g to %g", z:min(), z:max())
    end
    local at, seen = (z - opts.z):abs():argmin(), snapshots.measured(opts.plane, own.names, first)
    seen = convert.grid(seen, first.length_unit, "the plane's grid"):resample { x = first.x, y = first.y }
    local shares = native.array.from_lists(shares_along(lines, at)):reshape { -1, 1, 1 }
    for c, name in ipairs(own.names) do
      local component = values:view({}, c)
      if seen[name] then component:assign(component + shares * zeroed(seen[name] - values[at][c])) end
    end
  end
  local parts = {}
  for c, name in ipairs(own.names) do parts[name] = values:slice({}, c) end
  local volume = snapshots.volume_of(library, crossing, z, parts)
  return volume, require("whorl.field.table").table({ x = first.x, error = own.errors },
    { units = { x = first.length_unit, error = "1" } })
end

api.class("library"):define("estimate", estimate, {
  help = "The most probable volume at the instant of a crossing plane, by regression on its lines. The table has the "
    .. "`error` at each `x` on hidden planes, over their fluctuation: the mean flow scores 1.",
  args = { { "crossing", type = "field", help = "a slice at the library's x, or a plane whose x axis is z" } },
  options = {
    plane = { type = "field", help = "an x-y plane of the same instant" },
    z = { type = "number", help = "where that lies" },
  },
  returns = "field, table",
  example = [[
local x = whorl.linspace(0, 3, 8)
local planes = whorl.series(20, function(t) return whorl.field { x = x, y = x, u = function(a) return t + a end } end)
local crossing = whorl.field { x = { 0 }, y = x, z = { 0, 1, 2 }, u = function(_, _, z) return 5 + 3 * z end }
print(whorl.assimilate.library(planes):estimate(crossing))]],
})

return {}
