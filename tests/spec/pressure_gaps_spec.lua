-- Pressure and supersampling of data with holes, lost frames and other faults.

local norms = require "norms"
local support = require "support"
local whorl = require "whorl"

local below, pressure, sin, cos = support.below, whorl.pressure, math.sin, math.cos
local x, k = whorl.linspace(0, 0.1, 36), 2 * math.pi / 0.07

-- Taylor-Green cells in a stream of 0.5 m/s solve Euler's equations.
local function cells(t)
  return whorl.field({ x = x, y = x,
    u = function(a, b) return 0.5 + 0.2 * sin(k * (a - 0.5 * t)) * cos(k * b) end,
    v = function(a, b) return -0.2 * cos(k * (a - 0.5 * t)) * sin(k * b) end,
  }, { length_unit = "m", time_unit = "s" })
end

local function run(count, interval, change)
  return whorl.series(count, function(i)
    local field = cells((i - 1) * interval)
    return change and change(field, i) or field
  end, { interval = interval, keep = count })
end

local function error_of(field, gaps)
  local shift = 0.5 * field.time
  local exact = cells(0):set("p", function(a, b) return 0.01 * (cos(2 * k * (a - shift)) + cos(2 * k * b)) end).p
  return norms.present(field.p - exact, gaps or field.mask or 0):std() / exact:std()
end

local function disc(centre, radius)
  return cells(0):set("gap", function(a, b) return (a - centre) ^ 2 + (b - 0.05) ^ 2 < radius ^ 2 and 1 or 0 end).gap
end

local function without(field, gap)
  return field:set("u", gap:where(0 / 0, field.u)):set("v", gap:where(0 / 0, field.v)):mend { threshold = 0 }
end

