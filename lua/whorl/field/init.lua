-- Fields: named components on a grid, with their frame, time and units.

local api = require "whorl.core.api"
local columns = require "whorl.field.columns"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Field
---@field x whorl.Array
---@field y whorl.Array
---@field z? whorl.Array
---@field size integer[] nodes along x, y and z
---@field frame "image"|"world"|"unknown"
---@field time? number
---@field dt? number between the exposures, while u and v are displacements
---@field [string] whorl.Array components, as u[j][i] or u[k][j][i]

local class = api.class "field"

local about_declarations = {
  frame = {
    type = "string", choices = { "world", "image", "unknown" }, default = "world",
    help = "y runs up in the world frame, and down in the image frame",
  },
  time = { type = "number", help = "when it was measured" },
  dt = { type = "number", positive = true, help = "between exposures, if u and v are displacements" },
  image_height = { type = "number", positive = true, help = "px, of the images that it came from" },
  length_unit = { type = "string", default = "", help = "of x, y and z" },
  time_unit = { type = "string", default = "", help = "of `time` and `dt`" },
}

---@param field whorl.Field
---@param about table
local function set_about(field, about)
  native.field.set_about(field, about.frame, about.time, about.dt, about.image_height,
    about.length_unit, about.time_unit)
end

for key in pairs(about_declarations) do
  class.properties[key] = function(field) return native.field.about(field)[key] end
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

---@param field whorl.Field
---@param key string
---@param value any
function class.metatable.__newindex(field, key, value)
  if not about_declarations[key] then return put(field, key, value) end
  local about = native.field.about(field)
  about[key] = options.check_value(about_declarations[key], value, "field." .. key)
  set_about(field, about)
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
  local result = native.field.new_like(field)
  for _, name in ipairs(names or field:names()) do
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
---@param opts table
---@return whorl.Field
local function new(spec, opts)
  local axes = {}
  for axis, key in ipairs { "x", "y", spec.z and "z" } do
    local nodes = options.check_value(axis_declaration, spec[key], "whorl.field: '" .. key .. "'")
    if #nodes.shape ~= 1 then text.fail("whorl.field: '%s' must be one list of nodes", key) end
    axes[axis] = native.array.as_doubles(nodes)
  end
  local field = native.field.new(table.unpack(axes))
  set_about(field, opts)
  local speed = opts.length_unit ~= "" and opts.time_unit ~= "" and not opts.dt
    and opts.length_unit .. "/" .. opts.time_unit or nil
  local units = options.merge({ u = speed, v = speed, w = speed }, opts.units or {})
  for _, name in ipairs(columns.in_order(options.without(spec, "x", "y", "z"))) do
    put(field, name, spec[name], units[name])
  end
  return field
end

return {
  field = api.define("field", new, {
    help = "A field from its axes x, y (and z) and its components. A component is an array of rows, "
      .. "a number, or a function of x, y and z.",
    args = { { "parts", type = "record" } },
    options = options.merge(about_declarations, {
      units = { type = "record", help = "of the components, by name; velocity is length over time" },
    }),
    returns = "field",
    example = [[
local x = whorl.linspace(0, 1, 11)
print(whorl.field({ x = x, y = x, u = function(_, y) return y end, v = 0 },
  { length_unit = "m", time_unit = "s" }))]],
  }),
}
