-- Movies of a series, whose colours, arrows and axes keep one scale throughout.

local api = require "whorl.core.api"
local axes = require "whorl.plot.axes"
local layout = require "whorl.plot.layout"
local native = require "whorl.native"
local options = require "whorl.core.options"
local quick = require "whorl.plot.quick"
local recipe = require "whorl.run.recipe"
local team = require "whorl.core.team"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"

---@param old? number[]
---@param new number[]
---@return number[]
local function union(old, new) return old and { math.min(old[1], new[1]), math.max(old[2], new[2]) } or new end

---Widens the scales in `shared`, which has an entry for each panel and layer, to hold a figure's.
---@param shared table
---@param drawn whorl.Figure
local function survey(shared, drawn)
  for p, panel in ipairs(drawn.panels or { drawn }) do
    shared[p] = shared[p] or { ranges = {}, scales = {}, speeds = {} }
    local all = shared[p]
    for axis = 1, panel.solid and 3 or 2 do
      all.ranges[axis] = union(all.ranges[axis], axes.range(panel, axis, 0.04))
    end
    for i, layer in ipairs(panel.layers) do
      local new, old = layer.scale, all.scales[i]
      if new and old and not (new.flat or old.flat) then
        local wide = options.merge(new.map == "diverging" and new or old)
        wide.low, wide.high = math.min(old.low, new.low), math.max(old.high, new.high)
        wide.least, wide.most = math.min(old.least, new.least), math.max(old.most, new.most)
        new = wide
      elseif new and old and old.flat and new.flat then
        new = options.merge(old, { low = math.min(old.low, new.low), high = math.max(old.high, new.high) })
      end
      all.scales[i] = new and not (new.flat and old and not old.flat) and new or old
      if layer.speed and not layer.still then all.speeds[i] = math.max(all.speeds[i] or 0, layer.speed) end
    end
  end
end

---@param shared table
---@param drawn whorl.Figure
---@return whorl.Figure
local function impose(shared, drawn)
  for p, panel in ipairs(drawn.panels or { drawn }) do
    local all = shared[p] or text.fail "whorl.plot.movie: the frames differ in their panels"
    panel:set { x_limits = all.ranges[1], y_limits = all.ranges[2], z_limits = all.ranges[3] }
    for i, layer in ipairs(panel.layers) do
      local scale, wide = layer.scale, all.scales[i]
      if scale and wide then
        for key, value in pairs(wide) do scale[key] = value end
        if scale.map == "diverging" and not scale.given then
          scale.high = math.max(scale.high, -scale.low)
          scale.low = -scale.high
        end
      end
      if layer.speed and all.speeds[i] then layer.set_speed(all.speeds[i]) end
    end
  end
  return drawn
end

---@param series whorl.Series
---@param path string
---@param opts table
---@return string
local function movie(series, path, opts)
  local format = (path:match "%.(%w+)$" or ""):lower()
  if format ~= "mp4" and format ~= "gif" then text.fail("%s: a movie's name must end in .mp4 or .gif", path) end
  if #series == 0 then text.fail("%s: the series has no frames", path) end
  local function figure_of(i)
    local frame = series[i]
    if opts.draw then
      return options.check_value({ type = "figure", required = true }, opts.draw(frame, i), "what `draw` gives")
    end
    local time = series.times and series.times[i] or options.kind(frame) == "field" and frame.time
    local unit = series.time_unit or options.kind(frame) == "field" and frame.time_unit or ""
    local stamp = time and ("t = %s %s"):format(ticks.number(time, 6), unit) or "frame " .. i
    local drawn = quick.figure(frame, opts)
    return drawn:set { title = drawn.settings.title and drawn.settings.title:gsub(" $", "") .. ", " .. stamp or stamp }
  end
  local shared, samples = {}, math.min(#series, opts.samples)
  for k = 0, samples - 1 do survey(shared, figure_of(1 + k * (#series - 1) // math.max(samples - 1, 1))) end

  local first = impose(shared, figure_of(1))
  local page = layout.page(first)
  local zoom = (opts.pixels or format == "gif" and 720 or 1280) / math.max(page.width, page.height)
  local width, height = 2 * math.ceil(zoom * page.width / 2 - 1e-6), 2 * math.ceil(zoom * page.height / 2 - 1e-6)
  path = recipe.result(path)
  local encoder <close> = team.rank() == 0 and native.movie.new(path, format, width, height, opts.fps)
  for i in require("whorl.core.runtime").progress("movie", #series) do
    local drawn = i == 1 and first or impose(shared, figure_of(i))
    if encoder then native.movie.add(encoder, (drawn:pixels { width = width, height = height })) end
  end
  team.write(path, function() native.movie.finish(encoder) end)
  return path
end

return api.define("plot.movie", movie, {
  help = "Writes a series as MP4 or GIF, by the extension, with fixed colour limits. It needs ffmpeg.",
  args = { { "series", type = "series" }, { "path", type = "path" } },
  options = options.merge(quick.options, {
    draw = { type = "function", help = "gives the figure of a frame and its index, in place of whorl.plot" },
    fps = { type = "number", min = 0.01, max = 1000, default = 15, help = "frames a second" },
    pixels = { type = "integer", min = 16, max = 8192, help = "along the longer side; else 1280, or 720 for GIF" },
    samples = { type = "integer", min = 1, default = 12, help = "how many frames set the limits" },
  }),
  returns = "string: the path",
})
