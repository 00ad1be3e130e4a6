-- Cameras from a plate that is held in several unknown poses (Zhang, IEEE PAMI 22, 2000). The first pose is the
-- world's plane Z = 0.

local arrays = require "whorl.field.array"
local calibrate = require "whorl.camera.calibrate"
local choice = require "whorl.camera.choice"
local concatenate = require("whorl.field.rearrange").concatenate
local geometry = require "whorl.camera.geometry"
local ladder = require "whorl.camera.ladder"
local model = require "whorl.camera.model"
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local plate = require "whorl.camera.plate"
local refraction = require "whorl.camera.refraction"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.Posed one camera, in the axes of the first plate that it sees
---@field views whorl.PlateView[]
---@field numbers integer[] of those views among all poses
---@field points whorl.Table on the plates
---@field best whorl.Candidate
---@field candidates whorl.Candidate[]

local poses = {}

local MOST_SHIFT = 20 -- marks that two cameras' numberings may differ by

---@param pose number[]
---@return whorl.Motion
local function motion_of(pose) return geometry.motion(pose, { table.unpack(pose, 4) }) end

---@param motion whorl.Motion
---@return number[]
local function pose_of(motion) return table.move(motion.shift, 1, 3, 4, geometry.rotation(motion.turn)) end

---@param points whorl.Table
---@param list number[][] poses
---@return whorl.Table # with X, Y and Z in the world
local function in_world(points, list)
  local moved = points:where(points.bad:ge(0))
  for k, pose in ipairs(list) do
    local own, place = points.pose:eq(k), geometry.moved(motion_of(pose), { points.X, points.Y, points.Z })
    for axis, name in ipairs { "X", "Y", "Z" } do
      moved:set(name, own:where(place[axis], moved[name]), points:unit "X")
    end
  end
  return moved
end

---Each plate where it best fits a lens.
---@param points whorl.Table
---@param lens whorl.CameraOptics
---@return whorl.Bundle?
local function placed(points, lens)
  local bundle = { poses = { optics.AT_REST } }
  for k = 1, points.pose:max() do
    local fit = optics.resections(choice.thinned(points:where(points.pose:eq(k)), 40):set("pose", 1), { lens },
      "pose")[1]
    if not fit then return nil end
    bundle[1] = bundle[1] or fit[1]
    bundle.poses[k] = k == 1 and optics.AT_REST
      or pose_of(geometry.after(geometry.inverse(optics.motion(bundle[1])), optics.motion(fit[1])))
  end
  return bundle
end

---From a wide and a long lens. The plates are placed again with the lens that comes out, as a poor one may have tilted
---some the wrong way.
---@param points whorl.Table
---@param lens whorl.CameraOptics of a focal length of one diagonal
---@param terms string
---@return whorl.Bundle?
local function first_fit(points, lens, terms)
  local some, best = choice.thinned(points, 30 * points.pose:max()), nil
  some = some.pose:max() == points.pose:max() and some or points
  for round, diagonals in ipairs { 0.6, 3, 0 } do
    local own = round < 3 and options.merge(lens, { focal = diagonals * lens.focal })
      or best and optics.lens_of(best[1])
    local start = own and placed(points, own)
    local fit = start and optics.adjust(some, start, terms, 40)
    best = fit and fit[1].focal > 0 and not (best and best.rms <= fit.rms) and fit or best
  end
  return best
end

---@param points whorl.Table
---@param opts table
---@return whorl.Candidate[]
local function candidates_for(points, opts)
  local lens, is_wet = optics.plain_lens(points, opts.size, 1), refraction.is_wanted(opts)
  local base = opts.lens and "pose" or "pose focal"
  local function start(some, fisheye)
    local dry = opts.lens and placed(some, opts.lens)
      or not opts.lens and first_fit(some, options.merge(lens, { fisheye = fisheye }), "pose focal k1")
    if not (dry and is_wet) then return dry or nil end
    return refraction.added(choice.thinned(some, 600), dry, base .. (opts.lens and "" or " k1"), opts)
  end
  local terms, list = base .. (is_wet and refraction.terms(opts) or ""), {}
  if opts.lens then return ladder.extend(list, start, terms, { "" }) end
  if opts.model ~= "fisheye" then
    ladder.extend(list, start, terms, { "k1", "k1 centre", "k1 k2 centre", "k1 k2 p1 p2 centre aspect",
      "k1 k2 k3 p1 p2 centre aspect" })
  end
  if opts.model ~= "pinhole" then
    ladder.extend(list, function(some) return start(some, 1) end, terms,
      { "k1 centre", "k1 k2 centre aspect", "k1 k2 k3 p1 p2 centre aspect" })
  end
  return ladder.sorted(list)
