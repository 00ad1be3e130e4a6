-- The first release's matrix module, where vectors were rows, in terms of whorl.matrix.

local join = require "whorl.field.rearrange"
local matrix = require "whorl.solve.dense"
local vector = require("whorl.native").vector

local TURNS = { A = "a", B = "b", AB = "both" }

---@type table<string, function>
local rows = {}

function rows.product(a, b, turn) return matrix.product(a, b, { transpose = TURNS[turn] }) end
function rows.row(values) return values:reshape { 1, #values } end
function rows.transposed(a) return a:transpose() end
function rows.orthonormalise(a) return matrix.qr(a:transpose()).q:transpose() end
function rows.least_squares(a, b) return matrix.least_squares(a:transpose(), b:transpose()):transpose() end

function rows.accumulate(a, turn_a, b, turn_b, total)
  vector.combine(total, 1, 1, rows.product(a, b, (turn_a and "A" or "") .. (turn_b and "B" or "")))
  return total
end

function rows.largest_eigenpairs(lower, count)
  local whole = lower:copy()
  for i = 1, #whole do
    for j = 1, i - 1 do whole[j][i] = lower[i][j] end
  end
  local found = matrix.eigen(whole, { count = count })
  return found.values, found.vectors:transpose()
end

function rows.eigenpairs(square)
  local found = matrix.eigen(square:transpose())
  local values, vectors = found.values, found.vectors:transpose()
  local is_second = values.imag:lt(0):reshape { #values, 1 }
  return join.stack { values.real, values.imag }, is_second:where(-vectors.imag, vectors.real)
end

return rows
