-- One-point statistics beyond the stresses: PDFs, higher moments, quadrants, production and dissipation.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local components = require "whorl.field.components"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"

local turbulence = {}

local field_class, series_class = api.class "field", api.class "series"
local VELOCITY, AXES = motion.names, { "x", "y", "z" }

turbulence.component = { type = "string", default = "u", help = "a stored component or a derived quantity" }
turbulence.EXAMPLE = [[
local x = whorl.linspace(0, 7, 8)
local run = whorl.series(16, function(i)
  local noise = whorl.random({ 2, 8, 8 }, { seed = i })
  return whorl.field { x = x, y = x, u = noise[1] + x:reshape { 8, 1 }, v = noise[2] - noise[1] / 2 }
end, { interval = 0.1 })
]]

---@param values whorl.Array
---@return whorl.Array
function turbulence.or_zero(values) return values:isnan():where(0, values) end

---Gives each frame's measured values of some quantities to a `for` loop, in the first frame's units.
---@param series whorl.Series
---@param names string[]
---@param task string
---@return fun(): whorl.Array[]?
function turbulence.measured(series, names, task)
  local first, own_units = series[1], {}
  if options.kind(first) ~= "field" then text.fail("%s needs a series of fields", task) end
  local next_frame = series:each(task)
  return function()
    local i, frame = next_frame()
    if not i then return nil end
    if options.kind(frame) ~= "field" or not frame:same_grid(first) then
      text.fail("%s: frame %d is not a field on the grid of the first", task, i)
    end
    local values = {}
    for k, name in ipairs(names) do
      local own, unit = validity.measured_values(frame, name)
      own_units[k] = own_units[k] or unit
      values[k] = own * units.ratio(unit, own_units[k], ("'%s' of frame %d"):format(name, i))
    end
    return values
  end
end

---The mean at each node of what `of` makes of each frame's values, past NaN.
---@param frames fun(): whorl.Array[]?
---@param of? fun(values: whorl.Array[]): whorl.Array[]
---@return whorl.Array[]
function turbulence.averaged(frames, of)
  local sums, counts = {}, {}
  for values in frames do
    for k, term in ipairs(of and of(values) or values) do
      local gaps = term:isnan()
      sums[k], counts[k] = (sums[k] or 0) + gaps:where(0, term), (counts[k] or 0) + (1 - gaps)
    end
  end
  for k, sum in ipairs(sums) do sums[k] = sum / counts[k] end
  return sums
end

---As `measured`, less each node's mean. It reads the series twice.
---@param series whorl.Series
---@param names string[]
---@param task string
---@return fun(): whorl.Array[]?
function turbulence.fluctuations(series, names, task)
  if #series < 2 then text.fail("%s needs at least 2 fields, not %d", task, #series) end
  local means = turbulence.averaged(turbulence.measured(series, names, task))
  local frames = turbulence.measured(series, names, task)
  return function()
    local values = frames()
    for k, mean in ipairs(values and means or {}) do values[k] = values[k] - mean end
    return values
  end
end

---@param series whorl.Series
---@return whorl.Field # an empty one on its grid, with no time
function turbulence.grid_of(series)
  local grid = series[1]:select {}
  grid.time = nil
  return grid
end

local averaged, fluctuations, grid_of = turbulence.averaged, turbulence.fluctuations, turbulence.grid_of

---@param frames fun(): fun(): whorl.Array[]? starts a pass through the values
---@param unit string
---@param opts table
---@return whorl.Table
local function pdf(frames, unit, opts)
  local low, high, bins = math.huge, -math.huge, opts.bins
  for values in opts.range and function() end or frames() do
    if values[1]:count() > 0 then low, high = math.min(low, values[1]:min()), math.max(high, values[1]:max()) end
  end
  if opts.range then low, high = table.unpack(opts.range) end
  if not (low < high and high - low < math.huge) then text.fail "a PDF needs a range of finite values that differ" end
  local counts, total, width = arrays.zeros { bins + 1 }, 0, (high - low) / bins
  for values in frames() do
    local places = ((values[1] - low) / width):floor():minimum(bins - 1) + 1
    counts:put((values[1]:ge(low) * values[1]:le(high)):where(places, bins + 1), 1, { add = true })
    total = total + values[1]:count()
  end
  counts = counts:slice { 1, bins }
  return new_table({
    value = (arrays.linspace(0.5, bins - 0.5, bins)) * width + low, density = counts / (total * width), count = counts,
  }, { order = { "value", "density" }, units = { value = unit, density = units.quotient("1", unit), count = "1" } })
