-- A series as a matrix with one snapshot in each row, read in blocks that fit in memory.

local native = require "whorl.native"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"

---@class whorl.Layout how the components of a field lie in a row
---@field width integer
---@field model? whorl.Field an empty field on the grid; none for plain rows of numbers
---@field components? string[]
---@field units? string[]
---@field shape? integer[] of the components, stacked

---@class whorl.Snapshots
---@field layout whorl.Layout
---@field count integer
---@field mean whorl.Array NaN where no snapshot has a value
---@field scale whorl.Array the root of each value's weight
---@field gaps integer values that are missing from some snapshots only
---@field lost integer[] snapshots with no value at all, which count as the mean and not as gaps
---@field energy number the weighted sum of squared fluctuations, once every block was read
---@field block_count integer
---@field block fun(index: integer): whorl.Array, integer weighted fluctuations, and the first row's number
---@field guess fun(fill: fun(first: integer, last: integer): whorl.Array) puts these values in the gaps

local snapshots = {}

snapshots.options = {
  components = { type = "string", list = true, help = "stored or derived; by default the velocity, or else all" },
  weights = {
    type = "string|array", choices = { "volume", "equal" }, default = "volume",
    help = "of the nodes: their cells' volume, scaled to a mean of 1, or none, or an array",
  },
  memory = { type = "number", min = 0.001, default = 600,
    help = "MB for snapshots; a larger series is read several times" },
}

---@param field whorl.Field
---@return string[]
local function default_components(field)
  local velocity, others = {}, {}
  for _, name in ipairs(field:names()) do
    if name:match "^[uvw]$" then table.insert(velocity, name) end
    if name ~= "valid" and name ~= "mask" then table.insert(others, name) end
  end
  return #velocity > 0 and velocity or others
end

