local support = require "support"

local PI, SI = math.pi, { length_unit = "m", time_unit = "s" }
local function close(a, b, tolerance) support.below((a - b):abs():max(), tolerance or 1e-11) end
local function inner(values) return values:view({ 2, -2 }, { 2, -2 }) end

describe("arithmetic on fields", function()
  local a = whorl.field({ x = { 0, 1 }, y = { 0 }, u = 2, v = 1, valid = { { 1, 0 } }, peak_ratio = 3 }, SI)
  local b = whorl.field({ x = { 0, 1000 }, y = { 0 }, u = 500, v = 250 }, { length_unit = "mm", time_unit = "s" })

  it("converts units, and keeps what was not measured flagged", function()
    assert.same({ { "u", "v", "valid" }, 1.5, "m/s", 0 }, { (a - b):names(), (a - b).u[1][1], (a - b):unit "u",
      (b - a).valid[1][2] })
    assert.same({ 1, "m^2/s^2", 4, "1" }, { (a * b).u[1][1], (a * b):unit "u", (a / b).v[1][1], (a / b):unit "v" })
    assert.same({ -4, "m^2/s^2", 0.5 }, { (-a ^ 2).u[1][1], (a ^ 2):unit "u", (a / a:select "u").v[1][1] })
    assert.error_matches(function() return a + a * a end, "cannot be converted")
    assert.error_matches(function() return a + a:shift { x = 1 } end, "different grids")
  end)

  it("works through a series", function()
    local run = whorl.series({ 1 * a, 3 * a }, { interval = 0.5 })
    local departures = run - run:mean()
    assert.same({ -2, 2, 0.5 }, { departures[1].u[1][1], departures[2].u[1][1], (1 - run)[2].time })
  end)
end)

