-- Volume self-calibration (Wieneke, Exp. Fluids 45, 2008): cameras are corrected until their rays to
-- the particles meet. It starts from the few brightest, which match beyond doubt at a wide tolerance.

local camera_model = require "whorl.camera.model"
local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local spots = require "whorl.ptv.spots"
local text = require "whorl.core.text"

local refine = {}

local FIRST_COUNT, GROWTH, ROUNDS, LEAST_POINTS = 150, 1.4, 10, 12

---Powers of the position in the volume: 1, 4 or 10 of them, as the number of points can bear.
---@param at whorl.Array[] x, y and z
---@param volume number[][]
---@param points integer
---@return whorl.Array
local function terms(at, volume, points)
  local list = { at[1] * 0 + 1 }
  for axis, range in ipairs(points >= 40 and volume or {}) do
    list[axis + 1] = (at[axis] * 2 - range[1] - range[2]) / (range[2] - range[1])
  end
  for a = 2, points >= 200 and 4 or 0 do
    for b = a, 4 do list[#list + 1] = list[a] * list[b] end
  end
  local basis = native.array.new { #list, #at[1] }
  for k, values in ipairs(list) do basis[k] = values end
  return basis
end

---@param basis whorl.Array
---@param weights whorl.Array
---@return whorl.Array
local function combined(basis, weights)
  local sum = 0
  for k = 1, #basis do sum = sum + basis[k] * weights[k] end
  return sum
end

---The camera that shows the points where their spots are, and its median miss in px.
---@param camera whorl.Camera
---@param at whorl.Array[]
---@param seen whorl.Array[] x and y of the spots
---@param volume number[][]
---@return whorl.Camera
---@return number
local function corrected(camera, at, seen, volume)
  local x, y = camera:project(table.unpack(at))
  local basis, use, fit, miss = terms(at, volume, #x), x * 0 + 1, nil, nil
  for _ = 1, 3 do -- ghosts miss the fit by more than the rest
    local disparity = native.array.new { 2, #x }
    disparity[1], disparity[2] = seen[1] - x, seen[2] - y
    fit = matrix.least_squares((basis * use):transpose(), (disparity * use):transpose()):transpose()
    miss = (combined(basis, fit[1]) - disparity[1]):hypot(combined(basis, fit[2]) - disparity[2])
    use = miss:le(2.5 * miss:median())
  end
  local X, Y, Z = camera_model.lattice(volume)
  basis, x, y = terms({ X, Y, Z }, volume, #x), camera:project(X, Y, Z)
  local moved = new_table { X = X, Y = Y, Z = Z, x = x + combined(basis, fit[1]), y = y + combined(basis, fit[2]) }
  local result = camera_model.calibrate(moved, { model = "polynomial", reject = 0 })
  result.residuals, result.rms = nil, use:where(miss, 0 / 0):rms()
  return result, miss:median()
end

---@param cameras whorl.Camera[]
---@param frames whorl.Table[][] each camera's spots, in some frames
---@param match fun(cameras: whorl.Camera[], seen: whorl.Table[], opts: table): whorl.Table
---@param opts table
---@return whorl.Camera[]
function refine.cameras(cameras, frames, match, opts)
  local tolerance = opts.disparity
  for round = 1, ROUNDS do
    local rows, count = {}, math.floor(FIRST_COUNT * GROWTH ^ (round - 1))
    for _, seen in ipairs(frames) do
      local bright = {}
      for k, found in ipairs(seen) do bright[k] = spots.strongest(found, count) end
      local points = match(cameras, bright,
        options.merge(opts, { tolerance = tolerance, min_views = #cameras, pixels = true }))
      for _, row in ipairs(points:where(points.views:eq(#cameras))) do rows[#rows + 1] = row end
    end
    if #rows < LEAST_POINTS then
      text.fail("self-calibration needs %d particles that all cameras see, but found %d within %.3g px: check the "
        .. "volume, or raise `disparity`", LEAST_POINTS, #rows, tolerance)
    end
    local points, better, worst = new_table(rows), {}, 0
    for k, camera in ipairs(cameras) do
      local own = points:where(points["px" .. k]:eq(points["px" .. k])) -- NaN where its spot is another point's
      local miss
      better[k], miss = corrected(camera, { own.x, own.y, own.z }, { own["px" .. k], own["py" .. k] }, opts.volume)
      worst = math.max(worst, miss)
    end
    cameras, tolerance = better, math.min(tolerance, math.max(3.5 * worst, 0.5))
  end
  return cameras
end

return refine
