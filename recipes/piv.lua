-- From camera images to velocity fields, their statistics, a quality report and figures.
--
--     whorl run piv images='frames/*.tif' scale=8.5e-5 pulse=1e-3 out=result
--     whorl run piv images='frames/*.tif' calibration=cal/calibration.h5 pulse=1e-3
--
-- A run that was killed goes on from where it stopped.

local p = whorl.params({
  images = { type = "path", help = "camera frames: a pattern, a folder, a video or one file of many" },
  scale = { type = "number", positive = true, help = "metres a pixel; without it, results stay in pixels" },
  calibration = { type = "path", required = false, help = "in place of scale: a file from `whorl run calibrate`" },
  camera = { type = "integer", min = 1, help = "which of its cameras, if it holds several" },
  length_unit = { type = "string", help = "of a calibration that does not say" },
  ensemble = { default = false, help = "one steady field from all pairs" },
  limits = { type = "record", help = "in px, such as {speed={max=12},peak_ratio={min=1.5}}" },
  smooth = { type = "number", positive = true, help = "strength of robust smoothing; 1 is mild" },
  derive = { type = "string", list = true, help = "quantities to store too, such as vorticity,q,swirl" },
  vortices = { default = false, help = "writes the centres and circulation of the mean flow's vortices" },
  profile = { type = "number", count = 4, help = "x0,y0,x1,y1 of a line through the mean flow, in its units" },
  probe = { type = "number", count = 2, help = "x,y of a spectrum and autocorrelation of u, in the same units" },
  mu = { type = "number", positive = true, help = "the dynamic viscosity in Pa s, for the stress on walls" },
  out = "result",
}, { include = { whorl.piv.ensemble, whorl.piv.series, whorl.camera.prepare } })

local screen = { dpi = 150 }

-- Measure
local started = whorl.clock()
local images, to_world = whorl.read(p.images), nil
if p.calibration then
  if p.scale then error("give scale or calibration, not both", 0) end
  local camera = whorl.camera.load(p.calibration, { camera = p.camera, length_unit = p.length_unit })
  images, p, to_world = whorl.camera.prepare(camera, images, p, whorl.options_for(whorl.camera.prepare, p))
elseif next(whorl.options_for(whorl.camera.prepare, p)) then
  error("dewarp, plane, spacing, x and y need a calibration", 0)
end
local measured = (p.ensemble or p.stresses)
  and whorl.series { whorl.piv.ensemble(images, whorl.options_for(whorl.piv.ensemble, p)) }
  or whorl.piv.series(images, whorl.options_for(whorl.piv.series, p))

-- Clean, scale and write
local kept = p.limits and measured:limit(p.limits):mend { threshold = 0, fill = p.replace } or measured
local shifts = p.smooth and kept:smooth { strength = p.smooth } or kept
local velocity = to_world and to_world(shifts) or p.scale and shifts:to_world { scale = p.scale } or shifts
if p.derive then velocity = velocity:derive(p.derive) end
velocity = whorl.read(whorl.write("velocity.h5", velocity))
local seconds = whorl.clock() - started

-- What is read off the displacements in pixels
local readable, image = pcall(function() return images[1] or images end)
local settings = whorl.options_for(whorl.piv.series, p)
settings.limits, settings.ensemble, kept.windows = p.limits, p.ensemble or p.stresses, measured.windows
local quality = whorl.piv.quality(kept, { image = readable and image or nil, images = images, settings = settings })
for i, wall in ipairs(p.walls or {}) do
  local shear = whorl.piv.wall_shear(shifts:mean(), wall, { mu = p.mu })
  if to_world then shear = to_world(shear) end
  whorl.write(("wall_%d.csv"):format(i), shear)
  whorl.plot.line(shear.s, shear.shear_rate, { x_label = ("along wall %d (%s)"):format(i, shear:unit "s"),
    y_label = ("shear rate (%s)"):format(shear:unit "shear_rate") }):save(("wall_%d.png"):format(i), screen)
end
for _, advice in ipairs(quality.advice) do whorl.warn(advice) end

