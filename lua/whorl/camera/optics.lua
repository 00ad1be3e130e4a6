-- Cameras by their parts, as `wh_optics` has them: first guesses, and bundle adjustment.

local arrays = require "whorl.field.array"
local geometry = require "whorl.camera.geometry"
local model = require "whorl.camera.model"
local native = require("whorl.native").camera
local options = require "whorl.core.options"

---@alias whorl.CameraOptics table<string, number> by the names in `optics.NAMES`

---@class whorl.Bundle
---@field [integer] whorl.CameraOptics
---@field poses number[][] each a rotation and a translation
---@field rms? number
---@field errors? whorl.CameraOptics[] standard errors

local optics = {}

---@type string[] in the order of `wh_optics`
optics.NAMES = {}
for name in ([[origin_x origin_y origin_z rotation_x rotation_y rotation_z translation_x translation_y translation_z
  stretch shear focal aspect skew centre_x centre_y k1 k2 p1 p2 k3 k4 k5 k6 s1 s2 s3 s4 tau_x tau_y fisheye
  normal_x normal_y normal_z wall thickness index_air index_glass index_water]]):gmatch "%S+" do
  table.insert(optics.NAMES, name)
end

optics.DISTORTION = table.move(optics.NAMES, 17, 30, 1, {}) -- in OpenCV's order
optics.AT_REST = { 0, 0, 0, 0, 0, 0 }

local GROUPS = {
  pose = "rotation_x rotation_y rotation_z translation_x translation_y translation_z",
  plane = "stretch shear", centre = "centre_x centre_y",
}

---@param own whorl.CameraOptics
---@param name string
---@return number[]
function optics.vector(own, name) return { own[name .. "_x"] or 0, own[name .. "_y"] or 0, own[name .. "_z"] or 0 } end

---@param own whorl.CameraOptics
---@param vectors table<string, number[]>
---@return whorl.CameraOptics
function optics.with(own, vectors)
  own = options.merge(own)
  for name, vector in pairs(vectors) do
    own[name .. "_x"], own[name .. "_y"], own[name .. "_z"] = table.unpack(vector)
  end
  return own
end

---From the world to the camera's axes.
---@param own whorl.CameraOptics
---@return whorl.Motion
function optics.motion(own)
  return geometry.after(geometry.motion(optics.vector(own, "rotation"), optics.vector(own, "translation")),
    geometry.motion(optics.AT_REST, geometry.mix(-1, optics.vector(own, "origin"))))
end

---@param own whorl.CameraOptics
---@param motion whorl.Motion from the world to the camera's axes
---@param origin? number[] among the points, so that turning and moving are told apart
---@return whorl.CameraOptics
function optics.placed(own, motion, origin)
  origin = origin or { 0, 0, 0 }
  return optics.with(own, { origin = origin, rotation = geometry.rotation(motion.turn),
    translation = geometry.moved(motion, origin) })
end

---The lens and the sensor alone.
---@param own whorl.CameraOptics
---@return whorl.CameraOptics
function optics.lens_of(own)
  local lens = {}
  for k = 12, 31 do lens[optics.NAMES[k]] = own[optics.NAMES[k]] end
  return lens
end

---@param list whorl.CameraOptics[]
---@return whorl.Array
local function packed(list)
  local rows = {}
  for c, own in ipairs(list) do
    rows[c] = {}
    for k, name in ipairs(optics.NAMES) do rows[c][k] = own[name] or 0 end
  end
  return arrays.array(rows)
end

---@param rows whorl.Array
---@return whorl.CameraOptics[]
local function unpacked(rows)
  local list = {}
  for c, row in ipairs(rows:totable()) do
    list[c] = {}
    for k, name in ipairs(optics.NAMES) do list[c][name] = row[k] end
  end
  return list
end

