-- Dense algebra on arrays of rows, for the methods' Lua.

local native = require "whorl.native"
local options = require "whorl.core.options"

local matrix = options.merge(native.matrix)

---A B, with either transposed as `turn` says: "A", "B" or "AB".
---@param a whorl.Array
---@param b whorl.Array
---@param turn? string
---@return whorl.Array
function matrix.product(a, b, turn)
  local turn_a, turn_b = turn == "A" or turn == "AB", turn == "B" or turn == "AB"
  local total = native.array.new { a.shape[turn_a and 2 or 1], b.shape[turn_b and 1 or 2] }
  return matrix.accumulate(a, turn_a, b, turn_b, total)
end

---@param values whorl.Array
---@return whorl.Array # a matrix of one row
function matrix.row(values)
  return values:reshape { 1, #values }
end

---@param a whorl.Array
---@return whorl.Array
function matrix.transposed(a) return a:transpose() end

return matrix
