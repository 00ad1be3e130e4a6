-- The one clock of a series. A frame has a time or has none, and nothing here invents one.

local axis = require "whorl.field.axis"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local time = {}

local HOW = "give the time from one field to the next, as in whorl.read(path, { interval = ... }); "
  .. "for pairs of images it is PIV's `interval` (or `period`), which the pulse does not tell"

---@param series whorl.Series
---@param index integer
---@return number? # in the frame's own unit
---@return string?
local function own_time(series, index)
  local seen = series.seen
  if seen[index] == nil then local _ = series[index] end
  return seen[index] or nil, seen.units[index]
end

---The unit of a series' times; "" where that is not known.
---@param series whorl.Series
---@return string
function time.unit(series)
  return series.time_unit or #series > 0 and select(2, own_time(series, 1)) or ""
end

---The time of a frame: the series' own, or else the one in the frame.
---@param series whorl.Series
---@param index integer
---@return number?
function time.at(series, index)
  local times = rawget(series, "times")
  if times then return times[index] end
  local own, unit = own_time(series, index)
  return own and own * units.ratio(unit, time.unit(series), ("the time of frame %d"):format(index))
end

---The times of all frames and their unit, or nil if a frame has none. It may have to load the frames.
---@param series whorl.Series
---@return number[]?
---@return string?
function time.all(series)
  if series.times then return series.times, time.unit(series) end
  local times = {}
  for index in runtime.progress("reading times", #series) do
    times[index] = time.at(series, index)
    if not times[index] then return nil end
  end
  return #times > 0 and times or nil, time.unit(series)
end

---Whether a frame holds displacements with no pulse, which go with times in frames.
---@param frame any
---@return boolean
local function counts_in_frames(frame)
  if options.kind(frame) ~= "field" or frame.dt or not frame.u then return false end
  return units.spelled(frame:unit "u") == "px" or units.power(frame:unit "u", "frame") == -1
end

---The times of frames `first` to `last`, which must be known and increase, and their unit. Untimed displacements
---count in frames, with a warning unless they are known to come from one sequence of images.
---@param series whorl.Series
---@param first? integer
---@param last? integer
---@return number[]
---@return string
function time.increasing(series, first, last)
  first, last = first or 1, last or #series
  local times, in_frames = {}, not time.at(series, first) and counts_in_frames(series[first])
  if in_frames and not series.ticks then
    warnings.warn("the fields have no times, so they count in frames: each is taken to follow the last by one pulse, "
      .. "as in a sequence of images. If not, %s", HOW)
  end
  for index = first, last do
    local at = in_frames and (series.ticks and series.ticks[index] or index - 1) or time.at(series, index)
      or text.fail("frame %d has no time; %s", index, HOW)
    if index > first and at <= times[#times] then
      text.fail("the times must increase, but frame %d has %g after %g", index, at, times[#times])
    end
    times[#times + 1] = at
  end
  return times, in_frames and "frame" or time.unit(series)
end

---The even interval between the frames, and its unit. Without times it is one "frame".
---@param series whorl.Series
---@return number
---@return string
function time.interval(series)
  local times, unit = time.all(series)
  if not times or #times < 2 then return 1, "frame" end
  local interval = (times[#times] - times[1]) / (#times - 1)
  for index, at in ipairs(times) do
    if math.abs(at - times[1] - (index - 1) * interval) >= 0.01 * interval then
      text.fail("the times of the frames must be evenly spaced, but frame %d is at t = %g", index, at)
    end
  end
  return interval, unit
end

---For results that carry no unit which could say so.
---@param what string such as "the frequencies"
function time.warn_of_frames(what)
  warnings.warn("the fields have no times, so %s count in frames; give `interval` for physical ones", what)
end

---The frame at a time, to a hundredth of an interval, or nil and the nearest time.
---@param times number[] increasing
---@param wanted number
---@return integer?
---@return number nearest
function time.find(times, wanted)
  local low, high = axis.cell(times, wanted)
  local nearest = wanted - times[low] <= times[high] - wanted and low or high
  local slack = 0.01 * (times[high] - times[low]) + 1e-9 * math.abs(wanted)
  return math.abs(times[nearest] - wanted) <= slack and nearest or nil, times[nearest]
end

return time
