-- Splits a periodic flow into its rotational part and a gradient, by Fourier transforms.

local n, length = 64, 2 * math.pi
local x = whorl.linspace(0, length * (1 - 1 / n), n)
local y = x:reshape { n, 1 } -- a column, which broadcasts against the row x

-- Eddies, spoilt by the gradient of sin(2x) cos(y).
local eddy_u, eddy_v = x:sin() * y:cos(), -x:cos() * y:sin()
local u = eddy_u + 2 * (2 * x):cos() * y:cos()
local v = eddy_v - (2 * x):sin() * y:sin()

local kx = 2 * math.pi * whorl.fft.frequencies(n, length / n)
local ky = kx:reshape { n, 1 }
local k2 = kx ^ 2 + ky ^ 2
k2[1][1] = 1 -- the mean flow stays

local u_hat, v_hat = whorl.fft.forward(u), whorl.fft.forward(v)
local along_k = (kx * u_hat + ky * v_hat) / k2
local flow = whorl.field {
  x = x, y = x,
  u = whorl.fft.inverse(u_hat - kx * along_k).real,
  v = whorl.fft.inverse(v_hat - ky * along_k).real,
}

local miss = (flow.u - eddy_u):hypot(flow.v - eddy_v):max()
assert(miss < 1e-12)
print(("the eddies come back to %.1e"):format(miss))
