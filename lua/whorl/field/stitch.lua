-- The views of several cameras as one field.

local about = require "whorl.field.about"
local algebra = require "whorl.field.algebra"
local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local convert = require "whorl.field.convert"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

local AXES = { "x", "y", "z" }
local FILLED_WEIGHT = 1e-9 -- a replaced vector counts only where no view has a measured one

---Nodes over all the views, among which are those of the first if it is the finest.
---@param views whorl.Field[]
---@param key string
---@param spacing? number
---@return whorl.Array
local function common_axis(views, key, spacing)
  local low, high, step, anchor = math.huge, -math.huge, math.huge, views[1][key][1]
  for _, view in ipairs(views) do
    local nodes = view[key]
    low, high = math.min(low, nodes[1]), math.max(high, nodes[#nodes])
    if #nodes < 2 then text.fail("whorl.stitch: a view needs two nodes along %s", key) end
    step = math.min(step, (nodes[#nodes] - nodes[1]) / (#nodes - 1))
  end
  step = spacing or step
  local first, last = math.ceil((low - anchor) / step - 1e-6), math.floor((high - anchor) / step + 1e-6)
  if last - first > 1e6 then text.fail("whorl.stitch: the views span over a million nodes along %s", key) end
  return arrays.linspace(first, last, last - first + 1) * step + anchor
end

---Falls towards a view's edges, so that no seam shows.
---@param view whorl.Field
---@param grid whorl.Field
---@return whorl.Array
local function feathering(view, grid)
  local weight = 1
  for axis = 1, #view.size do
    local own, nodes = view[AXES[axis]], grid[AXES[axis]]
    local depth = (nodes - own[1]):minimum(own[#own] - nodes):maximum(0) + (own[2] - own[1]) / 2
    weight = weight * depth:reshape { -1, table.unpack({ 1, 1 }, 1, axis - 1) }
  end
  return weight
end

---@param given whorl.Field[]
---@param opts table
---@return whorl.Field
local function stitch(given, opts)
  local first, views, axes = given[1], {}, {}
  for k, view in ipairs(given) do
    if options.kind(view) ~= "field" then text.fail("whorl.stitch: view %d is not a field", k) end
    if #view.size ~= #first.size or (view.frame == "image") ~= (first.frame == "image") or view.dt ~= first.dt then
      text.fail("whorl.stitch: view %d differs from the first in its axes, frame or pulse; use `:to_world` on each", k)
    end
    views[k] = convert.grid(view, first.length_unit, ("whorl.stitch: view %d"):format(k))
  end
  for axis = 1, #first.size do axes[AXES[axis]] = common_axis(views, AXES[axis], opts.spacing) end
  local result, sums, weights, valid, masked = new_field(axes, about.moved(first)), {}, {}, 0, nil
  local names = algebra.quantities(first)
  if #names == 0 then text.fail "whorl.stitch: the first view has no components" end
  for k, view in ipairs(views) do
    local part = view:resample(result)
    local measured = part.valid and part.valid:gt(0) or 1
    local weight = feathering(view, result) * (measured + FILLED_WEIGHT)
    for _, name in ipairs(names) do
      local values = part[name]
      if not values then text.fail("whorl.stitch: view %d has no '%s'; `:select` what all have", k, name) end
      local gaps = values:isnan()
      values = values * units.ratio(part:unit(name), first:unit(name), ("'%s' of view %d"):format(name, k))
      sums[name] = (sums[name] or 0) + gaps:where(0, values * weight)
      weights[name] = (weights[name] or 0) + gaps:where(0, weight)
    end
    valid = part[names[1]]:isnan():where(0, measured):maximum(valid)
    masked = part.mask and part.mask:gt(0):maximum(masked or 0) or masked
  end
  for _, name in ipairs(names) do result:set(name, sums[name] / weights[name], first:unit(name)) end
  result.valid, result.mask = valid, masked and masked * weights[names[1]]:eq(0)
  return result
end

return {
  stitch = api.define("stitch", function(views, opts)
    if options.kind(views[1]) == "field" then return stitch(views, opts) end
    for k, view in ipairs(views) do
      if options.kind(view) ~= "series" or #view ~= #views[1] then
        text.fail("whorl.stitch: view %d is not a series as long as the first", k)
      end
    end
    return views[1]:map(function(_, i)
      local frames = {}
      for k, view in ipairs(views) do frames[k] = view[i] end
      return stitch(frames, opts)
    end)
  end, {
    help = "One field or series from views that lie in the same coordinates. Where they overlap they are blended, "
      .. "and a measured vector goes before a replaced one.",
    args = { { "views", type = "field|series", count = { 1, 1000 } } },
    options = { spacing = { type = "number", positive = true, help = "of the result; by default the finest view's" } },
    returns = "field|series",
    example = [[
local view = whorl.field { x = { 0, 1, 2 }, y = { 0, 1 }, u = 1, v = 0 }
print(whorl.stitch { view, view:shift { x = 1.5 } })]],
  }),
}
