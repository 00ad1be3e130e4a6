local flows = require "flows"
local support = require "support"

local piv, SIZE = whorl.piv, 320

local function rms(field, truth) return flows.miss(field, truth, SIZE):rms() end

local function is_calibrated(field, truth)
  assert.near(0.68, flows.coverage(field, truth, SIZE), 0.08)
end

describe("PIV on small eddies", function()
  local turbulence = flows.turbulence(SIZE, {})
  local axis = whorl.linspace(-32, SIZE + 32, 97)
  local eddies = flows.on_grid({ x = axis, y = axis }, flows.four_eddies)
  local films = {
    turbulence = { turbulence(), flows.flickering(turbulence(), SIZE, {}) },
    ["smooth eddies"] = { eddies, piv.synthesize { size = SIZE, flow = eddies, noise = 3, background = 12 } },
    ["sparse eddies"] = { eddies, piv.synthesize { size = SIZE, flow = eddies, noise = 4, density = 0.008 } },
  }

  for name, film in pairs(films) do
    it("chooses windows, and does better with dense vectors, on " .. name, function()
      local truth, a, b = table.unpack(film)
      local best = flows.best_windows(a, b, truth, SIZE)
      local chosen = piv.correlate(a, b, { windows = "auto", uncertainty = true })
      support.below(rms(chosen, truth), 1.15 * best, "chosen windows")
      local dense = piv.correlate(a, b, { dense = true, uncertainty = true })
      support.below(rms(dense, truth), 2 / 3 * best, "dense vectors")
      assert.near(25, dense.window_x, 12)
      is_calibrated(chosen, truth)
      is_calibrated(dense, truth)
    end)
  end

  it("gives dense vectors that do not depend on the thread count", function()
    local threads, _, a, b = whorl.threads(), table.unpack(films.turbulence)
    finally(function() whorl.threads(threads) end)
    whorl.threads(1)
    local one = piv.correlate(a, b, { dense = true })
    whorl.threads(3)
    assert.equal(0, (one.u - piv.correlate(a, b, { dense = true }).u):abs():max())
  end)

  it("halves the error along the fluid's path, where a sum of correlations cannot", function()
    local run = flows.film(turbulence, SIZE, 6, { noise = 8 })
    local function measured(opts)
      opts.windows = { 64, 32, 16, 16, 16 }
      return piv.series(run, opts)[opts.combine and 1 or 3]
    end
    local single, followed = measured {}, measured { combine = 5, combine_by = "trajectory", uncertainty = true }
    support.below(rms(followed, turbulence(3)), rms(single, turbulence(3)) / 2)
    support.above(rms(measured { combine = 5 }, turbulence(3)), rms(single, turbulence(3)))
    is_calibrated(followed, turbulence(3))
    assert.equal(16, followed.window_x)
    support.fails(function() measured { combine = 4, combine_by = "trajectory" } end, "odd number")
  end)

  it("reads the Reynolds stresses off an ensemble's peaks", function()
    local images, exact = flows.stirred(192, 50, { rms = 1, longest = 50 })
    local field = piv.ensemble(images, { pairing = "pairs", windows = { 64, 32 }, stresses = true, uncertainty = true })
      :crop { x = { 20, 172 }, y = { 20, 172 } }
    for name, value in pairs(exact) do assert.near(1, field[name]:mean() / value, 0.1, name) end
    support.below((field.u - 3):rms(), 0.15)
    assert.near(0.68, ((field.u - 3):abs():lt(field.sigma_u):mean() + field.v:abs():lt(field.sigma_v):mean()) / 2, 0.1)
    support.fails(function() piv.ensemble(images, { windows = { 32, 8 }, stresses = true }) end, "at least 16")
  end)

  it("gives an ensemble of a sharp flow smaller windows than one of a smooth flow", function()
    local function chosen(flow)
      local run = piv.synthesize { size = 96, frames = 30, flow = flow, noise = 3, background = 10 }
      return piv.ensemble(run, { windows = "auto" }).window_x
    end
    support.above(chosen { 2, 1 }, 15)
    support.below(chosen(function(_, y) return 2 + 0.4 * math.sin(y / 4), 0 end), 9)
  end)
end)
