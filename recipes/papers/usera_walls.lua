-- PIV next to a wall, with and without the correction for cut windows.
--
-- Usera (2009), "Boundary treatment in PIV image analysis", sections 4.1 and 4.2: particles of
-- 2.2 px, 6.3 px apart, in linear profiles and an exponential one. An inclined wall and a cylinder
-- are added. The error is the RMS of |measured - true| / |true| from 3 to 16 px off the wall.

local p = whorl.params {
  passes = { type = "integer", min = 1, default = 5, help = "of the iterated and the corrected method" },
  noise = { default = 2, min = 0, help = "grey levels" },
  loss = { default = 0.02, min = 0, max = 1, help = "share of the particles that leave the sheet" },
  pairs = { type = "integer", min = 1, default = 4, help = "of images for each case, with seeds from 1 up" },
  out = "result",
}

local SIZE = 256

-- A geometry gives its wall, and the distance from it and its direction at each point.
---@param degrees number
---@param offset number
---@return table
local function plane(degrees, offset)
  local c, s = math.cos(math.rad(degrees)), math.sin(math.rad(degrees))
  return {
    wall = { { -50, offset - 50 * s / c }, { 300, offset + 300 * s / c } },
    locate = function(x, y) return (y - offset) * c - x * s, c, s end,
  }
end

local cylinder = { wall = {} }
for k = 0, 120 do
  cylinder.wall[k + 1] = { 128 + 60 * math.cos(k * math.pi / 60), 128 + 60 * math.sin(k * math.pi / 60) }
end

---@param x number
---@param y number
---@return number, number, number
function cylinder.locate(x, y)
  local radius = math.max(math.sqrt((x - 128) ^ 2 + (y - 128) ^ 2), 1)
  return radius - 60, (128 - y) / radius, (x - 128) / radius
end

-- Far from the wall the profiles level off, so that the windows can follow them.
---@param slope number
---@return function
local function linear(slope) return function(n) return slope * math.min(n, 60) end end

---@param n number
---@return number
local function exponential(n) return 3 * (1 - math.exp(-n / 6.5)) end

local flat, inclined = plane(0, 39.5), plane(20, 30)
local cases = {
  { "linear_0.02", flat, linear(0.02) }, { "linear_0.05", flat, linear(0.05) }, { "linear_0.10", flat, linear(0.10) },
  { "exponential", flat, exponential },
  { "inclined_0.02", inclined, linear(0.02) }, { "inclined_0.10", inclined, linear(0.10) },
  { "cylinder_0.02", cylinder, linear(0.02) }, { "cylinder_0.10", cylinder, linear(0.10) },
}
local windows = { { "gaussian", 32 }, { "lfc", 48 } }

---@param a whorl.Image
---@param b whorl.Image
---@param window table
---@param passes integer
---@param opts table
---@return whorl.Field
local function measure(a, b, window, passes, opts)
  opts.weight, opts.overlap, opts.windows = window[1], 1 - 4 / window[2], {}
  for pass = 1, passes do opts.windows[pass] = window[2] end
  return whorl.piv.correlate(a, b, opts)
end

---@param field whorl.Field
---@param flow function
---@param locate function
---@return number
local function squared_error(field, flow, locate)
  local truth = whorl.field {
    x = field.x, y = field.y, u = flow, v = function(x, y) return (select(2, flow(x, y))) end,
    near = function(x, y) return math.abs(locate(x, y) - 9.5) <= 6.5 and 1 or 0 / 0 end,
  }
  local errors = truth.near * (field.u - truth.u):hypot(field.v - truth.v) / truth.u:hypot(truth.v)
  assert(errors:count() == truth.near:count(), "vectors are missing beside the wall")
  return errors:rms() ^ 2
end

local methods = { "standard", "iterated", "corrected" }

---@param title string
---@param profile function
---@param fields table
---@param legend string
---@return whorl.Figure
local function profile_panel(title, profile, fields, legend)
  local n = whorl.linspace(0, 30, 61)
  local figure = whorl.plot.line(n, whorl.field { x = n, y = { 0 }, u = profile }.u[1], {
    label = "exact", title = title, x_label = "from the wall (px)", y_label = "u (px)",
    x_limits = { 0, 30 }, y_limits = { 0, 3.3 }, legend = legend,
  })
  for _, method in ipairs(methods) do
    figure:scatter(fields[method].y - 39.5, fields[method].u:mean(2), { label = method })
  end
  return figure
end

local pixels, errors, panels = whorl.linspace(0, SIZE - 1, SIZE), {}, {}
for _, case in ipairs(cases) do
  local name, geometry, profile = table.unpack(case)
  local function flow(x, y)
    local n, tx, ty = geometry.locate(x, y)
    return profile(math.max(n, 0)) * tx, profile(math.max(n, 0)) * ty
  end
  local solid = whorl.field { x = pixels, y = pixels, n = geometry.locate }.n:lt(0)
  for _, window in ipairs(windows) do
    local label, squares = ("%s_%s_%d"):format(name, window[1], window[2]), {}
    for seed = 1, p.pairs do
      local a, b = whorl.piv.synthesize {
        size = SIZE, flow = flow, mask = solid, density = 6.3 ^ -2, diameter = 2.2, spread = 0.2,
        noise = p.noise, background = 5 * p.noise, loss = p.loss, seed = seed,
      }
      local fields = {
        standard = measure(a, b, window, 1, { mask = solid }),
        iterated = measure(a, b, window, p.passes, { mask = solid }),
        corrected = measure(a, b, window, p.passes, { walls = { geometry.wall } }),
      }
      for method, field in pairs(fields) do
        squares[method] = (squares[method] or 0) + squared_error(field, flow, geometry.locate)
      end
      if seed == 1 and (name == "linear_0.10" or name == "exponential") then
        panels[#panels + 1] = profile_panel(label:gsub("_", " "), profile, fields, #panels == 0 and "top left"
          or "none")
      end
    end
    errors[label] = {}
    for method, sum in pairs(squares) do errors[label][method] = math.sqrt(sum / p.pairs) end
  end
end
whorl.plot.panels(panels):save "profiles.png"
whorl.summary(errors)
