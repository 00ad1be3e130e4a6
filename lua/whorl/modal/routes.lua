-- Three ways to the leading right singular vectors of the snapshot matrix X, as orthonormal rows.

local matrix = require "whorl.solve.dense"
local native = require "whorl.native"
local snapshots = require "whorl.modal.snapshots"
local warnings = require "whorl.core.warnings"

local routes = {}

---@param rows whorl.Array
---@return whorl.Array # what Gram and Schmidt make of them
function routes.orthonormal(rows)
  local columns <close> = rows:transpose()
  local q <close> = matrix.qr(columns).q
  return q:transpose()
end

---@param total whorl.Array gains the transpose of `a` times `b`
---@param a whorl.Array
---@param b whorl.Array
local function add_product(total, a, b)
  local part <close> = matrix.product(a, b, { transpose = "a" })
  native.vector.combine(total, 1, 1, part)
end

---The eigenvectors of X' X, which is as large as a snapshot.
---@param data whorl.Snapshots
---@param count integer
---@return whorl.Array
function routes.direct(data, count)
  local covariance <close> = native.array.new { data.layout.width, data.layout.width }
  snapshots.each_block(data, "POD", function(rows) add_product(covariance, rows, rows) end)
  return matrix.eigen(covariance, { count = count }).vectors:transpose()
end

---Sirovich's method: the eigenvectors of X X' say how to combine the snapshots.
---@param data whorl.Snapshots
---@param count integer
---@return whorl.Array
function routes.snapshot(data, count)
  local gram
  local function store(products, top, left)
    gram:view({ top, top + #products - 1 }, { left, left + products.shape[2] - 1 }):assign(products)
    gram:view({ left, left + products.shape[2] - 1 }, { top, top + #products - 1 }):assign(products:transpose())
  end
  for index = 1, data.block_count do
    local outer, left = data.block(index)
    local own = matrix.product(outer, outer, { transpose = "b" })
    gram = gram or data.block_count == 1 and own or native.array.new { data.count, data.count }
    if data.block_count > 1 then
      store(own, left, left)
      snapshots.each_block(data, ("POD, part %d of %d"):format(index, data.block_count),
        function(rows, top) store(matrix.product(rows, outer, { transpose = "b" }), top, left) end, index + 1)
      outer:close()
    end
  end
  local vectors = matrix.eigen(gram, { count = count }).vectors
  local modes = native.array.new { count, data.layout.width }
  snapshots.each_block(data, "POD modes", function(rows, first)
    add_product(modes, vectors:slice { first, first + #rows - 1 }, rows)
  end)
  return routes.orthonormal(modes)
end

---Subspace iteration from a random start (Halko, Martinsson and Tropp, SIAM Review 53, 2011), until
---the energies settle.
---@param data whorl.Snapshots
---@param count integer
---@param seed integer
---@return whorl.Array
function routes.randomised(data, count, seed)
  local size, most_iterations = math.min(2 * count + 20, data.count, data.layout.width), 100
  local basis, before = routes.orthonormal(native.array.random({ size, data.layout.width }, seed, true)), nil
  for iteration = 1, most_iterations do
    local image <close> = native.array.new(basis.shape)
    snapshots.each_block(data, "POD, iteration " .. iteration, function(rows)
      add_product(image, matrix.product(rows, basis, { transpose = "b" }), rows)
    end)
    local small = matrix.product(image, basis, { transpose = "b" })
    local found = matrix.eigen((small + small:transpose()) / 2, { count = count })
    local energies = found.values
    local settled = before and ((energies - before):abs() - energies * 5e-5):max() <= 1e-13 * energies[1]
    if settled or iteration == most_iterations then
      if not settled then warnings.warn "the randomised POD has not converged; use an exact route" end
      return matrix.product(found.vectors, basis, { transpose = "a" })
    end
    basis:close()
    basis, before = routes.orthonormal(image), energies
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
