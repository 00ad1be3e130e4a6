-- The options that lines and markers share, and the pens that they make.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local native = require "whorl.native"
local text = require "whorl.core.text"

local styles = {}

local DASHES = { solid = {}, dashed = { 4, 2.2 }, dotted = { 1, 1.6 } }

styles.line = {
  color = { type = "color", help = 'a name, "#rrggbb" or { r, g, b } from 0 to 1' },
  thickness = { type = "number", positive = true, max = 50, help = "of the line, in points" },
  style = { type = "string", choices = { "solid", "dashed", "dotted" }, help = "of the line" },
  label = { type = "string", help = "in the legend" },
}

---@param opts table as in `styles.line`
---@param color whorl.Color unless the options have one
---@param thickness number likewise
---@return table pen
function styles.pen(opts, color, thickness)
  local width, dash = opts.thickness or thickness, DASHES[opts.style or "solid"]
  local stretch = math.max(width, 0.7)
  return { stroke = opts.color or color, width = width, dash = dash[1] and { dash[1] * stretch, dash[2] * stretch } }
end

---@param pen table
---@return function # draws a legend's entry
function styles.sample(pen)
  return function(canvas, left, right, y) draw.line(canvas, { left, right }, { y, y }, pen) end
end

---@param self whorl.Figure
---@param chosen? whorl.Color
---@return whorl.Color # the chosen one, or the figure's next
function styles.next_color(self, chosen)
  if chosen then return chosen end
  self.series_count = self.series_count + 1
  return colors.cycle(self.series_count)
end

---@param values whorl.Array
---@param count integer
---@param what string
---@return whorl.Array # a list of doubles
function styles.list(values, count, what)
  if #values.shape ~= 1 or #values ~= count then
    text.fail("%s must be a list of %d numbers, not of %s", what, count, table.concat(values.shape, " x "))
  end
  return native.array.as_doubles(values)
end

return styles
