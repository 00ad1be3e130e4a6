-- PIV on a run: each pair, a few pairs together, or all of them as one ensemble.

local api = require "whorl.core.api"
local correlate = require "whorl.piv.correlate"
local frames = require "whorl.piv.frames"
local native = require("whorl.native").piv
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.PivRun
---@field paired whorl.Pairs
---@field opts table
---@field capacity integer
---@field source? whorl.Frames made on first use, as a background takes time
---@field failed string[] why images were left out
---@field reported table<string, boolean>

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.PivRun
local function start(images, opts)
  if options.kind(images) == "image" then images = new_series { images } end
  local combine = opts.combine or 1
  local paired = pairing.of(images, opts)
  local capacity = paired.in_sequence and combine + 1 + (combine > 1 and math.min(opts.step, combine) - 1 or 0)
  return { paired = paired, opts = opts, capacity = capacity or 2 * combine, failed = {}, reported = {} }
end

---@param run whorl.PivRun
---@return whorl.Frames
local function source_of(run)
  run.source = run.source or frames.of(run.paired, run.capacity, run.opts)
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

---All passes over pairs `first` to `last` together, or nil if none can be used.
---@param run whorl.PivRun
---@param first integer
---@param last integer
---@param model whorl.PivFrame gives the mask
---@return whorl.Field?
local function together(run, first, last, model)
  local field = correlate.in_passes(run.opts, function(pass, predictor)
    local ensemble <close> = native.ensemble_new(model, predictor, pass, run.opts.combine_by == "product")
    local used = 0
    for k in runtime.progress(("correlating, %d px"):format(pass.window[1]), last - first + 1) do
      local a, b = frames_of(run, first + k - 1)
      if a then native.ensemble_add(ensemble, a, b) end
      used = used + (a and 1 or 0)
    end
    return used > 0 and native.ensemble_result(ensemble) or nil
  end)
  return field
end

---@param run whorl.PivRun
---@param index integer
---@return whorl.Field
local function measure(run, index)
  local opts = run.opts
  local a, b = frames_of(run, index + opts.combine // 2)
  local field = a and (opts.combine > 1 and together(run, index, index + opts.combine - 1, a)
    or correlate.frames(a, b, opts))
  if not field then -- blank frames give the same grid and components, with nothing valid
    local blank = source_of(run).model()
    field = correlate.frames(blank, blank, opts)
  end
  return run.paired.stamp(field, index)
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Series
local function series(images, opts)
  local run = start(images, opts)
  local paired, count = run.paired, run.paired.count - opts.combine + 1
  if count < 1 then text.fail("option 'combine' is %d, but there are only %d pairs", opts.combine, paired.count) end
  if opts.combine > 1 and (opts.dense or opts.uncertainty) then
    text.fail "options 'dense' and 'uncertainty' are for single pairs, so they do not go with 'combine'"
  end
  local function centred(list)
    local middles = list and {}
    for i = 1, list and count or 0 do middles[i] = (list[i] + list[i + opts.combine - 1]) / 2 end
    return middles
  end
  local fields = new_series(count, function(index) return measure(run, index) end,
    { times = centred(paired.times), time_unit = paired.time_unit, names = paired.names })
  fields.failed, fields.independent, fields.ticks = run.failed, 1, centred(paired.ticks)
  return fields
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Field
local function ensemble(images, opts)
  local run = start(images, opts)
  local field = together(run, 1, run.paired.count, source_of(run).model()) or error(run.failed[1], 0)
  return run.paired.stamp(field, 1)
end

local run_options = options.merge(pairing.options, {
  on_error = {
    type = "string", choices = { "skip", "stop" }, default = "skip",
    help = "for an image that cannot be read: warn and leave its pairs without vectors, or stop",
  },
})
local images = { { "images", type = "series|image" } }

return {
  series = api.define("piv.series", series, {
    help = "A lazy series of the displacements in a series of images. Its `failed` lists what was skipped so far.",
    args = images,
    options = options.merge(correlate.options, run_options, {
      combine = { type = "integer", min = 1, max = 99, default = 1, help = "neighbouring pairs that give each field" },
      combine_by = {
        type = "string", choices = { "sum", "product" }, default = "sum",
        help = "of their correlations; a product also suppresses chance peaks",
      },
    }),
    returns = "series: fields as from `correlate`, timed half-way between their exposures",
    example = [[
local images = whorl.piv.synthesize { flow = { 2, 0 }, frames = 4, interval = 1e-3 }
print(whorl.piv.series(images):to_world { scale = 1e-4 })]],
  }),

  ensemble = api.define("piv.ensemble", ensemble, {
    help = "The steady displacement from the summed correlation of all pairs, with windows down to one pixel.",
    args = images,
    options = options.merge(correlate.shared_options, run_options),
    returns = "field",
    example = [[
local images = whorl.piv.synthesize { size = 96, flow = { 2, 0 }, frames = 30, density = 0.005 }
print(whorl.piv.ensemble(images, { windows = { 32, 16, 8 } }))]],
  }),
}
