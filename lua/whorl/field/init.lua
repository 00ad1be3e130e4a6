-- Fields: named components on a grid, with their frame, time and units.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local columns = require "whorl.field.columns"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Field
---@field x whorl.Array
---@field y whorl.Array
---@field z? whorl.Array
---@field size integer[] nodes along x, y and z
---@field frame "image"|"world"|"unknown"
---@field time? number
---@field pulse? number between the exposures, while u and v are displacements; also `dt`
---@field fluid_density? number that `p` was found with
---@field [string] whorl.Array components, as u[j][i] or u[k][j][i]

local class = api.class "field"

local get_about = native.field.get_about
for key in pairs(about.INFO) do
  class.properties[key] = function(field) return get_about(field, key) end
end
for axis, key in ipairs { "x", "y", "z" } do
  class.properties[key] = function(field) return (native.field.axis(field, axis)) end
end

---@param field whorl.Field
---@return integer[]
function class.properties.size(field) return { native.field.size(field) } end

---@param field whorl.Field
---@return integer[]
local function shape_of(field)
  local nx, ny, nz = native.field.size(field)
  return nz and { nz, ny, nx } or { ny, nx }
end

---@param field whorl.Field
---@param formula fun(x: number, y: number, z?: number): number
---@param name string
---@return whorl.Array
local function sample(field, formula, name)
  local xs, ys, zs = field.x:totable(), field.y:totable(), field.z and field.z:totable()
  local rows, row = native.array.new { (zs and #zs or 1) * #ys, #xs }, {}
  for k = 1, zs and #zs or 1 do
    for j, y in ipairs(ys) do
      for i, x in ipairs(xs) do
        row[i] = formula(x, y, zs and zs[k])
        if type(row[i]) ~= "number" then
          text.fail("the function for '%s' gave %s at (%g, %g)", name, text.show(row[i]), x, y)
        end
      end
      rows[(k - 1) * #ys + j] = row
    end
  end
  return rows:reshape(shape_of(field))
end

---@param field whorl.Field
---@param name string
---@param values any
---@param unit? string
local function put(field, name, values, unit)
  if class.properties[name] then text.fail("'%s' is not free as the name of a component", name) end
  if type(values) == "function" then values = sample(field, values, name) end
  columns.put(field, shape_of(field), name, values, unit)
end

columns.equip(class, put)

local find_component = class.lookup
---@param field whorl.Field
---@param key any
---@return any
function class.lookup(field, key) return find_component(field, key) or key == "pulse" and field.dt or nil end

---@param field whorl.Field
---@param key string
---@param value any
function class.metatable.__newindex(field, key, value)
  if key == "pulse" and columns.is_plain(field, key, value) then key = "dt" end
  if not about.INFO[key] then return columns.assign(field, key, value, put) end
  native.field.set_about(field, key, options.check_value(about.INFO[key], value, "field." .. key))
end

class:prints(function(field)
  local head = ("field %s, %s frame"):format(table.concat(field.size, " x "), field.frame)
  if field.time then head = ("%s, t = %.6g %s"):format(head, field.time, field.time_unit) end
  local unit = field.length_unit == "" and "" or " [" .. field.length_unit .. "]"
  for axis = 1, #field.size do
    local nodes = native.field.axis(field, axis)
    head = ("%s\n  %-14s %.5g to %.5g"):format(head, ("xyz"):sub(axis, axis) .. unit, nodes[1], nodes[#nodes])
  end
  return head .. columns.summarise(field)
end)

class:define("copy", native.field.copy, { help = "A copy that shares nothing.", returns = "field" })

class:define("same_grid", native.field.same_grid, {
  help = "Whether two fields have the same nodes.",
  args = { { "other", type = "field" } },
  returns = "boolean",
})

class:define("select", function(field, names)
  if not names then return native.field.share(field) end
  local result = native.field.new_like(field)
  for _, name in ipairs(names) do
    local values, unit = native.table.get(field, name)
    if not values then
      text.fail("the field has no component '%s'; %s", name, text.suggest(name, field:names()))
    end
    native.table.put(result, name, values, unit)
  end
  return result
end, {
  help = "A field that shares the named components, or all of them.",
  args = { { "names", type = "string", list = true, optional = true } },
  returns = "field",
  framewise = true,
})

local axis_declaration = { type = "array", required = true, help = "the grid's nodes" }

---@param spec table
---@param opts? table
---@return whorl.Field
local function new(spec, opts)
  local axes = {}
  for axis, key in ipairs { "x", "y", spec.z and "z" } do
    local nodes = options.check_value(axis_declaration, spec[key], "whorl.field: '" .. key .. "'")
    if #nodes.shape ~= 1 then text.fail("whorl.field: '%s' must be one list of nodes", key) end
    axes[axis] = native.array.as_doubles(nodes)
  end
  local field = about.apply(native.field.new(table.unpack(axes)), opts)
  local speed = opts.length_unit ~= "" and opts.time_unit ~= "" and not opts.dt
    and units.quotient(opts.length_unit, opts.time_unit) or nil
  local named = options.merge({ u = speed, v = speed, w = speed }, opts.units or {})
  for _, name in ipairs(columns.in_order(options.without(spec, "x", "y", "z"))) do
    put(field, name, spec[name], named[name])
  end
  return field
end

return {
  field = api.define("field", new, {
    help = "A field from its axes x, y (and z) and its components. A component is an array of rows, "
      .. "a number, or a function of x, y and z.",
    args = { { "parts", type = "record" } },
    options = options.merge(options.without(about.declarations, "dt"), {
      pulse = options.merge(about.INFO.dt, { aliases = { "dt" } }),
      units = { type = "record", help = "of the components, by name; velocity is length over time" },
    }),
    returns = "field",
    example = [[
local x = whorl.linspace(0, 1, 11)
print(whorl.field({ x = x, y = x, u = function(_, y) return y end, v = 0 },
  { length_unit = "m", time_unit = "s" }))]],
  }),
}
