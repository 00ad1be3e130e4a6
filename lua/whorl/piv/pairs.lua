-- Which images of a series form pairs, and when each pair was taken.

local components = require "whorl.field.components"
local memo = require "whorl.core.memo"
local new_image = require("whorl.field.image").image
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local partners = require "whorl.io.partners"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

---@class whorl.Pairs
---@field count integer
---@field exposures fun(pair: integer): integer, integer the numbers of its two exposures
---@field image fun(exposure: integer): whorl.Image
---@field frame_of fun(exposure: integer): integer its place in the series
---@field dt fun(pair: integer): number?
---@field stamp fun(field: whorl.Field, pair: integer): whorl.Field gives a pair's result its pulse
---@field times? number[] half-way between the exposures
---@field time_unit? string
---@field ticks? number[] of an untimed sequence, in pulses
---@field names? string[]
---@field in_sequence boolean
---@field memo? table if the images have one

local pairing = {}

local LONGEST = 3.5 -- usual pulses that a pair may span; across a longer gap the particles are lost
local LONGEST_TOGETHER = 1.2 -- where correlations are summed, and their peaks must meet

pairing.options = {
  pairing = {
    type = "string", choices = { "auto", "sequence", "pairs", "stacked" }, default = "auto",
    help = "sequence: 1-2, 2-3. pairs: 1-2, 3-4. stacked: one above the other. "
      .. "auto: pairs where the names or times show them, else sequence",
  },
  step = { type = "integer", min = 1, default = 1, help = "frames between the exposures of a sequence" },
  pulse = {
    type = "number", positive = true, aliases = { "dt" },
    help = "seconds between the exposures, if not from the images' times",
  },
  interval = {
    type = "number", positive = true, aliases = { "period" }, help = "seconds from one pair to the next, likewise",
  },
}

---@param images whorl.Series
---@param frame integer
---@return string
local function name_of(images, frame)
  return images.names and images.names[frame] or "frame " .. frame
end

---@param images whorl.Series
---@param frame integer
---@return whorl.Image
local function whole_frame(images, frame)
  local image = images[frame]
  if options.kind(image) ~= "image" then
    text.fail("%s is a %s, not one image", name_of(images, frame), options.kind(image))
  end
  return image
end

