local norms = require "norms"
local support = require "support"

local nan, si = 0 / 0, { length_unit = "m", time_unit = "s" }
local uneven = whorl.linspace(0, 1, 9) ^ 1.5
local function worst(a, b) return (a - b):abs():max() end

describe("a field", function()
  it("is made from arrays, numbers and functions", function()
    local f = whorl.field({ x = { 0, 1, 2 }, y = { 5, 7 }, u = function(x, y) return x + y end, v = 2 }, si)
    assert.same({ { 5, 6, 7 }, { 7, 8, 9 } }, f.u:totable())
    assert.same({ { 3, 2 }, { "u", "v" }, "m/s", "world" }, { f.size, f:names(), f:unit "v", f.frame })
    local copy, part = f:copy(), f:select "u"
    f.u[1][1], f.v, f.time = 0, nil, 3
    assert.same({ 5, 0, { "u" }, 3 }, { copy.u[1][1], part.u[1][1], f:names(), f.time })
  end)

  it("refuses bad axes, shapes and names", function()
    support.fails(function() whorl.field { x = { 1, 1 }, y = { 0 } } end, "x axis", "increase")
    support.fails(function() whorl.field { x = { 0, 1 }, y = { 0 }, u = { 1, 2, 3 } } end, "'u'")
    support.fails(function() whorl.field { x = { 0 }, y = { 0 } }.size = 1 end, "not free")
    support.fails(function() whorl.field { x = { 0 }, y = { 0 }, u = 1 }:get "vortcity" end, "'vorticity'")
  end)

  it("has units that multiply and divide", function()
    local units = require "whorl.field.units"
    assert.same({ "1/s", "m^2/s^2", "m^2/s", "1", "", "m/s/mm", "W^2/m^2/K^2" }, {
      units.quotient("m/s", "m"), units.square "m s-1", units.product("m/s", "m"), units.quotient("px", "px"),
      units.product("", "m"), units.quotient("m/s", "mm"), units.square "W/(m K)",
    })
  end)
end)

