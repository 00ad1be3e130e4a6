-- Renders dense seeding for bench_shake.py, and tracks it as a user would.

package.path = "tests/spec/?.lua;" .. package.path
local seeded = require "seeded"

local p = whorl.params { density = 0.05, size = 256, depth = 100, frames = 20, out = "result" }
local made = seeded.experiment { density = p.density, size = p.size // 1 | 0, depth = p.depth,
  frames = p.frames // 1 | 0,
  step = 2, pixels = function(_, pixels) return (0.6 * (pixels - 20) + 0.5):floor():maximum(0):minimum(255) end }

local movies, truth = {}, { t = {}, x = {}, y = {}, z = {} }
for k, movie in ipairs(made.movies) do
  local path
  for frame, image in movie:each() do
    path = whorl.write(("camera%d_%03d.tif"):format(k, frame), whorl.image(image.pixels, { bits = 8 }))
  end
  movies[k] = whorl.read((path:gsub("%d+%.tif$", "*.tif")))
end
for frame, known in ipairs(made.truth) do
  truth.t[frame], truth.x[frame], truth.y[frame], truth.z[frame] = known.id * 0 + frame - 1, known.at[1], known.at[2],
    known.at[3]
end
for name, parts in pairs(truth) do truth[name] = whorl.concatenate(parts) end
whorl.write("truth.csv", whorl.table(truth))

local started = os.clock()
local tracks = whorl.ptv.track(made.cameras, movies, made.options)
local seconds = os.clock() - started
whorl.write("tracks.csv", tracks)
whorl.summary { seconds = seconds, half_width = made.options.volume[1][2] }
