-- usage: whorl hostile.lua SHARE [PATTERN [AFTER]], in an empty folder
-- Calls every public function with one argument or option spoilt, as its declaration suggests. The
-- good calls that it starts from are those of the declarations' examples and of hostile_calls.lua. A
-- seeded SHARE of all the spoilt calls is made: 1 makes them all. `calls.log` ends with the last call.

local api = require "whorl.core.api"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local given_calls = dofile((arg[0]:gsub("%.lua$", "_calls.lua")))

local SHARE, PATTERN = tonumber(arg[1]), arg[2] or ""
local MEMORY, INSTRUCTIONS = 48 << 20, 2000000
-- These act on the process, not on data.
local APART = {
  memory = true, threads = true, params = true, preset = true, summary = true, release_ranks = true, warn = true,
}
-- These loop in C for as long as they are asked to, where only Ctrl-C cuts them short.
local function is_endless(name, key, value)
  return (name:find "^bodies:" or name:find "^particles%.") and (key == "time" or key == "duration")
    and math.type(value) and math.abs(value) == 1e9
end

local log = assert(io.open("calls.log", "w"))
log:setvbuf "no"

local good, callers = {}, {}
do
  local check, kept = api.check_arguments, {}
  function api.check_arguments(definition, ...)
    if not good[definition.name] then
      local _, object = debug.getlocal(2, 1)
      good[definition.name] = { object = definition.name:find ":" and object or nil, values = table.pack(...) }
    end
    return check(definition, ...)
  end
  for _, name in ipairs(text.sorted_keys(api.definitions)) do
    if api.definitions[name].example then assert(load(api.definitions[name].example))() end
  end
  api.check_arguments = check
  for public, definition in pairs(api.definition_of) do callers[definition.name] = public end
  for _, name in ipairs(text.sorted_keys(good)) do
    for _, value in ipairs { good[name].object or 0, table.unpack(good[name].values, 1, good[name].values.n) } do
      kept[options.kind(value)] = kept[options.kind(value)] or value
    end
  end
  good.kinds = kept
end

require("whorl.native").guard.confine "."

local NAN, HUGE = 0 / 0, math.huge
local function plane(count, value, z)
  local x = whorl.linspace(0, 1, count)
  return whorl.field { x = x, y = x, z = z and x, u = value, v = value, w = z and value, p = value }
end
local function picture(width, height, value) return whorl.image(whorl.zeros { height, width } + value) end
local function rows(count, value)
  local column = whorl.zeros { count } + value
  return whorl.table { id = column, t = column, x = column, y = column, z = column, u = column, v = column, w = column,
    X = column, Y = column, Z = column }
end
local function run(...) return whorl.series({ ... }, { dt = 1 }) end
local function closed(value) return value:close() or value end

-- For each type: an ordinary value first, and then those at its edges.
local EDGES = {
  number = function() return { 1, 0, -1, 1e-300, 1e300, -1e300, 1e9, NAN, HUGE } end,
  integer = function() return { 2, 0, -1, 1, 1 << 20, (1 << 31) - 1, 1 << 40, math.maxinteger, math.mininteger } end,
  boolean = function() return { true, false } end,
  string = function() return { "u", "", "a\0b", "%s%n\255", ("long"):rep(3000) } end,
  path = function() return { "file.csv", ".", "absent/file.h5", ("long"):rep(3000) .. ".png" } end,
  ["function"] = function()
    return { function() return 1, 1 end, function() end, function() return NAN, NAN end, function() error "own" end }
  end,
  record = function()
    local ring = {}
    ring[1] = ring
    return { { 1, 2 }, {}, { {} }, { NAN, NAN }, { { NAN, 1e300 }, { 0, 0 }, { -1e300, 1 } }, { x = NAN }, ring }
  end,
  array = function()
    return { whorl.random { 6, 2 }, whorl.zeros { 0 }, whorl.zeros { 1 }, whorl.zeros { 6, 2 } + NAN,
      whorl.zeros { 6 } + HUGE, whorl.zeros { 2, 2, 2, 2, 2 }, whorl.zeros { 0, 3 }, closed(whorl.zeros { 6 }) }
  end,
  image = function()
    return { whorl.image(whorl.random { 70, 70 }), picture(1, 1, 0), picture(70, 70, NAN), picture(70, 70, HUGE),
      picture(3000, 1, 1), closed(picture(70, 70, 0)) }
  end,
  table = function() return { rows(9, whorl.random(9)), rows(0, 0), rows(1, 0), rows(9, NAN), rows(9, 1e300),
    rows(9, HUGE), whorl.table {}, closed(rows(9, 0)) } end,
  field = function() return { plane(9, math.atan), plane(1, 0), plane(2, 1), plane(9, NAN), plane(9, 1e300),
    plane(9, HUGE), plane(5, 1, true), plane(9, 0):select {}, closed(plane(9, 0)) } end,
  series = function()
    local field = plane(9, math.atan)
    return { run(field, plane(9, math.sin), plane(9, math.cos)), run(), run(field), run(field, plane(5, 0), field),
      run(plane(9, NAN), plane(9, NAN), plane(9, NAN)), run(1, 2, 3), run(field, closed(plane(9, 0)), field),
      run(picture(70, 70, NAN), picture(70, 70, 0)), run(picture(70, 70, 0), picture(9, 9, 0)) }
  end,
}
local WRONG = { "word", 1.5, true, print, {}, { {} }, io.stdin, coroutine.create(print) }

