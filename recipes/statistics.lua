-- The statistics of existing vectors: stresses with their errors, convergence, profiles, spectra and SPOD.
--
--     whorl run statistics vectors=velocity.h5 out=result

local p = whorl.params {
  vectors = { type = "path", help = "a series of velocity fields: one file or a pattern" },
  interval = { type = "number", positive = true, required = false, help = "s between fields, if they have no times" },
  probe = { type = "number", count = 2, required = false, help = "x,y of the spectrum; else where tke is greatest" },
  stations = { type = "number", list = true, required = false, help = "the x of each profile; else three" },
  spod = { default = true, help = "whether to find spectral modes, given times and 64 fields or more" },
  out = "result",
}

local series = whorl.read(p.vectors, { interval = p.interval, series = true })
assert(#series >= 4, "statistics need at least 4 fields")
local whole = series:statistics { errors = true }
assert(whole.uv, "the fields need the components u and v")
whorl.write("statistics.h5", whole)
local mean = whole.z and whole:plane { z = whole.z:median() } or whole

local function maps(names)
  local panels = {}
  for k, name in ipairs(names) do panels[k] = whorl.plot(mean, { color = name }) end
  return whorl.plot.panels(panels, { share = { "x", "y" }, columns = 2 })
end
maps({ "u", "v", "error_u", "error_v" }):save "mean.png"
maps({ "uu", "vv", "uv", "tke" }):save "stresses.png"

local function caption(name, unit) return unit:match "^1?$" and name or ("%s (%s)"):format(name, unit) end
local x, y, charts = mean.x, mean.y, {}
for k, at in ipairs(p.stations or (x[1] + whorl.array { 0.25, 0.5, 0.75 } * (x[#x] - x[1])):totable()) do
  assert(at >= x[1] and at <= x[#x], ("the station x = %g is not on the grid"):format(at))
  local rows = mean:profile { from = { at, y[1] }, to = { at, y[#y] }, method = "linear" }
  whorl.write(("profile_%d.csv"):format(k), rows)
  for c, name in ipairs { "u", "v", "uu", "uv" } do
    local opts = { error = rows["error_" .. name], label = c == 1 and ("$x$ = %.3g"):format(at) or nil,
      x_label = caption("$y$", mean.length_unit), y_label = caption(name, mean:unit(name)) }
    charts[c] = charts[c] and charts[c]:line(rows.y, rows[name], opts) or whorl.plot.line(rows.y, rows[name], opts)
  end
end
whorl.plot.panels(charts, { share = "x" }):save "profiles.png"

local j, i = mean.count:ge(0.95 * mean.count:max()):where(mean.tke, 0 / 0):argmax()
local probe = p.probe or { x[i], y[j] }
probe[3] = whole.z and whole.z:median()
local u = series:probe({ at = probe }):flatten()
u = u[u:isnan():eq(0):find()]
local samples = whorl.linspace(1, #u, #u)
local running = u:cumsum() / samples
local history = whorl.table({ samples = samples, u = running, uu = (u ^ 2):cumsum() / samples - running ^ 2 },
  { order = { "samples" }, units = { u = mean:unit "u", uu = mean:unit "uu" } })
whorl.write("convergence.csv", history)
whorl.plot.panels({
  whorl.plot.line(samples, history.u, { x_label = "fields", y_label = caption("running mean of u", mean:unit "u") }),
  whorl.plot.line(samples, history.uu, { x_label = "fields", y_label = caption("running uu", mean:unit "uu") }),
}):save "convergence.png"

whorl.summary {
  fields = #series, unit = mean:unit "u", probe = probe, mean_u = whole.u:mean(), mean_v = whole.v:mean(),
  tke = whole.tke:mean(), error_u = whole.error_u:median(), effective_samples = whole.effective_u:median(),
}

if series[1].time and #series >= 16 then
  local segment = 1 << math.max(math.floor(math.log(#series / 4, 2)), 3)
  local spectrum = series:spectrum { at = probe, segment = segment }
  whorl.write("spectrum.csv", spectrum)
  whorl.plot(spectrum:where(spectrum.frequency:gt(0)), { x_log = true, y_log = true }):save "spectrum.png"
  whorl.summary { peak_frequency = spectrum.frequency[spectrum.power:argmax()] }
end
if series[1].time and p.spod and #series >= 64 then
  local spod = whorl.modal.spod(series)
  whorl.write("spod.h5", spod)
  whorl.plot(spod):save "spod.png"
end
