-- The latest result of a costly step, kept for as long as what it depends on stays the same.

local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local memo = {}

---@param value any
---@return string # equal for equal plain data, and for one and the same object
local function key_of(value)
  if type(value) == "string" then return ("%q"):format(value) end
  if type(value) == "number" then return text.exact(value) end
  if value == nil or type(value) == "boolean" then return tostring(value) end
  if options.kind(value) ~= "record" then return ("%p"):format(value) end
  local parts = {}
  for i, name in ipairs(text.sorted_keys(value)) do parts[i] = key_of(name) .. "=" .. key_of(value[name]) end
  return "{" .. table.concat(parts, ",") .. "}"
end

---A store holds one result for each slot, so it does not grow. The step's warnings are given again each time.
---@generic T
---@param store? table without one, the step is simply taken
---@param slot string
---@param inputs any all that the result depends on
---@param step fun(): T
---@return T
function memo.latest(store, slot, inputs, step)
  if not store then return step() end
  local key, kept = key_of(inputs), store[slot]
  if kept and kept.key == key then
    for _, message in ipairs(kept.said) do warnings.warn(message) end
    return kept.result
  end
  store[slot], kept = nil, { key = key, said = {}, inputs = inputs } -- while an object lives, its address is its own
  local _ <close> = warnings.listen(function(message) kept.said[#kept.said + 1] = message end)
  kept.result = step()
  store[slot] = kept
  return kept.result
end

return memo
