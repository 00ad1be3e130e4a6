-- Places along a list of rising numbers; engine/field/axis.h does the same for C.

local axis = {}

---The two neighbours round a value, or the two at the nearer end. In a list of one they are the same.
---@param nodes number[]|whorl.Array
---@param value number
---@return integer low
---@return integer high
function axis.cell(nodes, value)
  local low, high = 1, #nodes
  while high - low > 1 do
    local middle = (low + high) // 2
    if nodes[middle] <= value then low = middle else high = middle end
  end
  return low, high
end

return axis
