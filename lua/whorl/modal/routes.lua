-- Three ways to the leading right singular vectors of the snapshot matrix X, as orthonormal rows.

local matrix = require "whorl.solve.matrix"
local native = require "whorl.native"
local snapshots = require "whorl.modal.snapshots"
local warnings = require "whorl.core.warnings"

local routes = {}

---The eigenvectors of X' X, which is as large as a snapshot.
---@param data whorl.Snapshots
---@param count integer
---@return whorl.Array
function routes.direct(data, count)
  local covariance <close> = native.array.new { data.layout.width, data.layout.width }
  snapshots.each_block(data, "POD", function(rows) matrix.accumulate(rows, true, rows, false, covariance) end)
  return (select(2, matrix.largest_eigenpairs(covariance, count)))
end

---Sirovich's method: the eigenvectors of X X' say how to combine the snapshots.
---@param data whorl.Snapshots
---@param count integer
---@return whorl.Array
function routes.snapshot(data, count)
  local gram = native.array.new { data.count, data.count } -- the solver reads its lower triangle
  local function store(products, top, left)
    for i, values in ipairs(products:totable()) do
      local row = gram[top + i - 1]
      for k, value in ipairs(values) do row[left + k - 1] = value end
    end
  end
  for index = 1, data.block_count do
    local outer, left = data.block(index)
    if data.block_count == 1 then
      matrix.accumulate(outer, false, outer, true, gram)
    else
      store(matrix.product(outer, outer, "B"), left, left)
      snapshots.each_block(data, ("POD, part %d of %d"):format(index, data.block_count),
        function(rows, top) store(matrix.product(rows, outer, "B"), top, left) end, index + 1)
      outer:close()
    end
  end
  local _, vectors = matrix.largest_eigenpairs(gram, count)
  local modes = native.array.new { count, data.layout.width }
  snapshots.each_block(data, "POD modes", function(rows, first)
    matrix.accumulate(vectors:slice({}, { first, first + #rows - 1 }), false, rows, false, modes)
  end)
  return matrix.orthonormalise(modes)
end

---Subspace iteration from a random start (Halko, Martinsson and Tropp, SIAM Review 53, 2011), until
---the energies settle.
---@param data whorl.Snapshots
---@param count integer
---@param seed integer
---@return whorl.Array
function routes.randomised(data, count, seed)
  local size, most_iterations = math.min(2 * count + 20, data.count, data.layout.width), 100
  local basis, before = matrix.orthonormalise(native.array.random({ size, data.layout.width }, seed, true)), nil
  for iteration = 1, most_iterations do
    local image <close> = native.array.new(basis.shape)
    snapshots.each_block(data, "POD, iteration " .. iteration, function(rows)
      matrix.accumulate(matrix.product(rows, basis, "B"), true, rows, false, image)
    end)
    local energies, turn = matrix.largest_eigenpairs(matrix.product(image, basis, "B"), count)
    local settled = before and ((energies - before):abs() - energies * 5e-5):max() <= 1e-13 * energies[1]
    if settled or iteration == most_iterations then
      if not settled then warnings.warn "the randomised POD has not converged; use an exact route" end
      return matrix.product(turn, basis)
    end
    basis:close()
    basis, before = matrix.orthonormalise(image), energies
  end
end

---The exact routes cost the square of the smaller side, in time and in memory.
---@param data whorl.Snapshots
---@param count integer
---@return string
function routes.choose(data, count)
  local side = math.min(data.count, data.layout.width)
  if side > 3000 and side > 20 * count then return "randomised" end
  return data.count < data.layout.width and "snapshot" or "direct"
end

return routes
