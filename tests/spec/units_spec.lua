-- Units, times and flags, against values that follow from the flows' formulas.

local json = require "whorl.core.json"
local support = require "support"
local units = require "whorl.field.units"

local folder = support.folder()

local function close(expected, got, share)
  assert.is_near(expected, got, (share or 1e-9) * math.abs(expected))
end

-- A solid's turning at 10 rad/s, 100 mm wide.
local function turning(length, metre, speed, per)
  local x = whorl.linspace(-0.05 / metre, 0.05 / metre, 21)
  return whorl.field({ x = x, y = x, u = function(_, b) return -10 * b * metre / per end,
    v = function(a) return 10 * a * metre / per end }, { length_unit = length, units = { u = speed, v = speed } })
end

local function rise(pressure) return pressure.p[11][21] - pressure.p[11][11] end

describe("a unit", function()
  it("has its factor in every spelling, and none to another dimension", function()
    for pair, factor in pairs {
      ["m s-1|m/s"] = 1, ["mm/ms|m.s-1"] = 1, ["km/h|m/s"] = 1 / 3.6, ["m²·s⁻²|mm^2/s^2"] = 1e6, ["um/us|m/s"] = 1,
      ["kg/m/s^2|Pa"] = 1, ["mbar|pa"] = 100, ["in|MM"] = 25.4, ["Pixels/frame|px/frame"] = 1, ["Hz|1/ms"] = 1e-3,
    } do
      close(factor, units.factor(pair:match "(.*)|(.*)"))
    end
    for _, pair in ipairs { "m|s", "s|1/s", "px|m", "D|m", "|m", "degC|K", "m/frame|m/s" } do
      assert.is_nil(units.factor(pair:match "(.*)|(.*)"), pair)
    end
  end)

  it("converts a field, a table and a series' times", function()
    local field = turning("mm", 1e-3, "cm/s", 1e-2):set("T", 20, "degC"):set("other", 3)
    local si = field:to_units { units = { T = "K" } }
    assert.same({ 0.05, 0.5, "m/s", 3, "" }, { si.x[21], si.v[1][21], si:unit "v", si.other[1][1], si:unit "other" })
    close(293.15, si.T[1][1])
    local rows = whorl.table({ x = { 2 }, ax = { 3 }, p = { 1 } }, { units = { x = "cm", ax = "mm/ms^2", p = "kPa" } })
    assert.same({ x = 0.02, ax = 3000, p = 1000 }, rows:to_units()[1])
    local run = whorl.series({ field, field }, { interval = 5, time_unit = "ms" }):to_units()
    assert.same({ { 0, 0.005 }, 0.005, "s" }, { run.times, run[2].time, run[2].time_unit })
    support.fails(function() turning("px", 1, "px", 1):to_units() end, "px", "to_world")
    support.fails(function() turning("mm", 1, "", 1):to_units() end, "'u' has no unit")
    support.fails(function() field:to_units { length_unit = "s" } end, "length_unit")
  end)
end)

