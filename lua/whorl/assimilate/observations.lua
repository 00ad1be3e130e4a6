-- Measurements, as frames that know how to see the simulation.

local grid = require "whorl.les.grid"
local identity = require "whorl.run.identity"
local intake = require "whorl.run.intake"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

local vector = native.vector

---@class whorl.Frame
---@field source whorl.Field|whorl.Table its places
---@field observer userdata
---@field shares table<integer, number|whorl.Array> of each step that it sees
---@field values whorl.Array (component, place); 0 in gaps
---@field weights whorl.Array 1 / sigma^2; 0 in gaps
---@field misfit whorl.Array the simulation less the values
---@field work whorl.Array

---@class whorl.Span
---@field from number the observations' time at the window's start
---@field duration number
---@field lenient boolean observations outside the window or the box are left out

local observations = {}

local NOISE_SHARE = 0.05
local LATE = 3 -- lengths of a record, before its start

local set_declarations = {
  data = { type = "series|field|table", required = true, help = "fields on any grid, or tracks t, x, y, z, u, v, w" },
  sigma = {
    type = "number", positive = true,
    help = "the error of a velocity; else sigma_u, sigma_v and sigma_w, else 5 % of the data's deviation",
  },
  weight = { type = "function|array|string|number", help = "multiplies 1 / sigma^2: a component's values or name" },
  window = { type = "number", min = 0, count = { 1, 3 }, default = 0, help = "the widths that a vector averages over" },
  z = { type = "number", help = "of a plane, or of tracks that have none" },
}

observations.declaration = {
  type = "series|field|table|record", list = true, required = true, fields = set_declarations,
  help = "fields or tracks, whose times count from the window's start, or { data, sigma, weight, window, z }; "
    .. "or a list of those",
}

---@param own whorl.Units
---@param data whorl.Series|whorl.Field|whorl.Table a table is in those units already
---@return whorl.Array
local function times_of(own, data)
  local kind = options.kind(data)
  if kind == "table" then return data.t or text.fail "observations: tracks need the column t" end
  if kind == "series" and #data == 0 then text.fail "observations: there are none" end
  local times = kind == "series" and intake.times(own, data, "observations")
    or kind == "field" and data.time and { intake.field(own, data, "observations").time }
  return native.array.from_lists(times or text.fail "observations: a frame has no time")
end

---@param own whorl.Units of the solver
---@param given any[]
---@return table[] sets
---@return number last of their times
---@return number first
function observations.sets(own, given)
  local sets, last, first = {}, -math.huge, math.huge
  for i, set in ipairs(given) do
    sets[i] = options.kind(set) == "record" and options.merge(set) or options.check(set_declarations, { data = set })
    if options.kind(sets[i].data) == "table" then sets[i].data = intake.rows(own, sets[i].data, "observations") end
    sets[i].times = times_of(own, sets[i].data)
    if sets[i].times:count() > 0 then
      last, first = math.max(last, sets[i].times:max()), math.min(first, sets[i].times:min())
    end
  end
  if last == -math.huge then text.fail "observations: there are none" end
  return sets, last, first
end

---The observations' time at the window's start, where the user has not said. Their times count from there, unless
---they begin at the background's own time. If they may share its clock, or begin late, that is said.
---@param first number of their times
---@param last number
---@param background whorl.Field
---@param dt number
---@return number
function observations.window_start(first, last, background, dt)
  local own = background.time
  if own and math.abs(first - own) < 1e-3 * dt and last > first then return math.min(own, first) end
  if own and own > dt and own < first or not own and last > first and first > LATE * (last - first) then
    warnings.warn("the observations begin at t = %g, which is taken as the time since the window's start; if the "
      .. "background is the flow at t = %g on their clock, give `from` = %g, and else 0", first, own or first,
      own or first)
  end
  return 0
end

