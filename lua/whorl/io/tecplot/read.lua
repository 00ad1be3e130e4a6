-- Tecplot ASCII, with what TSI Insight, PIVview, PIVlab and Whorl each add to it.

local about = require "whorl.field.about"
local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local parse = require "whorl.io.tecplot.zones"
local text = require "whorl.core.text"

---"U [m/s]", "U (m/s)" and Insight's "U m/s". PIVview gives units in comments.
---@param variable string
---@param comments string
---@return string name
---@return string unit
local function split_unit(variable, comments)
  local name, unit = variable:match "^(.-%S)%s*%[(.*)%]$"
  if not name then name, unit = variable:match "^(.-%S)%s*%((.*)%)$" end
  if not name then name, unit = variable:match "^([XYZUVWxyzuvw]) (%S+)$" end
  if name then return name, unit end
  local kind = variable:match "^[xyz]$" and "GridUnit" or variable:match "^[UVW]_bar$" and "Velocity Unit"
  return variable, variable:match "^%w+$" and comments:match("'" .. variable .. "' %- [^\n]* in %[([^%]\n]*)%]")
    or kind and comments:match(kind .. ": %[([^%]\n]*)%]") or ""
end

---Whorl writes bare names. Elsewhere, brackets that tell two variables apart hold no unit.
---@param variables string[]
---@param settings table<string, string>
---@param comments string
---@return { name: string, unit: string }[]
local function headings(variables, settings, comments)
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

---@param field whorl.Field
---@param settings table<string, string>
---@return whorl.Field
local function from_insight(field, settings)
  local code = exports.rename(field, "^chc$", "chc")
  local microseconds = tonumber(settings.microsecondsperdeltat or "") or 0
  field.frame = "world"
  if field:unit "u" == "px" and microseconds > 0 then field.dt, field.time_unit = 1e-6 * microseconds, "s" end
  return fields.flagged(field, { missing = code:le(0) })
end

---Its flags: 0 disabled, 1 no result, 2 outlier, 3 valid, 4 another peak, 5 interpolated.
---@param field whorl.Field
---@return whorl.Field
local function from_pivview(field)
  local flag, share = field.flag, field.count and exports.rename(field, "^valid$", "valid_share")
  field.frame = "world"
  return fields.flagged(field, flag and { masked = flag:eq(0), missing = flag:lt(3), replaced = flag:eq(5) }
    or { missing = share and share:eq(0) })
end

---@param field whorl.Field
---@param settings table<string, string> of the file's header
---@param comments string
---@return whorl.Field
local function with_conventions(field, settings, comments)
  if field.CHC or field.chc or field.Chc then return from_insight(field, settings) end
  if comments:lower():find "pivview" then return from_pivview(field) end
  local absent, enabled = exports.rename(field, "^isnan$"), exports.rename(field, "^isvalid$")
  local known = about.parse(function(key) return settings["whorl_" .. key] end)
  known.frame = known.frame or comments:find "PIVlab" and "image" or nil
  about.apply(field, known)
  return fields.flagged(field, { missing = absent or enabled and enabled:eq(0) })
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
return function(path, opts)
  local lines = native.text.load(path)
  local variables, zones = table.unpack(fields.blame(path, function() return { parse(lines) } end))
  local comments = table.concat({ lines:sub(1, 8192):match "#.*" }):gsub("\n[^#\n][^\n]*", "")
  local frames, times = {}, {}
  for i, zone in ipairs(zones) do
    local columns = headings(variables, zones[1].settings, comments)
    for k, column in ipairs(columns) do column.values = zone.values[k] end
    local time = options.types.number(tonumber((zone.settings.solutiontime or ""):gsub(",", "."), nil))
    frames[i] = exports.interpret(path, columns, opts, function(field)
      local is_timed = time and not (field.CHC and time == 0) -- Insight writes 0 in every file
      if is_timed then field.time = time end
      return with_conventions(field, zones[1].settings, comments)
    end)
    times[#times + 1] = time
    if #zones > 1 and options.kind(frames[i]) ~= "field" then
      text.fail("%s: zone %d of %d is not a field on a rectangular grid", path, i, #zones)
    end
  end
  if #frames == 1 then return frames[1] end
  return new_series(frames, { times = #times == #frames and times or nil, time_unit = frames[1].time_unit })
end
