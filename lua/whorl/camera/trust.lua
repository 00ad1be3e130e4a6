-- Whether a calibration can be trusted: its depth, its reach over the image, and how the camera stands.

local geometry = require "whorl.camera.geometry"
local model = require "whorl.camera.model"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local trust = {}

local THIN = 0.05 -- of the points' extent
local DOUBTFUL = 0.01 -- of the scale

---The last digit that numbers were written down to, or 0.
---@param values whorl.Array
---@return number
local function last_digit(values)
  for power = 1, -6, -1 do
    local steps = values / 10.0 ^ power
    if (steps - (steps + 0.5):floor()):abs():max() < 1e-6 and steps:max() - steps:min() > 4.5 then
      return 10.0 ^ power
    end
  end
  return 0
end

---Refuses points in one plane, also where only rounding takes them out of it.
---@param points whorl.Table
function trust.require_depth(points)
  local point = { points.X, points.Y, points.Z }
  local _, axes, extents = geometry.principal(point)
  local rounding = 0
  for k = 1, 3 do rounding = rounding + (axes[3][k] * last_digit(point[k])) ^ 2 / 12 end
  local is_rounded = extents[3] < THIN * extents[1] and extents[3] < 1.3 * math.sqrt(rounding)
  if is_rounded or extents[3] <= 1e-4 * extents[1] then
    text.fail("the calibration points are coplanar%s, so they fix no depth: use at least two planes, or give a `lens`. "
      .. 'For one plane alone, put the points at one Z and use model = "auto"',
      is_rounded and extents[3] > 1e-4 * extents[1] and " but for their rounding" or "")
  end
end

