-- Windows that suit the images. Displacement, seeding, noise and gradients all show in what a
-- trial gives, so candidates are tried and scored: one pair against its dense vectors, which are
-- closer to the truth than any window, and an ensemble's first half against its second.

local native = require("whorl.native").piv
local options = require "whorl.core.options"

local tuning = {}

tuning.NOTABLE = 0.06 -- px: a smaller error is not worth advice

local SIZES = { 8, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128 }
local MOST_REPEATS = 4
local pass_options = options.native "piv"

---@alias whorl.Pass fun(window: integer|integer[], predictor?: whorl.Field, half?: integer): whorl.Field

---The options of a trial: the user's, with nothing that only the result needs.
---@param opts table
---@param window integer|integer[]
---@return table
function tuning.trial_options(opts, window)
  return options.merge(options.pick(pass_options, opts), {
    window = type(window) == "table" and window or { window, window }, last = true,
    overlap = math.min(math.max(opts.overlap, 0.5), 0.75), replace = true, uncertainty = false, positions = false,
  })
end

---@param field whorl.Field
---@return number # the share of its nodes that are valid, by the height of their peaks
local function merit(field)
  return field.valid:where(field.correlation, 0):mean()
end

---The RMS distance of a field from another, less its edges and any wide gaps. A wild vector counts as 1 px.
---@param field whorl.Field
---@param reference whorl.Field
---@return number
local function distance(field, reference)
  local there = reference:select { "u", "v", "valid" }:resample({ x = field.x, y = field.y }, { method = "linear" })
  local gaps = (field.u - there.u):hypot(field.v - there.v)
  local counted = gaps:gt(1):where(1, gaps)
  if there.valid:mean() < 0.8 then counted = there.valid:gt(0.5):where(counted, 0 / 0) end
  if math.min(table.unpack(field.size)) >= 8 then counted = counted:slice({ 2, -2 }, { 2, -2 }) end
  return counted:count() > 0 and counted:rms() or math.huge
end

