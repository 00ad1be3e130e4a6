-- Pressure from velocity on flows with an exact solution: the manufactured flow and the noise test
-- of Montagnani and Zagaglia (2013, chapter 4), a moving Taylor-Green flow, and potential flows.
--
--     whorl run papers/montagnani

local p = whorl.params {
  samples = { type = "integer", min = 1, default = 20, help = "of each noise test" },
  quick = { type = "boolean", default = false, help = "leaves out the finest mesh, the figure and two airfoil runs" },
  out = "result",
}
local sin, cos, solve = math.sin, math.cos, whorl.pressure.solve
local methods, numbers = { "least_squares", "poisson", "fem" }, {}

---@param series whorl.Series
---@param sigma number
---@param seed_of function
---@return whorl.Series
local function with_noise(series, sigma, seed_of)
  return series:map(function(frame, i)
    local noise = whorl.random({ 2, #frame.y, #frame.x }, { seed = seed_of(i) }) * sigma
    return frame:select():set("u", frame.u + noise[1]):set("v", frame.v + noise[2])
  end)
end

---A norm would pass over missing values.
---@param values whorl.Array
---@return whorl.Array
local function whole(values)
  assert(values:isnan():sum() == 0, "a result has missing values")
  return values
end

---@param measure function
---@return number
local function mean_of(measure)
  local sum = 0
  for sample = 1, p.samples do sum = sum + measure(sample) end
  return sum / p.samples
end

-- The greatest error over the greatest pressure, for equation 4.10 at t = 1, from two frames.
---@param h number
---@param opts table
---@param seed integer?
---@return number
local function manufactured(h, opts, seed)
  local x, nu, dt = whorl.linspace(-1, 1, math.floor(2 / h + 1.5)), 1e-5, 1e-3
  local shape = whorl.field { x = x, y = x,
    u = function(a, b) return -cos(a) * sin(b) end, v = function(a, b) return sin(a) * cos(b) end,
    p = function(a, b) return -(cos(2 * a) + cos(2 * b)) / 4 end }
  local function growth(t) return 1 - math.exp(-4 * t) end
  local series = whorl.series(2, function(i)
    local g = growth(1 + (i - 2) * dt)
    return whorl.field { x = x, y = x, u = shape.u * g, v = shape.v * g }
  end, { dt = dt })
  if seed then series = with_noise(series, 0.01 / math.sqrt(12), function() return seed end) end
  local drive, exact = 4 * math.exp(-4) + 2 * nu * growth(1), shape.p * growth(1) ^ 2
  opts.method, opts.nu, opts.at, opts.force = "fem", nu, 2, { shape.u * drive, shape.v * drive }
  opts.denoise = false -- as in the thesis
  local error = whole(solve(series, opts).p) - exact
  return (error - error:mean()):abs():max() / exact:abs():max()
end

for _, time in ipairs { "implicit", "explicit" } do
  for _, cells in ipairs { 16, 32, not p.quick and 64 or nil } do
    numbers[time .. "_" .. cells] = manufactured(1 / cells, { time = time })
  end
  for name, project in pairs { projected = true, raw = false } do
    numbers["noise_" .. time .. "_" .. name] = mean_of(function(seed)
      return manufactured(0.05, { time = time, project = project }, seed)
    end)
  end
end

-- A decaying Taylor-Green flow that moves at (1, 0.5). Noise is 1 % of the greatest speed.
local nu, axis = 0.01, whorl.linspace(0, 2 * math.pi, 65)
local moving = whorl.series(5, function(i)
  local t = (i - 3) * 0.1
  local decay = math.exp(-2 * nu * t)
  return whorl.field { x = axis, y = axis,
    u = function(x, y) return 1 + decay * sin(x - t) * cos(y - t / 2) end,
    v = function(x, y) return 0.5 - decay * cos(x - t) * sin(y - t / 2) end,
    exact = function(x, y) return decay ^ 2 * (cos(2 * (x - t)) + cos(2 * y - t)) / 4 end }
end, { dt = 0.1 }):cache()
for _, method in ipairs { "auto", table.unpack(methods) } do
  local function error_of(series)
    return (whole(solve(series, { nu = nu, method = method }).p) - moving[3].exact):std() / moving[3].exact:std()
  end
  local sigma = 0.01 * moving[3]:get("speed"):max()
  numbers["taylor_green_" .. method] = error_of(moving)
  for _, frames in ipairs { 3, 5 } do
    numbers[("taylor_green_noise_%d_%s"):format(frames, method)] = mean_of(function(seed)
      return error_of(with_noise(moving, sigma, function(i) return 10 * seed + i end):slice(3 - frames // 2,
        3 + frames // 2))
    end)
  end
end

-- Potential flow round the circle through (1, 0), mapped by z + fold / z, at unit speed.
---@param case table
---@return whorl.Field, number[][], number, function
local function potential_flow(case)
  local cx, cy, alpha, fold = case.centre[1], case.centre[2], math.rad(case.angle), case.fold
  local radius = math.sqrt((1 - cx) ^ 2 + cy ^ 2)
  local circulation = case.circulation or 4 * math.pi * radius * sin(alpha + math.asin(cy / radius))
  local function velocity_on_circle_plane(a, b)
    local r, theta = math.sqrt((a - cx) ^ 2 + (b - cy) ^ 2), math.atan(b - cy, a - cx)
    if r < radius * (1 - 1e-9) then return 0 / 0, 0 / 0 end
    local doublet, swirl = (radius / r) ^ 2, circulation / (2 * math.pi * r)
    local u = cos(alpha) - doublet * cos(2 * theta - alpha) + swirl * sin(theta)
    local v = sin(alpha) - doublet * sin(2 * theta - alpha) - swirl * cos(theta)
    local fourth = (a * a + b * b) ^ 2
    local re, im = 1 - fold * (a * a - b * b) / fourth, 2 * fold * a * b / fourth -- the map's derivative
    return (u * re - v * im) / (re * re + im * im), (u * im + v * re) / (re * re + im * im)
  end
  local function velocity(x, y) -- of the map's two roots, the one outside the circle
    local re, im = x * x - y * y - 4 * fold, 2 * x * y
    local size, turn = (re * re + im * im) ^ 0.25, math.atan(im, re) / 2
    local u, v = velocity_on_circle_plane((x + size * cos(turn)) / 2, (y + size * sin(turn)) / 2)
    if u == u then return u, v end
    return velocity_on_circle_plane((x - size * cos(turn)) / 2, (y - size * sin(turn)) / 2)
  end
  local outline = {}
  for k = 1, 720 do
    local a, b = cx + radius * cos(k * math.pi / 360), cy + radius * sin(k * math.pi / 360)
    outline[k] = { a + fold * a / (a * a + b * b), b - fold * b / (a * a + b * b) }
  end
  local field =
    whorl.field { x = case.x, y = case.y, u = velocity, v = function(x, y) return (select(2, velocity(x, y))) end }
  local function exact_cp(panel)
    local u, v = velocity(panel.x + 1e-4 * panel.nx, panel.y + 1e-4 * panel.ny)
    return 1 - u * u - v * v
  end
  return field, outline, circulation, exact_cp
end

local panels = {}
for _, case in ipairs {
  { name = "cylinder", centre = { 0, 0 }, fold = 0, angle = 0, circulation = 3,
    x = whorl.linspace(-2.5, 2.5, 128), y = whorl.linspace(-2.5, 2.5, 128) },
  { name = "airfoil", centre = { -0.15, 0.05 }, fold = 1, angle = 4,
    x = whorl.linspace(-2.6, 2.6, 400), y = whorl.linspace(-0.9, 1.1, 154) },
} do
  local field, outline, lift, exact_cp = potential_flow(case)
  local box = case.fold == 0 and { x = { -2, 2 }, y = { -2, 2 } } or { x = { -2.3, 2.3 }, y = { -0.8, 1 } }
  local reference = { bernoulli = { x = { -2.6, -2.4 } }, speed = 1 }
  for _, method in ipairs(p.quick and case.name == "airfoil" and { methods[1] } or methods) do
    local pressure =
      solve(field, { method = method, steady = true, bodies = outline, no_slip = false, reference = reference })
    local wall = whorl.pressure.coefficient(whorl.pressure.surface(pressure, outline), { speed = 1 })
    local exact, name, stream = {}, case.name .. "_" .. method, { angle = case.angle }
    for k = 1, #wall do exact[k] = exact_cp(wall[k]) end
    numbers[name .. "_cp"] = (whole(wall.cp) - exact):abs():max()
    numbers[name .. "_lift"] = whorl.pressure.loads(pressure, outline, stream).lift / lift - 1
    numbers[name .. "_box_lift"] = whorl.pressure.control_volume(pressure, box, stream).lift / lift - 1
    if method == methods[1] and not p.quick then
      whorl.pressure.coefficient(pressure, { speed = 1 })
      panels[#panels + 1] = whorl.plot(pressure, { color = "cp", outline = { outline } })
      panels[#panels + 1] =
        whorl.plot.line(wall.x, exact, { label = "exact", x_label = "x", y_label = "Cp", y_down = true,
          legend = "outside" })
        :line(wall.x, wall.cp, { label = "from the vectors", style = "dashed" })
    end
  end
end
if not p.quick then whorl.plot.panels(panels):save "potential_flows.png" end
whorl.summary(numbers)
