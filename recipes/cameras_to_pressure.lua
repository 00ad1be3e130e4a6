-- From several cameras' images to tracks, velocity, pressure and vortices.
--
--     whorl run cameras_to_pressure calibration=calibration.h5 'movies=a/*.tif,b/*.tif,c/*.tif,d/*.tif' \
--         volume=0x0.05,0x0.05,0x0.02 max_step=5e-4 interval=1e-3 nu=1e-6 rho=998
--
-- Without movies it films a simulated turbulent flow with four cameras, and reports the error of each stage.

local p = whorl.params {
  calibration = { type = "path", list = true, required = false, help = "a file from `whorl run calibrate`" },
  movies = { type = "path", list = true, required = false, help = "for each camera, a pattern or a video" },
  volume = { type = "record", each = { type = "number", count = 2 }, count = 3, required = false,
    help = "x0xx1,y0xy1,z0xz1, in the calibration's length" },
  max_step = { type = "number", positive = true, required = false,
    help = "the furthest that a particle moves in a frame" },
  interval = { type = "number", positive = true, required = false, aliases = { "dt" },
    help = "seconds between frames" },
  nu = { default = 1e-6, min = 0, help = "the kinematic viscosity, m^2/s" },
  rho = { default = 998, positive = true, help = "the density, kg/m^3" },
  frame = { type = "integer", min = 1, required = false, help = "that the fields show; by default the middle one" },
  nodes = { type = "integer", min = 3, default = 33, help = "along the longest side" },
  particles = { type = "integer", min = 50, default = 2500, help = "in the simulated volume" },
  frames = { type = "integer", min = 5, default = 21, help = "of the simulation" },
  cells = { type = "integer", min = 16, default = 64, help = "along each side of the simulation" },
  out = "result",
}

local AXES, COMPONENTS = { "x", "y", "z" }, { "u", "v", "w" }

---Decaying turbulence in a periodic cube of water, 64 mm wide. The cameras see an eighth of it.
---@return whorl.Series
local function turbulence()
  local n, side = p.cells, 0.064
  local k = whorl.fft.frequencies(n, 1 / n)
  local waves = { k, k:reshape { n, 1 }, k:reshape { n, 1, 1 } }
  local square = waves[1] ^ 2 + waves[2] ^ 2 + waves[3] ^ 2
  local axis, stream = whorl.linspace(0, side * (1 - 1 / n), n), {}
  for c = 1, 3 do stream[c] = whorl.fft.forward(whorl.random({ n, n, n }, { seed = c })) * (square / -8):exp() end
  local start = whorl.field({ x = axis, y = axis, z = axis }, { length_unit = "m", time_unit = "s" })
  local speed = 0.008 * (n / 64) ^ (4 / 3) * p.nu / 1e-6 -- as fast as the grid resolves
  for c, name in ipairs(COMPONENTS) do
    local a, b = c % 3 + 1, (c + 1) % 3 + 1
    local curl = whorl.fft.inverse(stream[b] * waves[a] - stream[a] * waves[b]).imag
    start:set(name, curl * (speed / curl:rms()), "m/s")
  end
  p.interval = 0.2 * side / n / speed
  local solver = whorl.les.new { size = n, length = side, nu = p.nu, dt = p.interval }
  solver:set(start)
  solver:step(2 * n)
  local frames = {}
  for frame in whorl.progress("simulating", p.frames) do
    frames[frame] = solver:velocity()
    frames[frame].time = (frame - 1) * p.interval
    solver:step(1)
  end
  p.volume, p.max_step = { { 0.016, 0.048 }, { 0.016, 0.048 }, { 0.016, 0.048 } }, 4 * speed * p.interval
  return whorl.series(frames)
end

---@param flow whorl.Field periodic
---@return whorl.Field # with the pressure that it has
local function with_pressure(flow)
  local n = #flow.x
  local k = whorl.fft.frequencies(n, 1 / n)
  local waves, sum = { k, k:reshape { n, 1 }, k:reshape { n, 1, 1 } }, 0
  for a, first in ipairs(COMPONENTS) do
    for b, second in ipairs(COMPONENTS) do sum = sum - whorl.fft.forward(flow[first] * flow[second]) * waves[a]
      * waves[b] end
  end
  local square = (waves[1] ^ 2 + waves[2] ^ 2 + waves[3] ^ 2):maximum(1)
  return flow:copy():set("p", whorl.fft.inverse(sum / square).real * p.rho, "Pa")
end

