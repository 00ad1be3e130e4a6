-- Spheres of finite size in a steady flow in a box: Faxén's terms, lift, lubrication and collisions.

local api = require "whorl.core.api"
local flow_of = require "whorl.particles.flow"
local motion = require "whorl.field.motion"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local stack = require("whorl.field.rearrange").stack
local text = require "whorl.core.text"

local AXES, MOST_SPHERES, MOST_STEPS = { "x", "y", "z" }, 300, 1e7
local zeros = native.array.new

---What a sphere feels: the fluid's velocity over its surface, its acceleration over its volume, and the vorticity.
---@param field whorl.Field
---@param radius number for Faxén's terms
---@return whorl.Field
local function surroundings(field, radius)
  local u, felt = motion.velocity(field), field:select {}
  local function mean_over(values, share)
    local laplacian = 0
    for axis = 1, 3 do laplacian = laplacian + motion.slope(field, motion.slope(field, values, axis), axis) end
    return values + laplacian * (share * radius ^ 2)
  end
  for i, name in ipairs(AXES) do
    local j, k, acceleration = i % 3 + 1, (i + 1) % 3 + 1, 0
    for axis = 1, 3 do acceleration = acceleration + u[axis] * motion.slope(field, u[i], axis) end
    felt:set("felt_" .. name, mean_over(u[i], 1 / 6)):set("push_" .. name, mean_over(acceleration, 1 / 10))
    felt:set("spin_" .. name, motion.slope(field, u[k], j) - motion.slope(field, u[j], k))
  end
  return felt
end

---Saffman's force with Mei's correction for a finite Reynolds number (Int. J. Multiphase Flow 18, 1992), over
---Stokes's drag for a unit of speed.
---@param slip whorl.Array
---@param spin whorl.Array
---@param reynolds whorl.Array
---@param opts table
---@return whorl.Array
local function lift(slip, spin, reynolds, opts)
  local shear = (spin ^ 2):sum(1):sqrt() + 1e-300
  local root = (shear * opts.diameter ^ 2 / opts.nu / (2 * reynolds + 1e-300)):minimum(0.4):sqrt()
  local mei = reynolds:gt(40):where(0.0524 * root * reynolds:sqrt(),
    (1 - 0.3314 * root) * (reynolds / -10):exp() + 0.3314 * root)
  local across = slip:roll(-1, 1) * spin:roll(1, 1) - slip:roll(1, 1) * spin:roll(-1, 1)
  return across * mei * (1.615 / (3 * math.pi) * opts.diameter) / (shear * opts.nu):sqrt()
end

---Damps the approach of each pair through the film between them, and parts those that touch.
---@param x whorl.Array
---@param v whorl.Array
---@param rate number the step over the response time
---@param opts table
---@return whorl.Array x
---@return whorl.Array v
local function meet(x, v, rate, opts)
  local count, radius = x.shape[2], opts.diameter / 2
  local offsets = x:reshape { 3, count, 1 } - x:reshape { 3, 1, count }
  local distance = (offsets ^ 2):sum(1):sqrt()
  local gap = distance:eq(0):where(math.huge, distance - opts.diameter)
  if gap:min() > radius then return x, v end
  local normal = offsets / (distance + 1e-300)
  local closing = ((v:reshape { 3, count, 1 } - v:reshape { 3, 1, count }) * normal):sum(1)
  local film = opts.lubrication and (radius / gap:maximum(opts.roughness * radius) - 1):maximum(0) * (rate / 2)
    or gap:eq(0) * 0
  local lost = opts.collisions and (gap:le(0) * closing:lt(0)):where(1 + opts.restitution, film / (1 + film))
    or film / (1 + film)
  local crowd = gap:lt(radius):sum(2):maximum(1) -- both of a pair take one share, which keeps the momentum
  local share = 0.5 / crowd:maximum(crowd:reshape { count, 1 })
  return opts.collisions and x - (normal * gap:minimum(0) * share):sum(3) or x, v - (normal * closing * lost
    * share):sum(3)
end

