local flows = require "moving_flows"
local norms = require "norms"
local support = require "support"
local whorl = require "whorl"

local below, pressure = support.below, whorl.pressure

local function close(expected, got, share, what) below(math.abs(got / expected - 1), share, what) end

describe("a cylinder that swings in an ideal fluid", function()
  local case = flows.swinging(73, 7, 0.12)

  for _, method in ipairs { "auto", "poisson", "fem" } do
    it("has its pressure and added mass by " .. method, function()
      local said, series = support.warnings(function()
        local solved = pressure.series(case.series, { bodies = case.body, method = method, no_slip = false }):cache()
        return solved[4] and solved[5] and solved
      end)
      assert.same({}, said)
      for i = 4, 5 do
        local field = series[i]
        local exact = field:select({}):set("p", case.pressure(field.time)).p
        local miss = norms.present(field.p - exact, field.mask:maximum(exact:isnan()))
        below(miss:std() / norms.present(exact, 0.1):std(), 0.03, "the pressure's error")
        close(case.force(field.time), pressure.loads(field, case.body).fx, 0.03, "the force's error")
      end
    end)
  end

  it("has that force from a control volume, which must know of the motion", function()
    local field, box = pressure.solve(case.series, { bodies = case.body }), { x = { -2, 2.5 }, y = { -2, 2 } }
    close(case.force(field.time), pressure.control_volume(field, box, { bodies = case.body }).fx, 0.01)
    support.fails(function() pressure.control_volume(field, box) end, "move")
  end)

  it("has it by phase, across the end of the cycle", function()
    local long = flows.swinging(49, 32, math.pi / 8)
    local shifted = whorl.series(32, function(i) return long.series[i] end, { interval = math.pi / 8 })
    local function body(t) return long.body(t + 0.7) end
    local cycle = pressure.phase_average(shifted, { period = 2 * math.pi, bins = 16 })
    local loads = pressure.loads(pressure.series(cycle, { bodies = body }), body)
    below((loads.fx - (loads.t + 0.7):sin() * (math.pi / 2)):abs():max(), 0.03 * math.pi / 2)
  end)
end)

describe("a Joukowski airfoil that pitches", function()
  it("has the lift and moment of unsteady potential flow, from a table of angles", function()
    local case = flows.pitching(240, 3, 0.1, 1)
    local field = pressure.solve(case.series, { bodies = case.body })
    local lift, moment = case.loads(field.time)
    local on_wall = pressure.loads(field, case.body)
    local in_box = pressure.control_volume(field, { x = { -1.7, 3.7 }, y = { -1.3, 1.1 } }, { bodies = case.body })
    for _, loads in ipairs { on_wall, in_box } do
      close(lift, loads.lift, 0.05, "the lift's error")
      close(moment, loads.moment, 0.05, "the moment's error")
    end
    local wall = pressure.surface(field, case.body)
    below(math.abs(wall.y_body:max() + wall.y_body:min()), 1e-3)
  end)
end)

describe("a wall that the fluid sticks to", function()
  it("brings its velocity and acceleration to the finite elements", function()
    -- All turns as one solid, ever faster about a point that is shaken: the wall's motion is the fluid's.
    local x, plate = whorl.linspace(-1, 1, 41), { { -0.42, -0.13 }, { 0.42, -0.13 }, { 0.42, 0.13 }, { -0.42, 0.13 } }
    local t = whorl.linspace(-0.2, 0.4, 13)
    local body = { outline = plate, motion = whorl.table { t = t, x = t * t, angle = t * math.deg(1.5) } }
    local series = whorl.series(5, function(i)
      local now = 0.05 * (i - 1)
      return whorl.field { x = x, y = x, u = function(_, b) return 2 * now - 1.5 * b end,
        v = function(a) return 1.5 * (a - now * now) end }
    end, { interval = 0.05 })
    local field = pressure.solve(series, { bodies = body, method = "fem", nu = 0.01 })
    local exact = field:select({}):set("p", function(a, b) return 1.125 * ((a - 0.01) ^ 2 + b * b) - 2 * a end).p
    below(norms.present(field.p - exact, 0.1):std() / exact:std(), 0.005)
    below(pressure.surface(field, body, { mu = 1 }).friction:abs():max(), 1e-3) -- nothing shears
  end)

  it("is refused a table that does not cover its times", function()
    local body = { outline = { centre = { 0, 0 }, radius = 1 }, motion = whorl.table { t = { 5, 5.1 }, x = 0 } }
    local series = flows.swinging(19, 3, 0.1).series
    support.fails(function() pressure.solve(series, { bodies = body }) end, "runs from t = 5")
  end)
end)
