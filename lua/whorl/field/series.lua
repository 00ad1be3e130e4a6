-- Series: frames that are read or computed when they are asked for.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Series
---@field times? number[] of the frames, where they are known without loading any
---@field time_unit? string
---@field ticks? number[] of untimed displacements from one sequence, or of images with gaps: their places, in frames
---@field timeline? whorl.Timeline of a recording that was read
---@field repeats? table<integer, true> its images that were found to equal the one before
---@field told? { pulse?: number, interval?: number, dt?: number } what whorl.read was told of images
---@field seen table the times in the frames that were loaded, by index, and their `units`
---@field names? string[] of the frames, for messages
---@field memo? table set by one who runs PIV on these images again and again, to keep what is reused
---@field source? whorl.Series whose frame i makes its frame i
---@field independent? integer its frames are costly, and any rank can make any block of this many
---@field [integer] whorl.Field|whorl.Image

local class = api.class "series"
local get_about = native.field.get_about

local series_options = {
  times = { type = "number", list = true, help = "of the frames" },
  interval = { type = "number", positive = true, aliases = { "dt" }, help = "between frames, in place of `times`" },
  time_unit = { type = "string", help = "of the times" },
  names = { type = "string", list = true, help = "of the frames, for messages" },
  keep = { type = "integer", min = 0, default = 1, help = "how many recent frames stay in memory" },
}

---@param frames any[]
---@param unit? string wanted; else that of the first
---@return number[]?
local function own_times(frames, unit)
  local times = {}
  for i, frame in ipairs(frames) do
    if options.kind(frame) ~= "field" or not frame.time then return nil end
    times[i] = frame.time * (units.factor(frame.time_unit, unit or frames[1].time_unit) or 1)
  end
  return times
end

