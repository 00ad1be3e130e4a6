-- From images of a plate to cameras: one picture, a traverse along Z, or free poses.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local calibrate = require "whorl.camera.calibrate"
local charuco = require "whorl.camera.charuco"
local io = require "whorl.io"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local paths = require "whorl.core.paths"
local plate = require "whorl.camera.plate"
local poses = require "whorl.camera.poses"
local runtime = require "whorl.core.runtime"
local target = require "whorl.camera.target"
local text = require "whorl.core.text"
local trust = require "whorl.camera.trust"
local warnings = require "whorl.core.warnings"

local survey = {}

-- Options that each camera may have its own of, and the numbers that one takes.
local OWN = { origin = 2, toward = 2, angle = 1, behind = 1, lens = 1 }

---@param opts table
---@param c integer
---@param count integer of cameras
---@return table
local function options_for(opts, c, count)
  local own = options.merge(opts, { who = count > 1 and "camera " .. c or "the calibration", flat = true })
  for name, width in pairs(OWN) do
    local list = opts[name] or {}
    if #list ~= 0 and #list ~= width * count and (width > 1 or #list ~= 1) then
      text.fail("option '%s' needs %d values for each of the %d cameras, not %d in all", name, width, count, #list)
    end
    local first = #list == width and 1 or (c - 1) * width + 1
    own[name] = list[first]
    if width > 1 and own[name] then own[name] = { list[first], list[first + 1] } end
  end
  own.is_told = own.toward or own.angle or own.behind ~= nil
  return own
end

---Numbers a view so that its marker points as another's does.
---@param view whorl.PlateView
---@param first whorl.PlateView
---@param who? string says so, if that turns it
local function align_marker(view, first, who)
  local own, other = view.marker and view.marker.arms, first.marker and first.marker.arms
  if not (own and other) then return end
  local map = {}
  for k = 0, 3 do map[k + 1] = other[1][k // 2 + 1] * own[1][k % 2 + 1] + other[2][k // 2 + 1] * own[2][k % 2 + 1] end
  view:renumber(map)
  if who and (map[1] ~= 1 or map[4] ~= 1) then
    warnings.warn(
      "by the plate's marker, %s is %s beside camera 1, and was numbered so; `angle` and `behind` say it outright",
      who, map[1] * map[4] - map[2] * map[3] < 0 and "behind the plate" or map[1] == -1 and "upside down"
        or "on its side")
  end
end

---A square marks up and a triangle the right, so they tell how the first camera stands.
---@param view whorl.PlateView
---@param who string
local function check_upright(view, who)
  local arms = view.marker and view.marker.words == "a square and a triangle" and view.marker.arms
  if arms and (arms[1][1] ~= 1 or arms[2][2] ~= 1) then
    warnings.warn(
      "by the plate's square and triangle, the camera of %s is %s, but X was taken to run to the right of the image "
      .. "and Y up; `angle` and `behind` say otherwise, or confirm it", who,
      arms[1][1] * arms[2][2] < arms[1][2] * arms[2][1] and "behind the plate" or arms[2][2] == -1 and "upside down"
        or "on its side")
  end
end

---@param view whorl.PlateView
---@param first whorl.PlateView counted from its origin
---@param opts table
---@return boolean # whether that is surely the same mark
local function share_origin(view, first, opts)
  if opts.origin or view == first then return plate.set_origin(view, opts.origin) and true end
  local origin = target.by_features(first, view)
  if origin then view:count_from(table.unpack(origin)) else plate.set_origin(view) end
  return origin ~= nil
end

---@param views whorl.PlateView[]
---@param opts table
---@return whorl.Camera
local function traversed(views, opts)
  local z = {}
  for k, own in ipairs(opts.z) do z[k] = own - (select(2, views[1]:facing()) and opts.thickness or 0) end
  local rise = plate.rise(views[1], opts)
  return calibrate.fit(plate.points(views, { pitch = opts.pitch, z = z, rise = rise, length_unit = opts.length_unit }),
    options.merge(opts, { size = views[1].size }))
end

---A camera behind the plate numbers it from the right, and so comes out mirrored.
---@param cameras whorl.Camera[]
---@param found whorl.PlateView[][]
---@param each table[]
local function settle_sides(cameras, found, each)
  local mirrored, upright = {}, 0
  for c, camera in ipairs(cameras) do
    local is_mirrored = trust.stance(camera).is_mirrored
    mirrored[#mirrored + 1], upright = is_mirrored and c or nil, upright + (is_mirrored == false and 1 or 0)
  end
  for _, c in ipairs(mirrored) do
    local first = found[c][1]
    if upright > 0 and not each[c].is_told and not (first.marker and first.marker.arms) then
      local middle = not (first.marker or each[c].origin) and first:is_whole() and first:middle()
      for _, view in ipairs(found[c]) do view:renumber { -1, 0, 0, 1, middle and math.floor(2 * middle[1]) or 0 } end
      cameras[c] = traversed(found[c], each[c])
      warnings.warn("%s is behind the sheet, or looks through a mirror, so X was taken to run to its left; say so with "
        .. "`behind`, and with `angle` if it is also upside down", each[c].who)
    elseif not each[c].behind then
      warnings.warn(
        "%s has left-handed axes: z grows away from the camera. Reverse `z`, or give `behind` if the camera is "
        .. "behind the sheet or looks through a mirror", each[c].who)
    end
  end
end

---@param images whorl.Series[]
---@param each table[]
---@return whorl.Camera[]
---@return whorl.PlateView[][]
local function from_traverse(images, each)
  local cameras, found = {}, {}
  for c, opts in ipairs(each) do
    found[c] = target.views(images[c], opts)
    local view, first = found[c][1], found[1][1]
    local is_coded = c > 1 and not opts.is_told and charuco.align { first, view }[view]
    if c == 1 and not opts.is_told then check_upright(view, view.name) end
    if not opts.is_told then align_marker(view, first, opts.who) end
    if not (is_coded or share_origin(view, first, opts)) then
      warnings.warn(
        "%s has no marker, and its edges are not all in view, so the middle mark is the origin: is it the same "
        .. "for every camera? `origin` names it", view.name)
    end
    target.follow(found[c], opts)
    cameras[c] = traversed(found[c], opts)
    if cameras[c].flat then trust.check_lattice(cameras[c], opts.who) end
  end
  settle_sides(cameras, found, each)
  if #cameras > 1 and cameras[1].flat then
    warnings.warn(
      "the calibration has too little depth for stereo or tracking, as it holds in one plane alone: give %s",
      found[1][1].levels > 1 and "`step`, since the plate has two levels"
        or "images at several `z`, or in several poses")
  end
  return cameras, found
end

---@param images whorl.Series[]
---@param each table[]
---@return whorl.Camera[]
---@return whorl.PlateView[][]
local function from_poses(images, each)
  local found, all = {}, {}
  for c, opts in ipairs(each) do
    if #images[c] ~= #images[1] then
      text.fail("camera 1 has %d images and camera %d has %d, but each pose needs one of each", #images[1], c,
        #images[c])
    end
    if opts.model == "linear" or opts.model == "polynomial" or opts.model == "homography" then
      text.fail("model '%s' needs to know where the plate is in each image: give `z`", opts.model)
    end
    found[c] = {}
    for k in runtime.progress("finding the plate", #images[c]) do
      local image = options.check_value({ type = "image", required = true }, images[c][k], "a picture of the plate")
      local view, problem = plate.find(image, k == 1 and opts or options.without(opts, "origin", "toward"))
      if view and #view.marks < 9 then problem, view = view.name .. ": too little of the plate is in view", nil end
      if not view and #all == 0 then error(problem .. "; the first image sets the axes", 0) end
      if not view then warnings.warn("%s; it is left out", problem) end
      opts.size = opts.size or view and view.size
      if view and (view.size[1] ~= opts.size[1] or view.size[2] ~= opts.size[2]) then
        warnings.warn("%s is %d x %d px, unlike the first image, and is left out", view.name, table.unpack(view.size))
      elseif view then
        found[c][k], all[#all + 1] = view, view
        view.number = k
      end
    end
    if not next(found[c]) then text.fail("camera %d shows no plate", c) end
    opts.lens = calibrate.lens_of(opts.lens, opts.size)
  end
  local first = plate.set_origin(all[1], each[1].origin)
  local coded = #each > 1 and charuco.align(all) or {}
  for n = 2, #all do
    if not coded[all[n]] then
      align_marker(all[n], first)
      share_origin(all[n], first, {})
    end
  end
  for _, opts in ipairs(each) do opts.is_marked = first.codes or first.marker or first:is_whole() end
  return poses.cameras(found, each)
end

---@param images (whorl.Series|whorl.Image)[]
---@param opts table
---@return whorl.Camera[]
---@return table
local function from_plates(images, opts)
  calibrate.check_unit(opts.length_unit)
  local each, lists = {}, {}
  for c, own in ipairs(images) do
    lists[c] = options.kind(own) == "image" and { own } or own
    each[c] = options_for(opts, c, #images)
    each[c].z = opts.z or { 0 }
  end
  local cameras, views = (not opts.z and #lists[1] > 1 and from_poses or from_traverse)(lists, each)
  for c, camera in ipairs(cameras) do
    local numbers = {}
    for k, view in ipairs(views[c]) do numbers[k] = view.number or k end
    camera.residuals.image = arrays.array(numbers):take(camera.residuals.image)
  end
  return cameras, plate.describe(views[1][1])
end

---@param patterns string[]
---@return whorl.Series
local function pictures(patterns)
  local sources = {}
  for _, pattern in ipairs(patterns) do
    local is_pattern = paths.is_glob(pattern) and not native.files.kind(pattern)
    local frames = io.read(is_pattern and paths.expand(pattern) or pattern, { as = "series" })
    for k = 1, #frames do sources[#sources + 1] = { frames, k } end
  end
  return new_series(#sources, function(k)
    return options.check_value({ type = "image", required = true }, sources[k][1][sources[k][2]], "a picture")
  end)
end

survey.options = options.merge(calibrate.options, plate.options, {
  model = options.merge(calibrate.options.model, { default = "auto" }),
  length_unit = { type = "string", default = "m", help = "of the pitch and every other length" },
  z = { type = "number", list = true, help = "of the plate in each image; without it, several images are free poses" },
  thickness = { type = "number", min = 0, default = 0, help = "of a plate whose back the cameras behind it see" },
})
for name in pairs(OWN) do
  local own = survey.options[name]
  survey.options[name] =
    options.merge(options.without(own, "count", "default"), { list = true, help = own.help .. "; for each camera" })
end

survey.public = {
  pictures = api.define("camera.pictures", pictures, {
    help = "The images of several files or patterns as one series. They are stills, so their numbers may have gaps.",
    args = { { "paths", type = "path", count = { 1, 100000 } } },
    returns = "series",
    example = 'print(#whorl.camera.pictures { whorl.write("plate.tif", whorl.image(whorl.zeros { 8, 8 })) })',
  }),

  from_plates = api.define("camera.from_plates", from_plates, {
    help = "A camera or a rig from images of a plate: one picture, a traverse along Z, or free poses, of which the "
      .. "first is the plane Z = 0.",
    args = { { "images", type = "series|image", count = { 1, 32 }, help = "for each camera" } },
    options = survey.options,
    returns = "list: cameras; and a record of the plate's kind, marker and levels",
    example = [[
local n = whorl.linspace(0, 35, 36)
local image = whorl.piv.draw({ x = 30 + n % 6 * 28, y = 30 + (n / 6):floor() * 28, brightness = 200, diameter = 10 },
  { size = 200 })
print(whorl.camera.from_plates({ image }, { pitch = 0.005 })[1])]],
  }),
}

return survey
