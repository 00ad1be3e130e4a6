-- Young and Capart's experiment (2005), from the flow to the tracks and back.
--
-- Ten neutrally buoyant spheres of 3 mm circle in a 100 mm cube at Re = 470. One interlaced camera sees
-- their shadows from the front and, by mirrors, from the side. Here the flow is computed and the movie is
-- rendered, so the measured tracks can be held against the true ones. The report's z is y here.
--
--     whorl run papers/young
--     whorl run papers/young re=1030

local SIDE, LID, DIAMETER = 100, 175, 3 -- mm and s
local SIZE, RATE = { 640, 480 }, 60 -- pixels, and fields in a second

local p = whorl.params {
  re = { default = 470, positive = true, help = "the Reynolds number" },
  cells = { type = "integer", default = 48, min = 8, help = "along each side" },
  particles = { type = "integer", default = 10, min = 1, max = 100, help = "in one half of the cube" },
  frames = { type = "integer", default = 500, min = 10, help = "at 30 a second" },
  noise = { default = 3, min = 0, help = "of the camera, in counts; a particle takes off 120" },
  marking = { default = 0.3, min = 0, help = "the error with which calibration points are marked, in pixels" },
  gathering = { default = 0, min = 0, help = "seconds over which to see whether spheres of finite size gather" },
  seed = { type = "integer", default = 1, help = "of the particles and the noise" },
  out = "result",
}

-- The flow, and the particles in it.

local unit = whorl.cavity.new { re = p.re, cells = p.cells }:steady():velocity()
local flow = whorl.field({
  x = unit.x * SIDE, y = unit.y * SIDE, z = unit.z * SIDE, u = unit.u * LID, v = unit.v * LID, w = unit.w * LID,
}, { length_unit = "mm", time_unit = "s" })

---@param opts table
---@return table
local function spheres(opts)
  opts.diameter, opts.nu, opts.boundary, opts.restitution = DIAMETER, LID * SIDE / p.re, "wall", 0
  return opts
end

local fields = 2 * p.frames
local place = whorl.random({ 3, p.particles }, { seed = p.seed, distribution = "uniform" }) * 80 + 10
local seeds = whorl.table { x = place[1], y = place[2], z = place[3] / 2 }
local truth = whorl.particles.pathlines(flow, seeds, spheres { duration = (fields - 1) / RATE, samples = fields })
local true_values = {}
for _, name in ipairs { "x", "y", "z", "u", "v", "w" } do
  true_values[name] = truth[name]:reshape { p.particles, fields }
end

-- The movie: each view fills half of the image, and each frame weaves the rows of two instants.

local views = {
  whorl.camera.looking { from = { 50, 50, 950 }, at = { 108, 50, 50 }, focal = 2450, size = SIZE },
  whorl.camera.looking { from = { 950, 50, 50 }, at = { 50, 50, 108 }, focal = 2450, size = SIZE },
}

