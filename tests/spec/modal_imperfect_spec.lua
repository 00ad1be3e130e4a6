-- Modes of data with noise, gaps and uneven times, against the flows' own formulas.

local support = require "support"
local whorl = require "whorl"

local below, modal, pi = support.below, whorl.modal, math.pi
local x = whorl.linspace(0, 6, 16)
local plane = whorl.zeros { 16, 16 }

local function run(times, formula, noise)
  return whorl.series(#times, function(i)
    local u = plane + formula(times[i]) + (noise or 0) * whorl.random({ 16, 16 }, { seed = i })
    return whorl.field { x = x, y = x, u = u }
  end, { times = times, keep = #times })
end

local function even(count, interval) return whorl.linspace(0, (count - 1) * interval, count):totable() end
local function wave(frequency, rate, size)
  return function(t) return size * math.exp(rate * t) * (2 * x - 2 * pi * frequency * t):cos() end
end
local function two_waves(t) return 1 + wave(5, -0.5, 1)(t) + 0.4 * (3 * x + 2 * pi * 13 * t):sin() end

local function place_of(dmd, frequency) return ((dmd.frequency - frequency):abs():argmin()) end

describe("DMD", function()
  it("is not damped by noise, as the exact one is", function()
    local series = run(even(150, 0.01), wave(5, 0, 0.1), 0.3)
    local dmd, exact = modal.dmd(series, { modes = 2 }), modal.dmd(series, { modes = 2, method = "exact" })
    assert.near(5, dmd.frequency[1], 0.02)
    assert.near(0, dmd.growth_rate[1], 0.15)
    below(exact.growth_rate[1], -2)
  end)

  it("ranks a wave that grows out of the noise first", function()
    local dmd = modal.dmd(run(even(200, 0.01), wave(5, 3, 0.01), 0.02))
    assert.near(5, dmd.frequency[1], 0.01)
    assert.near(3, dmd.growth_rate[1], 0.02)
    assert.near(1, dmd.energy[1], 0.02)
  end)

  it("finds a standing wave, with noise or without", function()
    for noise, bound in pairs { [0] = 1e-7, [0.02] = 0.1 } do
      local said, dmd = support.warnings(function()
        local function swing(t) return 0.5 + 0.1 * math.cos(20 * pi * t) * x:sin() end
        return modal.dmd(run(even(200, 2e-3), swing, noise))
      end)
      assert.same({}, said)
      assert.near(10, dmd.frequency[2], bound)
      assert.near(0, dmd.growth_rate[2], bound)
    end
  end)

  it("takes uneven times", function()
    for seed = 1, 3 do
      local times = (whorl.random(120, { seed = seed, distribution = "uniform" }) * 0.014 + 0.003):cumsum():totable()
      local dmd = modal.dmd(run(times, two_waves))
      for frequency, rate in pairs { [0] = 0, [5] = -0.5, [13] = 0 } do
        assert.near(frequency, dmd.frequency[place_of(dmd, frequency)], 1e-6)
        assert.near(rate, dmd.growth_rate[place_of(dmd, frequency)], 1e-5)
      end
    end
  end)

  it("passes over a lost frame, and says so", function()
    local series = run(even(100, 0.01), function(t) return math.abs(t - 0.29) < 1e-9 and 0 / 0 or two_waves(t) end)
    local said, dmd = support.warnings(function() return modal.dmd(series, { modes = 5 }) end)
    assert.matches("frame 30", said[1])
    assert.near(-0.5, dmd.growth_rate[place_of(dmd, 5)], 1e-6)
  end)

  it("warns when its modes do not fit", function()
    local noise = run(even(80, 1), function() return 0 end, 1)
    local said = support.warnings(function() return modal.dmd(noise, { modes = 6 }) end)
    assert.matches("do not fit", said[1])
  end)
end)

describe("spectral POD", function()
  it("goes back to the snapshots, or to one band of them", function()
    local series = run(even(150, 0.01), function(t) return two_waves(t) - wave(5, -0.5, 1)(t) + wave(3, 0, 1)(t) end)
    local spod = modal.spod(series, { segment = 50, modes = 4 })
    below(whorl.compare(spod:reconstruct(), series, { components = "u" }), 0.01)
    local slow = run(even(150, 0.01), function(t) return 1 + wave(3, 0, 1)(t) end)
    local band = modal.reconstruct(spod, { frequencies = { 0, 8 } })
    below(whorl.compare(band:slice(26, 125), slow, { components = "u" }), 0.01)
  end)
end)

describe("gappy POD", function()
  it("finds the count of modes, and fills a third of the values far better than neighbours do", function()
    local truth = run(even(80, 0.01), two_waves)
    local gappy = run(even(80, 0.01), two_waves, 0.02):map(function(frame, i)
      local kept = whorl.random({ 16, 16 }, { seed = 100 + i, distribution = "uniform" }):gt(0.33)
      return frame:select():set("u", kept:where(frame.u, 99)):set("valid", kept)
    end)
    local filled = modal.gappy(gappy)
    assert.equal(4, filled.modes)
    below(whorl.compare(filled, truth, { components = "u" }), 0.016)
    support.above(whorl.compare(gappy, truth, { components = "u" }), 0.05)
    assert.near(0.02, filled.error, 0.004)
  end)
end)
