-- Vectors and rigid motions as Lua lists, and the linear fits that calibrations start from.

local arrays = require "whorl.field.array"
local matrix = require "whorl.solve.dense"
local stack = require("whorl.field.rearrange").stack

---@alias whorl.Motion { turn: number[][], shift: number[] } x goes to turn x + shift

local geometry = {}

---@param a number[]
---@param b number[]
---@return number
local function dot(a, b) return a[1] * b[1] + a[2] * b[2] + a[3] * b[3] end

---@param a number[]
---@param b number[]
---@return number[]
local function cross(a, b)
  return { a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1] }
end

---p a + q b
---@param p number
---@param a number[]
---@param q? number
---@param b? number[]
---@return number[]
local function mix(p, a, q, b)
  q, b = q or 0, b or a
  return { p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3] }
end

---@param a number[]
---@return number[] direction
---@return number length
local function unit(a)
  local length = math.sqrt(dot(a, a))
  return mix(1 / length, a), length
end

---@param m number[][]
---@param a number[]
---@return number[]
local function times(m, a) return { dot(m[1], a), dot(m[2], a), dot(m[3], a) } end

---@param m number[][]
---@return number[][]
local function transposed(m)
  return { { m[1][1], m[2][1], m[3][1] }, { m[1][2], m[2][2], m[3][2] }, { m[1][3], m[2][3], m[3][3] } }
end

geometry.dot, geometry.cross, geometry.mix, geometry.unit = dot, cross, mix, unit
geometry.times, geometry.transposed = times, transposed

---@param count integer
---@return whorl.Array # 1 to count, exactly
function geometry.counting(count) return (arrays.linspace(1, count, count) + 0.5):floor() end

---The rotation whose first two rows are nearest to these, in the order of Gram and Schmidt.
---@param a number[]
---@param b number[]
---@return number[][]
function geometry.upright(a, b)
  a = unit(a)
  b = unit(mix(1, b, -dot(a, b), a))
  return { a, b, cross(a, b) }
end

---@param rotation number[] the axis times the angle
---@param shift number[]
---@return whorl.Motion
function geometry.motion(rotation, shift)
  local axis, angle = unit(rotation)
  local columns = { { 1, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } }
  for k, e in ipairs(angle > 0 and columns or {}) do
    columns[k] = mix(1, mix(math.cos(angle), e, math.sin(angle), cross(axis, e)), (1 - math.cos(angle)) * axis[k], axis)
  end
  return { turn = transposed(columns), shift = { shift[1], shift[2], shift[3] } }
end

---The axis times the angle, by way of the quaternion's largest part, which holds near a half turn too.
---@param m number[][]
---@return number[]
function geometry.rotation(m)
  local trace = m[1][1] + m[2][2] + m[3][3]
  local odd = { m[3][2] - m[2][3], m[1][3] - m[3][1], m[2][1] - m[1][2] }
  local vector, scalar, largest = odd, 1 + trace, 1 + trace
  for k = 1, 3 do
    local own = 1 + 2 * m[k][k] - trace
    if own > largest then
      vector, scalar, largest = mix(1, m[k], 1, transposed(m)[k]), odd[k], own
      vector[k] = own
    end
  end
  local axis, length = unit(vector)
  return length > 0 and mix((scalar < 0 and -2 or 2) * math.atan(length, math.abs(scalar)), axis) or { 0, 0, 0 }
end

---@param second whorl.Motion
---@param first whorl.Motion
---@return whorl.Motion
function geometry.after(second, first)
  local columns = transposed(first.turn)
  for k = 1, 3 do columns[k] = times(second.turn, columns[k]) end
  return { turn = transposed(columns), shift = mix(1, times(second.turn, first.shift), 1, second.shift) }
end

---@param motion whorl.Motion
---@return whorl.Motion
function geometry.inverse(motion)
  local back = transposed(motion.turn)
  return { turn = back, shift = mix(-1, times(back, motion.shift)) }
end

---@param motion whorl.Motion
---@param point whorl.Array[] X, Y and Z
---@return whorl.Array[]
function geometry.moved(motion, point) return mix(1, times(motion.turn, point), 1, motion.shift) end

---The centre of points, and their principal axes as the rows of a rotation, with the RMS extent along each.
---@param point whorl.Array[]
---@return number[] centre
---@return number[][] axes
---@return number[] extents
function geometry.principal(point)
  local centre = { point[1]:mean(), point[2]:mean(), point[3]:mean() }
  local found = matrix.svd(stack(mix(1, point, -1, centre)))
  local axes = found.u:transpose():totable()
  return centre, geometry.upright(axes[1], axes[2]), (found.values / math.sqrt(#point[1])):totable()
end

---The factors of the terms whose sum comes closest to the values.
---@param terms whorl.Array[]
---@param values whorl.Array
---@return number[]
function geometry.regression(terms, values)
  return matrix.least_squares(stack(terms):transpose(), values):totable()
end

---The matrix that takes (X, Y, 1) along (x, y, 1), for points round X = Y = 0.
---@param X whorl.Array
---@param Y whorl.Array
---@param x whorl.Array
---@param y whorl.Array
---@return number[][]
function geometry.homography(X, Y, x, y)
  local size, x0, y0, zero = X:hypot(Y):rms(), x:mean(), y:mean(), arrays.zeros { #X }
  X, Y, x, y = X / size, Y / size, x - x0, y - y0
  local function both(a, b) return stack { a, b }:flatten() end
  local h = geometry.regression({
    both(X, zero), both(Y, zero), both(zero + 1, zero), both(zero, X), both(zero, Y), both(zero, zero + 1),
    both(-x * X, -y * X), both(-x * Y, -y * Y),
  }, both(x, y))
  local depth = { h[7] / size, h[8] / size, 1 }
  return { mix(1, { h[1] / size, h[2] / size, h[3] }, x0, depth), mix(1, { h[4] / size, h[5] / size, h[6] }, y0, depth),
    depth }
end

---1 for the places within the convex hull of some points (Andrew's monotone chain).
---@param points { x: whorl.Array, y: whorl.Array }
---@param x whorl.Array
---@param y whorl.Array
---@return whorl.Array
function geometry.within_hull(points, x, y)
  local sorted, ys, inside = {}, points.y:totable(), x * 0 + 1
  for n, across in ipairs(points.x:totable()) do sorted[n] = { across, ys[n] } end
  table.sort(sorted, function(a, b) return a[1] < b[1] or a[1] == b[1] and a[2] < b[2] end)
  local function side(a, b, px, py) return (b[1] - a[1]) * (py - a[2]) - (b[2] - a[2]) * (px - a[1]) end
  for _, way in ipairs { { 1, #sorted, 1 }, { #sorted, 1, -1 } } do
    local chain = {}
    for n = way[1], way[2], way[3] do
      while #chain > 1 and side(chain[#chain - 1], chain[#chain], table.unpack(sorted[n])) <= 0 do
        chain[#chain] = nil
      end
      chain[#chain + 1] = sorted[n]
    end
    for k = 2, #chain do inside = inside * side(chain[k - 1], chain[k], x, y):ge(0) end
  end
  return inside
end

return geometry
