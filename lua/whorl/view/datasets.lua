-- Results for the page: fields, modes, tracks and other tables, from files or from memory.

local colors = require "whorl.plot.colors"
local files = require "whorl.view.files"
local layers = require "whorl.view.layers"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local whorl = require "whorl"

---@class whorl.ViewedData
---@field kind "fields"|"tracks"|"table"|"images"
---@field series? whorl.Series
---@field rows? whorl.Table
---@field label? fun(frame: integer): string of a mode
---@field spectrum? table of modes: x, y, their labels, and the frames from each point to the next

local datasets = { routes = {} }

local MOST_POINTS = 200000

datasets.name = { type = "path", required = true }

---@param name string
---@param unit? string
---@return string
function datasets.caption(name, unit)
  return (unit or ""):find "^1?$" and name or ("%s (%s)"):format(name, unit)
end

---@param result table of pod, dmd or spod
---@return whorl.ViewedData
local function modes_of(result)
  local energy, frequency, unit = result.energy, result.frequency, units.quotient("1", result.time_unit or "")
  local each = frequency and #energy.shape == 2 and energy.shape[2] or nil
  local series = whorl.series(#result.modes * (each or 1), function(i)
    return each and result.modes[(i - 1) // each + 1][(i - 1) % each + 1] or result.modes[i]
  end)
  local function label(i)
    if each then return ("mode %d at %.4g %s"):format((i - 1) % each + 1, frequency[(i - 1) // each + 1], unit) end
    local pace = frequency and (" at %.4g %s"):format(frequency[i], unit) or ""
    return ("mode %d%s, %.3g %% of the energy"):format(i, pace, 100 * energy[i])
  end
  return { kind = "fields", series = series, label = label, spectrum = {
    x = frequency or whorl.linspace(1, #energy, #energy), y = each and energy:slice({}, 1) or energy,
    x_label = frequency and datasets.caption("frequency", unit) or "mode", stride = each or 1,
    y_label = each and "energy" or "share of the energy",
  } }
end

---@param value any
---@return whorl.ViewedData
function datasets.of(value)
  local kind = options.kind(value)
  if (kind == "pod" or kind == "record") and value.modes and value.energy then return modes_of(value) end
  if kind == "table" then
    return { kind = value.id and value.t and value.x and value.y and "tracks" or "table", rows = value }
  end
  local series = (kind == "field" or kind == "image") and whorl.series { value } or options.types.series(value) or value
  local first = options.kind(series) == "series" and #series > 0 and options.kind(series[1])
  if first ~= "field" and first ~= "image" then
    text.fail("the viewer shows images, fields, series, tables and modes, not %s", text.show(value))
  end
  return { kind = first .. "s", series = series }
end

---@param session whorl.Session
---@param name string
---@return whorl.ViewedData
function datasets.open(session, name)
  return session.values[name] or memo.latest(session.memo, "dataset", { name, native.journal.stamp(name) }, function()
    session.places:check(name)
    return datasets.of(whorl.read(name))
  end)
end

datasets.routes.datasets = {
  takes = {},
  ---@param session whorl.Session
  run = function(session)
    local names, listed, written = {}, {}, files.results_in(session.places.out)
    for _, list in ipairs { session.datasets, text.sorted_keys(session.values), written } do
      for _, name in ipairs(list) do names[#names + 1], listed[name] = not listed[name] and name or nil, true end
    end
    return { names = names }
  end,
}

datasets.routes.dataset = {
  takes = { name = datasets.name },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local data = datasets.open(session, request.name)
    if data.kind == "images" then return { kind = data.kind } end
    if data.rows then
      local rows, names = data.rows, data.rows:names() --[=[@as string[]]=]
      if data.kind == "tracks" and rows.u and rows.v and not rows.speed then table.insert(names, 1, "speed") end
      return { kind = data.kind, count = #rows, quantities = names }
    end
    local first = data.series[1]
    return {
      kind = data.kind, count = #data.series, quantities = layers.quantities(first), y_down = first.frame == "image",
      axes = { x = first.x, y = first.y, z = first.z }, length_unit = first.length_unit, spectrum = data.spectrum,
      flows = first.u ~= nil and first.v ~= nil,
    }
  end,
}

---@param rows whorl.Table
---@param name string
---@return whorl.Array values
---@return string unit
local function column(rows, name)
  local values, unit = native.table.get(rows, name)
  if values then return values, unit end
  if not (name == "speed" and rows.u and rows.v) then text.fail("the table has no column '%s'", name) end
  return rows.u:hypot(rows.v):hypot(rows.w or 0), rows:unit "u"
end

datasets.routes.tracks = {
  takes = { name = datasets.name, color = { type = "string", default = "t" }, map = layers.options.map,
    limits = layers.options.limits },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local all = datasets.open(session, request.name).rows or text.fail("%s holds no tracks", request.name)
    local every = math.ceil(#all / MOST_POINTS)
    local rows = every > 1 and all:where((column(all, "id") % every):eq(0)) or all
    local times, values, unit = column(rows, "t"), column(rows, request.color)
    local order = (column(rows, "id") + (times - times:min()) / (2 * (times:max() - times:min()) + 1e-300)):argsort()
    local scale = colors.scale(values, { map = request.map, limits = request.limits }, "")
    local answer = {
      values = values:take(order, 1), every = every, length_unit = rows:unit "x", time_unit = rows:unit "t",
      scale = { low = scale.low, high = scale.high, map = scale.map, name = request.color, unit = unit },
    }
    for _, name in ipairs { "id", "t", "x", "y", "z" } do answer[name] = rows[name] and rows[name]:take(order, 1) end
    return answer
  end,
}

datasets.routes.columns = {
  takes = { name = datasets.name, x = { type = "string", required = true }, y = { type = "string", required = true } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local rows, answer = datasets.open(session, request.name).rows or text.fail("%s is no table", request.name), {}
    for _, axis in ipairs { "x", "y" } do
      local values, unit = column(rows, request[axis])
      answer[axis] = values:slice { 1, -1, #rows // MOST_POINTS + 1 }
      answer[axis .. "_label"] = datasets.caption(request[axis], unit)
    end
    return answer
  end,
}

return datasets