end

---@param values whorl.Array
---@return fun(): fun(): whorl.Array[]?
local function only(values)
  return function() return coroutine.wrap(function() coroutine.yield { values } end) end
end

local bin_options = {
  bins = { type = "integer", min = 1, max = 1000000, default = 50, help = "how many" },
  range = { type = "number", count = 2, help = "of the bins; by default that of the values" },
}
local PDF = "table: value, density and count"

api.class("array"):define("pdf", function(values, opts) return pdf(only(values), "", opts) end,
  { help = "The probability density of the values that are not NaN.", options = bin_options, returns = PDF })

field_class:define("pdf", function(field, opts)
  local values, unit = validity.measured_values(field, opts.component)
  return pdf(only(values), components.full_unit(opts.component, unit), opts)
end, {
  help = "The probability density of the measured values.",
  options = options.merge(bin_options, { component = turbulence.component }), returns = PDF,
})

series_class:define("pdf", function(series, opts)
  local source = opts.fluctuation and fluctuations or turbulence.measured
  local first = options.check_value({ type = "field", required = true }, series[1], "series:pdf: a frame")
  local unit = components.full_unit(opts.component, select(2, first:get(opts.component)))
  return pdf(function() return source(series, { opts.component }, "series:pdf") end, unit, opts)
end, {
  help = "The probability density of the measured values at all nodes and times. `:crop` first for a part.",
  options = options.merge(bin_options, {
    component = turbulence.component,
    fluctuation = { type = "boolean", default = false, help = "takes off each node's mean" },
  }),
  returns = PDF, example = turbulence.EXAMPLE .. "print(run:pdf { fluctuation = true })",
})

