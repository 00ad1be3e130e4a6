-- More samples from a symmetry of the flow: the run, and then its mirror images.

local api = require "whorl.core.api"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local AXIS = { x = 1, y = 2, z = 3 }
local VELOCITY = { x = "u", y = "v", z = "w" }

---@param field whorl.Field
---@param key "x"|"y"|"z"
---@param values whorl.Array
---@return whorl.Array
local function reversed(field, key, values)
  local nodes = field[key] or text.fail "whorl.modal.fold: a plane has no z"
  local sums = nodes + nodes:slice { -1, 1, -1 }
  if sums:max() - sums:min() > 1e-3 * (nodes[#nodes] - nodes[1]) / #nodes then
    text.fail("whorl.modal.fold: the nodes along %s are not symmetric about their middle; resample them", key)
  end
  local ranges = { {}, {}, field.z and {} }
  ranges[#field.size + 1 - AXIS[key]] = { -1, 1, -1 }
  return values:slice(table.unpack(ranges))
end

---@param values whorl.Array
---@return whorl.Array # with x and y exchanged
local function swapped(values)
  local shape = values.shape
  if shape[#shape] ~= shape[#shape - 1] then
    text.fail "whorl.modal.fold: a diagonal needs as many nodes along x as y"
  end
  if #shape == 2 then return values:transpose() end
  local result = values:copy()
  for k = 1, #values do result[k] = swapped(values[k]) end
  return result
end

---@param field whorl.Field
---@param mirror string
---@param scalars string[]
---@return whorl.Field
local function mirrored(field, mirror, scalars)
  local result = field:select {}
  for _, name in ipairs { "u", "v", "w", "valid", "mask", table.unpack(scalars) } do
    local values = field[mirror == "xy" and ({ u = "v", v = "u" })[name] or name]
    if values and field[name] then
      values = mirror == "xy" and swapped(values) or reversed(field, mirror, values)
      result:set(name, VELOCITY[mirror] == name and -values or values, field:unit(name))
    end
  end
  return result
end

---Masks all but the part that the mirrors repeat.
---@param field whorl.Field
---@param mirrors string[]
---@return whorl.Field
local function one_part(field, mirrors)
  local middle = {}
  for key in pairs(AXIS) do middle[key] = field[key] and (field[key][1] + field[key][#field[key]]) / 2 end
  local part = field:select()
  part.mask = function(x, y, z)
    local offset = { x = x - middle.x, y = y - middle.y, z = z and z - middle.z }
    offset.xy = offset.y - offset.x
    for _, mirror in ipairs(mirrors) do
      if offset[mirror] > 1e-9 * (math.abs(middle.x) + math.abs(middle.y)) then return 1 end
    end
    return 0
  end
  return part.mask
end

---@param series whorl.Series
---@param opts table
---@return whorl.Series
local function fold(series, opts)
  local copies, hidden = 1 << #opts.mirrors, opts.part and one_part(series[1], opts.mirrors)
  local folded = new_series(copies * #series, function(i)
    local field, copy = series[(i - 1) % #series + 1], (i - 1) // #series
    options.check_value({ type = "field" }, field, "whorl.modal.fold: a frame")
    local names = {}
    for _, name in ipairs { "u", "v", "w", "valid", "mask", table.unpack(opts.scalars) } do
      names[#names + 1] = field[name] and name
    end
    field = field:select(names)
    for k, mirror in ipairs(opts.mirrors) do
      if copy >> (k - 1) & 1 == 1 then field = mirrored(field, mirror, opts.scalars) end
    end
    field.time, field.mask = nil, hidden and hidden:maximum(field.mask or 0) or field.mask
    return field
  end)
  folded.cuts = {}
  for copy = 1, copies - 1 do folded.cuts[copy] = copy * #series end
  return folded
end

return {
  fold = api.define("modal.fold", fold, {
    help = "The run and all its mirror images, end to end. Its `cuts` lists the last frame before each break.",
    args = { { "series", type = "series" } },
    options = {
      mirrors = {
        type = "string", choices = { "x", "y", "z", "xy" }, count = { 1, 4 }, required = true,
        help = "axes that reverse about the grid's middle; xy exchanges x and y",
      },
      part = { type = "boolean", default = false, help = "masks all but the half, quadrant or octant that repeats" },
      scalars = { type = "string", list = true, default = { "p" }, help = "components to keep, with their sign" },
    },
    returns = "series",
  }),
}