local function edges_of(declaration)
  local values = { declaration.min, declaration.max }
  values = { table.unpack(values, declaration.min and 1 or 2, declaration.max and 2 or 1) }
  if declaration.choices then return table.move(declaration.choices, 1, #declaration.choices, 1, {}) end
  for name in (declaration.type or "record"):gsub("any", "field|number"):gmatch "[^|]+" do
    local own = EDGES[name] and EDGES[name]() or { good.kinds[name] }
    table.move(own, 1, #own, #values + 1, values)
  end
  return values
end

local function ordinary(declaration)
  local name = (declaration.type or "record"):gsub("any", "field"):match "[^|]+"
  return declaration.choices and declaration.choices[1] or EDGES[name] and EDGES[name]()[1] or good.kinds[name]
end

-- A call's object, arguments and options in one list.
local function good_call(definition)
  local known, class = good[definition.name], definition.name:match "^(.*):"
  local make = given_calls.objects[definition.name] or given_calls.objects[class]
  if given_calls.calls[definition.name] then known = { values = { given_calls.calls[definition.name]() } } end
  local slots = { class and { "self", type = class } }
  local values = { class and (make and make() or known and known.object or ordinary(slots[1])) }
  for k, argument in ipairs(definition.args or {}) do
    slots[#slots + 1] = argument
    if known then values[#slots] = known.values[k] else values[#slots] = ordinary(argument) end
  end
  if not definition.options then return slots, values, #slots end
  local given = known and known.values[#(definition.args or {}) + 1]
  given = options.merge(options.kind(given) == "record" and given or {})
  for name, declaration in pairs(definition.options) do
    if declaration.required and given[name] == nil then given[name] = ordinary(declaration) end
  end
  values[#slots + 1] = given
  return slots, values, #slots + 1
end

local last_problem
local counts = { calls = 0, refused = 0, starved = 0 }

-- What is lazy does its work only when it is used.
local function use(result)
  local kind = options.kind(result)
  if kind == "series" and #result > 0 then return result[1], result[math.min(2, #result)] end
  if kind == "figure" then return result:save "figure.svg" end
  if kind == "solver" or kind == "box" or kind == "fv" and result.options.dt then return result:step(1) end
  return tostring(result)
end

local function attempt(what, call, values, count, memory)
  log:write(what, "\n")
  whorl.memory(whorl.memory() + (memory or MEMORY))
  -- Work that is merely long is cut short, as Ctrl-C would.
  debug.sethook(function() error("cut short", 0) end, "", INSTRUCTIONS)
  local ran, problem = pcall(function() use((call(table.unpack(values, 1, count)))) end)
  debug.sethook()
  whorl.memory(0)
  problem = not ran and tostring(problem) or ""
  counts.calls, counts.refused = counts.calls + 1, counts.refused + (ran and 0 or 1)
  counts.starved = counts.starved + (problem:find "memory" and 1 or 0)
  last_problem = problem
  if problem:find "%.lua:%d+: attempt to" or problem:find "%.lua:%d+: bad " or problem:find "stack overflow" then
    log:write("  FAULT: an unclear error: ", problem:sub(1, 200), "\n")
  end
  return ran
end

local function harden(definition)
  local name, call = definition.name, callers[definition.name]
  local slots, values, count = good_call(definition)
  local make = given_calls.objects[name] or given_calls.objects[name:match "^(.*):"]
  local function try(what, memory)
    local ran = attempt(name .. " " .. what, call, values, count, memory)
    if make and ran then values[1] = make() end
    return ran
  end
  local function spoil(holder, key, declaration)
    local label, tries = declaration[1] or key, edges_of(declaration)
    table.move(WRONG, 1, #WRONG, #tries + 1, tries)
    for k, value in ipairs(tries) do
      if math.random() < SHARE and not is_endless(name, label, value) then
        local saved = holder[key]
        holder[key] = value
        try(("%s #%d"):format(label, k))
        holder[key] = saved
      end
    end
  end

  math.randomseed(#definition.help, #name)
  if not try "as it is" then log:write("  FAULT: no good call: ", last_problem:sub(1, 200), "\n") end
  for bytes = 3, 23 do
    if math.random() < 2 * SHARE and try(("in 2^%d bytes"):format(bytes), 1 << bytes) then break end
  end
  for k, slot in ipairs(slots) do spoil(values, k, slot) end
  for _, key in ipairs(text.sorted_keys(definition.options or {})) do
    spoil(values[count], key, definition.options[key])
  end
end

for _, name in ipairs(text.sorted_keys(api.definitions)) do
  if not APART[name] and name:find(PATTERN) and name > (arg[3] or "") then harden(api.definitions[name]) end
end
good, callers = nil, nil -- luacheck: ignore 311
for _ = 1, 4 do collectgarbage() end
log:write(("%d calls, %d refused, %d for memory; %d bytes held\n"):format(counts.calls, counts.refused,
  counts.starved, whorl.memory()))
