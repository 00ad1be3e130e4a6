-- Derived quantities of fields.

local api = require "whorl.core.api"
local native = require "whorl.native"
local text = require "whorl.core.text"

local class = api.class "field"

local quantities = native.calculus.quantities()

local derive_options = {
  order = { type = "integer", min = 2, max = 4, default = 2, help = "of the differences: 2 or 4" },
}

---@param field whorl.Field
---@param name string
local function check_name(field, name)
  local known = table.move({ "gamma1", "gamma2" }, 1, 2, #quantities + 1, { table.unpack(quantities) })
  for _, component in ipairs(field:names()) do
    known[#known + 1] = component
    for axis in ("xyz"):sub(1, #field.size):gmatch "." do
      local gradient = ("d%sd%s"):format(component, axis)
      if gradient == name then return end
      if component:match "^[uvw]$" then known[#known + 1] = gradient end
    end
  end
  for _, candidate in ipairs(known) do
    if candidate == name then return end
  end
  text.fail("the field has no component or quantity '%s'; %s", name, text.suggest(name, known))
end

---@param field whorl.Field
---@param names string[]
---@param opts { order: integer }
---@return whorl.Field
local function derive(field, names, opts)
  local result = field:select()
  for _, name in ipairs(names) do
    check_name(result, name)
    if not result[name] and name:match "^gamma[12]$" then result:set(name, result:gamma()[name], "1") end
    if not result[name] then native.calculus.derive(result, name, opts.order) end
  end
  return result
end

class:define("derive", derive, {
  help = "The field with derived quantities added, unless it has them: "
    .. table.concat(quantities, ", ") .. ", gamma1, gamma2, and gradients such as dudx.",
  args = { { "names", type = "string", list = true } },
  options = derive_options,
  returns = "field",
  framewise = true,
  example = [[
local x = whorl.linspace(0, 1, 11)
print(whorl.field { x = x, y = x, u = function(_, y) return y end, v = 0 }:derive { "vorticity", "q" })]],
})

class:define("get", function(field, name, opts)
  return native.table.get(derive(field, { name }, opts), name)
end, {
  help = "A stored component or a derived quantity, and its unit.",
  args = { { "name", type = "string" } },
  options = derive_options,
  returns = "array: and its unit",
})

return {}
