-- Stereo PIV: dewarp each view to the light sheet, correlate, and combine (Willert, Meas. Sci. Technol. 8, 1997).

local api = require "whorl.core.api"
local model = require "whorl.camera.model"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local piv = require("whorl.piv").piv
local rectify = require "whorl.camera.rectify"
local sheets = require "whorl.camera.sheets"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local piv_options = options.without(api.definition_of[piv.series].options, "roi", "positions")

local MOST_RESIDUAL = 1 -- px

---Each view sees (u, v) + parallax times the speed across the sheet: four equations for three unknowns.
---@param seen (whorl.Array|number)[] u and v of the first view, and of the second
---@param parallaxes whorl.Array[][]
---@param plane number[]
---@return whorl.Array[] # u, v and w
---@return whorl.Array # what is left unexplained
local function solved(seen, parallaxes, plane)
  local first, second = table.unpack(parallaxes)
  local rise, rest = sheets.rise_of({ seen[1] - seen[3], seen[2] - seen[4] }, first, second)
  local u, v = (seen[1] + seen[3] - rise * (first[1] + second[1])) / 2,
    (seen[2] + seen[4] - rise * (first[2] + second[2])) / 2
  return { u, v, rise + model.height(plane, u, v) - plane[1] }, rest
end

---@param a whorl.Field the first view, in the world's units
---@param b whorl.Field the second
---@param parallaxes whorl.Array[][]
---@param plane number[]
---@return whorl.Field
---@return whorl.Array # the speed that is left unexplained
local function combined(a, b, parallaxes, plane)
  local field, speed, variances = a:select {}, a:unit "u", { 0, 0, 0 }
  local velocity, rest = solved({ a.u, a.v, b.u, b.v }, parallaxes, plane)
  for k, name in ipairs { "u", "v", "w" } do field:set(name, velocity[k], speed) end
  field.valid, field.mask = a.valid * b.valid, a.mask and b.mask and a.mask:maximum(b.mask) or a.mask or b.mask
  for k, sigma in ipairs(a.sigma_u and b.sigma_u and { a.sigma_u, a.sigma_v, b.sigma_u, b.sigma_v } or {}) do
    local alone = { 0, 0, 0, 0 } -- the four errors are independent, and the solution is linear in them
    alone[k] = sigma
    for c, part in ipairs((solved(alone, parallaxes, plane))) do variances[c] = variances[c] + part ^ 2 end
  end
  for c, name in ipairs(variances[1] ~= 0 and { "sigma_u", "sigma_v", "sigma_w" } or {}) do
    field:set(name, variances[c]:sqrt(), speed)
  end
  return field, rest
end

---The options of PIV on the dewarped images.
---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param sheet whorl.Sheet
---@param opts table
---@return table
local function settings_for(cameras, movies, sheet, opts)
  local settings = options.pick(piv_options, opts)
  settings.mask = sheets.mask(cameras, movies, sheet, opts)
  settings.walls = opts.walls and rectify.walls(opts.walls, sheets.grid(sheet), function(X, Y)
    return (X - sheet.x[1]) / sheet.pixel, (sheet.y[2] - Y) / sheet.pixel end, math.huge)
  return settings
end

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return whorl.Series
local function stereo(cameras, movies, opts)
  local sheet, own = sheets.common(cameras, movies, opts), cameras[1].length_unit
  local unit, views, parallaxes = opts.length_unit or own or "mm", sheets.views(cameras, movies, sheet, opts), nil
  if own and units.factor(own, unit) ~= 1 then
    text.fail("the calibration is in %s, not in %s: leave out `length_unit`", own, unit)
  end
  local settings = settings_for(cameras, movies, sheet, opts)
  for k = 1, 2 do
    views[k] = piv.series(views[k], settings)
    settings.windows = views[k].windows -- so that "auto" gives both one grid
  end
  local fields = new_series(#views[1], function(i)
    local a, b = sheets.in_world(views[1][i], sheet, unit), sheets.in_world(views[2][i], sheet, unit)
    parallaxes = parallaxes
      or { sheets.parallax(cameras[1], a, sheet.plane), (sheets.parallax(cameras[2], b, sheet.plane)) }
    local field, rest = combined(a, b, parallaxes, sheet.plane)
    field:set("residual", rest * (views[1][i].dt or 1) / sheet.pixel, "px")
    local residual = i == 1 and field.valid:where(field.residual, 0 / 0):median() or 0
    if residual > MOST_RESIDUAL then
      warnings.warn(
        "the two views disagree by %.2g px, so the velocities are wrong: a camera is behind the sheet, upside down "
        .. "or has moved, or the movies are out of step. `whorl.camera.disparity` tells which", residual)
    end
    return field
  end, { times = views[1].times, time_unit = views[1].time_unit, names = views[1].names })
  fields.independent, fields.ticks, fields.windows = 1, views[1].ticks, views[1].windows
  return fields
end

return {
  stereo = api.define("camera.stereo", stereo, {
    help = "Three components of velocity in a light sheet, from two cameras. A `mask` or a `background` is in dewarped "
      .. "pixels; `masks` and `backgrounds` are in each camera's own.",
    args = sheets.args,
    options = options.merge(piv_options, sheets.options, {
      walls = options.merge(piv_options.walls, { help = "polylines or other shapes, in the calibration's X and Y" }),
      length_unit = { type = "string", help = 'of the calibration, if that does not say; else "mm"' },
    }),
    returns = "series: u, v, w, valid, the residual between the views in px, and with `uncertainty`, sigma_u, sigma_v "
      .. "and sigma_w",
  }),
}
