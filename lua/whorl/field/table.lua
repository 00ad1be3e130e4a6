-- Tables: columns of numbers, such as tracks and calibration points.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local columns = require "whorl.field.columns"
local native = require("whorl.native").table
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Table
---@field [string] whorl.Array

local class = api.class "table"

---@param owner whorl.Table
---@param name string
---@param values any
---@param unit? string
local function put(owner, name, values, unit)
  columns.put(owner, { #owner }, name, values, unit)
end

columns.equip(class, put)
class.metatable.__len = native.rows
function class.metatable.__newindex(owner, name, value) columns.assign(owner, name, value, put) end
class:prints(function(owner) return ("table of %d rows"):format(#owner) .. columns.summarise(owner) end)

local find_column = class.lookup
-- rows[i] is a record of that row.
---@param owner whorl.Table
---@param key any
---@return any
function class.lookup(owner, key)
  if type(key) ~= "number" then return find_column(owner, key) end
  if key == #owner + 1 then return nil end
  local row = {}
  for _, name in ipairs(native.names(owner)) do row[name] = native.get(owner, name)[key] end
  return row
end

---@param rows table<string, number>[]
---@return table<string, number[]>
local function columns_of_rows(rows)
  local spec = {}
  for name in pairs(rows[1]) do
    spec[name] = {}
    for i, row in ipairs(rows) do
      spec[name][i] = type(row) == "table" and row[name] or text.fail("row %d has no '%s'", i, name)
    end
  end
  for _, row in ipairs(rows) do
    for name in pairs(row) do
      if not spec[name] then text.fail("row 1 has no '%s'", name) end
    end
  end
  return spec
end

---@param spec table columns by name, or a list of rows
---@param opts? { units?: table<string, string>, order?: string[] }
---@return whorl.Table
local function new(spec, opts)
  if type(spec[1]) == "table" then spec = columns_of_rows(spec) end
  local rows = 0
  for _, values in pairs(spec) do
    if type(values) == "table" or type(values) == "userdata" then rows = math.max(rows, #values) end
  end
  local result = native.new(rows)
  for _, names in ipairs { opts.order or {}, columns.in_order(spec) } do
    for _, name in ipairs(names) do put(result, name, spec[name], (opts.units or {})[name]) end
  end
  return result
end

---@param value any
---@return whorl.Table?
function options.types.table(value)
  return options.kind(value) == "record" and new(value, {}) or nil
end

class:define("where", function(owner, keep)
  if #keep.shape ~= 1 or #keep ~= #owner then
    text.fail("table:where: give one value for each of the %d rows", #owner)
  end
  local kept = {}
  for row, flag in ipairs(keep:totable()) do
    if flag ~= 0 and flag == flag then kept[#kept + 1] = row end
  end
  local result = about.apply(native.new(#kept), about.of(owner))
  for _, name in ipairs(native.names(owner)) do
    local values, unit = native.get(owner, name)
    local all, some = values:totable(), {}
    for i, row in ipairs(kept) do some[i] = all[row] end
    put(result, name, some, unit)
  end
  return result
end, {
  help = "The rows where `keep` is not 0.",
  args = { { "keep", type = "array" } },
  returns = "table",
  example = "local rows = whorl.table { t = { 0, 1, 2 } }\nprint(rows:where(rows.t:gt(0)))",
})

return {
  table = api.define("table", new, {
    help = "A table from columns by name, or from a list of rows. `#rows`, `rows.x` and `rows[i].x` "
      .. "work.",
    args = { { "columns", type = "record" } },
    options = {
      units = { type = "record", help = "of the columns, by name" },
      order = { type = "string", list = true, help = "the columns that come first" },
    },
    returns = "table",
    example = 'print(whorl.table({ t = { 0, 1 }, x = { 5, 7 } }, { units = { t = "s" } }))',
  }),
}
