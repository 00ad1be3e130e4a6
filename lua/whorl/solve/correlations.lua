-- Statistics of two points: correlations in space and time, and structure functions.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local components = require "whorl.field.components"
local fft = require "whorl.solve.fft"
local new_series = require("whorl.field.series").series
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local rearrange = require "whorl.field.rearrange"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local turbulence = require "whorl.field.turbulence"
local units = require "whorl.field.units"

local series_class = api.class "series"
local EXAMPLE, or_zero = turbulence.EXAMPLE, turbulence.or_zero

local line_options = {
  component = turbulence.component,
  along = { type = "string", choices = { "x", "y", "z" }, default = "x", help = "an axis with even nodes" },
}

---@param series whorl.Series
---@param along string
---@return integer axis of the arrays
---@return integer count
---@return number spacing
local function even_axis(series, along)
  local field = options.check_value({ type = "field", required = true }, series[1], "the first frame")
  local nodes = field[along] or text.fail "a plane has no z"
  local step = (nodes[#nodes] - nodes[1]) / (#nodes - 1)
  if #nodes < 3 or (nodes - arrays.linspace(nodes[1], nodes[#nodes], #nodes)):abs():max() > 0.01 * step then
    text.fail("the nodes along %s must be at least 3, and evenly spaced", along)
  end
  return #field.size + 1 - ("xyz"):find(along), #nodes, step
end

---@param values whorl.Array
---@param axis integer
---@return whorl.Array # a row for each line along that axis
local function as_lines(values, axis)
  local order = { 1, 2, 3 }
  table.insert(order, #values.shape, (table.remove(order, axis)))
  return values:transpose({ table.unpack(order, 1, #values.shape) }):reshape { -1, values.shape[axis] }
end

series_class:define("two_point", function(series, opts)
  local names, kept = { opts.component, opts.other or opts.component }, {}
  local frames, grid, index = turbulence.fluctuations(series, names, "series:two_point"), turbulence.grid_of(series), 0
  if opts.lag >= #series then text.fail("series:two_point: the lag must be under the %d frames", #series) end
  for axis = #grid.size, 1, -1 do
    local nodes, at = grid[("xyz"):sub(axis, axis)], opts.at[axis]
    if not at or at < nodes[1] or at > nodes[#nodes] then text.fail "series:two_point: `at` is not on the grid" end
    index = index * #nodes + (nodes - at):abs():argmin() - 1
  end
  local means = turbulence.averaged(frames, function(values)
    kept[#kept + 1] = values[1]:flatten()[index + 1]
    local reference, other = kept[#kept - opts.lag] or 0 / 0, values[2]
    return { reference * other, reference ^ 2 + 0 * other, other ^ 2 + 0 * reference }
  end)
  if means[1]:count() == 0 then text.fail "series:two_point: nothing was measured at `at`" end
  return grid:set("correlation", means[1] / (means[2] * means[3]):sqrt(), "1")
end, {
  help = "The `correlation` coefficient of the fluctuation at one node with that at every node, now or later.",
  options = {
    at = { type = "number", count = { 2, 3 }, required = true, help = "the point, whose nearest node is taken" },
    component = turbulence.component,
    other = { type = "string", help = "the component at the other nodes; by default the same" },
    lag = { type = "integer", min = 0, default = 0, help = "frames by which the others are later" },
  },
  returns = "field", example = EXAMPLE .. "print(run:two_point { at = { 3, 3 } })",
})

---Coefficients with a row for each lag from 0, and a column for each separation from -reach to reach. Gaps are
---left out pair by pair, and each coefficient is scaled by the variances of its own pairs.
---@param series whorl.Series
---@param opts table
---@param lags integer
---@return whorl.Array
---@return whorl.Array separations
local function along_lines(series, opts, lags)
  local axis, count, step = even_axis(series, opts.along)
  local reach, recent, sums, plan, padded = count // 2, {}, {}, nil, nil
  for values in turbulence.fluctuations(series, { opts.component }, "correlating") do
    local lines = as_lines(values[1], axis)
    padded = padded or arrays.zeros { 3, #lines, 2 * count }
    plan = plan or fft.plan(padded.shape, { kind = "real", axes = 3 })
    padded:view({}, {}, { 1, count }):assign(rearrange.stack { or_zero(lines), or_zero(lines) ^ 2, 1 - lines:isnan() })
    local now = plan:forward(padded)
    table.insert(recent, 1, now:conj())
    recent[lags + 2] = nil
    for lag, before in ipairs(recent) do
      sums[lag] = (sums[lag] or 0)
        + rearrange.stack { (before[1] * now[1]):sum(1), (before[2] * now[3]):sum(1), (before[3] * now[2]):sum(1) }
    end
  end
  local parts = fft.real_inverse(rearrange.stack(sums, 2), { axes = 3 }):roll(reach):slice({}, {}, { 1, 2 * reach + 1 })
  local energy = parts[2]:minimum(parts[3]):gt(1e-10 * parts[2]:max()):where(parts[2] * parts[3], 0 / 0)
  if energy:count() == 0 then text.fail("'%s' does not fluctuate, so it has no correlation", opts.component) end
  return parts[1] / energy:sqrt(), arrays.linspace(-reach, reach, 2 * reach + 1) * step
end

series_class:define("correlation", function(series, opts)
  local correlation, separation = along_lines(series, opts, 0)
  local ahead = { #separation // 2 + 1, -1 }
  return new_table({ separation = separation:slice(ahead), correlation = correlation:slice(1, ahead) },
    { order = { "separation" }, units = { separation = series[1].length_unit, correlation = "1" } })
end, {
  help = "The `correlation` coefficient of the fluctuations against their `separation` along an axis, over all lines.",
  options = line_options, returns = "table", example = EXAMPLE .. "print(run:correlation())",
})

series_class:define("space_time", function(series, opts)
  local lags = math.min(opts.lags, #series // 2)
  local correlation, separation = along_lines(series, opts, lags)
  local interval, unit = time.interval(series)
  return {
    separation = separation, lag = arrays.linspace(0, lags * interval, lags + 1), correlation = correlation,
    length_unit = series[1].length_unit, time_unit = unit,
  }
end, {
  help = "The correlation of the fluctuations against separation and delay. Its ridge's slope is the convection speed.",
  options = options.merge(line_options, {
    lags = { type = "integer", min = 1, default = 20, help = "frames of delay, at most" },
  }),
  returns = "record: separation, lag, correlation[lag][separation] and their units",
  example = EXAMPLE .. "print(run:space_time().correlation)",
})

---@param series whorl.Series
---@param opts table
---@return whorl.Table
local function structure_function(series, opts)
  local axis, count, step = even_axis(series, opts.along)
  local reach, source = count // 2, opts.fluctuation and turbulence.fluctuations or turbulence.measured
  local sums, pairs_seen = arrays.zeros { #opts.orders, reach }, arrays.zeros { reach }
  for values in source(series, { opts.component }, "structure functions") do
    local lines = as_lines(values[1], axis):transpose()
    for gap = 1, reach do
      local difference <close> = lines:view { gap + 1, count } - lines:view { 1, count - gap }
      pairs_seen[gap] = pairs_seen[gap] + difference:count()
      for k, order in ipairs(opts.orders) do
        local power = difference
        for _ = 2, order do power = power * difference end
        sums[k][gap] = sums[k][gap] + power:flatten():sum(1)
      end
    end
  end
  local unit = components.full_unit(opts.component, select(2, series[1]:get(opts.component)))
  local result = new_table({ separation = arrays.linspace(step, reach * step, reach) },
    { units = { separation = series[1].length_unit } })
  for k, order in ipairs(opts.orders) do
    result:set("s" .. order, sums[k] / pairs_seen, units.multiply("1", unit, order))
  end
  return result
end

local structure_options = options.merge(line_options, {
  orders = { type = "integer", min = 1, max = 12, count = { 1, 12 }, default = { 2, 3 }, help = "the powers" },
})
local STRUCTURE = "The mean powers s2, s3, ... of the difference between measured values, against their `separation`."

series_class:define("structure_function", structure_function, {
  help = STRUCTURE,
  options = options.merge(structure_options, {
    fluctuation = { type = "boolean", default = true, help = "takes off each node's mean first" },
  }),
  returns = "table", example = EXAMPLE .. "print(run:structure_function())",
})

api.class("field"):define("structure_function", function(field, opts)
  return structure_function(new_series { field }, opts)
end, {
  help = STRUCTURE, options = structure_options, returns = "table",
  example = EXAMPLE .. "print(run[1]:structure_function())",
})

return {}
