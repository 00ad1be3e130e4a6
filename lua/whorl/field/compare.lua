-- How far one flow is from another.

local api = require "whorl.core.api"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local units = require "whorl.field.units"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

local MOST_LEFT_OUT = 0.2

---@class whorl.Sums
---@field misses number of the squared differences
---@field sizes number of the reference's squares
---@field used integer values that both have
---@field left_out integer unmasked values that only one has

---@param field whorl.Field
---@param reference whorl.Field
---@param opts table
---@param sums whorl.Sums
local function add_squares(field, reference, opts, sums)
  if options.kind(field) ~= "field" or options.kind(reference) ~= "field" then
    text.fail "whorl.compare: the frames must be fields"
  end
  if (field.frame == "image") ~= (reference.frame == "image") then
    text.fail "whorl.compare: one is in pixels with y down, and the other is not; use :to_world"
  end
  if opts.within then field = field:crop(opts.within) end
  local alike = units.ratio(reference.length_unit, field.length_unit, "whorl.compare: the reference's grid") == 1
  reference = alike and reference:same_grid(field) and reference or reference:resample(field)
  for _, name in ipairs(opts.components or { "u", "v", field.w and reference.w and "w" or nil }) do
    local ours, unit = validity.filled_values(field, name)
    local theirs, their_unit = validity.filled_values(reference, name)
    ours = validity.outside_mask(reference, ours)
    theirs = validity.outside_mask(field, theirs)
      * units.ratio(their_unit, unit, ("whorl.compare: the reference's '%s'"):format(name))
    local miss = ours - theirs
    local count, size = miss:count(), name == "p" and "std" or "rms" -- a pressure's level is free
    sums.used, sums.left_out = sums.used + count, sums.left_out + ours:count() + theirs:count() - 2 * count
    if count > 0 then
      theirs = theirs + miss * 0
      sums.misses = sums.misses + count * miss[size](miss) ^ 2
      sums.sizes = sums.sizes + count * theirs[size](theirs) ^ 2
    end
  end
end

---@param reference whorl.Field|whorl.Series
---@return fun(field: any, index: integer): whorl.Field
local function partner_in(reference)
  if options.kind(reference) == "field" then return function() return reference end end
  local times, unit = time.all(reference)
  return function(field, index)
    if not (times and options.kind(field) == "field" and field.time) then
      return reference[index] or text.fail("whorl.compare: the reference has no frame %d", index)
    end
    local at = field.time * units.ratio(field.time_unit, unit, "whorl.compare: the flow's time")
    local found, nearest = time.find(times, at)
    return reference[found
      or text.fail("whorl.compare: the reference has no frame at t = %.6g; its nearest is at %.6g", at, nearest)]
  end
end

---@param flow whorl.Field|whorl.Series
---@param reference whorl.Field|whorl.Series
---@param opts table
---@return number
local function compare(flow, reference, opts)
  local sums, is_series = { misses = 0, sizes = 0, used = 0, left_out = 0 }, options.kind(flow) == "series"
  local partner = partner_in(reference)
  for i = 1, is_series and #flow or 1 do
    local field = is_series and flow[i] or flow
    add_squares(field, partner(field, i), opts, sums)
  end
  if sums.sizes == 0 then text.fail "whorl.compare: the reference is zero or missing wherever the flow has a value" end
  local share = sums.left_out / (sums.used + sums.left_out)
  if share > MOST_LEFT_OUT then
    warnings.warn("whorl.compare: %.0f %% of the values were left out, as the flow or the reference is missing there; "
      .. "`within` or a mask says where to compare", 100 * share)
  end
  return math.sqrt(sums.misses / sums.sizes)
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
