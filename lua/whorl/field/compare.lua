-- How far one flow is from another.

local api = require "whorl.core.api"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---The sums of the squared differences, and of the reference's squares.
---@param field whorl.Field
---@param reference whorl.Field
---@param opts table
---@return number
---@return number
local function squares(field, reference, opts)
  if options.kind(field) ~= "field" or options.kind(reference) ~= "field" then
    text.fail "whorl.compare: the frames must be fields"
  end
  if (field.frame == "image") ~= (reference.frame == "image") then
    text.fail "whorl.compare: one is in pixels with y down, and the other is not; use :to_world"
  end
  if opts.within then field = field:crop(opts.within) end
  reference = reference:same_grid(field) and reference or reference:resample(field)
  local misses, sizes = 0, 0
  for _, name in ipairs(opts.components or { "u", "v", field.w and reference.w and "w" or nil }) do
    local ours, unit = field:get(name)
    local theirs, their_unit = reference:get(name)
    if unit ~= their_unit and unit ~= "" and their_unit ~= "" then
      text.fail("whorl.compare: '%s' is in %s, but the reference's is in %s", name, unit, their_unit)
    end
    local miss = ours - theirs + (field.mask and field.mask:gt(0):where(0 / 0, 0) or 0)
    theirs = theirs + miss * 0
    local size = name == "p" and "std" or "rms" -- a pressure's level is free
    if miss:count() > 0 then
      misses, sizes = misses + miss:count() * miss[size](miss) ^ 2, sizes + miss:count() * theirs[size](theirs) ^ 2
    end
  end
  return misses, sizes
end

---@param reference whorl.Field|whorl.Series
---@param time? number
---@param index integer
---@return whorl.Field
local function frame_at(reference, time, index)
  if options.kind(reference) == "field" then return reference end
  local times = reference.times
  if not (time and times) then
    return reference[index] or text.fail("whorl.compare: the reference has no frame %d", index)
  end
  local low, high = 1, #times
  while high - low > 1 do
    local middle = (low + high) // 2
    if times[middle] <= time then low = middle else high = middle end
  end
  local nearest = time - times[low] <= times[high] - time and low or high
  if math.abs(times[nearest] - time) > 0.01 * (times[high] - times[low]) + 1e-9 * math.abs(time) then
    text.fail("whorl.compare: the reference has no frame at t = %.6g; its nearest is at %.6g", time, times[nearest])
  end
  return reference[nearest]
end

---@param flow whorl.Field|whorl.Series
---@param reference whorl.Field|whorl.Series
---@param opts table
---@return number
local function compare(flow, reference, opts)
  local misses, sizes, is_series = 0, 0, options.kind(flow) == "series"
  for i = 1, is_series and #flow or 1 do
    local field = is_series and flow[i] or flow
    local miss, size = squares(field, frame_at(reference, is_series and flow.times and flow.times[i] or field.time, i),
      opts)
    misses, sizes = misses + miss, sizes + size
  end
  if sizes == 0 then text.fail "whorl.compare: the reference is zero or missing wherever the flow has a value" end
  return math.sqrt(misses / sizes)
end

local range = { type = "number", count = 2 }

return {
  compare = api.define("compare", compare, {
    help = "The RMS difference of a flow from a reference, over the reference's RMS. The reference is sampled at the "
      .. "flow's nodes, and its frames are picked by time. For `p` the means are taken off.",
    args = { { "flow", type = "field|series" }, { "reference", type = "field|series" } },
    options = {
      components = { type = "string", list = true, help = "stored or derived; by default the velocity" },
      within = { type = "record", fields = { x = range, y = range, z = range }, help = "ranges of x, y and z" },
    },
    returns = "number",
    example = [[
local x = whorl.linspace(0, 1, 5)
print(whorl.compare(whorl.field { x = x, y = x, u = 1.02, v = 0 }, whorl.field { x = x, y = x, u = 1, v = 0 }))]],
  }),
}