---@param images whorl.Series
---@param frame integer
---@param half integer 1 for the upper
---@return whorl.Image
local function stacked_half(images, frame, half)
  local image = whole_frame(images, frame)
  if image.height % 2 ~= 0 then
    text.fail("%s has %d rows, so it is not two stacked images", name_of(images, frame), image.height)
  end
  local rows = image.pixels:reshape { 2, image.height // 2, image.width }
  return new_image(rows[half], { bits = image.bits, name = image.name })
end

---The pulse and the interval that the user gave, here or to whorl.read, and the images' times if they say more.
---Separate pairs are not evenly spaced, so one number for them is never both.
---@param images whorl.Series
---@param kind string of the pairing
---@param opts table
---@return { pulse?: number, interval?: number, times?: number[], unit?: string }
local function timing(images, kind, opts)
  local told, unit = images.told or {}, images.time_unit
  local second = units.factor("s", unit or "") -- the options are in seconds, and the images' times in their own unit
  local known = { times = images.times, unit = (opts.pulse or opts.interval) and not second and "s" or unit }
  known.pulse = opts.pulse and opts.pulse * (second or 1) or told.pulse
  known.interval = opts.interval and opts.interval * (second or 1)
  if kind ~= "sequence" and told.interval then
    known.interval, known.times = known.interval or told.interval, nil
  elseif kind == "pairs" and told.dt and (known.pulse or told.dt) == told.dt then
    known.pulse, known.times = told.dt, nil
  elseif kind == "sequence" and known.pulse and not (known.interval or known.times) then
    known.interval = known.pulse / opts.step
  end
  return known
end

---The frames of each exposure, and each pair's place among the pairs that were taken.
---@param images whorl.Series
---@param found whorl.Partners
---@return integer[] order
---@return number[]? places
local function separate_pairs(images, found)
  if found.order then return found.order, found.counts end
  local ticks, order, places = images.ticks, {}, {}
  if not ticks and #images % 2 ~= 0 then
    text.fail("pairs need an even number of images, but there are %d: an odd count", #images)
  end
  for i = 1, #images - 1 do
    local tick = ticks and ticks[i] - ticks[1] or i - 1
    if tick % 2 == 0 and (not ticks or ticks[i + 1] == ticks[i] + 1) then
      order[#order + 1], order[#order + 2], places[#places + 1] = i, i + 1, tick // 2
    end
  end
  return order, places
end

---The pairs that are kept, and the span of most. Only a recording that was read is taken to have a usual one.
---@param images whorl.Series
---@param count integer
---@param span fun(pair: integer): number?
---@param longest number
---@return integer[] kept
---@return number? usual
local function without_long_gaps(images, count, span, longest)
  local spans, kept = {}, {}
  for pair = 1, images.told and span(1) and count or 0 do spans[pair] = span(pair) end
  local usual = timeline.usual(spans)
  for k = 1, count do kept[#kept + 1] = (not usual or usual <= 0 or spans[k] <= longest * usual) and k or nil end
  if #kept < count then
    warnings.warn("%d of the %d pairs would span a gap in the recording, and are left out", count - #kept, count)
  end
  return kept, usual and usual > 0 and usual or nil
end

---@param number number
---@return number # so that even times give one pulse
local function tidy(number) return tonumber(("%.9g"):format(number)) end

---@param field whorl.Field
---@param factor number
local function scale_displacements(field, factor)
  for _, name in ipairs(math.abs(factor - 1) > 1e-7 and field:names() or {}) do
    if (components.dimension(name) or {}).time == -1 then field:set(name, field[name] * factor) end
  end
end

---@param images whorl.Series
---@param paired whorl.Pairs with every pair that there might be
---@param known table
---@param opts table
---@param places? number[] of separate pairs
local function add_times(images, paired, known, opts, places)
  local times, interval, all_exposures = known.times, known.interval, paired.exposures
  local clock, ticks = times or paired.in_sequence and images.ticks, images.ticks
  local function frames(pair)
    local a, b = all_exposures(pair)
    return paired.frame_of(a), paired.frame_of(b)
  end
  local function span(pair)
    local a, b = frames(pair)
    return clock and a ~= b and clock[b] - clock[a] or nil
  end
  local kept, usual = without_long_gaps(images, paired.count, span, opts.combine == 1 and LONGEST or LONGEST_TOGETHER)
  paired.count, paired.time_unit = #kept, known.unit
  function paired.exposures(pair) return all_exposures(kept[pair]) end
  function paired.dt(pair)
    local a, b = frames(kept[pair])
    if known.pulse or not times or a == b then return known.pulse end
    if times[b] <= times[a] then text.fail("%s is not later than %s", name_of(images, b), name_of(images, a)) end
    return tidy(usual or times[b] - times[a])
  end
  function paired.stamp(field, pair)
    local own, a, b = usual and span(kept[pair]), frames(kept[pair])
    field.dt, field.time_unit = paired.dt(pair), paired.time_unit
    if own and own > 0 and opts.combine == 1 then scale_displacements(field, usual / own) end
    if opts.combine == 1 and b == a + 1 and images.repeats and images.repeats[b] then field.valid = 0 end
    return field
  end
  local frame_step = ticks and paired.in_sequence and usual and not times and usual / opts.step or 1
  paired.times, paired.ticks = (interval or times) and {}, not (interval or times) and paired.in_sequence and {} or nil
  for pair, start in ipairs(kept) do
    local a, b = frames(start)
    local place, length = places and places[start] or start - 1, 1
    if ticks and paired.in_sequence then
      place, length = (ticks[a] - ticks[1]) / frame_step, usual and span(start) / usual or 1
    end
    if paired.ticks then paired.ticks[pair] = place / opts.step + length / 2 end
    if paired.times then
      paired.times[pair] = interval and place * interval + length * (paired.dt(pair) or 0) / 2
        or (times[a] + times[b]) / 2
    end
  end
end

---@param images whorl.Series
---@param opts table
---@return whorl.Pairs
local function pair_up(images, opts)
  local kind, found, places = opts.pairing, {}, nil
  if kind == "auto" or kind == "pairs" then found = partners.of(images) end
  if kind == "auto" then
    if found.orphan then
      text.fail("the images are named in a and b, but %s has no partner; or set `pairing`", found.orphan)
    end
    kind = found.kind
  end
  local is_confirmed = opts.pairing == "pairs" and not (found.order and found.order[2] ~= 2)
  if found.doubt and not is_confirmed then warnings.warn(found.doubt) end
  local paired = { in_sequence = kind == "sequence", frame_of = function(exposure) return exposure end }
  function paired.image(exposure) return whole_frame(images, paired.frame_of(exposure)) end
  function paired.exposures(pair) return 2 * pair - 1, 2 * pair end

  if kind == "sequence" then
    paired.count = #images - opts.step
    function paired.exposures(pair) return pair, pair + opts.step end
  elseif opts.step ~= 1 then
    text.fail("option 'step' is for a sequence, but the pairing is '%s'", kind)
  elseif kind == "pairs" then
    local order
    order, places = separate_pairs(images, found)
    paired.count = #order // 2
    function paired.frame_of(exposure) return order[exposure] end
  else
    paired.count, places = #images, images.ticks
    function paired.frame_of(exposure) return (exposure + 1) // 2 end
    function paired.image(exposure) return stacked_half(images, (exposure + 1) // 2, 2 - exposure % 2) end
  end
  if paired.count < 1 then
    text.fail("PIV needs at least %d images, but has %d", opts.step + 1, #images)
  end
  add_times(images, paired, timing(images, kind, opts), opts, places)
  paired.names = {}
  for pair = 1, paired.count do paired.names[pair] = name_of(images, paired.frame_of((paired.exposures(pair)))) end
  return paired
end

---@param images whorl.Series
---@param opts table
---@return whorl.Pairs
function pairing.of(images, opts)
  return memo.latest(images.memo, "pairing", { options.pick(pairing.options, opts), opts.combine }, function()
    return options.merge(pair_up(images, opts), { memo = images.memo and {} })
  end)
end

---@param a whorl.Image
---@param b whorl.Image
---@return whorl.Pairs
function pairing.single(a, b)
  return pairing.of(new_series { a, b }, { pairing = "pairs", step = 1 })
end

return pairing
