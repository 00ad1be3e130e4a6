-- Where nodes lie along a line, and the curves that blocks are built from.

local api = require "whorl.core.api"
local axis = require "whorl.field.axis"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@alias whorl.Curve fun(s: number): number, number

local spacing = { MOST_CELLS = 200000000 }

spacing.stretch = { type = "number", min = 1, max = 1e6, default = 1, help = "the largest spacing over the smallest" }
spacing.refine = {
  type = "string", choices = { "both", "start", "end" }, default = "both", help = "the ends with the small cells",
}

---Nodes at tanh-stretched places, which refine smoothly to second order.
---@param from number
---@param to number
---@param cells integer
---@param stretch number
---@param refine string
---@return number[]
function spacing.nodes(from, to, cells, stretch, refine)
  local reach, nodes = math.log(math.sqrt(stretch) + math.sqrt(stretch - 1)), {}
  local function bend(s) return reach == 0 and s or 1 - 2 / (math.exp(2 * reach * s) + 1) end
  local low, high = bend(refine == "end" and 0 or -1), bend(refine == "start" and 0 or 1)
  for i = 0, cells do
    local s = i / cells
    local share = (bend(refine == "both" and 2 * s - 1 or refine == "start" and s - 1 or s) - low) / (high - low)
    nodes[i + 1] = from * (1 - share) + to * share
  end
  return nodes
end

---@param centre number[]
---@param radius number
---@param from number degrees
---@param to number
---@return whorl.Curve
function spacing.arc(centre, radius, from, to)
  return function(s)
    local angle = math.rad(from + s * (to - from))
    return centre[1] + radius * math.cos(angle), centre[2] + radius * math.sin(angle)
  end
end

---@param points number[][]
---@return whorl.Curve # by length
local function polyline(points)
  local lengths = { 0 }
  for i = 2, #points do
    local dx, dy = points[i][1] - points[i - 1][1], points[i][2] - points[i - 1][2]
    lengths[i] = lengths[i - 1] + math.sqrt(dx * dx + dy * dy)
  end
  return function(s)
    local along = s * lengths[#points]
    local low, high = axis.cell(lengths, along)
    local a, b = points[low], points[high]
    local share = lengths[high] > lengths[low] and (along - lengths[low]) / (lengths[high] - lengths[low]) or 0
    return a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2])
  end
end

---@param given whorl.Curve|number[][]
---@param what string
---@return whorl.Curve
function spacing.curve(given, what)
  if type(given) ~= "function" then
    given = options.check_value({ each = { type = "number", count = 2 } }, given, what)
    return #given >= 2 and polyline(given) or text.fail("%s needs two points or more", what)
  end
  return function(s)
    local x, y = given(s)
    if not (math.type(x) and math.type(y)) then text.fail("%s must give x and y, and does not at s = %g", what, s) end
    return x, y
  end
end

spacing.public = {
  spacing = api.define("mesh.spacing", function(from, to, cells, opts)
    return spacing.nodes(from, to, cells, opts.stretch, opts.refine)
  end, {
    help = "The nodes of a number of cells between two places, for an axis of a box.",
    args = {
      { "from", type = "number" }, { "to", type = "number" }, { "cells", type = "integer", min = 1, max = 1e6 },
    },
    options = { stretch = spacing.stretch, refine = spacing.refine },
    returns = "record: a list",
    example = "print(whorl.array(whorl.mesh.spacing(0, 1, 4, { stretch = 3 })))",
  }),
  arc = api.define("mesh.arc", spacing.arc, {
    help = "An arc of a circle between two angles in degrees, as a curve for the edge of a block.",
    args = {
      { "centre", type = "number", count = 2 }, { "radius", type = "number", positive = true },
      { "from", type = "number" }, { "to", type = "number" },
    },
    returns = "function: x and y, of s from 0 to 1",
    example = "print(whorl.mesh.arc({ 0, 0 }, 1, 0, 90)(0.5))",
  }),
}

return spacing
