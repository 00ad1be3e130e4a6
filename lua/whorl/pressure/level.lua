-- The constant that velocity leaves open in the pressure, one for each separate region.

local convert = require "whorl.field.convert"
local fluid = require "whorl.field.fluid"
local surface = require "whorl.pressure.surface"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local level = {}

local range = { type = "number", count = 2 }

level.option = {
  type = "record",
  help = "the level: { point = {x, y}, p }, { bernoulli = { x = {x0, x1}, y = ... }, p, speed } or { taps = table }; "
    .. "else the mean is 0",
  fields = {
    point = { type = "number", count = { 2, 3 } },
    bernoulli = { type = "record", fields = { x = range, y = range, z = range } },
    taps = { type = "table" },
    p = { type = "number", default = 0 },
    speed = { type = "number", min = 0 },
  },
}

---@param result whorl.Field
---@param reference table
---@param opts table
---@return whorl.Array shortfall of the pressure, at each place that has a say
---@return whorl.Array region of each such place
local function shortfalls(result, reference, opts)
  local ways = (reference.point and 1 or 0) + (reference.bernoulli and 1 or 0) + (reference.taps and 1 or 0)
  if ways ~= 1 then text.fail "option 'reference' needs one of `point`, `bernoulli` and `taps`" end
  if reference.bernoulli then
    local speed = reference.speed
      or text.fail "a Bernoulli reference needs `speed`, that of the stream whose pressure is `p`"
    local part = result:crop(reference.bernoulli)
    local half_density = opts.rho / 2 * fluid.stress_scale(result)
    return reference.p + half_density * (speed ^ 2 - part:get "speed" ^ 2) - part.p, part.region
  end
  if reference.taps and not reference.taps.p then text.fail "the table of taps needs the columns x, y and p" end
  local taps = reference.taps and convert.positions(reference.taps, result.length_unit, "the place of the taps")
  local points = taps or { reference.point }
  local found = result:select("p"):sample(points).p
  local regions = result:select("region"):sample(points, { method = "nearest" }).region
  for k = 1, #opts.outlines > 0 and #found or 0 do -- a tap lies in the wall, where the grid has no value
    local point = reference.point or { points[k].x, points[k].y }
    local on_wall = surface.near(result, opts.outlines, point)
    if on_wall then found[k], regions[k] = on_wall.p, on_wall.region end
  end
  local wanted = taps and taps.p * units.ratio(taps:unit "p", opts.p_unit, "the taps' pressure") or reference.p
  return wanted - found, regions
end

---Shifts the pressure of each region to fit the reference, by least squares.
---@param result whorl.Field with p and region
---@param wall? whorl.Table with p and region
---@param opts table
function level.set(result, wall, opts)
  local count, shifts = result.region:max(), {}
  if opts.reference then
    local shortfall, regions = shortfalls(result, opts.reference, opts)
    if shortfall:count() == 0 then text.fail "the pressure's reference lies outside the field, or in a hole" end
    for region = regions:min(), regions:max() do
      local shift = regions:eq(region):where(shortfall, 0 / 0):mean()
      shifts[region] = shift == shift and shift or nil
    end
  end
  if not (opts.reference or opts.boundary) then
    local mean = result.p:mean()
    result.p = result.p - mean
    if wall then wall.p = wall.p - mean end
  end
  local levelled = 0
  for region, shift in pairs(shifts) do
    result.p, levelled = result.p + result.region:eq(region) * shift, levelled + 1
    if wall then wall.p = wall.p + wall.region:eq(region) * shift end
  end
  if count > math.max(levelled, 1) and not (opts.boundary or opts.warned) then
    warnings.warn("the fluid has %d separate regions, whose pressure levels are not related; see `region`", count)
    opts.warned = true
  end
end

return level
