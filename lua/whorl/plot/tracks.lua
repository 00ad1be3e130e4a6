-- The layer of particle tracks.

local colors = require "whorl.plot.colors"
local figure = require "whorl.plot.figure"
local native = require "whorl.native"
local options = require "whorl.core.options"
local styles = require "whorl.plot.styles"
local text = require "whorl.core.text"
local ticks = require "whorl.plot.ticks"

---@param tracks whorl.Table
---@param name string
---@return whorl.Array values
---@return string unit
local function column(tracks, name)
  local values, unit = native.table.get(tracks, name)
  if values then return values, unit end
  if name == "speed" and tracks.u and tracks.v then
    return tracks.u:hypot(tracks.v):hypot(tracks.w or 0), tracks:unit "u"
  end
  text.fail("the table has no column '%s'; %s", name, text.suggest(name, tracks:names()))
end

---The rows of each track in the order of time, with 0 after each.
---@param tracks whorl.Table
---@return integer[]
local function in_order(tracks)
  local times, by_id, lists, order = column(tracks, "t"):totable(), {}, {}, {}
  for row, id in ipairs(column(tracks, "id"):totable()) do
    if id == id and times[row] == times[row] then
      if not by_id[id] then
        by_id[id] = {}
        lists[#lists + 1] = by_id[id]
      end
      table.insert(by_id[id], row)
    end
  end
  for _, rows in ipairs(lists) do
    table.sort(rows, function(a, b) return times[a] < times[b] end)
    table.move(rows, 1, #rows, #order + 1, order)
    if #rows == 1 then order[#order + 1] = rows[1] end -- a dot
    order[#order + 1] = 0
  end
  return order
end

---@param values whorl.Array
---@param order integer[]
---@return whorl.Array
local function gather(values, order)
  local all, picked = values:totable(), {}
  for i, row in ipairs(order) do picked[i] = all[row] or 0 / 0 end
  return native.array.from_lists(picked)
end

figure.layer("tracks", function(self, tracks, opts)
  local order, points = in_order(tracks), {}
  local names = opts.axes or { "x", "y", tracks.z and self.solid ~= false and "z" or nil }
  for axis, name in ipairs(names) do
    local values, unit = column(tracks, name)
    points[axis] = gather(values, order)
    figure.suggest(self, { [("xyz"):sub(axis, axis) .. "_label"] = ticks.caption(name, unit) })
  end
  local unit = tracks:unit(names[1])
  figure.suggest(self, { equal = unit == tracks:unit(names[2]), y_down = names[2] == "y" and unit == "px" })
  local by = opts.color_by or not opts.color and (tracks.u and tracks.v and "speed" or "t")
  local values, scale
  if by then
    local all, its_unit = column(tracks, by)
    values, scale = gather(all, order), colors.scale(all, opts, ticks.caption(by, its_unit))
  end
  local pen = styles.pen(opts, colors.cycle(1), #order > 20000 and 0.4 or 0.8)
  figure.add(self, {
    extent = points, scale = scale, label = opts.label, sample = styles.sample(pen),
    draw = function(canvas, view)
      local x, y = view.place(table.unpack(points))
      native.plot.path(canvas, x, y, pen, values, scale)
    end,
  })
end, {
  help = "Tracks from a table id, t, x, y in any row order. With z, the view is 3D.",
  args = { { "tracks", type = "table" } },
  options = options.merge(styles.line, colors.options, {
    axes = { type = "string", count = { 2, 3 }, help = 'the columns along the axes, such as { "x", "z" }' },
    color_by = { type = "string", help = 'a column, or "speed"; else the speed if there is one, or t' },
  }),
})