---How far from the lens's axis, in px, the radial distortion nearly turns back. No real lens's does, so beyond that
---it is a bad guess.
---@param own whorl.CameraOptics
---@return number?
local function fold_radius(own)
  local k4 = own.fisheye ~= 0 and own.k4 or 0
  if own.k4 ~= k4 or own.k5 ~= 0 or own.k6 ~= 0 then return nil end
  for step = 0, 200 do
    local s = (0.01 * 1.03 ^ step) ^ 2
    if 1 + s * (3 * own.k1 + s * (5 * own.k2 + s * (7 * own.k3 + s * 9 * k4))) < 0.15 then
      return math.abs(own.focal) * math.sqrt(s) * (1 + s * (own.k1 + s * (own.k2 + s * (own.k3 + s * k4))))
    end
  end
end

---Whether that lies within an image.
---@param own whorl.CameraOptics
---@param size integer[]
---@return boolean
function optics.folds(own, size)
  local across, down = math.max(own.centre_x, size[1] - own.centre_x), math.max(own.centre_y, size[2] - own.centre_y)
  return (fold_radius(own) or math.huge) ^ 2 < across ^ 2 + down ^ 2
end

---@param own whorl.CameraOptics
---@return whorl.Camera
function optics.camera(own)
  local numbers = packed { own }
  own = unpacked(numbers)[1]
  return model.new {
    model = own.index_air ~= 0 and "refraction" or own.fisheye ~= 0 and "fisheye" or "pinhole", rms = 0, optics = own,
    numbers = native.from_optics(numbers), position = geometry.inverse(optics.motion(own)).shift,
    fold = fold_radius(own),
  }
end

---@param terms string names and groups. A normal has no length, so its largest part stays
---@param own? whorl.CameraOptics
---@return whorl.CameraOptics # 1 for each
---@return integer # how many
function optics.unknowns(terms, own)
  local free, count, normal = {}, 0, optics.vector(own or {}, "normal")
  local x, y, z = math.abs(normal[1]), math.abs(normal[2]), math.abs(normal[3])
  local tilts = z >= math.max(x, y) and "normal_x normal_y" or y >= x and "normal_x normal_z" or "normal_y normal_z"
  for name in terms:gsub("%S+", options.merge(GROUPS, { normal = tilts })):gmatch "%S+" do
    free[name], count = 1, count + (free[name] and 0 or 1)
  end
  return free, count
end

---@param points whorl.Table X, Y, Z, x, y, camera and pose
---@param start whorl.Bundle|whorl.CameraOptics
---@param terms string|string[] what is to be fitted, of all cameras or of each
---@param iterations? integer with 0, it only measures
---@return whorl.Bundle
function optics.adjust(points, start, terms, iterations)
  if not start.poses then start = { start, poses = { optics.AT_REST } } end
  local free = {}
  for c, own in ipairs(start) do free[c] = optics.unknowns(type(terms) == "table" and terms[c] or terms, own) end
  local found, errors, poses, rms = native.adjust(points, packed(start), packed(free), arrays.array(start.poses),
    iterations or 100)
  return { poses = poses:totable(), errors = unpacked(errors), rms = rms == rms and rms or math.huge,
    table.unpack(unpacked(found)) }
end

---Where the points would be on the plane at a depth of 1.
---@param points whorl.Table
---@param lens whorl.CameraOptics
---@return whorl.Array x
---@return whorl.Array y
local function sights(points, lens)
  local _, _, _, dx, dy, dz = optics.camera(optics.lens_of(lens)):ray(points.x, points.y)
  dz = dz:maximum(0.05)
  return dx / dz, dy / dz
end

---The optics that show the plane of the points by their homography, whatever the focal length.
---@param points whorl.Table of one Z
---@param lens whorl.CameraOptics
---@return whorl.CameraOptics
function optics.of_plane(points, lens)
  local origin = { points.X:mean(), points.Y:mean(), points.Z:mean() }
  local a, b, c = table.unpack(geometry.transposed(
    geometry.homography(points.X - origin[1], points.Y - origin[2], sights(points, lens))))
  local axes, scale = geometry.upright(a, b), math.sqrt(geometry.dot(a, a))
  local own = optics.with(optics.lens_of(lens),
    { origin = origin, rotation = geometry.rotation(geometry.transposed(axes)),
      translation = geometry.mix(1 / scale, c) })
  own.shear, own.stretch = geometry.dot(axes[1], b) / scale, geometry.dot(axes[2], b) / scale - 1
  return own