describe("a pressure", function()
  it("is in pascals, whatever the units of the grid and the speed", function()
    for _, form in ipairs { { "mm", 1e-3, "m/s", 1 }, { "m", 1, "m s-1", 1 }, { "in", 0.0254, "mm/s", 1e-3 } } do
      local field = turning(table.unpack(form))
      local vorticity, unit = field:get "vorticity"
      local pressure = whorl.pressure.solve(field, { rho = 998, steady = true })
      assert.same({ "1/s", "Pa", 998 }, { unit, pressure:unit "p", pressure.fluid_density })
      close(20, vorticity:mean())
      close(124.75, rise(pressure))
    end
  end)

  it("takes the viscosity in m^2/s or in the velocity's units", function()
    local x = whorl.linspace(0, 10, 21) -- u = y^2 in mm and mm/s drops by 2 rho nu for each mm
    local channel = whorl.field({ x = x, y = x, u = function(_, y) return y * y end, v = 0 },
      { length_unit = "mm", time_unit = "s" })
    for _, opts in ipairs { { nu = 1e-6 }, { nu = 1 }, { nu = 0.01, nu_unit = "cm^2/s" } } do
      opts.rho, opts.steady = 1000, true
      close(2 * 1000 * 1e-6 * 1e3 * 5e-3, rise(whorl.pressure.solve(channel, opts)), 1e-6)
    end
    local said = support.warnings(function() whorl.pressure.solve(channel, { nu = 0.1, steady = true }) end)
    assert.matches("nu_unit", said[1])
  end)

  it("gives loads with the density that it was found with, also from a file", function()
    local x = whorl.linspace(-2000, 2000, 60) -- a cylinder of radius 1 m in water that gains 1 m/s each second
    local stream = whorl.series(3, function(speed)
      return whorl.field({ x = x, y = x,
        u = function(a, b) return speed * (1 + 1e6 * (b * b - a * a) / (a * a + b * b) ^ 2) end,
        v = function(a, b) return -2e6 * speed * a * b / (a * a + b * b) ^ 2 end,
      }, { length_unit = "mm", units = { u = "m/s", v = "m/s" } })
    end, { interval = 1000, time_unit = "ms" })
    local body, box = { centre = { 0, 0 }, radius = 1000 }, { x = { -1500, 1500 }, y = { -1500, 1500 } }
    local solved = whorl.pressure.solve(stream, { bodies = body, rho = 998 })
    for _, extension in ipairs { "h5", "csv", "mat", "dat" } do
      local pressure = whorl.read(whorl.write(folder .. "/pressure." .. extension, solved))
      close(2 * math.pi * 998, whorl.pressure.control_volume(pressure, box).drag, 1e-3)
      close(math.pi / 2, whorl.pressure.loads(pressure, body, { speed = 2, chord = 2000 }).cd, 1e-3)
    end
    assert.matches("found with rho = 998",
      support.warnings(function() whorl.pressure.control_volume(solved, box, { rho = 1.2 }) end)[1])
    solved.fluid_density = nil
    assert.matches("give `rho`", support.warnings(function() whorl.pressure.control_volume(solved, box) end)[1])
  end)
end)

describe("the times of PIV", function()
  for pair = 1, 3 do
    local a, b = whorl.piv.synthesize { size = 96, flow = { 1 + pair, 0 }, seed = pair }
    whorl.write(("%s/jet_%dA.tif"):format(folder, pair), a)
    whorl.write(("%s/jet_%dB.tif"):format(folder, pair), b)
  end
  local function measured(told, opts)
    return whorl.piv.series(whorl.read(folder .. "/jet_*.tif", told), opts):to_world { scale = 1e-4 }
  end

  it("never takes the pulse of separate pairs for their interval", function()
    for _, told in ipairs { { dt = 1e-4 }, { pulse = 1e-4 } } do
      local velocity = measured(told)
      close(2, velocity[1].u:median(), 0.02)
      support.fails(function() whorl.pressure.solve(velocity) end, "no time", "`interval`")
    end
    for _, velocity in ipairs {
      measured { pulse = 1e-4, interval = 0.1 }, measured({ interval = 0.1 }, { pulse = 1e-4 }),
      measured({ dt = 1e-4 }, { period = 0.1 }), measured({ pulse = 0.1, time_unit = "ms" }, { interval = 0.1 }),
    } do
      velocity = velocity:to_units()
      close(0.1, velocity.times[2] - velocity.times[1])
      close(2, velocity[1].u:median(), 0.02)
    end
  end)

  it("counts a sequence in frames, and says so of other displacements", function()
    local shifts = whorl.piv.series(whorl.piv.synthesize { size = 96, flow = { 1, 0 }, frames = 6 }, { step = 2 })
    assert.is_nil(shifts.times)
    assert.same({}, (support.warnings(function() return whorl.pressure.solve(shifts:slice(1, 3, 2)) end)))
    local world = shifts:to_world { scale = 1, pulse = 0.02 }
    close(0.01, world.times[2] - world.times[1])
    local stored = whorl.read(whorl.write(folder .. "/shifts.h5", shifts))
    assert.matches("count in frames", support.warnings(function() return whorl.pressure.solve(stored) end)[1])
  end)
end)

