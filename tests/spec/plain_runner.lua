-- The part of busted that the specs use, for systems that have no package of it, as conda-forge.

local json = require "whorl.core.json"
local show = require("whorl.core.text").show

local function same(a, b)
  if a == b then return true end
  if type(a) ~= "table" or type(b) ~= "table" then return false end
  for key, value in next, a do
    if not same(value, rawget(b, key)) then return false end
  end
  for key in next, b do
    if rawget(a, key) == nil then return false end
  end
  return true
end

local function expect(holds, note, ...)
  if holds then return end
  local shown = table.pack(...)
  for i = 1, shown.n do shown[i] = type(shown[i]) == "string" and shown[i] or show(shown[i]) end
  error(("%s %s"):format(note or "", table.concat(shown, " ")), 3)
end

local plain = assert
local checks = setmetatable({}, { __call = function(_, ...) return plain(...) end })
function checks.equal(right, found, note) expect(right == found, note, "expected", right, "but found", found) end
function checks.not_equal(wrong, found, note) expect(wrong ~= found, note, "found", found) end
function checks.same(right, found, note) expect(same(right, found), note, "expected", right, "but found", found) end
function checks.near(right, found, room, note)
  expect(found >= right - room and found <= right + room, note, "expected", right, "within", room, "but found", found)
end
function checks.matches(pattern, found, from, literal)
  local note = type(from) == "string" and from or nil
  expect(tostring(found):find(pattern, not note and from or 1, literal), note, found, "does not match", pattern)
end
function checks.error_matches(call, pattern)
  local ran, problem = pcall(call)
  expect(not ran and tostring(problem):find(pattern), nil, "expected an error like", pattern, "but found", problem)
end
function checks.truthy(found, note) expect(found, note, "found", found) end
function checks.falsy(found, note) expect(not found, note, "found", found) end
function checks.is_true(found, note) checks.equal(true, found, note) end
function checks.is_false(found, note) checks.equal(false, found, note) end
function checks.is_nil(found, note) checks.equal(nil, found, note) end
checks.is_near, checks.is_not = checks.near, { equal = checks.not_equal }
package.loaded.luassert, package.loaded.dkjson = checks, { decode = json.decode }

local SKIPPED, count, failures = {}, 0, 0
local globals, block, last_steps = setmetatable({ assert = checks }, { __index = _G, __newindex = _G }), nil, nil

local function report(name, ran, problem)
  local is_failure = not ran and problem ~= SKIPPED
  count, failures = count + 1, failures + (is_failure and 1 or 0)
  print(("%s %d - %s%s"):format(is_failure and "not ok" or "ok", count, problem == SKIPPED and "# SKIP " or "", name))
  if is_failure then print("# " .. tostring(problem):gsub("\n", "\n# ")) end
end

local function prepare(within)
  if within.outer then prepare(within.outer) end
  for _, step in ipairs(within.before) do step() end
end

-- As in busted, a block's body runs to its end before the first of its tests.
local function run_block(name, body, outer)
  local own = { name = name, outer = outer, before = {}, after = {} }
  block = own
  local ran, problem = pcall(body)
  if not ran then return report(name, ran, problem) end
  for _, step in ipairs(own) do step() end
  for _, step in ipairs(own.after) do step() end
end

local function add_test(name, body)
  local own = block
  own[#own + 1] = function()
    last_steps = {}
    report(own.name .. " " .. name, pcall(function() prepare(own) body() end))
    for _, step in ipairs(last_steps) do step() end
    last_steps = nil
  end
end

for name, call in pairs {
  it = add_test, test = add_test,
  describe = function(title, body)
    local outer = block
    outer[#outer + 1] = function() run_block(outer.name .. " " .. title, body, outer) end
  end,
  setup = function(step) table.insert(block, 1, step) end,
  teardown = function(step) table.insert(block.after, step) end,
  before_each = function(step) table.insert(block.before, step) end,
  finally = function(step) table.insert(last_steps, step) end,
  pending = function(title)
    if last_steps then error(SKIPPED) end
    add_test(title, function() error(SKIPPED) end)
  end,
} do rawset(globals, name, call) end

run_block("", plain(loadfile(arg[#arg], "t", globals)))
os.exit(failures == 0, true)