end

---Poses to start from: by the homography of the points' plane; that tilted the other way, which looks nearly the
---same; and by the best parallel projection.
---@param points whorl.Table
---@param lens whorl.CameraOptics
---@return whorl.CameraOptics[]
local function guesses(points, lens)
  local point = { points.X, points.Y, points.Z }
  local centre, axes, extents = geometry.principal(point)
  local offset, x, y = geometry.mix(1, point, -1, centre), sights(points, lens)
  local flat = geometry.times(axes, offset) --[[@as whorl.Array[] ]]
  local a, b, c = table.unpack(geometry.transposed(geometry.homography(flat[1], flat[2], x, y)))
  local sight, scale = geometry.unit(c), math.sqrt(select(2, geometry.unit(geometry.cross(a, b))))
  local list = {}
  local function add(turn, shift)
    list[#list + 1] = optics.with(optics.lens_of(lens),
      { origin = centre, rotation = geometry.rotation(turn), translation = shift })
  end
  for _, flip in ipairs { 0, -2 } do
    local turn = geometry.transposed(geometry.upright(geometry.mix(1, a, flip * geometry.dot(a, sight), sight),
      geometry.mix(1, b, flip * geometry.dot(b, sight), sight)))
    add(geometry.after({ turn = turn, shift = centre }, { turn = axes, shift = centre }).turn,
      geometry.mix(1 / scale, c))
  end
  if extents[3] > 0.01 * extents[1] then
    local right, down = geometry.regression(offset, x - x:mean()), geometry.regression(offset, y - y:mean())
    add(geometry.upright(right, down), geometry.mix(1 / select(2, geometry.unit(right)), { x:mean(), y:mean(), 1 }))
  end
  return list
end

---Cameras with these lenses that fit the points, the best first.
---@param points whorl.Table with one camera and one pose
---@param lenses whorl.CameraOptics[]
---@param terms string
---@return whorl.Bundle[]
function optics.resections(points, lenses, terms)
  local found = {}
  for _, lens in ipairs(lenses) do
    for _, guess in ipairs(guesses(points, lens)) do
      local fit = optics.adjust(points, guess, terms, 30)
      if fit[1].focal > 0 and fit[1].translation_z > 0 then found[#found + 1] = fit end
    end
  end
  table.sort(found, function(one, other) return one.rms < other.rms end)
  return found
end

---A lens without distortion in the middle of the image, or of the points if its size is not known.
---@param points whorl.Table
---@param size? integer[]
---@param diagonals number the focal length, in diagonals of the image
---@return whorl.CameraOptics
function optics.plain_lens(points, size, diagonals)
  local x, y = size and { 0, size[1] - 1 } or { points.x:min(), points.x:max() },
    size and { 0, size[2] - 1 } or { points.y:min(), points.y:max() }
  return { focal = diagonals * math.sqrt((x[2] - x[1]) ^ 2 + (y[2] - y[1]) ^ 2), aspect = 1,
    centre_x = (x[1] + x[2]) / 2, centre_y = (y[1] + y[2]) / 2 }
end

---Ideal cameras of any focal length that fit the points, also mirrored ones, the best first.
---@param points whorl.Table
---@param size? integer[]
---@return whorl.Bundle[]
function optics.ideal(points, size)
  local lenses = {}
  for _, diagonals in ipairs { 0.7, 4 } do
    for _, aspect in ipairs { 1, -1 } do
      lenses[#lenses + 1] = options.merge(optics.plain_lens(points, size, diagonals), { aspect = aspect })
    end
  end
  return optics.resections(points, lenses, "pose focal")
end

return optics
