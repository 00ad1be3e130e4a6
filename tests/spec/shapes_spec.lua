local shapes = require "whorl.field.shapes"
local support = require "support"

local square = { { 1.45, 1.45 }, { 2.45, 1.45 }, { 2.45, 2.45 }, { 1.45, 2.45 } }
local x = whorl.linspace(0, 4, 41)
local function to_disc(a, b) return math.sqrt((a - 2) ^ 2 + (b - 2) ^ 2) - 0.75 end
local discs = {
  circle = { centre = { 2, 2 }, radius = 0.75 },
  formula = to_disc,
  record = { distance = to_disc },
  field = whorl.field { x = x, y = x, distance = to_disc },
  polygon = shapes.points { centre = { 2, 2 }, radius = 0.75 },
}

local function distance(given, point, time)
  local place = {}
  for axis, value in ipairs(point) do place[axis] = whorl.array { value } end
  return shapes.distance(shapes.at(given, { time = time }), place)[1]
end

describe("a shape", function()
  it("has its exact signed distance, in every spelling", function()
    local rows = { x = { 1.45, 2.45, 2.45, 1.45 }, y = { 1.45, 1.45, 2.45, 2.45 } }
    for _, given in ipairs { square, { square }, whorl.array(square), whorl.table(rows),
      whorl.table { X = rows.x, Y = rows.y }, function() return { square } end } do
      assert.near(-0.25, distance(given, { 1.7, 2 }, 0), 1e-12)
      assert.near(0.5, distance(given, { 2.75, 2.85, 9 }, 0), 1e-12)
    end
    for name, disc in pairs(discs) do assert.near(0.25, distance(disc, { 2.6, 2.8 }), 1e-3, name) end
    assert.equal(2, distance({ centre = { 0, 0, 0 }, radius = 1 }, { 1, 2, 2 }))
    assert.equal(-4, distance({ centre = { 0, 0 }, radius = 1, solid = "outside" }, { 3, 4 }))
    assert.equal(1, distance({ square, { centre = { 9, 0 }, radius = 1 } }, { 9, 2 }))
  end)

  it("scales to another unit of length, with its motion", function()
    for name, disc in pairs(discs) do assert.near(250, distance(shapes.scaled(disc, 1000), { 2600, 2800 }), 1, name) end
    local moving = shapes.scaled(function(t) return { centre = { 3 * t, 0 }, radius = 1 } end, 1000)
    assert.near(3000, shapes.velocities(moving, 2)[1](7000, 0), 1e-4)
  end)

  it("is converted to the length of the grid that it meets", function()
    local flow = whorl.field({ x = x, y = x, u = function(_, y) return -y end, v = 0 }, { length_unit = "m" })
    flow.p = flow.u
    local in_mm = whorl.table({ x = { 1450, 2450, 2450, 1450 }, y = { 145, 145, 245, 245 } },
      { units = { x = "mm", y = "cm" } })
    assert.near(1, whorl.pressure.loads(flow, in_mm).lift, 1e-6)
    assert.near(1, flow:circulation { polygon = in_mm }, 1e-9)
    assert.equal(177, whorl.les.new { size = { 40, 40 }, length = 4, nu = 0.1, dt = 1e-3, length_unit = "m",
      bodies = { centre = { 200, 200 }, radius = 75, length_unit = "cm" } }.solid:sum())
    support.fails(function() shapes.at(in_mm, { length_unit = "px" }) end, "mm", "px")
  end)

  it("gives its wall's velocity", function()
    local function near(u, v, ...) assert(math.abs(u - ...) + math.abs(v - select(2, ...)) < 1e-6) end
    local function turning(t)
      local c, s = math.cos(2 * t), math.sin(2 * t)
      return { { c, s }, { -s, c }, { -c, -s }, { s, -c } }
    end
    near(-0.5, 1.5, shapes.velocities(turning, 0)[1](0.75, 0.25))
    near(1, 3, shapes.velocities(function(t) return { centre = { t, 0 }, radius = 3 * t } end, 1)[1](1, 3))
    near(0, 2, shapes.velocities(function(t) return function(_, y) return 5 * (y - 2 * t) end end, 1)[1](4, 2))
    near(7, 0, shapes.velocities({ { 0, 0 }, { 1, 0 }, velocity = { 7, 0 } })[1](0.5, 0))
    near(0, 0, shapes.velocities(square)[1](2, 1.45))
  end)

  it("is the same body to the LES, the pressure and a figure", function()
    local flow = whorl.field { x = x, y = x, u = 1, v = 0, p = function(_, y) return -y end }
    for name, disc in pairs(discs) do
      local solver = whorl.les.new { size = { 40, 40 }, length = 4, nu = 0.1, dt = 1e-3, bodies = disc }
      assert.equal(177, solver.solid:sum(), name) -- lattice points within a radius of 7.5
      assert.near(177, whorl.pressure.solve(flow, { steady = true, bodies = disc }).mask:sum(), 0, name)
      assert.near(math.pi * 0.75 ^ 2, whorl.pressure.loads(flow, disc).lift, 0.01, name) -- Archimedes
      assert.equal(2, #whorl.plot(flow, { color = "p", outline = disc }).layers)
    end
    local function area(body) return whorl.les.new { size = { 40, 40 }, length = 4, nu = 0.1, dt = 1e-3,
      bodies = { body } }.solid:sum() / 100 end
    assert.equal(1, area(square))
    assert.equal(1, area { { -0.55, 0.05 }, { 0.45, 0.05 }, { 0.45, 1.05 }, { -0.55, 1.05 } }) -- round the period
  end)

  it("masks the same vectors in PIV", function()
    local a, b = whorl.piv.synthesize { size = { 128, 128 }, flow = { 1, 0 } }
    local circle = shapes.scaled(discs.circle, 30)
    local expected = whorl.piv.correlate(a, b, { mask = circle }).mask
    support.above(expected:sum(), 0)
    for _, disc in ipairs { discs.record, discs.field } do
      assert.same(expected:totable(), whorl.piv.correlate(a, b, { mask = shapes.scaled(disc, 30) }).mask:totable())
      assert.same(expected:totable(), whorl.piv.correlate(a, b, { walls = shapes.scaled(disc, 30) }).mask:totable())
    end
  end)

  it("names what is wrong with it", function()
    local endless = {}
    endless[1] = endless
    for cause, given in pairs {
      ["'centre'"] = { center = { 0, 0 }, radius = 1 }, ["list of points"] = { 1, 2 }, ["holds itself"] = endless,
      ["at rest"] = function() return square end, ["columns x and y"] = whorl.table { a = { 1 } },
      ["point 2"] = { { 0, 0 }, { 0 / 0, 1 } }, ["plane grid"] = to_disc,
      ["encloses fluid"] = { distance = discs.field, solid = "outside" },
    } do support.fails(function() shapes.list(given) end, cause) end
  end)
end)
