-- A series as the pressure takes it: each frame's velocity outside its bodies, with its gaps filled from the
-- frames beside it. A gap that is wide, and that those cannot fill, is a hole.

local motion = require "whorl.field.motion"
local native = require("whorl.native").calculus
local new_series = require("whorl.field.series").series
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local triangles = require "whorl.mesh.triangles"
local validity = require "whorl.field.validity"

---@class whorl.Measured
---@field field whorl.Field
---@field bodies number[][][]
---@field cover? whorl.Array 1 in a body
---@field velocity whorl.Array[] with gaps filled from their rims
---@field holes whorl.Array NaN where there is no velocity, else 0
---@field wide? whorl.Array NaN in wide gaps, else 0
---@field has_gaps boolean
---@field is_lost boolean it has no vector at all

---@class whorl.Record
---@field series whorl.Series
---@field period? number of a series that is one cycle
---@field measured whorl.Series of whorl.Measured
---@field convections whorl.Series
---@field mended whorl.Series of { velocity, holes }
local Record = {}
Record.__index = Record

local record = { KEPT = 10 } -- frames: the widest stencil, and one to each side

---@param field whorl.Field
---@param bodies number[][][]
---@param cover? whorl.Array
---@return whorl.Measured
local function measure(field, bodies, cover)
  local outside = cover and field:select():set("mask", cover:maximum(field.mask or 0)) or field
  local velocity, holes = motion.velocity(outside)
  local frame = { field = field, bodies = bodies, cover = cover, velocity = velocity, holes = holes }
  frame.is_lost, frame.has_gaps = holes:count() == 0, field.valid ~= nil and (holes + field.valid):min() == 0
  local wide = frame.has_gaps and validity.wide_gaps(outside)
  frame.wide = wide and wide:max() > 0 and wide:where(0 / 0, 0) or nil
  return frame
end

---The place in the series of frame `index`, which in a cycle may lie before the first or after the last.
---@param index integer
---@return integer?
function Record:place(index)
  local count = #self.series
  return self.period and (index - 1) % count + 1 or index >= 1 and index <= count and index or nil
end

---@param first integer
---@param last integer
---@return number[]
function Record:times(first, last)
  if not self.period then return (time.increasing(self.series, first, last)) end
  local times = {}
  for index = first, last do
    times[#times + 1] = time.at(self.series, self:place(index)) + (index - 1) // #self.series * self.period
  end
  return times
end

---Frame `index`, which must lie on the grid of frame `at`, and the time from `at` to it.
---@param at integer
---@param index integer
---@return whorl.Measured?
---@return number? lag
function Record:beside(at, index)
  local place = self:place(index)
  if not place then return nil end
  local frame, times = self.measured[place], self:times(math.min(at, index), math.max(at, index))
  if not frame.field:same_grid(self.measured[at].field) then
    text.fail("frame %d%s lies on another grid than its neighbours", place,
      self.series.names and " (" .. self.series.names[place] .. ")" or "")
  end
  return not frame.is_lost and frame or nil, (times[#times] - times[1]) * (index < at and -1 or 1)
end

---The velocity at which the pattern of a frame travels. Round bodies it is held at rest.
---@param at integer
---@param opts table
---@return number[]
function Record:find_convection(at, opts)
  local own = self.measured[at]
  local given = opts.held or not own.cover and motion.given_velocity(own.field, opts.convection)
  if given and #given < #own.velocity then text.fail "option 'convection' needs three numbers in a volume" end
  for _, offset in ipairs((given or own.cover) and {} or { -1, 1, -2, 2 }) do
    local other, lag = self:beside(at, at + offset)
    if other then return motion.convection(own.field, own.velocity, other.velocity, lag) end
  end
  return given or { 0, 0, 0 }
end

---Values that an observer meets `lag` later, who moves at `convection`.
---@param grid whorl.Field
---@param values whorl.Array
---@param convection number[]
---@param lag number
---@return whorl.Array
function record.followed(grid, values, convection, lag)
  return native.shift(grid, values, { convection[1] * lag, convection[2] * lag, (convection[3] or 0) * lag })
end

---The pattern of the frames beside one, at its time. The nearer has more say, and either alone will do.
---@param at integer
---@param axis integer
---@return whorl.Array?
function Record:expected(at, axis)
  local sum, weights
  for offset = -1, 1, 2 do
    local other, lag = self:beside(at, at + offset)
    if other then
      local values = record.followed(other.field, other.velocity[axis] + (other.wide or 0), self.convections[at], lag)
      local missing = values:isnan()
      local weight = missing:where(0, 1 / math.abs(lag))
      sum, weights = missing:where(0, values) * weight + (sum or 0), weight + (weights or 0)
    end
  end
  return sum and sum / weights
end

---What the frames beside it expect is smooth across a gap but for its error, so only that is filled from the rim.
---@param at integer
---@param in_time boolean
---@return { velocity: whorl.Array[], holes: whorl.Array }
function Record:mend(at, in_time)
  local own = self.measured[at]
  if not own.has_gaps or own.is_lost then return own end
  local miss, expected, velocity, holes = own.field:select { "valid" }, {}, {}, own.holes
  for axis = 1, in_time and #own.velocity or 0 do
    expected[axis] = self:expected(at, axis)
    miss[motion.names[axis]] = expected[axis] and own.velocity[axis] - expected[axis]
  end
  miss = miss.u and validity.filled(miss)
  for axis, values in ipairs(own.velocity) do
    local from_rim, guess = values + (own.wide or 0), miss and expected[axis] + miss[motion.names[axis]]
    velocity[axis] = guess and guess:isnan():maximum(own.field.valid:gt(0)):where(from_rim, guess) or from_rim
    holes = holes + velocity[axis] * 0
  end
  for axis, values in ipairs(velocity) do velocity[axis] = values + holes end
  return { velocity = velocity, holes = holes }
end

---@param series whorl.Series
---@param opts table with `bodies` as the user gave them
---@return whorl.Record
function record.of(series, opts)
  local self = setmetatable({ series = series, period = series.period }, Record)
  local moves = shapes.moves(opts.bodies)
  local resting ---@type table?
  local function cached(load) return new_series(#series, load, { keep = record.KEPT }) end
  self.measured = cached(function(index)
    local field = motion.frame(series, index)
    local solid = not moves and resting and resting.grid:same_grid(field) and resting
    if not solid then
      solid = { grid = field:select {}, bodies = triangles.bodies(opts.bodies, field, field.time) }
      solid.cover, resting = triangles.cover(field, solid.bodies, moves), solid
    end
    return measure(field, solid.bodies, solid.cover)
  end)
  self.convections = cached(function(index) return self:find_convection(index, opts) end)
  self.mended = cached(function(index) return self:mend(index, #series > 1 and not opts.steady) end)
  return self
end

return record