end

---@param views whorl.PlateView[]
---@param opts table
---@return whorl.Table
local function points_of(views, opts)
  local points =
    plate.points(views, { pitch = opts.pitch, rise = plate.rise(views[1], opts), length_unit = opts.length_unit })
  return points:set("pose", points.image):set("camera", 1):set("bad", 0)
end

---@param found table<integer, whorl.PlateView> by the pose's number
---@param opts table
---@return whorl.Posed
local function alone(found, opts)
  local own = { views = {}, numbers = {} }
  for number in pairs(found) do own.numbers[#own.numbers + 1] = number end
  table.sort(own.numbers)
  for k, number in ipairs(own.numbers) do own.views[k] = found[number] end
  own.points = points_of(own.views, opts)
  own.candidates = candidates_for(own.points, opts)
  own.best = choice.settled(own.candidates, own.points, function(candidate)
    return model.misses(candidate.camera(candidate.result), in_world(own.points, candidate.result.poses))
  end, { reject = opts.reject, margin = 0.995, size = opts.size })
  return own
end

---How a view must be renumbered for its plate to lie where another camera has it, and how ill it then fits.
---@param slip whorl.Motion from its own numbering's axes to the other's
---@param pitch number[]
---@return number[] map
---@return number
local function renumbering(slip, pitch)
  local turn, map, misfit = slip.turn, {}, (slip.shift[3] / pitch[1]) ^ 2
  for k, value in ipairs { turn[1][1], turn[1][2], turn[2][1], turn[2][2], slip.shift[1] / pitch[1],
    slip.shift[2] / pitch[#pitch] } do
    map[k] = math.floor(value + 0.5)
    misfit = misfit + (value - map[k]) ^ 2 * (k <= 4 and 10 or 1)
  end
  local is_turn = map[1] == map[4] and map[2] == -map[3] and map[1] ^ 2 + map[2] ^ 2 == 1
  return map, is_turn and misfit < 1 and misfit + 10 * (1 - turn[3][3] ^ 2) or 2
end

---The motion from the world to a camera. A plate looks alike after a turn or a shift by some marks, so of those, it is
---the one under which all the plates that it shares with other cameras lie where they have them.
---@param shared { world: whorl.Motion, seen: whorl.Motion }[] each plate into the world, and into the camera's axes
---@param pitch number[]
---@return whorl.Motion
local function joined(shared, pitch)
  local function camera_for(first, quarter, i, j)
    local slip = geometry.motion({ 0, 0, quarter * math.pi / 2 }, { i * pitch[1], j * pitch[#pitch], 0 })
    return geometry.after(first.seen, geometry.inverse(geometry.after(first.world, slip)))
  end
  local function misfit(camera, turn_only)
    local sum, back = 0, geometry.inverse(camera)
    for k = 1, math.min(#shared, 8) do
      local slip = geometry.after(geometry.inverse(shared[k].world), geometry.after(back, shared[k].seen))
      sum = sum + select(2, renumbering(turn_only and { turn = slip.turn, shift = { 0, 0, 0 } } or slip, pitch))
    end
    return sum
  end
  local best = camera_for(shared[1], 0, 0, 0)
  local least = misfit(best) - 0.02 -- the numbering as it is wins a tie
  if least < 0.05 * math.min(#shared, 8) - 0.02 then return best end
  for quarter = 0, 3 do
    local side = misfit(camera_for(shared[1], quarter, 0, 0), true) < least and 2 * MOST_SHIFT + 1 or 0
    for n = 0, side * side - 1 do
      local camera = camera_for(shared[1], quarter, n % side - MOST_SHIFT, n // side - MOST_SHIFT)
      local own = misfit(camera)
      if own < least then best, least = camera, own end
    end
  end
  return best
end

---Puts a camera among the plates that are placed, numbers its views as theirs are, and places its other plates.
---@param own whorl.Posed
---@param world table<integer, whorl.Motion> of each plate
---@param opts table
---@return whorl.CameraOptics?
local function link(own, world, opts)
  local fit, shared, seen = own.best.result, {}, {}
  for k, number in ipairs(own.numbers) do
    seen[k] = geometry.after(optics.motion(fit[1]), motion_of(fit.poses[k]))
    shared[#shared + 1] = world[number] and { world = world[number], seen = seen[k] } or nil
  end
  if #shared == 0 then return nil end
  if #shared < 3 and not opts.is_marked then
    warnings.warn(
      "%s shares only %d poses with the others, and the plate has no marker, so its origin may have slipped",
      opts.who, #shared)
  end
  local camera = joined(shared, opts.pitch)
  for k, number in ipairs(own.numbers) do
    local there = geometry.after(geometry.inverse(camera), seen[k])
    local map, misfit = renumbering(geometry.after(geometry.inverse(world[number] or there), there), opts.pitch)
    if misfit > 0.7 then
      text.fail("%s: the plate is not where the other cameras see it. All must show the same poses in the same order",
        own.views[k].name)
    end
    own.views[k]:renumber(map)
    world[number] = world[number] or there
  end
  own.points = points_of(own.views, opts):set("bad", own.points.bad)
  local into_world = geometry.after(geometry.inverse(camera), optics.motion(fit[1]))
  return optics.with(optics.placed(fit[1], camera, geometry.moved(into_world, optics.vector(fit[1], "origin"))),
    { normal = geometry.times(into_world.turn, optics.vector(fit[1], "normal")) })
end

---Adjusts all cameras and plates together.
---@param all whorl.Posed[]
---@param each table[] the options of each camera
---@return whorl.Bundle
local function together(all, each)
  local world, bundle, terms = {}, { all[1].best.result[1], poses = {} }, {}
  for k, number in ipairs(all[1].numbers) do world[number] = motion_of(all[1].best.result.poses[k]) end
  for _ = 2, #all do
    for c = 2, #all do bundle[c] = bundle[c] or link(all[c], world, each[c]) end
  end
  local places, columns = {}, { X = {}, Y = {}, Z = {}, x = {}, y = {}, camera = {}, pose = {} }
  for c, own in ipairs(all) do
    if not bundle[c] then text.fail("camera %d sees the plate in no pose in which the others do", c) end
    local list = {}
    for k, number in ipairs(own.numbers) do
      places[number] = places[number] or #bundle.poses + 1
      list[k], bundle.poses[places[number]] = places[number], pose_of(world[number])
    end
    own.points.camera, own.points.pose = c, arrays.array(list):take(own.points.image)
    local kept = own.points:where(1 - own.points.bad)
    for name, parts in pairs(columns) do parts[c] = kept[name] end
    terms[c] = own.best.terms
  end
  for name, parts in pairs(columns) do columns[name] = concatenate(parts) end
  return optics.adjust(new_table(columns), bundle, terms)
end

---@param found table<integer, whorl.PlateView>[] for each camera, by the pose's number. The first sees the first
---@param each table[] the options of each camera
---@return whorl.Camera[]
---@return whorl.PlateView[][] # in the order of each camera's residuals' `image`
function poses.cameras(found, each)
  local all, cameras, views = {}, {}, {}
  for c, own in ipairs(found) do all[c] = alone(own, each[c]) end
  local bundle = #all > 1 and together(all, each) or all[1].best.result
  for c, own in ipairs(all) do
    local camera, rivals = calibrate.with_rivals(own.best, own.candidates, 1.02)
    if #all > 1 then
      camera, rivals = optics.camera(bundle[c]), {}
      camera.terms, camera.held_out = own.best.terms, own.best.held_out
    end
    local points, unsure = in_world(own.points, bundle.poses), bundle.errors[c].focal / bundle[c].focal
    points.residual = model.misses(camera, points)
    cameras[c], views[c] = calibrate.finish(camera, points, rivals, options.merge(each[c], { is_posed = true })),
      own.views
    local tilt = 0
    for _, pose in ipairs(bundle.poses) do
      tilt = math.max(tilt, math.acos(math.min(math.abs(motion_of(pose).turn[3][3]), 1)))
    end
    if not each[c].lens and (unsure > 0.03 and not refraction.is_wanted(each[c]) or tilt < math.rad(3)) then
      warnings.warn(
        "%s has too little depth: the poses are nearly parallel, or too few, to fix the focal length. It holds "
        .. "in the first plate's plane; for more, tilt the plate by 20 to 45 degrees, each way", each[c].who)
    end
  end
  return cameras, views
end

return poses
