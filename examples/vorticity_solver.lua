-- Two vortices merge: the 2D vorticity equation in a periodic box, by a pseudo-spectral method.

local n, nu, dt, steps = 64, 2e-3, 0.04, 200
local x = whorl.linspace(0, 2 * math.pi * (1 - 1 / n), n)
local y = x:reshape { n, 1 }
local function vortex(at) return 4 * (((x - at) ^ 2 + (y - math.pi) ^ 2) / -0.3):exp() end

local plan, i = whorl.fft.plan({ n, n }, { kind = "real" }), whorl.complex(0, 1)
local kx, ky = whorl.fft.frequencies(n, 1 / n, { real = true }), whorl.fft.frequencies(n, 1 / n):reshape { n, 1 }
local k2 = kx ^ 2 + ky ^ 2
local unaliased = kx:lt(n / 3) * ky:abs():lt(n / 3)

local function rate(omega)
  local psi = omega / k2:maximum(1)
  local u, v = plan:inverse(i * ky * psi), plan:inverse(-i * kx * psi)
  local advection = u * plan:inverse(i * kx * omega) + v * plan:inverse(i * ky * omega)
  return -unaliased * plan:forward(advection) - nu * k2 * omega
end

local omega = plan:forward(vortex(2.5) + vortex(3.8))
local before = plan:inverse(omega):rms()
for _ = 1, steps do -- Runge-Kutta of third order
  omega = omega + dt * rate(omega + dt / 2 * rate(omega + dt / 3 * rate(omega)))
end

local flow = whorl.field { x = x, y = x, vorticity = plan:inverse(omega) }
assert(flow.vorticity:rms() < before)
print(("%.1f %% of the enstrophy is left"):format(100 * (flow.vorticity:rms() / before) ^ 2))
whorl.plot(flow, { color = "vorticity", color_label = [[$\omega_z$]] }):save "merger.png"
