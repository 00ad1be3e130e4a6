-- Stereo PIV: dewarp each view to the light sheet, correlate, and combine (Willert, Meas. Sci. Technol. 8, 1997).

local api = require "whorl.core.api"
local matrix = require "whorl.solve.dense"
local model = require "whorl.camera.model"
local native = require "whorl.native"
local options = require "whorl.core.options"
local piv = require("whorl.piv").piv
local new_series = require("whorl.field.series").series
local text = require "whorl.core.text"

local piv_options = options.without(api.definition_of[piv.series].options, "roi", "walls", "uncertainty", "positions")

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return whorl.Sheet
local function common_sheet(cameras, movies, opts)
  if #movies[1] ~= #movies[2] then text.fail("the movies differ in length: %d and %d frames", #movies[1],
    #movies[2]) end
  local image = { type = "image", required = true }
  return model.sheet(cameras, { options.check_value(image, movies[1][1], "a frame"),
    options.check_value(image, movies[2][1], "a frame") }, opts)
end

---@param camera whorl.Camera
---@param movie whorl.Series
---@param sheet whorl.Sheet
---@return whorl.Series
local function dewarped(camera, movie, sheet)
  return movie:map(function(image) return model.dewarp(camera, image, sheet) end)
end

---A PIV field of dewarped images, in the world's units.
---@param field whorl.Field
---@param sheet whorl.Sheet
---@param unit string
---@return whorl.Field
local function on_sheet(field, sheet, unit)
  return field:to_world { scale = sheet.pixel, origin = { -sheet.x[1] / sheet.pixel, sheet.y[2] / sheet.pixel },
    length_unit = unit }
end

---How far a point's dewarped image moves, in X and Y, when the point rises by 1 above the sheet.
---@param camera whorl.Camera
---@param field whorl.Field
---@param plane number[]
---@return whorl.Array[] parallax
---@return whorl.Array x of each node
---@return whorl.Array y
local function parallax(camera, field, plane)
  local x, y = native.array.new(field.u.shape) + field.x, (native.array.new(field.size) + field.y):transpose()
  local _, _, _, dx, dy, dz = camera:ray(camera:project(x, y, model.height(plane, x, y)))
  local across = dz - model.height(plane, dx, dy) + plane[1]
  return { -dx / across, -dy / across }, x, y
end

---The rise that best explains the difference between the views, and what it leaves unexplained.
---@param difference whorl.Array[] of the first view from the second
---@param first whorl.Array[] parallaxes
---@param second whorl.Array[]
---@return whorl.Array rise
---@return whorl.Array rest
local function rise_of(difference, first, second)
  local gx, gy = first[1] - second[1], first[2] - second[2]
  local size = gx:hypot(gy)
  if size:min() < 0.01 then text.fail "the two cameras look the same way, so they cannot tell depth" end
  return (difference[1] * gx + difference[2] * gy) / size ^ 2, (difference[1] * gy - difference[2] * gx):abs() / size
end

---Each view sees (u, v) + parallax times the speed across the sheet: four equations for three unknowns.
---@param views whorl.Field[]
---@param cameras whorl.Camera[]
---@param sheet whorl.Sheet
---@param unit string
---@return whorl.Field
local function combine(views, cameras, sheet, unit)
  local a, b = on_sheet(views[1], sheet, unit), on_sheet(views[2], sheet, unit)
  local first, second = parallax(cameras[1], a, sheet.plane), parallax(cameras[2], b, sheet.plane)
  local rise, rest = rise_of({ a.u - b.u, a.v - b.v }, first, second)
  local field, speed = a:select {}, a:unit "u"
  field:set("u", (a.u + b.u - rise * (first[1] + second[1])) / 2, speed)
  field:set("v", (a.v + b.v - rise * (first[2] + second[2])) / 2, speed)
  field:set("w", rise + model.height(sheet.plane, field.u, field.v) - sheet.plane[1], speed)
  field.valid, field.mask = a.valid * b.valid, a.mask and a.mask:maximum(b.mask)
  return field:set("residual", rest * (views[1].dt or 1) / sheet.pixel, "px")
