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

---The cubic through the four nodes nearest to a value, or the polynomial through all if there are fewer.
---@generic T: number|whorl.Array
---@param nodes number[]
---@param value number
---@param at fun(index: integer): T
---@return T
function axis.cubic(nodes, value, at)
  local first, sum = math.max(math.min(axis.cell(nodes, value) - 1, #nodes - 3), 1), 0
  local last = math.min(first + 3, #nodes)
  for j = first, last do
    local weight = 1
    for m = first, last do
      if m ~= j then weight = weight * (value - nodes[m]) / (nodes[j] - nodes[m]) end
    end
    sum = at(j) * weight + sum
  end
  return sum
end

return axis
