-- whorl.read: one file, or many as a series.

local about = require "whorl.field.about"
local components = require "whorl.field.components"
local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local paths = require "whorl.core.paths"
local recipe = require "whorl.run.recipe"
local registry = require "whorl.io.registry"
local runtime = require "whorl.core.runtime"
local sidecar = require "whorl.io.sidecar"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"
local units = require "whorl.field.units"

---Tracks that count in frames get their times from the interval.
---@param tracks whorl.Table
---@param opts table
---@return whorl.Table
local function timed_tracks(tracks, opts)
  local interval = opts.interval or opts.dt
  for _, name in ipairs(tracks.id and tracks:unit "t" == "frame" and tracks:names() or {}) do
    local dimension, unit = name == "t" and { length = 0, time = 1 } or components.dimension(name), tracks:unit(name)
    if dimension and interval and dimension.time ~= 0 then
      local second = opts.time_unit or "s"
      unit = units.multiply(units.multiply(unit, "frame", -dimension.time), second, dimension.time)
      tracks:set(name, tracks[name] * interval ^ dimension.time, unit)
    end
    if dimension and dimension.length == 1 and opts.length_unit then
      local clock = interval and (opts.time_unit or "s") or "frame"
      tracks:set(name, tracks[name], units.multiply(opts.length_unit, clock, dimension.time))
    end
  end
  return tracks
end

---Lays the caller's word on frame and units over what the file says.
---@param value any
---@param opts table
---@return any
local function overridden(value, opts)
  if getmetatable(value) == "table" then return timed_tracks(value, opts) end
  if getmetatable(value) ~= "field" then return value end
  fields.describe(value, { frame = opts.frame, length_unit = opts.length_unit })
  if opts.time_unit or opts.pulse and not value.time then about.set_time_unit(value, opts.time_unit or "s") end
  if opts.pulse then
    value.dt = opts.pulse * (units.factor(opts.time_unit or "s", value.time_unit) or 1)
    if value.time_unit == "" then value.time_unit = "s" end
  end
  local implied = opts.length_unit and opts.time_unit and not value.dt and opts.length_unit .. "/" .. opts.time_unit
  for _, name in ipairs { "u", "v", "w" } do
    local unit = opts.speed_unit or value:unit(name) == "" and implied
    if unit and value[name] then value:set(name, value[name], unit) end
  end
  return value
end

---@param load fun(index: integer): any
---@return boolean
local function holds_fields(load) return getmetatable((select(2, pcall(load, 1)))) == "field" end

---@param count integer
---@param load fun(index: integer): any
---@param known { names?: string[], times?: number[], time_unit?: string, timeline?: whorl.Timeline }
---@param opts table
---@return whorl.Series
local function series_of(count, load, known, opts)
  if opts.dt and opts.interval and opts.dt ~= opts.interval then
    text.fail "whorl.read: with `interval`, give the time between the exposures as `pulse`, not as `dt`"
  end
  local interval = opts.interval or opts.dt
  local relabels = opts.frame or opts.length_unit or opts.time_unit or opts.speed_unit or opts.pulse
  local line = known.timeline or {}
  local watched, repeats = timeline.watched(load, known.names, line.is_lossy)
  if count < 3 then watched = load end -- one image twice is a test of a method
  local series = new_series(count, relabels and function(i) return overridden(watched(i), opts) end or watched)
  series.names, series.times, series.timeline, series.repeats = known.names, known.times, known.timeline, repeats
  series.time_unit = opts.time_unit or (interval or opts.pulse and not known.times) and "s" or known.time_unit
  series.ticks = line.counts and not holds_fields(load) and line.counts or nil
  if interval then
    series.times = {}
    for i = 1, count do series.times[i] = (line.counts and line.counts[i] or i - 1) * interval end
  end
  local pulse = opts.pulse and opts.pulse * (units.factor(opts.time_unit or "s", series.time_unit or "") or 1)
  series.told = { pulse = pulse, interval = opts.interval, dt = not opts.interval and opts.dt or nil }
  return series
end

