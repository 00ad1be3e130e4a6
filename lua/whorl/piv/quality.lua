-- How good a run is, and what to do about it.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require("whorl.native").piv
local new_series = require("whorl.field.series").series
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local prepare = require("whorl.piv.correlate").public.prepare
local probes = require "whorl.piv.probes"
local run_options = api.definition_of[require("whorl.piv.series").public.series].options
local text = require "whorl.core.text"
local tuning = require "whorl.piv.tuning"

local MOST_SAMPLES = 100000
local BINS_A_PIXEL = 10

---The valid share of all vectors, and an even sample of the valid ones.
---@param fields whorl.Series
---@return number share
---@return table<string, whorl.Array> sample
local function survey(fields)
  local valid, open, sample = 0, 0, { u = {}, v = {}, correlation = {} }
  for i, field in fields:each "quality" do
    if options.kind(field) ~= "field" or not field.valid or not field:unit("u"):match "^p?x?$" then
      text.fail "whorl.piv.quality: give the fields of PIV while they are in pixels"
    end
    local count = field.size[1] * field.size[2]
    valid, open = valid + field.valid:sum(), open + count - (field.mask and field.mask:sum() or 0)
    local step = math.min(math.ceil(count * #fields / MOST_SAMPLES) | 1, count)
    local function picked(values) return values:reshape({ count }):slice({ i % step + 1, -1, step }):totable() end
    local flags = picked(field.valid)
    for name, list in pairs(sample) do
      for k, value in ipairs(field[name] and picked(field[name]) or {}) do
        if flags[k] == 1 then list[#list + 1] = value end
      end
    end
  end
  for name, list in pairs(sample) do sample[name] = arrays.array(list) end
  return valid / math.max(open, 1), sample
end

---The excess of vectors near whole pixels, from 0 to 1: the mean of cos(2 pi d). A flow may favour
---one speed, but locking shows at each, so this is the median over the pixels that the flow spans.
---Still fluid, near 0, is left out.
---@param sample table<string, whorl.Array>
---@return number?
local function peak_locking(sample)
  local worst
  for _, values in ipairs { sample.u, sample.v } do
    local sums, counts, means = {}, {}, {}
    for _, value in ipairs(values:totable()) do
      local cell = math.floor(math.abs(value) - 0.5) * 2 + (value < 0 and 1 or 0)
      if cell >= 0 then
        sums[cell], counts[cell] = (sums[cell] or 0) + math.cos(2 * math.pi * value), (counts[cell] or 0) + 1
      end
    end
    for cell, count in pairs(counts) do
      if count >= 30 then means[#means + 1] = sums[cell] / count end
    end
    table.sort(means)
    if #means >= 2 and #values >= 200 then worst = math.max(worst or 0, means[(#means + 1) // 2]) end
  end
  return worst
end

---@param sample table<string, whorl.Array>
---@return whorl.Table
local function histogram(sample)
  local rows = {}
  for _, name in ipairs { "u", "v" } do
    for _, bin in ipairs((sample[name] * BINS_A_PIXEL + 0.5):floor():totable()) do
      rows[bin] = rows[bin] or { u = 0, v = 0 }
      rows[bin][name] = rows[bin][name] + 1
    end
  end
  local first, last, columns = 0, 0, { displacement = {}, u = {}, v = {} }
  for bin in pairs(rows) do first, last = math.min(first, bin), math.max(last, bin) end
  for bin = first, last do
    local row, k = rows[bin] or { u = 0, v = 0 }, bin - first + 1
    columns.displacement[k], columns.u[k], columns.v[k] = bin / BINS_A_PIXEL, row.u, row.v
  end
  return new_table(columns, { units = { displacement = "px" }, order = { "displacement" } })
end

---@param windows integer[][]
---@return string
local function typed(windows)
  local sizes = {}
  for k, window in ipairs(windows) do sizes[k] = window[1] end
  return table.concat(sizes, ",")
end

---@param report table
---@param found table from the probes
---@param settings table
---@return string[]
local function advise(report, found, settings)
  local advice, gain, held = {}, found.gain, (found.held or 0) >= 0.05
  local function when(poor, words, ...) advice[#advice + 1] = poor and words:format(...) or nil end
  local mostly_valid = report.valid_share >= 0.9
  when(report.valid_share == 0 and not settings.limits, "No vector is valid: the images do not show the same "
    .. "particles. Check `pairing`, shorten the time between the exposures, or start with a larger window.")
  when(not mostly_valid and (report.valid_share > 0 or settings.limits), "Only %.0f %% of the vectors are valid. "
    .. "%sMask what has no particles, remove the background, or use larger windows or an ensemble.",
    100 * report.valid_share, settings.limits and "Check `limits`, which are in px. " or "")
  when(held, '%.0f %% of the vectors follow a fixed background, not the particles. Take it off with background = '
    .. '"minimum".', 100 * (found.held or 0))
  when(type(settings.background) == "string" and ({ minimum = true, sliding = true })[settings.background]
    and (found.pairs or 3) < 3 and (report.displacement or 3) < 3, "A background from so few images holds a part of "
    .. "each slow particle, which lengthens its displacement. Use more images, or no `background`.")
  when((report.peak_locking or 0) > 0.15, "Displacements cluster at whole pixels (%.2f). "
    .. "The particles are too small: defocus a little, or close the aperture, until they are 2 to 3 px wide.",
    report.peak_locking)
  when((report.particles_per_window or math.huge) < 5 and not settings.ensemble, "A window holds about %.1f "
    .. 'particles. Seed more, or use windows = "auto" or an ensemble: 5 to 10 are needed.', report.particles_per_window)
  when((report.correlation or 1) < 0.4 and not settings.ensemble, "The correlation is weak (%.2f). Particles may be "
    .. "leaving the light sheet: shorten the time between the exposures, or thicken the sheet.", report.correlation)
  when((report.displacement or 0) > math.min(table.unpack(settings.windows[1])) / 4 and report.valid_share < 0.97,
    "Displacements reach %.1f px, over a quarter of the first window. Start with a larger one.", report.displacement)
  when((report.displacement or 1) < 1 and not held, "Displacements stay under 1 px (%.2f), so errors weigh heavily. "
    .. "Lengthen the time between the exposures, or raise `step`. If the flow is faster than that, a fixed "
    .. "`background` hides it.", report.displacement)
  if gain and gain.before > math.max(tuning.NOTABLE, 2 * gain.after) then
    when(true, 'The windows smooth over eddies, and err by about %.2f px. With windows = "auto" (here %s) that is '
      .. "%.2f px.", gain.before, typed(gain.windows), gain.after)
  end
  return advice
end

---@param fields whorl.Series|whorl.Field
---@param opts table
---@return table
local function quality(fields, opts)
  fields = options.kind(fields) == "field" and new_series { fields } or fields
  local share, sample = survey(fields)
  local report = { valid_share = share, peak_locking = peak_locking(sample), histogram = histogram(sample) }
  report.displacement = #sample.u > 0 and sample.u:hypot(sample.v):quantile(0.99) or nil
  report.correlation = #sample.correlation > 0 and sample.correlation:median() or nil
  report.sample = new_table({ u = sample.u, v = sample.v }, { units = { u = "px", v = "px" } })

  local given, first = opts.settings or {}, #fields > 0 and fields[1]
  local settings = options.merge(options.check(run_options, options.pick(run_options, options.merge(
    { windows = opts.windows, invert = opts.invert }, given))), { limits = given.limits, ensemble = given.ensemble })
  local plain = not (settings.windows == "auto" or settings.dense or settings.ensemble or settings.combine > 1)
  if settings.windows == "auto" then
    local last = { math.floor(first and first.window_x or 32), math.floor(first and first.window_y or 32) }
    settings.windows = fields.windows or { { 4 * last[1], 4 * last[2] }, last }
    settings.untried = not fields.windows
  end
  local found = opts.images and not settings.untried and probes.run(opts.images, settings, plain and first or nil) or {}
  if opts.image then
    found.seeding = found.seeding or native.seeding((prepare(opts.image, opts.image, { invert = settings.invert })))
    -- Wide particles do not lock, so then it is the flow that favours those speeds.
    if (report.peak_locking or 0) > 0.15 and probes.diameter(opts.image) > 2.2 then report.peak_locking = nil end
  end
  local last = settings.windows[#settings.windows]
  report.seeding, report.particles_per_window = found.seeding, found.seeding and found.seeding * last[1] * last[2]
  report.advice = advise(report, found, settings)
  return report
end

local shared = require("whorl.piv.correlate").options

return {
  quality = api.define("piv.quality", quality, {
    help = "Judges a run, with advice in words where something is poor.",
    args = { { "fields", type = "series|field", help = "in pixels" } },
    options = {
      image = { type = "image", help = "one of the run's, to count particles in" },
      images = { type = "series|image", help = "all of them, to try another background and other windows on" },
      settings = { type = "record", help = "the options that the run was made with" },
      windows = shared.windows, invert = shared.invert,
    },
    returns = "record: valid_share, peak_locking, displacement (99th percentile), correlation (median), seeding, "
      .. "particles_per_window, histogram, sample (of the valid vectors) and advice",
    example = [[
local a, b = whorl.piv.synthesize { flow = { 2, 0 }, density = 0.003 }
print(table.concat(whorl.piv.quality(whorl.piv.correlate(a, b), { image = a }).advice, "\n"))]],
  }),
}
