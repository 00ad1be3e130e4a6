-- The runs whose restart files, with all that they had gathered after 5 steps or 3 iterations, stand beside this file.
local cases = dofile "tests/released/c556b11/cases.lua"

return {
  les = function() return cases.les():average { every = 1 }:probe("point", { 1, 2, 3 }, { every = 1 }) end,
  fv = function()
    return cases.fv():average { every = 1, spacing = 0.5 }:keep("flow", { every = 2, spacing = 0.5 })
      :probe("point", { 1.5, 0 }, { every = 1 })
  end,
  fit = function(iterations, restart, progress)
    local model = whorl.les.new { size = { 12, 12 }, nu = 0.01, dt = 0.05 }
    local seen = model:set { u = function(x, y) return math.sin(y) + math.cos(x + y) end }:step(10):velocity()
    return whorl.assimilate.fourdvar {
      model = model, background = model:set { u = 0 }:velocity(), observations = seen, iterations = iterations,
      restart = restart, progress = progress,
    }
  end,
}
