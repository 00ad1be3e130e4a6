-- Minimising a function, and fitting by nonlinear least squares.

local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local STEP = 6e-6 -- the cube root of the precision, which is best for a central difference

---@param f function
---@param x whorl.Array
---@return number
---@return any
local function value_of(f, x)
  local value, gradient = f(x)
  if type(value) ~= "number" then text.fail("whorl.minimise: the function gave %s, not a number", text.show(value)) end
  return value, gradient
end

---@param f function
---@param x whorl.Array
---@param gradient whorl.Array
local function differentiate(f, x, gradient)
  local moved = x:copy()
  local values, slopes = moved:flatten(), gradient:flatten()
  for k = 1, #values do
    local at = values[k]
    local step = STEP * math.max(math.abs(at), 1)
    values[k] = at + step
    local ahead = value_of(f, moved)
    values[k] = at - step
    slopes[k], values[k] = (ahead - value_of(f, moved)) / (2 * step), at
  end
end

local array = { type = "array", required = true }

---@param f fun(x: whorl.Array): number, whorl.Array?
---@param start whorl.Array
---@param opts table
---@return whorl.Array, table
local function minimise(f, start, opts)
  local best, result = native.minimise.lbfgs(start, opts, function(x, gradient)
    local value, given = value_of(f, x)
    if given == nil then differentiate(f, x, gradient) return value end
    given = options.check_value(array, given, "whorl.minimise: the gradient")
    if #given:flatten() ~= #x:flatten() then text.fail "whorl.minimise: the gradient must have as many values as x" end
    gradient:flatten():assign(given:flatten())
    return value
  end, opts.progress or function() end)
  result.converged = result.ending == "converged"
  if result.ending == "iterations" then
    warnings.warn("whorl.minimise has not converged after %d iterations; raise option 'iterations'", result.iterations)
  elseif result.ending == "stalled" and result.iterations == 0 then
    warnings.warn "whorl.minimise found no step that lowers the value; check the gradient, or start elsewhere"
  end
  return best, result
end

---@param f fun(x: whorl.Array): whorl.Array
---@param start whorl.Array|number[]
---@param opts? table
---@return table
local function fit(f, start, opts)
  local function residuals_at(x) return options.check_value(array, f(x), "whorl.fit: the residuals"):flatten() end
  local first = residuals_at(start:copy())
  local values, inverse = native.minimise.squares(start, opts, function(x, residuals)
    local found = residuals_at(x)
    if #found ~= #first then text.fail("whorl.fit: there were %d residuals, and now are %d", #first, #found) end
    residuals:assign(found)
  end, first)
  local residuals, count = residuals_at(values), #inverse
  if inverse:count() == 0 then
    warnings.warn "whorl.fit: the residuals do not fix every unknown, so the values are one solution of many"
  end
  local covariance = opts.scaled and inverse or inverse * ((residuals ^ 2):sum() / (#residuals - count))
  return {
    values = values, covariance = covariance, residuals = residuals, rms = residuals:rms(),
    errors = covariance:flatten():slice({ 1, -1, count + 1 }):sqrt():reshape(values.shape),
  }
end

local arguments = { { "f", type = "function" }, { "start", type = "array" } }
local search = options.native "minimise"

return {
  minimise = api.define("minimise", minimise, {
    help = "The x at which a smooth `f(x)` is least, by L-BFGS. `f` gives the value, and may give its gradient too; "
      .. "else that comes from differences, which suit a few unknowns of order 1.",
    args = arguments,
    options = options.merge(search, {
      iterations = options.merge(search.iterations, { default = 1000 }),
      tolerance = options.merge(search.tolerance, { default = 1e-12 }),
      progress = { type = "function", help = "gets x, the iteration from 0, and the value" },
    }),
    returns = "array, record: x; and value, converged, ending, iterations and evaluations",
    example = "print(whorl.minimise(function(x) return (x[1] - 1) ^ 2 + 10 * (x[2] - 2) ^ 2 end, { 0, 0 }))",
  }),

  fit = api.define("fit", fit, {
    help = "Nonlinear least squares: the values x for which the residuals `f(x)` have the least sum of squares, by "
      .. "Levenberg and Marquardt's method.",
    args = arguments,
    options = options.merge(options.native "fit", {
      scaled = {
        type = "boolean", default = false,
        help = "each residual is divided by its known error; else the errors come from their scatter",
      },
    }),
    returns = "record: values, their standard errors and covariance, residuals and rms",
    example = [[
local t, y = whorl.array { 0, 1, 2, 3 }, whorl.array { 2, 1.2, 0.75, 0.44 }
local decay = whorl.fit(function(p) return p[1] * (-p[2] * t):exp() - y end, { 1, 1 })
print(decay.values, decay.errors)]],
  }),
}
