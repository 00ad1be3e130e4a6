-- A camera from known points, from a ruler, or from where it stands.

local api = require "whorl.core.api"
local choice = require "whorl.camera.choice"
local geometry = require "whorl.camera.geometry"
local ladder = require "whorl.camera.ladder"
local model = require "whorl.camera.model"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local refraction = require "whorl.camera.refraction"
local text = require "whorl.core.text"
local trust = require "whorl.camera.trust"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local calibrate = {}

local DIRECT = { linear = true, pinhole = true, polynomial = true } -- the models of `wh_camera_fit`
local MOST_POINTS = 1000000

-- In any case of letters.
local PIXEL_NAMES = { { "px", "py" }, { "x_px", "y_px" }, { "col", "row" }, { "column", "row" }, { "u", "v" } }
local MAP_NAMES =
  { { "x", "easting", "east", "e" }, { "y", "northing", "north", "n" }, { "z", "elevation", "height", "h" } }

---@param given whorl.Table
---@return string[] # its names for X, Y, Z, x and y
local function columns_in(given)
  local names, spelled = { "X", "Y", "Z", "x", "y" }, {}
  if given.X and given.x then return names end
  for _, name in ipairs(given:names()) do spelled[name:lower()] = name end
  local taken
  for _, pair in ipairs(PIXEL_NAMES) do taken = taken or spelled[pair[1]] and spelled[pair[2]] and pair end
  names[4], names[5] = spelled[taken and taken[1] or "x"] or "x", spelled[taken and taken[2] or "y"] or "y"
  for axis, choices in ipairs(MAP_NAMES) do
    local own
    for k = (taken or axis == 3) and 1 or 2, #choices do own = own or spelled[choices[k]] end
    names[axis] = own or ""
  end
  return names
end

---@param given whorl.Table
---@param opts table
---@return whorl.Table
local function points_of(given, opts)
  local names = columns_in(given)
  local columns = { bad = 0, camera = 1, pose = 1, image = given.image, i = given.i, j = given.j }
  for k, name in ipairs { "X", "Y", "Z", "x", "y" } do columns[name] = given[names[k]] end
  if not columns.Z and given.z then columns.Z = given.z end
  columns.Z = columns.Z or (opts.flat or opts.lens or not DIRECT[opts.model]) and 0 or nil
  if not (columns.X and columns.Y and columns.Z and columns.x and columns.y) then
    text.fail("calibration points need the columns X, Y, Z (world) and x, y (pixels), but have %s",
      table.concat(given:names(), ", "))
  end
  local own = given:unit(names[1])
  local unit = own ~= "" and own or opts.length_unit
  local points = new_table(columns, { units = { X = unit, Y = unit, Z = unit, x = "px", y = "px" } })
  for _, name in ipairs { "X", "Y", "Z", "x", "y" } do
    local missing = (points[name] * 0):isnan():find()
    if #missing > 0 then text.fail("calibration point %d has no %s", missing[1], name) end
  end
  return points
end

