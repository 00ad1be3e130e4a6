-- What tables and fields share: named arrays with units.

local about = require "whorl.field.about"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local columns = {}

local leading = {}
for place, name in ipairs { "id", "t", "X", "Y", "Z", "x", "y", "z", "u", "v", "w", "valid", "p" } do
  leading[name] = place
end

---The keys of a constructor's table in the customary order, since Lua keeps none.
---@param spec table<string, any>
---@return string[]
function columns.in_order(spec)
  local names = text.sorted_keys(spec)
  for _, name in ipairs(names) do
    if type(name) ~= "string" then text.fail("values need names, as in { u = ... }") end
  end
  table.sort(names, function(a, b)
    local first, second = leading[a] or math.huge, leading[b] or math.huge
    return first < second or first == second and a < b
  end)
  return names
end

local values_declaration = { type = "array" }

---Sets a column to an array or a number, or removes it for nil.
---@param owner whorl.Table|whorl.Field
---@param shape integer[]
---@param name string
---@param values any
---@param unit? string it keeps its old one by default
function columns.put(owner, shape, name, values, unit)
  if values == nil then return native.table.remove(owner, name) end
  values = type(values) == "number" and native.array.new(shape, values)
    or options.check_value(values_declaration, values, ("'%s'"):format(name))
  unit = unit or select(2, native.table.get(owner, name)) or name == "valid" and "1" or ""
  native.table.put(owner, name, native.array.as_doubles(values), unit)
end

---Whether a value under this name is a plain number, and not a column.
---@param owner whorl.Table|whorl.Field
---@param name string
---@param value any
---@return boolean
function columns.is_plain(owner, name, value)
  return (value == nil or type(value) == "number") and not native.table.get(owner, name)
end

---Sets a note, or else a column.
---@param owner whorl.Table|whorl.Field
---@param name string
---@param value any
---@param put fun(owner: any, name: string, values: any)
function columns.assign(owner, name, value, put)
  if not (about.NOTES[name] and columns.is_plain(owner, name, value)) then return put(owner, name, value) end
  native.table.set_note(owner, name, options.check_value(about.NOTES[name], value, name))
end

---One line for each column, with its unit and range.
---@param owner whorl.Table|whorl.Field
---@return string
function columns.summarise(owner)
  local lines = {}
  for i, name in ipairs(native.table.names(owner)) do
    local values, unit = native.table.get(owner, name)
    local s, label = native.array.summarise(values), unit:match "^1?$" and name or name .. " [" .. unit .. "]"
    local missing = native.table.rows(owner) - s.count
    lines[i] = ("\n  %-14s "):format(label)
      .. (s.count == 0 and "no values" or ("%.5g to %.5g, mean %.5g"):format(s.min, s.max, s.mean or 0 / 0))
      .. (missing > 0 and s.count > 0 and (", %d missing"):format(missing) or "")
  end
  return table.concat(lines)
end

-- Any other method gives way to a column of its name, so that a new method never hides a user's data.
local FIRST_METHODS = {}
for name in ([[close circulation copy crop derive gamma get limit mend names plane profile resample same_grid
  sample select set smooth spectrum to_world unit vortices where]]):gmatch "%S+" do FIRST_METHODS[name] = true end

---Gives a class its access by name.
---@param class whorl.Class
---@param put fun(owner: any, name: string, values: any, unit?: string)
function columns.equip(class, put)
  local name_argument, find = { "name", type = "string" }, class.metatable.__index
  function class.metatable.__index(owner, key)
    return class.methods[key] and not FIRST_METHODS[key] and native.table.get(owner, key) or find(owner, key)
  end
  function class.lookup(owner, key)
    return type(key) == "string" and native.table.get(owner, key) or about.NOTES[key] and native.table.notes(owner)[key]
  end
  class:define("names", native.table.names, {
    help = "The names of its arrays, in order.", returns = "string[]",
  })
  class:define("unit", function(owner, name) return (select(2, native.table.get(owner, name))) end, {
    help = 'The unit of one of its arrays; "" where that is not known.',
    args = { name_argument },
    returns = "string",
  })
  class:define("set", function(owner, name, values, unit)
    put(owner, name, values, unit)
    return owner
  end, {
    help = "Adds or replaces an array, with its unit. Assigning to the name does the same.",
    args = { name_argument, { "values", type = "any" }, { "unit", type = "string", optional = true } },
    returns = class.name .. ": itself",
  })
end

return columns
