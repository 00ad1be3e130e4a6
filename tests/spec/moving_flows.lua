-- Exact flows of an ideal fluid round bodies that move, for the tests and the validation. The density is 1.

local whorl = require "whorl"

local flows = {}
local sin, cos, pi = math.sin, math.cos, math.pi

local function times(a, b, c, d) return a * c - b * d, a * d + b * c end
local function over(a, b, c, d) return (a * c + b * d) / (c * c + d * d), (b * c - a * d) / (c * c + d * d) end

local function series_of(x, y, frames, interval, first, velocity)
  local at = {}
  for i = 1, frames do at[i] = first + (i - 1) * interval end
  return whorl.series(frames, function(i)
    local v = {}
    local field = whorl.field { x = x, y = y, u = function(a, b)
      local along, across = velocity(a, b, at[i])
      v[#v + 1] = across or 0 / 0
      return along or 0 / 0
    end }
    return field:set("v", whorl.array(v):reshape(field.u.shape))
  end, { times = at, keep = frames })
end

-- A cylinder of radius 1 that swings along x by 0.5 sin t in fluid at rest.
function flows.swinging(nodes, frames, interval)
  local axis = whorl.linspace(-3, 3, nodes)
  local case = { body = function(t) return { centre = { 0.5 * sin(t), 0 }, radius = 1 } end }
  case.series = series_of(axis, axis, frames, interval, 0.7, function(x, y, t)
    local a, speed = x - 0.5 * sin(t), 0.5 * cos(t)
    local square = a * a + y * y
    if square >= 1 then return speed * (a * a - y * y) / square ^ 2, 2 * speed * a * y / square ^ 2 end
  end)
  function case.pressure(t)
    return function(x, y)
      local a, speed = x - 0.5 * sin(t), 0.5 * cos(t)
      local square = a * a + y * y
      return square < 1 and 0 / 0 or -0.5 * sin(t) * a / square + speed ^ 2 * (a * a - y * y - 0.5) / square ^ 2
    end
  end
  function case.force(t) return pi * 0.5 * sin(t) end
  return case
end

-- Joukowski's map z = q + 1 / q of a circle that leaves the trailing edge a little round. The chord is 4.1.
local CENTRE, RADIUS, PIVOT, CIRCULATION, TERMS = -0.1, 1.25, -1, -1.5, 28

local function on_wall(angle)
  local a, b = CENTRE + RADIUS * cos(angle), RADIUS * sin(angle)
  local c, d = over(1, 0, a, b)
  return a + c, b + d
end

-- The potentials, as sums of c_n s^-n outside the unit circle, of unit motion along x, along y and about the pivot.
local POTENTIALS = {}
for k, stream in ipairs {
  function(_, y) return y end, function(x) return -x end, function(x, y) return -((x - PIVOT) ^ 2 + y * y) / 2 end,
} do
  POTENTIALS[k] = {}
  for n = 1, TERMS do
    local re, im = 0, 0
    for j = 1, 256 do
      local angle = 2 * pi * j / 256
      local psi = stream(on_wall(angle))
      re, im = re - psi * sin(n * angle) / 128, im + psi * cos(n * angle) / 128
    end
    POTENTIALS[k][n] = { re, im }
  end
end

-- The potential of those motions at a point in the body's axes, and the velocity with the circulation's.
local function disturbance(x, y, rates)
  local re, im = x * x - y * y - 4, 2 * x * y
  local size, angle = (re * re + im * im) ^ 0.25, math.atan(im, re) / 2
  local sign = x * cos(angle) + y * sin(angle) < 0 and -1 or 1
  local a, b = (x + sign * size * cos(angle)) / 2, (y + sign * size * sin(angle)) / 2
  if (a - CENTRE) ^ 2 + b * b < RADIUS ^ 2 * (1 - 1e-9) then return nil end
  local ra, rb = over(RADIUS, 0, a - CENTRE, b)
  local potential, da, db, pa, pb = 0, 0, -CIRCULATION / (2 * pi), 1, 0
  for n = 1, TERMS do
    pa, pb = times(pa, pb, ra, rb)
    local ca, cb = 0, 0
    for k = 1, 3 do ca, cb = ca + rates[k] * POTENTIALS[k][n][1], cb + rates[k] * POTENTIALS[k][n][2] end
    local ta, tb = times(ca, cb, pa, pb)
    potential, da, db = potential + ta, da - n * ta, db - n * tb
  end
  local sa, sb = over(1, 0, times(a, b, a, b))
  da, db = over(da, db, times(a - CENTRE, b, 1 - sa, -sb))
  return potential, da, -db
end

-- It pitches about (0, 0) in a unit stream, by 8 degrees about 5, at a reduced frequency of 1.
local function angle_at(t) return -math.rad(5 + 8 * sin(0.5 * t)) end
local function rates_at(t) return { -cos(angle_at(t)), sin(angle_at(t)), -math.rad(4) * cos(0.5 * t) } end

function flows.pitching(nodes, frames, interval, first)
  local case, outline, rows = {}, {}, {}
  for j = 1, 160 do outline[j] = { on_wall(2 * pi * j / 160) } end
  for i = 1, 200 do rows[i] = { t = 0.1 * i - 1, x = 0, y = 0, angle = math.deg(angle_at(0.1 * i - 1)) } end
  case.body = { outline = outline, motion = whorl.table(rows), pivot = { PIVOT, 0 } }
  case.series = series_of(whorl.linspace(-2.2, 4.2, nodes), whorl.linspace(-1.7, 1.5, nodes // 2), frames, interval,
    first, function(x, y, t)
      local c, s = cos(angle_at(t)), sin(angle_at(t))
      local _, u, v = disturbance(PIVOT + c * x + s * y, c * y - s * x, rates_at(t))
      if u then return 1 + c * u - s * v, s * u + c * v end
    end)
  -- By Bernoulli's equation, in the body's axes.
  function case.loads(t)
    local rates, before, after, fx, fy, moment = rates_at(t), rates_at(t - 1e-4), rates_at(t + 1e-4), 0, 0, 0
    for j = 1, 1000 do
      local x, y = on_wall(2 * pi * j / 1000)
      local x0, y0 = on_wall(2 * pi * (j - 0.5) / 1000)
      local x1, y1 = on_wall(2 * pi * (j + 0.5) / 1000)
      local _, u, v = disturbance(x, y, rates)
      local p = (disturbance(x, y, before) - disturbance(x, y, after)) / 2e-4 - (u * u + v * v) / 2
        + u * (rates[1] - rates[3] * y) + v * (rates[2] + rates[3] * (x - PIVOT))
      fx, fy = fx - p * (y1 - y0), fy + p * (x1 - x0)
      moment = moment + p * ((x - PIVOT) * (x1 - x0) + y * (y1 - y0))
    end
    return sin(angle_at(t)) * fx + cos(angle_at(t)) * fy, moment
  end
  return case
end

return flows
