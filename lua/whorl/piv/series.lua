-- PIV on a run: each pair, a few pairs together, or all of them as one ensemble.

local api = require "whorl.core.api"
local correlate = require "whorl.piv.correlate"
local frames = require "whorl.piv.frames"
local memo = require "whorl.core.memo"
local native = require("whorl.native").piv
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local trajectory = require "whorl.piv.trajectory"
local tuning = require "whorl.piv.tuning"
local warnings = require "whorl.core.warnings"

---@class whorl.PivRun
---@field paired whorl.Pairs
---@field opts table
---@field capacity integer
---@field source? whorl.Frames made on first use, as a background takes time
---@field failed string[] why images were left out
---@field reported table<string, boolean>
---@field singles table<integer, whorl.Field> the pairs that the latest trajectories crossed

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.PivRun
local function start(images, opts)
  if options.kind(images) == "image" then images = new_series { images } end
  local combine = opts.combine or 1
  local paired = pairing.of(images, opts)
  local capacity = paired.in_sequence and combine + 1 + (combine > 1 and math.min(opts.step, combine) - 1 or 0)
  return {
    paired = paired, opts = opts, capacity = capacity or 2 * combine, failed = {}, reported = {}, singles = {},
  }
end

---@param run whorl.PivRun
---@return whorl.Frames
local function source_of(run)
  local opts = run.opts
  -- Two are kept, as the advice tries a background while it holds frames that have none.
  run.source = run.source or memo.latest(run.paired.memo, opts.background and "frames less background" or "frames",
    { options.pick(frames.options, opts), run.capacity, opts.walls and { opts.windows, opts.overlap } },
    function() return frames.of(run.paired, run.capacity, opts) end)
  return run.source
end

