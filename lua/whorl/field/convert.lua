-- Fields, tables and series in other units.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local components = require "whorl.field.components"
local fluid = require "whorl.field.fluid"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"

local convert = {}

---@generic T: whorl.Field|whorl.Table
---@param from T
---@param to T
---@param change? fun(name: string, values: whorl.Array, unit: string): whorl.Array, string
---@return T
local function with_columns(from, to, change)
  for _, name in ipairs(native.table.names(from)) do
    local values, unit = native.table.get(from, name)
    if change then values, unit = change(name, values, unit) end
    native.table.put(to, name, values, unit)
  end
  return to
end

---An empty field with the same frame and times, and its axes in another length.
---@param field whorl.Field
---@param length string
---@param what string
---@return whorl.Field
local function regridded(field, length, what)
  local factor = units.ratio(field.length_unit, length, what)
  local result = native.field.new(table.unpack { field.x * factor, field.y * factor, field.z and field.z * factor })
  about.apply(result, options.merge(about.of(field), { length_unit = field.length_unit ~= "" and length or "" }))
  return about.scale_lengths(result, factor)
end

---The field with its grid alone in another length, to meet another grid. An unknown unit is taken to agree.
---@param field whorl.Field
---@param length string
---@param what string such as "the reference's grid"
---@return whorl.Field
function convert.grid(field, length, what)
  if units.ratio(field.length_unit, length, what) == 1 then return field end
  return with_columns(field, regridded(field, length, what))
end

---The table with its x, y and z in a grid's length, likewise.
---@param rows whorl.Table
---@param length string
---@param what string
---@return whorl.Table
function convert.positions(rows, length, what)
  return with_columns(rows, about.apply(native.table.new(#rows), about.of(rows)), function(name, values, unit)
    local factor = name:match "^[xyz]$" and units.ratio(unit, length, what) or 1
    if factor == 1 then return values, unit end
    return values * factor, length
  end)
end

---@param owner whorl.Field|whorl.Table
---@param opts table
---@param grid_changes boolean
---@return fun(name: string, values: whorl.Array, unit: string): whorl.Array, string
local function column_converter(owner, opts, grid_changes)
  for name in pairs(opts.units) do
    if not native.table.get(owner, name) then
      text.fail("to_units: there is no '%s'; %s", name, text.suggest(name, owner:names()))
    end
  end
  return function(name, values, unit)
    local wanted = opts.units[name]
    if wanted then
      local factor, offset = units.conversion(unit, tostring(wanted))
      if not factor then
        text.fail("to_units: '%s' %s, so it cannot be converted to %s", name,
          unit == "" and "has no unit" or "is in " .. unit, wanted)
      end
      return values * factor + offset, wanted
    end
    if unit == "" and grid_changes and name:match "^[uvw]$" then
      text.fail("to_units: '%s' has no unit, so it cannot follow the grid; give it one with `speed_unit` when you "
        .. "read it, or with field:set", name)
    end
    local rebased, factor = units.rebase(unit, opts.length_unit, opts.time_unit)
    if components.PRESSURES[name] then
      local in_pascals, further = fluid.in_pascals(owner, rebased)
      rebased, factor = in_pascals, factor * further
    end
    return factor == 1 and values or values * factor, rebased
  end
end

---@param unit? string
---@param opts table
---@return number factor
---@return string? unit
local function time_conversion(unit, opts)
  if (unit or "") == "" or unit == "frame" then return 1, unit end
  return units.ratio(unit, opts.time_unit, "to_units: the time"), opts.time_unit
end

---@param field whorl.Field
---@param opts table
---@return whorl.Field
local function field_to_units(field, opts)
  local result = regridded(field, opts.length_unit, "to_units: the grid")
  local factor, unit = time_conversion(field.time_unit, opts)
  about.apply(result,
    { time = field.time and field.time * factor, dt = field.dt and field.dt * factor, time_unit = unit })
  return with_columns(field, result,
    column_converter(field, opts, units.ratio(field.length_unit, opts.length_unit, "") ~= 1 or factor ~= 1))
end

---A series of what `change` makes of each frame, at other times.
---@param series whorl.Series
---@param change fun(frame: any): any
---@param times? number[]
---@param factor number that they take
---@param unit? string
---@return whorl.Series
function convert.retimed(series, change, times, factor, unit)
  local result, scaled = series:map(change), {}
  for i, at in ipairs(times or {}) do scaled[i] = at * factor end
  result.times, result.time_unit = times and scaled, unit
  return result
end

local declarations = {
  length_unit = { type = "string", default = "m", aliases = { "length" }, help = "for the grid and all other lengths" },
  time_unit = { type = "string", default = "s", aliases = { "time" }, help = "for all times" },
  units = { type = "record", default = {}, help = 'for single components, such as { p = "kPa" }' },
}

---@param opts table
---@return table
local function checked(opts)
  for key, like in pairs { length_unit = "m", time_unit = "s" } do
    if not units.factor(opts[key], like) then
      text.fail("to_units: option '%s' must be a unit like %s, not %s", key, like, text.show(opts[key]))
    end
  end
  return opts
end

local HELP = "in other units: metres, seconds and pascals by default. An unknown unit stays unknown."

api.class("field"):define("to_units", function(field, opts) return field_to_units(field, checked(opts)) end, {
  help = "The field " .. HELP,
  options = declarations,
  returns = "field",
  example = [[
local measured = whorl.field({ x = { 0, 5 }, y = { 0, 5 }, u = 2, v = 0 },
  { length_unit = "mm", units = { u = "cm/s", v = "cm/s" } })
print(measured:to_units())]],
})

api.class("table"):define("to_units", function(rows, opts)
  local result = about.apply(native.table.new(#rows), about.of(rows))
  return with_columns(rows, result, column_converter(rows, checked(opts), false))
end, { help = "The table " .. HELP, options = declarations, returns = "table" })

api.class("series"):define("to_units", function(series, opts)
  local factor, unit = time_conversion(series.times and time.unit(series), checked(opts))
  return convert.retimed(series, function(frame)
    if options.kind(frame) ~= "field" then text.fail("series:to_units needs fields, not %s", text.show(frame)) end
    return field_to_units(frame, opts)
  end, series.times, factor, unit)
end, { help = "The fields and their times " .. HELP, options = declarations, returns = "series" })

return convert