---@param source integer|any[] the number of frames, or the frames
---@param load? fun(index: integer): any
---@param opts? table
---@return whorl.Series
local function new(source, load, opts)
  local count, times, unit = source, opts.times, opts.time_unit
  if type(source) == "table" then
    if options.kind(load) == "record" then opts = options.check(series_options, load) end
    count, times, load = #source, opts.times or own_times(source, opts.time_unit), function(i) return source[i] end
    unit = opts.time_unit or times and times[1] and not opts.times and source[1].time_unit ~= ""
      and source[1].time_unit or nil
  elseif type(load) ~= "function" then
    text.fail("whorl.series: a count needs a function that gives frame i")
  end
  if opts.interval then
    times = {}
    for i = 1, count do times[i] = (i - 1) * opts.interval end
  end
  if times and #times ~= count then
    text.fail("whorl.series: %d times were given for %d frames", #times, count)
  end
  return class:new {
    count = count, load = load, keep = opts.keep, held = {}, order = {}, seen = { units = {} },
    times = times, time_unit = unit, names = opts.names,
  }
end

---A field with the series' time. The loader's own field is left as it is.
---@param series whorl.Series
---@param frame whorl.Field
---@param time number
---@return whorl.Field
local function stamped(series, frame, time)
  local unit, own_unit = rawget(series, "time_unit"), get_about(frame, "time_unit")
  if get_about(frame, "time") == time and own_unit == (unit or own_unit) then return frame end
  frame = native.field.share(frame)
  native.field.set_about(frame, "time", time)
  if unit and unit ~= own_unit then about.set_time_unit(frame, unit) end
  return frame
end

---@param series whorl.Series
---@param index number
---@return any
local function frame_at(series, index)
  if index == series.count + 1 then return nil end -- as `ipairs` needs
  local i = math.tointeger(index)
  if not i or i < 1 or i > series.count then
    text.fail("there is no frame %s in a series of %d", text.show(index), series.count)
  end
  local frame = series.held[i]
  if frame then return frame end
  if #series.order >= series.keep and #series.order > 0 then
    series.held[table.remove(series.order, 1)] = nil
  end
  frame = series.load(i) or text.fail("the series' function gave nothing for frame %d", i)
  local times, seen = rawget(series, "times"), series.seen
  if getmetatable(frame) ~= "field" then
    seen[i] = false
  else
    if times then frame = stamped(series, frame, times[i]) end
    if not times or i == 1 then
      seen[i], seen.units[i] = get_about(frame, "time") or false, get_about(frame, "time_unit")
    end
  end
  if series.keep > 0 then series.held[i], series.order[#series.order + 1] = frame, i end
  return frame
end

---@param series whorl.Series
---@param change fun(frame: any, index: integer): any
---@return whorl.Series
local function map(series, change)
  local changed = new(#series, function(i) return change(series[i], i) end, options.pick(series_options, series))
  changed.source, changed.ticks, changed.told = series, series.ticks, series.told
  return changed
end

---The method of that name that a series applies to each of its frames, if there is one.
---@param name string
---@return function?
local function framewise(name)
  local definition = api.definitions["field:" .. name] or api.definitions["image:" .. name]
  if not (definition and definition.framewise) then return nil end
  return function(series, ...)
    api.check_arguments(definition, ...) -- now, not when the first frame is asked for
    local arguments = table.pack(...)
    return map(series, function(frame)
      local method = frame[name] or text.fail("%ss have no method '%s'", options.kind(frame), name)
      return method(frame, table.unpack(arguments, 1, arguments.n))
    end)
  end
end

---@param series whorl.Series
---@param key any
---@return any
function class.lookup(series, key)
  if type(key) == "number" then return frame_at(series, key) end
  return type(key) == "string" and framewise(key) or nil
end

---@param series whorl.Series
---@return integer
function class.metatable.__len(series) return series.count end

---@param series whorl.Series
function class.metatable.__close(series)
  series.held, series.order = {}, {}
  series.load = function() text.fail "this series is closed" end
end
class.methods.close = class.metatable.__close

class:prints(function(series)
  local head, times = ("series of %d frames"):format(#series), series.times
  if #series == 0 then return head end
  if times then
    head = ("%s, t = %.6g to %.6g %s"):format(head, times[1], times[#times], series.time_unit or "")
  end
  return head:gsub(" $", "") .. "; the first is:\n" .. tostring(series[1])
end)

class:define("map", map, {
  help = "A series of what a function makes of each frame and its index.",
  args = { { "change", type = "function" } },
  returns = "series",
})

class:define("each", function(series, task)
  local next_index = runtime.progress(task or "frames", #series)
  return function()
    local i = next_index()
    return i, i and series[i]
  end
end, {
  help = "Gives each index and frame to a `for` loop, with progress.",
  args = { { "task", type = "string", optional = true } },
  returns = "function",
})

---@param series whorl.Series
---@param first integer
---@param last? integer
---@param step? integer
---@return whorl.Series
local function slice(series, first, last, step)
  last, step = last or #series, step or 1
  if first < 0 then first = #series + 1 + first end
  if last < 0 then last = #series + 1 + last end
  if first < 1 or last > #series or last < first then
    text.fail("series:slice: frames %d to %d are not within 1 to %d", first, last, #series)
  end
  local function part(list)
    if not list then return nil end
    local picked = {}
    for i = first, last, step do picked[#picked + 1] = list[i] end
    return picked
  end
  local sliced = new((last - first) // step + 1, function(i) return series[first + (i - 1) * step] end,
    { times = part(series.times), names = part(series.names), time_unit = series.time_unit, keep = 0 })
  sliced.ticks, sliced.told = part(series.ticks), step == 1 and series.told or nil
  return sliced
end

class:define("slice", slice, {
  help = "Every `step`-th frame from `first` to `last`. Negative indices count from the end.",
  args = {
    { "first", type = "integer" },
    { "last", type = "integer", optional = true },
    { "step", type = "integer", min = 1, optional = true },
  },
  returns = "series",
})

class:define("cache", function(series, count)
  local cached = map(series, function(frame) return frame end)
  cached.keep = count or #series
  return cached
end, {
  help = "The same frames, kept in memory once they are loaded: all, or the latest `count`.",
  args = { { "count", type = "integer", min = 1, optional = true } },
  returns = "series",
})

local series = api.define("series", new, {
  help = "A lazy series, from a count and a function that gives frame i, or from a list of frames. "
    .. "`#series`, `series[i]` and `series.times` work, and so do most methods of its frames.",
  args = {
    { "frames", type = "integer|record", min = 0, max = 100000000 },
    { "load", type = "function|record", optional = true, help = "after a list, the options" },
  },
  options = series_options,
  returns = "series",
  example = [[
local x = whorl.linspace(0, 1, 5)
local ramp = whorl.series(100, function(i) return whorl.field { x = x, y = x, u = i } end, { interval = 0.1 })
print(#ramp, ramp[11].time)]],
})

---@param value any
---@return whorl.Series?
function options.types.series(value)
  local first = options.kind(value) == "record" and options.kind(value[1])
  return (first == "field" or first == "image") and series(value) or nil
end

return { series = series }
