-- The figure that shows where a run is good.

local api = require "whorl.core.api"
local new_field = require("whorl.field").field
local plot = require("whorl.plot").plot

local MOST_MARKERS = 1000

---@param image whorl.Image
---@param first? whorl.Field
---@return whorl.Figure
local function raw_image(image, first)
  local masked = first and first.mask and first.mask:max() > 0
  local some = image.pixels:slice({ 1, -1, 1 + image.height // 200 }, { 1, -1, 1 + image.width // 200 })
  local darkest, brightest = some:quantile(0.005), some:quantile(0.995)
  local figure = plot.image(image, { title = masked and "first image, with the mask" or "first image",
    limits = darkest < brightest and { darkest, brightest } or nil })
  local cover = masked and new_field({ x = first.x, y = first.y, cover = first.mask:where(1, 0 / 0) },
    { frame = "image", length_unit = "px" })
  return masked and figure:color(cover, "cover",
    { map = "diverging", limits = { -1, 1.5 }, opacity = 0.5, smooth = false, colorbar = false }) or figure
end

---@param mean whorl.Field
---@param opts table
---@return whorl.Figure
local function overview(mean, opts)
  local panels, unit = { opts.image and raw_image(opts.image, opts.first) }, mean:unit "u"
  local function map(title, values, label, limits)
    panels[#panels + 1] = plot.color(mean, mean.mask and mean.mask:where(0 / 0, values) or values,
      { title = title, color_label = label, limits = limits, map = "ocean", smooth = false })
  end
  if mean.valid then
    local rejected = 100 - 100 * mean.valid
    map("rejected vectors", rejected, "%", { 0, math.max(rejected:max(), 1) })
  end
  if mean.uu and mean.vv and (mean.uu + mean.vv):max() > 0 then
    map("RMS of the fluctuation", (mean.uu + mean.vv):sqrt(), unit)
  end
  if mean.sigma_u and mean.sigma_v then
    map("uncertainty of a vector", mean.sigma_u:hypot(mean.sigma_v), unit)
  elseif mean.correlation then
    map("height of the correlation peak", mean.correlation, "1 at best")
  end
  local sample = opts.sample
  if sample and sample.u and sample.v and #sample.u > 0 then
    local some = { 1, -1, math.ceil(#sample.u / MOST_MARKERS) }
    panels[#panels + 1] = plot.scatter(sample.u:slice(some), sample.v:slice(some),
      { title = "valid displacements", x_label = "u (px)", y_label = "v (px)", marker_size = 1.2, marker = "square" })
  end
  return plot.panels(panels, { columns = math.min(#panels, 2) })
end

return {
  overview = api.define("piv.overview", overview, {
    help = "One figure of a run's quality: the image and mask, rejected vectors, RMS, uncertainty, and v against u.",
    args = { { "statistics", type = "field", help = "from `series:statistics()`, or one field" } },
    options = {
      image = { type = "image", help = "one of the run's" },
      first = { type = "field", help = "a field in pixels, whose mask is drawn on the image" },
      sample = { type = "table", help = "u and v in px, as `quality` gives" },
    },
    returns = "figure",
    example = [[
local a, b = whorl.piv.synthesize { flow = { 2, 0 }, noise = 3 }
print(whorl.piv.overview(whorl.piv.correlate(a, b, { uncertainty = true }), { image = a }))]],
  }),
}
