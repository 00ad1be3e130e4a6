-- Sparse matrices, their factors, and conjugate gradients.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require("whorl.native").sparse
local options = require "whorl.core.options"
local text = require "whorl.core.text"

require "whorl.field.rearrange"
require "whorl.field.table"

---@class whorl.Sparse
---@field size integer[] rows and columns
---@field count integer of stored entries

---@class whorl.Factor
---@field method "cholesky"|"lu"

local sparse, class, factor_class = {}, api.class "sparse", api.class "factor"
local metatable, kind = class.metatable, options.kind

function class.properties.size(a) return { table.unpack({ native.sizes(a) }, 1, 2) } end
function class.properties.count(a) return (select(3, native.sizes(a))) end
class:prints(function(a) return ("sparse matrix %d x %d, %d entries"):format(native.sizes(a)) end)

---@param a whorl.Sparse
---@param x whorl.Sparse|whorl.Array
---@return whorl.Sparse|whorl.Array
local function times(a, x) return (kind(x) == "sparse" and native.product or native.times)(a, x) end

for event, sign in pairs { __add = 1, __sub = -1 } do
  metatable[event] = function(a, b)
    if kind(a) ~= kind(b) then text.fail "only a sparse matrix adds to one; whorl.sparse.diagonal makes an identity" end
    return native.add(1, a, sign, b)
  end
end

function metatable.__unm(a) return native.add(-1, a) end

function metatable.__mul(a, b)
  if type(a) == "number" then return native.add(a, b) end
  if type(b) == "number" then return native.add(b, a) end
  if kind(a) ~= "sparse" then text.fail("cannot multiply %s by a sparse matrix", text.show(a)) end
  return a:times(b)
end

function metatable.__div(a, b)
  if type(b) ~= "number" then text.fail "a sparse matrix divides only by a number; `:solve` solves" end
  return native.add(1 / b, a)
end

class:define("times", times, {
  help = "The product, also `a * x`. `x` is one vector in any shape, which a square matrix keeps, or has a column "
    .. "for each vector, or is a sparse matrix.",
  args = { { "x", type = "array|sparse" } },
  returns = "array|sparse",
})

class:define("transpose", native.transpose, { help = "The transpose.", returns = "sparse" })
class:define("entries", native.entries, { help = "The `row`, `column` and `value` of each entry.", returns = "table" })

class:define("dense", function(a)
  local entries = native.entries(a)
  return arrays.zeros(a.size):put((entries.row - 1) * a.size[2] + entries.column, entries.value)
end, { help = "The matrix as an array of rows.", returns = "array" })

local method = {
  type = "string", choices = { "auto", "cholesky", "lu" }, default = "auto",
  help = "CHOLMOD's Cholesky factor, for a symmetric matrix that is definite, or UMFPACK's LU",
}
local right_side = { { "b", type = "array" } }

class:define("factor", function(a, opts) return native.factor(a, opts.method) end, {
  help = "A factor, whose `:solve(b)` is quick. It fails for a singular matrix.",
  options = { method = method },
  returns = "factor",
})

class:define("solve", function(a, b, opts)
  local factor <close> = native.factor(a, opts.method)
  return native.solve(factor, b)
end, { help = "Factors, and solves once.", args = right_side, options = { method = method }, returns = "array" })

local conjugate_options = options.native "conjugate"

class:define("conjugate_gradients", function(a, b, opts)
  local near = kind(opts.preconditioner) == "factor" and opts.preconditioner or nil
  if near then opts.preconditioner = "none" end
  return native.conjugate(a, b, opts, opts.start, near)
end, {
  help = "Solves by iteration, in little memory. The matrix must be symmetric and definite, of either sign.",
  args = right_side,
  options = options.merge(conjugate_options, {
    start = { type = "array", help = "a first guess" },
    preconditioner = options.merge(conjugate_options.preconditioner, {
      type = "string|factor", help = conjugate_options.preconditioner.help .. "; or the factor of a similar matrix",
    }),
  }),
  returns = "array, record: `iterations` and the relative `residual`",
  example = "print(whorl.sparse.diagonal({ 2, 4 }):conjugate_gradients { 1, 1 })",
})

factor_class.properties.method = native.method
factor_class:prints(function(factor) return "sparse factor, " .. factor.method end)
factor_class:define("solve", native.solve, {
  help = "The x for which the matrix times x is b, in b's shape. `b` may have a column for each of several sides.",
  args = right_side,
  returns = "array",
})

sparse.new = api.define("sparse.new", function(opts)
  local rows, columns, values = opts.rows, opts.columns, opts.values
  if type(values) == "number" then values = rows * 0 + values end
  local size = opts.size or { math.tointeger(rows:max()), math.tointeger(columns:max()) }
  if not (size[1] and size[2]) or math.min(size[1], size[2]) < 0 then
    text.fail "whorl.sparse.new: rows and columns are whole numbers from 1; a matrix with no entries needs `size`"
  end
  return native.new(size[1], size[2], rows, columns, values)
end, {
  help = "A sparse matrix from triplets. Entries at one place add up. Matrices have + and -, and * with numbers, "
    .. "arrays and each other.",
  options = {
    rows = { type = "array", required = true, help = "of the entries, from 1" },
    columns = { type = "array", required = true, help = "of the entries, from 1" },
    values = { type = "array|number", required = true, help = "of the entries" },
    size = { type = "integer", min = 0, count = 2, help = "rows and columns; by default the greatest given" },
  },
  returns = "sparse",
  example = [[
local a = whorl.sparse.new { rows = { 1, 1, 2, 2 }, columns = { 1, 2, 1, 2 }, values = { 2, -1, -1, 2 }, size = 2 }
print(a:factor():solve(a:times { 1, 2 }), a:solve { 0, 3 })]],
})

sparse.diagonal = api.define("sparse.diagonal", function(values)
  if type(values) == "number" then values = arrays.zeros(values) + 1 end
  local places = (arrays.zeros(#values:flatten()) + 1):cumsum()
  return native.new(#places, #places, places, places, values)
end, {
  help = "A matrix with an array's values on its diagonal, or the identity of so many rows.",
  args = { { "values", type = "array|integer", min = 0 } },
  returns = "sparse",
  example = "print(whorl.sparse.diagonal(3))",
})

return sparse
