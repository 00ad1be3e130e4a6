-- 4D-Var from public calls alone. Copy it to change the cost, the minimiser or what happens between iterations.

local model = whorl.les.new { size = { 16, 16 }, nu = 0.01, dt = 0.05 }
local seen = model:set { u = function(_, y) return math.sin(y) end }:step(10):velocity()
local problem = whorl.assimilate.problem {
  model = model, background = model:set { u = 0 }:velocity(), observations = seen,
}

local start, gradient = whorl.zeros(problem.size), whorl.zeros(problem.size)
local first = problem:cost(start)
local scales = problem:scales(start) -- in which the controls weigh alike

local step, result = whorl.minimise(function(scaled)
  return problem:cost(scaled * scales, gradient), gradient * scales
end, start, { tolerance = 1e-4 })

assert(result.value < first / 10)
print(("the cost fell from %.3g to %.3g"):format(first, result.value), problem:analysis(step * scales).initial)
