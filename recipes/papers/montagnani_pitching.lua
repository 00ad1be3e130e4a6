-- A pitching airfoil in dynamic stall, as Montagnani and Zagaglia (2013) measured one: simulated by finite volumes,
-- filmed with a shadow, and taken from the images to Cp and the lift loop. The chord and the stream are 1.
--
--     whorl run papers/montagnani_pitching

local p = whorl.params {
  re = { default = 500, positive = true, help = "the Reynolds number" },
  period = { default = 8.0, positive = true, help = "of the pitching, from 0 to 20 degrees about the quarter chord" },
  cells = { type = "integer", count = 2, min = 8, default = { 128, 64 }, help = "round the airfoil, and outwards" },
  steps = { type = "integer", min = 32, default = 320, help = "in a cycle" },
  phases = { type = "integer", min = 2, default = 16, help = "of the cycle, at each of which three pairs are filmed" },
  pixels = { default = 480, min = 100, help = "on the chord" },
  out = "result",
}
local sin, cos, pi = math.sin, math.cos, math.pi
local dt, omega, nu, amplitude = p.period / p.steps, 2 * pi / p.period, 1 / p.re, math.rad(10)

-- Joukowski's map of a circle, with the quarter chord at the origin.
local RADIUS, CENTRE, CHORD = 1.13, -0.09, 4.04
local function mapped(a, b)
  local x, y = CENTRE + RADIUS * a, RADIUS * b
  return (x + x / (x * x + y * y)) / CHORD + 0.255, (y - y / (x * x + y * y)) / CHORD
end
local outline = {}
for k = 1, 160 do outline[k] = { mapped(cos(pi * k / 80), sin(pi * k / 80)) } end

---The airfoil's anticlockwise angle, and its first two rates.
local function pitch(t)
  return -amplitude * (1 - cos(omega * t)), -amplitude * omega * sin(omega * t), -amplitude * omega ^ 2 * cos(omega * t)
end

-- Simulate, in the airfoil's own axes. In a plane the Coriolis and centrifugal forces only add to the pressure.
local ring = whorl.mesh.ogrid { inner = 1, outer = 2, cells = p.cells, faces = { south = "body" } }:map(function(a, b)
  local r = math.sqrt(a * a + b * b)
  local factor = 24 ^ ((r - 1) * (0.4 + 0.6 * (r - 1))) / r
  return mapped(factor * a, factor * b)
end)
local function far(x, y, _, t)
  local angle, rate = pitch(t)
  return cos(angle) + rate * y, -sin(angle) - rate * x
end
local solver = whorl.fv.new(whorl.mesh.blocks { ring }, {
  nu = nu, dt = dt, convection = "quadratic", boundary = { body = "wall", north = { type = "inlet", velocity = far } },
  force = function(x, y, _, t)
    local _, _, spin_up = pitch(t)
    return spin_up * y, -spin_up * x
  end,
}):set { u = 1 }

local view = whorl.field { x = whorl.linspace(-0.7, 1.3, 401), y = whorl.linspace(-0.75, 0.65, 281) }
local x, y = view.x + 0 * view.y:reshape { -1, 1 }, 0 * view.x + view.y:reshape { -1, 1 }
local near = { x = whorl.linspace(-1, 1.6, 521), y = whorl.linspace(-1.1, 1.1, 441) }

---The velocity that the lab sees. The airfoil's inside moves with it.
local function in_lab(own, t)
  local angle, rate = pitch(t)
  local c, s = cos(angle), sin(angle)
  local at = own:select { "u", "v" }:sample { x = (c * x + s * y):flatten(), y = (c * y - s * x):flatten() }
  local u, v = at.u:isnan():where(0, at.u):reshape(x.shape), at.v:isnan():where(0, at.v):reshape(x.shape)
  return view:select({}):set("u", c * u - s * v - rate * y):set("v", s * u + c * v + rate * x)
end

-- Film. The sheet comes from above and, by a mirror, from below; a wedge under the nose stays dark.
local angles = whorl.linspace(0, 2 * p.period + 1, 400)
local motion = whorl.table { t = angles, angle = ((angles * omega):cos() - 1) * math.deg(amplitude) }
local airfoil = { outline = outline, motion = motion }

