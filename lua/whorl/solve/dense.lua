-- whorl.matrix: dense algebra. A matrix is an array of rows, real or complex.

local api = require "whorl.core.api"
local native = require("whorl.native").toolbox
local new_array = require("whorl.native").array.new
local text = require "whorl.core.text"

local a, b = { "a", type = "array" }, { "b", type = "array" }

---@param name string
---@param run function
---@param definition whorl.Definition
---@return function
local function define(name, run, definition)
  local arguments = "{ { 2, 1 }, { 1, 3 } }" .. (#definition.args == 2 and ", { 1, 2 }" or "")
  definition.example = ("print(whorl.matrix.%s(%s))"):format(name, arguments)
  return api.define("matrix." .. name, run, definition)
end

---@param matrix whorl.Array
---@return boolean
local function is_real_matrix(matrix) return #matrix.shape == 2 and not matrix.is_complex end

---@param left whorl.Array
---@param right whorl.Array
---@param opts { transpose?: string }
---@return whorl.Array|number
local function product(left, right, opts)
  local turn_left = opts.transpose == "a" or opts.transpose == "both"
  local turn_right = opts.transpose == "b" or opts.transpose == "both"
  if opts.transpose and is_real_matrix(left) and is_real_matrix(right) then
    local zeros = new_array { left.shape[turn_left and 2 or 1], right.shape[turn_right and 1 or 2] }
    return native.turned_product(left, turn_left, right, turn_right, zeros)
  end
  local result = native.product(turn_left and left:transpose() or left, turn_right and right:transpose() or right)
  return #result.shape == 0 and not result.is_complex and result:totable() or result
end

---@param matrix whorl.Array
---@param opts { count?: integer }
---@return { values: whorl.Array, vectors: whorl.Array }
local function eigen(matrix, opts)
  local count, side = opts.count, matrix.shape[1] or 0
  if count and count > side then text.fail("a matrix of %d rows has no %d eigenvalues", side, count) end
  if count and is_real_matrix(matrix) and side == matrix.shape[2] then
    local turned <close> = matrix:transpose()
    local is_same <close> = turned:eq(matrix)
    if is_same:min() == 1 then
      local values, rows = native.largest_eigenpairs(matrix, count)
      return { values = values, vectors = rows:transpose() }
    end
  end
  local values, vectors = native.eigen(matrix)
  if count then values, vectors = values:slice { 1, count }, vectors:slice({}, { 1, count }) end
  return { values = values, vectors = vectors }
end

return {
  product = define("product", product, {
    help = "The product of matrices or vectors.",
    args = { a, b },
    options = {
      transpose = { type = "string", choices = { "a", "b", "both" }, help = "which to transpose, without a copy" },
    },
    returns = "array|number",
  }),

  solve = define("solve", native.solve, {
    help = "The x for which a x = b. `b` is a vector, or has a column for each side. It fails if `a` is singular.",
    args = { a, b }, returns = "array",
  }),

  least_squares = define("least_squares", native.least_squares, {
    help = "The x that brings a x closest to b, and of several such the smallest.",
    args = { a, b }, returns = "array, integer: x, and the rank of `a`",
  }),

  eigen = define("eigen", eigen, {
    help = "Eigenvalues, and a column for each vector. A symmetric or Hermitian matrix has real values, the largest "
      .. "first. Any other has complex ones, by falling modulus.",
    args = { a },
    options = { count = { type = "integer", min = 1, help = "only the first so many, which is faster if symmetric" } },
    returns = "record: values and vectors",
  }),

  svd = define("svd", function(matrix)
    local u, values, v = native.svd(matrix)
    return { u = u, values = values, v = v }
  end, {
    help = "The thin singular value decomposition, the largest first: `a` is u times the values times v's conjugate "
      .. "transpose, so the vectors are the columns of u and of v.",
    args = { a }, returns = "record: u, values and v",
  }),

  qr = define("qr", function(matrix)
    local q, r = native.qr(matrix)
    return { q = q, r = r }
  end, {
    help = "The thin QR decomposition: q has orthonormal columns, r is upper triangular with no negative diagonal.",
    args = { a }, returns = "record: q and r",
  }),
}
