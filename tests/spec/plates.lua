-- Rendered calibration plates. The camera here is traced backwards, from pixels to the plate, with none of Whorl's.

local plates = {}

local function dot(a, b) return a[1] * b[1] + a[2] * b[2] + a[3] * b[3] end
local function cross(a, b)
  return { a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3], a[1] * b[2] - a[2] * b[1] }
end
local function mix(p, a, q, b) return { p * a[1] + q * b[1], p * a[2] + q * b[2], p * a[3] + q * b[3] } end
local function unit(a) return mix(dot(a, a) ^ -0.5, a, 0, a) end

local Eye = {}
Eye.__index = Eye

-- `roll` is in degrees, and `barrel` is the distortion at the image's corner. A `wall` has its wet face at that Z,
-- with `glass` of index 1.5 before water.
function plates.eye(how)
  local eye, roll = setmetatable(how, Eye), math.rad(how.roll or 0)
  eye.size, eye.ahead = how.size or { 400, 320 }, unit(mix(1, how.at or { 0, 0, 0 }, -1, how.from))
  local right = unit(cross(eye.ahead, { 0, 1, 0 }))
  eye.right = mix(math.cos(roll), right, math.sin(roll), cross(eye.ahead, right))
  eye.down = cross(eye.ahead, eye.right)
  return eye
end

function Eye:ray(x, y)
  x, y = x - (self.size[1] - 1) / 2, y - (self.size[2] - 1) / 2
  local spread = (1 + (self.barrel or 0) * 4 * (x * x + y * y) / (self.size[1] ^ 2 + self.size[2] ^ 2)) / self.focal
  local from, along = self.from, mix(1, self.ahead, 1, mix(x * spread, self.right, y * spread, self.down))
  for face, ratio in ipairs(self.wall and { 1 / 1.5, 1.5 / 1.333 } or {}) do
    from, along = mix(1, from, (self.wall + (2 - face) * self.glass - from[3]) / along[3], along), unit(along)
    along = { ratio * along[1], ratio * along[2], -(1 - ratio ^ 2 * (along[1] ^ 2 + along[2] ^ 2)) ^ 0.5 }
  end
  return from, along
end

-- Where pixels meet a plate at `pose.at`, turned by the degrees `pose.tilt` about X and then Y.
function Eye:on(x, y, pose)
  local a, b = math.rad((pose.tilt or { 0, 0 })[1]), math.rad((pose.tilt or { 0, 0 })[2])
  local across, up = { math.cos(b), 0, -math.sin(b) },
    { math.sin(a) * math.sin(b), math.cos(a), math.sin(a) * math.cos(b) }
  local from, along = self:ray(x, y)
  from = mix(1, from, -1, pose.at or { 0, 0, 0 })
  local place = mix(1, from, -dot(from, cross(across, up)) / dot(along, cross(across, up)), along)
  return dot(place, across), dot(place, up)
end

-- By Newton's method.
function Eye:project(X, Y, Z)
  local x, y, pose = X * 0 + self.size[1] / 2, X * 0 + self.size[2] / 2, { at = { 0, 0, Z } }
  for _ = 1, 12 do
    local U, V = self:on(x, y, pose)
    local a, c = self:on(x + 1, y, pose)
    local b, d = self:on(x, y + 1, pose)
    a, b, c, d = a - U, b - U, c - V, d - V
    x, y = x + (d * (X - U) - b * (Y - V)) / (a * d - b * c), y + (a * (Y - V) - c * (X - U)) / (a * d - b * c)
  end
  return x, y
end

function Eye:pixels()
  local zeros = whorl.zeros { self.size[2], self.size[1] }
  return zeros + whorl.linspace(0, self.size[1] - 1, self.size[1]),
    zeros + whorl.linspace(0, self.size[2] - 1, self.size[2]):reshape { -1, 1 }
end

