-- Turbulent flow between two plates, by the k-epsilon model with wall functions, against the log law.
-- Lengths are in half widths, and speeds in friction velocities.
--
--     whorl run log_law re_tau=5200

local p = whorl.params {
  re_tau = { default = 5200, min = 300, help = "the friction Reynolds number" },
  cells = { type = "integer", default = 60, min = 4, help = "from the wall to the middle" },
  out = "result",
}

local mesh = whorl.mesh.blocks(whorl.mesh.box { cells = { 1, p.cells } }, { periodic = { x = 1 } })
local solver = whorl.fv.new(mesh, {
  nu = 1 / p.re_tau, model = "k_epsilon", force = { 1, 0 }, boundary = { south = "wall", north = "symmetry" },
})
solver:set { u = 15, k = 1, epsilon = 1 }:solve { tolerance = 1e-7, iterations = 100000 }

local cells = solver:cells()
local plus = cells.y * p.re_tau
local law = plus:log() / 0.41 + 5.2
whorl.write("profile.csv", cells)
whorl.write("profile.h5", cells)
whorl.plot.scatter(plus, cells.u, { label = "k-ε", x_log = true, x_label = "y⁺", y_label = "u⁺" })
  :line(plus, law, { label = "ln(y⁺) / 0.41 + 5.2" }):save "log_law.png"

local in_layer = plus:ge(30) * cells.y:le(0.2)
whorl.summary {
  log_law_error = in_layer:where((cells.u / law - 1):abs(), 0 / 0):max(), first_y_plus = plus[1],
  wall_stress = solver:forces("south").x, bulk_velocity = cells.u:mean(), wall_k = cells.k[1],
  iterations = solver.iterations,
}