---@param solver whorl.Solver
---@param set table
---@param source whorl.Field|whorl.Table
---@return userdata observer
---@return whorl.Array inside
local function observer_of(solver, set, source)
  local scattered, z = options.kind(source) == "table", source.z
  if not (source.x and source.y) then text.fail "observations: tracks need the columns x and y" end
  if solver.rank == 2 and z and not scattered then
    text.fail "observations: the solver is a plane, and they are volumes"
  end
  if solver.rank == 3 and not (z or set.z) then
    text.fail "observations: say where the plane lies, as in { data = planes, z = 0.5 }"
  end
  local places = scattered and #source or #source.x * #source.y * (z and #z or 1)
  z = z or native.array.new({ scattered and places or 1 }, set.z or 0)
  local window = set.window
  local depth = window[3] or #window == 1 and source.z and #z > 1 and window[1] or 0
  local across = #window == 1 and not scattered and #source.x == 1 and 0 or window[1]
  local observer = native.assimilate.observer(solver.engine, scattered, source.x, source.y, z, across,
    window[2] or window[1], depth)
  local inside = native.array.new { places }
  native.assimilate.inside(observer, inside)
  return observer, inside
end

---@param set table
---@param source whorl.Field|whorl.Table
---@return whorl.Array|number
local function given_weight(set, source)
  local weight = set.weight or 1
  if type(weight) == "string" then
    weight = source[weight] or text.fail("observations: they have no weight '%s'", weight)
  elseif type(weight) ~= "number" then
    if options.kind(source) == "table" then
      text.fail "observations: the weight of tracks is a number or a column's name"
    end
    local holder = source:select {}
    holder.weight = weight
    weight = holder.weight
  end
  if (type(weight) == "number" and weight or weight:min()) < 0 then text.fail "observations: a weight is negative" end
  return weight
end

