-- The CPU seconds of the POD of a long series of small fields, from its file.

local p = whorl.params { frames = 11200, out = "result" }
local x, shapes = whorl.linspace(0, 1, 20), whorl.random { 8, 20, 20 }
local path = whorl.write("frames.h5", whorl.series(p.frames, function(i)
  return whorl.field { x = x, y = x, valid = 1,
    u = shapes[i % 7 + 1] * math.sin(i) + whorl.random({ 20, 20 }, { seed = i }),
    v = shapes[i % 8 + 1] * math.cos(i / 3) }
end, { dt = 0.01 }))
local started = os.clock()
local pod = whorl.modal.pod(whorl.read(path), { modes = 30 })
whorl.summary { seconds = os.clock() - started, first = pod.energy[1] }
