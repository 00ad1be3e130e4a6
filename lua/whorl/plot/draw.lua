-- Small strokes on a canvas, in points from its top-left corner.

local markup = require "whorl.plot.markup"
local native = require "whorl.native"

---@alias whorl.Canvas userdata
---@alias whorl.Box number[] left, top, right, bottom

local draw = { FONT = 8, INK = { 0, 0, 0 }, HALO = { 1, 1, 1, 0.75 } }
draw.RULE = { stroke = draw.INK, width = 0.6 }

local plot, from_lists = native.plot, native.array.from_lists

---@type string? the font of the page that is being laid out or drawn
draw.family = nil

---Text that Cairo takes: stray bytes are read as Latin-1, and control codes become spaces.
---@param words string
---@return string
function draw.legible(words)
  local glyphs, at = {}, 1
  while at <= #words and #glyphs < 1000 do
    local whole = utf8.len(words, at, at)
    local code = whole and utf8.codepoint(words, at) or words:byte(at)
    at = at + (whole and #utf8.char(code) or 1)
    local noncharacter = code & 0xFFFE == 0xFFFE or code >= 0xFDD0 and code <= 0xFDEF
    local control = code < 32 or code >= 127 and code < 160
    glyphs[#glyphs + 1] = utf8.char(noncharacter and 0xFFFD or control and 32 or code)
  end
  return table.concat(glyphs)
end

---@param canvas whorl.Canvas
---@param x number
---@param y number
---@param words string
---@param across number 0 puts (x, y) at the left, and 1 at the right
---@param up number 0 puts it on the baseline, and 1 at the top
---@param style? { size?: number, angle?: number, bold?: boolean, color?: whorl.Color, halo?: whorl.Color }
function draw.text(canvas, x, y, words, across, up, style)
  style = style or {}
  plot.text(canvas, x, y, markup.runs(draw.legible(words)), {
    size = style.size or draw.FONT, color = style.color or draw.INK, align = { across, up },
    angle = style.angle, bold = style.bold, halo = style.halo,
  }, draw.family)
end

---The label of an upright axis, about its centre. A lone letter is not turned: q would read as b.
---@param canvas whorl.Canvas
---@param x number
---@param y number
---@param words string
function draw.side_label(canvas, x, y, words)
  local runs = markup.runs(draw.legible(words))
  draw.text(canvas, x, y, words, 0.5, 0.5, { angle = #runs == 1 and utf8.len(runs[1].text) == 1 and 0 or math.pi / 2 })
end

---The width of the widest.
---@param lines string[]
---@param size? number
---@return number
function draw.width(lines, size)
  local widest = 0
  for _, line in ipairs(lines) do
    local runs = markup.runs(draw.legible(line))
    widest = math.max(widest, plot.text(nil, 0, 0, runs, { size = size or draw.FONT }, draw.family))
  end
  return widest
end

---@param canvas whorl.Canvas
---@param x number[]
---@param y number[]
---@param pen? table
function draw.line(canvas, x, y, pen) plot.path(canvas, from_lists(x), from_lists(y), pen or draw.RULE) end

---@param canvas whorl.Canvas
---@param box whorl.Box
---@param pen? table
function draw.box(canvas, box, pen)
  local left, top, right, bottom = table.unpack(box)
  draw.line(canvas, { left, right, right, left, left }, { top, top, bottom, bottom, top }, pen)
end

---@param canvas whorl.Canvas
---@param arrows number[][] lists of x, y, dx and dy
---@param pen table
function draw.arrows(canvas, arrows, pen)
  plot.arrows(canvas, from_lists(arrows[1]), from_lists(arrows[2]), from_lists(arrows[3]),
    from_lists(arrows[4]), pen)
end

return draw