---@param instant integer
---@return whorl.Array
local function shadows(instant)
  local function now(name) return true_values[name]:slice({}, instant) end
  local spots = { x = {}, y = {}, brightness = 120, diameter = DIAMETER * 2450 / 900 }
  for _, view in ipairs(views) do
    local x, y = view:project(now "x", now "y", now "z")
    table.move(x:totable(), 1, #x, #spots.x + 1, spots.x)
    table.move(y:totable(), 1, #y, #spots.y + 1, spots.y)
  end
  return whorl.piv.draw(spots, { size = SIZE }).pixels
end

local odd_rows = whorl.field { x = whorl.linspace(1, SIZE[1], SIZE[1]), y = whorl.linspace(1, SIZE[2], SIZE[2]),
  odd = function(_, row) return math.floor(row + 0.5) % 2 end }.odd
local video = whorl.series(p.frames, function(frame)
  local grain = whorl.random(odd_rows.shape, { seed = p.seed * 1000003 + frame }) * p.noise
  return whorl.image(grain - odd_rows:where(shadows(2 * frame - 1), shadows(2 * frame)):minimum(180) + 200)
end, { dt = 2 / RATE, time_unit = "s" }):cache(1)

-- The measurement: the report's 12 calibration points are the corners, and four in a diagonal plane.

local marks = whorl.table {
  X = { 0, 100, 0, 100, 0, 100, 0, 100, 30, 70, 30, 70 },
  Y = { 0, 0, 100, 100, 0, 0, 100, 100, 30, 30, 70, 70 },
  Z = { 0, 0, 0, 0, 100, 100, 100, 100, 30, 70, 30, 70 },
}
local cameras = {}
for k, view in ipairs(views) do
  local x, y = view:project(marks.X, marks.Y, marks.Z)
  local slip = whorl.random({ 2, #marks }, { seed = p.seed + k }) * p.marking
  cameras[k] = whorl.camera.calibrate(marks:set("x", x + slip[1]):set("y", y + slip[2]), { model = "linear" })
end

local raw = whorl.ptv.track(cameras, { whorl.ptv.deinterlace(video) }, {
  volume = { { 0, SIDE }, { 0, SIDE }, { 0, SIDE } }, max_step = 1.2 * LID / RATE, count = 2 * p.particles,
  invert = true, background = "none", min_length = 10, length_unit = "mm",
  gap = 150, -- shadows that creep into a corner stay merged for seconds
})
local tracks = whorl.ptv.smooth(raw)
whorl.write("tracks.csv", tracks)
whorl.write("truth.csv", truth)

-- The comparison: each measured point belongs to the particle that is nearest at that instant.

local lists = {}
for name, values in pairs(true_values) do lists[name] = values:totable() end

---@param measured whorl.Table
---@return whorl.Table
local function counterparts(measured)
  local rows, t, x, y, z = {}, measured.t:totable(), measured.x:totable(), measured.y:totable(), measured.z:totable()
  for row = 1, #measured do
    local instant, least, id = math.floor(t[row] * RATE + 1.5), math.huge, nil
    for k = 1, p.particles do
      local square = (lists.x[k][instant] - x[row]) ^ 2 + (lists.y[k][instant] - y[row]) ^ 2
        + (lists.z[k][instant] - z[row]) ^ 2
      if square < least then least, id = square, k end
    end
    rows[row] = { id = id, miss = math.sqrt(least) }
    for name, values in pairs(lists) do rows[row][name] = values[id][instant] end
  end
  return whorl.table(rows)
end

---@param a whorl.Table
---@param b whorl.Table
---@return number
local function velocity_error(a, b) return (a.u - b.u):hypot(a.v - b.v):hypot(a.w - b.w):rms() end

---@param values whorl.Array
---@return whorl.Array
local function steps(values) return values:slice { 2, -1 } - values:slice { 1, -2 } end
local exact, fluid = counterparts(tracks), flow:sample(tracks, { clamp = true })

whorl.summary {
  calibration_rms = math.max(cameras[1].rms, cameras[2].rms), ray_distance = raw.error:rms(),
  tracks = math.tointeger(tracks.id:max()), found_share = exact.miss:lt(DIAMETER / 2):sum() / #truth,
  swaps = math.tointeger((steps(tracks.id):eq(0) * steps(exact.id):abs():gt(0)):sum()),
  raw_error = counterparts(raw).miss:rms(), smoothed_error = exact.miss:rms(),
  rms_speed = exact.u:hypot(exact.v):hypot(exact.w):rms(), velocity_error = velocity_error(tracks, exact),
  error_against_flow = velocity_error(tracks, fluid),
}

-- Do spheres gather on preferred paths? The share of the half cube that they visit late in a long run, in cells of
-- 5 mm, beside that of tracers from the same places.

---@param paths whorl.Table
---@return number
local function visited(paths)
  local late = paths:where(paths.t:gt(paths.t:max() / 2))
  local function cell(values) return (values / 5):floor():minimum(19):maximum(0) end
  local across = cell(late.z:minimum(SIDE - late.z)):minimum(9)
  return whorl.zeros(4000):put(400 * across + 20 * cell(late.y) + cell(late.x) + 1, 1):mean()
end

if p.gathering > 0 then
  local long = { duration = p.gathering, samples = math.ceil(100 * p.gathering), boundary = "wall" }
  local tracers = whorl.particles.pathlines(flow, seeds, long)
  local points = whorl.particles.pathlines(flow, seeds, spheres(long))
  long.boundary, long.step = nil, DIAMETER / 3 / LID
  local finite = whorl.particles.suspension(flow, seeds, long)
  whorl.summary { visited_by_tracers = visited(tracers), visited_by_points = visited(points),
    visited_by_spheres = visited(finite) }
end

-- The figures.

whorl.plot(video[1], { title = "the first frame: front view and side view", limits = { 0, 255 } }):save "frame.png"
whorl.plot(whorl.ptv.exposure(video:slice(1, math.min(p.frames, 120)), { invert = true }), { title = "long exposure" })
  :save "exposure.png"
whorl.plot.tracks(tracks, { axes = { "x", "z", "y" }, title = "measured tracks" }):save "tracks.png"

---@param axes string[]
---@param title string
---@return whorl.Figure
local function overlaid(axes, title)
  return whorl.plot.tracks(truth, { axes = axes, color = "gray", thickness = 1.6, label = "computed", title = title,
    x_limits = { 0, SIDE }, y_limits = { 0, SIDE }, legend = axes[1] == "z" and "top right" or "none" })
    :tracks(tracks, { axes = axes, color = "red", thickness = 0.4, label = "measured" })
end
whorl.plot.panels({ overlaid({ "x", "y" }, "front"), overlaid({ "z", "y" }, "side") }):save "orbits.png"

local first = tracks:where(tracks.id:eq(1))
local its_truth, histories, agreements = exact:where(tracks.id:eq(1)), {}, {}
for k, name in ipairs { "x", "y", "z", "u", "v", "w" } do
  local label = name .. (k > 3 and " (mm/s)" or " (mm)")
  histories[k] = whorl.plot.line(first.t, its_truth[name], { color = "gray", thickness = 2, x_label = "t (s)",
    y_label = label, label = k == 3 and "computed" or nil })
    :line(first.t, first[name], { color = "red", thickness = 0.5, label = k == 3 and "measured" or nil })
  if k > 3 then
    agreements[k - 3] = whorl.plot.scatter(fluid[name], tracks[name],
      { marker_size = 1, x_label = "computed " .. label, y_label = "measured " .. label, equal = true })
  end
end
whorl.plot.panels(histories, { columns = 3, width = 240 }):save "histories.png"
whorl.plot.panels(agreements, { columns = 3, width = 240 }):save "velocities.png"

local section = whorl.particles.poincare(flow, seeds,
  spheres { duration = 10 * fields / RATE, plane = { x = SIDE / 2 }, direction = 0 })
whorl.plot.scatter(section.z, section.y, {
  marker_size = 2, x_label = "z (mm)", y_label = "y (mm)", x_limits = { 0, SIDE }, y_limits = { 0, SIDE }, equal = true,
  title = ("computed crossings of x = 50 mm over %.0f s"):format(10 * fields / RATE),
}):save "poincare.png"
