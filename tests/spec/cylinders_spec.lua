local ideal = require "ideal_flows"
local support = require "support"

local cylinders, pi = whorl.cylinders, math.pi

describe("the added mass", function()
  it("of one cylinder is the displaced mass, and Rayleigh's in a square array", function()
    assert.near(pi * 4e-6, cylinders.added_mass({ x = { 0 }, y = 0 }, { radius = 2e-3 })[2][2], 1e-18)
    local share = pi / 9
    local conductivity = 1 - 2 * share / (1 + share - 0.305827 * share ^ 4 / (1 - 1.402958 * share ^ 8)
      - 0.013362 * share ^ 8) -- Perrins, McKenzie and McPhedran (1979)
    local matrix = cylinders.added_mass({ x = { 0 }, y = 0 }, { radius = 1, box = 3 })
    for k = 1, 2 do assert.near((1 - conductivity) / share - 1, matrix[k][k] / pi, 1e-6) end
  end)

  it("of a pair is that of its images", function()
    for distance, order in pairs { [2.1] = 40, [3] = 14 } do
      local matrix = cylinders.added_mass({ x = { 0, distance }, y = 0 }, { radius = 1, order = order }) / pi
      assert.near(ideal.pair(distance), matrix[1][1] - matrix[1][3], 1e-9)
      assert.near(ideal.pair(distance), matrix[2][2] + matrix[2][4], 1e-9)
    end
  end)

  it("is symmetric, and the same in a box of two periods", function()
    local rows = { x = { 0.3, 2.6 }, y = { 0.1, 1.4 }, radius = { 1, 0.6 } }
    local one = cylinders.added_mass(rows, { box = { 5, 4 } })
    local two = cylinders.added_mass(
      { x = { 0.3, 2.6, 5.3, 7.6 }, y = { 0.1, 1.4, 0.1, 1.4 }, radius = { 1, 0.6, 1, 0.6 } }, { box = { 10, 4 } })
    for i = 1, 4 do
      for j = 1, 4 do
        assert.near(one[j][i], one[i][j], 1e-10)
        assert.near(one[i][j], two[i][j] + two[i][j + 4], 1e-10)
      end
    end
  end)
end)

describe("free cylinders", function()
  it("let no fluid through their surfaces, in a periodic flow", function()
    local bodies = cylinders.new({ x = { 1, 4 }, y = { 1, 2 }, u = { 1, 0 }, v = { 0.5, -1 } },
      { radius = 0.8, box = { 7, 5 }, order = 16 })
    for angle = 0, 6 do
      local x, y = 1 + 0.8 * math.cos(angle), 1 + 0.8 * math.sin(angle)
      local field = bodies:velocity { x = { x, x + 7 }, y = { y, y + 5 } }
      assert.near(0, (field.u[1][1] - 1) * math.cos(angle) + (field.v[1][1] - 0.5) * math.sin(angle), 1e-6)
    end
    assert.equal(1, bodies:velocity { x = { 8 }, y = { 1 } }.mask[1][1])
  end)

  it("keep energy and momentum as they pass", function()
    local tracks, budget = ideal.lanes():tracks(100, { samples = 20 })
    local energy, momentum = ideal.drifts(budget)
    support.below(math.max(energy, momentum), 1e-8)
    assert.equal(0, budget.collisions:max())
    support.above(tracks.v:abs():max(), 1e-3)
  end)

  it("keep them through elastic collisions, and lose only energy in others", function()
    local _, budget = ideal.gas(2, { order = 5 }):tracks(30, { samples = 10 })
    support.above(budget.collisions:max(), 10)
    support.below(math.max(ideal.drifts(budget)), 1e-7)
    _, budget = ideal.gas(2, { order = 5, restitution = 0.5 }):tracks(15, { samples = 10 })
    support.below(budget.energy[10] / budget.energy[1], 0.8)
    support.below(select(2, ideal.drifts(budget)), 1e-9)
  end)

  it("slow down head on as the images say, and come back", function()
    local bodies = cylinders.new({ x = { -20, 20 }, y = 0, u = { 1, -1 } }, { radius = 1, order = 20 })
    local near = bodies:run(18.7):state()
    assert.near(math.sqrt((1 + ideal.pair(40)) / (1 + ideal.pair(2 * near.x[2]))), near.u[1], 1e-7)
    local far, kept = bodies:run(40):state()
    assert.equal(1, kept.collisions)
    assert.near(-1, far.u[1], 1e-3)
  end)

  it("travel on side by side when the flow presses them together", function()
    local last, kept = cylinders.new({ x = 0, y = { 0, 2 }, u = 1 }, { radius = 1, order = 3, restitution = 0 })
      :run(0.5):state()
    assert.near(2, last.y[2] - last.y[1], 1e-4)
    assert.near(0.5, last.x[1], 1e-4)
    support.above(kept.collisions, 5)
  end)

  it("refuse what cannot be", function()
    support.fails(function() cylinders.new({ x = { 0, 9 }, y = 0 }, { radius = 1, box = 10 }) end, "1 and 2 overlap")
    support.fails(function() cylinders.new({ x = { 0 }, y = 0 }, { radius = 1, box = 2 }) end, "diameter")
    support.fails(function() cylinders.new { x = { 0 }, y = 0 } end, "radius")
    support.fails(function() cylinders.new({ x = { 0, 0 / 0 }, y = 0 }, { radius = 1 }) end, "row 2")
    support.fails(function() cylinders.with_vortices { x = { 0.5 }, y = 0, circulation = 1 } end, "within the cylinder")
  end)
end)

describe("vortices and a cylinder", function()
  it("stay in Föppl's place, held or free", function()
    local pair = ideal.foeppl(2)
    for _, held in ipairs { true, false } do
      local tracks = cylinders.with_vortices(pair, { stream = { 1, 0 }, held = held }):tracks(20, { samples = 5 })
      support.below(tracks.u:hypot(tracks.v):max(), 1e-8)
      assert.near(pair.x, tracks.x[5], 1e-8)
    end
  end)

  it("leave Föppl's unstable places after a nudge too small to set the step", function()
    local pair = ideal.foeppl(2)
    pair.x = pair.x + 1e-13
    local state = cylinders.with_vortices(pair, { stream = { 1, 0 } }):run(100):state()
    support.above(math.abs(state.x[1] - pair.x), 1e-3)
  end)

  it("curve a circulating cylinder's path by the Magnus force", function()
    local tracks = cylinders.with_vortices({}, { velocity = { 1, 0 }, circulation = 4 * pi, density = 3 }):tracks(5)
    support.below((tracks.x - tracks.t:sin()):hypot(tracks.y - 1 + tracks.t:cos()):max(), 1e-8)
  end)

  it("keep the energy while they exchange momentum", function()
    for _, held in ipairs { true, false } do
      local bodies = cylinders.with_vortices({ x = { -4, -4, 2 }, y = { 0.9, -0.3, 3 }, circulation = { 4, -4, 1 } },
        { circulation = 0.5, stream = { 0.1, 0 }, core = 0.1, held = held })
      local tracks, budget = bodies:tracks(20, { samples = 10 })
      support.below(ideal.drifts(budget), 1e-8)
      assert.equal(held, tracks:where(tracks.id:eq(4)).u:abs():max() < 1e-3)
    end
  end)
end)