---A thin set of points fixes the parallax poorly, and the error grows with the distance from it.
---@param camera whorl.Camera
---@param who string
function trust.check_depth(camera, who)
  local points = camera.residuals
  local centre, axes, extents = geometry.principal { points.X, points.Y, points.Z }
  if extents[3] > 2 * THIN * extents[1] then return end
  local error = camera.rms * extents[1] / extents[3] / math.sqrt(#points)
  local x, y = {}, {}
  for k = 1, 3 do
    local ahead = { camera:project(table.unpack(geometry.mix(1, centre, extents[3], axes[k]))) }
    local behind = { camera:project(table.unpack(geometry.mix(1, centre, -extents[3], axes[k]))) }
    x[k], y[k] = ahead[1] - behind[1], ahead[2] - behind[2]
  end
  -- A real camera shows a small sphere as nearly a circle.
  local xx, xy, yy = geometry.dot(x, x), geometry.dot(x, y), geometry.dot(y, y)
  local oval = math.sqrt((xx - yy) ^ 2 + 4 * xy ^ 2) / (xx + yy)
  -- And things grow smaller along its line of sight, not across it.
  local receding, rate = geometry.unit(camera.numbers[1]:slice { 16, 18 }:totable())
  local is_askew = not camera.optics and rate * points.x:std() > math.max(20 * camera.rms, 0.3)
    and math.abs(geometry.dot(geometry.times(axes, receding), (geometry.unit(geometry.cross(x, y))))) < 0.3
  if error > 1.5 then
    warnings.warn("%s has too little depth: its points lie within %.2g of one plane, so at %.2g from it the camera is "
      .. "unsure by %.2g px. Move the plate further", who, extents[3], extents[1], error)
  elseif oval > 0.35 or is_askew then
    warnings.warn("%s has too little depth, or the wrong one: the images do not move with Z as a camera's would. Check "
      .. "`z` or `step`, and that the origin is the same mark at each depth", who)
  end
end

---How the camera stands to the axes, in the middle of its points.
---@param camera whorl.Camera
---@return { is_mirrored?: boolean, is_behind: boolean, turn: number } # the turn of Y from up in the image, in degrees
function trust.stance(camera)
  local points = camera.residuals
  local centre, _, extents = geometry.principal { points.X, points.Y, points.Z }
  local step, x, y = 0.1 * extents[1], {}, {}
  local x0, y0 = camera:project(table.unpack(centre))
  for k = 1, 3 do
    local moved = { table.unpack(centre) }
    moved[k] = moved[k] + step
    local x1, y1 = camera:project(table.unpack(moved))
    x[k], y[k] = x1 - x0, y1 - y0
  end
  local sight, aside = { select(4, camera:ray(x0, y0)) }, { select(4, camera:ray(points.x:max(), y0)) }
  local stance = { is_behind = x[1] * y[2] > x[2] * y[1], turn = math.deg(math.atan(-x[2], -y[2])) }
  if not camera.flat and select(2, geometry.unit(geometry.cross(sight, aside))) > 2e-3 then -- else it is telecentric
    stance.is_mirrored = geometry.dot(geometry.cross(x, y), sight) < 0
  end
  return stance
end

---Sets `coverage`, and `doubt` from other models that fit the points as well.
---@param camera whorl.Camera
---@param rivals whorl.Camera[]
function trust.measure_reach(camera, rivals)
  if not camera.size then return end
  local plane, x, y = model.plane_of(camera), model.pixels(camera.size)
  local own = model.jacobian(camera, plane, x, y)
  local usable, doubt = model.usable(own), x * 0
  for _, rival in ipairs(rivals) do
    local other = model.jacobian(rival, plane, x, y)
    for k = 1, 2 do
      local apart = (other[k] - own[k]):hypot(other[k + 2] - own[k + 2]) / own[k]:hypot(own[k + 2])
      doubt = doubt:maximum(apart:isnan():where(1, apart))
    end
  end
  camera.doubt = usable:where(doubt, 0 / 0)
  local shrink = (#x - 1) / #x -- to the middles of equal cells
  camera.coverage = geometry.within_hull(camera.residuals, (x - x:mean()) * shrink + x:mean(),
    (y - y:mean()) * shrink + y:mean()):mean()
end

---Warns if much of the image, or of the given pixels, lies where the scale is a guess.
---@param camera whorl.Camera
---@param who string
---@param x? whorl.Array NaN for those that do not count
---@param y? whorl.Array
function trust.check_reach(camera, who, x, y)
  local doubt = camera.doubt
  if not doubt then return end
  if x and y then
    local known, last = (x + y):isnan():eq(0):find(), #doubt - 1
    local function node(values, size)
      return (values:flatten():take(known) / (size - 1) * last + 0.5):floor():maximum(0):minimum(last)
    end
    doubt = doubt:flatten():take(node(y, camera.size[2]) * #doubt + node(x, camera.size[1]) + 1)
  end
  local share = doubt:gt(DOUBTFUL):sum() / math.max(doubt:count(), 1)
  if share > 0.15 and camera.coverage < 0.8 then
    warnings.warn(
      "%s is extrapolated: its points span %.0f %% of the image, and over %.0f %% of %s, models that fit them "
      .. "equally differ in scale by over 1 %% (up to %.0f %%). Use a larger plate or more poses, or mask the rest",
      who,
      100 * camera.coverage, 100 * share, x and "the vectors" or "it", 100 * math.min(doubt:quantile(0.95), 1))
  elseif camera.coverage < 0.15 and not x and not (camera.terms or ""):find "^pose$" then
    warnings.warn("%s is extrapolated: its points span only %.0f %% of the image. Use a larger plate or more poses, or "
      .. "measure only among them", who, 100 * camera.coverage)
  end
end

---Any lattice fits a homography. But a square one is foreshortened only in an oblique view, which has perspective too.
---@param camera whorl.Camera of one plate
---@param who string
function trust.check_lattice(camera, who)
  local slopes = model.jacobian(camera, model.plane_of(camera), camera.residuals.x, camera.residuals.y)
  local stretch = ((slopes[1] ^ 2 + slopes[2] ^ 2 + slopes[3] ^ 2 + slopes[4] ^ 2) / slopes.area:abs())
    :median() -- s + 1 / s
  if stretch > 1.2 + 1 / 1.2 and slopes.scale:max() < 1.005 * slopes.scale:min() then
    warnings.warn(
      "%s is foreshortened but has no perspective: unless the lens is telecentric, the plate's lattice is not square. "
      .. "Give a rectangular one's `pitch` along X and Y; a hexagonal one cannot be used", who)
  end
end

---A polynomial soon strays outside the depth of its points.
---@param camera whorl.Camera
---@param z number[] the least and the greatest that it is used at
---@param who string
function trust.check_beyond(camera, z, who)
  local own = camera.model == "polynomial" and not camera.flat and camera.residuals and camera.residuals.Z
  local low, high = own and own:min(), own and own:max()
  if own and math.max(low - z[1], z[2] - high) > high - low then
    warnings.warn(
      "%s is extrapolated: its polynomial was fitted from Z = %.3g to %.3g, but is used from %.3g to %.3g. Move the "
      .. "plate through that depth, or calibrate with `glass`", who, low, high, z[1], z[2])
  end
end

---@param camera whorl.Camera
---@param who string
function trust.check_fit(camera, who)
  local points = camera.residuals
  local spread = math.sqrt(points.x:std() ^ 2 + points.y:std() ^ 2)
  if camera.rms > 0.05 * spread or camera.rms ~= camera.rms then
    text.fail("no camera fits these points (%.3g px RMS): are columns swapped, or rows out of step? X, Y, Z are in the "
      .. "world, and x, y in pixels", camera.rms)
  end
  local bad = points.bad:sum()
  if bad > (points.i and 0.05 * #points or 0) then -- a finder's marks include a few under glare or dirt
    warnings.warn("%d of %d calibration points do not fit, and were left out; see the camera's residuals", bad, #points)
  end
  if camera.terms and camera.rms > math.max(1.5, (#points < 20 and 0.015 or 0.003) * spread) then
    warnings.warn("%s misses its points by %.3g px RMS: check them, and that the plate is flat", who, camera.rms)
  end
end

return trust