---@param field whorl.Field
---@param seeds whorl.Table|table
---@param given table
---@return whorl.Table
local function suspension(field, seeds, given)
  if #field.size ~= 3 then text.fail "spheres of finite size need a flow in a volume" end
  local flow <close> = flow_of.new(field, options.merge(given, { boundary = { "wall" } }))
  local opts, radius, points = flow.options, given.diameter / 2, flow:points(seeds)
  if #points > MOST_SPHERES then text.fail("there are %d spheres, and the limit is %d", #points, MOST_SPHERES) end
  flow:allow_for_slip(points)
  local felt, low, high, gravity = surroundings(field, opts.faxen and radius or 0), zeros { 3, 1 }, zeros { 3, 1 },
    zeros { 3, 1 }
  for axis, name in ipairs(AXES) do
    low[axis], high[axis], gravity[axis] = field[name]:min() + radius, field[name]:max() - radius,
      (opts.gravity or {})[axis] or 0
  end
  if (high - low):min() <= 0 then text.fail("spheres of diameter %g do not fit in the box", opts.diameter) end
  local x = stack { points.x, points.y, points.z }:maximum(low):minimum(high)
  local function sense()
    local rows = felt:sample(new_table({ x = x[1], y = x[2], z = x[3] }, {}), { method = "cubic", clamp = true })
    local function vector(kind) return stack { rows[kind .. "_x"], rows[kind .. "_y"], rows[kind .. "_z"] } end
    return vector "felt", vector "push", vector "spin"
  end
  local added = 3 / (2 * opts.density + 1)
  local response, v = opts.diameter ^ 2 / (12 * added * opts.nu), sense()
  for axis, name in ipairs(motion.names) do v[axis] = points[name] or v[axis] end
  local between = opts.duration / (opts.samples - 1)
  local steps = math.ceil(between / (opts.step or 0.25 / (1 / flow.cell_time + 1 / flow.slip_time)) + 1e-12)
  if steps * opts.samples > MOST_STEPS then text.fail("this takes over %g steps: shorten `duration`", MOST_STEPS) end
  local dt, places, speeds = between / steps, { x }, { v }
  for sample in runtime.progress("spheres", opts.samples - 1) do
    for _ = 1, steps do -- half a drift, the forces with the drag integrated exactly, and half a drift
      x = x + v * (dt / 2)
      local u, push, spin = sense()
      local slip = u - v
      local reynolds = (slip ^ 2):sum(1):sqrt() * (opts.diameter / opts.nu)
      local drag = opts.drag == "stokes" and reynolds * 0 + 1 or 1 + 0.15 * reynolds ^ 0.687
      local gap = (x - low):minimum(high - x):maximum(opts.roughness * radius)
      local resistance = drag + (opts.lubrication and (radius / gap - 1):maximum(0) or 0)
      local force = drag * u + response * (added * push + (1 - added) * gravity)
      local settled = (opts.lift and force + lift(slip, spin, reynolds, opts) or force) / resistance
      local rate = resistance * (dt / response) --[[@as whorl.Array]]
      local later = settled + (v - settled) * (rate * -1):exp()
      -- A stiff sphere has its new velocity all through the step.
      x, v = x + later * (dt / 2) + (later - v) * (dt / 2) * (rate / (rate + 6)), later
      if opts.lubrication or opts.collisions then x, v = meet(x, v, dt / response, opts) end
      v = (x:lt(low) * v:lt(0) + x:gt(high) * v:gt(0)):where(v * -opts.restitution, v)
      x = x:maximum(low):minimum(high)
    end
    places[sample + 1], speeds[sample + 1] = x, v
  end
  local rows, ticks = zeros { flow_of.MEMBER.count, #points, opts.samples }, (zeros { opts.samples } + 1):cumsum() - 1
  rows:view { 1, 3 }:assign(stack(places, 3))
  rows:view { 4, 6 }:assign(stack(speeds, 3))
  rows[flow_of.MEMBER.t] = zeros { #points, 1 } + flow.start + ticks * between
  rows[flow_of.MEMBER.count] = (zeros { #points, 1 } + 1):cumsum(1) + ticks * 0
  if rows:isnan():max() > 0 then text.fail "a sphere met a gap in the flow: fill it with :mend()" end
  return flow:table(rows:reshape { flow_of.MEMBER.count, -1 }:transpose())
end

---@param help string
---@return whorl.Declaration
local function effect(help) return { type = "boolean", default = true, help = help } end

return {
  suspension = api.define("particles.suspension", suspension, {
    help = "The tracks of spheres of finite size in a steady flow, whose grid's ends are walls.",
    args = { { "flow", type = "field" }, { "seeds", type = "table|record", help = "x, y, z, and perhaps u, v, w" } },
    options = options.merge(options.without(flow_of.options, "boundary", "courant", "method", "start"), {
      diameter = { type = "number", positive = true, required = true, help = "of the spheres" },
      nu = { type = "number", positive = true, required = true, help = "the fluid's kinematic viscosity" },
      duration = { type = "number", positive = true, required = true, help = "of the run" },
      step = { type = "number", positive = true, help = "the longest time step; by default a quarter of a cell's "
        .. "crossing" },
      samples = { type = "integer", min = 2, max = 1000000, default = 200, help = "evenly spaced times on each track" },
      roughness = { type = "number", min = 1e-6, max = 1, default = 0.01,
        help = "the thinnest film, against the radius" },
      faxen = effect "a sphere feels the flow's mean over its surface and volume",
      lift = effect "across a shear, by Saffman and Mei",
      lubrication = effect "thin films resist an approach, to walls and to other spheres",
      collisions = effect "spheres rebound from one another, by `restitution`",
    }),
    returns = "table: id, t, x, y, z, u, v, w",
    example = [[
local x = whorl.linspace(0, 1, 5)
local water = whorl.field { x = x, y = x, z = x, u = 0, v = 0, w = 0 }
print(whorl.particles.suspension(water, { { 0.5, 0.5, 0.5 } },
  { diameter = 0.1, nu = 0.01, density = 2, gravity = { 0, 0, -1 }, duration = 5, samples = 20 }))]],
  }),
}
