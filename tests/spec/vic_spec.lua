local norms = require "norms"
local support = require "support"
local whorl = require "whorl"

local sin, cos, below, above, fails, vic = math.sin, math.cos, support.below, support.above, support.fails, whorl.vic

-- An ABC flow that a stream carries along x: exact, with stretching, on unequal spacings.
local function abc(t)
  return whorl.field({ x = whorl.linspace(0, 7, 29), y = whorl.linspace(0, 4, 19), z = whorl.linspace(0, 4, 14),
    u = function(_, y, z) return 2 + 0.5 * (sin(z) + cos(y)) end,
    v = function(x, _, z) return 0.5 * (sin(x - 2 * t) + cos(z)) end,
    w = function(x, y) return 0.5 * (sin(y) + cos(x - 2 * t)) end }, { time = t })
end

-- Two Gaussian vortices that circle one another, which no frozen pattern describes.
local axis = whorl.linspace(-2, 2, 61)
local function pair(t)
  local dx, dy = 0.7 * cos(t / 0.98), 0.7 * sin(t / 0.98)
  local function spin(x, y) return (1 - math.exp(-(x * x + y * y) / 0.06)) / (x * x + y * y + 1e-30) end
  return whorl.field({ x = axis, y = axis,
    u = function(x, y) return -(y - dy) * spin(x - dx, y - dy) - (y + dy) * spin(x + dx, y + dy) end,
    v = function(x, y) return (x - dx) * spin(x - dx, y - dy) + (x + dx) * spin(x + dx, y + dy) end }, { time = t })
end

local function miss(field, exact)
  return norms.present((field.u - exact.u):hypot(field.v - exact.v), field.mask or 0):rms() / exact.v:rms()
end

