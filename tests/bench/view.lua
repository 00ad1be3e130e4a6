-- The recordings and the result that the viewer is timed on.

whorl.params {}

local function eddies(x, y) return 3 + 2 * math.sin(y / 60) * math.cos(x / 80), 2 * math.sin(x / 60) end

local frames = whorl.piv.synthesize { size = 1024, flow = eddies, frames = 8, noise = 2 }
for i, image in frames:each() do whorl.write(("pairs/%d.tif"):format(i), image, { bits = 16 }) end

local repeated = whorl.linspace(0.5, 4999.5, 5000):floor() % 1024 + 1
local large = frames[1].pixels:take(repeated, 1):take(repeated, 2)
for i = 1, 2 do
  whorl.write(("large/%d.tif"):format(i), whorl.image(large:roll(3 * i)), { bits = 16 })
end

local fields = whorl.piv.series(frames, { overlap = 0.75 }):cache()
whorl.write("fields.h5", whorl.series(400, function(i) return fields[i % 7 + 1] end, { interval = 1e-3 }))
whorl.summary { grid = fields[1].size[1] }
