-- whorl.matrix: dense algebra. A matrix is an array of rows, real or complex.

local api = require "whorl.core.api"
local native = require("whorl.native").toolbox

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

return {
  product = define("product", function(left, right)
    local product = native.product(left, right)
    return #product.shape == 0 and not product.is_complex and product:totable() or product
  end, { help = "The product of matrices or vectors.", args = { a, b }, returns = "array|number" }),

  solve = define("solve", native.solve, {
    help = "The x for which a x = b. `b` is a vector, or has a column for each side. It fails if `a` is singular.",
    args = { a, b }, returns = "array",
  }),

  least_squares = define("least_squares", native.least_squares, {
    help = "The x that brings a x closest to b, and of several such the smallest.",
    args = { a, b }, returns = "array, integer: x, and the rank of `a`",
  }),

  eigen = define("eigen", function(matrix)
    local values, vectors = native.eigen(matrix)
    return { values = values, vectors = vectors }
  end, {
    help = "Eigenvalues, and a column for each vector. A symmetric or Hermitian matrix has real values, the largest "
      .. "first. Any other has complex ones, by falling modulus.",
    args = { a }, returns = "record: values and vectors",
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