---@param list string[]
local function note_inputs(list)
  if not recipe.current then return end
  local beside = {}
  for _, path in ipairs(list) do beside[#beside + 1] = not recipe.current.outputs[path] and sidecar.of(path) or nil end
  local format = registry.by_extension(list[1])
  for _, path in ipairs(format and format.beside and list or {}) do beside[#beside + 1] = format.beside(path) end
  recipe.note_inputs(list)
  recipe.note_inputs(beside)
end

---@param path string
---@param opts table
---@return any
local function read_file(path, opts)
  return registry.for_reading(path).read(path, opts)
end

---The frames of files that each hold several, end to end.
---@param list string[]
---@param opts table
---@return whorl.Series
local function joined(list, opts)
  local function open(file)
    local part = read_file(list[file], opts)
    return options.kind(part) == "series" and part or new_series { part }
  end
  local known, files, places = { names = {}, times = {} }, {}, {}
  for file in runtime.progress("counting frames", #list) do
    local part = open(file)
    for place = 1, #part do
      local i = #files + 1
      files[i], places[i] = file, place
      known.names[i] = part.names and part.names[place] or ("%s, frame %d"):format(list[file], place)
      local time = known.times and part.times and part.times[place]
      if time and (i == 1 or time > known.times[i - 1]) then known.times[i] = time else known.times = nil end
    end
    known.time_unit = part.time_unit
    if file % 64 == 0 then collectgarbage() end -- a part may hold its file open
  end
  local current, part
  return series_of(#files, function(i)
    if files[i] ~= current then part, current = open(files[i]), files[i] end
    return part[places[i]]
  end, known, opts)
end

---The first file that can be read says what they are, so a bad one fails only in its own turn.
---@param list string[]
---@param opts table
---@return whorl.Format?
---@return boolean several whether it holds several frames
local function sample(list, opts)
  local function look(path)
    local format = registry.for_reading(path)
    if format.gather then return format, false end
    return format, options.kind(format.read(path, opts)) == "series"
  end
  for i = 1, math.min(#list, 3) do
    local readable, format, several = pcall(look, list[i])
    if readable then return format, several end
    if format == "interrupted" then error(format, 0) end
  end
  return nil, false
end

---@param list string[]
---@param opts table
---@param is_sorted? boolean by name, and not by the user
---@return whorl.Series|whorl.Table
local function read_files(list, opts, is_sorted)
  local line = { source = "the list" }
  if is_sorted then list, line = timeline.of_names(list) end
  note_inputs(list)
  local format, several = sample(list, opts)
  if format and format.gather then return overridden(format.gather(list, opts), opts) end
  if several then return joined(list, opts) end
  return series_of(#list, format and format.loader and format.loader(list) or function(i)
    local frame = read_file(list[i], opts)
    if options.kind(frame) ~= "series" then return frame end
    return #frame == 1 and frame[1]
      or text.fail("%s: it holds %d frames, where one is expected", list[i], #frame)
  end, { names = list, timeline = line }, opts)
end

---@param list string[]
---@return string[]
local function without_sidecars(list)
  local kept = {}
  for _, path in ipairs(list) do kept[#kept + 1] = not sidecar.is_one(path) and path or nil end
  return #kept > 0 and kept or list
end

---@param source string|string[]
---@param opts table
---@return any
return function(source, opts)
  if type(source) == "table" then
    local list = options.check_value({ type = "path", list = true }, source, "whorl.read: the list")
    if #list == 0 then text.fail "whorl.read: the list of paths is empty" end
    for _, path in ipairs(list) do
      if native.files.kind(path) ~= "file" then native.files.head(path) end -- which says why not
    end
    return read_files(list, opts)
  end
  local kind = native.files.kind(source)
  if kind == "folder" then return read_files(paths.in_folder(source, registry.by_extension), opts, true) end
  if not kind and paths.is_glob(source) then return read_files(without_sidecars(paths.expand(source)), opts, true) end
  note_inputs { source }
  local value = read_file(source, opts)
  if options.kind(value) == "series" then return series_of(#value, value.load, value, opts) end
  if opts.as == "series" then return series_of(1, function() return value end, { names = { source } }, opts) end
  value = overridden(value, opts)
  return opts.series and new_series { value } or value
end