describe("vortex-in-cell", function()
  it("rebuilds a volume, and gives the measured frames back", function()
    local measured = whorl.series { abc(0), abc(0.8) }
    local dense = vic.supersample(measured, { factor = 4 })
    assert.same({ 5, 0.4 }, { #dense, dense.times[3] })
    below(miss(dense[3], abc(0.4)), 0.02)
    above(miss(vic.supersample(measured, { factor = 4, method = "linear" })[3], abc(0.4)), 0.2)
    assert.equal(0, miss(dense[5], measured[2]))
    assert.same({ 0, 1 }, { dense[3].trusted[7][9][2], dense[3].trusted[7][9][15] })
  end)

  it("follows a vortex pair, mends its frames and keeps its mask", function()
    local frames = { pair(0), pair(0.8) }
    for _, frame in ipairs(frames) do frame.mask = function(x, y) return x + y > 3.8 and 1 or 0 end end
    frames[1].u[10][10], frames[2].v[50][12] = 40, 0 / 0
    local dense = vic.supersample(frames, { factor = 2 })
    below(miss(dense[2], pair(0.4)), 0.08)
    assert.equal(61 * 61 - frames[1].mask:sum(), dense[2].u:count())
    assert.equal(1, dense.report.gaps)
    above(dense.report.outliers, 0)
    above(miss(vic.supersample(frames, { factor = 2, method = "advection" })[2], pair(0.4)), 0.16)
    above(norms.present(dense[2].error_estimate, frames[1].mask):rms(), 0)
  end)

  it("takes displacements in pixels, on any thread count", function()
    local pixels = whorl.series { pair(0), pair(0.2) }:map(function(frame)
      return whorl.field({ x = axis, y = axis, u = frame.u * 0.01, v = frame.v * 0.01 }, { frame = "image", dt = 0.01 })
    end)
    local threads, found = whorl.threads(), {}
    for count = 1, 2 do
      whorl.threads(count)
      found[count] = vic.supersample(pixels, { factor = 2 })[2]
    end
    whorl.threads(threads)
    assert.equal(0, miss(found[1], found[2]))
    below(miss({ u = found[1].u * 100, v = found[1].v * 100 }, pair(0.1)), 0.04)
  end)

  it("finds acceleration and pressure in a snapshot", function()
    local field, stream = abc(0), { convection = { 2, 0, 0 } }
    below((vic.acceleration(field, stream).dvdt + field.x:cos()):rms(), 0.02)
    local exact = ((field.u - 2) ^ 2 + field.v ^ 2 + field.w ^ 2) / -2
    below((vic.pressure(field, stream).p - exact):std() / exact:std(), 0.03)
  end)

  it("recovers a spectrum beyond Nyquist, and lowers noise", function()
    local out = support.folder()
    assert.equal(0, (support.whorl("run papers/schneiders ring=0 out=" .. out)))
    local found = support.json(out .. "/summary.json")
    assert.near(1, found.power_beyond_nyquist_vic, 0.05)
    below(found.greatest_false_peak_vic, 0.01)
    above(found.greatest_false_peak_linear, 0.2)
    for span = 2, 6, 2 do assert.near(1, found["noise_share_" .. span] * math.sqrt(2 * span - 1), 0.15) end
  end)

  it("fits particles, and better with their accelerations", function()
    local x, at = whorl.linspace(0, 9, 40), whorl.random({ 2, 40 * 40 // 30 }, { distribution = "uniform" }) * 9
    local exact = whorl.field { x = x, y = x,
      u = function(a, b) return sin(a) * cos(b) end, v = function(a, b) return -cos(a) * sin(b) end }
    local particles =
      whorl.table { x = at[1], y = at[2], u = at[1]:sin() * at[2]:cos(), v = -at[1]:cos() * at[2]:sin() }
    local alone = miss(vic.reconstruct(particles, exact), exact)
    particles:set("ax", (at[1] * 2):sin() / 2):set("ay", (at[2] * 2):sin() / 2)
    local field = vic.reconstruct(particles, exact)
    below(miss(field, exact), 0.75 * alone)
    below(field:get "divergence":rms(), 0.02 * field:get "vorticity":rms())
  end)

  it("names bad input", function()
    fails(function() vic.supersample { pair(0) } end, "at least 2 frames")
    fails(function() vic.supersample { pair(1), pair(0) } end, "times must increase")
    fails(function() return vic.supersample({ pair(0), pair(1e6) })[2] end, "same units")
    fails(function() vic.reconstruct(whorl.table { x = { 9 }, y = { 9 }, u = { 1 }, v = { 1 } }, pair(0)) end,
      "only 0 of 1")
  end)

  it("warns of frames that lie too far apart", function()
    local out = support.folder()
    whorl.write(out .. "/far.h5", whorl.series { abc(0), abc(3.2) })
    local status, _, messages = support.whorl(("run supersample factor=2 vectors=%s/far.h5 out=%s"):format(out, out))
    assert.equal(0, status, messages)
    assert.matches("too far apart", messages)
  end)

  it("beats a straight line on a measured jet", function()
    local out, jet = support.folder(), support.data(pending, "series/jet_2kHz/series.h5")
    assert.equal(0,
      (support.whorl(("run supersample frames=100,104 factor=1 check=4 vectors=%s out=%s"):format(jet, out))))
    local found = support.json(out .. "/summary.json")
    below(found.error_vic, found.error_linear)
  end)

  it("is blended so that it beats that line and each of its parts there", function()
    local out, jet = support.folder(), support.data(pending, "series/jet_2kHz/series.h5")
    assert.equal(0,
      (support.whorl(("run supersample frames=30,38 factor=1 check=2 vectors=%s out=%s"):format(jet, out))))
    local found = support.json(out .. "/summary.json")
    below(found.error_auto, 0.9 * found.error_linear)
    below(found.error_auto, math.min(found.error_vic, found.error_advection))
  end)

  it("keeps the layers on a wall and on a body", function()
    local wall_flows = require "wall_flows"
    local layer = wall_flows.layer(3) -- with nothing known of the wall, c556b11 errs by 0.068
    below(wall_flows.error(layer, layer.near, { factor = 2, walls = layer.walls, nu = layer.nu }), 0.003)
    local wake = wall_flows.wake(3) -- and here by 0.16
    below(wall_flows.error(wake, wake.near, { factor = 2, bodies = wake.bodies, nu = wake.nu }), 0.02)
  end)

  it("lets an eddy spread as viscosity does", function()
    local x = whorl.linspace(-3, 3, 41)
    local function oseen(t)
      local function swirl(a, b)
        local square = a * a + b * b + 1e-9
        return 0.1 * (1 - math.exp(-square / (0.2 * t))) / square
      end
      return whorl.field { x = x, y = x, u = function(a, b) return -b * swirl(a, b) end,
        v = function(a, b) return a * swirl(a, b) end }
    end
    below(whorl.compare(whorl.vic.advance(oseen(2), { time = 2, nu = 0.05 }), oseen(4)), 0.005)
    support.above(whorl.compare(whorl.vic.advance(oseen(2), { time = 2 }), oseen(4)), 0.1)
  end)
end)