-- Summarise
-- error_u is that of the mean; sigma_u, of one vector
local mean = p.stresses and velocity[1] or velocity:statistics { errors = not p.dense }
local unit = mean:unit "u"
whorl.write("statistics.h5", mean)
whorl.plot(velocity[1], { color = "speed", arrows = true, title = #velocity > 1 and "first field" or nil })
  :save("velocity.png", screen)
if #velocity > 1 then whorl.plot(mean, { color = "speed", arrows = true, title = "mean" }):save("mean.png", screen) end
whorl.piv.overview(mean, { image = readable and image or nil, first = kept[1], sample = quality.sample })
  :save("quality.png", { dpi = 120 })
local counts = quality.histogram
whorl.plot.line(counts.displacement, counts.u, { label = "u", x_label = "displacement (px)", y_label = "vectors" })
  :line(counts.displacement, counts.v, { label = "v" }):save("histogram.png", screen)

---Writes a table, and a chart of some of its columns.
---@param name string
---@param rows whorl.Table
---@param x string[] a column and its words
---@param y string[] words, then columns
---@param log? boolean
local function chart(name, rows, x, y, log)
  whorl.write(name .. ".csv", rows)
  local function label(words, column) return rows:unit(column):match "^1?$" and words
    or ("%s (%s)"):format(words, rows:unit(column)) end
  local function values(column) return log and rows[column]:gt(0):where(rows[column], 0 / 0) or rows[column] end
  log = log and values(y[2]):count() > 1
  local figure = whorl.plot.line(values(x[1]), values(y[2]),
    { label = y[3] and y[2], x_label = label(x[2], x[1]), y_label = label(y[1], y[2]), x_log = log, y_log = log })
  if y[3] then figure:line(rows[x[1]], rows[y[3]], { label = y[3] }) end
  figure:save(name .. ".png", screen)
end

if p.vortices then whorl.write("vortices.csv", mean:vortices()) end
if p.profile then
  chart("profile", mean:profile { from = { p.profile[1], p.profile[2] }, to = { p.profile[3], p.profile[4] } },
    { "s", "distance along the line" }, { "mean velocity", "u", "v" })
end
if p.probe then
  chart("spectrum", velocity:spectrum { at = p.probe }, { "frequency", "frequency" }, { "power of u", "power" }, true)
  local memory = velocity:autocorrelation { at = p.probe }
  chart("autocorrelation", memory, { "lag", "lag" }, { "correlation of u", "correlation" })
  whorl.summary({ integral_time = velocity:integral_time { at = p.probe } },
    { labels = { integral_time = { "integral time at the probe", memory:unit "lag" } } })
end

local windows = {}
for k, window in ipairs(measured.windows or p.windows ~= "auto" and p.windows or { { kept[1].window_x } }) do
  windows[k] = (window[2] or window[1]) == window[1] and math.floor(window[1]) or window
end
whorl.summary({
  pairs = #velocity, grid = mean.size, seconds = seconds, unit = unit, failed = measured.failed, windows = windows,
  mean_u = mean.u:mean(), mean_v = mean.v:mean(), valid_share = quality.valid_share, advice = quality.advice,
  peak_locking = quality.peak_locking, particles_per_window = quality.particles_per_window,
}, { labels = {
  pairs = "fields", grid = "vectors across and down", seconds = { "time taken", "s" }, unit = false, advice = false,
  failed = "images left out", windows = { p.windows == "auto" and "windows, as chosen" or "windows", "px" },
  mean_u = { "mean of u", unit }, mean_v = { "mean of v", unit }, valid_share = { "valid vectors", "%" },
  peak_locking = { "peak locking, from 0 to 1", "" }, particles_per_window = { "particles in a window", "" },
  ["velocity.png"] = "Speed and vectors; magenta ones were replaced", ["mean.png"] = "The mean of the valid vectors",
  ["quality.png"] = "Where the measurement is good", ["histogram.png"] = "Spikes at whole pixels would be peak locking",
  ["profile.png"] = "The mean flow along the line", ["spectrum.png"] = "The spectrum at the probe",
  ["autocorrelation.png"] = "The autocorrelation at the probe",
} })
