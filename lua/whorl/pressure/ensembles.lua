-- Phase averages, and the uncertainty of the pressure by Monte Carlo.

local api = require "whorl.core.api"
local clock = require "whorl.field.time"
local motion = require "whorl.field.motion"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local random = require("whorl.field.array").random
local runtime = require "whorl.core.runtime"
local solve = require "whorl.pressure.solve"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@param series whorl.Series
---@param opts table
---@return whorl.Series
local function phase_average(series, opts)
  if opts.phases and #opts.phases ~= #series then
    text.fail("%d phases were given for %d frames", #opts.phases, #series)
  end
  local members, times = {}, {}
  for bin = 1, opts.bins do members[bin], times[bin] = {}, (bin - 1) * opts.period / opts.bins end
  for index, time in ipairs(opts.phases or clock.increasing(series)) do
    local phase = opts.phases and time or time / opts.period
    table.insert(members[math.floor(phase % 1 * opts.bins + 0.5) % opts.bins + 1], index)
  end
  for bin, frames in ipairs(members) do
    if #frames < 2 then text.fail("phase bin %d of %d has %d frames; use fewer `bins`", bin, opts.bins, #frames) end
  end
  local cycle = new_series(opts.bins, function(bin)
    return new_series(#members[bin], function(k) return series[members[bin][k]] end):statistics()
  end, { times = times, time_unit = clock.unit(series), keep = opts.bins })
  cycle.period = opts.period
  return cycle
end

---Gaussian noise of unit variance. A vector is the mean over its window, so two share as much as their windows do.
---@param field whorl.Field
---@param overlap? number
---@param seed integer
---@return whorl.Array
local function shared_noise(field, overlap, seed)
  local shape, widths, rank = field.u.shape, {}, #field.size
  for axis, size in ipairs(field.size) do
    local nodes, window = field[("xyz"):sub(axis, axis)], axis == 2 and field.window_y or field.window_x
    local width = overlap and 1 / (1 - overlap) or window and window * (size - 1) / (nodes[size] - nodes[1]) or 1
    widths[rank + 1 - axis] = math.max(width - 1e-6, 1)
    shape[rank + 1 - axis] = size + math.ceil(widths[rank + 1 - axis]) - 1
  end
  local noise = random(shape, { seed = seed })
  for axis, width in ipairs(widths) do
    local ranges, sum, size = { {}, {}, rank == 3 and {} or nil }, 0, field.size[rank + 1 - axis]
    for k = 1, math.ceil(width) do
      ranges[axis] = { k, k + size - 1 }
      sum = sum + noise:slice(table.unpack(ranges)) * math.sqrt(math.min(width - k + 1, 1) / width)
    end
    noise = sum
  end
  return noise
end

---@param data whorl.Series|whorl.Field
---@param opts table
---@return whorl.Field
local function uncertainty(data, opts)
  local series, at = solve.frames(data, opts.at)
  -- The observer stays the same: another would meet other noise of the data, which would then count twice.
  local solver = solve.solver(options.merge(opts, { holds_convection = true }), opts.samples + 1)
  local result, sum, squares = solver(series, at), 0, 0
  for sample in runtime.progress("Monte Carlo", opts.samples) do
    local noisy = series:map(function(frame, index)
      frame = frame:select()
      for c = 1, #frame.size do
        local name = motion.names[c]
        local own = frame["sigma_" .. name]
        local sigma = opts.sigma or own and own * units.ratio(frame:unit("sigma_" .. name), frame:unit(name), "sigma")
          or text.fail("give `sigma`: the field has no sigma_%s of its own", name)
        if not opts.sigma then sigma = sigma:isnan():where(sigma:median(), sigma) end
        local stream = ((opts.seed * opts.samples + sample) * #series + (opts.frozen and 0 or index)) * 3 + c
        frame[name] = frame[name] + shared_noise(frame, opts.overlap, stream) * sigma
      end
      return frame
    end)
    local change = solver(noisy, at).p - result.p
    sum, squares = sum + change, squares + change * change
  end
  local variance = (squares - sum * sum / opts.samples) / (opts.samples - 1)
  return result:set("sigma_p", variance:abs():sqrt(), result:unit "p")
end

return {
  phase_average = api.define("pressure.phase_average", phase_average, {
    help = "One cycle of a periodic flow: the mean and Reynolds stresses at each phase, ready for `solve`.",
    args = { { "velocity", type = "series" } },
    options = {
      period = { type = "number", positive = true, required = true, help = "of the cycle" },
      bins = {
        type = "integer", min = 2, max = 10000, default = 16, help = "phases in a cycle; the first is centred on 0",
      },
      phases = { type = "number", list = true, help = "of the frames, in cycles; by default from their times" },
    },
    returns = "series",
  }),
  uncertainty = api.define("pressure.uncertainty", uncertainty, {
    help = "The pressure with its standard deviation `sigma_p`, from solves with Gaussian noise on the velocity.",
    args = { solve.data },
    options = options.merge(solve.options, {
      sigma = {
        type = "number", min = 0, help = "of each velocity component; by default the field's sigma_u and sigma_v",
      },
      overlap = {
        type = "number", min = 0, max = 0.99, help = "of the windows; by default from the field's, or else none",
      },
      samples = { type = "integer", min = 2, max = 1000000, default = 100, help = "noisy solves" },
      frozen = { type = "boolean", default = false, help = "gives every frame the same noise" },
      seed = { type = "integer", default = 1, help = "the same seed gives the same noise" },
    }),
    returns = "field",
  }),
}
