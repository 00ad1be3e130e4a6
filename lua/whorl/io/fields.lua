-- What readers do to the fields that they make.

local about = require "whorl.field.about"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

local fields = {}

---Calls a function, and puts the file's name before its error.
---@param path string
---@param call function
---@param ... any
---@return any
function fields.blame(path, call, ...)
  local done, result = pcall(call, ...)
  if done then return result end
  if result == "interrupted" then error(result, 0) end
  text.fail("%s: %s", path, result)
end

fields.describe = about.apply

---Gives velocities without a `valid` one, which is 1 where they are numbers.
---@param field whorl.Field
---@return whorl.Field
function fields.with_valid(field)
  if field.u and not field.valid then
    field.valid = (field.u + (field.v or 0) + (field.w or 0)):isnan():eq(0)
  end
  return field
end

---A unit as another program spells it, in Whorl's spelling.
---@param words string
---@return string
function fields.unit(words)
  local bare = words:match "^%s*%[?(.-)%]?%s*$"
  return (bare:gsub("%a+", function(word) return units.spelled(word) == "px" and "px" or word end))
end

---Applies another program's flags, each an array that is 1 where it holds. A masked or missing vector
---becomes NaN, and a replaced one keeps its value. None of them is valid.
---@param field whorl.Field
---@param flags { masked?: whorl.Array, missing?: whorl.Array, replaced?: whorl.Array }
---@return whorl.Field
function fields.flagged(field, flags)
  if not fields.with_valid(field).valid then return field end
  for _, kind in ipairs { "masked", "missing", "replaced" } do
    local flagged = flags[kind] and flags[kind]:isnan():where(0, flags[kind])
    if flagged then field:set("valid", flagged:where(0, field.valid), field:unit "valid") end
    for _, name in ipairs(flagged and kind ~= "replaced" and { "u", "v", "w" } or {}) do
      if field[name] then field:set(name, flagged:where(0 / 0, field[name]), field:unit(name)) end
    end
    if kind == "masked" and flagged then field.mask = flagged:max() > 0 and flagged or nil end
  end
  return field
end

return fields
