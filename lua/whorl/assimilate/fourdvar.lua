-- The loops of 4D-Var, in public calls alone, so that a recipe can copy and change them:
--
--     local fourdvar = dofile("fourdvar.lua").fourdvar
--     local fit = fourdvar { model = solver, background = guess, observations = seen }
--
-- The options are those of whorl.assimilate.fourdvar. In place of `restart`, the functions `resume` and `save` get
-- the fit: before it starts, and whenever it has moved.

local DEFAULTS = { iterations = 40, tolerance = 1e-4, patience = 3, method = "nonlinear", outer = 3, two_stage = true }
local FIRST_STAGE_TOLERANCE, MOST_HALVINGS = 0.01, 10
local EXACT = 1e-16 -- the cost of a value that is met to rounding

---@class whorl.Fit
---@field whorl table the library
---@field problem whorl.Problem
---@field opts table
---@field x whorl.Array
---@field costs number[] before the first iteration, and after each
---@field identity? whorl.Identity
---@field ending? "converged"|"stalled"|"iterations"

---@param fit whorl.Fit
local function save(fit)
  if fit.opts.save then fit.opts.save(fit) end
end

---Minimises one of the problem's costs from fit.x. Only points of the true cost are kept.
---@param fit whorl.Fit
---@param cost_name "cost"|"linear_cost"
---@param iterations integer
---@param tolerance number
---@return whorl.Array x
---@return table result
local function search(fit, cost_name, iterations, tolerance)
  local problem, start, opts = fit.problem, fit.x, fit.opts
  local scales = problem:scales(start)
  local function evaluate(step, gradient)
    local cost = problem[cost_name](problem, start + step * scales, gradient)
    gradient:assign(gradient * scales)
    return cost
  end
  local function progress(step, iteration, cost)
    if iteration == 0 then return end
    table.insert(fit.costs, cost)
    if cost_name == "cost" then
      fit.x = start + step * scales
      save(fit)
    end
    if opts.progress then opts.progress(#fit.costs - 1, cost) end
  end
  local step, result = fit.whorl.assimilate.minimise(evaluate, fit.whorl.zeros(problem.size), {
    iterations = iterations, tolerance = tolerance, patience = opts.patience, pairs = opts.pairs, progress = progress,
  })
  return start + step * scales, result
end

---@param fit whorl.Fit
---@param iterations integer
---@param tolerance number
---@return string ending
local function nonlinear(fit, iterations, tolerance)
  return select(2, search(fit, "cost", iterations, tolerance)).ending
end

---@param fit whorl.Fit
---@param iterations integer
---@param tolerance number
---@return string ending
local function incremental(fit, iterations, tolerance)
  local problem, last = fit.problem, #fit.costs + iterations
  local cost = problem:cost(fit.x)
  for loops_left = fit.opts.outer, 1, -1 do
    local inner, before = math.ceil((last - #fit.costs) / loops_left), cost
    if inner == 0 then break end
    local x, result = search(fit, "linear_cost", inner, tolerance)
    if result.iterations == 0 then return result.ending end
    for _ = 0, MOST_HALVINGS do -- the linear model may lead too far
      cost = problem:cost(x)
      if cost <= before then break end
      x = (x + fit.x) / 2
    end
    fit.costs[#fit.costs] = math.min(cost, before)
    if cost > before then return "stalled" end
    fit.x = x
    save(fit)
    if before - cost <= tolerance * cost * result.iterations then return "converged" end
  end
  return "iterations"
end

---@param given table
---@param library? table where `whorl` is no global
---@return table
local function fourdvar(given, library)
  local whorl, opts = library or _G.whorl, {}
  for _, source in ipairs { DEFAULTS, given } do
    for name, value in pairs(source) do opts[name] = value end
  end
  local problem = whorl.assimilate.problem(whorl.options_for(whorl.assimilate.problem, opts))
  local fit = { whorl = whorl, problem = problem, opts = opts, x = whorl.zeros(problem.size) }
  fit.costs = { problem:cost(fit.x) }
  problem.frozen.coefficient = opts.two_stage and #problem.parts > 1
    and problem.parts[#problem.parts].name == "coefficient"
  if opts.resume then opts.resume(fit) end

  local descend = opts.method == "incremental" and incremental or nonlinear
  local function left(share) return math.floor(share * opts.iterations) + 1 - #fit.costs end
  if (fit.ending or "iterations") == "iterations" then
    fit.ending = nil
    if problem.frozen.coefficient and left(0.5) > 0 then descend(fit, left(0.5), FIRST_STAGE_TOLERANCE) end
    problem.frozen.coefficient = false
    fit.ending = left(1) > 0 and descend(fit, left(1), opts.tolerance) or "iterations"
    if fit.costs[#fit.costs] < EXACT * problem.count then fit.ending = "converged" end
    if #fit.costs > 1 then save(fit) end
  end
  if fit.ending == "stalled" then
    whorl.warn(("4D-Var stalled after %d iterations: no step lowers the cost"):format(#fit.costs - 1))
  end
  local result = problem:analysis(fit.x)
  result.costs, result.iterations, result.converged = fit.costs, #fit.costs - 1, fit.ending == "converged"
  return result
end

return { fourdvar = fourdvar }
