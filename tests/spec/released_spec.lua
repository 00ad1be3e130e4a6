-- What each release promised: its names resolve, and its files open and resume.

local api = require "whorl.core.api"
local support = require "support"
local whorl = require "whorl"

local below = support.below
local FOLDER = "tests/released/c556b11/"

local function largest_difference(a, b, names)
  local largest = 0
  for name in names:gmatch "%S+" do largest = math.max(largest, (a[name] - b[name]):abs():max()) end
  return largest
end

local function lookup(name)
  local class, method = name:match "^(.*):(.*)$"
  if class then return api.classes[class] and api.classes[class].methods[method] end
  local value = whorl
  for part in name:gmatch "[^.]+" do value = value and value[part] end
  return value
end

describe("release c556b11", function()
  _G.whorl = whorl
  local cases = dofile(FOLDER .. "cases.lua")

  local function copy_of(name)
    return support.write(support.folder() .. "/" .. name, support.read(FOLDER .. name))
  end

  it("keeps every function, option, recipe parameter and C symbol", function()
    local known, lost, count = {}, {}, 0
    for name, definition in pairs(api.definitions) do
      known[name] = lookup(name) ~= nil
      for option in pairs(definition.options or {}) do known[name .. " " .. option] = true end
    end
    local _, symbols = support.shell("nm -D --defined-only " .. support.quote(support.build .. "/libwhorl.so"))
    for symbol in symbols:gmatch "(wh_[%w_]+)" do known["C " .. symbol] = true end
    local helps = {}
    for line in io.lines(FOLDER .. "names.txt") do
      local recipe, parameter = line:match "^run (%S+) (%S+)$"
      if recipe then
        helps[recipe] = helps[recipe] or select(2, support.whorl("run " .. recipe .. " --help"))
        known[line] = helps[recipe]:find("\n%s+" .. parameter .. "[%s=]")
      end
      count = count + 1
      if not known[line] then lost[#lost + 1] = line end
    end
    assert.same({}, lost)
    assert.equal(2802, count)
  end)

  it("keeps every module path", function()
    for name in io.lines(FOLDER .. "modules.txt") do assert.truthy(require(name), name) end
    assert.equal(api, require "whorl.api")
  end)

  it("opens its fields and tables whole", function()
    for name, stored in pairs(dofile(FOLDER .. "contents.lua")) do
      local value = whorl.read(FOLDER .. name)
      local frames, found = getmetatable(value) == "series" and value or { value }, {}
      for i = 1, #frames do
        for key in pairs(stored) do
          local array = frames[i][key]
          found[key] = (found[key] or 0) + (array:isnan():where(1, array) ^ 2):sum()
        end
      end
      for key, squares in pairs(stored) do assert.near(squares, found[key], 1e-9 * squares, name .. " " .. key) end
    end
    local velocity = whorl.read(FOLDER .. "velocity.h5")
    assert.equal("m/s", velocity[1]:unit "u")
    assert.near(1e-3, velocity.times[2] - velocity.times[1], 1e-12)
  end)

  it("replays its result", function()
    local folder = support.folder()
    support.shell(("cp %svelocity.h5 %sframes.tif %s"):format(FOLDER, FOLDER, folder))
    local function replay(setting, words)
      local status, output, messages = support.shell(("cd %s && %s %s replay velocity.h5 %s")
        :format(folder, setting, support.command, words))
      return status, output .. messages
    end
    local status, output = replay("", "")
    assert(status == 0, output)
    status, output = replay("WHORL_SIMD=baseline", "") -- as on another processor
    assert(status == 0, output)
    status, output = replay("", "scale=1.0001e-4")
    assert(status == 1 and output:find "the numbers differ", output)
  end)

  it("opens its cameras", function()
    for _, name in ipairs { "camera.csv", "camera.h5" } do
      local x, y = whorl.camera.load(FOLDER .. name):project(10, -20, 5)
      assert.near(139.744898, x, 1e-6)
      assert.near(164.007232, y, 1e-6)
    end
  end)

  it("resumes its LES", function()
    local solver = cases.les()
    assert.is_true(solver:resume(copy_of "les_restart.h5"))
    solver:step(5)
    below(largest_difference(solver:velocity(), whorl.read(FOLDER .. "les_after_10_steps.h5"), "u v w"), 1e-12)
  end)

  it("resumes its finite volumes", function()
    local solver = cases.fv()
    assert.is_true(solver:resume(copy_of "fv_restart.h5"))
    assert.near(0.5, solver.time, 1e-12)
    solver:run(1)
    below(largest_difference(solver:cells(), whorl.read(FOLDER .. "fv_at_end.csv", { as = "table" }), "u v p"), 1e-8)
  end)
end)
