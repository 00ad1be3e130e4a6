-- Spectra in space and time, autocorrelation and integral time.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require("whorl.native").analysis
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"
local new_table = require("whorl.field.table").table
local validity = require "whorl.field.validity"

local field_class, series_class = api.class "field", api.class "series"

local component = { type = "string", default = "u", help = "a stored component or a derived quantity" }
local spectrum_options = options.merge(options.native "spectrum", { component = component })
local probe_options = {
  component = component,
  at = { type = "table|record", help = "a point {x, y} or several; by default up to 16 nodes along each axis" },
}

---@param nodes whorl.Array
---@param what string
---@return number
local function even_step(nodes, what)
  if #nodes < 4 then text.fail("%s must be at least 4, not %d", what, #nodes) end
  local step = (nodes[#nodes] - nodes[1]) / (#nodes - 1)
  if step <= 0 or (nodes - arrays.linspace(nodes[1], nodes[#nodes], #nodes)):abs():max() > 0.01 * step then
    text.fail("%s must be evenly spaced", what)
  end
  return step
end

---Gives a spectrum for each sample its physical axis, whose bins are `step` times closer.
---@param spectrum whorl.Table
---@param name string of that axis
---@param step number
---@param step_unit string
---@param unit string of the values
---@return whorl.Table
local function scaled(spectrum, name, step, step_unit, unit)
  return new_table({ [name] = spectrum.frequency / step, power = spectrum.power * step }, {
    order = { name },
    units = { [name] = units.quotient("1", step_unit), power = units.product(units.square(unit), step_unit) },
  })
end

field_class:define("spectrum", function(field, opts)
  local nodes = field[opts.along] or text.fail "field:spectrum: a plane has no z"
  local step = even_step(nodes, "field:spectrum: the nodes along " .. opts.along)
  local values, unit = validity.filled_values(field, opts.component)
  local spectrum = native.spectrum(values, #field.size + 1 - ("xyz"):find(opts.along), opts)
  return scaled(spectrum, "wavenumber", step / (2 * math.pi), field.length_unit, unit)
end, {
  help = "The one-sided `power` against `wavenumber` (radians for each length) along an axis, averaged "
    .. "over the lines. Its integral is the variance.",
  options = options.merge(spectrum_options, {
    along = { type = "string", choices = { "x", "y", "z" }, default = "x", help = "the axis" },
    gaps = options.merge(spectrum_options.gaps, { default = 0 }),
  }),
  returns = "table",
})

---@param field whorl.Field
---@return table<string, number>[]
local function spread_nodes(field)
  local points = { {} }
  for axis, size in ipairs(field.size) do
    local key, step, longer = ("xyz"):sub(axis, axis), math.ceil(size / 16), {}
    local nodes = field[key]
    for i = (step + 1) // 2, size, step do
      for _, point in ipairs(points) do longer[#longer + 1] = options.merge(point, { [key] = nodes[i] }) end
    end
    points = longer
  end
  return points
end

---@param series whorl.Series
---@param opts { component: string, at?: table }
---@return whorl.Array values (frame, point)
---@return string unit
local function probe(series, opts)
  local first = series[1]
  if options.kind(first) ~= "field" then text.fail "this needs a series of fields" end
  local points = first:select({}):sample(opts.at or spread_nodes(first))
  local values, unit = arrays.zeros { #series, #points }, select(2, first:get(opts.component))
  for i, frame in series:each "probing" do
    local own, own_unit = validity.filled_values(frame, opts.component)
    values[i] = frame:select({}):set("probed", own):sample(points).probed
      * units.ratio(own_unit, unit, ("'%s' of frame %d"):format(opts.component, i))
  end
  if values:count() == 0 then text.fail("'%s' has no value at those points; are they on the grid?", opts.component) end
  return values, unit
end

series_class:define("probe", function(series, opts) return (probe(series, opts)) end, {
  help = "A component at fixed points through the run.",
  options = probe_options,
  returns = "array: values[frame][point]",
})

---As `probe`, with the step between frames for their times. Without times, that is one frame.
---@param series whorl.Series
---@param opts table
---@return whorl.Array, string, number, string
local function signals(series, opts)
  if #series < 4 then text.fail("the frames must be at least 4, not %d", #series) end
  local values, unit = probe(series, opts)
  return values, unit, time.interval(series)
end

series_class:define("spectrum", function(series, opts)
  local values, unit, step, time_unit = signals(series, opts)
  return scaled(native.spectrum(values, 1, opts), "frequency", step, time_unit, unit)
end, {
  help = "The one-sided `power` against `frequency`, averaged over points. Its integral is the variance.",
  options = options.merge(spectrum_options, probe_options),
  returns = "table",
  example = [[
local run = whorl.series(64, function(i) return whorl.field { x = { 0, 1 }, y = { 0, 1 }, u = math.sin(i) } end,
  { interval = 0.01, time_unit = "s" })
local spectrum = run:spectrum { at = { 0.5, 0.5 } }
print(spectrum.frequency[spectrum.power:argmax()], run:integral_time())]],
})

---@param series whorl.Series
---@param opts table
---@return whorl.Table
local function autocorrelation(series, opts)
  local values, _, step, time_unit = signals(series, opts)
  local correlation = native.autocorrelation(values, 1)
  return new_table({ lag = arrays.linspace(0, (#correlation - 1) * step, #correlation), correlation = correlation },
    { order = { "lag" }, units = { lag = time_unit, correlation = "1" } })
end

series_class:define("autocorrelation", autocorrelation, {
  help = "The `correlation` coefficient of the fluctuations against `lag`, up to half the run.",
  options = probe_options,
  returns = "table",
})

series_class:define("integral_time", function(series, opts)
  local rows = autocorrelation(series, opts)
  local r, step, area = rows.correlation:totable(), rows.lag[2], 0
  for i = 2, #r do
    if r[i] <= 0 then return (area + r[i - 1] ^ 2 / (r[i - 1] - r[i]) / 2) * step, rows:unit "lag" end
    area = area + (r[i - 1] + r[i]) / 2
  end
  text.fail "series:integral_time: the correlation does not fall to 0 within half the run, which is too short"
end, {
  help = "The integral of the autocorrelation up to its first zero.",
  options = probe_options,
  returns = "number: and its unit",
})

return {}
