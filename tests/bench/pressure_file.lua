-- The CPU seconds of a frame's pressure, from a file of eddies in a stream.

local p = whorl.params { size = 256, frames = 24, method = "auto", noise = 0.0 }
local x = whorl.linspace(0, 2 * math.pi, p.size)
local across = whorl.field { x = x, y = x, c = function(_, b) return math.cos(b) end,
  s = function(_, b) return math.sin(b) end }
local path = whorl.write("eddies.h5", whorl.series(p.frames, function(i)
  local noise = whorl.random({ 2, p.size, p.size }, { seed = i }) * p.noise
  return whorl.field { x = x, y = x, valid = 1, u = 1 + across.c * (x - 0.05 * i):sin() + noise[1],
    v = noise[2] - across.s * (x - 0.05 * i):cos() }
end, { dt = 0.05 }))
local pressure = whorl.pressure.series(whorl.read(path), { method = p.method, nu = 1e-6, influence = "iterate" })
local first, started = pressure[1], os.clock()
for i = 2, p.frames do first = pressure[i] end
local seconds = (os.clock() - started) / (p.frames - 1)
local exact = ((x - 0.05 * p.frames) * 2):cos() / 4 + (across.c ^ 2 - across.s ^ 2) / 4
whorl.summary { seconds = seconds, error = (first.p - exact):std() / exact:std() }
