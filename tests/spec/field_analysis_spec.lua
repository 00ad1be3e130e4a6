local norms = require "norms"
local support = require "support"

local nan, si = 0 / 0, { length_unit = "m", time_unit = "s" }

-- A Lamb-Oseen vortex of circulation 5 and core 1 at (0.33, -0.21), in a stream.
local function vortex(stream, about)
  local function rate(x, y)
    local square = (x - 0.33) ^ 2 + (y + 0.21) ^ 2
    return 5 / (2 * math.pi * square) * (1 - math.exp(-square))
  end
  local x = whorl.linspace(-4, 4, 61)
  return whorl.field({
    x = x, y = x,
    u = function(a, b) return stream - (b + 0.21) * rate(a, b) end,
      v = function(a, b) return (a - 0.33) * rate(a, b) end,
  }, about or si)
end

describe("a vortex", function()
  it("is found in a stream, with its core and sign", function()
    local found = vortex(2):vortices()
    assert.equal(1, #found)
    assert.near(0.33, found[1].x, 0.01)
    assert.near(-0.21, found[1].y, 0.01)
    assert.near(1.12, found[1].radius, 0.08) -- where the swirl is fastest
    assert.near(5 * (1 - math.exp(-found[1].radius ^ 2)), found[1].circulation, 0.05)
    support.above(vortex(0):get "gamma1":max(), 0.9)
    support.below(vortex(0, { frame = "image" }):vortices()[1].gamma2, -0.9)
    assert.equal(0, #vortex(0):set("u", 0.1):set("v", 0.7):vortices())
  end)

  it("has its circulation round circles and polygons", function()
    local f = vortex(2)
    local value, unit = f:circulation { centre = { 0.33, -0.21 }, radius = 1 }
    assert.near(5 * (1 - math.exp(-1)), value, 1e-3)
    assert.equal("m^2/s", unit)
    local square = { polygon = { { -4, -4 }, { -4, 4 }, { 4, 4 }, { 4, -4 } } }
    assert.near(5, f:circulation(square), 1e-3)
    assert.near(-5, vortex(2, { frame = "image" }):circulation(square), 1e-3)
    f.u[1][9] = nan
    value = f:circulation(square)
    assert.is_true(value ~= value)
    support.fails(function() f:circulation { centre = { 0, 0 }, radius = 5 } end, "leaves the grid")
  end)
end)

describe("cleaning", function()
  it("removes the vectors outside limits", function()
    local f = whorl.field { x = { 1, 2, 3, 4 }, y = { 0 }, u = { { 1, 4, 1, 1 } }, v = 3,
      peak_ratio = { { 2, 2, 1, 2 } } }
    local kept = f:limit { speed = { 0, 4.9 }, peak_ratio = { min = 1.3 } }
    assert.same({ { { 1, 0, 0, 1 } }, 2, 4 }, { kept.valid:totable(), kept.v:count(), f.v:count() })
    support.fails(function() f:limit { u = 3 } end, "'u'", "least")
  end)

  it("smooths noise and outliers away, and leaves a mask empty", function()
    local truth, f = vortex(2), vortex(2)
    f.u, f.v = f.u + whorl.random { 61, 61 } * 0.05, f.v + whorl.random({ 61, 61 }, { seed = 2 }) * 0.05
    local wild = whorl.random({ 61, 61 }, { seed = 3, distribution = "uniform" }):lt(0.05)
    f.u = wild:where(whorl.random({ 61, 61 }, { seed = 4 }):abs() * 5 + 4, f.u)
    f.mask = function(x, y) return x > 2 and y > 1 and 1 or 0 end
    local smooth = f:smooth()
    support.below(norms.present(smooth.u - truth.u, f.mask):rms(), 0.015)
    assert.equal(0, (smooth.valid * wild):sum())
    assert.same(f.mask:totable(), smooth.u:isnan():totable())
    support.above(smooth.valid:sum() / (1 - wild:maximum(f.mask)):sum(), 0.995)
    support.above(norms.present(f:smooth { robust = false }.u - truth.u, f.mask):rms(), 0.1)
  end)

  it("is not moved by one absurd vector, and renews what was derived", function()
    local f = vortex(2)
    f.u[9][50] = 1e4
    local smooth = f:derive "vorticity":smooth()
    support.below((smooth.vorticity - vortex(2):get "vorticity"):abs():max(), 0.02)
    assert.equal(61 * 61 - 1, smooth.valid:sum())
  end)

  it("leaves clean data alone, and damps a wave as its strength says", function()
    local f = vortex(2)
    support.below((f:smooth().u - f.u):abs():max(), 2e-3)
    assert.equal(1, f:smooth().valid:min())
    f.u, f.v = function(x, y) return 3 * x - y end, 1
    support.below((f:smooth { strength = 1e4 }.u - f.u):abs():max(), 1e-9)
    local wave = whorl.field { x = whorl.linspace(0.5, 31.5, 32), y = { 0 },
      u = function(x) return math.cos(x * math.pi / 4) end, v = 0 }
    local gain = 1 / (1 + 2 * (2 - math.sqrt(2)) ^ 2)
    support.below((wave:smooth { strength = 2, robust = false }.u - wave.u * gain):abs():max(), 1e-6)
    assert.equal(0, f:set("u", nan):smooth().valid:max())
  end)
end)

describe("spectra", function()
  it("put a wave's variance at its wavenumber", function()
    local f = whorl.field({ x = { 0, 1, 2 }, y = whorl.linspace(0, 2 * math.pi * 63 / 64, 64),
      u = function(_, y) return 7 + 3 * math.sin(5 * y) end }, si)
    f.u[9][2] = nan
    for _, window in ipairs { "hann", "none" } do
      local spectrum = f:spectrum { along = "y", window = window }
      assert.near(5, spectrum.wavenumber[spectrum.power:argmax()], 1e-9)
      assert.near(4.5, spectrum.power:sum() * spectrum.wavenumber[2], 1e-9)
      assert.same({ "1/m", "m^3/s^2" }, { spectrum:unit "wavenumber", spectrum:unit "power" })
    end
    support.fails(function() f:spectrum() end, "at least 4")
  end)

  it("give a Markov process its spectrum, correlation and integral time", function()
    local frames, state, keep, dt = {}, whorl.random { 8, 8 }, math.exp(-1 / 4), 0.01
    local x = whorl.linspace(0, 1, 8)
    for i = 1, 1000 do
      state = state * keep + whorl.random({ 8, 8 }, { seed = i + 1 }) * math.sqrt(1 - keep ^ 2)
      frames[i] = whorl.field({ x = x, y = x, u = i % 97 == 0 and nan or state + 3 }, si)
    end
    local run = whorl.series(frames, { dt = dt })
    assert.near(math.exp(-1), run:autocorrelation()[5].correlation, 0.02)
    assert.near(4 * dt, run:integral_time(), 0.4 * dt)
    local row = run:spectrum { segment = 100 }[11]
    assert.near(10, row.frequency, 1e-9)
    assert.near(1, row.power / (2 * dt * (1 - keep ^ 2) / (1 + keep ^ 2 - 2 * keep * math.cos(0.2 * math.pi))), 0.1)
    support.fails(function() run:slice(1, 9):spectrum { at = { 5, 5 } } end, "on the grid")
  end)
end)
