-- Two views of one instant coincide only on the true light sheet (Wieneke, Exp. Fluids 39, 2005). Their disparity tells
-- where that lies, and whether the cameras agree on the axes.

local api = require "whorl.core.api"
local geometry = require "whorl.camera.geometry"
local model = require "whorl.camera.model"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local piv = require("whorl.piv").piv
local shapes = require "whorl.field.shapes"
local sheets = require "whorl.camera.sheets"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local ENOUGH = 0.4 -- of the windows; by chance, fewer find a valid peak
local MOST_ASKEW = 3 -- px of disparity that no place of the sheet explains

local WRONG_WAYS = {
  { -1, 0, 0, -1, "is upside down" }, { -1, 0, 0, 1, "is on the other side of the sheet, or looks through a mirror," },
  { 1, 0, 0, -1, "is upside down and on the other side of the sheet" }, { 0, -1, 1, 0, "lies on its side" },
  { 0, 1, -1, 0, "lies on its side" },
}

---@param views whorl.Series[]
---@param count integer of instants
---@param opts table
---@return whorl.Field
---@return number # the share of its open nodes that are valid
local function correlated(views, count, opts)
  local both = new_series(2 * math.min(#views[1], count), function(i) return views[2 - i % 2][(i + 1) // 2] end)
  local shift = piv.ensemble(both,
    { pairing = "pairs", windows = opts.windows, mask = opts.mask, invert = opts.invert, replace = false,
      on_error = "stop" })
  return shift, shift.valid:sum() / math.max(#shift.x * #shift.y - (shift.mask and shift.mask:sum() or 0), 1)
end

---The `angle` and `behind` that would number a plate as a camera sees these axes.
---@param camera whorl.Camera
---@param place fun(X: number, Y: number): number, number
---@param sheet whorl.Sheet
---@return string, string
local function stance_for(camera, place, sheet)
  local X, Y, seen = (sheet.x[1] + sheet.x[2]) / 2, (sheet.y[1] + sheet.y[2]) / 2, {}
  for k, step in ipairs { { 0, 0 }, { 1, 0 }, { 0, 1 } } do
    local across, up = place(X + step[1] * sheet.pixel, Y + step[2] * sheet.pixel)
    seen[k] = { camera:project(across, up, sheet.plane[1]) }
  end
  local a, b, c, d = seen[2][1] - seen[1][1], seen[3][1] - seen[1][1], seen[2][2] - seen[1][2], seen[3][2] - seen[1][2]
  return ("%d"):format(math.floor(math.deg(math.atan(-c, a)) / 90 + 0.5) % 4 * 90), a * d > b * c and "yes" or "no"
end

---A plate looks alike from every side, so only the particles show that a camera has numbered it from the wrong one.
---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param own number the share of valid windows as the cameras are
---@param opts table
local function refuse_wrong_way(cameras, movies, own, opts)
  local sheet, points = model.sheet({ cameras[1] }, { movies[1][1] }, opts), cameras[2].residuals
  local first, centres = sheets.views({ cameras[1] }, movies, sheet, {})[1]:cache(3), { { 0, 0 } }
  local middle = points and { (points.X:min() + points.X:max()) / 2, (points.Y:min() + points.Y:max()) / 2 }
  centres[2] = middle and math.abs(middle[1]) + math.abs(middle[2]) > 4 * sheet.pixel and middle or nil
  for _, way in ipairs(WRONG_WAYS) do
    for _, centre in ipairs(centres) do
      local function place(X, Y)
        X, Y = X - centre[1], Y - centre[2]
        return centre[1] + way[1] * X + way[2] * Y, centre[2] + way[3] * X + way[4] * Y
      end
      local second = movies[2]:map(function(image) return model.dewarp(cameras[2], image, sheet, place) end)
      local ran, _, share = pcall(correlated, { first, second }, 3, options.without(opts, "mask"))
      if ran and share > math.max(ENOUGH, 2 * own) then
        local one, other = { stance_for(cameras[1], function(...) return ... end, sheet) },
          { stance_for(cameras[2], place, sheet) }
        text.fail("by the particles, camera 2 %s beside camera 1, so their axes disagree: calibrate with angle=%s,%s "
          .. "behind=%s,%s",
          way[5], one[1], other[1], one[2], other[2])
      end
    end
  end
end

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@param is_checked? boolean
---@return whorl.Field
local function measure(cameras, movies, opts, is_checked)
  local sheet = sheets.common(cameras, movies, opts)
  local own = options.merge(opts, { mask = sheets.mask(cameras, movies, sheet, opts) })
  local shift, share = correlated(sheets.views(cameras, movies, sheet, opts), opts.frames, own)
  if share < ENOUGH and not is_checked then refuse_wrong_way(cameras, movies, share, opts) end
  local unit = opts.length_unit or cameras[1].length_unit or "mm"
  shift = sheets.in_world(shift, sheet, unit)
  local first = sheets.parallax(cameras[1], shift, sheet.plane)
  local rise, rest =
    sheets.rise_of({ shift.u * -1, shift.v * -1 }, first, (sheets.parallax(cameras[2], shift, sheet.plane)))
  local map = shift:select { "valid", shift.mask and "mask" or nil }
  return map:set("disparity", shift.u:hypot(shift.v) / sheet.pixel, "px"):set("disparity_x", shift.u / sheet.pixel,
    "px")
    :set("disparity_y", shift.v / sheet.pixel, "px"):set("offset", rise, unit):set("residual", rest / sheet.pixel, "px")
end

---The plane through heights at points, without those that stand far off it.
---@param x whorl.Array
---@param y whorl.Array
---@param z whorl.Array NaN where it is not known
---@return number[]
local function fit_plane(x, y, z)
  local use, plane = 1 - z:isnan(), {}
  for _ = 1, 3 do
    plane = geometry.regression({ use:flatten(), (x * use):flatten(), (y * use):flatten() }, use:where(z, 0):flatten())
    local miss = (z - model.height(plane, x, y)):abs()
    use = miss:le(4 * miss:median())
  end
  return plane
end

---@param map whorl.Field
local function check_askew(map)
  if map.valid:mean() > ENOUGH and map.residual:median() > MOST_ASKEW then
    warnings.warn(
      "the two views are %.2g px apart in a direction that no shift of the sheet explains: the origin has slipped "
      .. "by a mark in one camera, or a camera has moved since the calibration", map.residual:median())
  end
end

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return number[] plane
---@return number[] disparities
---@return whorl.Field[] maps
local function self_calibrate(cameras, movies, opts)
  local plane, disparities, maps = model.plane_of(cameras[1], opts.plane), {}, {}
  for round = 1, opts.rounds do
    local map = measure(cameras, movies, options.merge(opts, { plane = plane }), round > 1)
    if map.valid:sum() < 6 then
      text.fail("the two views do not correlate: check that both cameras have the same origin and show the same "
        .. "instants, "
        .. "use more frames or larger windows, or give a `plane` nearer the sheet")
    end
    local x, y = table.unpack(shapes.nodes(map.x, map.y))
    disparities[round], maps[round] = map.disparity:median(), map
    plane = fit_plane(x, y, model.height(plane, x, y) + map.offset)
  end
  check_askew(maps[#maps])
  return plane, disparities, maps
end

local piv_options = api.definition_of[piv.series].options
local declarations = options.merge(sheets.options, {
  windows = options.merge(piv_options.windows, { default = { 128, 96 } }),
  invert = piv_options.invert,
  frames = { type = "integer", min = 1, default = 20, help = "at most, to correlate" },
  length_unit = { type = "string", help = 'of the calibration, if that does not say; else "mm"' },
})

return {
  disparity = api.define("camera.disparity", function(cameras, movies, opts)
    local map = measure(cameras, movies, opts)
    check_askew(map)
    return map
  end, {
    help = "How far the two views of the same particles lie apart on a plane. It refuses a camera that is the wrong "
      .. "way round.",
    args = sheets.args,
    options = declarations,
    returns = "field: disparity, and its x and y, in px; the sheet's `offset` from the plane; the `residual` that "
      .. "this leaves",
  }),

  self_calibrate = api.define("camera.self_calibrate", self_calibrate, {
    help = "Where the light sheet really lies, from the disparity between the two views.",
    args = sheets.args,
    options = options.merge(declarations, {
      rounds = { type = "integer", min = 1, max = 20, default = 3, help = "of measuring and moving the sheet" },
    }),
    returns = "number[]: a `plane` for `stereo`; the median disparity before each round, px; and its map",
  }),
}