describe("a file", function()
  local field = turning("mm", 1e-3, "m/s", 1)

  it("invents no times", function()
    for _, extension in ipairs { "h5", "csv", "mat", "npy", "dat" } do
      local back = whorl.read(whorl.write(folder .. "/untimed." .. extension, { field, field, field }))
      assert.same({ 3 }, { #back, back.times, back[2].time }, extension)
    end
  end)

  it("of CSV keeps its units beside it, for as long as that matches", function()
    local path = whorl.write(folder .. "/kept_1.csv", field)
    assert.equal("m/s", support.json(path .. "-metadata.json").tableSchema.columns[3]["schema:unitText"])
    local back = whorl.read(folder .. "/kept_*")
    assert.same({ 1, "mm", "m/s", "world" }, { #back, back[1].length_unit, back[1]:unit "u", back[1].frame })
    support.write(path, (support.read(path):gsub("0%.5", "500")))
    local said, edited = support.warnings(function() return whorl.read(path) end)
    assert.matches("has changed", said[1])
    assert.equal("", edited:unit "u")
    whorl.write(path, whorl.table { a = { 1 } })
    assert.same({}, (support.warnings(function() return whorl.read(path) end)))
    support.write(path .. "-metadata.json", "{ [")
    assert.matches("not JSON", support.warnings(function() return whorl.read(path) end)[1])
  end)

  it("that has no unit for speeds on a grid in mm gets a warning, and can be told", function()
    local path = support.write(folder .. "/bare.csv", (support.read(whorl.write(folder .. "/full.csv", field))
      :gsub("^x,y", "x [mm],y [mm]")))
    local water = { rho = 998, steady = true }
    assert.matches("speed_unit", support.warnings(function() whorl.pressure.solve(whorl.read(path), water) end)[1])
    close(124.75, rise(whorl.pressure.solve(whorl.read(path, { speed_unit = "m/s" }), water)))
  end)

  it("of HDF5 gives each small frame its own values, in any order", function()
    local run = whorl.read(whorl.write(folder .. "/long.h5",
      whorl.series(300, function(i) return field:select({}):set("u", i) end, { interval = 1 })))
    for _, i in ipairs { 1, 2, 3, 37, 38, 39, 2, 299, 300, 150, 151, 1 } do
      assert.same({ i, i - 1 }, { run[i].u:mean(), run[i].time })
    end
  end)
end)

describe("a component", function()
  it("is not hidden by a newer method or note of its name", function()
    local field = whorl.field { x = { 0, 1 }, y = { 0 }, scale = 2, pulse = 3, fluid_density = 4, to_units = 5 }
    assert.same({ 2, 3, 4, 5 },
      { field.scale:max(), field.pulse:max(), field.fluid_density:max(), field.to_units:max() })
  end)
end)

describe("whorl.compare", function()
  it("converts units, and warns when it leaves much out", function()
    local field, reference = turning("mm", 1e-3, "cm/s", 1e-2), turning("m", 1, "m/s", 1)
    support.below(whorl.compare(field, reference), 1e-12)
    reference.u = (reference.u * 0 + reference.x):gt(0):where(0 / 0, reference.u)
    assert.matches("24 %% of the values", support.warnings(function() whorl.compare(field, reference) end)[1])
  end)
end)

describe("JSON", function()
  it("reads what another encoder wrote, and refuses what is none", function()
    if not require("dkjson").encode then return pending "there is no other encoder" end
    local value = { a = { 1, 2.5e-3, { b = 'é "\\\n😀' }, true }, c = false, d = {} }
    assert.same(value, json.decode(require("dkjson").encode(value, { indent = true })))
    assert.equal("é😀", json.decode '"\\u00e9\\ud83d\\ude00"')
    for _, broken in ipairs { "", "{", "[1,]", '{"a" 1}', '"\\x"', "1 2", "0x10", "{1:2}", ("["):rep(200) } do
      support.fails(function() json.decode(broken) end, "JSON")
    end
  end)
end)
