-- From images of a dot target and of particles, in two cameras, to three components of velocity.
--
--     whorl run stereo 'targets=cam1/z*.png,cam2/z*.png' z=-3,0,3 pitch=15 \
--         'movies=cam1/im*.tif,cam2/im*.tif' pulse=1e-3 out=result

local p = whorl.params({
  targets = { type = "path", count = 2, help = "for each camera, the images of the target in the order of z" },
  z = { type = "number", list = true, required = true, help = "of the target in each image" },
  pitch = { type = "number", positive = true, required = true, help = "from dot to dot" },
  movies = { type = "path", count = 2, help = "for each camera, a pattern or a video" },
  model = { choices = { "linear", "pinhole", "polynomial" }, default = "pinhole", help = "of the cameras" },
  self_calibrate = { default = true, help = "finds the light sheet from the particle images" },
  out = "result",
}, { include = whorl.camera.stereo })

local cameras, movies = {}, {}
for k = 1, 2 do
  local points = whorl.camera.target(whorl.read(p.targets[k]), { pitch = p.pitch, z = p.z })
  cameras[k], movies[k] = whorl.camera.calibrate(points, { model = p.model }), whorl.read(p.movies[k])
  cameras[k]:save(("camera_%d.csv"):format(k))
end

local disparities
if p.self_calibrate then p.plane, disparities = whorl.camera.self_calibrate(cameras, movies, { plane = p.plane }) end
local velocity = whorl.camera.stereo(cameras, movies, whorl.options_for(whorl.camera.stereo, p))
velocity = whorl.read(whorl.write("velocity.h5", velocity))

local first = velocity[1]
whorl.plot.panels({
  whorl.plot(first, { color = "vorticity", arrows = true }), whorl.plot(first, { color = "w", arrows = false }),
}, { width = 200 }):save "velocity.png"

whorl.summary {
  pairs = #velocity, calibration_rms = { cameras[1].rms, cameras[2].rms }, plane = p.plane, disparity = disparities,
  valid_share = first.valid:mean(), residual = first.valid:where(first.residual, 0 / 0):median(),
}