local function turned(points, t)
  local angle, moved = pitch(t), {}
  for k, at in ipairs(points) do
    moved[k] = { cos(angle) * at[1] - sin(angle) * at[2], sin(angle) * at[1] + cos(angle) * at[2] }
  end
  return moved
end

local function measure(own, t, seed)
  local dark = { turned(outline, t), turned({ { -0.2, 0 }, { 0.05, 0 }, { -0.12, -0.22 } }, t) }
  local images, back, walls = whorl.piv.film(in_lab(own, t),
    { scale = 1 / p.pixels, pulse = 5 / p.pixels, bodies = dark, seed = seed, noise = 2 })
  local shifts = whorl.piv.correlate(images[1], images[2], { windows = { 48, 24, 16 }, mask = walls })
  local velocity = shifts:to_world(back)
  velocity.time = t
  return velocity
end

-- Pressure and lift at each phase of the second cycle
local rows, shown = {}, nil
for phase = 1, p.phases do
  local frames, force, wall = {}, nil, nil
  local middle = p.steps + (phase * p.steps) // p.phases
  for k = 1, 3 do
    local t = (middle + k - 2) * dt
    local own = solver:run(t):sample(near)
    frames[k] = measure(own, t, 3 * phase + k)
    if k == 2 then force, wall = solver:forces "body", whorl.pressure.surface(own, outline) end
  end
  local pressure = whorl.pressure.solve(whorl.series(frames), { nu = nu, bodies = airfoil })
  local box = { x = { -0.5, 0.95 }, y = { -0.55, 0.45 } }
  local loads = whorl.pressure.control_volume(pressure, box, { mu = nu, bodies = airfoil, speed = 1, chord = 1 })
  local angle, rate = pitch(middle * dt)
  rows[phase] = {
    angle = -math.deg(angle), measured = loads.cl, simulated = 2 * (sin(angle) * force.x + cos(angle) * force.y),
  }
  if not shown or rows[phase].simulated > shown.lift then
    wall.p = wall.p + rate ^ 2 / 2 * (wall.x ^ 2 + wall.y ^ 2)
    shown = { lift = rows[phase].simulated, pressure = pressure, wall = wall, angle = rows[phase].angle }
  end
end

local loop, wall = whorl.table(rows), whorl.pressure.surface(shown.pressure, airfoil)
wall = wall:where(wall.valid)
local truth = whorl.field { x = shown.wall.s, y = { 0 }, p = shown.wall.p:reshape { 1, -1 } }
  :sample({ x = wall.s, y = 0 }, { clamp = true }).p
local exact = 2 * (truth - truth:max()) + 1
local cp = exact + 2 * (wall.p - truth - (wall.p - truth):mean()) -- neither knows the other's level
local function closed(values) return whorl.concatenate { values, values:slice { 1, 1 } } end
whorl.write("lift.csv", loop)
whorl.write("pressure.h5", shown.pressure)
whorl.plot.panels({
  whorl.plot(shown.pressure, { color = "p", title = ("from the images, at %.0f°"):format(shown.angle) }),
  whorl.plot.line(shown.wall.x + 0.25, 2 * (truth:max() - shown.wall.p) - 1, { x_label = "x / c", y_label = "−Cp" })
    :scatter(wall.x_body + 0.25, cp * -1, { marker_size = 2, color = "#e8820c" }),
  whorl.plot.line(closed(loop.angle), closed(loop.simulated),
    { label = "simulated", x_label = "angle of attack (°)", y_label = "lift coefficient", y_limits = { -0.5, 2 } })
    :scatter(loop.angle, loop.measured, { label = "from the images" }),
}, { columns = 3, width = 260 }):save "pitching.png"

whorl.summary {
  greatest_lift = shown.lift, lift_error = (loop.measured - loop.simulated):rms() / loop.simulated:rms(),
  cp_error = (cp - exact):rms(), cp_range = exact:max() - exact:min(),
}
