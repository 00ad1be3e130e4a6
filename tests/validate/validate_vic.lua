-- Vortex-in-cell on flows whose truth is known, and on measured ones.

local support = dofile "tests/validate/support.lua"

local percent, parts = support.percent, {}

function parts.known()
  local found = support.run("papers/schneiders", "schneiders")
  local rows = {
    support.at_most("ring: energy lost, %", 100 * found.ring_energy_loss_midpoint, 1),
    { "the same on 88³", 100 * support.run("papers/schneiders", "schneiders_88", "ring=88").ring_energy_loss_midpoint },
    { "ring: energy lost with the Euler step, %", 100 * found.ring_energy_loss_euler },
    { "ring: speed, beside Kelvin's formula", found.ring_speed_midpoint, found.kelvin_speed },
    { "power recovered beyond Nyquist, beside linear interpolation", percent(found.power_beyond_nyquist_vic),
      percent(found.power_beyond_nyquist_linear) },
    { "greatest false peak, beside linear interpolation", percent(found.greatest_false_peak_vic),
      percent(found.greatest_false_peak_linear) },
  }
  for _, span in ipairs { 2, 4, 6 } do
    rows[#rows + 1] = { ("noise left at `span` %d, beside 1/√(2 `span` − 1)"):format(span),
      found["noise_share_" .. span], found["noise_theory_" .. span] }
  end
  support.section("Vortex-in-cell: known flows", [[
`whorl run papers/schneiders`: the vortex ring of Schneiders (2014) on 59³ to T = 6, a convected
turbulent field sampled below Nyquist's rate, and noise of 10 %. The ring's core has a sharp edge and a
radius of under 3 cells; its loss of energy falls as the square of the spacing.]], rows)
end

function parts.measured()
  if not support.data then return end
  local rows = {}
  for _, case in ipairs {
    { "jet, every 4th of frames 100 to 140", "jet_2kHz/series.h5", "check=4", "frames=100,140" },
    { "jet, every 2nd of the same", "jet_2kHz/series.h5", "check=2", "frames=100,140" },
    { "owl wake, every 2nd frame", "owl_wake/field_*.csv", "check=2", "interval=2e-3", "scale=1.25e-4", "pulse=9e-5" },
  } do
    local found = support.run("supersample", "dropped", "factor=1", ("vectors=%s/series/%s"):format(support.data,
      case[2]), table.unpack(case, 3))
    rows[#rows + 1] = { case[1], percent(found.error_auto), ("linear %s, advection %s, vortex-in-cell %s"):format(
      percent(found.error_linear), percent(found.error_advection), percent(found.error_vic)), "≤ linear",
      found.error_auto <= found.error_linear }
  end
  support.section("Vortex-in-cell: measured flows", [[
Dropped frames, rebuilt from those kept by the recipe's default, `method=auto`. The error is against the
velocity's spread in space, and includes the dropped frames' noise. The wake's divergence is larger than its
vorticity, so a 2D model gains nothing there.]], rows)
end

function parts.walls()
  local flows, rows = dofile "tests/spec/wall_flows.lua", {}
  for _, entry in ipairs { { "wake", "a cylinder's wake", 0.160 }, { "layer", "a boundary layer", 0.0681 } } do
    local case = flows[entry[1]](9)
    local found = flows.error(case, case.near, { factor = 2, bodies = case.bodies, walls = case.walls, nu = case.nu })
    rows[#rows + 1] = { entry[2], found, flows.error(case, case.near, { factor = 2, method = "linear" }),
      ("≤ %.3g"):format(entry[3] / 2), found <= entry[3] / 2 }
  end
  support.section("Vortex-in-cell: near walls", [[
Every other frame of a simulation, on a grid as coarse as PIV's, rebuilt from the rest. The RMS error within three
nodes of the wall is over the stream's speed, beside linear interpolation's. The target is half the error of release
c556b11, which knew no walls.]], rows)
end

-- Decaying turbulence that a unit stream carries through a window of 40³ nodes.
local function turbulence(frames, steps)
  local solver = whorl.les.new { size = { 64, 64, 64 }, nu = 2e-3, dt = 0.02 }
  local start = solver:velocity()
  local noise = whorl.random { 3, 64, 64, 64 }
  for i, name in ipairs { "u", "v", "w" } do
    start[name] = start:select({}):set("u", noise[i]):set("v", 0):smooth { strength = 300, robust = false }.u
    start[name] = start[name] * (0.3 / start[name]:std()) + (i == 1 and 1 or 0)
  end
  solver:set(start):step(150)
  local fields, window = {}, { 12.5 * math.pi / 32, 52.5 * math.pi / 32 }
  for i = 1, frames do
    fields[i] = solver:step(steps):velocity():set("p", solver:pressure().p):crop { x = window, y = window, z = window }
  end
  return whorl.series(fields)
end

function parts.volume()
  local truth = turbulence(15, 2)
  local middle, inner = truth[8], { 2, 4.4 }
  local within = { x = inner, y = inner, z = inner }
  local function pressure_error(field, part)
    return percent(whorl.compare(field, middle, { components = "p", within = part }))
  end
  local velocity = truth:select { "u", "v", "w" }
  local snapshot = whorl.vic.pressure(velocity[8], { nu = 2e-3 })
  local resolved = whorl.pressure.solve(velocity, { nu = 2e-3, at = 8 })
  local rows = {
    { "pressure from one snapshot, beside that from five frames", pressure_error(snapshot), pressure_error(resolved) },
    { "the same away from the faces", pressure_error(snapshot, within), pressure_error(resolved, within) },
  }
  local noisy = velocity:map(function(frame, i)
    local noise = whorl.random({ 3, table.unpack(frame.u.shape) }, { seed = i }) * 0.15
    return frame:select():set("u", frame.u + noise[1]):set("v", frame.v + noise[2]):set("w", frame.w + noise[3])
  end):cache()
  local function noise_left(field)
    local square = 0
    for _, name in ipairs { "u", "v", "w" } do
      square = square + field:select({}):set("miss", field[name] - middle[name]):crop(within).miss:rms() ^ 2
    end
    return percent(math.sqrt(square))
  end
  rows[#rows + 1] = { "noise in the data", noise_left(noisy[8]), "26 %" }
  for span, thesis in ipairs { "7 %", "3.5 %", false, "2.6 %", false, false, false, "1.9 %" } do
    rows[#rows + 1] = thesis and { ("noise left at `span` %d"):format(span),
      noise_left(whorl.vic.denoise(noisy, { span = span, nu = 2e-3 })[8]), thesis } or nil
  end
  support.section("Vortex-in-cell: 3D turbulence", [[
A window of 40³ nodes in simulated turbulence of 20 % intensity. Pressure errors are over its deviation; one snapshot
cannot know how the flow on the faces changes. Noise of 15 %
of the stream is added to each component, and what is left stands beside Table 8.1 of Schneiders (2014), which is for
a measured jet.]], rows)
end

support.main(parts)
