-- Two-dimensional turbulence in a stream that enters through two sides, by a pseudo-spectral solver that shares
-- nothing with the fit. Lengths are pixels, and times are frames.

local BOX, N, NU, EDDY, RMS, STREAM, SETTLING = 512, 128, 0.3, 110, 1.3, { 2, 1.2 }, 30

local i, plan = whorl.complex(0, 1), whorl.fft.plan({ N, N }, { kind = "real" })
local kx = 2 * math.pi * whorl.fft.frequencies(N, BOX / N, { real = true })
local ky = 2 * math.pi * whorl.fft.frequencies(N, BOX / N):reshape { N, 1 }
local k2 = (kx ^ 2 + ky ^ 2):maximum(1e-12)
local unaliased = k2:sqrt():lt(2 * math.pi * N / BOX / 3) * k2:gt(1e-12)

local function velocity(omega)
  return plan:inverse(i * ky * omega / k2) + STREAM[1], plan:inverse(-i * kx * omega / k2) + STREAM[2]
end

local function rate(omega)
  local u, v = velocity(omega)
  local advection = u * plan:inverse(i * kx * omega) + v * plan:inverse(i * ky * omega)
  return -unaliased * plan:forward(advection) - NU * k2 * omega
end

local function advance(omega, time)
  local dt = 0.25
  for _ = 1, time / dt do omega = omega + dt * rate(omega + dt / 2 * rate(omega + dt / 3 * rate(omega))) end
  return omega
end

local function state(omega, time)
  local u, v = velocity(omega)
  local function slope(k, values) return plan:inverse(i * k * plan:forward(values)) end
  local source = 2 * (slope(ky, u) * slope(kx, v) - slope(kx, u) * slope(ky, v))
  local x = whorl.linspace(-32, BOX - 32 - BOX / N, N)
  return whorl.field({ x = x, y = x, u = u, v = v, p = plan:inverse(unaliased * plan:forward(source) / k2) },
    { frame = "image", time = time })
end

-- Gives the true flow at the middle of each pair, and the images.
return function(pairs, size, seed)
  local shape = k2 * (EDDY / (2 * math.pi)) ^ 2
  local omega = plan:forward(whorl.random({ N, N }, { seed = seed })) * shape * (-shape):exp() * unaliased
  omega = advance(omega * (RMS / velocity(omega):std()), SETTLING)
  local truth, fine, x = {}, {}, whorl.linspace(-16, size + 16, size + 33)
  for k = 1, pairs do
    truth[k], omega = state(omega, k - 0.5), advance(omega, 1)
  end
  local function flow(a, b, frame)
    if fine.frame ~= frame then
      local field = truth[frame]:select { "u", "v" }:resample(whorl.field({ x = x, y = x }, { frame = "image" }))
      fine = { frame = frame, u = field.u:totable(), v = field.v:totable() }
    end
    a, b = math.min(math.max(a + 17, 1), size + 32), math.min(math.max(b + 17, 1), size + 32)
    local column, row = math.floor(a), math.floor(b)
    local function at(values)
      local near, far = values[row], values[row + 1]
      return (near[column] * (column + 1 - a) + near[column + 1] * (a - column)) * (row + 1 - b)
        + (far[column] * (column + 1 - a) + far[column + 1] * (a - column)) * (b - row)
    end
    return at(fine.u), at(fine.v)
  end
  return whorl.series(truth), whorl.piv.synthesize {
    size = size, frames = pairs + 1, flow = flow, noise = 5, background = 15, loss = 0.03, spread = 0.3, seed = seed,
    interval = 1,
  }, NU
end
