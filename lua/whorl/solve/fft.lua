-- Fourier, cosine and sine transforms, scaled as NumPy's and SciPy's.

local api = require "whorl.core.api"
local native = require("whorl.native").toolbox
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Fft

local fft, class = {}, api.class "fft"

local FIRST_OF_KIND = { complex = 1, real = 2, cosine = 3, sine = 7 }

local axes = { type = "integer", min = 1, count = { 1, 5 }, aliases = { "axis" }, help = "of the array; else all" }
local type_option = { type = "integer", min = 1, max = 4, default = 2, help = "of a cosine or sine, as in SciPy" }
local values = { { "values", type = "array" } }

---@param kind string
---@param shape integer[]
---@param opts table
---@return whorl.Fft
local function plan(kind, shape, opts)
  local bits = 0
  for k, axis in ipairs(opts.axes or {}) do
    if axis > #shape then text.fail("whorl.fft: an array of %d axes has no axis %d", #shape, axis) end
    if k > 1 and axis <= opts.axes[k - 1] then text.fail "whorl.fft: name each axis once, in rising order" end
    bits = bits | 1 << axis - 1
  end
  local first = FIRST_OF_KIND[kind]
  return native.fft_new(first > 2 and first + opts.type - 1 or first, shape, bits)
end

---@param kind string
---@param inverse boolean
---@return fun(a: whorl.Array, opts: table): whorl.Array
local function once(kind, inverse)
  return function(a, opts)
    local shape = a.shape
    if kind == "real" and inverse then
      local last = opts.axes and opts.axes[#opts.axes] or #shape
      shape[last] = shape[last] and (opts.length or math.max(2 * shape[last] - 2, 1))
    end
    local made <close> = plan(kind, shape, opts)
    return native.fft_apply(made, a, inverse)
  end
end

for name, row in pairs {
  forward = { "complex", false, "The Fourier transform, a complex array, as NumPy's `fftn`." },
  inverse = { "complex", true, "Undoes `forward`, as `ifftn`. The result is complex: take its `.real`." },
  real = { "real", false, "The Fourier transform of real values, without the negative frequencies of its last axis." },
  real_inverse = { "real", true, "Undoes `real`, and gives real values." },
  cosine = { "cosine", false, "The cosine transform, as SciPy's `dctn`." },
  cosine_inverse = { "cosine", true, "Undoes `cosine` of the same type." },
  sine = { "sine", false, "The sine transform, as SciPy's `dstn`." },
  sine_inverse = { "sine", true, "Undoes `sine` of the same type." },
} do
  fft[name] = api.define("fft." .. name, once(row[1], row[2]), {
    help = row[3],
    args = values,
    options = {
      axes = axes,
      type = FIRST_OF_KIND[row[1]] > 2 and type_option or nil,
      length = name == "real_inverse"
        and { type = "integer", min = 1, help = "of the result's last transformed axis; needed if it is odd" } or nil,
    },
    returns = "array",
    example = ("print(whorl.fft.%s { 1, 2, 4, 2 })"):format(name),
  })
end

fft.frequencies = api.define("fft.frequencies", function(count, spacing, opts)
  return native.frequencies(count, spacing, opts.real)
end, {
  help = "The frequency of each value of a transform, in cycles for each unit of the spacing, as `fftfreq`.",
  args = {
    { "count", type = "integer", min = 1 },
    { "spacing", type = "number", positive = true, default = 1, optional = true },
  },
  options = { real = { type = "boolean", default = false, help = "only those that `whorl.fft.real` keeps" } },
  returns = "array",
  example = "print(whorl.fft.frequencies(8, 0.1))",
})

fft.plan = api.define("fft.plan", function(shape, opts) return plan(opts.kind, shape, opts) end, {
  help = "A transform that is prepared once for arrays of one shape, with `:forward` and `:inverse`.",
  args = { { "shape", type = "integer", min = 1, count = { 1, 5 } } },
  options = {
    kind = { type = "string", choices = text.sorted_keys(FIRST_OF_KIND), default = "complex", help = "of transform" },
    axes = options.merge(axes), type = type_option,
  },
  returns = "fft",
  example = "local plan = whorl.fft.plan(3, { kind = \"real\" })\nprint(plan:inverse(plan:forward { 1, 2, 4 }))",
})

class:define("forward", function(made, a) return native.fft_apply(made, a, false) end,
  { help = "The transform.", args = values, returns = "array" })
class:define("inverse", function(made, a) return native.fft_apply(made, a, true) end,
  { help = "Undoes the transform.", args = values, returns = "array" })
class:prints(function() return "plan of a transform" end)

return fft