-- The ink from 0 to 1, at places in pitches. `edge` makes that from a distance, negative in the ink.
local function ink_of(how, u, v, edge)
  local i, j, half = (u + 0.5):floor(), (v + 0.5):floor(), how.half or { 4, 4 }
  local du, dv, within = (u - i):abs(), (v - j):abs(), i:abs():le(half[1]) * j:abs():le(half[2])
  local radius = (how.radius or 0.18) * (1 + (how.marker and 0.5 or 0) * i:eq(0) * j:eq(0))
  if how.kind == "crosses" then return within * edge((du:minimum(dv) - 0.06):maximum(du:maximum(dv) - 0.3)) end
  if how.kind ~= "checkerboard" and how.kind ~= "ChArUco" then return within * edge(du:hypot(dv) - radius) end
  local a, b = edge(du * (1 - 2 * (u:floor() % 2))), edge(dv * (1 - 2 * (v:floor() % 2)))
  local ink = a + b - 2 * a * b
  if how.kind == "ChArUco" then -- a black frame round 4 x 4 bits
    local inner, column, row = du:minimum(dv), (u * 8):floor(), (v * 8):floor()
    local bit = ((12.9898 * column + 78.233 * row):sin() * 43758.5453 % 1):gt(0.5)
    ink = ink:maximum(edge(0.125 - inner) * (1 - edge(0.25 - inner) * bit))
  end
  return ink * edge((u:abs() - half[1] - 1):maximum(v:abs() - half[2] - 1))
end

-- `how` has the kind, pitch, half (the marks to each side), marker, step, bright, light, hidden and noise.
function Eye:picture(how, pose)
  pose = pose or {}
  local x, y = self:pixels()
  local u, v = self:on(x, y, pose)
  local u1, v1 = self:on(x + 1, y + 1, pose)
  local pixel = (u1 - u):hypot(v1 - v) / how.pitch
  local function edge(distance) return 0.5 - 0.5 * (1.6 * distance / pixel):tanh() end
  local ink = ink_of(how, u / how.pitch, v / how.pitch, edge)
  if how.step then
    u, v = self:on(x, y, { at = { how.pitch / 2, how.pitch / 2, -how.step } })
    ink = ink + ink_of({ half = how.half, radius = how.radius }, u / how.pitch, v / how.pitch, edge)
  end
  local grey = how.bright and 0.1 + 0.9 * ink or 1 - 0.85 * ink
  if how.hidden then grey = how.hidden(x, y):where(0.5, grey) end
  grey = 220 * grey * (1 - (1 - (how.light or 1)) * x / self.size[1])
  return whorl.image(grey + 10 + whorl.random(grey.shape, { seed = 7 }) * (how.noise or 1))
end

-- Two exposures of particles in the plane Z = 0 that move by `shift`.
function Eye:pair(places, shift)
  local images = {}
  for k, half in ipairs { -0.5, 0.5 } do
    local x, y = self:project(places[1] + half * shift[1], places[2] + half * shift[2], half * (shift[3] or 0))
    images[k] = whorl.piv.draw({ x = x, y = y, brightness = 120, diameter = 2.8 }, { size = self.size })
  end
  return whorl.series(images)
end

-- Places in the plane Z = 0 that fill the view evenly.
function Eye:seeding(count)
  local random = whorl.random({ 2, count }, { distribution = "uniform" })
  return { self:on(random[1] * (self.size[1] + 20) - 10, random[2] * (self.size[2] + 20) - 10, {}) }
end

-- The worst miss in px of a camera, over a square of half this side at a depth.
function Eye:miss(camera, half, Z, origin)
  local n = whorl.array { 0, 1, 2, 3, 4, 5, 6, 7, 8 }
  local X, Y = (n % 3 - 1) * half, ((n / 3):floor() - 1) * half
  local x, y = self:project(X, Y, Z)
  local own, down = camera:project(X - (origin or { 0, 0 })[1], Y - (origin or { 0, 0 })[2], Z)
  return (own - x):hypot(down - y):max()
end

return plates
