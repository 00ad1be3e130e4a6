-- The one interpreter of tables: it settles names, units and flags, and makes a field or a series of rows that
-- lie on a grid. Every text format ends here.

local fields = require "whorl.io.fields"
local flags = require "whorl.io.flags"
local headings = require "whorl.io.headings"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local rows = {}

-- The share of a grid's nodes that must have a row.
local LEAST_FILL = { velocity = 0.2, bare = 0.6, other = 1, demanded = 0.002 }

---@class whorl.Known what a file says beside its columns: the keys of `about`, and
---@field program? string that wrote it, if its flags need that

---The same columns, with X, U, Valid and their like in lower case where that name is free. A lone T
---is taken as time only among other capitals, since it may be a temperature.
---@param source whorl.Table
---@return whorl.Table
local function in_lower_case(source)
  local result = fields.describe(native.table.new(#source), native.table.notes(source))
  for _, name in ipairs(source:names()) do
    local lower, values, unit = headings.usual_name(name), native.table.get(source, name)
    local free = lower and not source[lower] and not source[lower:upper() ~= name and lower:upper() or lower]
      and not result[lower]
    if name == "T" and (source.x or not (unit:match "s$" or source.ID or source.Id)) then free = false end
    if lower and lower:find "^[txyzuvw]$" then unit = headings.usual_unit(unit) end
    local is_added = free and lower == "id" and name:lower() ~= "id" -- a column "trackID" also keeps its name
    if is_added then native.table.put(result, name, values, unit) end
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
  if source.X and (source.Z or source.x) or source.px and source.py then return nil end
  local axes = 2 + (named.z and 1 or 0) + ((named.t or named.frame) and 1 or 0)
  local spread = #named > 0 and named.x:min() < named.x:max() and named.y:min() < named.y:max()
  return spread and #named:names() > axes and LEAST_FILL.other or nil
end

---@param source whorl.Table
---@return boolean
local function fills_grid(source)
  return #source >= 4 and source.x:min() < source.x:max() and source.y:min() < source.y:max()
    and native.delimited.find_lattice(source, LEAST_FILL.bare) ~= nil
end

---@param values whorl.Array
---@return boolean
local function is_flag(values) return (values * (values - 1)):abs():max() == 0 end

---Columns without names as x, y, u and v, or with z and w too, if the first ones fill a grid.
---@param path string
---@param source whorl.Table
---@param demanded boolean
---@return whorl.Table?
local function as_bare_vectors(path, source, demanded)
  local columns = layout.components(source)
  if #columns < 4 or columns[1].name ~= "column1" or columns[4].name ~= "column4" then return nil end
  local plane = layout.table(headings.named(path, columns, { "x", "y", "u", "v" }))
  local solid = #columns >= 6 and layout.table(headings.named(path, columns, { "x", "y", "z", "u", "v", "w" }))
  if not fills_grid(plane) then return solid and fills_grid(solid) and solid or demanded and plane or nil end
  local third = columns[3].values
  if #columns == 4 or third:min() < third:max() then return plane end
  local has_z = solid and not (is_flag(solid.v) and is_flag(solid.w))
  if has_z or not is_flag(columns[5].values) then
    warnings.warn("%s has no header, and its constant third column is taken for %s; columns = { %s } reads it as %s",
      path, has_z and "z" or "u", has_z and '"x", "y", "u", "v"' or '"x", "y", "z", "u", "v"', has_z and "u" or "z")
  end
  return has_z and solid or plane
end

---@param path string
---@param source whorl.Table
---@param opts table
---@param known whorl.Known which it may add to
---@return whorl.Table
local function with_names(path, source, opts, known)
  local columns = layout.components(source)
  local best = not opts.columns and opts.as ~= "table" and headings.best_units(columns)
  if best then known.program, known.frame = "Dantec", known.frame or "world" end -- its origin is at the bottom left
  if not (best or opts.columns) then return source end
  return fields.blame(path, layout.table, best or headings.named(path, columns, opts.columns))
end

---@param path string
---@param source whorl.Table
---@param opts { as?: string, columns?: string[] }
---@param known? whorl.Known
---@return whorl.Field|whorl.Series|whorl.Table
function rows.interpret(path, source, opts, known)
  known = options.merge(known or {})
  source = with_names(path, source, opts, known)
  if opts.as == "table" then return source end
  local named = as_bare_vectors(path, source, opts.as ~= nil) or in_lower_case(source)
  local fill = opts.as and LEAST_FILL.demanded or fill_wanted(source, named)
  if not fill then return named.id and named or source end
  local gridded = in_lower_case(named)
  local clock = not gridded.t and gridded.u and (gridded.time and "time" or gridded.Time and "Time")
  if clock and gridded[clock]:min() < gridded[clock]:max() and not fills_grid(gridded) then
    gridded:set("t", gridded[clock], gridded:unit(clock))
    gridded[clock] = nil
  end
  if gridded.z and gridded.x then
    local factor = fields.blame(path, units.ratio, gridded:unit "z", gridded:unit "x", "z")
    if factor ~= 1 then gridded:set("z", gridded.z * factor, gridded:unit "x") end
  end
  if gridded.z and gridded.z:min() == gridded.z:max() then -- a plane
    gridded:set("z_plane", gridded.z, gridded:unit "z")
    gridded.z = nil
  end
  local is_counted = gridded.frame and not gridded.t -- frames with numbers, and no times
  if is_counted then gridded.t, gridded.frame = gridded.frame, nil end
  local lattice, times = native.delimited.find_lattice(gridded, fill)
  if not lattice then
    if opts.as then text.fail("%s: it is not a field: %s", path, times) end
    local lacks_places = gridded.x and gridded.y and (gridded.x * 0 + gridded.y * 0):count() < #gridded
    if named.u and (lacks_places or times:find "^rows? %d") then
      warnings.warn("%s is read as a table: %s", path, times)
    end
    return named.u and named or source
  end
  local about = options.merge({ time_unit = not is_counted and gridded:unit "t" or nil }, known,
    { length_unit = gridded:unit "x" })
  if gridded:unit "y" ~= "" and units.factor(gridded:unit "y", about.length_unit) ~= 1 then
    text.fail("%s: x is in '%s', but y is in '%s'", path, about.length_unit, gridded:unit "y")
  end
  local function frame(i)
    local field = native.delimited.lattice_field(lattice, gridded, i)
    if is_counted then field.time = nil end
    fields.blame(path, fields.describe, field, about)
    if gridded.valid and not known.program then return field end -- its flags are settled
    return fields.blame(path, flags.apply, path, field, known.program)
  end
  if #times > 1 and opts.as == "field" then text.fail("%s: it holds %d times, not one field", path, #times) end
  if #times == 1 and not (opts.as == "series" and gridded.t) then return frame(1) end
  return new_series(#times, frame, is_counted and {} or { times = times, time_unit = about.time_unit })
end

return rows