---@param first integer
---@param last integer
---@return integer[] # from `first` by halves, while they are over `last`
local function descent(first, last)
  local windows = {}
  while first > last do windows[#windows + 1], first = first, first // 2 end
  return windows
end

---The first window: 64 px, unless another finds clearly more.
---@param pass whorl.Pass
---@param side integer the shorter one of the image
---@return integer
local function first_window(pass, side)
  local best, best_merit = nil, -1
  for _, first in ipairs { 64, 128, 256, 32, 16, 8 } do
    if first <= side and (first >= 32 or not best) then
      local field
      for _, window in ipairs(descent(first, math.min(first, 32) - 1)) do field = pass(window, field) end
      field = pass(math.min(first, 32), field)
      if merit(field) > 1.05 * best_merit then best, best_merit = first, merit(field) end
      local reach = field.u:count() > 0 and field.u:hypot(field.v):max() or math.huge
      if best == first and reach <= first / 4 and field.valid:sum() >= 0.97 * field.u:count() then break end
    end
  end
  return best or 8
end

---@param sizes integer[]
---@return integer[][]
local function squares(sizes)
  local windows = {}
  for k, size in ipairs(sizes) do windows[k] = { size, size } end
  return windows
end

---@param a whorl.PivFrame
---@param b whorl.PivFrame
---@param opts table
---@return whorl.Pass
local function passes_of(a, b, opts)
  return function(window, predictor) return native.pass(a, b, predictor, tuning.trial_options(opts, window)) end
end

---@param a whorl.PivFrame
---@param b whorl.PivFrame
---@param opts table
---@return integer[][] windows
---@return number error their estimated error, px
---@return whorl.Field reference what that is measured from
function tuning.for_pair(a, b, opts)
  local pass, side = passes_of(a, b, opts), math.min(native.frame_size(a))
  local first, known = first_window(pass, side), {}
  local function field_of(sizes)
    local key = table.concat(sizes, " ")
    known[key] = known[key] or pass(sizes[#sizes], sizes[2] and field_of { table.unpack(sizes, 1, #sizes - 1) })
    return known[key]
  end
  local function plan(size, repeats)
    local sizes = descent(first, size)
    for _ = 1, math.max(repeats, 2 - #sizes) do sizes[#sizes + 1] = size end
    return sizes
  end

  local start, at = nil, 1
  for k, size in ipairs(SIZES) do
    if size <= math.min(first, 32) then at = k end
    local field = (size == 24 or size == 32 or size == 48) and size <= side and field_of(plan(size, 2))
    if field and (not start or field.valid:mean() > start.valid:mean() + 0.01) then start = field end
  end
  local reference = native.dense(a, b, start or field_of(plan(SIZES[at], 2)), {})

  -- A larger window, or a further pass, must earn its cost.
  local function try(size)
    local best, least = plan(size, 2), math.huge
    for repeats = 1, MOST_REPEATS do
      local miss = distance(field_of(plan(size, repeats)), reference)
      if miss < 0.97 * least then best, least = plan(size, repeats), miss elseif repeats > 2 then break end
    end
    return best, least
  end
  local best, least = try(SIZES[at])
  for step = -1, 1, 2 do
    local k, misses = at + step, 0
    while SIZES[k] and SIZES[k] <= math.max(side // 3, first) and misses < 2 do
      local sizes, miss = try(SIZES[k])
      if miss < (step > 0 and 0.97 or 1) * least then best, least, misses = sizes, miss, 0 else misses = misses + 1 end
      k = k + step
      if miss > 1.2 * least then break end
    end
  end
  return squares(best), least, reference
end

---What chosen windows would gain on a pair, if a quick look shows eddies that the given ones miss.
---@param a whorl.PivFrame
---@param b whorl.PivFrame
---@param field whorl.Field from the given windows
---@param opts table
---@return { windows: integer[][], before: number, after: number }?
function tuning.gain(a, b, field, opts)
  local last = opts.windows[#opts.windows]
  local finer = { last[1] // 2, last[2] // 2 }
  if math.min(finer[1], finer[2]) < SIZES[1] then return nil end
  local fine = native.pass(a, b, field, options.merge(tuning.trial_options(opts, finer), { uncertainty = true }))
  local there = fine:select { "u", "v", "sigma_u", "sigma_v" }:resample { x = field.x, y = field.y }
  local excess = (field.u - there.u):hypot(field.v - there.v) / there.sigma_u:hypot(there.sigma_v)
  if excess:count() < 20 or excess:median() < 1 or distance(field, fine) < tuning.NOTABLE then return nil end
  local windows, after, reference = tuning.for_pair(a, b, opts)
  return { windows = windows, before = distance(field, reference), after = after }
end

---Halves the window while the resolution gained outweighs the noise. The halves' noise is
---independent, so their distances give both: each has twice the variance of the whole.
---@param pass whorl.Pass over all pairs, or over half 1 or 2 of them
---@param side integer
---@param least integer the smallest window that is of use
---@return integer[][]
function tuning.for_ensemble(pass, side, least)
  local first = first_window(pass, side)
  local sizes, early, late = { first }, pass(first, nil, 1), pass(first, nil, 2)
  local variance = distance(early, late) ^ 2 / 2
  for _, size in ipairs(descent(first // 2, least - 1)) do
    local finer_early, finer_late = pass(size, early, 1), pass(size, late, 2)
    local noise = distance(finer_early, finer_late) ^ 2 / 2
    local bias = (distance(early, finer_late) ^ 2 + distance(late, finer_early) ^ 2) / 2 - noise - variance
    local gains = noise / 2 < bias + variance / 2
    if size < 32 and not gains then break end
    sizes[#sizes + 1], early, late, variance = size, finer_early, finer_late, noise
  end
  if #sizes == 1 or sizes[#sizes] >= SIZES[1] then sizes[#sizes + 1] = sizes[#sizes] end
  return squares(sizes)
end

return tuning
