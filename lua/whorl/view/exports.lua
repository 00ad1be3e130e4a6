-- A view saved as a figure or a movie, by Whorl's own plotting; and a chart's numbers.

local datasets = require "whorl.view.datasets"
local layers = require "whorl.view.layers"
local options = require "whorl.core.options"
local results = require "whorl.view.results"
local tasks = require "whorl.view.tasks"
local text = require "whorl.core.text"
local whorl = require "whorl"

local routes = {}

local POINTS_A_PIXEL = 0.36 -- of a figure 130 mm wide, seen 1000 px wide

---@param field whorl.Field
---@param request table
---@return table # the options of whorl.plot
local function look_of(field, request)
  local cut, window = results.cut(field, request), request.window
  local look = {
    color = request.color or false, map = request.map, limits = request.limits, plane = cut,
    streamlines = request.streamlines or nil,
    arrows = request.arrows and { spacing = request.arrows * POINTS_A_PIXEL, scale = request.arrow_scale } or false,
  }
  local extent = layers.extent(cut and field:select({}):plane(cut) or field)
  for axis, key in ipairs(window and { "x_limits", "y_limits" } or {}) do
    local low, high = math.max(window[axis], extent[axis]), math.min(window[axis + 2], extent[axis + 2])
    look[key] = low < high and (low > extent[axis] or high < extent[axis + 2]) and { low, high } or nil
  end
  return look
end

---@param data whorl.ViewedData
---@param request table
---@return whorl.Figure
local function figure_of(data, request)
  if data.kind == "tracks" then
    return whorl.plot(data.rows, { color = request.color, map = request.map, limits = request.limits,
      view = data.rows.z and request.angles })
  end
  if data.rows then
    local x, y = table.unpack(request.columns or data.rows:names() --[=[@as string[]]=])
    return whorl.plot(data.rows:select(x == y and { x } or { x, y }))
  end
  local frame = math.min(request.frame, #data.series)
  local field = data.series[frame]
  return whorl.plot(field, options.merge(look_of(field, request), { title = data.label and data.label(frame) }))
end

routes.export = {
  takes = options.merge(layers.options, results.which, {
    stem = { type = "string", default = "figure" },
    format = { type = "string", choices = { "png", "svg", "pdf", "mp4", "gif" }, default = "png" },
    arrow_scale = { type = "number", positive = true, default = 1 }, angles = { type = "number", count = 2 },
    columns = { type = "string", count = 2 },
  }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local data, is_movie = datasets.open(session, request.name), request.format == "mp4" or request.format == "gif"
    if data.kind == "images" or is_movie and not data.series then text.fail "only fields make a movie" end
    local path = session.places:fresh_output(request.stem, request.format)
    if not is_movie then
      figure_of(data, request):save(path)
      return { path = path }
    end
    return tasks.start(session, "movie", data.series, function(paced)
      return { path = whorl.plot.movie(paced, path, look_of(paced[1], request)) }
    end)
  end,
}

routes.export_chart = {
  takes = { stem = { type = "string", choices = { "profile", "probe" }, required = true } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local rows = session.charts[request.stem] or text.fail("there is no %s yet", request.stem)
    return { path = whorl.write(session.places:fresh_output(request.stem, "csv"), rows) }
  end,
}

return { routes = routes }
