-- Places a figure's axes, title and keys on the page, and panels in their grid.

local draw = require "whorl.plot.draw"
local keys = require "whorl.plot.keys"
local native = require "whorl.native"
local options = require "whorl.core.options"

local layout = {}

local FONT, ROW = draw.FONT, draw.FONT + 6
local TITLE = FONT + 1
layout.POINTS_PER_MM = 72 / 25.4
layout.COLUMNS = { single = 85, middle = 135, double = 175 }
local TYPE = { font = true, font_size = true }

---@param figure whorl.Figure
---@return table
local function axes_of(figure) return require(figure.solid and "whorl.plot.axes3d" or "whorl.plot.axes") end

---Adds the room for colour bars, the legend, the title and the arrow key to a plan of the axes.
---@param figure whorl.Figure
---@param plan table
---@param letter? string
local function add_keys(figure, plan, letter)
  local settings, upright = figure.settings, plan.height >= 75
  plan.bars, plan.beside = {}, figure.solid and plan.right or 0
  for _, layer in ipairs(figure.layers) do
    local scale = not figure.barless and layer.scale
    if scale and scale.label and (scale.given or scale.least <= scale.most) then
      local bar = keys.plan_bar(layer.scale, upright and plan.height or math.min(plan.width, 190), upright)
      local side = upright and "beside" or "bottom"
      bar.offset, plan[side] = plan[side] + (upright and 8 or 5), plan[side] + bar.room
      table.insert(plan.bars, bar)
    end
    plan.key = layer.key or plan.key
  end
  plan.legend = settings.legend ~= "none" and keys.plan_legend(figure.layers) or nil
  if plan.legend and (settings.legend == "outside" or plan.legend.height > plan.height - 10) then
    plan.legend.offset, plan.beside = plan.beside + 8, plan.beside + plan.legend.width + 10
    plan.bottom = math.max(plan.bottom, plan.legend.height - plan.height + 2)
  end
  plan.right = math.max(plan.right, plan.beside)
  plan.title = letter and letter .. " " .. (settings.title or "") or settings.title
  local title_width = plan.title and draw.width({ plan.title }, TITLE) or 0
  local key_width = plan.key and plan.key.width or 0
  plan.title_row = plan.title and plan.key and title_width + key_width + 8 > plan.width and 1 or 0
  if plan.title or plan.key then plan.top = math.max(plan.top, (plan.title_row + 1) * ROW + 3) end
  plan.overhang = math.max(title_width, key_width) + 3 - plan.width
end

---@param figure whorl.Figure
---@param width number
---@param frame number the widest that the frame may be, to match other panels
---@param letter? string
---@param zoom number
---@return table plan with margins round a frame of `width` and `height`
local function plan_single(figure, width, frame, letter, zoom)
  local height = figure.settings.height and figure.settings.height * layout.POINTS_PER_MM / zoom
  local plan = { left = 35, right = 35, top = 10, bottom = 30 }
  for _ = 1, 3 do -- the margins depend on the ticks, which depend on the room within the margins
    plan = axes_of(figure).plan(figure, math.max(math.min(width - plan.left - plan.right, frame), 30),
      height and math.max(height - plan.top - plan.bottom, 20))
    add_keys(figure, plan, letter)
  end
  plan.room = width - plan.left - plan.right
  plan.across = plan.width + math.max(plan.right, math.min(plan.overhang, width - plan.left - plan.width))
  plan.down = plan.height + plan.bottom
  return plan
end

---@param canvas whorl.Canvas
---@param figure whorl.Figure
---@param plan table
---@param left number of the frame
---@param top number
local function draw_single(canvas, figure, plan, left, top)
  local axes, right, bottom = axes_of(figure), left + plan.width, top + plan.height
  local view = axes.view(figure, plan, { left, top, right, bottom })
  axes.draw_behind(canvas, figure, plan, view)
  for level = 1, 4 do
    for _, layer in ipairs(figure.layers) do
      if (layer.level or 3) == level then layer.draw(canvas, view) end
    end
    if level == 2 and view.scene then -- 3D surfaces, under the lines
      local scene <close> = view.scene
      native.plot.paint(scene, canvas)
    end
  end
  axes.draw_front(canvas, plan, view)
  for _, bar in ipairs(plan.bars) do
    keys.draw_bar(canvas, bar, bar.upright and right + bar.offset or (left + right - bar.length) / 2,
      bar.upright and top or bottom + bar.offset)
  end
  if plan.legend and plan.legend.offset then
    keys.draw_legend(canvas, plan.legend, right + plan.legend.offset, top)
  elseif plan.legend then
    keys.draw_legend(canvas, plan.legend, keys.place_legend(plan.legend, figure.settings.legend, figure.layers, view))
  end
  if plan.key then plan.key.draw(canvas, view, math.max(right, left + plan.key.width), top - 8) end
  if plan.title then draw.text(canvas, left, top - 5 - plan.title_row * ROW, plan.title, 0, 0, { size = TITLE }) end
