-- From a calibration, or images of a plate, and images of particles in two cameras to three components of velocity.
--
--     whorl run stereo calibration=cal/calibration.h5 'movies=cam1/im*.tif,cam2/im*.tif' pulse=1e-3 out=result
--     whorl run stereo 'targets=cam1/z*.png,cam2/z*.png' z=-3,0,3 pitch=15 'movies=cam1/im*.tif,cam2/im*.tif'
--
-- A run that was killed goes on from where it stopped.

local p = whorl.params({
  calibration = { type = "path", list = true, required = false,
    help = "a file from `whorl run calibrate`, or one for each camera" },
  targets = { type = "path", count = 2, required = false,
    help = "or for each camera, the images of the plate in the order of z" },
  z = { type = "number", list = true, default = { 0 }, help = "of the plate in each image" },
  pitch = { type = "number", positive = true, help = "from dot to dot" },
  level_step = { type = "number", positive = true, help = "between the levels of a two-level plate" },
  origin = { type = "number", count = 4,
    help = "for each camera, a pixel near the origin's dot, if there is no marker" },
  angle = { type = "number", count = 2,
    help = "for each camera, X's direction in its images; 180 if it is upside down" },
  behind = { type = "boolean", count = 2,
    help = "for each camera, whether it sees the plate from behind or in a mirror" },
  movies = { type = "path", count = 2, help = "for each camera, a pattern or a video" },
  masks = { type = "path", count = 2, required = false,
    help = "for each camera, an image of what to leave out, or auto or none" },
  backgrounds = { type = "path", count = 2, required = false, help = "for each camera, an image to take off" },
  model = { choices = { "auto", "linear", "pinhole", "polynomial" }, default = "pinhole", help = "of the cameras" },
  self_calibrate = { default = true, help = "finds the light sheet from the particle images" },
  derive = { type = "string", list = true, help = "quantities to store too, such as vorticity" },
  out = "result",
}, { include = whorl.camera.stereo })

if (p.calibration == nil) == (p.targets == nil) or p.targets and not p.pitch then
  error("give calibration, or else targets with their pitch and z", 0)
end

-- Calibrate
local cameras = p.calibration and whorl.camera.rig(p.calibration, { depth = true, length_unit = p.length_unit })
  or whorl.camera.from_plates({ whorl.read(p.targets[1]), whorl.read(p.targets[2]) }, {
    pitch = p.pitch, z = p.z, step = p.level_step, origin = p.origin, angle = p.angle, behind = p.behind,
    model = p.model, length_unit = p.length_unit or "mm",
  })
if #cameras ~= 2 then error(("stereo needs 2 cameras, but the calibration has %d"):format(#cameras), 0) end
local movies, screen = { whorl.read(p.movies[1]), whorl.read(p.movies[2]) }, { dpi = 150 }
for k, camera in ipairs(cameras) do
  camera:save(("camera_%d.csv"):format(k))
  if p.targets then
    camera:figure(whorl.read(p.targets[k], { as = "series" })[1]):save(("camera_%d.png"):format(k), screen)
  end
end

-- Find the sheet
local search = { plane = p.plane, x = p.x, y = p.y, masks = p.masks, bodies = p.bodies, backgrounds = p.backgrounds,
  invert = p.invert, length_unit = p.length_unit }
local disparities, maps
if p.self_calibrate then
  p.plane, disparities, maps = whorl.camera.self_calibrate(cameras, movies, search)
else
  maps = { whorl.camera.disparity(cameras, movies, search) }
  disparities = { maps[1].disparity:median() }
end
whorl.write("disparity.h5", maps[#maps])
local panels = {}
for k, map in ipairs { maps[1], maps[2] and maps[#maps] } do
  panels[k] = map.disparity:count() > 0 and whorl.plot.color(map, "disparity",
    { smooth = false, title = k == 1 and "on the calibration's plane" or "on the sheet, as found" }) or nil
end
if panels[1] then
  whorl.plot.panels(panels, { width = 100 * #panels, share = { "color" } }):save("disparity.png", screen)
end

-- Measure
local velocity = whorl.camera.stereo(cameras, movies, whorl.options_for(whorl.camera.stereo, p))
if p.derive then velocity = velocity:derive(p.derive) end
velocity = whorl.read(whorl.write("velocity.h5", velocity))

-- Summarise
local first, mean = velocity[1], velocity:statistics { errors = not p.dense }
whorl.write("statistics.h5", mean)
for k, field in ipairs { first, #velocity > 1 and mean or nil } do
  whorl.plot.panels({
    whorl.plot(field, { color = "vorticity", arrows = true }), whorl.plot(field, { color = "w", arrows = false }),
  }, { width = 200 }):save(k == 1 and "velocity.png" or "mean.png")
end
whorl.piv.overview(mean):save("quality.png", { dpi = 120 })

local unit = mean:unit "u"
whorl.summary({
  pairs = #velocity, calibration_rms = { cameras[1].rms, cameras[2].rms }, plane = p.plane, disparity = disparities,
  valid_share = mean.valid:sum() / math.max(#mean.x * #mean.y - (mean.mask and mean.mask:sum() or 0), 1),
  residual = first.valid:where(first.residual, 0 / 0):median(), unit = unit,
  mean_u = mean.u:mean(), mean_v = mean.v:mean(), mean_w = mean.w:mean(),
}, { labels = {
  pairs = "fields", calibration_rms = { "reprojection error of each camera", "px" }, unit = false,
  plane = "the sheet: a, b, c of Z = a + b X + c Y", disparity = { "median disparity, before each round", "px" },
  valid_share = { "valid vectors", "%" }, residual = { "median disagreement of the views", "px" },
  mean_u = { "mean of u", unit }, mean_v = { "mean of v", unit }, mean_w = { "mean of w", unit },
  ["disparity.png"] = "How far the two views of the same particles lie apart", ["velocity.png"] = "The first field",
  ["mean.png"] = "The mean of the valid vectors", ["quality.png"] = "Where the measurement is good",
} })
