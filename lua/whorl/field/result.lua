-- Tells the result of a method from the lists that stand for a table, a series or an image.

local api = require "whorl.core.api"
local options = require "whorl.core.options"

local result, class, kind = {}, api.class "result", options.kind

---@param record table
---@return boolean
local function is_result(record)
  local length
  for key, value in pairs(record) do
    if type(key) ~= "string" then return false end
    local own = kind(value)
    local is_column = own == "array" and #value.shape == 1 and not value.is_complex
      or own == "record" and type(value[1] or next(value) or 0) == "number"
    if own ~= "number" and not is_column or is_column and #value ~= (length or #value) then return true end
    length = is_column and #value or length
  end
  return false
end

---@param value any
---@return table? # a wrapper, which keeps other types from converting it
function options.types.result(value)
  local own = kind(value)
  local fits = own == "array" or own == "pod" or own == "camera" or own == "record" and is_result(value)
  return fits and class:new { value = value } or nil
end

---The image that a result of rows of real numbers stands for.
---@param wrapped table
---@return whorl.Image?
function result.as_image(wrapped)
  return kind(wrapped.value) == "array" and not wrapped.value.is_complex and options.types.image(wrapped.value) or nil
end

return result
