-- Makes a field or a series of a table whose rows lie on a grid. Every text format ends here.

local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local rows = {}

-- The share of a grid's nodes that must have a row.
local LEAST_FILL = { velocity = 0.2, bare = 0.6, other = 1, demanded = 0.002 }

local customary = {}
for name in ("id t x y z u v w p valid mask"):gmatch "%S+" do customary[name] = name end
for axis, name in pairs { x = "u", y = "v", z = "w" } do
  for _, other in ipairs { "v" .. axis, "u" .. axis, "velocity_" .. axis, axis .. " velocity", name .. "_bar" } do
    customary[other] = name
  end
end

---Whorl's name for a column such as X, Valid or Vx, if it has one.
---@param name string
---@return string?
function rows.usual_name(name) return customary[name:lower()] end

---The same columns, with X, U, Valid and their like in lower case where that name is free. A lone T
---is taken as time only among other capitals, since it may be a temperature.
---@param source whorl.Table
---@return whorl.Table
local function in_lower_case(source)
  local result = fields.describe(native.table.new(#source), native.table.notes(source))
  for _, name in ipairs(source:names()) do
    local lower, values, unit = rows.usual_name(name), native.table.get(source, name)
    local free = lower and not source[lower] and not source[lower:upper() ~= name and lower:upper() or lower]
      and not result[lower]
    if name == "T" and (source.x or not (unit:match "s$" or source.ID or source.Id)) then free = false end
    native.table.put(result, free and lower or name, values, unit)
  end
  return result
end

---How much of a grid the rows must fill to be a field, or nil for tracks and calibration points.
---@param source whorl.Table
---@param named whorl.Table the same in lower case
---@return number?
local function fill_wanted(source, named)
  if named.id or not (named.x and named.y) then return nil end
  if named.u then return LEAST_FILL.velocity end
  if source.X and (source.Z or source.x or source.px) then return nil end
  local axes = 2 + (named.z and 1 or 0) + ((named.t or named.frame) and 1 or 0)
  local spread = #named > 0 and named.x:min() < named.x:max() and named.y:min() < named.y:max()
  return spread and #named:names() > axes and LEAST_FILL.other or nil
end

---Columns without names as x, y, u and v, if there are four or more and the first two fill a grid.
---@param source whorl.Table
---@param demanded boolean
---@return whorl.Table?
local function as_bare_vectors(source, demanded)
  local names, result = source:names(), native.table.new(#source)
  if #names < 4 or names[1] ~= "column1" or names[4] ~= "column4" then return nil end
  for i, name in ipairs(names) do
    native.table.put(result, i <= 4 and ("xyuv"):sub(i, i) or name, native.table.get(source, name))
  end
  if demanded then return result end
  local spread = #result >= 4 and result.x:min() < result.x:max() and result.y:min() < result.y:max()
  return spread and native.delimited.find_lattice(result, LEAST_FILL.bare) and result or nil
end

---@param path string
---@param source whorl.Table
---@param opts { as?: string }
---@param known? table of its fields, as `about.of` gives it
---@return whorl.Field|whorl.Series|whorl.Table
function rows.interpret(path, source, opts, known)
  if opts.as == "table" then return source end
  local named = as_bare_vectors(source, opts.as ~= nil) or in_lower_case(source)
  local fill = opts.as and LEAST_FILL.demanded or fill_wanted(source, named)
  if not fill then return named.id and named or source end
  local gridded = in_lower_case(named)
  if gridded.z and gridded.z:min() == gridded.z:max() then -- a plane
    gridded:set("z_plane", gridded.z, gridded:unit "z")
    gridded.z = nil
  end
  local is_counted = gridded.frame and not gridded.t -- frames with numbers, and no times
  if is_counted then gridded.t, gridded.frame = gridded.frame, nil end
  local lattice, times = native.delimited.find_lattice(gridded, fill)
  if not lattice then
    if opts.as then text.fail("%s: it is not a field: %s", path, times) end
    if named.u and times:find "^rows? %d" then warnings.warn("%s is read as a table: %s", path, times) end
    return named.u and named or source
  end
  local about = options.merge({ time_unit = not is_counted and gridded:unit "t" or nil }, known or {},
    { length_unit = gridded:unit "x" })
  if gridded:unit "y" ~= "" and units.factor(gridded:unit "y", about.length_unit) ~= 1 then
    text.fail("%s: x is in '%s', but y is in '%s'", path, about.length_unit, gridded:unit "y")
  end
  local function frame(i)
    local field = native.delimited.lattice_field(lattice, gridded, i)
    if is_counted then field.time = nil end
    return fields.with_valid(fields.describe(field, about))
  end
  if #times > 1 and opts.as == "field" then text.fail("%s: it holds %d times, not one field", path, #times) end
  if #times == 1 and not (opts.as == "series" and gridded.t) then return frame(1) end
  return new_series(#times, frame, is_counted and {} or { times = times, time_unit = about.time_unit })
end

return rows