---@param data whorl.Series|whorl.Array
---@param components? string[]
---@return whorl.Layout
function snapshots.layout(data, components)
  if options.kind(data) == "array" then
    if #data.shape ~= 2 then text.fail "snapshots in an array need one row each" end
    return { width = data.shape[2] }
  end
  local first = options.check_value({ type = "field", required = true }, data[1], "the first snapshot")
  local layout = { model = first:select {}, components = components or default_components(first), units = {} }
  layout.model.time = nil
  if #layout.components == 0 then text.fail "the snapshots have no components" end
  for c, name in ipairs(layout.components) do layout.units[c] = select(2, first:get(name)) end
  layout.shape = { #layout.components, table.unpack(first:get(layout.components[1]).shape) }
  layout.width = 1
  for _, size in ipairs(layout.shape) do layout.width = layout.width * size end
  return layout
end

---Snapshots `first` to `last` as they stand, NaN in gaps and masks.
---@param layout whorl.Layout
---@param data whorl.Series|whorl.Array
---@param first integer
---@param last integer
---@param measured? boolean leaves flagged vectors out, which are otherwise filled from their neighbours
---@return whorl.Array
function snapshots.read(layout, data, first, last, measured)
  if not layout.model ~= (options.kind(data) == "array") or not layout.model and data.shape[2] ~= layout.width then
    text.fail "these snapshots are not of the kind that the modes were made from"
  end
  local rows = native.array.new { last - first + 1, layout.width }
  local stacked <close> = layout.model and rows:reshape { last - first + 1, table.unpack(layout.shape) }
  for i = first, last do
    local frame = data[i]
    if not layout.model then
      local _ <close> = frame
      rows[i - first + 1] = frame
    elseif options.kind(frame) ~= "field" or not frame:same_grid(layout.model) then
      text.fail("frame %d%s is on another grid than the first; resample it", i,
        data.names and " (" .. data.names[i] .. ")" or "")
    else
      local row <close>, filled = stacked[i - first + 1], not measured and validity.filled(frame)
      for c, name in ipairs(layout.components) do
        local values, unit
        if filled then values, unit = native.table.get(filled, name) end
        if not values then
          values, unit = (filled and validity.filled_values or validity.measured_values)(frame, name)
        end
        if unit ~= layout.units[c] then
          values = values * units.ratio(unit, layout.units[c], ("'%s' of frame %d"):format(name, i))
        end
        row[c] = validity.outside_mask(frame, values)
      end
    end
  end
  return rows
end

---A row as a field; plain rows stay as they are.
---@param layout whorl.Layout
---@param row whorl.Array
---@param unit? string in place of the components' own
---@return whorl.Field|whorl.Array
function snapshots.field(layout, row, unit)
  if not layout.model then return row end
  local field, stacked = layout.model:select {}, row:reshape(layout.shape)
  for c, name in ipairs(layout.components) do field:set(name, stacked[c], unit or layout.units[c]) end
  return field
end

---The cell round each node. End cells are as wide as their spacing, so an even grid weighs all alike.
---@param field whorl.Field
---@return whorl.Array
local function cell_volumes(field)
  local widths, places = {}, {}
  for axis, size in ipairs(field.size) do
    local key = ("xyz"):sub(axis, axis)
    local nodes = field[key]:totable()
    widths[axis], places[key] = {}, {}
    for i = 1, size do
      local before, after = math.max(i - 1, 1), math.min(i + 1, size)
      widths[axis][i], places[key][i] = size == 1 and 1 or (nodes[after] - nodes[before]) / (after - before), i
    end
  end
  places.volume = function(i, j, k) return widths[1][i] * widths[2][j] * (k and widths[3][k] or 1) end
  local volume = new_field(places).volume
  return volume / volume:mean()
end

---@param layout whorl.Layout
---@param weights string|whorl.Array
---@return whorl.Array
local function scale_of(layout, weights)
  if weights == "volume" and layout.model then weights = cell_volumes(layout.model) end
  local ones = native.array.new(layout.shape or { layout.width }, 1)
  if type(weights) == "string" then return ones:reshape { layout.width } end
  if weights:lt(0):maximum(weights:isnan()):max() > 0 then text.fail "option 'weights' must not be negative or NaN" end
  return (ones * weights):sqrt():reshape { layout.width }
end

---@param data whorl.Series|whorl.Array
---@param opts table
---@param subtract_mean boolean
---@return whorl.Snapshots
function snapshots.of(data, opts, subtract_mean)
  if #data < 2 then text.fail("a decomposition needs at least 2 snapshots, not %d", #data) end
  local layout = snapshots.layout(data, opts.components)
  local self = { layout = layout, count = #data, scale = scale_of(layout, opts.weights) }
  -- Two blocks are in use at once, and a third may be waiting for the collector.
  local fitting = opts.memory * 1e6 // (8 * layout.width)
  local rows_each = fitting >= #data and #data or math.tointeger(math.max(fitting // 3, 1))
  self.block_count = (#data + rows_each - 1) // rows_each
  local held, is_centred, fill, energies = nil, false, nil, {}

  local function raw(index)
    local first, last = (index - 1) * rows_each + 1, math.min(index * rows_each, #data)
    local rows = held or snapshots.read(layout, data, first, last)
    if fill then rows = rows:isnan():where(fill(first, last), rows) end
    for _, frame in ipairs(fill and self.lost or {}) do
      if frame >= first and frame <= last then rows[frame - first + 1] = 0 / 0 end
    end
    return rows, first
  end

  local function tally()
    local totals = native.array.new { 2, layout.width }
    for index in runtime.progress("reading snapshots", self.block_count) do
      local rows = raw(index)
      native.modal.tally(rows, totals)
      if self.block_count == 1 then held = rows else rows:close() end
    end
    local mean = totals[1] / totals[2]
    if mean:count() == 0 then text.fail "the snapshots hold no values: all are NaN" end
    if mean:abs():max() == math.huge then text.fail "a snapshot holds an infinite value" end
    self.mean, self.size = subtract_mean and mean or mean * 0, (mean * self.scale):rms() ^ 2 * layout.width * #data
    return totals[2]:gt(0):where(#data - totals[2], 0):sum()
  end

  function self.block(index)
    if is_centred then return held, 1 end
    local rows, first = held, 1
    if not held then rows, first = raw(index) end
    energies[index], is_centred = native.modal.centre(rows, self.mean, self.scale), held ~= nil
    self.energy = 0
    for _, energy in ipairs(energies) do self.energy = self.energy + energy end
    return rows, first
  end

  function self.guess(values)
    held, is_centred, fill = nil, false, values
    tally()
  end

  self.gaps, self.lost = math.tointeger(tally()), {}
  for index = 1, self.gaps >= self.mean:count() and self.block_count or 0 do
    local rows, first = raw(index)
    for _, row in ipairs(rows:mean(2):isnan():find():totable()) do
      self.lost[#self.lost + 1], self.gaps = math.tointeger(first + row - 1), self.gaps - self.mean:count()
    end
  end
  return self
end

---Calls `use` with each block from `from` on, and frees those that are read anew each time.
---@param data whorl.Snapshots
---@param task string
---@param use fun(rows: whorl.Array, first: integer)
---@param from? integer
function snapshots.each_block(data, task, use, from)
  for k in runtime.progress(task, data.block_count - (from or 1) + 1) do
    local rows, first = data.block(k + (from or 1) - 1)
    use(rows, first)
    if data.block_count > 1 then rows:close() end
  end
end

return snapshots
