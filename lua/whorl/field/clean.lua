-- Limits, mending and smoothing.

local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"

local class = api.class "field"

local bounds = { min = { type = "number" }, max = { type = "number" } }

---@param name string
---@param range any {least, greatest}, or with the keys min and max
---@return number least
---@return number greatest
local function range_of(name, range)
  local least, greatest
  if options.kind(range) == "record" and #range == 0 then
    range = options.check(bounds, range, "bound")
    least, greatest = range.min or -math.huge, range.max or math.huge
  elseif options.kind(range) == "record" and #range == 2 then
    least, greatest = range[1], range[2]
  end
  if not (math.type(least) and math.type(greatest) and least <= greatest) then
    text.fail("field:limit: give '%s' as {least, greatest}, {min = ...} or {max = ...}, not %s", name, text.show(range))
  end
  return least, greatest
end

---Computes again what a field holds that was derived from its old velocity.
---@param field whorl.Field
---@return whorl.Field
local function refreshed(field)
  local derived, stale = { gamma1 = not field.z, gamma2 = not field.z }, {}
  for _, name in ipairs(native.calculus.quantities()) do derived[name] = field.z or not name:match "_[xy]$" end
  for _, name in ipairs(field:names()) do
    if derived[name] or name:match(field.z and "^d[uvw]d[xyz]$" or "^d[uvw]d[xy]$") then
      stale[#stale + 1], field[name] = name, nil
    end
  end
  return field:derive(stale)
end

class:define("limit", function(field, limits)
  field = validity.filled(field)
  local outside = field:get("u"):isnan():maximum(field.mask and field.mask:gt(0) or 0)
  for name, range in pairs(limits) do
    local values, least, greatest = field:get(name), range_of(name, range)
    if least > -math.huge then outside = outside:maximum(values:lt(least)) end
    if greatest < math.huge then outside = outside:maximum(values:gt(greatest)) end
  end
  local result = field:select()
  for name in ("uvw"):gmatch "." do
    result[name] = field[name] and outside:where(0 / 0, field[name])
  end
  return refreshed(result:set("valid", outside:where(0, field.valid or 1)))
end, {
  help = "Removes the vectors where a component or derived quantity is outside its range: they "
    .. "become NaN, with valid = 0.",
  args = { { "limits", type = "record", help = "by name: {least, greatest}, {min = ...} or {max = ...}" } },
  returns = "field",
  framewise = true,
  example = [[
local field = whorl.field { x = { 0, 1 }, y = { 0 }, u = { { 1, 9 } }, v = 0 }
print(field:limit { speed = { max = 5 }, v = { -1, 1 } })]],
})

class:define("mend", function(field, opts)
  local mended, counts = native.enhance.mend(field, opts)
  return refreshed(mended), counts
end, {
  help = "Removes outliers by the normalised median test, and fills them and the gaps by Laplace's "
    .. "equation. They get valid = 0. Masked places stay NaN.",
  options = options.native "mend",
  returns = "field: and the counts { outliers, gaps }",
  framewise = true,
  example = [[
local x = whorl.linspace(0, 1, 5)
local field = whorl.field { x = x, y = x, u = function(a) return a end, v = 0 }
field.u[3][3] = 9
print(field:mend())]],
})

class:define("smooth", function(field, opts)
  local smoothed, strength = native.analysis.smooth(field, opts)
  return refreshed(smoothed), strength
end, {
  help = "Smooths the velocity by penalised least squares. Outliers are replaced, and get valid = 0.",
  options = options.native "smooth",
  returns = "field: and the strength that was used",
  framewise = true,
  example = [[
local x = whorl.linspace(0, 3, 20)
print(whorl.field { x = x, y = x, u = x:sin() + whorl.random { 20, 20 } / 10, v = 0 }:smooth())]],
})

return {}
