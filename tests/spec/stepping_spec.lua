-- What all solvers share: stepping, records, statistics, and restart files that only their own run resumes.

local api = require "whorl.core.api"
local merge = require("whorl.core.options").merge
local support = require "support"
local whorl = require "whorl"

local below, fails = support.below, support.fails
local sin, cos = math.sin, math.cos
local folder, files = support.folder(), 0

local function new_path()
  files = files + 1
  return ("%s/%d.h5"):format(folder, files)
end

-- The largest difference between two fields or tables, which must have the same gaps.
local function difference(a, b)
  local largest = 0
  assert.equal(#a:names(), #b:names())
  for _, name in ipairs(a:names()) do
    assert.equal(0, (a[name]:isnan() - b[name]:isnan()):abs():max(), name)
    largest = math.max(largest, a[name]:isnan():where(0, a[name] - b[name]):abs():max())
  end
  return largest
end

local function swirl(size) return { u = function(x, y) return size * sin(y) + cos(x + y) end } end
local function lid(speed) return { north = { type = "wall", velocity = { speed, 0 } }, default = "wall" } end
local PAIR = { x = { 2, 6 }, y = { 4, 4.5 }, u = { 2, -2 } }
local VORTICES = { x = -3, y = { 0.5, -0.5 }, circulation = { 3, -3 } }

local SOLVERS = {
  ["les.new"] = {
    point = { 1, 2 }, options = { size = { 12, 12 }, nu = 0.05, dt = 0.05, scheme = "ab3" },
    make = function(opts) return whorl.les.new(opts):set(swirl(1)) end,
  },
  ["fv.new"] = {
    point = { 0.3, 0.6 }, options = { nu = 0.1, dt = 0.05, boundary = lid(1), scalars = { T = 1 } },
    make = function(opts) return whorl.fv.new(whorl.mesh.box { cells = 4 }, opts) end,
  },
  ["cavity.new"] = {
    point = { 0.3, 0.6, 0.5 }, options = { re = 100, cells = 6, dt = 0.05 }, make = whorl.cavity.new,
  },
  ["cylinders.new"] = {
    point = { 3.5, 4 }, options = { radius = 1, order = 3, box = 10, dt = 0.05 },
    make = function(opts) return whorl.cylinders.new(PAIR, opts) end,
  },
  ["cylinders.with_vortices"] = {
    point = { 2, 2 }, options = { dt = 0.05 },
    make = function(opts) return whorl.cylinders.with_vortices(VORTICES, opts) end,
  },
}

-- Another value for each option that `another` cannot guess, and what must be set for it to apply.
local flat = whorl.les.new(SOLVERS["les.new"].options):set(swirl(1)):velocity()
local OPEN = { boundary = { x = "inflow_outflow" }, inlet = 1 }
local OTHER = {
  ["les.new"] = {
    size = { { 12, 16 } }, boundary = { "free_slip" }, bodies = { { centre = { 3, 3 }, radius = 1 } },
    inlet = { 2, OPEN }, outflow_speed = { 0.5, OPEN }, stretch = { 2, { boundary = { y = "no_slip" } } },
    refine = { "centre", { stretch = 2 } },
    noise = {
      { modes = { flat }, deviations = { 0.02 } },
      { model = "stochastic", scheme = "rk3", noise = { modes = { flat }, deviations = { 0.01 } } },
    },
  },
  ["fv.new"] = {
    boundary = { lid(-1) }, scalars = { { T = 2 } }, force = { { 1, 0 } }, sources = { { T = 1 } },
    buoyancy = { { 0, 1 } },
  },
  ["cavity.new"] = { flux = { "vorticity" } },
  ["assimilate.fourdvar"] = {
    model = { whorl.les.new(merge(SOLVERS["les.new"].options, { nu = 0.04 })) }, background = { flat },
    controls = { { "initial", "coefficient" }, { model = whorl.les.new(merge(SOLVERS["les.new"].options,
      { model = "smagorinsky" })) } },
    ensemble = { { flat, whorl.les.new(SOLVERS["les.new"].options):set(swirl(2)):velocity() } },
    from = { -0.05 }, duration = { 0.3 },
  },
}

local function another(declaration, value)
  if value == nil then value = declaration.default end
  if declaration.type == "boolean" then return not value end
  if declaration.choices then return declaration.choices[declaration.choices[1] == value and 2 or 1] end
  if declaration.type == "string" then return declaration.help:find "dt" and "s" or "m" end
  if declaration.type == "integer" then return value and value + (value == declaration.max and -1 or 1) or 7 end
  return (value or 0) == 0 and 0.25 or value * (value == declaration.min and 1.1 or 0.9)
end

-- Calls `try(name, options before, options after)` for each declared option that is not harmless.
local function each_change(maker, base, try)
  local count = 0
  for name, declaration in pairs(api.definitions[maker].options) do
    if not (declaration.harmless or declaration.alias_of) then
      local given = (OTHER[maker] or {})[name] or {}
      local before = merge(base, given[2] or {})
      try(name, before, merge(before, { [name] = given[1] or another(declaration, before[name]) }))
      count = count + 1
    end
  end
  support.above(count, 5)
end

for maker, case in pairs(SOLVERS) do
  describe("a solver from " .. maker, function()
    local function watched(opts)
      local solver = case.make(merge(case.options, opts or {}))
      return solver:probe("point", case.point, { every = 2 }):keep("flow", { interval = 0.1 }):average { every = 2 }
    end

    it("has the statistics of its kept samples, at their times", function()
      local solver = watched():run(0.6)
      local kept, statistics = solver:kept "flow", solver:statistics()
      assert.same({ 6, 6, 12 }, { #kept, #solver:recorded "point", solver.steps })
      local count, sum, squares = 0, 0, 0
      for i = 1, #kept do
        assert.near(0.1 * i, kept.times[i], 1e-12)
        local gaps = kept[i].u:isnan()
        local u = gaps:where(0, kept[i].u)
        count, sum, squares = count + (1 - gaps), sum + u, squares + u * u
      end
      local exact = statistics:select {}
      exact.u, exact.uu = sum / count, squares / count - (sum / count) ^ 2
      below(difference(statistics:select { "u", "uu" }, exact), 1e-12)
      assert.equal(0, difference(kept[6], solver:sample()))
    end)

    it("goes on to a later end bit for bit", function()
      local path = new_path()
      local whole = watched():step(6):save(path) and watched():step(14)
      local resumed = watched()
      assert.is_true(resumed:resume(path))
      resumed:step(8)
      assert.equal(whole.time, resumed.time)
      assert.equal(0, difference(whole:sample(), resumed:sample()))
      assert.equal(0, difference(whole:statistics(), resumed:statistics()))
      assert.equal(0, difference(whole:recorded "point", resumed:recorded "point"))
      assert.equal(0, difference(whole:kept("flow")[2], resumed:kept("flow")[2]))
    end)

    it("does not resume after any one option has changed", function()
      each_change(maker, case.options, function(name, before, after)
        local path = case.make(before):save(new_path())
        local changed = case.make(after)
        assert.is_true(case.make(before):resume(path), name)
        local named = maker == "cylinders.new" and (name == "radius" or name == "density") and "`start`" or name
        fails(function() changed:resume(path) end, "another case", named)
      end)
    end)

    it("does not mix statistics that were gathered otherwise", function()
      local path = watched():step(4):save(new_path())
      local solver = case.make(case.options)
      solver:resume(path)
      fails(function() solver:average { every = 2, from = 0.15 } end, "another case", "average")
      solver:record("later", function() return { one = 1 } end)
    end)

    it("refuses a file in which a value has changed", function()
      local saved = watched():step(4)
      local bytes = support.read(saved:save(new_path()))
      local at = assert(bytes:find(("d"):pack(saved.time), 1, true))
      local path = support.write(new_path(), bytes:sub(1, at - 1) .. ("d"):pack(0) .. bytes:sub(at + 8))
      fails(function() watched():resume(path) end, path, "damaged")
    end)

    it("refuses a file in which any block is zeroed, unless that was unused", function()
      local saved = watched():step(4)
      local bytes, refused = support.read(saved:save(new_path())), 0
      for part = 2, 7 do
        local at, solver = #bytes * part // 8, watched()
        local path = support.write(new_path(), bytes:sub(1, at) .. ("\0"):rep(256) .. bytes:sub(at + 257))
        local ran, problem = pcall(solver.resume, solver, path)
        if ran then assert.equal(0, difference(saved:statistics(), solver:statistics())) end
        if ran then assert.equal(0, difference(saved:sample(), solver:sample())) end
        assert(ran or problem:find(path, 1, true), problem)
        refused = refused + (ran and 0 or 1)
      end
      support.above(refused, 0)
    end)
  end)
end

describe("a restart file", function()
  local les = SOLVERS["les.new"].options

  it("knows a function by the values that the run has used", function()
    local makers = {
      inlet = function(f)
        return whorl.les.new(merge(les, OPEN, { inlet = function(_, _, t) return f(t) end }))
      end,
      boundary = function(f)
        local north = { type = "wall", velocity = function(_, _, _, t) return f(t), 0 end }
        return SOLVERS["fv.new"].make { nu = 0.1, dt = 0.05, boundary = { north = north, default = "wall" } }
      end,
      lid = function(f) return whorl.cavity.new { re = 100, cells = 4, dt = 0.05, lid = f } end,
    }
    for name, make in pairs(makers) do
      local function changing_at(time) return make(function(t) return t < time and 1 or 1.1 end) end
      local path = changing_at(5):step(4):save(new_path())
      assert.is_true(changing_at(1):resume(path), name)
      fails(function() changing_at(0.12):resume(path) end, "another case", name)
    end
    local function disc(radius)
      local function distance(x, y) return math.sqrt((x - 3) ^ 2 + (y - 3) ^ 2) - radius end
      return whorl.les.new(merge(les, { bodies = distance }))
    end
    local path = disc(1):save(new_path())
    assert.is_true(disc(1):resume(path))
    fails(function() disc(1.001):resume(path) end, "bodies")
  end)

  it("knows the start, the mesh and a filter, and takes what is called harmless", function()
    local path = whorl.les.new(les):set(swirl(1)):step(2):save(new_path())
    fails(function() whorl.les.new(les):set(swirl(2)):resume(path) end, "`start`")
    local filtered = whorl.les.new(les)
    filtered:every(1, filtered.filter):resume(path)
    fails(function() filtered:step() end, "no filter")
    assert.is_true(whorl.les.new(merge(les, { nu = 0.1 })):resume(path, { harmless = "nu" }))

    local fv = SOLVERS["fv.new"]
    path = fv.make(fv.options):set { T = 1 }:step():save(new_path())
    fails(function() fv.make(fv.options):set { T = 2 }:resume(path) end, "`start`")
    local moved = whorl.mesh.box { cells = 4, x = { 1, 2 } }
    fails(function() whorl.fv.new(moved, fv.options):resume(path) end, "`mesh`")
  end)

  it("knows its recipe's parameters and text, but lets the end move on", function()
    local text = [[
local p = whorl.params { speed = 1, finish = 0.2, label = { default = "a", harmless = true } }
local solver = whorl.les.new { size = { 12, 12 }, nu = 0.05, dt = 0.05 }
local resumed = solver:resume "restart.h5"
if not resumed then solver:set { u = p.speed * 1 } end
solver:run(p.finish):save "restart.h5"
print(resumed, solver.steps)]]
    local script = support.write(folder .. "/run.lua", text)
    local function run(words)
      local _, output, messages = support.whorl(("run %s out=%s/out %s"):format(script, folder, words))
      return output .. messages
    end
    assert.equal("false\t4\n", run "")
    assert.equal("true\t8\n", run "finish=0.4 label=b")
    assert.matches("`speed` was 1, and is now 2", run "finish=0.4 speed=2")
    assert.matches("another case", run "finish=0.6 speed=2")
    assert.matches("`finish` was 0.4, and is now 0.2", run "")
    support.write(script, text:gsub("%* 1", "* 2"))
    assert.matches("`code of run.lua` has changed", run "finish=0.4")
  end)

  it("warns of a changed number where the end cannot be seen, or refuses it on request", function()
    local script = support.write(folder .. "/counts.lua", [[
local p = whorl.params { steps = 2, extend = { default = true, harmless = true } }
local box = whorl.cavity.new { cells = 4 }
box:resume("restart.h5", { extend = p.extend })
box:step(p.steps - box.steps):save "restart.h5"]])
    local function run(words)
      return select(3, support.whorl(("run %s out=%s/box %s"):format(script, folder, words)))
    end
    assert.equal("", run "")
    assert.matches("warning.*`steps` was 2, and is now 3", run "steps=3")
    assert.matches("another case", run "steps=4 extend=false")
  end)

  it("is not resumed by the channel with another `settle` or `filter`", function()
    local function channel(words)
      return support.whorl(("run channel size=8,17,8 dt=0.02 out=%s/channel %s"):format(folder, words))
    end
    assert.equal(0, (channel "duration=2 settle=0"))
    for name, words in pairs { average = "settle=1", filter = "settle=0 filter=0.02" } do
      assert.matches("another case.*" .. name, (select(3, channel("duration=2 " .. words))))
    end
    assert.equal(0, (channel "duration=3 settle=0"))
  end)
end)

describe("an interval", function()
  it("is a whole number of even steps, and uneven steps land on it", function()
    local solver = SOLVERS["les.new"].make(SOLVERS["les.new"].options)
    fails(function() solver:average { interval = 0.07 } end, "whole number of steps")
    assert.near(0.3, solver:series(3, { interval = 0.15 }).times[3], 1e-12)
    for _, uneven in ipairs { whorl.cavity.new { re = 100, cells = 6 }, whorl.cylinders.new(PAIR, { radius = 1 }) } do
      local times = uneven:record("r", function() return {} end, { interval = 0.13 }):run(0.3):step(9):recorded("r").t
      support.above(#times, 2)
      for i = 1, #times do assert.near(0.13 * i, times[i], 1e-12) end
    end
    local pair = whorl.cylinders.new(PAIR, { radius = 1, length = 10 })
    assert.same({ 0, 0.25, 0.5 }, select(2, pair:tracks(0.6, { interval = 0.25 })).t:totable())
    assert.equal(0.6, pair.time)
  end)
end)

describe("a fit", function()
  local model = whorl.les.new(SOLVERS["les.new"].options)
  local seen = model:set(swirl(1)):step(4):velocity()
  local case = { model = model, background = model:set(swirl(0.5)):velocity(), observations = seen, iterations = 1 }
  local fourdvar = whorl.assimilate.fourdvar
  OTHER["assimilate.fourdvar"].observations = { { data = seen, window = 0.5 } }

  it("does not resume after any one option has changed", function()
    each_change("assimilate.fourdvar", case, function(name, before, after)
      local restart = { restart = new_path() }
      fourdvar(merge(before, restart))
      fails(function() fourdvar(merge(after, restart)) end, "another case", name)
    end)
  end)

  it("goes on to more iterations, and stays as it is once it has converged", function()
    local resumable = merge(case, { restart = new_path(), iterations = 2 })
    local early = fourdvar(resumable)
    fails(function() fourdvar(merge(resumable, { iterations = 1 })) end, "it has 2 iterations")
    local fit = fourdvar(merge(resumable, { iterations = 200, memory = 100 }))
    assert.same({ false, true, early.costs[3] }, { early.converged, fit.converged, fit.costs[3] })
    local again = fourdvar(merge(resumable, { iterations = 300 }))
    assert.same({ true, fit.costs }, { again.converged, again.costs })
    assert.equal(0, difference(fit.initial, again.initial))
  end)

  it("starts a late record at its background's time, and says when that is in doubt", function()
    local record = model:set(swirl(1), { time = 5 }):series(3, { every = 2 })
    local from_zero = model:set(swirl(1)):series(3, { every = 2 })
    local late = merge(case, { background = record[1] })
    for _, observations in ipairs { record, from_zero } do
      assert.same({}, (support.warnings(function()
        local fitted = fourdvar(merge(late, { observations = observations })).fitted
        assert.same({ 5, 5 }, { #fitted, fitted[1].time })
        assert.equal(2, #whorl.assimilate.sliding(merge(late, { observations = observations, duration = 0.1 })))
      end)))
    end
    local said = support.warnings(function() whorl.assimilate.problem { model = model, background = record[1],
      observations = record[3] } end)
    assert.matches("`from` = 5", said[1])
  end)
end)

describe("what c556b11 had gathered", function()
  _G.whorl = whorl
  local runs = dofile "tests/released/c556b11/gathering.lua"
  local function copy_of(name) return support.write(new_path(), support.read("tests/released/c556b11/" .. name)) end

  for _, name in ipairs { "les", "fv" } do
    it("goes on in " .. name .. ", also through the present format", function()
      local whole, first, second = runs[name]():step(10), runs[name](), runs[name]()
      assert.is_true(first:resume(copy_of(name .. "_gathered.h5")))
      assert.is_true(second:resume(first:step(2):save(new_path())))
      below(difference(whole:statistics(), second:step(3):statistics()), 1e-8)
      below(difference(whole:recorded "point", second:recorded "point"), 1e-8)
      if name == "fv" then below(difference(whole:kept("flow")[2], second:kept("flow")[2]), 1e-8) end
    end)
  end

  it("goes on in a fit, and is refused by another case", function()
    local later = {}
    runs.fit(5, copy_of "fit_restart.h5", function(iteration) later[#later + 1] = iteration end)
    assert.same({ 4, 5 }, later)
    local other = whorl.les.new { size = 8, nu = 1, dt = 0.05 }
    fails(function() other:resume(copy_of "les_gathered.h5") end, "another case")
  end)
end)
