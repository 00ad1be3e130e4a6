-- OpenPTV's .ori and .addpar files. Its model, with the glass and the water, is traced through a
-- volume, and a polynomial camera is fitted to that.

local api = require "whorl.core.api"
local array = require("whorl.field.array").array
local model = require "whorl.camera.model"
local new_table = require("whorl.field.table").table
local text = require "whorl.core.text"

---@param path string
---@param count integer
---@return number[]
local function numbers_in(path, count)
  local numbers = {}
  for word in require("whorl.native").files.head(path):gsub("^\239\187\191", ""):gmatch "%S+" do
    numbers[#numbers + 1] = tonumber(word) or text.fail("%s: '%s' is not a number", path, word:sub(1, 20))
  end
  if #numbers ~= count then text.fail("%s: it should hold %d numbers, not %d", path, count, #numbers) end
  return numbers
end

---The direction in which a ray leaves the camera to reach a point, by Snell's law at both faces of
---the glass. The face towards the water lies at the vector `glass` from the origin.
---@param centre whorl.Array
---@param point whorl.Array
---@param glass whorl.Array
---@param opts table
---@return whorl.Array
local function sight_line(centre, point, glass, opts)
  local distance = math.sqrt((glass ^ 2):sum())
  if distance == 0 then return point - centre end
  local normal = glass / distance
  local depths = { (centre * normal):sum() - distance - opts.thickness, opts.thickness,
    distance - (point * normal):sum() }
  local sideways = point - centre - normal * ((point - centre) * normal):sum()
  local radius = math.sqrt((sideways ^ 2):sum())
  local slope = radius / (depths[1] + depths[2] + depths[3])
  for _ = 1, radius > 0 and 30 or 0 do
    local reached, sine = 0, slope / math.sqrt(1 + slope * slope)
    for layer, depth in ipairs(depths) do
      reached = reached + depth * math.tan(math.asin(sine * opts.indices[1] / opts.indices[layer]))
    end
    slope = slope * radius / reached
  end
  return sideways * (radius > 0 and slope / radius or 0) - normal
end

---@param path string
---@param opts table
---@return whorl.Camera
local function openptv(path, opts)
  local ori = array(numbers_in(path, 21))
  local k1, k2, k3, p1, p2, stretch, shear = table.unpack(opts.addpar and numbers_in(opts.addpar, 7)
    or { 0, 0, 0, 0, 0, 1, 0 })
  local rotation, rows = ori:slice { 7, 15 }:reshape { 3, 3 }, {}
  local X, Y, Z = model.lattice(opts.volume)
  for n = 1, #X do
    local point = { X[n], Y[n], Z[n] }
    local sight = sight_line(ori:slice { 1, 3 }, array(point), ori:slice { 19, 21 }, opts)
    local function along(axis) return (sight * rotation:slice({}, axis)):sum() end
    local x, y = ori[16] - ori[18] * along(1) / along(3), ori[17] - ori[18] * along(2) / along(3)
    local square = x * x + y * y
    local radial = 1 + square * (k1 + square * (k2 + square * k3))
    x, y = x * radial + p1 * (square + 2 * x * x) + 2 * p2 * x * y,
      y * radial + p2 * (square + 2 * y * y) + 2 * p1 * x * y
    x, y = stretch * x - math.sin(shear) * y, math.cos(shear) * y
    rows[#rows + 1] = { -- its first pixel's centre is at 0.5
      X = point[1], Y = point[2], Z = point[3],
      x = x / opts.pixel[1] + opts.size[1] / 2 - 0.5, y = opts.size[2] / 2 - y / opts.pixel[2] - 0.5,
    }
  end
  return model.calibrate(new_table(rows), { model = "polynomial", reject = 0 })
end

return {
  openptv = api.define("camera.openptv", openptv, {
    help = "A camera from OpenPTV's .ori file. The options are those of its ptv.par.",
    args = { { "path", type = "path" } },
    options = {
      addpar = { type = "path", help = "the file of its lens distortion" },
      size = { type = "integer", count = 2, min = 1, required = true, help = "of the images, px" },
      pixel = { type = "number", count = 2, positive = true, required = true, help = "mm" },
      indices = { type = "number", count = 3, min = 1, default = 1, help = "refractive: air, glass and water" },
      thickness = { type = "number", min = 0, default = 0, help = "of the glass, mm" },
      volume = { type = "record", each = { type = "number", count = 2 }, count = 3, required = true,
        help = "where it must hold" },
    },
    returns = "camera",
  }),
}
