-- Flows with known displacements, and the error of a field against one.

local flows = {}

-- Gaussian eddies { x, y, core, swirl }: the swirl peaks at the core's radius.
function flows.eddies(list)
  return function(x, y)
    local u, v = 0, 0
    for _, eddy in ipairs(list) do
      local dx, dy, core = x - eddy[1], y - eddy[2], eddy[3]
      local rate = eddy[4] / core * math.exp(0.5 - (dx * dx + dy * dy) / (2 * core * core))
      u, v = u - rate * dy, v + rate * dx
    end
    return u, v
  end
end

-- For 512 x 512 pixels.
flows.four_eddies = flows.eddies {
  { 130, 140, 35, 4 }, { 370, 150, 50, -4 }, { 150, 370, 70, -3 }, { 380, 390, 45, 4 },
}

-- The same, mirrored from tile to tile, so that it is continuous on an image of any size.
function flows.tiled_eddies(x, y)
  return flows.four_eddies(512 - math.abs(x % 1024 - 512), 512 - math.abs(y % 1024 - 512))
end

-- Random waves that keep the area, with wavelengths from `longest` down to a third of that and
-- `rms` in each component, in a stream of 3 px. They drift with it, and each turns at its own rate.
-- Gives the field of a frame, on nodes `step` apart.
function flows.turbulence(size, opts)
  local waves, total, step = {}, 0, opts.step or 4
  for k, draw in ipairs(whorl.random({ 40, 4 }, { distribution = "uniform", seed = opts.seed or 1 })) do
    local number, angle = 2 * math.pi / (opts.longest or 150) * 3 ^ draw[1], 2 * math.pi * draw[2]
    waves[k] = { number * math.cos(angle), number * math.sin(angle), 2 * math.pi * draw[3],
      (draw[4] - 0.5) * number, number ^ -2.5 }
    total = total + (waves[k][5] * number) ^ 2 / 4
  end
  local axis = whorl.linspace(-32, size + 32, (size + 64) // step + 1)
  local places = whorl.field { x = axis, y = axis, a = function(x) return x end, b = function(_, y) return y end }
  return function(frame)
    local u, v = places.a * 0 + 3, places.a * 0
    for _, wave in ipairs(waves) do
      local swing = (places.a * wave[1] + places.b * wave[2] + (wave[3] + (frame or 1) * (wave[4] - 3 * wave[1])))
        :cos() * (wave[5] * (opts.rms or 1.3) / math.sqrt(total))
      u, v = u + swing * wave[2], v - swing * wave[1]
    end
    return whorl.field({ x = axis, y = axis, u = u, v = v }, { frame = "image" })
  end
end

-- A pair of such a field in which each particle's brightness flickers, and that of the second pulse.
function flows.flickering(truth, size, opts)
  local count = math.floor((opts.density or 0.04) * (size + 32) ^ 2)
  local draws = whorl.random({ 3, count }, { distribution = "uniform", seed = opts.seed or 1 })
  local x, y = draws[1] * (size + 32) - 16, draws[2] * (size + 32) - 16
  local shift, images = truth:sample { x = x, y = y }, {}
  for k = 1, 2 do
    local flicker = whorl.random({ count }, { seed = 10 * (opts.seed or 1) + k }) * (opts.flicker or 0.1) + 1
    local light = whorl.piv.draw({ x = x + shift.u * (k - 1.5), y = y + shift.v * (k - 1.5), diameter = 2.6,
      brightness = (draws[3] ^ 2 * -2):exp() * flicker:abs() * (220 - 20 * k) }, { size = size })
    images[k] = whorl.image(light.pixels + 15
      + whorl.random({ size, size }, { seed = 100 * (opts.seed or 1) + k }) * (opts.noise or 4))
  end
  return images[1], images[2]
end

-- A sequence of the flow that `field_at(frame)` gives.
function flows.film(field_at, size, frames, opts)
  local count = math.floor(0.04 * (size + 64) ^ 2)
  local function draws(seed) return whorl.random({ 4, count }, { distribution = "uniform", seed = seed }) end
  local function wrapped(values) return (values + 32) % (size + 64) - 32 end
  local seed, images = 1000 * (opts.seed or 1), {}
  local start = draws(seed)
  local x, y = wrapped(start[1] * (size + 64)), wrapped(start[2] * (size + 64))
  for frame = 1, frames do
    local spots = { x = x, y = y, diameter = 2.6, brightness = (start[3] ^ 2 * -2):exp() * 200 }
    images[frame] = whorl.image(whorl.piv.draw(spots, { size = size }).pixels + 30
      + whorl.random({ size, size }, { seed = seed + 500 + frame }) * opts.noise)
    local field, step, new = field_at(frame), { u = x * 0, v = x * 0 }, draws(seed + frame)
    for _ = 1, 5 do step = field:sample({ x = x + step.u / 2, y = y + step.v / 2 }, { clamp = true }) end
    local lost = new[4]:lt(opts.loss or 0)
    x, y = wrapped(lost:where(new[1] * (size + 64), x + step.u)), wrapped(lost:where(new[2] * (size + 64), y + step.v))
  end
  return whorl.series(images)
end

-- The errors of u and v against a field, 16 px or more from the edges of the image.
function flows.miss(field, truth, size)
  field = field:crop { x = { 15, size - 16 }, y = { 15, size - 16 } }
  local exact = truth:resample { x = field.x, y = field.y }
  local du, dv = field.u - exact.u, field.v - exact.v
  return du:hypot(dv), du, dv, field
end

-- The share of those errors that lie within one sigma.
function flows.coverage(field, truth, size)
  local _, du, dv, inner = flows.miss(field, truth, size)
  return (du:abs():lt(inner.sigma_u):sum() + dv:abs():lt(inner.sigma_v):sum()) / (2 * inner.sigma_u:count())
end

-- The least RMS error of last windows from 12 to 48 px, each used once to three times.
function flows.best_windows(a, b, truth, size)
  local best = math.huge
  for _, last in ipairs { 12, 16, 24, 32, 48 } do
    local windows = { 64, last < 32 and 32 or nil }
    for _ = 1, 3 do
      windows[#windows + 1] = last
      best = math.min(best, flows.miss(whorl.piv.correlate(a, b, { windows = windows }), truth, size):rms())
    end
  end
  return best
end

-- Pairs of independent, sheared turbulence, and its stresses 16 px or more from the edges.
function flows.stirred(size, count, opts)
  local images, exact = {}, { uu = 0, vv = 0, uv = 0 }
  for i = 1, count do
    local flow = flows.turbulence(size, { rms = opts.rms, longest = opts.longest or 80, seed = i })()
    flow.v = 0.5 * flow.v + 0.4 * (flow.u - 3)
    local inner = flow:crop { x = { 16, size - 17 }, y = { 16, size - 17 } }
    for name, value in pairs { uu = (inner.u - 3) ^ 2, vv = inner.v ^ 2, uv = (inner.u - 3) * inner.v } do
      exact[name] = exact[name] + value:mean() / count
    end
    images[2 * i - 1], images[2 * i] =
      whorl.piv.synthesize { size = size, flow = flow, noise = 4, background = 12, loss = 0.1, seed = i }
  end
  return images, exact
end

function flows.uniform(u, v)
  return function() return u, v end
end

function flows.on_grid(field, flow)
  return whorl.field({
    x = field.x, y = field.y,
    u = function(x, y) return (flow(x, y)) end,
    v = function(x, y) return (select(2, flow(x, y))) end,
  }, { frame = "image" })
end

-- The length of the error at each node, and its two components.
function flows.error(field, flow)
  local truth = flows.on_grid(field, flow)
  local du, dv = field.u - truth.u, field.v - truth.v
  return du:hypot(dv), du, dv
end

-- The folder, the two images and OpenPIV's result.
flows.measured_pairs = {
  { "openpiv_exp1", "exp1_001_a.bmp", "exp1_001_b.bmp", "openpiv.csv" },
  { "challenge2001A_vortex", "A001_1.tif", "A001_2.tif", "openpiv.csv" },
  { "cavity_walls", "00020359.bmp", "00020360.bmp", "openpiv.csv" },
  { "karman_sequence", "PIVlab_Karman_01.bmp", "PIVlab_Karman_02.bmp", "openpiv_01_02.csv" },
  { "jet_nozzle", "Jet_0001A.jpg", "Jet_0001B.jpg", "openpiv_0001.csv" },
  { "stereo_challenge2014E/cam1", "im00001.tif", "im00002.tif", "openpiv.csv" },
  { "stereo_challenge2014E/cam3", "im00001.png", "im00002.png", "openpiv.csv" },
}

-- PIV of one of those, and its distance from OpenPIV's at each node.
function flows.beside_openpiv(images, case)
  local function read(k) return whorl.read(images .. case[1] .. "/" .. case[k]) end
  local field, peer = whorl.piv.correlate(read(2), read(3)), read(4)
  return field, (field.u - peer.u):hypot(field.v - peer.v)
end

return flows
