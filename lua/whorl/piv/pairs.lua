-- Which images of a series form pairs, and when each pair was taken.

local new_image = require("whorl.field.image").image
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Pairs
---@field count integer
---@field exposures fun(pair: integer): integer, integer the numbers of its two exposures
---@field image fun(exposure: integer): whorl.Image
---@field frame_of fun(exposure: integer): integer its place in the series
---@field dt fun(pair: integer): number?
---@field times? number[] half-way between the exposures
---@field time_unit? string
---@field ticks? number[] of an untimed sequence, in pulses
---@field names? string[]
---@field in_sequence boolean

local pairing = {}

pairing.options = {
  pairing = {
    type = "string", choices = { "auto", "sequence", "pairs", "stacked" }, default = "auto",
    help = "sequence: 1-2, 2-3. pairs: 1-2, 3-4. stacked: one above the other. "
      .. "auto: pairs for names in a and b or files of two pages, else sequence",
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

---Whether two names differ only in an a or A that becomes a b or B at the end of a word.
---@param first string
---@param second string
---@return boolean
local function are_partners(first, second)
  for at in first:gmatch "()[aA]%f[%A]" do
    if first:sub(1, at - 1) .. string.char(first:byte(at) + 1) .. first:sub(at + 1) == second then return true end
  end
  return false
end

---@param images whorl.Series
---@return string
local function detect(images)
  local names = images.names or {}
  for i = 1, #names - 1 do
    if are_partners(names[i], names[i + 1]) then
      for k = 1, #names, 2 do
        if not are_partners(names[k], names[k + 1] or "") then
          text.fail("the images are named in a and b, but %s has no partner; or set `pairing`", names[k])
        end
      end
      return "pairs"
    end
  end
  for i = 1, math.max(#names, 2) do
    if (names[i] or ""):match ", page (%d+)$" ~= tostring(2 - i % 2) then return "sequence" end
  end
  return "pairs"
end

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

---@param images whorl.Series
---@param paired whorl.Pairs
---@param known table
---@param step integer
local function add_times(images, paired, known, step)
  local times, interval = known.times, known.interval
  paired.time_unit = known.unit
  function paired.dt(pair)
    local a, b = paired.exposures(pair)
    a, b = paired.frame_of(a), paired.frame_of(b)
    if known.pulse or not times or a == b then return known.pulse end
    if times[b] <= times[a] then text.fail("%s is not later than %s", name_of(images, b), name_of(images, a)) end
    return tonumber(("%.9g"):format(times[b] - times[a])) -- so that even times give one dt
  end
  paired.times, paired.ticks = (interval or times) and {}, not (interval or times) and paired.in_sequence and {} or nil
  for pair = 1, paired.count do
    local a, b = paired.exposures(pair)
    if paired.ticks then paired.ticks[pair] = (pair - 1) / step + 0.5 end
    if paired.times then
      paired.times[pair] = interval and (pair - 1) * interval + (paired.dt(pair) or 0) / 2
        or (times[paired.frame_of(a)] + times[paired.frame_of(b)]) / 2
    end
  end
end

---@param images whorl.Series
---@param opts table
---@return whorl.Pairs
function pairing.of(images, opts)
  local kind = opts.pairing == "auto" and detect(images) or opts.pairing
  local paired = { in_sequence = kind == "sequence", frame_of = function(exposure) return exposure end }
  function paired.image(exposure) return whole_frame(images, exposure) end
  function paired.exposures(pair) return 2 * pair - 1, 2 * pair end

  if kind == "sequence" then
    paired.count = #images - opts.step
    function paired.exposures(pair) return pair, pair + opts.step end
  elseif opts.step ~= 1 then
    text.fail("option 'step' is for a sequence, but the pairing is '%s'", kind)
  elseif kind == "pairs" then
    if #images % 2 ~= 0 then
      text.fail("pairs need an even number of images, but there are %d: an odd count", #images)
    end
    paired.count = #images // 2
  else
    paired.count = #images
    function paired.frame_of(exposure) return (exposure + 1) // 2 end
    function paired.image(exposure) return stacked_half(images, (exposure + 1) // 2, 2 - exposure % 2) end
  end
  if paired.count < 1 then
    text.fail("PIV needs at least %d images, but has %d", opts.step + 1, #images)
  end
  add_times(images, paired, timing(images, kind, opts), opts.step)
  paired.names = {}
  for pair = 1, paired.count do paired.names[pair] = name_of(images, paired.frame_of((paired.exposures(pair)))) end
  return paired
end

---@param a whorl.Image
---@param b whorl.Image
---@return whorl.Pairs
function pairing.single(a, b)
  return pairing.of(new_series { a, b }, { pairing = "pairs", step = 1 })
end

return pairing
