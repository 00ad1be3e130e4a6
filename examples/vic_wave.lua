-- A wave that moves half its length between two frames: a straight line loses it, vortex-in-cell does not.

local x, y = whorl.linspace(0, 12, 61), whorl.linspace(0, 2, 11)
local measured = whorl.series(2, function(i)
  return whorl.field { x = x, y = y, u = 1, v = function(a) return 0.1 * math.sin(a - math.pi * i) end }
end, { interval = math.pi })

for _, method in ipairs { "linear", "vic" } do
  local middle = whorl.vic.supersample(measured, { factor = 2, method = method })[2]
  print(("%-6s amplitude %.3f of 0.1"):format(method, middle.v:max()))
end