describe("a turned field", function()
  local function sample(i, cos, sin, mirror, x, y) -- the same flow, written in turned axes
    local function velocity(X, Y)
      local p, q = (cos * X + sin * Y) * mirror, cos * Y - sin * X
      local u, v = (p * q + i) * mirror, p * p - 2 * q + i * i * p
      return cos * u - sin * v, sin * u + cos * v
    end
    return whorl.field { x = x, y = y, u = velocity, v = function(...) return (select(2, velocity(...))) end }
  end
  local function statistics(...)
    return whorl.series({ sample(1, ...), sample(2, ...), sample(4, ...) }):statistics()
      :derive { "vorticity", "dudx", "dudy", "dvdx", "dvdy" }
  end
  local field = statistics(1, 0, 1, whorl.linspace(-1, 2, 31), whorl.linspace(0, 2, 21))

  it("has the vectors, stresses and gradients of the turned flow", function()
    for _, case in ipairs { { 90, 1 }, { 180, 1 }, { -90, 1 }, { 30, 1 }, { 0, -1 } } do
      local turned = case[2] < 0 and field:flip("x", { about = 0 }) or field:rotate(case[1])
      local cos, sin = math.cos(math.rad(case[1])), math.sin(math.rad(case[1]))
      local right = statistics(cos, sin, case[2], turned.x, turned.y)
      local middle = { { #turned.y // 2 - 2, #turned.y // 2 + 2 }, { #turned.x // 2 - 2, #turned.x // 2 + 2 } }
      for name in ("u v uu vv uv tke vorticity dudx dudy dvdx dvdy"):gmatch "%S+" do
        close(turned[name]:view(table.unpack(middle)), right[name]:view(table.unpack(middle)), 1e-9)
      end
    end
  end)

  it("has polar components, and loses its dimensions", function()
    local x = whorl.linspace(1, 5, 5)
    local eddy = whorl.field({ x = x, y = x, u = function(_, y) return -y end, v = function(at) return at end,
      p = 8000 }, { length_unit = "mm", units = { u = "m/s", v = "m/s", p = "Pa" },
      time_unit = "ms", time = 3, fluid_density = 1000 })
    close(eddy:polar().u_theta, eddy:polar().distance)
    close(eddy:polar().u_r, 0)
    local bare = eddy:derive("vorticity"):scale { length = 4, speed = 2 }
    close(whorl.array { bare.x[5], bare.v[1][5], bare.vorticity[3][3], bare.p[1][1], bare.time },
      { 1.25, 2.5, 4, 2, 1.5 })
  end)

  it("is stitched from views, past a replaced vector", function()
    local whole = sample(1, 1, 0, 1, whorl.linspace(0, 3, 31), whorl.linspace(0, 1, 11))
    local left, right = whole:crop({ x = { 0, 2 } }):set("valid", 1), whole:crop { x = { 1, 3 } }
    left.u[5][15], left.valid[5][15] = 99, 0
    local joined = whorl.stitch { left, right }
    assert.is_true(joined:same_grid(whole) and joined.valid:min() == 1)
    close(joined.u, whole.u, 1e-7)
  end)
end)

describe("turbulence statistics", function()
  local x, N = whorl.linspace(0, 2 * PI * 31 / 32, 32), 16
  local y, zeros = x:reshape { -1, 1 }, whorl.zeros { 32, 32 }
  local function phase(i) return x + zeros - 2 * PI * i / N end
  local wave = whorl.series(N, function(i)
    return whorl.field({ x = x, y = x, u = 3 * y + phase(i):cos(), v = -phase(i):cos() / 2 }, SI)
  end, { interval = 0.1, time_unit = "s" }):cache()

  it("are those of a travelling wave", function()
    local rows, both = wave:correlation(), wave:space_time { lags = 3 }
    close(rows.correlation, rows.separation:cos())
    close(both.correlation, (both.separation - both.lag:reshape { -1, 1 } * (2 * PI / N / 0.1)):cos(), 0.03)
    close(wave:two_point({ at = { x[5], 1 }, other = "v" }).correlation, -(x - x[5]):cos())
    rows = wave:structure_function()
    close(rows.s2, 1 - rows.separation:cos())
    close(rows.s3, 0)
    close(wave:moments().flatness_u, 1.5)
    close(wave:statistics():energy_production().production, 0.75)
    local quadrants = wave:quadrants()
    close(quadrants.uv_2 + quadrants.uv_4, -0.25)
    close(quadrants.uv_1, 0)
    local seen = (math.sin(x[2]) / x[2]) ^ 2 / 2 -- the mean square of a sine's central difference
    close(inner(wave:dissipation({ nu = 0.1 }).dissipation), 0.1 * (4 + 3 / 4) * seen)
    close(inner(wave:dissipation({ nu = 0.1, isotropic = true }).dissipation), 1.5 * seen)
  end)

  it("give the density and the skewness of an exponential variable", function()
    local run = whorl.series(300, function(i)
      return whorl.field { x = x, y = x, u = -whorl.random({ 32, 32 }, { seed = i, distribution = "uniform" }):log() }
    end):cache()
    local rows = run:pdf { range = { 0, 3 }, bins = 15 }
    close(rows.density, (-rows.value):exp(), 0.01)
    assert.near(2, run:moments().skewness_u:mean(), 0.12)
  end)

  it("have standard errors that cover 60 to 76 % of the true ones, on correlated samples", function()
    for _, case in ipairs { { 200, 0 }, { 400, 0.9 }, { 1000, 0.8 }, { 600, 0.95 }, { 40, 0.3 }, { 400, 0.7, 0.3 } } do
      local count, memory, gaps = table.unpack(case)
      local state = whorl.random({ 2, 32, 32 }, { seed = 0 })
      local found = whorl.series(count, function(i)
        state = memory * state + math.sqrt(1 - memory ^ 2) * whorl.random({ 2, 32, 32 }, { seed = i })
        return whorl.field { x = x, y = x, u = 5 + state[1], v = 0.6 * state[1] + 0.8 * state[2],
          valid = whorl.random({ 32, 32 }, { seed = -i, distribution = "uniform" }):ge(gaps or 0) }
      end):statistics { errors = true }
      for name, truth in pairs { u = 5, v = 0, uu = 1, uv = 0.6 } do
        local covered = (found[name] - truth):abs():lt(found["error_" .. name]):mean()
        assert(covered > 0.6 and covered < 0.76, ("%d samples, %g, %s: %.3f"):format(count, memory, name, covered))
      end
    end
  end)
end)

describe("whorl.boundary_layer", function()
  it("has the thicknesses of an exponential profile, under a ceiling too", function()
    local y = whorl.linspace(0, 12, 1201)
    for _, side in ipairs { 1, -1 } do
      local layer = whorl.boundary_layer(whorl.table { y = 2 + side * y, u = 3 * (1 - (-y):exp()) },
        { wall = 2, edge_speed = 3 })
      close(whorl.array { layer.delta, layer.displacement, layer.momentum }, { math.log(100), 1, 0.5 }, 2e-3)
    end
  end)

  it("finds the friction velocity of Moser, Kim and Mansour's channel", function()
    local y, u = {}, {}
    for line in io.lines(support.data(pending, "reference/channel-mkm/chan395.means")) do
      y[#y + 1], u[#u + 1] = tonumber(line:match "^%s*(%S+)" or ""),
        tonumber(line:match "^%s*[%d.e+-]+%s+%S+%s+(%S+)" or "")
    end
    local layer = whorl.boundary_layer(whorl.table { y = y, u = u }, { nu = 1 / 392.24, edge_speed = u[#u], b = 5.2 })
    assert.near(1, layer.u_tau, 0.02)
  end)
end)
