-- How good a run is, and what to do about it.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require("whorl.native").piv
local new_series = require("whorl.field.series").series
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local prepare = require("whorl.piv.correlate").public.prepare
local text = require "whorl.core.text"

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

---The excess of vectors near whole pixels, from 0 to 1: the mean of cos(2 pi d). Only a component
---that spreads over more than a pixel can tell, and still fluid, near 0, is left out.
---@param sample table<string, whorl.Array>
---@return number?
local function peak_locking(sample)
  local worst
  for _, values in ipairs { sample.u, sample.v } do
    local moving = values:abs():gt(0.5):where(values, 0 / 0)
    if moving:count() >= 200 and moving:abs():std() > 0.5 then
      worst = math.max(worst or 0, (moving * (2 * math.pi)):cos():mean())
    end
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

---@param report table
---@param windows integer[][]
---@return string[]
local function advise(report, windows)
  local advice = {}
  local function when(poor, words, ...) advice[#advice + 1] = poor and words:format(...) or nil end
  when(report.valid_share < 0.9, "Only %.0f %% of the vectors are valid. Mask what has no particles, remove the "
    .. "background, or use larger windows or an ensemble.", 100 * report.valid_share)
  when((report.peak_locking or 0) > 0.15, "Displacements cluster at whole pixels (%.2f). The particles are too "
    .. "small: defocus a little, or close the aperture, until they are 2 to 3 px wide.", report.peak_locking)
  when((report.particles_per_window or math.huge) < 5, "A window holds about %.1f particles. Seed more, or use "
    .. "larger windows or an ensemble: 5 to 10 are needed.", report.particles_per_window)
  when((report.correlation or 1) < 0.4, "The correlation is weak (%.2f). Particles may be leaving the light sheet: "
    .. "shorten the time between the exposures, or thicken the sheet.", report.correlation)
  when((report.displacement or 0) > math.min(table.unpack(windows[1])) / 4, "Displacements reach %.1f px, over a "
    .. "quarter of the first window. Start with a larger one.", report.displacement)
  when((report.displacement or 1) < 1, "Displacements stay under 1 px (%.2f), so errors weigh heavily. Lengthen "
    .. "the time between the exposures, or raise `step`.", report.displacement)
  return advice
end

---@param fields whorl.Series|whorl.Field
---@param opts table
---@return table
local function quality(fields, opts)
  local share, sample = survey(options.kind(fields) == "field" and new_series { fields } or fields)
  local report = { valid_share = share, peak_locking = peak_locking(sample), histogram = histogram(sample) }
  report.displacement = #sample.u > 0 and sample.u:hypot(sample.v):quantile(0.99) or nil
  report.correlation = #sample.correlation > 0 and sample.correlation:median() or nil
  if opts.image then
    local last = opts.windows[#opts.windows]
    report.seeding = native.seeding((prepare(opts.image, opts.image, { invert = opts.invert })))
    report.particles_per_window = report.seeding * last[1] * last[2]
  end
  report.advice = advise(report, opts.windows)
  return report
end

local shared = require("whorl.piv.correlate").options

return {
  quality = api.define("piv.quality", quality, {
    help = "Judges a run, with advice in words where something is poor.",
    args = { { "fields", type = "series|field", help = "in pixels" } },
    options = {
      image = { type = "image", help = "one of the run's, to count particles in" },
      windows = shared.windows, invert = shared.invert,
    },
    returns = "record: valid_share, peak_locking, displacement (99th percentile), correlation (median), seeding, "
      .. "particles_per_window, histogram and advice",
    example = [[
local a, b = whorl.piv.synthesize { flow = { 2, 0 }, density = 0.003 }
print(table.concat(whorl.piv.quality(whorl.piv.correlate(a, b), { image = a }).advice, "\n"))]],
  }),
}
