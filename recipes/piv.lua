-- From camera images to velocity fields, their statistics, a quality report and figures.
--
--     whorl run piv images='frames/*.tif' scale=8.5e-5 pulse=1e-3 out=result
--
-- A run that was killed goes on from where it stopped.

local p = whorl.params({
  images = { type = "path", help = "camera frames: a pattern, a folder, a video or one file of many" },
  scale = { type = "number", positive = true, help = "metres a pixel; without it, results stay in pixels" },
  ensemble = { default = false, help = "one steady field from all pairs" },
  limits = { type = "record", help = "in px, such as {speed={max=12},peak_ratio={min=1.5}}" },
  smooth = { type = "number", positive = true, help = "strength of robust smoothing; 1 is mild" },
  derive = { type = "string", list = true, help = "quantities to store too, such as vorticity,q,swirl" },
  vortices = { default = false, help = "writes the centres and circulation of the mean flow's vortices" },
  profile = { type = "number", count = 4, help = "x0,y0,x1,y1 of a line through the mean flow, in its units" },
  probe = { type = "number", count = 2, help = "x,y of a spectrum and autocorrelation of u, in the same units" },
  mu = { type = "number", positive = true, help = "the dynamic viscosity in Pa s, for the stress on walls" },
  out = "result",
}, { include = whorl.piv.series })

-- Measure
local started = whorl.clock()
local images = whorl.read(p.images)
local measured = p.ensemble and whorl.series { whorl.piv.ensemble(images, whorl.options_for(whorl.piv.ensemble, p)) }
  or whorl.piv.series(images, whorl.options_for(whorl.piv.series, p))

-- Clean, scale and write
local shifts = measured
if p.limits then shifts = shifts:limit(p.limits):mend { threshold = 0, fill = p.replace } end
if p.smooth then shifts = shifts:smooth { strength = p.smooth } end
local velocity = p.scale and shifts:to_world { scale = p.scale } or shifts
if p.derive then velocity = velocity:derive(p.derive) end
velocity = whorl.read(whorl.write("velocity.h5", velocity))
local seconds = whorl.clock() - started

-- What is read off the displacements in pixels
local readable, image = pcall(function() return images[1] or images end)
local quality = whorl.piv.quality(measured,
  { image = readable and image or nil, windows = p.windows, invert = p.invert })
for i, wall in ipairs(p.walls or {}) do
  local shear = whorl.piv.wall_shear(shifts:mean(), wall, { mu = p.mu })
  whorl.write(("wall_%d.csv"):format(i), shear)
end
for _, advice in ipairs(quality.advice) do whorl.warn(advice) end
local counts = quality.histogram
whorl.plot.line(counts.displacement, counts.u, { label = "u", x_label = "displacement (px)", y_label = "vectors" })
  :line(counts.displacement, counts.v, { label = "v" }):save "histogram.png"

-- Summarise
local mean = velocity:statistics { errors = not p.dense } -- error_u is that of the mean; sigma_u, of one vector
whorl.write("statistics.h5", mean)
whorl.plot(velocity[1], { color = "speed", arrows = true, title = #velocity > 1 and "first field" or nil })
  :save "velocity.png"
if #velocity > 1 then whorl.plot(mean, { color = "speed", arrows = true, title = "mean" }):save "mean.png" end
if p.vortices then whorl.write("vortices.csv", mean:vortices()) end
if p.profile then
  whorl.write("profile.csv", mean:profile { from = { p.profile[1], p.profile[2] },
    to = { p.profile[3], p.profile[4] } })
end
if p.probe then
  whorl.write("spectrum.csv", velocity:spectrum { at = p.probe })
  whorl.write("autocorrelation.csv", velocity:autocorrelation { at = p.probe })
  whorl.summary { integral_time = velocity:integral_time { at = p.probe } }
end

whorl.summary {
  pairs = #velocity, grid = mean.size, seconds = seconds, unit = mean:unit "u", failed = measured.failed,
  mean_u = mean.u:mean(), mean_v = mean.v:mean(), valid_share = quality.valid_share, advice = quality.advice,
  peak_locking = quality.peak_locking, particles_per_window = quality.particles_per_window,
}
