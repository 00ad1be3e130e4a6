local support = require "support"

local below, fails = support.below, support.fails
local assimilate = whorl.assimilate

-- A wave whose phase varies along z, so that each z is the plane at z = 0 at another time.
local x, y, z = whorl.linspace(0, 4, 12), whorl.linspace(-1, 1, 15), whorl.linspace(0, 1, 6)
local function flow(phase, axes)
  axes.u = function(a, b, c) return 1 + b * math.sin(a - phase - 3 * (c or 0)) end
  axes.v = function(a, b, c) return (1 - b * b) * math.cos(a - phase - 3 * (c or 0)) end
  return whorl.field(axes)
end
local planes = whorl.series(62, function(i) return flow(0.1 * i, { x = x, y = y }) end):cache()
local truth = flow(1, { x = x, y = y, z = z })
local crossing = truth:resample { x = { 0 } }

describe("snapshot optimisation", function()
  it("finds the instants that match, also on POD modes", function()
    for _, options in ipairs { {}, { match_modes = 2, modes = 2 } } do
      local volume, matches = assimilate.library(planes, options):reconstruct(crossing)
      assert.same({ 10, 16, 22, 28, 34, 40 }, matches.frame:totable())
      below((volume.v - truth.v):abs():max(), 1e-12)
    end
  end)

  it("takes a crossing as a camera sees it, on other nodes, with gaps on both planes", function()
    local seen = whorl.field {
      x = z, y = whorl.linspace(-0.8, 1.2, 30), v = function(c, b) return (1 - b * b) * math.cos(x[3] - 1 - 3 * c) end,
      u = function(c, b) return b > 0.2 and b < 0.5 and 0 / 0 or 1 + b * math.sin(x[3] - 1 - 3 * c) end,
    }
    local gappy = planes:map(function(plane, i)
      plane = plane:copy()
      plane.u[i % 15 + 1] = 0 / 0
      return plane
    end)
    local _, matches = assimilate.library(gappy, { x = x[3] }):reconstruct(seen)
    assert.same({ 10, 16, 22, 28, 34, 40 }, matches.frame:totable())
  end)

  it("averages the matches within a tolerance, which lowers noise", function()
    local noisy = whorl.series(620, function(i)
      local plane = planes[(i - 1) % 62 + 1]:copy()
      plane.v = plane.v + 0.2 * whorl.random({ 15, 12 }, { seed = i })
      return plane
    end):cache()
    local library = assimilate.library(noisy)
    local volume, matches = library:reconstruct(crossing, { tolerance = 1 })
    below((volume.v - truth.v):rms(), 0.6 * (library:reconstruct(crossing).v - truth.v):rms())
    support.above(matches.count:mean(), 3)
    support.above(select(2, library:reconstruct(crossing, { frames = { 301, 400 } })).frame:min(), 300)
  end)

  it("takes a gradient out of a flow that crosses the sides", function()
    local nodes, pi = whorl.linspace(0, 1, 17), math.pi
    local clean = whorl.field { x = nodes, y = nodes, z = nodes, u = 1, v = 0.3, w = -0.2 }
    local spoilt = clean:copy()
    spoilt.u = function(a, b) return 1 + math.sin(pi * a) * math.cos(pi * b) end
    spoilt.v = function(a, b) return 0.3 + math.cos(pi * a) * math.sin(pi * b) end
    local result = assimilate.solenoidal(spoilt)
    for _, name in ipairs { "u", "v", "w" } do below((result[name] - clean[name]):abs():max(), 1e-10) end
  end)

  it("regresses a wave exactly, and with noise beats the best match and says by how much", function()
    below((assimilate.library(planes):estimate(crossing).v - truth.v):abs():max(), 1e-6)
    local function noisy(field, seed)
      field = field:copy()
      field.u = field.u + 0.3 * whorl.random(field.u.shape, { seed = 2 * seed })
      field.v = field.v + 0.3 * whorl.random(field.v.shape, { seed = 2 * seed + 1 })
      return field
    end
    local library, seen = assimilate.library(planes:map(noisy):cache()), noisy(crossing, 99)
    local volume, errors = library:estimate(seen)
    below((volume.v - truth.v):rms(), 0.6 * (library:reconstruct(seen).v - truth.v):rms())
    assert.near(0.56, errors.error:slice { 2, -1 }:mean(), 0.08) -- the hidden frames' own noise, 0.3 of 0.56
    local given = library:estimate(seen, { plane = truth:plane { z = z[2] }, z = z[2] })
    below((given.v[2] - truth.v[2]):abs():max(), 1e-12)
    fails(function() library:estimate(seen, { plane = planes[1] }) end, "with its `z`")
  end)

  it("drives a simulation that forgets its start, and corrects it by 4D-Var, as a recipe", function()
    local function carried(time, axes) -- Taylor's frozen wave, which solves Euler's equations
      axes.u, axes.v = 1, 0
      axes.w = function(a) return 0.2 * math.sin(2 * (a - time)) end
      return whorl.field(axes, { time = time })
    end
    local folder = support.folder()
    local box = { x = whorl.linspace(0, 2, 17), y = whorl.linspace(0, 1, 7), z = whorl.linspace(0, 1, 4) }
    local function write(name, count, make) whorl.write(folder .. "/" .. name, whorl.series(count, make)) end
    write("planes.h5", 10, function(i) return carried(i, { x = box.x, y = box.y }) end)
    write("across.h5", 41, function(i) return carried(0.1 * (i - 1), { x = { 0 }, y = box.y, z = box.z }) end)
    write("along.h5", 41, function(i) return carried(0.1 * (i - 1), { x = box.x, y = box.y }) end)
    for _, more in ipairs { "", "simultaneous=along.h5 z=0 spin_up=3.4 window=3 iterations=3" } do
      local status, _, messages = support.shell(("cd %s && %s run reconstruct %s %s"):format(support.quote(folder),
        support.command, "planes=planes.h5 crossing=across.h5 method=drive nu=0 periodic=yes", more))
      assert(status == 0, messages)
      local volumes = whorl.read(folder .. "/result/volume.h5")
      assert.same({ 41, 4 }, { #volumes, math.floor(volumes[41].time + 0.5) })
      below((volumes[41].w - carried(4, box).w):rms(), 0.01)
    end
  end)

  it("refuses planes that do not cross", function()
    fails(function() assimilate.library(planes, { x = 9 }) end, "outside the planes")
    fails(function() assimilate.library(planes, { x = 2 }):reconstruct(crossing) end, "x = 0")
    fails(function() assimilate.library(planes):reconstruct(crossing:select "u") end, "no v")
  end)

  it("runs as a recipe", function()
    local folder = support.folder()
    whorl.write(folder .. "/planes.h5", planes)
    whorl.write(folder .. "/crossing.h5", crossing)
    local status, _, messages = support.shell(("cd %s && %s run reconstruct %s"):format(
      support.quote(folder), support.command, "planes=planes.h5 crossing=crossing.h5"))
    assert(status == 0, messages)
    below((whorl.read(folder .. "/result/volume.h5").v - truth.v):abs():max(), 1e-12)
  end)
end)
