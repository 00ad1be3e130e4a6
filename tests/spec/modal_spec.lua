local norms = require "norms"
local support = require "support"

local modal = whorl.modal

-- Three modes that are orthonormal on the grid, with orthogonal coefficients of known size.
local x, y = whorl.linspace(0, 15, 16), whorl.linspace(0, 7, 8)
local function wave(k) return function(a) return math.sin(2 * math.pi * k * a / 16) / 8 end end
local shapes = {
  whorl.field { x = x, y = y, u = wave(1), v = 0 }, whorl.field { x = x, y = y, u = 0, v = wave(2) },
  whorl.field { x = x, y = y, u = wave(3), v = 0 },
}
local sizes, count = { 3, 2, 0.5 }, 48
local function amplitude(k, i) return sizes[k] * math.cos(2 * math.pi * k * i / count + k) end
local function snapshot(i)
  local field = whorl.field { x = x, y = y, u = 5, v = -1 }
  for k, shape in ipairs(shapes) do
    field.u, field.v = field.u + shape.u * amplitude(k, i), field.v + shape.v * amplitude(k, i)
  end
  return field
end
local planted = whorl.series(count, snapshot, { dt = 0.1 }):cache()

describe("POD", function()
  it("finds planted modes by each route, in memory and streamed", function()
    for _, route in ipairs { "snapshot", "direct", "randomised" } do
      for _, memory in ipairs { 100, 0.04 } do
        local pod = modal.pod(planted, { modes = 5, route = route, memory = memory })
        support.below((pod.mean.u - 5):abs():max(), 1e-12)
        support.below((pod.energy - whorl.array { 9, 4, 0.25, 0, 0 } / 13.25):abs():max(), 1e-12)
        for k, shape in ipairs(shapes) do
          local overlap = (pod.modes[k].u * shape.u + pod.modes[k].v * shape.v):sum()
          assert.near(1, math.abs(overlap), 1e-10)
          assert.near(amplitude(k, 7) * overlap, pod.coefficients[7][k], 1e-9)
        end
        support.below((pod:reconstruct()[9].u - planted[9].u):abs():max(), 1e-10)
        support.below((pod:project(planted) - pod.coefficients):abs():max(), 1e-10)
      end
    end
  end)

  it("holds the randomised energies to 1e-3 on a flat spectrum, whatever the threads", function()
    local noise, threads = whorl.random { 700, 600 }, whorl.threads()
    finally(function() whorl.threads(threads) end)
    local exact = modal.pod(noise, { modes = 10 })
    support.below((modal.pod(noise, { modes = 10, route = "randomised" }).energy / exact.energy - 1):abs():max(), 1e-3)
    whorl.threads(3)
    assert.equal(0, (modal.pod(noise, { modes = 10 }).coefficients - exact.coefficients):abs():max())
  end)

  it("weighs nodes by their cells", function()
    -- Two bumps of equal integral, on the fine and the coarse end of a stretched grid.
    local stretched = whorl.linspace(0, 1, 200) ^ 2
    local series = whorl.series(8, function(i)
      return whorl.field { x = stretched, y = { 0 }, u = function(a)
        return math.exp(-((a - 0.2) / 0.05) ^ 2) * math.cos(i * math.pi / 4)
          + math.exp(-((a - 0.8) / 0.05) ^ 2) * math.sin(i * math.pi / 4)
      end }
    end)
    assert.near(0.5, modal.pod(series, { modes = 2 }).energy[1], 1e-4)
    assert.near(2 / 3, modal.pod(series, { modes = 2, weights = "equal" }).energy[1], 0.01)
  end)

  it("fills gaps from the modes, and leaves a mask NaN", function()
    local gappy = planted:map(function(field, i)
      field = field:copy()
      field.u = whorl.random({ 8, 16 }, { seed = i, distribution = "uniform" }):lt(0.15):where(0 / 0, field.u)
      field.mask = function(a, b) return a == 8 and b == 2 and 1 or 0 end
      return field
    end):cache()
    local pod = modal.pod(gappy, { modes = 3 })
    support.below(norms.present(pod:reconstruct()[9].u - planted[9].u, gappy[9].mask):abs():max(), 2e-3)
    assert.same({ 1, 1 }, { pod.modes[1].u:isnan():sum(), pod.modes[1].v:isnan()[3][9] })
    support.below((pod:project(gappy[4]) - pod.coefficients[4]):abs():max(), 2e-3)
  end)

  it("folds by symmetries, and checks its halves", function()
    local field = whorl.field { x = y, y = y, u = function(a, b) return a + 10 * b end, v = 1 }
    local folded = modal.fold({ field, field }, { mirrors = { "x", "xy" } })
    assert.same({ 8, { 2, 4, 6 } }, { #folded, folded.cuts })
    assert.same({ -17, 1, 1, 12 }, { folded[3].u[2][1], folded[3].v[2][1], folded[5].u[3][2], folded[5].v[3][2] })
    assert.equal(10, (1 - modal.fold({ field }, { mirrors = { "x", "y", "xy" }, part = true })[8].mask):sum())
    local halves = modal.split_half(whorl.series(2 * count, snapshot), { modes = 3 })
    support.below((halves.correlation - 1):abs():max() + (halves.energy_ratio - 1):abs():max(), 1e-9)
  end)

  it("gives the jet's known shares", function()
    local pod = modal.pod(whorl.read(support.data(pending, "series/jet_2kHz/series.h5")), { modes = 5 })
    support.below((pod.energy - { 0.0890, 0.0593, 0.0512, 0.0506, 0.0462 }):abs():max(), 1e-4)
  end)

  it("names bad input", function()
    support.fails(function() modal.pod(planted, { modes = 49 }) end, "49 modes", "only 48")
    support.fails(function() modal.pod { planted[1], planted[1], planted[1] } end, "all the same")
    support.fails(function() modal.pod { planted[1], planted[2]:crop { x = { 0, 9 } } } end, "frame 2", "another grid")
    support.fails(function() modal.pod(whorl.zeros { 4, 4 } / 0) end, "NaN")
    local twice = modal.pod({ planted[1], planted[9], planted[1], planted[9] }, { modes = 3 })
    assert.near(1, twice.energy[1], 1e-12)
    assert.near(1, whorl.matrix.product(twice.basis, twice.basis, { transpose = "b" })[3][3], 1e-12)
  end)
end)

describe("a mode of one frequency", function()
  local function waves(growth)
    return whorl.series(128, function(i)
      local t = (i - 1) * 0.1
      return whorl.field { x = x, y = y, u = function(a)
        return 1.5 + 2 * math.exp(growth * t) * math.cos(2 * math.pi * (a / 16 - 1.25 * t))
          + math.sin(2 * math.pi * (a / 4 - 3.125 * t))
      end }
    end, { dt = 0.1 }):cache()
  end

  it("comes from DMD with its growth rate, and rebuilds the flow", function()
    local series = waves(-0.2)
    local dmd = modal.dmd(series, { modes = 9 })
    support.below((dmd.frequency - { 0, 3.125, 1.25 }):abs():max(), 1e-9)
    support.below((dmd.growth_rate - { 0, 0, -0.2 }):abs():max(), 1e-9)
    local sum, t = 0, 0.7
    for k, frequency in ipairs(dmd.frequency) do
      local phase = 2 * math.pi * frequency * t
      sum = sum + (dmd.modes[k].u * math.cos(phase) - dmd.imaginary[k].u * math.sin(phase))
        * dmd.amplitude[k] * math.exp(dmd.growth_rate[k] * t)
    end
    support.below((sum - series[8].u):abs():max(), 1e-8)
  end)

  it("comes from spectral POD with its variance", function()
    local spod = modal.spod(waves(0), { segment = 32 })
    assert.same({ 1.25, 3.125 }, { spod.frequency[5], spod.frequency[11] })
    assert.near(2 * 128, spod.energy[5][1], 0.01)
    assert.near(0.5 * 128, spod.energy[11][1], 0.01)
    local size = spod.modes[5][1].u:hypot(spod.imaginary[5][1].u)
    support.below((size * math.sqrt(128) - 1):abs():max(), 0.01)
    support.fails(function() modal.spod(whorl.series(4, snapshot, { times = { 0, 1, 2, 4 } })) end, "evenly spaced")
  end)
end)