series_class:define("moments", function(series, opts)
  local names = opts.components or {}
  for _, name in ipairs(not opts.components and options.kind(series[1]) == "field" and VELOCITY or {}) do
    names[#names + 1] = series[1][name] and name
  end
  local means = averaged(fluctuations(series, names, "series:moments"), function(values)
    local powers = {}
    for k, value in ipairs(values) do
      local square = value * value
      table.move({ square, square * value, square * square }, 1, 3, 3 * k - 2, powers)
    end
    return powers
  end)
  local result = grid_of(series)
  for k, name in ipairs(names) do
    local variance, third, fourth = table.unpack(means, 3 * k - 2, 3 * k)
    local rounding = 1e-13 * validity.measured_values(series[1], name):rms()
    variance = variance:le(rounding ^ 2):where(0 / 0, variance)
    result:set("skewness_" .. name, third / variance ^ 1.5, "1"):set("flatness_" .. name, fourth / variance ^ 2, "1")
  end
  return result
end, {
  help = "The skewness and flatness at each node, which are 0 and 3 for a Gaussian.",
  options = { components = { type = "string", list = true, help = "stored or derived; by default the velocity" } },
  returns = "field: skewness_u, flatness_u, and so on", example = turbulence.EXAMPLE .. "print(run:moments())",
})

series_class:define("quadrants", function(series, opts)
  local hole, task = 0, "series:quadrants"
  if opts.hole > 0 then
    local squares = averaged(fluctuations(series, { "u", "v" }, task), function(v) return { v[1] ^ 2, v[2] ^ 2 } end)
    hole = opts.hole * (squares[1] * squares[2]):sqrt()
  end
  local means = averaged(fluctuations(series, { "u", "v" }, task), function(values)
    local u, v = values[1], series[1].frame == "image" and -values[2] or values[2]
    local uv, terms = u * v, {}
    local beyond, fast, rising = uv:abs():ge(hole) + 0 * uv, u:gt(0), v:gt(0)
    for k, within in ipairs { fast * rising, (1 - fast) * rising, (1 - fast) * (1 - rising), fast * (1 - rising) } do
      terms[k], terms[k + 4] = within * beyond * uv, within * beyond
    end
    return terms
  end)
  local result, unit = grid_of(series), units.product(series[1]:unit "u", series[1]:unit "v")
  for k = 1, 4 do result:set("uv_" .. k, means[k], unit):set("share_" .. k, means[k + 4], "1") end
  return result
end, {
  help = "What each quadrant of the fluctuations adds to uv, and its share of the time. With v up, as seen, "
    .. "2 is ejections and 4 is sweeps.",
  options = { hole = { type = "number", min = 0, default = 0, help = "the least |u v| that counts, in u_rms v_rms" } },
  returns = "field: uv_1 to uv_4, and share_1 to share_4", example = turbulence.EXAMPLE .. "print(run:quadrants())",
})

---@param field whorl.Field
---@param name string
---@param values whorl.Array in working units
---@param working whorl.Working
---@return whorl.Field
local function with_power(field, name, values, working)
  local unit, factor = units.rebase(units.quotient(units.square(working.speed), working.time))
  return field:set(name, values * (working.to_speed ^ 2 * factor), unit)
end

field_class:define("energy_production", function(field)
  local sum = 0
  for i = 1, #field.size do
    for j = 1, #field.size do
      local stress = VELOCITY[math.min(i, j)] .. VELOCITY[math.max(i, j)]
      if not field[stress] then text.fail("field:energy_production needs '%s' from series:statistics", stress) end
      sum = sum - motion.values(field, stress) * motion.values(field, "d" .. VELOCITY[i] .. "d" .. AXES[j])
    end
  end
  return with_power(field:select(), "production", sum, motion.working(field))
end, {
  help = "Adds the `production` of turbulent energy to a field of statistics: -uiuj dUi/dxj, of the terms on its grid.",
  returns = "field", example = turbulence.EXAMPLE .. "print(run:statistics():energy_production())",
})

---The dissipation over the viscosity, from the gradients g[1] = dudx, g[2] = dudy, ... row by row.
---@type table<string, fun(g: whorl.Array[]): whorl.Array>
local ESTIMATES = {
  isotropic = function(g) return 15 * g[1] ^ 2 end,
  -- Doron et al., J. Phys. Oceanogr. 31 (2001): continuity gives dwdz, and the unseen cross terms are like the seen.
  planar = function(g) return 4 * (g[1] ^ 2 + g[4] ^ 2 + g[1] * g[4]) + 3 * (g[2] + g[3]) ^ 2 end,
  full = function(g)
    return 2 * (g[1] ^ 2 + g[5] ^ 2 + g[9] ^ 2) + (g[2] + g[4]) ^ 2 + (g[3] + g[7]) ^ 2 + (g[6] + g[8]) ^ 2
  end,
}

series_class:define("dissipation", function(series, opts)
  local first, names, scales = motion.frame(series, 1), {}, {}
  for i = 1, #first.size do
    for j = 1, #first.size do
      names[#names + 1] = "d" .. VELOCITY[i] .. "d" .. AXES[j]
      scales[#names] = motion.scale(first, names[#names], (select(2, first:get(names[#names]))))
    end
  end
  local nu = fluid.viscosity(first, opts)
  local estimate = ESTIMATES[opts.isotropic and "isotropic" or first.z and "full" or "planar"]
  local mean = averaged(fluctuations(series, names, "series:dissipation"), function(gradients)
    for k, scale in ipairs(scales) do gradients[k] = gradients[k] * scale end
    return { estimate(gradients) }
  end)
  return with_power(grid_of(series), "dissipation", nu * mean[1], motion.working(first))
end, {
  help = "The `dissipation` of turbulent energy, from the fluctuations' gradients: all nine in a volume, and Doron's "
    .. "estimate on a plane. It is too low unless the grid resolves about three Kolmogorov lengths; noise raises it.",
  options = options.merge(options.without(fluid.options, "rho"), {
    nu = { type = "number", positive = true, required = true, help = fluid.options.nu.help },
    isotropic = { type = "boolean", default = false, help = "takes 15 nu (du/dx)^2" },
  }),
  returns = "field", example = turbulence.EXAMPLE .. "print(run:dissipation { nu = 1e-3 })",
})

return turbulence
