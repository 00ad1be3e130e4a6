-- What solvers take in: the same flow in other units, or with junk under valid = 0, gives the same run.

local merge = require("whorl.core.options").merge
local support = require "support"
local whorl = require "whorl"

local below, fails = support.below, support.fails
local SI = { length_unit = "m", time_unit = "s" }
-- How many of each unit make one of SI.
local FORMS = {
  ["mm and mm/s"] = { "mm", 1e3, "s", 1, "mm/s", 1e3 },
  ["mm with m/s"] = { "mm", 1e3, "s", 1, "m/s", 1 },
  ["cm, ms and cm s-1"] = { "cm", 1e2, "ms", 1e3, "cm s-1", 1e2 },
}
local IN_SI = { "m", 1, "s", 1, "m/s", 1 }

-- A flow on the unit square or cube, which grows with time.
local function flow(form, time, volume)
  local length, per_metre, duration, per_second, speed, per_speed = table.unpack(form)
  local x, size = whorl.linspace(0, per_metre, 13), per_speed * 0.1 * (1 + time)
  return whorl.field({
    x = x, y = x, z = volume and x or nil, w = volume and 0 or nil,
    u = function(_, y) return size * (2 + math.sin(2 * math.pi * y / per_metre)) end,
    v = function(a) return size * math.cos(2 * math.pi * a / per_metre) end,
  }, {
    time = time * per_second, length_unit = length, time_unit = duration,
    units = { u = speed, v = speed, w = volume and speed or nil },
  })
end

local function les(opts)
  return whorl.les.new(merge(SI, { size = { 12, 12 }, length = 1, nu = 0.01, dt = 0.05 }, opts))
end

local function fit(background, observations)
  return whorl.assimilate.fourdvar {
    model = les {}, background = background, observations = observations, iterations = 2, outside = "ignore",
  }.initial
end

-- Each gets a maker of fields at a time, and gives an array in SI.
local USES = {
  ["solver:set"] = function(at)
    local solver = les {}:set(at(0.5))
    return solver:velocity().u + solver.time
  end,
  ["an inlet"] = function(at)
    local solver = les { boundary = { x = "inflow_outflow" }, inlet = whorl.series { at(0.5), at(1) } }
    return solver:step(2):velocity().u + solver.time
  end,
  ["fv:set"] = function(at)
    return whorl.fv.new(whorl.mesh.box { cells = 6 }, merge(SI, { nu = 1, boundary = { default = "wall" } }))
      :set(at(0)):values "u"
  end,
  ["a background"] = function(at) return fit(at(0), flow(IN_SI, 0.1)).u end,
  ["observations"] = function(at) return fit(flow(IN_SI, 0), whorl.series { at(0.1), at(0.2) }).u end,
  ["a crossing plane"] = function(at)
    local library = whorl.assimilate.library(whorl.series(9, function(i) return flow(IN_SI, i / 10) end))
    local volume, rows = library:reconstruct(at(0.4, true))
    assert.equal(4, rows.frame:min())
    return volume.u + volume.z:max()
  end,
  ["solenoidal"] = function(at) return whorl.assimilate.solenoidal(at(0, true)):to_units().u end,
}

local function agree(a, b)
  assert.equal(0, a:isnan():sum())
  below((a - b):abs():max(), 1e-9)
end

for name, use in pairs(USES) do
  describe(name, function()
    it("converts known units", function()
      local wanted = use(function(...) return flow(IN_SI, ...) end)
      for _, form in pairs(FORMS) do agree(use(function(...) return flow(form, ...) end), wanted) end
    end)

    it("does not read what lies under valid = 0", function()
      local function with(junk)
        return use(function(...)
          local field = flow(IN_SI, ...)
          field.valid = function(x, y) return x < 0.4 and math.abs(y - 0.5) < 0.1 and 0 or 1 end
          field:set("u", field.valid:where(field.u, junk), "m/s")
          return field
        end)
      end
      agree(with(0), with(1e3))
    end)

    it("refuses pixels", function()
      fails(function() use(function(...) return flow({ "px", 1, "s", 1, "px/s", 1 }, ...) end) end, "to_world")
    end)
  end)
end

describe("other data", function()
  it("give 5 mm/s to finite volumes as 0.005 m/s, and leave out pascals", function()
    local field = whorl.field({ x = { 0, 1000 }, y = { 0, 1000 }, u = 5, v = 0, p = 1e5 },
      { length_unit = "mm", time_unit = "s", units = { u = "mm/s", v = "mm/s", p = "Pa" } })
    local solver = whorl.fv.new(whorl.mesh.box { cells = 4 }, merge(SI, { nu = 1, boundary = { default = "wall" } }))
    assert.near(0.005, solver:set(field):values("u"):max(), 1e-15)
    assert.equal(0, solver:values("p"):max())
  end)

  it("are converted as tracks, whose flagged rows have no say", function()
    local function fitted(length, per_metre, duration, per_second, junk)
      local places = whorl.random({ 2, 60 }, { distribution = "uniform", seed = 1 }) * 0.9
      local valid = whorl.linspace(0, 1, 60):gt(0.1)
      return fit(flow(IN_SI, 0), whorl.table({
        x = places[1] * per_metre, y = places[2] * per_metre, t = 0.1 * per_second, valid = valid,
        u = valid:where(places[2] * 0.3, junk), v = 0,
      }, { units = { x = length, y = length, t = duration, u = "m/s", v = "m/s" } })).u
    end
    agree(fitted("mm", 1e3, "ms", 1e3, 50), fitted("m", 1, "s", 1, 0))
  end)

  it("get one unit of length in a solver that has none", function()
    local solver = whorl.les.new { size = { 12, 12 }, length = 1000, nu = 1, dt = 0.05 }
    local velocity = solver:set(flow(FORMS["mm with m/s"], 0)):velocity()
    assert.equal("mm/s", velocity:unit "u")
    assert.near(200, velocity.u:mean(), 1e-9)
    local one = whorl.table({ x = { 0 }, y = 0, u = 2, radius = 1 }, { units = { x = "mm", y = "mm", u = "m/s" } })
    assert.near(2000, whorl.cylinders.new(one):run(1):state().x[1], 1e-6)
    local function cavity(form) return whorl.cavity.new { cells = 6 }:set(flow(form, 0, true)):velocity().u end
    agree(cavity { "m", 1, "s", 1, "mm/s", 1e3 }, cavity(IN_SI))
  end)

  it("are refused where a unit is of the wrong kind, or missing beside a grid that changes", function()
    fails(function() les {}:set(flow({ "m", 1, "s", 1, "kg", 1 }, 0)) end, "'u' is in kg")
    local bare = whorl.field({ x = { 0, 1000 }, y = { 0, 1000 }, u = 1 }, { length_unit = "mm" })
    fails(function() les {}:set(bare) end, "'u' has no unit")
  end)
end)