---@param flow whorl.Series
---@return whorl.Camera[]
---@return whorl.Series[]
---@return whorl.Table[] # the particles in the lit volume, in each frame
local function film(flow)
  local count = math.floor(p.particles * 1.5 ^ 3)
  local at = whorl.random({ 3, count }, { distribution = "uniform" }) * 0.048 + 0.008
  local paths = whorl.particles.pathlines(flow, whorl.table { x = at[1], y = at[2], z = at[3] },
    { samples = #flow, boundary = "periodic" })
  paths.brightness = (50 + 150 * whorl.random(count, { distribution = "uniform", seed = 2 }))[paths.id]
  local lit, cameras, movies = {}, {}, {}
  for frame = 1, #flow do
    local shown = (paths.t / p.interval - frame + 1):abs():lt(0.5)
    for _, name in ipairs(AXES) do shown = shown * (paths[name] - 0.032):abs():lt(0.016) end
    lit[frame] = paths:where(shown)
  end
  local size = math.ceil(math.sqrt(p.particles / 0.02) * 1.45)
  for k, side in ipairs { { -1, 1 }, { 1, 0.8 }, { -0.9, -1 }, { 1.1, -1 } } do
    cameras[k] = whorl.camera.looking { from = { 0.032 + 0.09 * side[1], 0.032 + 0.09 * side[2], 0.3 },
      at = { 0.032, 0.032, 0.032 }, focal = size * 6.4, size = size }
    movies[k] = whorl.series(#flow, function(frame)
      local x, y = cameras[k]:project(lit[frame].x, lit[frame].y, lit[frame].z)
      local spots = whorl.piv.draw({ x = x, y = y, brightness = lit[frame].brightness, diameter = 2.8 },
        { size = size })
      return whorl.image(spots.pixels + 20 + 3 * whorl.random({ size, size }, { seed = 10 * frame + k }))
    end, { dt = p.interval, time_unit = "s" })
  end
  return cameras, movies, lit
end

local cameras, flow, lit
local movies = {}
if p.movies then
  for _, name in ipairs { "calibration", "volume", "max_step" } do
    if not p[name] then error(("with movies, give %s too"):format(name), 0) end
  end
  cameras = whorl.camera.rig(p.calibration, { volume = p.volume, depth = true })
  for k, path in ipairs(p.movies) do movies[k] = whorl.read(path, { interval = p.interval }) end
  if not movies[1].times then error("the movies have no times: give interval", 0) end
else
  flow = turbulence()
  cameras, movies, lit = film(flow)
end

local tracks, tracking = whorl.ptv.track(cameras, movies, { method = "shake", volume = p.volume, max_step = p.max_step,
  length_unit = flow and "m", restart = "tracks.resume" })
if #tracks == 0 then error("no particle was tracked", 0) end
whorl.write("tracks.h5", tracks)

local frame, grid, longest = p.frame or (#movies[1] + 1) // 2, {}, 0
for _, side in ipairs(p.volume) do longest = math.max(longest, side[2] - side[1]) end
for axis, side in ipairs(p.volume) do
  grid[AXES[axis]] = whorl.linspace(side[1], side[2], math.ceil((side[2] - side[1]) / longest * (p.nodes - 1) - 1e-9)
    + 1)
end
local time = movies[1].times[frame] or error(("there is no frame %d"):format(frame), 0)
local field, fit = whorl.ptv.assimilate(tracks, grid,
  { nu = p.nu, nu_unit = tracks:unit "x" ~= "" and "m^2/s" or nil, rho = p.rho, time = time })
field = field:derive { "q" }
whorl.write("flow.h5", field)
whorl.plot.panels {
  whorl.plot.isosurface(field, "q", field.q:quantile(0.95), { color_by = "p", title = "vortices" }),
  whorl.plot.slices(field, "p", { title = "pressure" }),
}:save "flow.png"
whorl.summary { points = #tracks, tracks = math.tointeger(tracks.id:max()), held_out_miss = fit.held_out,
  unexplained_share = tracking and tracking.unexplained }

if flow and lit and tracking then
  local smooth = whorl.ptv.smooth(tracks)
  local now, truth = smooth:where((smooth.t - time):abs():lt(p.interval / 2)), lit[frame]
  local raw, exact = tracks:where((tracks.t - time):abs():lt(p.interval / 2)), with_pressure(flow[frame])
  local squares = 0
  for _, name in ipairs(AXES) do squares = squares + (raw[name]:reshape { #raw, 1 } - truth[name]) ^ 2 end
  local misses = squares:min(2):sqrt() / tracking.pixel
  local at_particles, on_grid = exact:sample(now, { method = "cubic" }), exact:resample(grid, { method = "cubic" })
  ---@param found whorl.Table|whorl.Field
  ---@param known whorl.Table|whorl.Field
  ---@return number
  local function velocity_error(found, known)
    return (found.u - known.u):hypot(found.v - known.v):hypot(found.w - known.w):rms()
      / math.sqrt(known.u:std() ^ 2 + known.v:std() ^ 2 + known.w:std() ^ 2)
  end
  whorl.summary {
    found_share = squares:min(1):lt(tracking.pixel ^ 2):mean(), ghost_share = misses:ge(1):mean(),
    position_error_px = misses:lt(1):where(misses, 0 / 0):rms(), track_velocity_error = velocity_error(now,
      at_particles),
    velocity_error = velocity_error(field, on_grid), pressure_error = (field.p - on_grid.p):std() / on_grid.p:std(),
    vorticity_error = (field:get "vorticity_z" - on_grid:get "vorticity_z"):rms() / on_grid:get "vorticity_z":rms(),
  }
end