end

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return whorl.Series
local function stereo(cameras, movies, opts)
  local sheet, views = common_sheet(cameras, movies, opts), {}
  for k = 1, 2 do views[k] = piv.series(dewarped(cameras[k], movies[k], sheet), options.pick(piv_options, opts)) end
  local fields = new_series(#views[1], function(i)
    return combine({ views[1][i], views[2][i] }, cameras, sheet, opts.length_unit) end,
    { times = views[1].times, time_unit = views[1].time_unit, names = views[1].names })
  fields.independent, fields.ticks = 1, views[1].ticks
  return fields
end

---The plane through heights at points, without those that stand far off it.
---@param x whorl.Array
---@param y whorl.Array
---@param z whorl.Array NaN where it is not known
---@return number[]
local function fit_plane(x, y, z)
  local count, plane = x.shape[1] * x.shape[2], nil
  local use = 1 - z:isnan()
  for _ = 1, 3 do
    local basis = native.array.new { 3, table.unpack(x.shape) }
    basis[1], basis[2], basis[3] = use, x * use, y * use
    plane = matrix.least_squares(basis:reshape { 3, count }:transpose(), use:where(z, 0):reshape { count }):totable()
    local miss = (z - model.height(plane, x, y)):abs()
    use = miss:le(4 * miss:median())
  end
  return plane
end

---Wieneke, Exp. Fluids 39 (2005): both views of one instant coincide only on the true sheet.
---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return number[] plane
---@return number[] disparities
local function self_calibrate(cameras, movies, opts)
  local plane, disparities = model.plane_of(cameras[1], opts.plane), {}
  for round = 1, opts.rounds do
    local sheet = common_sheet(cameras, movies, options.merge(opts, { plane = plane }))
    local views = { dewarped(cameras[1], movies[1], sheet), dewarped(cameras[2], movies[2], sheet) }
    local both = new_series(2 * math.min(#movies[1], opts.frames), function(i)
      return views[2 - i % 2][(i + 1) // 2] end)
    local shift = piv.ensemble(both, { pairing = "pairs", windows = opts.windows, replace = false, on_error = "stop" })
    if shift.valid:sum() < 6 then
      text.fail "the two views do not correlate: use more frames or larger windows, or give a `plane` nearer the sheet"
    end
    disparities[round], shift = shift.u:hypot(shift.v):median(), on_sheet(shift, sheet, "m")
    local first, x, y = parallax(cameras[1], shift, plane)
    local rise = rise_of({ -shift.u, -shift.v }, first, (parallax(cameras[2], shift, plane)))
    plane = fit_plane(x, y, model.height(plane, x, y) + rise)
  end
  return plane, disparities
end

local args = { { "cameras", type = "camera", count = 2 }, { "movies", type = "series", count = 2 } }

return {
  stereo = api.define("camera.stereo", stereo, {
    help = "Three components of velocity in a light sheet, from two cameras. A mask is in dewarped pixels.",
    args = args,
    options = options.merge(piv_options, model.sheet_options, {
      length_unit = { type = "string", default = "mm", help = "of the calibration" },
    }),
    returns = "series: u, v, w, valid, and the residual between the views in px",
  }),

  self_calibrate = api.define("camera.self_calibrate", self_calibrate, {
    help = "Where the light sheet really lies, from the disparity between the two views.",
    args = args,
    options = options.merge(model.sheet_options, {
      windows = options.merge(piv_options.windows, { default = { 128, 96 } }),
      frames = { type = "integer", min = 1, default = 20, help = "at most, to correlate" },
      rounds = { type = "integer", min = 1, max = 20, default = 3, help = "of measuring and moving the sheet" },
    }),
    returns = "number[]: a `plane` for `stereo`; and the median disparity before each round, px",
  }),
}
