-- Frames between the measured ones, and noise reduction by the same integrations.

local api = require "whorl.core.api"
local blend = require "whorl.vic.blend"
local interval = require "whorl.vic.interval"
local motion = require "whorl.field.motion"
local native = require("whorl.native").vortex
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local validity = require "whorl.field.validity"
local walls = require "whorl.vic.walls"
local warnings = require "whorl.core.warnings"

local combine = interval.combine
local INTEGRATES = { vic = true, auto = true }
local LEAST_TRUSTED = 0.25 -- share of the field
local MOST_ERROR = 0.5 -- of the velocity's spread

---The prepared frames of a series, of which each is counted in the report once.
---@param series whorl.Series
---@param keep integer
---@param opts table
---@return whorl.Series
---@return { outliers: integer, gaps: integer }
---@return whorl.Series # of each frame's own counts
local function prepared(series, keep, opts)
  if #series < 2 then text.fail("vortex-in-cell needs at least 2 frames, not %d", #series) end
  local report, counted, model = { outliers = 0, gaps = 0 }, {}, motion.frame(series, 1):select {}
  local frames = new_series(#series, function(index)
    local frame = interval.prepare(motion.frame(series, index, model), opts)
    if frame.is_lost then warnings.warn("frame %d has no vectors, so the frames round it have none", index) end
    if not counted[index] then
      counted[index] = frame.counts
      report.outliers, report.gaps = report.outliers + frame.counts.outliers, report.gaps + frame.counts.gaps
    end
    return frame
  end, { keep = keep })
  return frames, report, new_series(#series, function(index) return counted[index] or frames[index].counts end)
end

---Blends the forward and backward integrations (4.1), and estimates their error (4.12). What the
---vorticity cannot hold, such as a plane's divergence, goes by the advection model: so the result
---meets the measured frames without a jump.
---@param solver userdata
---@param ends whorl.Prepared[]
---@param times number[]
---@param opts table
---@return whorl.Array[][] velocities by the index of their time
---@return whorl.Array estimate
---@return whorl.Array[][] advected the advection model alone, if the method is "auto"
local function integrate(solver, ends, times, opts)
  local velocities, squares, weights, advected = {}, ends[1].holes, 0, {}
  for k = 2, opts.method == "auto" and #times - 1 or 0 do
    advected[k] = native.advect(solver, (times[k] - times[1]) / (times[#times] - times[1]))
  end
  local first = interval.sweep(solver, times, false, opts, function(k, forward) velocities[k] = forward end)
  local second = interval.sweep(solver, times, true, opts, function(k, backward)
    local share = (times[k] - times[1]) / (times[#times] - times[1])
    local weight = math.min(share, 1 - share)
    for i, component in ipairs(backward) do squares = squares + (component - velocities[k][i]) ^ 2 * (weight / 4) end
    velocities[k], weights = combine(velocities[k], 1 - share, backward, share), weights + weight
  end)
  native.set_frames(solver, combine(ends[1].velocity, 1, first, -1), combine(ends[2].velocity, 1, second, -1))
  for k = 2, #times - 1 do
    velocities[k] = combine(velocities[k], 1, native.advect(solver, (times[k] - times[1]) / (times[#times] - times[1])),
      1)
  end
  return velocities, (squares / weights):sqrt(), advected
end

---@param solver userdata
---@param frames whorl.Series prepared
---@param measured number[] their times
---@param opts table
---@return table?
local function learn_blend(solver, frames, measured, opts)
  return blend.learn(frames[1].field, #frames, function(index)
    local first, own, second = frames[index - 1], frames[index], frames[index + 1]
    if first.is_lost or own.is_lost or second.is_lost then return nil end
    local times = { measured[index - 1], measured[index], measured[index + 1] }
    interval.load(solver, first, second, times[3] - times[1], opts)
    local share, velocities, _, advected = (times[2] - times[1]) / (times[3] - times[1]),
      integrate(solver, { first, second }, times, opts)
    local line = combine(first.velocity, 1 - share, second.velocity, share)
    return { linear = line, advection = advected[2], vic = velocities[2] }, own.velocity
  end)
end

---@param part { trusted: whorl.Array, estimate?: whorl.Array }
---@param first whorl.Prepared
---@param duration number
---@return string? # why the frames lie too far apart
local function doubt(part, first, duration)
  local variance, staying = 0, part.trusted:mean()
  for i, component in ipairs(first.velocity) do
    local nodes = first.field[("xyz"):sub(i, i)]
    variance = variance + component:std() ^ 2
    staying = math.min(staying, 1 - math.abs(component:mean()) * duration / (nodes[#nodes] - nodes[1])) -- 4.3
  end
  if staying < LEAST_TRUSTED then
    return ("the flow leaves all but %.0f %% of the field between them"):format(100 * math.max(staying, 0))
  elseif part.estimate and variance > 0 and part.estimate:rms() > MOST_ERROR * math.sqrt(variance) then
    return "the forward and backward integrations disagree by more than the velocity varies"
  end
end

---@param field whorl.Field
---@param from whorl.Field the frame that gives `valid`
---@param trusted whorl.Array|number
---@param estimate whorl.Array|number
---@param opts table
---@return whorl.Field
local function annotated(field, from, trusted, estimate, opts)
  field:set("valid", (field.u + field.v):isnan():where(0, from.valid or 1))
  if opts.method ~= "linear" then field:set("trusted", trusted, "1") end
  if INTEGRATES[opts.method] then field:set("error_estimate", estimate / motion.scale(field), field:unit "u") end
  return field
end

---@param series whorl.Series
---@param opts table
---@return whorl.Series
local function supersample(series, opts)
  series = series:cache(3)
  local frames, report, mended = prepared(series, 3, opts)
  local factor, times, measured, time_unit = opts.factor, {}, time.increasing(series)
  for k = 0, (#series - 1) * factor do
    local i, share = k // factor + 1, k % factor / factor
    times[k + 1] = share == 0 and measured[i] or measured[i] + share * (measured[i + 1] - measured[i])
  end
  local solver = opts.method ~= "linear" and native.new(series[1], opts)
  local current, warned, blending
  local function part_at(i)
    if current and current.index == i then return current end
    current = nil
    blending = blending or { weights = opts.method == "auto" and learn_blend(solver, frames, measured, opts) or nil }
    local part = { index = i, ends = { frames[i], frames[i + 1] } }
    part.is_lost = part.ends[1].is_lost or part.ends[2].is_lost
    if solver and not part.is_lost then
      interval.load(solver, part.ends[1], part.ends[2], measured[i + 1] - measured[i], opts)
      part.trusted = native.trusted(solver)
      if INTEGRATES[opts.method] then
        local own_times = table.move(times, (i - 1) * factor + 1, i * factor + 1, 1, {})
        part.velocities, part.estimate, part.advected = integrate(solver, part.ends, own_times, opts)
      end
      local cause = not warned and doubt(part, part.ends[1], measured[i + 1] - measured[i])
      if cause then warnings.warn("frames %d and %d lie too far apart: %s", i, i + 1, cause) end
      warned = warned or cause
    end
    current = part
    return part
  end
  local dense = new_series(#times, function(index)
    local i, k = (index - 1) // factor + 1, (index - 1) % factor
    if k == 0 then
      local frame, kept = motion.frame(series, i), {}
      for name in ("u v w mask"):gmatch "%a+" do kept[#kept + 1] = frame[name] and name end
      local same = frame:select(kept)
      if opts.bodies then same:set("mask", (walls.of(frame, opts)), "1") end
      return annotated(same, frame, 1, 0, opts)
    end
    local part, share = part_at(i), k / factor
    local first, second = part.ends[1], part.ends[2]
    local velocity = combine(first.velocity, part.is_lost and 0 / 0 or 1 - share, second.velocity, share)
    if part.velocities and opts.method == "auto" then
      velocity = blend.apply(blending.weights,
        { linear = velocity, advection = part.advected[k + 1], vic = part.velocities[k + 1] }, part.estimate)
    elseif solver and not part.is_lost then
      velocity = part.velocities and part.velocities[k + 1] or native.advect(solver, share)
    end
    local nearer = share <= 0.5 and first or second
    local field = interval.as_field(nearer, velocity)
    if not field.z and first.field.w then -- no vorticity in the plane tells of it
      field:set("w", validity.filled_values(first.field, "w") * (1 - share)
        + validity.filled_values(second.field, "w") * share, first.field:unit "w")
    end
    return annotated(field, nearer.field, part.trusted or 0, part.estimate or 0 / 0, opts)
  end, { times = times, time_unit = time_unit ~= "" and time_unit or nil })
  dense.report, dense.mended, dense.independent = report, mended, factor
  return dense
end

---Each frame is the mean of its own divergence-free field and of the integrations, both ways, over
---each window of `span` intervals that holds it (section 8.1).
---@param series whorl.Series
---@param opts table
---@return whorl.Series
local function denoise(series, opts)
  local span = opts.span
  local frames, report = prepared(series, 2 * span + 1, opts)
  if #series <= span then text.fail("a `span` of %d needs at least %d frames, not %d", span, span + 1, #series) end
  local solver, times, time_unit = native.new(series[1], opts), time.increasing(series)
  local windows = new_series(#series - span, function(first)
    local sums, own_times = {}, table.move(times, first, first + span, 1, {})
    if frames[first].is_lost or frames[first + span].is_lost then return sums end
    local function add(k, velocity) sums[k] = sums[k] and combine(sums[k], 1, velocity, 1) or velocity end
    interval.load(solver, frames[first], frames[first + span], times[first + span] - times[first], opts)
    interval.sweep(solver, own_times, false, opts, add)
    interval.sweep(solver, own_times, true, opts, add)
    return sums
  end, { keep = span })
  local quiet = new_series(#series, function(index)
    local frame = frames[index]
    native.set_frames(solver, frame.velocity, frame.velocity)
    native.start(solver, false)
    local sum, count = native.velocity(solver), 1
    for first = math.max(index - span + 1, 1), math.min(index - 1, #windows) do
      local both = windows[first][index - first + 1]
      if both then sum, count = combine(sum, 1, both, 1), count + 2 end
    end
    return interval.as_field(frame, combine(sum, 1 / count, sum, 0))
  end, { times = times, time_unit = time_unit ~= "" and time_unit or nil })
  quiet.report = report
  return quiet
end

local argument = { "velocity", type = "series" }

return {
  supersample = api.define("vic.supersample", supersample, {
    help = "A lazy series with `factor` intervals in place of each one. Measured frames come back unchanged. "
      .. "Its `report` counts the outliers and gaps that were mended so far, and `mended[i]` those of frame i.",
    args = { argument },
    options = options.merge(interval.options, {
      factor = { type = "integer", min = 1, max = 10000, default = 4, help = "intervals in place of each one" },
      method = {
        type = "string", choices = { "vic", "advection", "linear", "auto" }, default = "vic",
        help = "vortex-in-cell, frozen patterns, or a straight line at each node; "
          .. "auto blends them by their errors on dropped frames",
      },
    }),
    returns = "series: the velocity, `trusted` (0 where the fluid came from outside or leaves), and `error_estimate`",
    example = [[
local x = whorl.linspace(0, 6, 25)
local wave = whorl.series(2, function(i)
  return whorl.field { x = x, y = x, u = 1, v = function(a) return 0.1 * math.sin(a - i) end }
end, { interval = 1 })
print(whorl.vic.supersample(wave, { factor = 4 })[3])]],
  }),
  denoise = api.define("vic.denoise", denoise, {
    help = "A lazy series with less noise: each frame is the mean of 2 span - 1 estimates from its neighbours.",
    args = { argument },
    options = options.merge(interval.options, {
      span = { type = "integer", min = 1, max = 100, default = 4, help = "intervals in a window, the thesis's SSF" },
    }),
    returns = "series",
  }),
}
