-- The usual figures of decompositions, clusters, cameras and fits.

local arrays = require "whorl.field.array"
local figure = require "whorl.plot.figure"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"
local units = require "whorl.field.units"

local plot, kind = figure.starters, options.kind

---@param values whorl.Array|number[]
---@return whorl.Array
local function counting(values) return arrays.linspace(1, #values, #values) end

---@param chart whorl.Figure
---@param mode? whorl.Field|whorl.Array
---@param title string
---@return whorl.Figure
local function beside_mode(chart, mode, title)
  if kind(mode) ~= "field" then return chart end
  local map = require("whorl.plot.quick").figure(mode, { color = mode:names()[1], title = title, smooth = true })
  return plot.panels { chart, map }
end

---@param result table
---@return string
local function frequency_label(result)
  return ticks.caption("frequency", units.quotient("1", result.time_unit or ""))
end

---@param values whorl.Array
---@return whorl.Array # for a log axis, without what rounding alone leaves
local function above_rounding(values) return values:maximum(1e-12 * values:max()) end

---Each knows its result by the parts that it names first.
---@type { [1]: string, [2]: fun(result: table): whorl.Figure }[]
local FIGURES = {
  { "variance energy modes", function(pod)
    return beside_mode(plot.line(counting(pod.energy), above_rounding(pod.energy), {
      marker = "circle", y_log = true, x_label = "mode", y_label = "share of the fluctuation energy",
    }), pod.modes[1], "mode 1")
  end },
  { "growth_rate frequency amplitude modes", function(dmd)
    local strongest = dmd.modes[(dmd.amplitude * dmd.frequency:gt(0)):argmax()]
    return beside_mode(plot.scatter(dmd.frequency, above_rounding(dmd.amplitude), {
      y_log = true, x_label = frequency_label(dmd), y_label = "amplitude",
    }), strongest, "strongest oscillation")
  end },
  { "frequency energy modes", function(spod)
    local chart = figure.new { y_log = true, x_label = frequency_label(spod), y_label = "energy" }
    local energy = above_rounding(spod.energy):transpose()
    for k = 1, math.min(#energy, 8) do chart:line(spod.frequency, energy[k], { label = "mode " .. k }) end
    local peak = energy[1]:argmax()
    return beside_mode(chart, spod.modes[peak][1], "mode 1 at " .. ticks.number(spod.frequency[peak]))
  end },
  { "membership labels", function(clusters)
    return plot.scatter(counting(clusters.labels), clusters.labels, {
      values = clusters.membership:max(2), x_label = "sample", y_label = "cluster", color_label = "membership",
    })
  end },
  { "best xie_beni clusters fuzziness", function(scan)
    local chart = figure.new { y_log = true, x_label = "clusters", y_label = "Xie-Beni index" }
    for k, exponent in ipairs(scan.fuzziness) do
      chart:line(scan.clusters, scan.xie_beni[k], { marker = "circle", label = "$m = " .. exponent .. "$" })
    end
    return chart
  end },
  { "matrix order residence", function(transitions) return require "whorl.plot.graph"(transitions) end },
  { "numbers model", function(camera)
    local rows = camera.residuals or text.fail "whorl.plot: this camera keeps no calibration points to draw"
    return plot.scatter(rows.x, rows.y, {
      values = rows.residual, color_label = "residual (px)", x_label = "x (px)", y_label = "y (px)", equal = true,
      y_down = true, title = tostring(camera),
    })
  end },
  { "costs", function(fit)
    return plot.line(counting(fit.costs) - 1, fit.costs, { y_log = true, x_label = "iteration", y_label = "cost" })
  end },
  { "covariance residuals", function(fit)
    return plot.scatter(counting(fit.residuals), fit.residuals, { x_label = "point", y_label = "residual" })
  end },
  { "u_tau profile", function(layer)
    local y, u = layer.profile.y_plus:slice { 2, -1 }, layer.profile.u_plus:slice { 2, -1 }
    local law = y:maximum(10)
    return plot.scatter(y, u, { x_log = true, x_label = "$y^+$", y_label = "$u^+$", label = "profile" })
      :line(law, law:log() / layer.kappa + layer.b, { style = "dashed", color = "black", label = "log law" })
  end },
  { "delta profile", function(layer)
    return plot.line(layer.profile.u / layer.edge_speed, layer.profile.y / layer.delta,
      { x_label = "$u/U_e$", y_label = [[$y/\delta$]] })
  end },
  { "separation lag correlation", function(both)
    return plot.color(new_field { x = both.separation, y = both.lag }, both.correlation, {
      equal = false, color_label = "correlation", x_label = ticks.caption("separation", both.length_unit),
      y_label = ticks.caption("lag", both.time_unit),
    })
  end },
}

---@param result table|whorl.Array
---@param opts table
---@return whorl.Figure
return function(result, opts)
  local made = kind(result) == "array" and plot.line(counting(result), result)
  for _, known in ipairs(not made and FIGURES or {}) do
    local fits = not made
    for part in known[1]:gmatch "%S+" do fits = fits and result[part] ~= nil end
    if fits then
      local drawn, found = pcall(known[2], result)
      made = drawn and found or text.fail("whorl.plot: cannot draw this result: %s", (found:gsub("^%S+:%d+: ", "")))
    end
  end
  if not made then text.fail("whorl.plot: there is no usual figure of %s; draw a part of it", text.show(result)) end
  return made:set(options.pick(figure.options, opts))
end
