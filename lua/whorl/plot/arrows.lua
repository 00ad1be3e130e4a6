-- The layer of velocity arrows, with its key.

local colors = require "whorl.plot.colors"
local draw = require "whorl.plot.draw"
local figure = require "whorl.plot.figure"
local maps = require "whorl.plot.maps"
local native = require "whorl.native"
local ticks = require "whorl.plot.ticks"

local REPLACED, LONGEST = colors.named.magenta, 26

---The nodes in view along an axis, thinned to stand `least` points apart.
---@param places number[] on the page
---@param from number
---@param to number
---@param least number
---@param every? integer
---@return integer[] indices
---@return number? spacing
local function thin(places, from, to, least, every)
  local seen, kept = {}, {}
  for i, place in ipairs(places) do
    if place >= from and place <= to then seen[#seen + 1] = i end
  end
  local start = 1
  while not every and start < #seen // 2 and math.abs(places[seen[start + 1]] - places[seen[1]]) < least / 2 do
    start = start + 1
  end
  for k = start, #seen, every or 1 do
    if every or #kept == 0 or math.abs(places[seen[k]] - places[kept[#kept]]) >= least then
      kept[#kept + 1] = seen[k]
    end
  end
  return kept, #kept > 1 and math.abs(places[kept[#kept]] - places[kept[1]]) / (#kept - 1) or nil
end

---The speed that spans the gap between arrows: that of the faster measured vectors.
---@param speed whorl.Array
---@param valid? whorl.Array
---@return number
local function typical_speed(speed, valid)
  local measured = valid and valid:eq(0):where(0 / 0, speed)
  measured = colors.finite(measured and measured:count() > 0 and measured or speed)
  local typical = math.max(measured:quantile(0.95), measured:quantile(0.995) / 2)
  if typical > 0 then return typical end
  return measured:max() > 0 and measured:max() or 1
end

figure.layer("arrows", function(self, field, opts)
  local extent = maps.adopt(self, field)
  local u, v = maps.quantity(field, opts.components[1], true), maps.quantity(field, opts.components[2], true)
  local valid, unit = native.table.get(field, "valid"), select(2, field:get(opts.components[1]))
  local speed = u:hypot(v)
  local layer = { extent = extent, tight = true, still = speed:sum() == 0 }

  local function arrange(view)
    local x, y, box = view.x(field.x):totable(), view.y(field.y):totable(), view.box
    local columns, across = thin(x, box[1], box[3], opts.spacing, opts.every)
    local rows, down = thin(y, box[2], box[4], opts.spacing, opts.every)
    local gap = math.min(across and down and math.sqrt(across * down) or across or down or LONGEST, LONGEST)
    local pen = { fill = opts.color, width = math.min(math.max(gap / 15, 0.3), 0.9) }
    return { x = x, y = y, columns = columns, rows = rows, pen = pen, length = 1.1 * opts.scale * gap / layer.speed }
  end

  function layer.draw(canvas, view)
    local grid = arrange(view)
    local measured, replaced = { {}, {}, {}, {} }, { {}, {}, {}, {} }
    for _, j in ipairs(grid.rows) do
      local us, vs, flags = u[j], v[j], valid and valid[j]
      for _, i in ipairs(grid.columns) do
        local dx = us[i] * (view.leftward and -grid.length or grid.length)
        local dy = vs[i] * (view.down and grid.length or -grid.length)
        local set = flags and flags[i] == 0 and replaced or measured
        for k, value in ipairs { grid.x[i] - dx / 2, grid.y[j] - dy / 2, dx, dy } do table.insert(set[k], value) end
      end
    end
    grid.pen.stroke = self.dark and opts.color[1] + opts.color[2] < 1 and draw.HALO or nil
    draw.arrows(canvas, measured, grid.pen)
    grid.pen.fill = REPLACED
    draw.arrows(canvas, replaced, grid.pen)
  end

  local reference, words, words_width
  local flagged = valid and (valid:eq(0) * speed:ge(0)):sum() > 0
  local flag_width = flagged and draw.width { "not valid" } + 24 or 0
  local function draw_key(canvas, view, right, y)
    local grid = arrange(view)
    local length = reference * grid.length
    local left = right - words_width - 3 - length
    draw.text(canvas, right, y, words, 1, 0.5)
    draw.arrows(canvas, { { left }, { y }, { length }, { 0 } },
      { fill = self.dark and draw.INK or opts.color, width = grid.pen.width })
    if not flagged then return end
    draw.text(canvas, left - 10, y, "not valid", 1, 0.5)
    draw.arrows(canvas, { { left - flag_width }, { y }, { 11 }, { 0 } }, { fill = REPLACED, width = 0.7 })
  end
  function layer.set_speed(typical)
    layer.speed, reference = typical, opts.reference or ticks.round_down(1.5 * typical)
    words = (ticks.number(reference) .. " " .. ticks.unit(unit)):gsub(" $", "")
    words_width = draw.width { words }
    layer.key = opts.key and speed:count() > 0
      and { width = words_width + flag_width + 3 + LONGEST * opts.scale, draw = draw_key } or nil
  end
  layer.set_speed(opts.reference or typical_speed(speed, valid))
  figure.add(self, layer)
end, {
  help = "Arrows centred on the nodes, thinned to fit. Those with valid = 0 are magenta.",
  args = { { "field", type = "field" } },
  options = {
    components = { type = "string", count = 2, default = { "u", "v" }, help = "along x and y" },
    color = { type = "color", default = "black", help = "of the valid arrows" },
    spacing = { type = "number", min = 2, default = 7, help = "points between arrows, at least" },
    every = { type = "integer", min = 1, help = "draws every n-th node, in place of `spacing`" },
    scale = { type = "number", positive = true, default = 1, help = "lengthens all arrows" },
    reference = { type = "number", positive = true, help = "the speed in the key, which spans one gap" },
    key = { type = "boolean", default = true, help = "shows the scale above the axes" },
  },
})
