-- Vortex shedding from a circular cylinder, by finite volumes on an O-grid. Lengths are in diameters.
-- A run that is stopped resumes.
--
--     whorl run cylinder_ogrid re=100

local p = whorl.params {
  re = { default = 100, positive = true, help = "the Reynolds number" },
  cells = { type = "integer", count = 2, min = 4, default = { 160, 112 }, help = "round the cylinder, and outwards" },
  radius = { default = 60.0, min = 2, help = "of the far boundary" },
  dt = { default = 0.04, positive = true, help = "the time step" },
  settle = { default = 55.0, min = 0, help = "the time before anything counts" },
  duration = { default = 80.0, positive = true, help = "of the whole run" },
  out = "result",
}

-- Radii grow by a constant factor, which keeps the cells' shape.
---@param name string
---@param from number
---@return whorl.Block
local function half(name, from)
  local angles, cells = { from, from + 180 }, { p.cells[1] // 2, p.cells[2] }
  return whorl.mesh.ogrid {
    inner = 1, outer = 2, angles = angles, cells = cells, name = name, faces = { south = "body" },
  }
    :map(function(x, y)
      local r = math.sqrt(x * x + y * y)
      local factor = 0.5 * (2 * p.radius) ^ (r - 1) / r
      return factor * x, factor * y
    end)
end

local mesh = whorl.mesh.blocks { half("front", 90), half("rear", -90) }
local solver = whorl.fv.new(mesh, {
  nu = 1 / p.re, dt = p.dt, convection = "quadratic", tolerance = 3e-3,
  boundary = { body = "wall", ["front.north"] = { type = "inlet", velocity = { 1, 0 } }, ["rear.north"] = "outlet" },
})
if not solver:resume("restart.h5", { every = 500, harmless = "settle" }) then
  solver:set { u = 1, v = function(x, y) return 0.5 * math.exp(-(x - 1.5) ^ 2 - y ^ 2) end } -- starts the shedding
end
solver:record("forces", function()
  local force = solver:forces "body"
  return { drag = 2 * force.x, lift = 2 * force.y }
end, { every = 1 })
solver:run(p.duration):save "restart.h5"

local forces = solver:recorded "forces"
local settled = forces:where(forces.t:ge(p.settle))
local rises = require("whorl.les.reference").rises(settled.t, settled.lift)
local first, last = rises[1] or p.settle, rises[2] and rises[#rises] or p.duration
local whole = forces:where(forces.t:ge(first) * forces.t:le(last))

whorl.write("forces.csv", forces)
whorl.write("forces.h5", forces)
whorl.write("flow.vtm", solver)
local wake = solver:sample { x = whorl.linspace(-2, 14, 321), y = whorl.linspace(-4, 4, 161) }
whorl.plot.panels({
  whorl.plot(wake, { color = "vorticity", limits = { -3, 3 } }),
  whorl.plot.line(forces.t, forces.drag, {
    label = "drag", x_label = "t", y_label = "coefficient", y_limits = { -1, 2.5 },
  })
    :line(forces.t, forces.lift, { label = "lift" }),
}, { columns = 1 }):save "wake.png"

whorl.summary {
  strouhal = math.max(#rises - 1, 0) / (last - first), drag = whole.drag:mean(), lift_rms = whole.lift:std(),
  iterations = solver.iterations, unconverged = solver.unconverged,
}
