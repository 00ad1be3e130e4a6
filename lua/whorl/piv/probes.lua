-- Trials on a run's images, which tell the causes of a poor result apart.

local correlate = require "whorl.piv.correlate"
local native = require("whorl.native").piv
local options = require "whorl.core.options"
local runs = require "whorl.piv.series"
local tuning = require "whorl.piv.tuning"

local probes = {}

---The e^-2 diameter of the particles, px. Their correlation falls from one pixel to the diagonal one
---by exp(-4 / d^2), and noise has no part in either.
---@param image whorl.Image
---@return number
function probes.diameter(image)
  local pixels = image:enhance({ highpass = 31 }).pixels
  local corner = pixels:slice({ 1, -2 }, { 1, -2 })
  local beside = (corner * (pixels:slice({ 2, -1 }, { 1, -2 }) + pixels:slice({ 1, -2 }, { 2, -1 }))):mean() / 2
  local fall = (corner * pixels:slice({ 2, -1 }, { 2, -1 })):mean() / beside
  return fall >= 1 and math.huge or fall > 0 and math.sqrt(-4 / math.log(fall)) or 0
end

---@param field whorl.Field
---@return whorl.Array # px; NaN where it is not valid
local function speed_of(field) return field.valid:where(field.u:hypot(field.v), 0 / 0) end

---The share of the vectors that stand still only until the background is taken off.
---@param images whorl.Series|whorl.Image
---@param field whorl.Field
---@param settings table
---@return number
local function held_by_background(images, field, settings)
  local still = speed_of(field):lt(0.15)
  if settings.background or still:mean() < 0.05 then return 0 end
  local cleaned = options.merge(settings, { background = "minimum", background_frames = 8 })
  local a, b, count = runs.first_frames(images, cleaned)
  -- Few images take slow particles off too, and what is left of those seems to move by their width.
  local moving = speed_of(correlate.frames(a, b, settings)):gt(count >= 6 and 1.5 or 3)
  return (still * moving):sum() / field.valid:sum()
end

---@param images whorl.Series|whorl.Image
---@param given table the options that the run was made with
---@param first? whorl.Field its first field, which saves making that again
---@return table # seeding, held, gain and pairs; empty if no pair can be read
function probes.run(images, given, first)
  local settings = options.merge(given, { dense = false, uncertainty = false, positions = false })
  local a, b, count = runs.first_frames(images, settings)
  if not a then return {} end
  local found = { seeding = native.seeding(a), pairs = count }
  if math.min(table.unpack(settings.windows[#settings.windows])) < 8 then return found end
  local field = first or correlate.frames(a, b, settings)
  found.held = held_by_background(images, field, settings)
  found.gain = first and found.held < 0.05 and tuning.gain(a, b, field, settings) or nil
  return found
end

return probes
