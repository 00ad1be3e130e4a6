-- From calibration points and movies to smooth 3D particle tracks.
--
--     whorl run track points=cam1.csv,cam2.csv 'movies=cam1/*.png,cam2/*.png' \
--         volume=0x100,0x100,-50x50 max_step=2 out=result

local p = whorl.params({
  calibration = { type = "path", list = true, required = false, help = "a file from `whorl run calibrate`" },
  points = { type = "path", list = true, required = false,
    help = "or for each camera, a table X, Y, Z, x, y or a saved camera" },
  movies = { type = "path", list = true, help = "for each camera, a pattern or a video; one for a mirror-split view" },
  model = { choices = { "linear", "pinhole", "polynomial" }, default = "pinhole", help = "of the cameras" },
  interval = { type = "number", positive = true, aliases = { "dt" }, help = "seconds between frames" },
  interlaced = { choices = { "top", "bottom" }, help = "the earlier field, if the movies are interlaced" },
  cells = { type = "integer", min = 2, default = 8, help = "along each axis of the mean field" },
  out = "result",
}, { include = whorl.ptv.track })

if (p.calibration == nil) == (p.points == nil) then error("give either calibration or points", 0) end
local cameras, movies, errors = {}, {}, {}
if p.calibration then
  cameras = whorl.camera.rig(p.calibration, { volume = p.volume, depth = #p.movies > 1, length_unit = p.length_unit })
  p.length_unit = cameras[1].length_unit
end
for k, path in ipairs(p.points or {}) do
  local points = whorl.read(path, { as = "table" })
  cameras[k] = points.camera and whorl.camera.load(path) or whorl.camera.calibrate(points, { model = p.model })
  if cameras[k].residuals then whorl.write(("residuals_%d.csv"):format(k), cameras[k].residuals) end
end
for k, path in ipairs(p.movies) do
  movies[k] = whorl.read(path, { interval = p.interval })
  if p.interlaced then movies[k] = whorl.ptv.deinterlace(movies[k], { first = p.interlaced }) end
end
local settings = whorl.options_for(whorl.ptv.track, p)
if p.method == "shake" then
  settings.restart = settings.restart or "tracks.resume"
elseif (p.disparity or 0) > 0 then
  settings.disparity = nil
  cameras = whorl.ptv.self_calibrate(cameras, movies, whorl.options_for(whorl.ptv.self_calibrate, p))
end
for k, camera in ipairs(cameras) do
  errors[k] = camera.rms
  camera:save(("camera_%d.csv"):format(k))
end

local raw, report = whorl.ptv.track(cameras, movies, settings)
if #raw == 0 then error("no particle was tracked", 0) end
whorl.write("raw.csv", raw)
local tracks = whorl.ptv.smooth(raw)
whorl.write("tracks.csv", tracks)
whorl.write("tracks.h5", tracks)

---@param values whorl.Array
---@return whorl.Array
local function nodes(values) return whorl.linspace(values:min(), values:max(), p.cells) end
local deep = tracks.z:max() > tracks.z:min()
whorl.write("mean.h5", whorl.ptv.bin(tracks,
  whorl.field { x = nodes(tracks.x), y = nodes(tracks.y), z = deep and nodes(tracks.z) or nil }))
whorl.plot.tracks(tracks):save "tracks.png"
whorl.plot(whorl.ptv.exposure(movies[1], { invert = p.invert }),
  { title = "long exposure, camera 1" }):save "exposure.png"

whorl.summary {
  tracks = math.tointeger(raw.id:max()), points = #raw, calibration_rms = errors,
  ray_distance = raw.error and raw.error:median(), replaced_share = 1 - tracks.valid:mean(),
  spot_diameters = report and report.diameters, camera_corrections = report and report.corrections,
  unexplained_share = report and report.unexplained,
  median_speed = tracks.u:hypot(tracks.v):hypot(tracks.w):median(),
}
