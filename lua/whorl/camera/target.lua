-- Finding the dots of a calibration target, and numbering them.

local api = require "whorl.core.api"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@alias whorl.Dot { x: number, y: number, area: number, shape: number }

local ROUND, SQUARE = 1.02, 1.1 -- a blob's shape is below these

---Otsu's threshold, by Ridler and Calvard's iteration.
---@param pixels whorl.Array
---@return number threshold
---@return boolean dark whether the dots are
local function split_levels(pixels)
  local threshold = (pixels:quantile(0.002) + pixels:quantile(0.998)) / 2
  for _ = 1, 4 do
    local above = pixels:gt(threshold)
    threshold = (above:where(pixels, 0 / 0):mean() + above:where(0 / 0, pixels):mean()) / 2
  end
  return threshold, pixels:gt(threshold):mean() > 0.5
end

---@param image whorl.Image
---@return whorl.Dot[] dots
---@return whorl.Dot? marker a square, or one dot much larger than the rest
local function find_dots(image)
  local threshold, dark = split_levels(image:blur(3).pixels)
  local sign = dark and -1 or 1
  local blobs = native.ptv.blobs(native.image.from_array(image:blur(3).pixels * sign, 32), threshold * sign)
  -- The area that a typical bright pixel belongs to, which specks do not change.
  local usual, dots, marker = (blobs.area ^ 2):sum() / blobs.area:sum(), {}, nil
  usual = blobs:where(blobs.area:gt(usual / 10)).area:median()
  for _, blob in ipairs(blobs) do
    if blob.area > usual / 2.5 and blob.area < usual * 5 then
      blob.is_round = blob.shape < (usual > 300 and ROUND or SQUARE)
      if blob.is_round then dots[#dots + 1] = blob end
      local marks = blob.is_round and blob.area > 1.8 * usual or not blob.is_round and blob.shape < SQUARE
        and blob.area > usual
      if marks and (not marker or blob.area > marker.area) then marker = blob end
    end
  end
  return dots, marker
end

---@param dots whorl.Dot[]
---@param x number
---@param y number
---@param allowed? fun(dx: number, dy: number): boolean
---@return whorl.Dot? dot
---@return number distance
local function nearest(dots, x, y, allowed)
  local best, least = nil, math.huge
  for _, dot in ipairs(dots) do
    local square = (dot.x - x) ^ 2 + (dot.y - y) ^ 2
    if square < least and (not allowed or allowed(dot.x - x, dot.y - y)) then best, least = dot, square end
  end
  return best, math.sqrt(least)
end

---The step to the next dot along a direction of the image, or against it.
---@param dots whorl.Dot[]
---@param from whorl.Dot
---@param ux number
---@param uy number
---@return number[]
local function first_step(dots, from, ux, uy)
  local dot = nearest(dots, from.x, from.y, function(dx, dy)
    return math.abs(dx * ux + dy * uy) > 2.5 * math.abs(dx * uy - dy * ux) end)
    or text.fail "the target's rows must run across the image, and its columns up it, to within 20 degrees"
  local sign = (dot.x - from.x) * ux + (dot.y - from.y) * uy > 0 and 1 or -1
  return { sign * (dot.x - from.x), sign * (dot.y - from.y) }
end

---Grows the lattice from its origin. Each dot passes on the steps that led to it, so perspective is followed.
---@param dots whorl.Dot[]
---@param origin whorl.Dot
---@return table[]
local function grow(dots, origin)
  local found = { { dot = origin, 0, 0, steps = { first_step(dots, origin, 1, 0), first_step(dots, origin, 0, -1) } } }
  local seen = { [origin] = true }
  for _, node in ipairs(found) do
    for side = 0, 3 do
      local axis, sign = side // 2 + 1, side % 2 * 2 - 1
      local step = node.steps[axis]
      local dot, miss = nearest(dots, node.dot.x + sign * step[1], node.dot.y + sign * step[2])
      if not seen[dot] and miss < 0.2 * math.sqrt(step[1] ^ 2 + step[2] ^ 2) then
        local next_node = { dot = dot, node[1], node[2], steps = { node.steps[1], node.steps[2] } }
        next_node[axis], next_node.steps[axis] = node[axis] + sign,
          { sign * (dot.x - node.dot.x), sign * (dot.y - node.dot.y) }
        found[#found + 1], seen[dot] = next_node, true
      end
    end
  end
  return found
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Table
local function target(images, opts)
  images = require("whorl.core.options").kind(images) == "image" and { images } or images
  if #opts.z ~= #images then text.fail("there are %d images of the target, but %d values of z", #images, #opts.z) end
  local rows, last = {}, opts.origin
  for k, image in ipairs(images) do
    if getmetatable(image) ~= "image" then text.fail("target %d is not an image", k) end
    local dots, marker = find_dots(image)
    if #dots < 4 or #dots > 5000 then
      text.fail("%s: a target has from 4 to 5,000 dots, but %d were found", image.name or "the image", #dots)
    end
    local origin
    if marker and not opts.origin then
      origin = marker.is_round and marker
        or nearest(dots, marker.x, marker.y, function(dx, dy) return dy > 2.5 * math.abs(dx) end)
    elseif not last then
      warnings.warn("%s has no marker, so the dot in its middle is the origin: is it the same dot for every camera?",
        image.name or "the target")
    end
    origin = origin or nearest(dots, table.unpack(last or { image.width / 2, image.height / 2 }))
    last = { origin.x, origin.y }
    for _, node in ipairs(grow(dots, origin)) do
      local across = opts.behind and -node[1] or node[1]
      rows[#rows + 1] = { X = across * opts.pitch, Y = node[2] * opts.pitch, Z = opts.z[k], x = node.dot.x,
        y = node.dot.y }
    end
  end
  return new_table(rows)
end

return {
  target = api.define("camera.target", target, {
    help = "Calibration points from images of a square grid of dots, bright or dark. The origin is one larger "
      .. "dot, or the dot below a square marker. "
      .. "Of a target with two levels, only the origin's level is used.",
    args = { { "images", type = "series|image", help = "one for each position of the target" } },
    options = {
      pitch = { type = "number", positive = true, required = true, help = "from dot to dot" },
      z = { type = "number", list = true, default = { 0 }, help = "of the target in each image" },
      origin = { type = "number", count = 2, min = -1e6, max = 1e6,
        help = "a pixel near the origin's dot in the first image, if there is no marker" },
      behind = { type = "boolean", default = false, help = "X runs to the left, as seen from behind or in a mirror" },
    },
    returns = "table: X, Y, Z, x, y",
  }),
}
