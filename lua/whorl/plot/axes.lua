-- Plane axes: their ranges, their size on the page, and the frame with its ticks.

local draw = require "whorl.plot.draw"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"

---@class whorl.View
---@field box whorl.Box
---@field ranges number[][] of each axis
---@field place fun(x: any, y: any, z?: any): any, any from data to the page; numbers or arrays

local axes = {}

local FONT, NAMES = draw.FONT, { "x", "y", "z" }
local LEAST_SIDE = 34 -- a narrower field is stretched

---@param value number|whorl.Array
---@param log? boolean
---@return number|whorl.Array
local function scaled(value, log)
  if not log then return value end
  return type(value) == "number" and math.log(value) or value:log()
end

---The least and greatest value that the layers have along an axis.
---@param figure whorl.Figure
---@param axis integer
---@param log? boolean
---@param margin number what to leave round layers that are not `tight`, as a share of the range
---@return number? low scaled, as `high` is
---@return number? high
local function extent(figure, axis, log, margin)
  local spans, low, high = {}, math.huge, -math.huge
  for _, layer in ipairs(figure.layers) do
    local values = layer.extent and layer.extent[axis]
    if values and (layer.tight or not figure.tight) then
      values = log and layer.log_extent and layer.log_extent[axis] or values
      values = scaled(type(values) == "table" and native.array.from_lists(values) or values, log)
      local span = native.array.summarise(values + values * 0)
      if span.count > 0 then
        span.floor = axis == 2 and not log and layer.grounded
        spans[#spans + 1], low, high = span, math.min(low, span.min), math.max(high, span.max)
      end
    end
  end
  if #spans == 0 then return nil end
  local room = figure.tight and 0 or margin * (high - low)
  for _, span in ipairs(spans) do
    low, high = math.min(low, span.min - (span.floor and 0 or room)), math.max(high, span.max + room)
  end
  return low, high
end

---@param figure whorl.Figure
---@param axis integer
---@param margin number
---@return number[]
function axes.range(figure, axis, margin)
  local name = NAMES[axis]
  local given, log = figure.settings[name .. "_limits"], figure.settings[name .. "_log"]
  if given then
    if given[2] - given[1] <= 1e-13 * math.abs(given[2]) or log and given[1] <= 0 then
      text.fail("option '%s_limits' must rise%s, unlike %s", name, log and " from above 0" or "", text.show(given))
    end
    return given
  end
  local low, high = extent(figure, axis, log, margin)
  if not low then low, high = 0, 1 end
  if high - low <= 1e-12 * math.abs(high) then
    local half = (high == 0 or log) and 1 or 0.1 * math.abs(high)
    low, high = low - half, high + half
  end
  return log and { math.exp(low), math.exp(high) } or { low, high }
end

---@param figure whorl.Figure
---@param axis integer
---@param marks whorl.Ticks
---@return string
function axes.label(figure, axis, marks)
  local label = figure.settings[NAMES[axis] .. "_label"] or ""
  label = marks.factor and label .. "  " .. marks.factor or label
  return marks.offset and label .. "  " .. marks.offset or label
end

---Ticks whose labels keep clear of each other along `length` points.
---@param range number[]
---@param log? boolean
---@param length number
---@param level boolean whether the labels stand side by side
---@param offset? number
---@return whorl.Ticks
function axes.ticks(range, log, length, level, offset)
  local function linear(low, high, count) return ticks.shifted(low, high, count, offset) end
  local choose, most = log and ticks.log or linear, math.min(length / (level and 34 or 22), 7)
  local marks = choose(range[1], range[2], most)
  local function crowded()
    local share = (marks.values[2] or 0) - (marks.values[1] or 0)
    local gap = log and length / #marks.values or length * share / (range[2] - range[1])
    return level and #marks.values > 1 and gap < draw.width(marks.labels) + 4
  end
  if crowded() then marks = choose(range[1], range[2], 0.6 * most) end
  if crowded() then
    for i = 2, #marks.labels, 2 do marks.labels[i] = "" end
  end
  return marks
end

---The size of the frame within the room that there is, its ticks, and the margins that they need.
---@param figure whorl.Figure
---@param width number
---@param height? number
---@return table plan
function axes.plan(figure, width, height)
  local settings = figure.settings
  local ranges = { axes.range(figure, 1, 0.03), axes.range(figure, 2, 0.05) }
  local plan = { ranges = ranges, width = width, height = height or 0.68 * width }
  if settings.equal and not (settings.x_log or settings.y_log) then
    local aspect = (ranges[2][2] - ranges[2][1]) / (ranges[1][2] - ranges[1][1])
    plan.width = math.min(width, (height or 1.15 * width) / aspect)
    plan.height = plan.width * aspect
    plan.stretched = math.min(plan.width, plan.height) < LEAST_SIDE / 2
    if plan.stretched then
      plan.width, plan.height = math.max(plan.width, LEAST_SIDE), math.max(plan.height, LEAST_SIDE)
    end
  end
  if settings.axes == false then
    return options.merge(plan, { bare = true, left = 2, right = 2, top = 2, bottom = 2 })
  end
  plan.ticks = {
    axes.ticks(ranges[1], settings.x_log, plan.width, true, settings.x_offset),
    axes.ticks(ranges[2], settings.y_log, plan.height, false, settings.y_offset),
  }
  plan.labels = { axes.label(figure, 1, plan.ticks[1]), axes.label(figure, 2, plan.ticks[2]) }
  for axis, hidden in pairs(figure.unlabelled or {}) do
    for i = 1, hidden and #plan.ticks[axis].labels or 0 do plan.ticks[axis].labels[i], plan.labels[axis] = "", "" end
  end
  if plan.stretched then plan.labels[1] = plan.labels[1] .. "   [not to scale]" end
  plan.label_offset = 10 + draw.width(plan.ticks[2].labels)
  plan.left = plan.label_offset + (plan.labels[2] ~= "" and FONT + 2 or 0)
  plan.bottom = FONT + 8 + (plan.labels[1] ~= "" and FONT + 5 or 0)
  if (figure.unlabelled or {})[1] then plan.bottom = 3 end
  plan.right = math.max(draw.width(plan.ticks[1].labels), draw.width { plan.labels[1] } - plan.width) / 2 + 2
  plan.top = math.max(draw.width { plan.labels[2] } - plan.height, FONT) / 2 + 2
  return plan
end

---@param figure whorl.Figure
---@param plan table
---@param box whorl.Box
---@return whorl.View
function axes.view(figure, plan, box)
  local settings = figure.settings
  local function mapping(range, log, from, to)
    local low, high = scaled(range[1], log), scaled(range[2], log)
    return function(value) return (scaled(value, log) - low) * ((to - from) / (high - low)) + from end
  end
  local down, leftward = not settings.y_down ~= not settings.y_reversed, settings.x_reversed
  local x = mapping(plan.ranges[1], settings.x_log, box[leftward and 3 or 1], box[leftward and 1 or 3])
  local y = mapping(plan.ranges[2], settings.y_log, box[down and 2 or 4], box[down and 4 or 2])
  return {
    box = box, ranges = plan.ranges, x = x, y = y, down = down, leftward = leftward,
    log = { settings.x_log, settings.y_log },
    place = function(at_x, at_y) return x(at_x), y(at_y) end,
  }
end

---@param canvas whorl.Canvas
---@param figure whorl.Figure
---@param plan table
---@param view whorl.View
function axes.draw_behind(canvas, figure, plan, view)
  native.plot.clip(canvas, view.box)
  if plan.bare or not figure.settings.grid then return end
  local left, top, right, bottom = table.unpack(view.box)
  local pen = { stroke = { 0.88, 0.88, 0.88 }, width = 0.4 }
  for _, x in ipairs(plan.ticks[1].values) do draw.line(canvas, { view.x(x), view.x(x) }, { top, bottom }, pen) end
  for _, y in ipairs(plan.ticks[2].values) do draw.line(canvas, { left, right }, { view.y(y), view.y(y) }, pen) end
end

---@param canvas whorl.Canvas
---@param plan table
---@param view whorl.View
function axes.draw_front(canvas, plan, view)
  local left, top, right, bottom = table.unpack(view.box)
  native.plot.clip(canvas)
  if plan.bare then return end
  draw.box(canvas, view.box)
  for kind, length in ipairs { 3, 1.7 } do
    local key = kind == 1 and "values" or "minor"
    for i, value in ipairs(plan.ticks[1][key]) do
      local x = view.x(value)
      draw.line(canvas, { x, x }, { bottom, bottom + length })
      if kind == 1 then draw.text(canvas, x, bottom + 6, plan.ticks[1].labels[i] or "", 0.5, 1) end
    end
    for i, value in ipairs(plan.ticks[2][key]) do
      local y = view.y(value)
      draw.line(canvas, { left - length, left }, { y, y })
      if kind == 1 then draw.text(canvas, left - 5, y, plan.ticks[2].labels[i], 1, 0.5) end
    end
  end
  draw.text(canvas, (left + right) / 2, bottom + FONT + 10, plan.labels[1], 0.5, 1)
  draw.side_label(canvas, left - plan.label_offset - 3, (top + bottom) / 2, plan.labels[2])
end

return axes