describe("derivatives", function()
  it("converge at their order on uneven axes, also at edges and beside gaps", function()
    for _, order in ipairs { 2, 4 } do
      local errors = {}
      for i, count in ipairs { 41, 81 } do
        local x = whorl.linspace(0, 1, count):exp()
        local f = whorl.field { x = x, y = { 0 }, u = math.sin }
        f.u[1][count // 2] = nan
        local slope = f:get("dudx", { order = order })
        assert.equal(count - 1, slope:count())
        errors[i] = worst(norms.present(slope - x:cos(), f.u:isnan()), 0)
      end
      assert.near(order, math.log(errors[1] / errors[2], 2), 0.25)
    end
  end)

  it("give the invariants of a stretched vortex about any axis", function()
    -- Strain (-1, -1, 2) and rotation 3 about the axis (1, 2, 2) / 3.
    local function along(x, y, z) return (x + 2 * y + 2 * z) / 3 end
    local f = whorl.field({
      x = uneven, y = uneven, z = uneven,
      u = function(x, y, z) return -x + along(x, y, z) + 2 * z - 2 * y end,
      v = function(x, y, z) return -y + 2 * along(x, y, z) + 2 * x - z end,
      w = function(x, y, z) return -z + 2 * along(x, y, z) + y - 2 * x end,
    }, si)
    for name, exact in pairs {
      vorticity = 6, vorticity_x = 2, vorticity_y = 4, vorticity_z = 4, divergence = 0,
      strain = math.sqrt(12), shear = 4 / 3, q = 6, lambda2 = -8, swirl = 3, dwdy = 7 / 3,
    } do
      support.below(worst(f:get(name), exact), 1e-6, name)
    end
    assert.same({ "1/s", "1/s^2" }, { f:derive "swirl":unit "swirl", (select(2, f:get "q")) })
    local cube = whorl.field {
      x = { 0, 1 }, y = { 0, 1, 2 }, z = { 0, 1, 2, 3 }, u = 1, v = 2, w = 3,
      p = function(a, b, c) return a + 3 * b + 9 * c end,
    }
    for axes, expected in pairs { zy = { 3, 2, -1, 12.5 }, yz = { 2, 3, 1, 12.5 } } do
      local front = cube:plane { x = 0.5, axes = axes }
      assert.same(expected, { front.u[1][1], front.v[1][1], front.w[1][1], front.p[2][2] })
      assert.near(axes == "zy" and 9.5 or 3.5, front.p[1][2], 1e-12)
    end
    assert.equal(-2, cube:plane { y = 1 }.w[1][1])
    assert.near(f:sample { 0.3, 0, 0.4 }.u[1], f:plane { z = 0.4 }:sample { 0.3, 0 }.u[1], 1e-12)
  end)

  it("find no vortex in a shear, and nothing under a mask", function()
    local f = whorl.field { x = uneven, y = uneven, u = function(_, y) return 2 * y end, v = 0, mask = 0 }
    f.mask[4][4], f.u[4][4] = 1, 99
    for name, exact in pairs { vorticity = -2, strain = 2, shear = 2, q = 0, lambda2 = 0, swirl = 0 } do
      support.below(worst(norms.present(f:get(name), f.mask), exact), 1e-9, name)
      assert.equal(80, f:get(name):count())
    end
  end)
end)

describe("to_world", function()
  local function in_pixels(about)
    return whorl.field({
      x = { 8, 16, 24, 32 }, y = { 8, 16, 32 }, sigma_v = 0.5, uv = 2, peak_ratio = 3,
      u = function(x, y) return x * y / 100 end, v = function(x, y) return (y - x * x) / 50 end,
      valid = function(_, y) return y == 8 and 0 or 1 end, y_measured = function(_, y) return y + 1 end,
    }, about)
  end

  it("scales, flips and labels each component", function()
    local f = in_pixels { frame = "image", length_unit = "px", dt = 0.5, image_height = 41, time = 7 }
    local w = f:to_world { scale = 2 }
    assert.same({ { 16, 32, 48, 64 }, { 16, 48, 64 }, 7, "world" }, { w.x:totable(), w.y:totable(), w.time, w.frame })
    assert.same({ 4 * f.u[1][2], -4 * f.v[1][2], 2, -32, 3, 0, 62 },
      { w.u[3][2], w.v[3][2], w.sigma_v[1][1], w.uv[1][1], w.peak_ratio[1][1], w.valid[3][1], w.y_measured[3][1] })
    assert.same({ "m/s", "m^2/s^2", "m" }, { w:unit "u", w:unit "uv", w:unit "y_measured" })
    assert.is_nil(w.dt)
    support.fails(function() w:to_world { scale = 1 } end, "already")
  end)

  it("says when there is no dt, and mirrors a grid of unknown image", function()
    local w = in_pixels { frame = "image" }:to_world { scale = 1, length_unit = "mm" }
    assert.same({ "mm/frame", { 8, 24, 32 } }, { w:unit "u", w.y:totable() })
    support.fails(function() in_pixels { frame = "unknown", length_unit = "mm" }:to_world { scale = 1 } end, "mm")
  end)

  it("commutes with every derived quantity", function()
    for _, frame in ipairs { "image", "unknown" } do
      local f, opts = in_pixels { frame = frame, length_unit = "px", units = { u = "px", v = "px" } },
        { scale = 3, dt = 0.1 }
      local names = "speed vorticity divergence strain shear q lambda2 swirl dudy dvdx dvdy gamma1 gamma2"
      for name in names:gmatch "%S+" do
        local before, unit = f:derive(name):to_world(opts):get(name)
        local after, same_unit = f:to_world(opts):get(name)
        support.below(worst(before, after), 1e-9, name)
        assert.equal(unit, same_unit)
      end
    end
  end)
end)

describe("interpolation", function()
  local function cubic(x, y) return x ^ 3 - 2 * x * y ^ 2 + y ^ 3 end
  local f
  before_each(function() f = whorl.field({ x = uneven, y = uneven, u = cubic, v = function(x, y) return x * y end },
    si) end)

  it("is exact for polynomials of its order", function()
    local x, y = whorl.random(200, { distribution = "uniform" }),
      whorl.random(200, { distribution = "uniform", seed = 2 })
    support.below(worst(f:sample { x = x, y = y }.u, cubic(x, y)), 1e-12)
    support.below(worst(f:sample({ x = x, y = y }, { method = "linear" }).v, x * y), 1e-12)
    local fine = whorl.field { x = whorl.linspace(0, 1, 30), y = { 0.2, 0.7 }, u = cubic }
    support.below(worst(f:resample(fine).u, fine.u), 1e-12)
    local line = f:profile { from = { 0, 0 }, to = { 0.6, 0.8 }, points = 11 }
    assert.near(0.5, line[6].s, 1e-12)
    assert.near(cubic(0.3, 0.4), line[6].u, 1e-12)
  end)

  it("keeps gaps and flags, and gives NaN outside", function()
    f.valid, f.mask = 1, 0
    f.mask[5][5], f.valid[5][5] = 1, 0
    local x = uneven[5]
    local at = f:sample { { x + 0.01, x }, { x + 0.1, x }, { 2, 0 }, { uneven[6], x } }
    assert.same({ { 1, 0, 1, 0 }, { 0, 0, 0, 1 }, { 1, 0, 0, 0 } },
      { at.u:isnan():totable(), at.valid:totable(), at.mask:totable() })
    assert.equal(1, f:sample({ 2, 0 }, { clamp = true }).u[1])
  end)

  it("crops to the nodes within a range", function()
    local part = f:crop { x = { uneven[3], 0.5 } }
    assert.same(f.u:slice({}, { 3, 6 }):totable(), part.u:totable())
    assert.equal("m/s", part:unit "u")
    support.fails(function() f:crop { y = { 2, 3 } } end, "no node")
  end)
end)
