-- One flow in the guises in which labs hold it, and results taken back from each to SI.

local components = require "whorl.field.components"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"
local whorl = require "whorl"

local guises = {}

local WIDTH, HEIGHT, NX, NY, FRAMES, INTERVAL = 0.08, 0.06, 17, 13, 16, 0.004
local PIXEL, PULSE = 2e-4, 5e-4

-- Two trains of eddies in a stream, in m/s.
local function velocity(x, y, t)
  local a, b = 70 * (x - 0.5 * t), 110 * (x - 0.5 * t) + 1
  return 0.5 + 0.2 * math.sin(a) * math.cos(70 * y) + 0.05 * math.sin(b) * math.cos(110 * y),
    -0.2 * math.cos(a) * math.sin(70 * y) - 0.05 * math.cos(b) * math.sin(110 * y)
end

local function is_flagged(x, y, frame)
  return (math.floor(x / WIDTH * (NX - 1) + 0.5) * 7 + math.floor(y / HEIGHT * (NY - 1) + 0.5) * 3 + frame) % 23 == 0
end

-- metre, second and speed: the size of the guise's units. `under` is what is stored under valid = 0.
local GUISES = {
  si = { metre = 1, second = 1, speed = 1, units = { "m", "s", "m/s" } },
  mm = { metre = 1e-3, second = 1e-3, speed = 1, units = { "mm", "ms", "m s-1" } },
  cm = { metre = 1e-3, second = 1, speed = 1e-2, units = { "mm", "s", "cm/s" } },
  pixels = { metre = PIXEL, second = 1, speed = PIXEL / PULSE, units = { "px", "s", "px" }, down = true },
  flagged = { metre = 1, second = 1, speed = 1, units = { "m", "s", "m/s" }, under = 0.4 },
  junk = { metre = 1, second = 1, speed = 1, units = { "m", "s", "m/s" }, under = -900 },
  untimed = { metre = 1, second = 1, speed = 1, units = { "m", "s", "m/s" }, untimed = true },
}

local function dress(guise)
  local up = guise.down and -1 or 1
  function guise.length(metres) return metres / guise.metre end
  function guise.time(seconds) return seconds / guise.second end
  function guise.own_speed(speed) return speed / (guise.down and PIXEL or guise.speed) end
  function guise.at(x, y) return { x / guise.metre, (guise.down and HEIGHT - y or y) / guise.metre } end
  function guise.box(x0, x1, y0, y1)
    local a, b = guise.at(x0, y0), guise.at(x1, y1)
    return { x = { a[1], b[1] }, y = { math.min(a[2], b[2]), math.max(a[2], b[2]) } }
  end
  local function frame(index, z)
    local function place(a, b) return a * guise.metre, guise.down and HEIGHT - b * guise.metre or b * guise.metre end
    local function component(which)
      return function(a, b)
        local x, y = place(a, b)
        if guise.under and is_flagged(x, y, index) then return guise.under end
        return select(which, velocity(x, y, (index - 1) * INTERVAL)) * (which == 2 and up or 1) / guise.speed
      end
    end
    local speed = guise.units[3]
    return whorl.field({
      x = whorl.linspace(0, WIDTH / guise.metre, NX), y = whorl.linspace(0, HEIGHT / guise.metre, NY), z = z,
      u = component(1), v = component(2), w = z and 0,
      valid = function(a, b)
        local x, y = place(a, b)
        return guise.under and is_flagged(x, y, index) and 0 or 1
      end,
    }, {
      frame = guise.down and "image" or "world", length_unit = guise.units[1], time_unit = guise.units[2],
      pulse = guise.down and PULSE or nil, units = { u = speed, v = speed, w = speed },
      time = not guise.untimed and guise.time((index - 1) * INTERVAL) or nil,
    })
  end
  guise.series = whorl.series(FRAMES, frame, { keep = FRAMES }) -- each frame holds its own time, as files do
  guise.field, guise.volume = guise.series[2], frame(2, whorl.linspace(0, guise.length(0.02), 5))
  return guise
end

function guises.of(name) return GUISES[name].field and GUISES[name] or dress(GUISES[name]) end

-- A number or an array in SI, by its unit.
local function in_si(values, unit, name, guise)
  unit = components.full_unit(name or "", unit)
  local pixels, frames = units.power(unit, "px"), guise.down and units.power(unit, "frame") or 0
  if not name and guise.down and unit == units.multiply("1", "px", pixels) then -- made of a displacement
    unit, frames = units.quotient(unit, "frame"), -1
  end
  unit = units.multiply(units.multiply(unit, "m/px", pixels), "s/frame", frames)
  local rebased, factor = units.rebase(unit, "m", "s")
  return values * (factor * PIXEL ^ pixels * PULSE ^ frames), rebased
end
guises.in_si = in_si

local function flatten(value, guise, path, found)
  local kind = getmetatable(value)
  if kind == "field" then
    value = validity.filled(guise.down and value:to_world { scale = PIXEL, origin = guise.at(0, 0) } or value)
    value = value:to_units()
    found[path .. ".x"], found[path .. ".y"] = value.x, value.y
    for _, name in ipairs(value:names()) do
      found[path .. "." .. name], found.units[path .. "." .. name] = value[name], value:unit(name)
    end
  elseif kind == "table" then
    for _, name in ipairs(value:names()) do
      local values, unit = in_si(value[name], value:unit(name), name, guise)
      if guise.down and name == "y" then values = HEIGHT - values end
      if guise.down and (name == "v" or name == "ny") then values = -values end
      found[path .. "." .. name], found.units[path .. "." .. name] = values, unit
    end
  elseif kind == "series" then
    for _, index in ipairs { 1, (#value + 2) // 2 } do
      flatten(value[index], guise, path .. "[" .. index .. "]", found)
    end
  elseif kind == "array" or type(value) == "number" then
    found[path] = kind and value or whorl.array { value }
  elseif type(value) == "table" and not kind then
    for key, item in pairs(value) do flatten(item, guise, path .. "." .. key, found) end
  elseif type(value) == "string" or type(value) == "boolean" then
    found.words[path] = value
  else
    error(("tests/spec/guises_spec.lua must say what to compare of a %s"):format(kind or type(value)), 0)
  end
  return found
end

-- All the arrays in a result by their paths, in SI with y up; their `units`; and its other `words`.
function guises.physical(guise, result, unit)
  if type(unit) == "string" and getmetatable(result) ~= "field" then result, unit = in_si(result, unit, nil, guise) end
  return flatten(result, guise, "result", { units = { result = type(unit) == "string" and unit or nil }, words = {} })
end

return guises
