-- From pictures of a plate or a ruler, control points or another program's cameras to calibration.h5, which piv, stereo
-- and track take as calibration=.
--
--     whorl run calibrate images=plate.png pitch=0.005 out=cal
--     whorl run calibrate images=ruler.png from=112,640 to=1893,655 length=0.15
--     whorl run calibrate 'images=left/*.png,right/*.png' pitch=0.005 z=-0.002,0,0.002
--     whorl run calibrate images=in_sheet.png 'poses=tilted/*.png' pitch=0.008
--     whorl run calibrate points=control.csv lens=lens.yml plane=138.27

local function paths(help) return { type = "path", list = true, required = false, help = help } end

local p = whorl.params({
  images = paths "for each camera, a picture of the plate, the ruler or the points, or a pattern of several",
  poses = paths "for each camera, further pictures of the plate in any pose, which fix the lens",
  pitch = { type = "number", positive = true, count = { 1, 2 },
    help = "from mark to mark on one level, or a square's side; or along X and along Y" },
  from = { type = "number", count = 2, help = "one pixel of a ruler" },
  to = { type = "number", count = 2, help = "another" },
  length = { type = "number", positive = true, help = "between those two" },
  points = paths "for each camera, a table X, Y, Z, x, y of control points, or pyorc's camera configuration",
  plane = { type = "number", count = { 1, 3 }, help = "the Z that piv is to measure in, such as the water's level" },
  lens = paths "for each camera, a calibration or an OpenCV file whose lens is kept",
  cameras = paths "files of OpenCV's, MyPTV's or Whorl's, to make one rig of",
  volume = { type = "record", each = { type = "number", count = 2 }, count = 3,
    help = "where MyPTV's polynomial must hold" },
  length_unit = { type = "string", help = "of every length; metres, but unknown for other programs' cameras" },
  out = "result",
}, { include = whorl.camera.from_plates })

local MOST_FIGURES = 60

local ways = 0
for _ in pairs { p.pitch, p.length or p.from or p.to, p.points, p.cameras } do ways = ways + 1 end
if ways ~= 1 or p.pitch and not (p.images or p.poses) then
  error("give one of: images and pitch, for a plate; from, to and length, for a ruler; points; or cameras", 0)
end
if p.poses and (p.z or p.images and #p.images ~= #p.poses) then
  error("poses needs one pattern for each camera, and no z", 0)
end

-- Each camera's pictures, as one series
local pictures = {}
for c = 1, #(p.images or p.poses or {}) do
  pictures[c] = p.z and whorl.read(p.images[c], { as = "series" })
    or whorl.camera.pictures { (p.images or p.poses)[c], p.images and p.poses and p.poses[c] }
end
local function size_of(c) return pictures[c] and { pictures[c][1].width, pictures[c][1].height } end

-- Calibrate
local cameras, plate = {}, {}
if p.pitch then
  cameras, plate = whorl.camera.from_plates(pictures, whorl.options_for(whorl.camera.from_plates, p))
elseif p.cameras then
  cameras = whorl.camera.rig(p.cameras, { length_unit = p.length_unit, volume = p.volume })
elseif p.points then
  for c, path in ipairs(p.points) do
    local settings = whorl.options_for(whorl.camera.from_points, p)
    settings.lens, settings.size = p.lens and (p.lens[c] or p.lens[1]), size_of(c)
    cameras[c] = whorl.camera.from_points(path, settings)
  end
else
  local settings = whorl.options_for(whorl.camera.ruler, p)
  settings.size, settings.angle, settings.behind = size_of(1), p.angle and p.angle[1], p.behind and p.behind[1]
  cameras[1] = whorl.camera.ruler(settings)
end
for _, camera in ipairs(cameras) do
  if p.plane and camera.flat and p.plane[1] ~= (camera.plane or { 0 })[1] then
    error("a calibration of one plane holds in no other; leave out plane", 0)
  end
  camera.plane = p.plane or camera.plane
end
whorl.camera.save("calibration.h5", cameras)

-- Report
local lists = { model = {}, terms = {}, points = {}, rms = {}, held_out = {}, coverage = {}, focal = {}, scale = {} }
local unit = cameras[1].length_unit
local labels = {
  plate = "the plate", marker = "its origin is marked by", levels = "its levels", terms = "what was fitted",
  rms = { "reprojection error, RMS", "px" }, held_out = { "error at held-out points, RMS", "px" }, length_unit = false,
  coverage = { "share of the image that the points span", "" }, focal = { "focal length", "px" },
  scale = { "size of a pixel, in the middle of the points", unit }, points = "points used",
}
for c, camera in ipairs(cameras) do
  local points = camera.residuals
  local own = { model = camera.model, terms = camera.terms, rms = camera.rms, held_out = camera.held_out }
  own.coverage, own.focal = camera.coverage, camera.optics and not camera.flat and camera.optics.focal or nil
  if points then
    local x, y = points.x:mean(), points.y:mean()
    local X, Y = camera:locate(x + whorl.array { 0, 1, 0 }, y + whorl.array { 0, 0, 1 })
    own.scale = math.sqrt(math.abs((X[2] - X[1]) * (Y[3] - Y[1]) - (X[3] - X[1]) * (Y[2] - Y[1])))
    own.points = math.tointeger(#points - points.bad:sum())
    whorl.write(("points_%d.csv"):format(c), points)
  end
  for name, list in pairs(lists) do list[#list + 1] = own[name] end
  local count = points and points.image and math.tointeger(points.image:max()) or (points or pictures[c]) and 1 or 0
  for k = 1, math.min(count, MOST_FIGURES // #cameras) do
    local name = count > 1 and ("camera_%d_image_%d.png"):format(c, k) or ("camera_%d.png"):format(c)
    camera:figure(pictures[c] and pictures[c][k], { number = k }):save(name, { dpi = count > 4 and 100 or 140 })
    labels[name] = ("Camera %d: the numbered points, and their residuals. Red ones were left out"):format(c)
  end
end
local numbers = {}
for name, list in pairs(lists) do numbers[name] = #list == #cameras and (#list > 1 and list or list[1]) or nil end
numbers.cameras, numbers.length_unit = #cameras, unit
numbers.plate, numbers.marker, numbers.levels = plate.kind, plate.marker, plate.levels
whorl.summary(numbers, { labels = labels })
