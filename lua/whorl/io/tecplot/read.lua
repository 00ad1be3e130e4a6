-- Tecplot ASCII, with what TSI Insight, PIVview, PIVlab and Whorl each add to it.

local about = require "whorl.field.about"
local concatenate = require("whorl.field.rearrange").concatenate
local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local headings = require "whorl.io.headings"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local parse = require "whorl.io.tecplot.zones"
local text = require "whorl.core.text"

---PIVview and PIVlab give units in comments.
---@param variable string
---@param comments string
---@return string name
---@return string unit
local function split_unit(variable, comments)
  local name, unit = headings.split(variable)
  if not unit and variable:find "^[xyuv]$" and comments:find "PIVlab" then
    unit = exports.is_uncalibrated(comments) and (variable:find "[xy]" and "px" or "px/frame")
      or comments:match("%f[%w]" .. variable .. " %[([^%]\n]*)%]")
  end
  if unit then return name, unit end
  local kind = variable:match "^[xyz]$" and "GridUnit" or variable:match "^[UVW]_bar$" and "Velocity Unit"
  return variable, variable:match "^%w+$" and comments:match("'" .. variable .. "' %- [^\n]* in %[([^%]\n]*)%]")
    or kind and comments:match(kind .. ": %[([^%]\n]*)%]") or ""
end

---Whorl writes bare names. Elsewhere, brackets that tell two variables apart hold no unit.
---@param variables string[]
---@param settings table<string, string>
---@param comments string
---@return { name: string, unit: string }[]
local function names_of(variables, settings, comments)
  local list, uses = {}, {}
  for k, variable in ipairs(variables) do
    local name, unit = split_unit(variable, comments)
    list[k], uses[name] = { name = name, unit = unit }, (uses[name] or 0) + 1
  end
  local taken = {}
  for k, heading in ipairs(list) do
    local leads = heading.name:match "^[XYZUVWxyzuvw]$" and not taken[heading.name]
    if settings.whorl_frame or uses[heading.name] > 1 and not leads then
      heading.name, heading.unit = variables[k], ""
    end
    if taken[heading.name] then heading.name = heading.name .. "_" .. k end
    taken[heading.name] = true
    heading.unit = settings["whorl_unit_" .. k] or heading.unit
  end
  return list
end

---What the header says of all zones.
---@param names table<string, { unit: string }> the columns, in lower case
---@param settings table<string, string>
---@param comments string
---@return whorl.Known
local function conventions(names, settings, comments)
  if names.chc then -- Insight
    local microseconds = tonumber(settings.microsecondsperdeltat or "") or 0
    local is_timed = names.u and fields.unit(names.u.unit) == "px" and microseconds > 0
    return { frame = "world", dt = is_timed and 1e-6 * microseconds or nil, time_unit = is_timed and "s" or nil }
  end
  if comments:lower():find "pivview" then return { frame = "world", program = "PIVview" } end
  local known = about.parse(function(key) return settings["whorl_" .. key] end)
  if comments:find "PIVlab" then -- its rows are sorted, so they do not show whether a calibration turned y over
    known.frame = names.x and names.x.unit:find "^[^p]" and "unknown" or "image"
  end
  return known
end

---@class whorl.TecplotPart zones that belong together
---@field time? number
---@field [integer] whorl.Zone

---@param zone whorl.Zone
---@param names table<string, table>
---@return number?
local function time_of(zone, names)
  local time = options.types.number(tonumber((zone.settings.solutiontime or ""):gsub(",", "."), nil))
  return not (names.chc and time == 0) and time or nil -- Insight writes 0 in every file
end

---Zones of one time that are planes at other z make a volume. Any other zone stands alone.
---@param zones whorl.Zone[]
---@param names table<string, table>
---@param is_apart boolean
---@return whorl.TecplotPart[]
local function parts_of(zones, names, is_apart)
  local parts, depths = {}, {}
  for _, zone in ipairs(zones) do
    local z, part, time = names.z and zone.values[names.z.place], parts[#parts], time_of(zone, names)
    local depth = z and not is_apart and z:min() == z:max() and z:min()
    if not (depth and part and part.time == time and next(depths) and not depths[depth]) then
      part, depths = { time = time }, {}
      parts[#parts + 1] = part
    end
    part[#part + 1] = zone
    if depth then depths[depth] = true end
  end
  return parts
end

---@param list table[] of headings
---@param zones whorl.Zone[]
---@return whorl.Column[]
local function joined(list, zones)
  local columns = {}
  for k, heading in ipairs(list) do
    local pieces = {}
    for i, zone in ipairs(zones) do pieces[i] = zone.values[k] end
    columns[k] = { name = heading.name, unit = heading.unit, values = concatenate(pieces) }
  end
  return columns
end

---Zones of scattered points, such as DaVis's tracks, are one table with a column of their times.
---@param list table[]
---@param zones whorl.Zone[]
---@param names table<string, table>
---@return whorl.Column[]
local function all_points(list, zones, names)
  local columns, times, is_timed = joined(list, zones), {}, true
  for _, zone in ipairs(zones) do is_timed = is_timed and time_of(zone, names) ~= nil end
  for i, zone in ipairs(zones) do
    times[i] = native.array.new({ #zone.values[1] }, is_timed and time_of(zone, names) or i - 1)
  end
  columns[#columns + 1] = not names.t
    and { name = "t", values = concatenate(times), unit = is_timed and "" or "frame" } or nil
  return columns
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
return function(path, opts)
  local lines = native.text.load(path)
  local variables, zones = table.unpack(fields.blame(path, function() return { parse(lines) } end))
  local comments = table.concat({ lines:sub(1, 8192):match "#.*" }):gsub("\n[^#\n][^\n]*", "")
  local list, names = names_of(variables, zones[1].settings, comments), {}
  for k, heading in ipairs(list) do names[heading.name:lower()], heading.place = heading, k end
  local known, frames, times = conventions(names, zones[1].settings, comments), {}, {}
  local share = known.program == "PIVview" and names.count and names.valid
  if share then share.name = "valid_share" end
  local parts = parts_of(zones, names, opts.as == "series")
  for i, part in ipairs(parts) do
    frames[i] = exports.interpret(path, joined(list, part), opts, options.merge(known, { time = part.time }))
    local kind = options.kind(frames[i])
    if i == 1 and #parts > 1 and kind == "table" then
      return exports.interpret(path, all_points(list, zones, names), opts, known)
    elseif #parts > 1 and kind ~= "field" then
      text.fail('%s: zone %d of %d is not a field on a rectangular grid; as = "table" reads their points', path, i,
        #parts)
    end
    if share and kind == "field" then fields.flagged(frames[i], { missing = frames[i].valid_share:eq(0) }) end
    times[#times + 1] = part.time
  end
  if #frames == 1 then return frames[1] end
  return new_series(frames, { times = #times == #frames and times or nil, time_unit = frames[1].time_unit })
end
