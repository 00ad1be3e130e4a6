-- The least seconds to open an HDF5 series of small frames and to take each one.

local p = whorl.params { frames = 11200, out = "result" }
local x, noise, least = whorl.linspace(0, 1, 16), whorl.random { 16, 16 }, math.huge
local path = whorl.write("frames.h5", whorl.series(p.frames, function(i)
  return whorl.field { x = x, y = x, u = noise + i, v = noise, valid = 1 }
end, { dt = 0.01 }))
for _ = 1, 5 do
  collectgarbage()
  local started = whorl.clock()
  local series = whorl.read(path)
  for i = 1, #series do assert(series[i]) end
  least = math.min(least, whorl.clock() - started)
end
whorl.summary { seconds = least }
