-- The one timeline of a recording: the order of its frames, their times, and which are missing or repeated.
-- It comes from the best source there is: a stamp for each frame, a declared rate, or the numbers in the names.

local native = require "whorl.native"
local warnings = require "whorl.core.warnings"

local timeline = {}

---@class whorl.Timeline
---@field times? number[] seconds from the first frame
---@field counts? number[] frames from the first, with those that were lost; only if some were
---@field is_lossy? boolean a repeated frame may differ a little
---@field source string for `whorl info`

local MOST_NAMED = 4 -- gaps in a message

---@param values number[]
---@return number[]
local function steps_of(values)
  local steps = {}
  for i = 2, #values do steps[i - 1] = values[i] - values[i - 1] end
  return steps
end

---The lower median, of an even sample if there are many.
---@param values number[]
---@return number?
function timeline.usual(values)
  local sample = {}
  for i = 1, #values, #values // 2000 * 2 + 1 do sample[#sample + 1] = values[i] end
  table.sort(sample)
  return sample[(#sample + 1) // 2]
end

---@param steps number[]
---@param period number
---@return integer[]
local function counted(steps, period)
  local counts = { 0 }
  for i, step in ipairs(steps) do counts[i + 1] = counts[i] + math.max(math.floor(step / period + 0.5), 1) end
  return counts
end

---@param counts number[]
---@param name_of fun(index: integer): string
---@return string? # the frames after which some are missing
local function gaps_in(counts, name_of)
  local named, total = {}, 0
  for i = 1, #counts - 1 do
    local lost = counts[i + 1] - counts[i] - 1
    if lost > 0 and #named < MOST_NAMED then named[#named + 1] = ("%.0f after %s"):format(lost, name_of(i)) end
    total = total + math.min(lost, 1)
  end
  return total > 0 and table.concat(named, ", ") .. (total > #named and (", in %d gaps"):format(total) or "") or nil
end

-- ---- From stamps

---The width of the band about an even clock that holds all stamps.
---@param stamps number[]
---@param counts integer[]
---@param period number
---@return number
local function spread(stamps, counts, period)
  local low, high = 0, 0
  for i = 2, #stamps do
    local off = stamps[i] - stamps[1] - counts[i] * period
    if off < low then low = off elseif off > high then high = off end
  end
  return high - low
end

---The period of an even clock that gives these stamps when it is rounded to `tick`.
---@param stamps number[]
---@param counts integer[]
---@param tick number
---@param rate? number
---@return number?
local function period_of(stamps, counts, tick, rate)
  if rate and spread(stamps, counts, 1 / rate) <= 1.01 * tick then return 1 / rate end
  local mean, moment, variance = 0.0, 0.0, 0.0
  for _, count in ipairs(counts) do mean = mean + count / #counts end
  for i, count in ipairs(counts) do
    moment, variance = moment + (count - mean) * (stamps[i] - stamps[1]), variance + (count - mean) ^ 2
  end
  local period = moment / variance
  local least = period > 0 and spread(stamps, counts, period) or math.huge
  if least > 1.5 * tick or least > 2.1 * period then return nil end
  for digits = 1, 4 do -- cameras are set to round rates
    local round = 1 / tonumber(("%." .. digits .. "g"):format(1 / period))
    if spread(stamps, counts, round) <= math.min(tick, 1.5 * least) + 0.002 * tick then return round end
  end
  return period
end

---@param count integer
---@param rate? number frames a second
---@return whorl.Timeline
function timeline.of_rate(count, rate)
  if not (rate and rate > 0 and rate < math.huge) then return { source = "the order in the file" } end
  local times = {}
  for i = 1, count do times[i] = (i - 1) / rate end
  return { times = times, source = ("the file's rate, %.6g a second"):format(rate) }
end

---@param stamps number[]
---@param steps number[]
---@param tick number
---@param rate? number
---@return integer[]? counts
---@return number? period
local function even_clock(stamps, steps, tick, rate)
  local guesses = { math.huge, timeline.usual(steps), rate and 1 / rate } -- the first is a clock without gaps
  for _, guess in ipairs(guesses) do
    local counts = guess > 2.5 * tick and counted(steps, guess)
    local period = counts and period_of(stamps, counts, tick, rate)
    if period then return counts, period end
  end
end

---Whether short and long steps take turns, as when a laser's two pulses straddle the frames.
---@param times number[]
---@return integer? # the first frame that opens a pair
function timeline.straddled(times)
  if #times < 4 then return nil end
  local first = times[2] - times[1] < times[3] - times[2] and 1 or 2
  local pulse = times[first + 1] - times[first]
  for i = 1, #times - 1 do
    local step = times[i + 1] - times[i]
    local is_within = (i - first) % 2 == 0
    if is_within and math.abs(step - pulse) > 0.1 * pulse or not is_within and step < 1.25 * pulse then return nil end
  end
  return first
end

---@param path string
---@param stamps number[] seconds
---@param tick number their resolution
---@param rate? number that the file declares
---@return whorl.Timeline
function timeline.of_stamps(path, stamps, tick, rate)
  if #stamps < 2 or stamps[#stamps] == stamps[1] then return timeline.of_rate(#stamps, rate) end
  local steps, times = steps_of(stamps), {}
  local counts, period = even_clock(stamps, steps, tick, rate)
  for i, stamp in ipairs(stamps) do
    times[i] = period and counts[i] * period or stamp - stamps[1]
    if i > 1 and times[i] <= times[i - 1] then
      warnings.warn("%s: the stamp of frame %d is not later than the one before, so the stamps are not used and "
        .. "the order is in doubt; give `interval`, or PIV's `pulse`", path, i)
      return { source = "the order in the file" }
    end
  end
  if period and period ~= 1 / (rate or 0) and tick > 0.005 * times[#times] and tick < 2.1 * period then
    warnings.warn("%s: its stamps are rounded to %g s, so the rate is only about %.6g a second; `interval`, or "
      .. "PIV's `pulse`, gives the true one", path, tick, 1 / period)
  end
  local source = period and ("each frame's stamp, %.6g a second"):format(1 / period) or "each frame's stamp, uneven"
  if timeline.straddled(times) then return { times = times, source = "each frame's stamp, in pairs" } end
  counts = counts or counted(steps, timeline.usual(steps))
  local gaps = gaps_in(counts, function(i) return "frame " .. i end)
  if gaps then warnings.warn("%s: by its stamps, frames are missing: %s. The times allow for that", path, gaps) end
  return { times = times, counts = gaps and counts, source = source }
end

-- ---- From names

---What differs from name to name, with whole numbers.
---@param names string[]
---@return string[]
local function middles(names)
  local head, tail, list = names[1], names[1], {}
  for _, name in ipairs(names) do
    while name:sub(1, #head) ~= head do head = head:sub(1, -2) end
    while #tail > 0 and name:sub(-#tail) ~= tail do tail = tail:sub(2) end
  end
  head, tail = head:gsub("%d+[.,]?%d*$", ""), tail:gsub("^%d*", ""):gsub("^[.,]%d+%f[%W]", "")
  for i, name in ipairs(names) do list[i] = name:sub(#head + 1, -#tail - 1) end
  return list
end

---The counts of numbers that rise by one step, apart from a few gaps.
---@param numbers number[]
---@return integer[]?
local function regular(numbers)
  local steps = steps_of(numbers)
  local usual = timeline.usual(steps)
  if not usual or usual <= 0 then return nil end
  for _, step in ipairs(steps) do
    local ratio = step / usual
    if not (ratio > 0.9 and ratio < 1e9) or math.abs(ratio - math.floor(ratio + 0.5)) > 0.1 then return nil end
  end
  return counted(steps, usual)
end

---@param words string[]
---@param pattern string
---@return number[]?
local function numbers_in(words, pattern)
  local numbers = {}
  for i, word in ipairs(words) do
    numbers[i] = tonumber(((word:match(pattern) or ""):gsub(",", ".")))
    if not numbers[i] then return nil end
    numbers[i] = numbers[i] + 0.0
  end
  return numbers
end

---The counts of names that are in order.
---@param names string[]
---@return integer[]?
function timeline.counts_of(names)
  local numbers = #names > 1 and numbers_in(middles(names), "^%d+$")
  return numbers and regular(numbers) or nil
end

---Signed and decimal numbers sort by their value, unless what follows a point is a counter, as in 1.9, 1.10.
---@param names string[] in natural order
---@return string[]
---@return integer[]? counts
local function by_number(names)
  local words = middles(names)
  local numbers = numbers_in(words, "^[-+]?%d+[.,]?%d*$")
  if not numbers then return names end
  local order, sorted, values, has_moved, has_twins = {}, {}, {}, false, false
  for i = 1, #names do order[i] = i end
  table.sort(order, function(a, b) return numbers[a] < numbers[b] or numbers[a] == numbers[b] and a < b end)
  for i, place in ipairs(order) do
    sorted[i], values[i] = names[place], numbers[place]
    has_moved, has_twins = has_moved or place ~= i, has_twins or values[i] == values[i - 1]
  end
  local counts, counter = regular(values), numbers_in(words, "^%d+[.,](%d+)$")
  local recounted = has_moved and counter and regular(counter)
  if recounted and (not counts or recounted[#names] < counts[#names]) then return names, recounted end
  if has_twins and (counter or not has_moved) then return names end
  if has_moved and counter and not counts then
    warnings.warn("%s and the others are sorted as decimal numbers, which are unevenly spaced; for another order, "
      .. "read a list of paths", sorted[1])
  end
  return sorted, counts
end

---@param names string[] in natural order
---@return string[] # in the order of the recording
---@return whorl.Timeline
function timeline.of_names(names)
  if #names < 2 then return names, { source = "the names" } end
  local sorted, counts = by_number(names)
  local gaps = counts and gaps_in(counts, function(i) return sorted[i] end)
  if gaps then
    warnings.warn("by their names, frames are missing: %s. The times allow for that; a list of paths is taken as "
      .. "evenly spaced", gaps)
  end
  if sorted[1]:find "Img%-%d%d%d%d%d%d%.%a+$" and sorted[#sorted]:find "Img%-%d+%.%a+$" then
    warnings.warn("%s is taken as the first frame; if the hyphen is a minus sign, as before a Phantom's trigger, "
      .. "read a list of the paths in reverse", sorted[1])
  end
  return sorted, { counts = gaps and counts, source = counts and "the numbers in the names" or "the names" }
end

-- ---- Repeats

local LOSSY_SHARE = 0.06 -- of the range: what a codec changes in a repeated picture, and less than any particle

---A loader that names the images that repeat the one before, as they are read.
---@param load fun(index: integer): any
---@param names? string[]
---@param is_lossy? boolean
---@return fun(index: integer): any
---@return table<integer, true> exact repeats so far
function timeline.watched(load, names, is_lossy)
  local repeats, last, last_index = {}, nil, nil
  local function range(image) return image.pixels:max() - image.pixels:min() end
  return function(index)
    local image, are_alike = load(index), native.image_file.are_alike
    if getmetatable(image) ~= "image" then return image end
    if last_index == index - 1 then
      local is_exact = are_alike(last, image, 0)
      local is_near = is_lossy and are_alike(last, image, LOSSY_SHARE * 255)
        and are_alike(last, image, LOSSY_SHARE * range(image))
      if (is_exact or is_near) and range(image) > 0 then
        repeats[index] = is_exact or nil
        warnings.warn("%s repeats the frame before it, so nothing moves between them; if the film was saved at "
          .. "another rate than the camera's, save it again at that one", names and names[index] or "frame " .. index)
      end
    end
    last, last_index = image, index
    return image
  end, repeats
end

return timeline
