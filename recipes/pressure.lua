-- From vector files to pressure maps, and with a body to its surface pressure and loads.
--
--     whorl run pressure vectors=velocity.h5 nu=1e-6 rho=998 body=outline.csv speed=0.4 chord=0.1

local p = whorl.params({
  vectors = { type = "path", help = "velocity fields: a pattern or one file" },
  interval = { type = "number", positive = true, aliases = { "dt" }, help = "between fields that have no times" },
  speed_unit = { type = "string", help = "of the vectors, if the files do not say" },
  scale = { type = "number", positive = true, help = "metres a pixel, for vectors in pixels" },
  pulse = { type = "number", positive = true, help = "seconds between the exposures, for vectors in pixels" },
  mend = { type = "boolean", default = true, help = "replaces outliers and fills gaps first" },
  mean = { type = "boolean", default = false, help = "solves for the mean pressure, with Reynolds stresses" },
  period = { type = "number", positive = true, help = "averages by phase over a cycle of this length" },
  bins = { type = "integer", min = 2, default = 16, help = "phases in a cycle" },
  body = { type = "path", required = false, help = "a table x, y of a body's outline" },
  motion = { type = "path", required = false, help = "a table of t, and of the pivot's x, y and the angle in degrees" },
  pivot = { type = "number", count = 2, help = "the point of the outline that the body turns about" },
  taps = { type = "path", required = false, help = "a table x, y, p that sets the level" },
  speed = { type = "number", positive = true, help = "of the stream, for coefficients" },
  chord = { type = "number", positive = true, help = "the body's reference length" },
  sigma = { type = "number", positive = true, help = "of the vectors, for a map of the uncertainty" },
  out = "result",
}, { include = whorl.pressure.series })

local velocity = whorl.read(p.vectors, { interval = p.interval, speed_unit = p.speed_unit, series = true })
if p.scale then velocity = velocity:to_world { scale = p.scale, pulse = p.pulse } end
if p.mend then velocity = velocity:mend() end
if p.period then velocity = whorl.pressure.phase_average(velocity, { period = p.period, bins = p.bins }) end
if p.mean then velocity = whorl.series { velocity:statistics() } end

local options, outline = whorl.options_for(whorl.pressure.series, p), p.body and whorl.read(p.body)
if #velocity == 1 and not (p.steady or velocity[1].dudt or velocity[1].uu) then
  whorl.warn "one field has no time derivative, so the flow is taken as steady; steady=yes confirms that"
  options.steady = true
end
if p.motion then outline = { outline = outline, motion = whorl.read(p.motion), pivot = p.pivot } end
options.bodies = outline or options.bodies
options.reference = p.taps and { taps = whorl.read(p.taps) } or options.reference
local pressure = whorl.read(whorl.write("pressure.h5", whorl.pressure.series(velocity, options)), { series = true })
local shown = pressure[(#pressure + 1) // 2]
for i = 1, #pressure do shown = shown.p:count() > 0 and shown or pressure[i] end
whorl.plot(shown, { color = "p", arrows = true }):save "pressure.png"
whorl.summary { frames = #pressure, unit = shown:unit "p", least_p = shown.p:min(), greatest_p = shown.p:max() }

if p.sigma then
  options.sigma = p.sigma
  local spread = whorl.pressure.uncertainty(velocity, options)
  whorl.write("uncertainty.h5", spread)
  whorl.plot(spread, { color = "sigma_p" }):save "uncertainty.png"
  whorl.summary { median_sigma_p = spread.sigma_p:median() }
end

if outline then
  local stream = { rho = p.rho, mu = p.rho * p.nu, speed = p.speed, chord = p.chord }
  local wall = whorl.pressure.surface(shown, outline, { mu = stream.mu })
  if p.speed then whorl.pressure.coefficient(wall, { rho = p.rho, speed = p.speed, sigma_u = p.sigma }) end
  whorl.write("surface.csv", wall)
  whorl.plot.line(wall.x_body or wall.x, wall.cp or wall.p, { x_label = "x", y_label = p.speed and "Cp" or "p" })
    :save "surface.png"
  local loads = whorl.pressure.loads(pressure, outline, stream)
  if not loads.t then loads.frame = whorl.linspace(1, #loads, #loads) end
  whorl.write("loads.csv", loads)
  whorl.summary { lift = loads.lift:mean(), drag = loads.drag:mean(), moment = loads.moment:mean() }
end
