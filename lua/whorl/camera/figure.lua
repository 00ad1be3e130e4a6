-- The figure of a calibration: the numbered points and the axes on an image, and the residuals.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local model = require "whorl.camera.model"
local new_field = require("whorl.field").field
local plot = require("whorl.plot").plot
local stack = require("whorl.field.rearrange").stack

local GOOD, BAD, AXES = "#00e5ff", "#ff3d3d", "#ffd600"
local MOST_LABELS, WIDEST = 40, 1000

---Fewer pixels, since a page shows no more.
---@param image whorl.Image
---@return whorl.Figure
local function backdrop(image)
  local step = math.ceil(math.max(image.width, image.height) / WIDEST)
  local pixels = image.pixels:slice({ 1, -1, step }, { 1, -1, step })
  local some = pixels:slice({ 1, -1, 4 }, { 1, -1, 4 })
  local darkest, brightest = some:quantile(0.005), some:quantile(0.998)
  local function nodes(count) return arrays.linspace(0, (count - 1) * step, count) end
  local field = new_field({ x = nodes(pixels.shape[2]), y = nodes(pixels.shape[1]), grey = pixels },
    { frame = "image", length_unit = "px" })
  return plot.color(field, "grey",
    { map = "gray", colorbar = false, limits = darkest < brightest and { darkest, brightest } or nil })
end

---@param figure whorl.Figure
---@param points whorl.Table
local function add_numbers(figure, points)
  local every = math.ceil(math.sqrt(#points / MOST_LABELS))
  local offset = (points.x:max() - points.x:min()) / math.max(4 * math.sqrt(#points), 50)
  local shown = points.i and points:where((points.i % every + points.j % every):eq(0)) or points
  for n, point in ipairs(shown) do
    if point.i or n % (every * every) == 0 then
      local words = point.i and ("%g,%g"):format(point.i + 0, point.j + 0) or tostring(n) -- + 0 mends a -0
      figure:text({ point.x + offset, point.y - offset }, words, { size = 6, align = "left" })
    end
  end
end

---Arrows along X and Y, from the origin if that is in view, else from the middle of the points.
---@param figure whorl.Figure
---@param camera whorl.Camera
---@param size integer[]
local function add_axes(figure, camera, size)
  local plane = model.plane_of(camera)
  local function pixel(X, Y) return { camera:project(X, Y, model.height(plane, X, Y)) } end
  local X, Y, from = 0, 0, pixel(0, 0)
  if not (from[1] > -1 and from[2] > -1 and from[1] < size[1] and from[2] < size[2]) then
    from = camera.residuals and { camera.residuals.x:mean(), camera.residuals.y:mean() } or { size[1] / 2, size[2] / 2 }
    X, Y = camera:locate(table.unpack(from))
  end
  local scale = X == X and model.jacobian(camera, plane, arrays.array { from[1] }, arrays.array { from[2] }).scale[1]
    or 0 / 0
  if scale ~= scale then return end
  local length = 0.17 * math.min(size[1], size[2]) * scale
  for k, name in ipairs { "X", "Y" } do
    local to = pixel(X + (2 - k) * length, Y + (k - 1) * length)
    figure:arrow(from, to, { color = AXES })
      :text({ from[1] + 1.15 * (to[1] - from[1]), from[2] + 1.15 * (to[2] - from[2]) }, name,
        { color = AXES, size = 10 })
  end
end

---@param camera whorl.Camera
---@param points whorl.Table
---@param size integer[]
---@return whorl.Figure
local function residual_map(camera, points, size)
  local kept = points:where(1 - points.bad)
  local x, y = camera:project(kept.X, kept.Y, kept.Z)
  local spacing = math.sqrt((kept.x:max() - kept.x:min()) * (kept.y:max() - kept.y:min()) / #kept)
  local fitting = math.min(spacing, size[1] / 10) / math.max(kept.residual:quantile(0.95), 1e-9)
  local times = tonumber(("%.1g"):format(math.min(fitting, 1e4)))
  local function strokes(from, to)
    return stack({ from, from + times * (to - from), from * (0 / 0) }, 2):flatten()
  end
  return plot.line(strokes(kept.x, x), strokes(kept.y, y), { color = "#444444", thickness = 0.5 })
    :scatter(kept.x, kept.y, {
      values = kept.residual, color_label = "residual (px)", x_label = "x (px)", y_label = "y (px)", equal = true,
      y_down = true, x_limits = { 0, size[1] }, y_limits = { 0, size[2] }, marker_size = 3,
      title = ("residuals, drawn %g times as long: %.3g px RMS"):format(times, kept.residual:rms()),
    })
end

api.class("camera"):define("figure", function(camera, image, opts)
  local points = camera.residuals
  if points and points.image then points = points:where(points.image:eq(opts.number)) end
  local size = image and { image.width, image.height } or camera.size
    or points and { points.x:max() * 1.1, points.y:max() * 1.1 } or { 1024, 1024 }
  local figure = image and backdrop(image)
    or plot.scatter({ 0, size[1] }, { 0, size[2] },
    { marker_size = 0.01, equal = true, y_down = true, x_label = "x (px)", y_label = "y (px)" })
  figure:set { title = image and image.name and image.name:match "[^/]*$" or nil }
  for flag, color in ipairs { GOOD, BAD } do
    local some = points and points:where(points.bad:eq(flag - 1))
    if some and #some > 0 then figure:scatter(some.x, some.y, { color = color, marker_size = 2 * flag }) end
  end
  if points then add_numbers(figure, points) end
  if not (points and points.image) or opts.number == 1 then add_axes(figure, camera, size) end
  if not points or points.bad:sum() > #points - 3 then return figure end
  return plot.panels({ figure, residual_map(camera, points, size) }, { width = 240 })
end, {
  help = "The numbered points and the axes on an image of the calibration, and the residuals. Points that were left "
    .. "out are red.",
  args = { { "image", type = "image", optional = true } },
  options = { number = { type = "integer", min = 1, default = 1, help = "of that image, among several" } },
  returns = "figure",
  example = "print(whorl.camera.ruler { from = { 100, 400 }, to = { 900, 400 }, length = 0.1, size = 1000 }:figure())",
})

return {}