---The frames of a pair. An image that cannot be used is reported once, and gives nothing.
---@param run whorl.PivRun
---@param pair integer
---@return whorl.PivFrame?, whorl.PivFrame?
local function frames_of(run, pair)
  local found = {}
  for k, exposure in ipairs { run.paired.exposures(pair) } do
    local frame, problem = source_of(run).get(exposure)
    if not frame and (run.opts.on_error == "stop" or run.paired.count == 1) then error(problem, 0) end
    if not frame and not run.reported[problem] then
      run.reported[problem], run.failed[#run.failed + 1] = true, problem
      warnings.warn("%s; its pairs have no vectors", problem)
    end
    found[k] = frame
  end
  return found[2] and found[1], found[2]
end

---One pass over some pairs together, or nil if none can be used.
---@param run whorl.PivRun
---@param range integer[] the first pair and the last
---@param model whorl.PivFrame gives the mask
---@param pass table
---@param predictor? whorl.Field
---@return whorl.Field?
local function together(run, range, model, pass, predictor)
  local first, last = table.unpack(range)
  local ensemble <close> = native.ensemble_new(model, predictor, options.without(pass, "stresses"),
    run.opts.combine_by == "product")
  if pass.stresses and pass.last then native.ensemble_want_stresses(ensemble) end
  local used = 0
  for k in runtime.progress(("correlating, %d px"):format(pass.window[1]), last - first + 1) do
    local a, b = frames_of(run, first + k - 1)
    if a then native.ensemble_add(ensemble, a, b) end
    used = used + (a and 1 or 0)
  end
  return used > 0 and native.ensemble_result(ensemble) or nil
end

---@param run whorl.PivRun
---@param windows integer[][]
local function set_windows(run, windows)
  run.opts.windows = windows
  if run.opts.walls then run.source = nil end -- windows hang over a wall at the edge
end

---The middle choice of up to three pairs, so that one odd pair does not decide for the run.
---@param run whorl.PivRun
---@return integer[][]
local function choose_windows(run)
  local count, choices = run.paired.count, {}
  local samples = count < 12 and 1 or 3
  for sample = 1, samples do
    for k = 0, count - 1 do
      local a, b = frames_of(run, ((2 * sample - 1) * count // (2 * samples) + k) % count + 1)
      if a then
        choices[sample] = tuning.for_pair(a, b, run.opts)
        break
      end
    end
    if not choices[sample] then error(run.failed[1], 0) end
  end
  table.sort(choices, function(one, other) return one[#one][1] < other[#other][1] end)
  return choices[(samples + 1) // 2]
end

---@param run whorl.PivRun
---@param pair integer
---@return whorl.Field
local function single(run, pair)
  local a, b = frames_of(run, pair)
  local store = memo.latest(run.paired.memo, "passes", { source_of(run).get, pair }, function() return {} end)
  if a then return correlate.frames(a, b, run.opts, run.paired.memo and store) end
  local blank = source_of(run).model() -- it gives the same grid and components, with nothing valid
  return correlate.frames(blank, blank, run.opts)
end

---@param run whorl.PivRun
---@param middle integer
---@return whorl.Field
local function along_paths(run, middle)
  local reach, fields, kept = run.opts.combine // 2, {}, {}
  for j = -reach, reach do
    fields[j] = run.singles[middle + j] or single(run, middle + j)
    kept[middle + j] = fields[j]
  end
  run.singles = kept
  return trajectory.fit(fields, reach)
end

---@param run whorl.PivRun
---@param index integer
---@return whorl.Field
local function measure(run, index)
  local opts, field = run.opts, nil
  local middle = index + opts.combine // 2
  if opts.combine > 1 and opts.combine_by == "trajectory" then
    field = along_paths(run, middle)
  elseif opts.combine > 1 then
    local model = frames_of(run, middle)
    field = model and correlate.in_passes(opts, function(pass, predictor)
      return together(run, { index, index + opts.combine - 1 }, model, pass, predictor)
    end)
  end
  return run.paired.stamp(field or single(run, middle), index)
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Series
local function series(images, opts)
  local run = start(images, opts)
  local paired, count = run.paired, run.paired.count - opts.combine + 1
  if count < 1 then text.fail("option 'combine' is %d, but there are only %d pairs", opts.combine, paired.count) end
  if opts.combine_by == "trajectory" then
    if not (paired.in_sequence and opts.step == 1 and opts.combine % 2 == 1 and opts.combine > 1) then
      text.fail "a trajectory needs a sequence with `step` 1, and an odd number of pairs in `combine`, such as 5"
    end
  elseif opts.combine > 1 and (opts.dense or opts.uncertainty) then
    text.fail "options 'dense' and 'uncertainty' go with 'combine' only if `combine_by` is \"trajectory\""
  end
  if opts.windows == "auto" then set_windows(run, choose_windows(run)) end
  local function centred(list)
    local middles = list and {}
    for i = 1, list and count or 0 do middles[i] = (list[i] + list[i + opts.combine - 1]) / 2 end
    return middles
  end
  local fields = new_series(count, function(index) return measure(run, index) end,
    { times = centred(paired.times), time_unit = paired.time_unit, names = paired.names })
  fields.failed, fields.independent, fields.ticks = run.failed, 1, centred(paired.ticks)
  fields.windows = opts.windows
  return fields
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Field
local function ensemble(images, opts)
  local run = start(images, opts)
  local count = run.paired.count
  local function over(range, pass, predictor)
    return together(run, range, source_of(run).model(), pass, predictor) or error(run.failed[1], 0)
  end
  if opts.windows == "auto" and count < 4 then set_windows(run, choose_windows(run)) end
  if opts.windows == "auto" then
    set_windows(run, tuning.for_ensemble(function(window, predictor, half)
      local range = { half == 2 and count // 2 + 1 or 1, half == 1 and count // 2 or count }
      return over(range, tuning.trial_options(opts, window), predictor)
    end, math.min(native.frame_size(source_of(run).model())), opts.stresses and 32 or opts.uncertainty and 8 or 1))
  end
  local narrowest = math.min(table.unpack(opts.windows[#opts.windows]))
  if opts.uncertainty and (count < 5 or #opts.windows < 2 or narrowest < 8) then
    warnings.warn "this ensemble has no uncertainty: that needs 5 pairs, two passes and a last window of 8 px"
    opts.uncertainty = false
  end
  local field = correlate.in_passes(opts, function(pass, predictor)
    return over({ 1, count }, options.merge(pass, { stresses = opts.stresses }), predictor)
  end)
  return run.paired.stamp(field, 1)
end

---The frames of a run's first pair, if it can be read, and the number of pairs.
---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.PivFrame?, whorl.PivFrame?, integer
local function first_frames(images, opts)
  local run = start(images, opts)
  local first, second = run.paired.exposures(1)
  local a, b = source_of(run).get(first), source_of(run).get(second)
  return b and a, b, run.paired.count
end

local run_options = options.merge(pairing.options, {
  on_error = {
    type = "string", choices = { "skip", "stop" }, default = "skip",
    help = "for an image that cannot be read: warn and leave its pairs without vectors, or stop",
  },
})
local images = { { "images", type = "series|image" } }

local public = {
  series = api.define("piv.series", series, {
    help = "A lazy series of the displacements in a series of images. Its `failed` lists what was skipped so far.",
    args = images,
    options = options.merge(correlate.options, run_options, {
      combine = { type = "integer", min = 1, max = 99, default = 1, help = "neighbouring pairs that give each field" },
      combine_by = {
        type = "string", choices = { "sum", "product", "trajectory" }, default = "sum",
        help = "their correlations' sum; a product, which suppresses chance peaks; or a fit along the fluid's path",
      },
    }),
    returns = "series: fields as from `correlate`, timed half-way between their exposures; `windows` lists the passes",
    example = [[
local images = whorl.piv.synthesize { flow = { 2, 0 }, frames = 4, interval = 1e-3 }
print(whorl.piv.series(images):to_world { scale = 1e-4 })]],
  }),

  ensemble = api.define("piv.ensemble", ensemble, {
    help = "The steady displacement from the summed correlation of all pairs, with windows down to one pixel.",
    args = images,
    options = options.merge(correlate.shared_options, run_options, {
      stresses = { type = "boolean", default = false, help = "adds uu, vv and uv, from the shape of the peaks" },
    }),
    returns = "field",
    example = [[
local images = whorl.piv.synthesize { size = 96, flow = { 2, 0 }, frames = 30, density = 0.005 }
print(whorl.piv.ensemble(images, { windows = { 32, 16, 8 } }))]],
  }),
}

return { public = public, first_frames = first_frames }
