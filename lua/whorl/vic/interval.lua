-- The flow between two frames: the advection model, and integration from either end.

local motion = require "whorl.field.motion"
local native = require("whorl.native").vortex
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local interval = {}

local CARRIER_SMOOTHING = 30 -- averages over about five cells, so that eddies do not carry themselves
local MAX_STEPS = 20000
local STEP_SHARE = { midpoint = 0.9, euler = 1 / 3 } -- of the limit; the thesis converges at a third

interval.options = options.merge(options.native "vic", {
  convection = {
    type = "string", choices = { "auto", "local", "uniform" }, default = "auto",
    help = "patterns travel with the smoothed velocity, or all alike; auto takes what fits the frames better",
  },
  mend = { type = "boolean", default = true, help = "replaces outliers first; gaps are always filled" },
})

---@class whorl.Prepared
---@field field whorl.Field as it was measured
---@field velocity whorl.Array[] mended, and 0 in holes
---@field holes whorl.Array NaN in masked places, else 0
---@field counts { outliers: integer, gaps: integer }

---@param field whorl.Field
---@param opts { mend: boolean }
---@return whorl.Prepared
function interval.prepare(field, opts)
  -- The threshold is above the usual 3, which the core of a well-resolved thin vortex can pass.
  local mended, counts = field:mend { threshold = opts.mend and 4 or 0 }
  local velocity, holes = motion.velocity(mended)
  if holes:count() == 0 then text.fail "a frame has no vectors" end
  for i, component in ipairs(velocity) do velocity[i] = holes:isnan():where(0, component) end
  return { field = field, velocity = velocity, holes = holes, counts = counts }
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

---@param grid whorl.Field
---@param velocity whorl.Array[]
---@return whorl.Array[]
function interval.local_carrier(grid, velocity)
  local field, carrier = grid:select {}, {}
  for i, component in ipairs(velocity) do field[motion.names[i]] = component end
  field = field:smooth { strength = CARRIER_SMOOTHING, robust = false }
  for i = 1, #velocity do carrier[i] = field[motion.names[i]] end
  return carrier
end

---Gives the solver two frames, and the carrier between them.
---@param solver userdata
---@param first whorl.Prepared
---@param second whorl.Prepared
---@param duration number
---@param opts { convection: string }
function interval.load(solver, first, second, duration, opts)
  local before, after, carriers = first.velocity, second.velocity, {}
  native.set_frames(solver, before, after)
  if opts.convection ~= "uniform" then
    carriers[1] = interval.local_carrier(first.field, interval.combine(before, 0.5, after, 0.5))
  end
  if opts.convection ~= "local" then
    local uniform = motion.convection(first.field, before, after, duration)
    for i, speed in ipairs(uniform) do uniform[i] = before[i] * 0 + speed end
    carriers[#carriers + 1] = uniform
  end
  local mismatch = native.set_carrier(solver, carriers[1], duration)
  if carriers[2] and native.set_carrier(solver, carriers[2], duration) >= mismatch then
    native.set_carrier(solver, carriers[1], duration)
  end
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