describe("a hole spoils only what depends on it", function()
  it("when a mask moves", function()
    local series = run(5, 1e-3, function(field, i) return field:set("mask", disc(0.03 + 0.003 * i, 0.01)) end)
    for method, bound in pairs { least_squares = 0.005, poisson = 0.03, fem = 0.02 } do
      local solved = pressure.series(series, { method = method })
      for i = 2, 3 do below(error_of(solved[i], 0.1), bound, method) end
    end
  end)

  it("when one frame has a gap, wide or scattered, that was filled", function()
    for _, gap in ipairs { disc(0.05, 0.012), whorl.random({ 36, 36 }, { distribution = "uniform" }):lt(0.05) } do
      local said = support.warnings(function()
        local series = run(7, 1e-3, function(field, i) return i == 4 and without(field, gap) end)
        for _, field in pressure.series(series):slice(2, 6):each() do below(error_of(field), 0.01) end
      end)
      assert.same({}, said)
    end
  end)

  it("when every frame has a shadow, which stays empty", function()
    local field = pressure.solve(run(5, 1e-3, function(field) return without(field, disc(0.05, 0.012)) end))
    below(error_of(field, 0.06), 0.005)
    assert.equal(0, (field.p + disc(0.05, 0.012):where(0, 0 / 0)):count())
  end)

  it("when a frame is lost, which a warning names", function()
    local series = run(8, 2e-3, function(field, i) return i == 4 and field:set("u", 0 / 0):set("v", 0 / 0) end)
    local said = support.warnings(function()
      local stored = whorl.read(whorl.write(support.folder() .. "/p.h5", pressure.series(series)))
      for i, field in stored:each() do
        if i == 4 then assert.equal(0, field.p:count()) else below(error_of(field), 0.02) end
      end
      for i, field in whorl.vic.supersample(series, { factor = 2, method = "auto" }):each() do
        assert.equal(math.abs(i - 7) <= 1 and 0 or 36 * 36, field.u:count())
      end
      assert.equal(36 * 36, whorl.vic.denoise(series, { span = 2 })[5].u:count())
    end)
    assert.equal(2, #said)
    for _, words in ipairs(said) do assert.matches("frame 4 ", words) end
  end)
end)

describe("a pressure that cannot be right gets a warning", function()
  local function said_of(call) return table.concat((support.warnings(call)), "\n") end

  it("from frames that lie too far apart", function()
    for interval, expected in pairs { [1e-3] = "^$", [0.02] = "^$", [0.14] = "too far apart" } do
      assert.matches(expected, said_of(function() return pressure.solve(run(5, interval)) end))
    end
    local standing = run(5, 1e-3, function(field, i)
      return field:set("u", (field.u - 0.5) * cos(2 * i)):set("v", field.v * cos(2 * i))
    end)
    assert.matches("too far apart", said_of(function() return pressure.solve(standing, { convection = { 0, 0 } }) end))
  end)

  it("from a plane through a 3D flow, but not from noise", function()
    local axis = whorl.linspace(0, 6, 40) -- a slanted plane of the Arnold-Beltrami-Childress flow
    local plane = whorl.field { x = axis, y = axis,
      u = function(a, b) return 0.8 * (sin(0.6 * a) + cos(b)) + 0.6 * (sin(b) + cos(0.8 * a)) end,
      v = function(a) return sin(0.8 * a) + cos(0.6 * a) end }
    assert.matches("3D flow", said_of(function() return pressure.solve(plane, { steady = true }) end))
    local noisy = run(5, 2e-3, function(field, i)
      local noise = whorl.random({ 2, 36, 36 }, { seed = i }) * 0.01
      return field:set("u", field.u + noise[1]):set("v", field.v + noise[2])
    end)
    assert.equal("", said_of(function() return pressure.solve(noisy) end))
  end)

  it("from a gap along a wall, and a shadow is refused", function()
    local axis, body = whorl.linspace(-3, 3, 61), { centre = { 0, 0 }, radius = 1 }
    local function lift(is_hidden)
      local field = whorl.field { x = axis, y = axis,
        u = function(a, b) return 1 - (a * a - b * b) / (a * a + b * b) ^ 2 + 0.5 * b / (a * a + b * b) end,
        v = function(a, b) return -2 * a * b / (a * a + b * b) ^ 2 - 0.5 * a / (a * a + b * b) end }
      field = without(field, field:select({}):set("gap", function(a, b) return is_hidden(a, b) and 1 or 0 end).gap)
      return pressure.loads(pressure.solve(field, { steady = true, bodies = body }), body).lift
    end
    local said, found = support.warnings(function() return lift(function(a, b) return a * a + b * b < 1 end) end)
    assert.same({}, said)
    assert.near(math.pi, found, 0.02)
    assert.matches("gap", said_of(function() return lift(function(a, b) return a * a + b * b < 1.22 ^ 2 end) end))
    local function in_shadow(a, b) return a * a + b * b < 1 or b < 0 and math.abs(a) < 0.7 end
    support.fails(function() lift(in_shadow) end, "gap")
  end)
end)

describe("the uncertainty of the pressure", function()
  it("has the size of its errors when windows overlap", function()
    local claimed, met = 0, 0
    for seed = 1, 10 do
      local velocity = whorl.piv.series(whorl.series(6, function(i)
        return (select(2 - i % 2, whorl.piv.synthesize { size = 128, flow = { 2.3, 0.6 }, noise = 3, loss = 0.1,
          seed = 10 * seed + (i + 1) // 2 }))
      end), { pairing = "pairs", pulse = 1e-3, interval = 4e-3, overlap = 0.75 }):to_world { scale = 2e-4 }:cache()
      local sigma = math.sqrt(((velocity[1].u - 0.46):rms() ^ 2 + (velocity[3].v + 0.12):rms() ^ 2) / 2)
      local field = pressure.uncertainty(velocity, { sigma = sigma, samples = 10, seed = seed })
      claimed, met = claimed + field.sigma_p:rms() ^ 2, met + field.p:std() ^ 2
    end
    assert.near(1, math.sqrt(claimed / met), 0.25)
  end)
end)

describe("vortices", function()
  it("are not found in parallel shear, with noise or without, but are found beside it", function()
    local function count(swirl, noise, slant)
      local function speed(a, b) return 60 * (b - slant * a) * (0.1 - b + slant * a) end
      local function bell(a, b) return swirl * math.exp(-((a - 0.05) ^ 2 + (b - 0.03) ^ 2) / 0.008 ^ 2) end
      local field = whorl.field { x = x, y = x, u = function(a, b) return speed(a, b) + (b - 0.03) * bell(a, b) end,
        v = function(a, b) return slant * speed(a, b) - (a - 0.05) * bell(a, b) end }
      local scatter = whorl.random { 2, 36, 36 } * noise
      return #field:set("u", field.u + scatter[1]):set("v", field.v + scatter[2]):vortices()
    end
    assert.same({ 0, 0, 0, 1 }, { count(0, 0, 0), count(0, 0, 0.4), count(0, 1e-3, 0), count(8, 5e-4, 0) })
  end)
end)
