-- What the readers of other programs' text share: their names for things, and their flags.

local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local rows = require "whorl.io.rows"

local exports = {}

---The start of a file for recognising it: in lower case, and ASCII whatever its encoding.
---@param head string
---@return string
function exports.plain(head)
  return (head:gsub("[\0\128-\255]", ""):gsub("\r\n?", "\n"):lower())
end

---Applies a function to a field, or to each frame of a series. A table stays as it is.
---@param value any
---@param change fun(field: whorl.Field): whorl.Field
---@return any
function exports.each_field(value, change)
  if options.kind(value) == "field" then return change(value) end
  if options.kind(value) ~= "series" then return value end
  return new_series(#value, function(i) return change(value[i]) end,
    { times = value.times, time_unit = value.time_unit })
end

---Programs list rows from the top of the picture, so y points up if it falls along them.
---@param columns whorl.Column[]
---@return "world"|"image"|nil
function exports.frame_of(columns)
  for _, column in ipairs(columns) do
    local y = column.values
    if column.name:lower() == "y" and #y > 1 then return y[1] > y[#y] and "world" or "image" end
  end
end

---@param path string
---@param columns whorl.Column[]
---@param opts table
---@param finish fun(field: whorl.Field): whorl.Field
---@return whorl.Field|whorl.Series|whorl.Table
function exports.interpret(path, columns, opts, finish)
  for _, column in ipairs(columns) do column.unit = fields.unit(column.unit) end
  local value = rows.interpret(path, fields.blame(path, layout.table, columns), opts)
  return exports.each_field(value, function(field) return fields.blame(path, finish, field) end)
end

---Gives a component another name, and gives its values.
---@param field whorl.Field
---@param pattern string of its name, in lower case
---@param name? string none removes it
---@return whorl.Array?
function exports.rename(field, pattern, name)
  for _, old in ipairs(field:names()) do
    if old:lower():match(pattern) then
      local values, unit = field[old], field:unit(old)
      field[old] = nil
      if name then field:set(name, values, unit) end
      return values
    end
  end
end

---PIVlab's vector types are 0 in a mask, 1 where measured, and 2 where filtered out or filled in. 3 is
---measured too, from the second peak.
---@param field whorl.Field
---@param types? whorl.Array
---@return whorl.Field
function exports.with_pivlab_types(field, types)
  return fields.flagged(field, types and { masked = types:eq(0), replaced = types:eq(2) } or {})
end

return exports