---@param solver whorl.Solver
---@param set table
---@param source whorl.Field|whorl.Table
---@param span whorl.Span
---@return whorl.Frame
local function new_frame(solver, set, source, span)
  local observer, inside = observer_of(solver, set, source)
  local shape, weight = { solver.rank, #inside }, given_weight(set, source)
  local frame = { observer = observer, values = native.array.new(shape), weights = native.array.new(shape) }
  frame.source = options.kind(source) == "field" and source:select {} or source
  for c = 1, solver.rank do
    local values, sigma = source[grid.COMPONENTS[c]], not set.sigma and source["sigma_" .. grid.COMPONENTS[c]]
    if values then
      values = validity.measured_values(source, grid.COMPONENTS[c])
      local weights = (values * 0 + weight) / (sigma and sigma * sigma or 1) -- NaN in a gap
      weights = (weights * 0):eq(0):where(weights, 0):reshape { #inside }
      if not span.lenient and (weights * (1 - inside)):max() > 0 then
        text.fail("observations: some lie outside the box (x %g to %g, y %g to %g); check their units, or give "
          .. 'outside = "ignore"', source.x:min(), source.x:max(), source.y:min(), source.y:max())
      end
      frame.weights[c] = weights * inside
      frame.values[c] = frame.weights[c]:gt(0):where(values:reshape { #inside }, 0)
      frame.has_sigma = frame.has_sigma or sigma and true
    end
  end
  frame.misfit, frame.work = native.array.new(shape), native.array.new(shape)
  return frame
end

---@param times whorl.Array
---@param dt number
---@param span whorl.Span
---@return whorl.Array steps since the start
---@return whorl.Array within 1 or 0
local function steps_of(times, dt, span)
  local steps = (times - span.from) / dt
  local nearest = (steps + 0.5):floor()
  steps = (steps - nearest):abs():lt(1e-6):where(nearest, steps)
  local within = steps:ge(0):eq(1):where(steps:le(span.duration / dt + 1e-6), 0)
  if not span.lenient and within:min() == 0 then
    text.fail("observations: their times, %g to %g, pass the window's, %g to %g", times:min(), times:max(), span.from,
      span.from + span.duration)
  end
  return steps, within
end

---@param solver whorl.Solver
---@param set table
---@param span whorl.Span
---@return whorl.Frame[]
local function field_frames(solver, set, span)
  local steps, within = steps_of(set.times, solver.options.dt, span)
  local frames = {}
  for i = 1, #steps do
    if within[i] == 1 then
      local field = options.kind(set.data) == "series" and set.data[i] or set.data
      if options.kind(field) ~= "field" then text.fail "observations: the frames are images, not fields" end
      field = intake.field(solver.nodes, field, "observations")
      local frame, before = new_frame(solver, set, field, span), math.floor(steps[i])
      frame.shares = {
        [before] = 1 - (steps[i] - before), [before + 1] = steps[i] > before and steps[i] - before or nil,
      }
      frame.source.time = set.times[i]
      frames[#frames + 1] = frame
    end
  end
  return frames
end

---A frame for each step's worth of points.
---@param solver whorl.Solver
---@param set table
---@param span whorl.Span
---@return whorl.Frame[]
local function track_frames(solver, set, span)
  local tracks = set.data
  if not tracks.u then text.fail "observations: tracks need velocities, which whorl.ptv.smooth adds" end
  local steps, within = steps_of(set.times, solver.options.dt, span)
  local frames, whole = {}, within:where(steps:floor(), 0 / 0)
  for before = 0, whole:count() > 0 and math.tointeger(whole:max()) or -1 do
    local rows = tracks:where(whole:eq(before):eq(1):where(within, 0) * whole:isnan():eq(0))
    if #rows > 0 then
      local frame, after = new_frame(solver, set, rows, span), steps_of(rows.t, solver.options.dt, span) - before
      frame.shares = { [before] = 1 - after, [before + 1] = after:max() > 0 and after or nil }
      frames[#frames + 1] = frame
    end
  end
  return frames
end

---@param frames whorl.Frame[]
---@return number count of values
---@return number deviation of a component about its mean
---@return number rms
local function spread(frames)
  local count, variation, squares = 0, 0, 0
  for c = 1, frames[1] and #frames[1].values or 0 do
    local own, sum, square = 0, 0, 0
    for _, frame in ipairs(frames) do
      local values = frame.values[c]
      own, sum, square = own + frame.weights[c]:gt(0):sum(), sum + values:sum(), square + vector.dot(values, values)
    end
    count, squares, variation = count + own, squares + square, variation + square - sum * sum / math.max(own, 1)
  end
  return count, math.sqrt(math.max(variation, 0) / count), math.sqrt(squares / count)
end

---Adds `frames`, `count`, `deviation` and `rms` to a set.
---@param solver whorl.Solver
---@param set table
---@param span whorl.Span
function observations.load(solver, set, span)
  set.frames = (options.kind(set.data) == "table" and track_frames or field_frames)(solver, set, span)
  set.count, set.deviation, set.rms = spread(set.frames)
  if set.count == 0 then return end
  if set.deviation <= 1e-6 * set.rms then set.deviation = set.rms > 0 and set.rms or 1 end
  local sigma = set.sigma or NOISE_SHARE * set.deviation
  for _, frame in ipairs(set.frames) do
    if not frame.has_sigma then vector.combine(frame.weights, 0, sigma ^ -2, frame.weights) end
  end
end

---Of all that loaded sets bring to a fit.
---@param sets table[]
---@return string
function observations.digest(sets)
  local parts = {}
  for _, set in ipairs(sets) do
    for _, frame in ipairs(set.frames) do
      local source = frame.source
      parts[#parts + 1] = identity.digest {
        frame.values, frame.weights, frame.shares, source.x, source.y, source.z or set.z or 0, set.window,
      }
    end
  end
  return identity.digest(parts)
end

---A frame's misfit in the form of its data, with NaN in the gaps.
---@param frame whorl.Frame
---@return whorl.Field|whorl.Table
function observations.residual(frame)
  local source = frame.source
  local is_field = options.kind(source) == "field"
  local result = is_field and source:select {}
    or require("whorl.field.table").table { id = source.id, t = source.t, x = source.x, y = source.y, z = source.z }
  local shape = is_field and (source.z and { #source.z, #source.y, #source.x } or { #source.y, #source.x })
    or { #source }
  for c = 1, #frame.misfit do
    if frame.weights[c]:max() > 0 then
      result[grid.COMPONENTS[c]] = frame.weights[c]:gt(0):where(frame.misfit[c], 0 / 0):reshape(shape)
    end
  end
  return result
end

return observations
