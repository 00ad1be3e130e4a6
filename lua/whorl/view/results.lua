-- Looking into fields: a frame or a slice of one, a value, a profile, a probe, and modes.

local datasets = require "whorl.view.datasets"
local layers = require "whorl.view.layers"
local memo = require "whorl.core.memo"
local options = require "whorl.core.options"
local tasks = require "whorl.view.tasks"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local whorl = require "whorl"

local results = { routes = {} }

local POINT = { type = "number", count = 2, required = true }
local PLANE_AXES = { x = { "y", "z" }, y = { "x", "z" }, z = { "x", "y" } }

results.which = {
  name = datasets.name, frame = { type = "integer", min = 1, default = 1 }, color = layers.options.color,
  across = { type = "string", choices = { "x", "y", "z" }, default = "z", help = "that a volume is cut across" },
  layer = { type = "integer", min = 1, default = 1, help = "the node on it" },
}

---@param session whorl.Session
---@param request table
---@return whorl.ViewedData
local function fields_of(session, request)
  local data = datasets.open(session, request.name)
  return data.kind == "fields" and data or text.fail("%s holds no fields", request.name)
end

---@param field whorl.Field
---@param request table
---@return table<string, number>? # as `field:plane` takes it
function results.cut(field, request)
  local nodes = field.z and field[request.across]
  return nodes and { [request.across] = nodes[math.min(request.layer, #nodes)] }
end

---A volume's quantity is derived before it is cut.
---@param session whorl.Session
---@param request table
---@return whorl.Shown
local function shown_by(session, request)
  local series = fields_of(session, request).series
  local field = series[math.min(request.frame, #series)]
  local shown = memo.latest(session.memo, "shown", { field, request.color },
    function() return layers.shown(field, request.color) end)
  if not field.z then return shown end
  local kept = {}
  for _, name in ipairs { "u", "v", "w", "valid", "mask" } do kept[#kept + 1] = field[name] and name or nil end
  local volume = field:select(kept)
  local plane = (shown.values and volume:set("shown", shown.values) or volume)
    :plane(options.merge(results.cut(field, request), { method = "nearest" }))
  return options.merge(shown, { field = plane, values = plane.shown })
end

---@param shown whorl.Shown
---@return whorl.Field # with only that quantity, as `value`
local function alone(shown)
  return shown.field:select({}):set("value", shown.values or text.fail "choose a quantity first", shown.unit)
end

results.routes.field = {
  takes = options.merge(layers.options, results.which),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local data, shown = fields_of(session, request), shown_by(session, request)
    local field, drawn = shown.field, layers.of(shown, request)
    drawn.label = data.label and data.label(math.min(request.frame, #data.series))
      or field.time and ("t = %.6g %s"):format(field.time, field.time_unit or "")
    return drawn
  end,
}

results.routes.value = {
  takes = options.merge(results.which, { at = POINT }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    return { value = alone(shown_by(session, request)):sample(request.at, { method = "linear" }).value[1] }
  end,
}

results.routes.profile = {
  takes = options.merge(results.which, { from = POINT, to = POINT }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local shown = shown_by(session, request)
    local rows = alone(shown):profile { from = request.from, to = request.to }
    session.charts.profile = whorl.table({ s = rows.s, x = rows.x, y = rows.y },
      { order = { "s", "x", "y" }, units = { s = rows:unit "s", x = rows:unit "x", y = rows:unit "y" } })
      :set(request.color, rows.value, shown.unit)
    return {
      x = rows.s, y = rows.value, x_label = datasets.caption("distance along the line", rows:unit "s"),
      y_label = datasets.caption(request.color, shown.unit),
    }
  end,
}

---@param session whorl.Session
---@param series whorl.Series
---@param point table<string, number>
---@param name string
---@return table # a chart of the history, and one of its spectrum or why there is none
local function probe(session, series, point, name)
  local values, unit = series:probe({ component = name, at = { point } }):flatten(), select(2, series[1]:get(name))
  local times, time_unit = time.all(series)
  local moments = times and whorl.array(times) or whorl.linspace(1, #values, #values)
  local answer = { history = { x = moments, y = values, y_label = datasets.caption(name, unit),
    x_label = times and datasets.caption("t", time_unit) or "frame" } }
  session.charts.probe = whorl.table({ t = moments }, { units = { t = times and time_unit or "frame" } })
    :set(name, values, unit)
  local at_point = whorl.series(#values, function(i) -- so that the run is read only once
    return whorl.field({ x = { 0 }, y = { 0 }, value = values[i] }, { units = { value = unit } })
  end, { times = times, time_unit = time_unit })
  local found, spectrum = pcall(at_point.spectrum, at_point, { component = "value" })
  if not found then return options.merge(answer, { problem = text.unless_fatal(spectrum) }) end
  return options.merge(answer, { spectrum = {
    x = spectrum.frequency, y = spectrum.power, x_label = datasets.caption("frequency", spectrum:unit "frequency"),
    y_label = datasets.caption("power", spectrum:unit "power"),
  } })
end

results.routes.probe = {
  takes = options.merge(results.which, { at = POINT, color = { type = "string", required = true } }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local series = fields_of(session, request).series
    local cut = results.cut(series[1], request)
    local along = PLANE_AXES[cut and request.across or "z"]
    local point = options.merge(cut or {}, { [along[1]] = request.at[1], [along[2]] = request.at[2] })
    return tasks.start(session, "probe", series, function(paced) return probe(session, paced, point, request.color) end)
  end,
}

results.routes.modes = {
  takes = { name = datasets.name, method = { type = "string", choices = { "pod", "dmd", "spod" }, default = "pod" } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    return tasks.start(session, "modes", fields_of(session, request).series, function(paced)
      local modes = datasets.of(whorl.modal[request.method](paced))
      for name, held in pairs(session.values) do -- only the latest stays in memory
        if held.is_derived then session.values[name] = nil end
      end
      local name = ("%s of %s"):format(request.method:upper(), request.name)
      session.values[name] = options.merge(modes, { is_derived = true })
      return { name = name }
    end)
  end,
}

return results