---@param points whorl.Table
---@param least integer
local function require_spread(points, least)
  if #points < least or #points > MOST_POINTS then
    text.fail("this calibration needs at least %d points, and at most %d, but has %d", least, MOST_POINTS, #points)
  end
  local _, _, extents = geometry.principal { points.X, points.Y, points.Z }
  local _, _, seen = geometry.principal { points.x, points.y, points.x * 0 }
  if seen[1] == 0 then text.fail "the calibration points all lie on one pixel" end
  if not (extents[2] > 1e-3 * extents[1] and seen[2] > 1e-3 * seen[1]) then
    text.fail "the calibration points all lie on one line"
  end
end

---@param points whorl.Table
---@param opts table
---@return whorl.Camera
local function direct(points, opts)
  local camera
  choice.reject(points, function(kept)
    camera = model.new { model = opts.model, numbers = native.camera.fit(kept, opts.model) }
    return model.misses(camera, points)
  end, opts.reject, opts.model == "polynomial" and 30 or 10)
  return camera
end

---The camera of the best candidate, and its rivals: itself without the outer points, and the others that do as well
---without many more unknowns.
---@param best whorl.Candidate
---@param candidates whorl.Candidate[]
---@param slack number how much larger their error may be
---@return whorl.Camera
---@return whorl.Camera[]
function calibrate.with_rivals(best, candidates, slack)
  local camera = best.camera(best.result)
  local rivals = { best.trimmed and best.held_out and best.unknowns > 8 and best.camera(best.trimmed) or nil }
  camera.terms, camera.held_out = best.terms, best.held_out
  for _, other in ipairs(best.held_out and candidates or {}) do
    if other ~= best and other.held_out and other.held_out < slack * best.held_out
      and other.unknowns <= best.unknowns + 2 then
      rivals[#rivals + 1] = other.camera(other.result)
    end
  end
  return camera, rivals
end

---Gives a camera its points and what follows from them, and says what is doubtful.
---@param camera whorl.Camera
---@param points whorl.Table with `residual` and `bad`
---@param rivals whorl.Camera[]
---@param opts table
---@return whorl.Camera
function calibrate.finish(camera, points, rivals, opts)
  local who, unit = opts.who or "the calibration", points:unit "X"
  points.camera, points.pose = nil, nil
  camera.residuals, camera.rms = points:set("residual", points.residual, "px"), points.bad:where(0 / 0, points.residual)
    :rms()
  camera.size, camera.length_unit = opts.size, unit ~= "" and unit or nil
  trust.check_fit(camera, who)
  camera.plane = opts.plane and model.plane_of(camera, opts.plane) or camera.plane
  trust.measure_reach(camera, rivals)
  if camera.flat or opts.is_posed then trust.check_reach(camera, who) end
  return camera
end

---@param lens? whorl.Camera|string
---@param size? integer[]
---@return whorl.CameraOptics?
---@return integer[]? size
function calibrate.lens_of(lens, size)
  if type(lens) == "string" then lens = require("whorl.camera.files").load(lens, { as_lens = true }) end
  if not lens then return nil, size end
  if not lens.optics or lens.flat then
    text.fail "option 'lens': that camera has no focal length; calibrate the lens from several poses of a plate"
  end
  if size then model.check_size(lens, table.unpack(size)) end
  return optics.lens_of(lens.optics), size or lens.size
end

---@param given whorl.Table
---@param opts table
---@return whorl.Camera
function calibrate.fit(given, opts)
  opts = options.merge(opts)
  opts.lens, opts.size = calibrate.lens_of(opts.lens, opts.size)
  local points, is_wet = points_of(given, opts), refraction.is_wanted(opts)
  local is_direct = DIRECT[opts.model] and not (opts.lens or is_wet)
  local is_flat = #points > 0 and points.Z:max() == points.Z:min() and (opts.flat or not is_direct)
  require_spread(points, (is_flat or opts.lens) and 4 or is_direct and opts.model == "polynomial" and 30 or 6)
  if opts.model == "homography" and not is_flat then text.fail "a homography needs points that all have one Z" end
  if not opts.lens and (is_wet or not is_flat) then trust.require_depth(points) end
  local camera, rivals
  if is_direct and not is_flat then
    camera, rivals = direct(points, opts), {}
  else
    local candidates = ladder.of(points, is_flat, opts)
    camera, rivals = calibrate.with_rivals(choice.settled(candidates, points, function(candidate)
      return model.misses(candidate.camera(candidate.result), points) end, opts), candidates, 1.1)
    camera.flat = is_flat and (not opts.lens or camera.terms:find "plane") and true or nil
    camera.model = camera.terms == "pose plane" and not opts.lens and "homography" or camera.model
    camera.plane = is_flat and { points.Z[1] } or nil
  end
  calibrate.finish(camera, points, rivals, opts)
  if is_flat or opts.lens then return camera end
  if #points >= 10 then
    trust.check_depth(camera, opts.who or "the calibration")
  elseif camera.rms > 0.01 then
    warnings.warn("%d points hardly fix a camera and cannot show its lens's distortion, so it may be far off between "
      .. "them: give `lens`, or more points", #points)
  end
  return camera
end

---The direction of X in the image, in radians anticlockwise from the right.
---@param origin number[] a pixel
---@param opts table
---@return number
function calibrate.direction(origin, opts)
  if opts.toward and opts.angle then text.fail "give the direction of X by `toward` or by `angle`, not both" end
  if not opts.toward then return math.rad(opts.angle or opts.behind and 180 or 0) end
  if opts.toward[1] == origin[1] and opts.toward[2] == origin[2] then
    text.fail "option 'toward' is the origin itself"
  end
  return math.atan(origin[2] - opts.toward[2], opts.toward[1] - origin[1])
end

---@param opts table
---@return whorl.Camera
local function ruler(opts)
  local x, y = native.array.from_lists { opts.from[1], opts.to[1] },
    native.array.from_lists { opts.from[2], opts.to[2] }
  local span = math.sqrt((x[2] - x[1]) ^ 2 + (y[2] - y[1]) ^ 2)
  if span < 1 then text.fail "whorl.camera.ruler: `from` and `to` are one pixel" end
  if span < 50 then
    warnings.warn("the ruler is only %.0f px long, so half a pixel is %.2g %% of the scale: use a longer one", span,
      50 / span)
  end
  local origin = opts.origin or opts.size and { 0, opts.size[2] - 1 } or opts.from
  local angle, hand = calibrate.direction(origin, opts), opts.behind and -1 or 1
  local across, up = { math.cos(angle), -math.sin(angle), 0 }, { -hand * math.sin(angle), -hand * math.cos(angle), 0 }
  local camera =
    optics.camera(optics.placed({ focal = 100 * span, aspect = 1, centre_x = origin[1], centre_y = origin[2] },
    { turn = geometry.transposed(geometry.upright(across, up)), shift = { 0, 0, 100 * opts.length } }))
  local X, Y = model.on_plane(camera, { 0 }, x, y)
  local unit = opts.length_unit
  camera.model, camera.flat, camera.size, camera.length_unit = "ruler", true, opts.size, unit
  camera.residuals = new_table({ X = X, Y = Y, Z = 0, x = x, y = y, residual = 0, bad = 0 },
    { units = { X = unit, Y = unit, Z = unit, x = "px", y = "px", residual = "px" } })
  return camera
end

---@param opts table
---@return whorl.Camera
local function looking(opts)
  local ahead, distance = geometry.unit(geometry.mix(1, opts.at, -1, opts.from))
  local right, length = geometry.unit(geometry.cross(ahead, opts.up))
  if length == 0 or length ~= length then
    text.fail "whorl.camera.looking: it must look from elsewhere, and not along `up`"
  end
  local rows = {}
  for _, offset in ipairs((native.array.random({ 12, 3 }, 1, true) * (distance / 10)):totable()) do
    local at, depth = geometry.mix(1, opts.at, 1, offset), distance + geometry.dot(offset, ahead)
    rows[#rows + 1] = {
      X = at[1], Y = at[2], Z = at[3],
      x = (opts.size[1] - 1) / 2 + opts.focal * geometry.dot(offset, right) / depth,
      y = (opts.size[2] - 1) / 2 + opts.focal * geometry.dot(offset, geometry.cross(ahead, right)) / depth,
    }
  end
  return calibrate.fit(new_table(rows), { model = "linear", reject = 0 })
end

local pixel = { type = "number", count = 2, min = -1e6, max = 1e6 }

calibrate.axes_options = {
  toward = options.merge(pixel, { help = "a pixel that X points at from the origin" }),
  angle = { type = "number", min = -360, max = 360,
    help = "or X's direction in degrees, anticlockwise from the right" },
  behind = { type = "boolean", default = false, help = "X runs to the left, as seen from behind or in a mirror" },
}

calibrate.options = options.merge(refraction.options, {
  model = {
    type = "string", default = "pinhole",
    choices = { "auto", "linear", "pinhole", "polynomial", "homography", "fisheye", "refraction" },
    help = "auto chooses by the error at held-out points; pinhole fits lens distortion from 15 points on; "
      .. "polynomial needs 30",
  },
  reject = { type = "number", min = 0, default = 6,
    help = "leaves out points past this many median residuals; 0 keeps all" },
  lens = { type = "camera|path", help = "a camera or its file, whose lens is kept: only the pose is fitted" },
  length_unit = { type = "string", help = "of X, Y and Z" },
})

local size = { type = "integer", count = 2, min = 1, help = "the width and the height of the images" }

---@param unit? string
function calibrate.check_unit(unit)
  if unit and not units.factor(unit, "m") then text.fail("option 'length_unit': %s is no length", text.show(unit)) end
end

calibrate.public = {
  calibrate = api.define("camera.calibrate", function(points, opts)
    calibrate.check_unit(opts.length_unit)
    return calibrate.fit(points, opts)
  end, {
    help = 'A camera from 6 or more points that are not in one plane. With model = "auto" or a `lens`, 4 points of one '
      .. "Z will do.",
    args = { { "points", type = "table", help = "X, Y, Z in the world, and x, y (or px, py) in pixels" } },
    options = options.merge(calibrate.options, {
      size = size,
      plane = options.merge(model.sheet_options.plane, { help = "that it will measure in, such as a water level" }),
      flat = { type = "boolean", default = false, help = "lets any model take points of one Z, for that plane alone" },
    }),
    returns = "camera: with rms and residuals",
    example = [[
local X, Y, Z = whorl.random(20, { seed = 1 }), whorl.random(20, { seed = 2 }), whorl.random(20, { seed = 3 })
local camera = whorl.camera.calibrate { X = X, Y = Y, Z = Z, x = 500 + 2000 * X / (20 - Z),
  y = 500 - 2000 * Y / (20 - Z) }
print(camera, camera:project(1, 0, 0))]],
  }),

  ruler = api.define("camera.ruler", function(opts)
    calibrate.check_unit(opts.length_unit)
    return ruler(opts)
  end, {
    help = "A camera that looks square-on at a plane, from two pixels and the length between them.",
    options = options.merge(calibrate.axes_options, {
      from = options.merge(pixel, { required = true, help = "one pixel" }),
      to = options.merge(pixel, { required = true, help = "the other" }),
      length = { type = "number", positive = true, required = true, help = "between them" },
      length_unit = { type = "string", default = "m", help = "of that" },
      origin = options.merge(pixel,
        { help = "the pixel of X = Y = 0; by default the bottom-left, or without `size`, `from`" }),
      size = size,
    }),
    returns = "camera",
    example = "print(whorl.camera.ruler { from = { 100, 400 }, to = { 900, 400 }, length = 0.1 }:locate(500, 0))",
  }),

  looking = api.define("camera.looking", looking, {
    help = "An ideal camera, for rendering and planning.",
    options = {
      from = { type = "number", count = 3, required = true, help = "where it stands" },
      at = { type = "number", count = 3, default = { 0, 0, 0 }, help = "what the middle of its image shows" },
      up = { type = "number", count = 3, default = { 0, 1, 0 }, help = "the direction that is up in the image" },
      focal = { type = "number", positive = true, required = true, help = "its focal length, px" },
      size = { type = "integer", count = 2, min = 1, default = 1024, help = "of its image, px" },
    },
    returns = "camera",
  }),
}

return calibrate