end

---@param index integer
---@return string
local function letter_of(index)
  return (index > 26 and letter_of((index - 1) // 26) or "") .. string.char(97 + (index - 1) % 26)
end

---Widens the margins of a row or a column to hold a plan.
---@param track table
---@param plan table
---@param ... string
local function widen(track, plan, ...)
  for _, key in ipairs { ... } do track[key] = math.max(track[key] or 0, plan[key]) end
end

---@class whorl.Page
---@field width number
---@field height number
---@field cells { figure: whorl.Figure, plan: table, left: number, top: number }[]
---@field title? string

---A figure is a grid of one panel or more, whose frames line up.
---@param figure whorl.Figure
---@return whorl.Page
function layout.page(figure)
  local panels, count, gap = figure.panels or { figure }, figure.columns or 1, 6
  local settings = options.merge(figure.panels and options.pick(TYPE, panels[1].settings) or {}, figure.settings)
  local zoom = (settings.font_size or FONT) / FONT -- the page is laid out for the usual size, and then scaled
  local whole = (layout.COLUMNS[settings.column] or settings.width or 130) * layout.POINTS_PER_MM / zoom
  local page = { cells = {}, title = figure.panels and settings.title, zoom = zoom, family = settings.font }
  draw.family, page.scales = page.family, figure.own_scales or {}
  page.bar = figure.shared_scale and keys.plan_bar(figure.shared_scale, 120, true)
  local width = (whole - (page.bar and page.bar.room + 4 or 0) - gap * (count - 1)) / count
  local frame, columns, rows = math.huge, {}, {}
  for _ = 1, math.min(#panels, 2) do -- the first round finds the width that all frames can have
    columns, rows = {}, {}
    for i, panel in ipairs(panels) do
      local column, row = (i - 1) % count + 1, (i - 1) // count + 1
      local plan = plan_single(panel, width, frame,
        figure.letters and "(" .. letter_of(i) .. ")" or nil, zoom)
      columns[column], rows[row] = columns[column] or {}, rows[row] or {}
      widen(columns[column], plan, "left", "across")
      widen(rows[row], plan, "top", "down")
      if not (panel.solid or plan.legend and plan.legend.offset) then frame = math.min(frame, plan.room) end
      page.cells[i] = { figure = panel, plan = plan, column = columns[column], row = rows[row] }
    end
  end
  page.width, page.height = -gap, (page.title and ROW + 4 or 0) - gap
  for _, column in ipairs(columns) do
    column.at = page.width + gap + column.left
    page.width = column.at + column.across
  end
  for _, row in ipairs(rows) do
    row.at = page.height + gap + row.top
    page.height = row.at + row.down
  end
  for _, cell in ipairs(page.cells) do cell.left, cell.top = cell.column.at, cell.row.at end
  if page.bar then
    local top, last = page.cells[1].top, page.cells[#page.cells]
    local span = last.top + last.plan.height - top
    page.bar = keys.plan_bar(figure.shared_scale, math.min(math.max(span, 40), 200), true)
    page.bar.left, page.bar.top = page.width + 6, top + (span - page.bar.length) / 2
    page.width = page.width + page.bar.room
  end
  page.margin = settings.column and (whole - page.width) / 2 or 0
  page.width, page.height = (page.width + 2 * page.margin) * zoom, page.height * zoom
  return page
end

---Gives the panels' scales the colours of the common bar, until the result is closed.
---@param page whorl.Page
---@return table
local function lend_colors(page)
  local kept = {}
  for _, scale in ipairs(page.scales) do
    local common = page.bar.scale
    kept[scale] = kept[scale] or { scale.colors, scale.low, scale.high }
    scale.colors, scale.low, scale.high = common.colors, common.low, common.high
  end
  return setmetatable({}, {
    __close = function()
      for scale, own in pairs(kept) do scale.colors, scale.low, scale.high = table.unpack(own) end
    end,
  })
end

---@param canvas whorl.Canvas
---@param page whorl.Page
---@param left number
---@param top number
function layout.draw(canvas, page, left, top)
  draw.family, left, top = page.family, left / page.zoom + page.margin, top / page.zoom
  native.plot.zoom(canvas, page.zoom)
  if page.bar then keys.draw_bar(canvas, page.bar, left + page.bar.left, top + page.bar.top) end
  local middle = left - page.margin + page.width / page.zoom / 2
  if page.title then draw.text(canvas, middle, top + 4, page.title, 0.5, 1, { size = TITLE + 1 }) end
  local _ <close> = lend_colors(page)
  for _, cell in ipairs(page.cells) do draw_single(canvas, cell.figure, cell.plan, left + cell.left, top + cell.top) end
end

return layout
