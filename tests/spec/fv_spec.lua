local cases = require "fv_cases"
local norms = require "norms"
local support = require "support"
local whorl = require "whorl"

local mesh, below, above, fails = whorl.mesh, support.below, support.above, support.fails
local TIGHT = { tolerance = 2e-7 }

local function run(words)
  local out = support.folder()
  local status, _, messages = support.whorl(("run %s out=%s"):format(words, out))
  assert(status == 0, messages)
  return support.json(out .. "/summary.json")
end

describe("finite volumes", function()
  it("are of second order on a distorted O-grid, where plain central differences are not", function()
    local function miss(n, interpolation)
      return (cases.manufactured(cases.distorted_ogrid(n), { interpolation = interpolation }))
    end
    local fine = miss(32)
    above(cases.order(miss(16), fine), 1.95)
    above(miss(32, "central"), 2 * fine)
  end)

  it("are of second order across many-to-one and sliding interfaces", function()
    local quadratic = cases.manufactured(cases.many_to_one(16), { convection = "quadratic" })
    above(cases.order(cases.manufactured(cases.many_to_one(8), { convection = "quadratic" }), quadratic), 1.95)
    local fine, solver = cases.couette(8)
    above(cases.order(cases.couette(4), fine), 1.85)
    below(solver:cells().divergence:abs():max(), 1e-3)
  end)

  it("give one steady answer, whatever the blocks, solver, relaxation or time step", function()
    local plain = cases.cavity(8):solve(TIGHT)
    below(cases.difference(plain, cases.cavity(8, true):solve(TIGHT), 8), 1e-6)
    for _, opts in ipairs {
      { relaxation = 0.6, levels = 1, anderson = 0 }, { coupling = "simple" }, { linear_solver = "sip" },
      { linear_solver = "bicgstab" },
    } do
      below(cases.difference(plain, cases.cavity(8, false, opts):solve(TIGHT), 8), 1e-6)
    end
    for _, dt in ipairs { 0.1, 0.5 } do
      below(cases.difference(plain, cases.cavity(8, false, { dt = dt, tolerance = 1e-4 }):run(30), 8), 1e-5)
    end
  end)

  it("converge in as many cycles on a finer mesh, to the same bits on any threads", function()
    local threads = whorl.threads()
    finally(function() whorl.threads(threads) end)
    whorl.threads(1)
    local one = cases.cavity(20):solve()
    whorl.threads(3)
    assert.equal(0, (cases.cavity(20):solve():values "u" - one:values "u"):abs():max())
    below(one.iterations, cases.cavity(10):solve().iterations + 3)
  end)

  it("step in time to second order, or to first by Euler's scheme", function()
    for scheme, order in pairs { three_level = 2, euler = 1 } do
      local u = {}
      for k = 1, 3 do
        u[k] = cases.drifting(12, { dt = 0.1 / 2 ^ k, scheme = scheme, tolerance = 1e-5 }):run(1):values "u"
      end
      assert.near(order, cases.order((u[1] - u[2]):rms(), (u[2] - u[3]):rms()), 0.1)
    end
    local cells = cases.drifting(32, { dt = 0.05, convection = "quadratic" }):run(1):cells()
    below((cells.u - 1 - (cells.x - 1):sin() * cells.y:cos() * math.exp(-0.2)):abs():max(), 0.01)
  end)

  it("upwind by the blend, with the diffusion that theory gives", function()
    local line = mesh.blocks(mesh.box { x = { 0, 2 * math.pi }, cells = { 64, 1 } },
      { periodic = { x = 2 * math.pi, y = 1 } })
    local dye = whorl.fv.new(line, { nu = 1, dt = 0.02, blend = 0.5, scalars = { dye = 0 }, tolerance = 1e-5 })
      :set { u = 1, dye = function(x) return math.sin(x) end }:run(2):values "dye"
    assert.near(math.exp(-2 * 0.5 * math.pi / 64), dye:rms() * math.sqrt(2), 1e-3)
  end)

  it("give Poiseuille's flow, pressure and force between an inlet and an outlet", function()
    local function parabola(_, y) return 1.5 * y * (2 - y), 0 end
    local solver = whorl.fv.new(mesh.box { x = { 0, 4 }, cells = { 16, 20 } }, {
      nu = 0.1, scalars = { T = 0.01 },
      boundary = {
        west = { type = "inlet", velocity = parabola, T = 1 }, east = { type = "outlet", pressure = 2 },
        south = { type = "wall", flux = { T = 0.25 } }, north = "symmetry",
      },
    }):solve()
    local field, outlet = solver:sample { x = { 1, 3 }, y = { 0.33, 0.9 } }, solver:boundary "east"
    assert.near(parabola(0, 0.33), field.u[1][2], 2e-3)
    assert.near(0, solver:sample { x = 1.3, y = 0 }.u[1][1], 1e-7)
    assert.near(2.9, field.p[2][1], 2e-3)
    assert.near(1.2, solver:forces "south".x, 3e-3)
    assert.near(1, solver:heat_flux "south", 1e-6)
    local inflow = -solver:boundary "west".flow:sum()
    assert.near(inflow, outlet.flow:sum(), 1e-6)
    assert.near(inflow + 1 + solver:heat_flux "west", (outlet.flow * outlet.T):sum(), 1e-4)
  end)

  it("follow a wall that moves in time", function()
    local function stokes(_, y, _, t) return math.exp(-y) * math.cos(2 * t - y), 0 end
    local column = mesh.blocks(mesh.box { y = { 0, 3 }, cells = { 1, 40 } }, { periodic = { x = 1 } })
    local cells = whorl.fv.new(column, {
      nu = 1, dt = 0.02, boundary = { default = { type = "wall", velocity = stokes } },
    })
      :set { u = stokes }:run(2):cells()
    below((cells.u - (-cells.y):exp() * (4 - cells.y):cos()):abs():max(), 2e-3)
  end)

  it("give Smagorinsky's viscosity and stress in a uniform shear", function()
    local gap = mesh.blocks(mesh.box { z = { 0, 1 }, cells = { 2, 16, 2 } }, { periodic = { x = 1, z = 1 } })
    local solver = whorl.fv.new(gap, {
      nu = 0.01, model = "smagorinsky", smagorinsky = 0.2,
      boundary = { south = "wall", north = { type = "wall", velocity = { 3, 0 } } },
    }):solve { tolerance = 1e-6, iterations = 5000 }
    local cells = solver:cells()
    local shear = (cells.u[19] - cells.u[15]) * 8
    assert.near((0.2 / 4) ^ 2 * shear, cells.eddy_viscosity[17], 1e-6)
    assert.near((0.01 + cells.eddy_viscosity[17]) * shear, solver:forces "south".x, 1e-4)
  end)

  it("resume bit for bit, with their probes, statistics and kept samples", function()
    local path = support.folder() .. "/restart.h5"
    local function stirred()
      return whorl.fv.new({
        mesh.ogrid { inner = 1, outer = 1.5, cells = { 12, 2 }, spin = 1 },
        mesh.ogrid { inner = 1.5, outer = 2, cells = { 15, 2 } },
      }, { nu = 0.1, dt = 0.1, boundary = { default = "wall" } })
        :probe("gap", { 1.2, 0.1 }, { every = 1 }):average { every = 2 }:keep("all", { every = 2 })
    end
    local whole, second = stirred():step(4), stirred()
    assert.is_false(second:resume(path))
    whole:save(path)
    assert.is_true(second:resume(path))
    whole:step(4)
    second:step(4)
    assert.same(whole:values "u":totable(), second:values "u":totable())
    assert.same(whole:recorded "gap".v:totable(), second:recorded "gap".v:totable())
    local function in_fluid(values) return norms.present(values, 0.54) end -- the ring fills 46 % of its grid
    assert.equal(in_fluid(whole:statistics().uv):sum(), in_fluid(second:statistics().uv):sum())
    assert.near(in_fluid(whole:statistics().u):rms(), in_fluid(second:kept "all":mean().u):rms(), 1e-12)
    assert.equal(1, whole:sample { x = { 0, 1.2 }, y = 0 }.mask[1][1])
    fails(function() cases.cavity(4):resume(path) end, "another case")
  end)

  it("name the block and the face of a wrong boundary", function()
    local function solve(boundary, opts)
      opts = opts or {}
      opts.nu, opts.boundary = opts.nu or 1, boundary
      return function() whorl.fv.new(mesh.box { cells = 4, name = "duct", faces = { west = "feed" } }, opts):solve() end
    end
    local inlet = { type = "inlet", velocity = { 1, 0 } }
    fails(solve { feed = inlet }, "block 'duct', face east", "no boundary condition")
    fails(solve { feed = inlet, default = "wall" }, "block 'duct', face west", "no way out")
    fails(solve { fed = inlet, default = "wall" }, "did you mean 'feed'")
    fails(solve { feed = "inlet", default = "outlet" }, "face west", "velocity")
    fails(solve { feed = { type = "wall", velocity = { 1, 0 } }, default = "outlet" }, "face west", "goes through")
    fails(solve { feed = { type = "inlet", velocity = function() return 0 / 0, 0 end }, default = "outlet" },
      "face west", "not finite")
    fails(solve({ feed = inlet, default = "outlet" }, { iterations = 1 }), "did not converge")
    fails(solve({ default = "wall" }, { buoyancy = { 0, 1 } }), "needs a temperature")
    fails(solve({ default = "wall" }, { model = "k_epsilon" }), "set k and epsilon")
    fails(function()
      whorl.fv.new({ mesh.box { cells = 2 }, mesh.box { x = { 2, 3 }, cells = 2 } },
        { nu = 1, boundary = { default = "wall" } })
    end, "no face joins block '2'")
    fails(function() cases.drifting(8, { dt = 1, force = function(x) return 1e200 * x, 0 end }):step(3) end, "diverged")
  end)

  it("run their recipes", function()
    assert.near(-0.2150, run "cavity solver=fv re=100 cells=16".u_min, 0.015)
    assert.near(4.522, run "heated_cavity cells=32".nusselt, 0.04)
    below(run "log_law cells=20 re_tau=2000".log_law_error, 0.03)
    local mixer = run "usera_mixer cells=8 turns=0.0625 steps=160,320,640 tolerance=1e-4"
    above(mixer.order, 1.7)
    below(mixer.mass_error, 1e-4)
    assert.near(2.05, run "cylinder_ogrid re=20 cells=32,24 dt=1 settle=25 duration=30".drag, 0.1)
  end)
end)
