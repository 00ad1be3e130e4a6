local support = require "support"

local axis = whorl.linspace(0, 1, 11)
local function box(u) return whorl.field { x = axis * 10, y = axis, z = axis, u = u, v = 0, w = 0 } end
local suspension = whorl.particles.suspension

describe("spheres of finite size", function()
  it("lag in a channel by Faxén's term", function()
    local path = suspension(box(function(_, y) return 4 * y * (1 - y) end), { { 1, 0.5, 0.5 } },
      { diameter = 0.3, nu = 1, duration = 1, samples = 3 })
    assert.near(1 - 8 * 0.15 ^ 2 / 6, path.u[3], 1e-3)
  end)

  it("drift across a shear by Saffman's lift, when they lag", function()
    local d, nu, shear = 0.02, 0.01, 2
    local path = suspension(box(function(_, y) return shear * y end), { { 1, 0.5, 0.5 } },
      { diameter = d, nu = nu, density = 2, gravity = { -1, 0, 0 }, duration = 0.5, samples = 3, drag = "stokes" })
    local lag = d ^ 2 / (18 * nu)
    assert.near(1, path.v[3] / (1.615 * d ^ 2 * math.sqrt(nu * shear) * lag / (3 * math.pi * nu * d)), 0.05)
  end)

  it("near a wall as Taylor's film lets them", function()
    local path = suspension(box(0), { { 5, 0.15, 0.5 } },
      { diameter = 0.2, nu = 1, density = 2, gravity = { 0, -45, 0 }, duration = 2, samples = 3, step = 0.005,
        drag = "stokes" })
    assert.near(1, (path.y[3] - 0.1) / (0.05 * math.exp(-2 * 0.1 / 0.1)), 0.03)
  end)

  it("exchange their speeds in a collision, and lose them in a thick film", function()
    local function after(nu)
      local path = suspension(box(0), whorl.table { x = { 4, 4.5 }, y = 0.5, z = 0.5, u = { 1, 0 } },
        { diameter = 0.2, nu = nu, density = 1000, restitution = 1, duration = 0.6, samples = 2, step = 0.001 })
      return path.u[2], path.u[4]
    end
    local first, second = after(1e-6)
    assert.near(0, first, 0.02)
    assert.near(1, second, 0.02)
    first, second = after(2)
    support.above(first, 0.3 * second)
  end)
end)
