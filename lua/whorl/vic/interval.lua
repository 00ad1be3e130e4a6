-- The flow between two frames: the advection model, and integration from either end.

local carriers = require "whorl.vic.carriers"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local native = require("whorl.native").vortex
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local walls = require "whorl.vic.walls"

local interval = {}

local MAX_STEPS = 20000
local STEP_SHARE = { midpoint = 0.9, euler = 1 / 3 } -- of the limit; the thesis converges at a third

interval.options = options.merge(options.native "vic", walls.options, options.without(fluid.options, "rho"), {
  convection = {
    type = "string", choices = { "auto", "local", "uniform", "velocity" }, default = "auto",
    help = "patterns travel with the smoothed velocity, all alike, or with the velocity at each node; "
      .. "auto takes at each place what fits the frames best",
  },
  mend = { type = "boolean", default = true, help = "replaces outliers first; gaps are always filled" },
})

---@class whorl.Prepared
---@field field whorl.Field as it was measured
---@field velocity whorl.Array[] mended, and 0 in holes
---@field holes whorl.Array NaN in masked places, else 0
---@field held? whorl.Array beside walls, the share of the vorticity that stays as measured
---@field is_lost boolean it has no vector at all
---@field counts { outliers: integer, gaps: integer }

---@param field whorl.Field
---@param opts { mend: boolean }
---@return whorl.Prepared
function interval.prepare(field, opts)
  local solid, held = walls.of(field, opts)
  local outside = opts.bodies and field:select():set("mask", solid, "1") or field
  -- The threshold is above the usual 3, which the core of a well-resolved thin vortex can pass.
  local mended, counts = outside:mend { threshold = opts.mend and 4 or 0 }
  local velocity, holes = motion.velocity(mended)
  if held and counts.outliers > 0 then -- the median test takes a wall's thin layer for outliers
    local is_near = held:gt(0)
    for i, values in ipairs((motion.velocity((outside:mend { threshold = 0 })))) do
      velocity[i] = is_near:where(values, velocity[i])
    end
  end
  for i, component in ipairs(velocity) do velocity[i] = holes:isnan():where(0, component) end
  return {
    field = outside, velocity = velocity, holes = holes, held = held, counts = counts, is_lost = holes:count() == 0,
  }
end

---@param a whorl.Array[]
---@param weight_a number
---@param b whorl.Array[]
---@param weight_b number
---@return whorl.Array[]
function interval.combine(a, weight_a, b, weight_b)
  local sum = {}
  for i = 1, #a do sum[i] = a[i] * weight_a + b[i] * weight_b end
  return sum
end

---A field like a prepared frame, with another velocity.
---@param frame whorl.Prepared
---@param velocity whorl.Array[]
---@return whorl.Field
function interval.as_field(frame, velocity)
  local model = frame.field
  local field = model:select(model.mask and "mask" or {})
  for i, component in ipairs(velocity) do
    field:set(motion.names[i], component / motion.scale(model) + frame.holes, model:unit "u")
  end
  return field
end

---Gives the solver two frames, and the carrier between them.
---@param solver userdata
---@param first whorl.Prepared
---@param second whorl.Prepared
---@param duration number
---@param opts { convection: string }
function interval.load(solver, first, second, duration, opts)
  local grid, ends = first.field, { first.velocity, second.velocity }
  native.set_frames(solver, ends[1], ends[2])
  native.set_fluid(solver, fluid.viscosity(grid, opts),
    first.held and first.held:maximum(second.held or 0) or second.held)
  native.set_carrier(solver, carriers.between(solver, grid, ends, duration, opts.convection), duration)
end

---Integrates over a span of time, which may be negative, in steps within the limits.
---@param solver userdata
---@param span number
---@param opts { scheme: string }
function interval.march(solver, span, opts)
  for taken = 0, MAX_STEPS do
    local steps = math.max(math.ceil(math.abs(span) / (STEP_SHARE[opts.scheme] * native.step_limit(solver))), 1)
    if taken + steps > MAX_STEPS then break end
    native.step(solver, span / steps)
    if steps == 1 then return end
    span = span - span / steps
  end
  text.fail("vortex-in-cell would need over %d steps between two frames: it diverged, "
    .. "or the times, the grid and the velocity are not in the same units", MAX_STEPS)
end

---Integrates from one frame through the inner times, and visits the velocity at each.
---@param solver userdata
---@param times number[] with those of both frames
---@param backwards boolean
---@param opts table
---@param visit fun(index: integer, velocity: whorl.Array[])
---@return whorl.Array[] # the divergence-free velocity that it started from
function interval.sweep(solver, times, backwards, opts, visit)
  native.start(solver, backwards)
  local start, way = native.velocity(solver), backwards and -1 or 1
  for k = backwards and #times - 1 or 2, backwards and 2 or #times - 1, way do
    interval.march(solver, times[k] - times[k - way], opts)
    visit(k, native.velocity(solver))
  end
  return start
end

return interval
