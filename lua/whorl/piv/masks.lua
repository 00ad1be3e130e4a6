-- Which pixels take part: masks, the region of interest, and the solid behind walls.

local api = require "whorl.core.api"
local linspace = require("whorl.field.array").linspace
local native = require "whorl.native"
local options = require "whorl.core.options"
local read = require "whorl.io.read"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local walls = require "whorl.piv.walls"
local warnings = require "whorl.core.warnings"

---@class whorl.Cover what hides the pixels of one exposure
---@field image whorl.Image not 0 where it is masked
---@field mask userdata the same for the engine, with the region and the walls

local masks = {}

masks.options = {
  mask = {
    type = "image|record|table|field|function|string",
    help = 'what to leave out: an image or its file (not 0), shapes, "auto", or a function of the '
      .. "frame's number and image that gives one of those",
  },
  roi = { type = "integer", count = 4, min = 0, help = "the region of interest: x, y, width and height, px" },
  walls = {
    type = shapes.declaration.type,
    help = "polylines {{x, y}, ...} or other shapes, in px; each may have velocity = {u, v} in px, and solid = "
      .. '"left", "right", "inside" or "outside"',
  },
}

---@param width integer
---@param height integer
---@return whorl.Image
local function blank(width, height)
  return native.image.from_array(native.array.new { height, width }, 8)
end

---@param image whorl.Image
---@return { x: whorl.Array, y: whorl.Array }
local function pixels_of(image)
  return { x = linspace(0, image.width - 1, image.width), y = linspace(0, image.height - 1, image.height) }
end

---@param given? whorl.Shapes
---@param image whorl.Image
---@return whorl.Image
local function painted(given, image)
  local noun, grid, distances, lines = "the mask's shape", pixels_of(image), {}, {}
  for _, shape in ipairs(shapes.at(given, { noun = noun, strict = true, length_unit = "px" })) do
    table.insert(shape.distance and distances or lines, shape)
  end
  local mask = distances[1] and native.image.from_array(shapes.inside(distances, shapes.nodes(grid.x, grid.y)), 8)
    or blank(image.width, image.height)
  for _, polygon in ipairs(walls.along(lines, noun, grid)) do
    polygon.solid = polygon.solid or "inside"
    native.piv.walls_paint(walls.build { polygon }, mask)
  end
  return mask
end

---Particles make a place vary: from frame to frame, or else from pixel to pixel.
---@param images whorl.Series|whorl.Image
---@param size integer
---@return whorl.Array
local function variance(images, size)
  local function squares(pixels) return native.image.from_array(pixels ^ 2, 32) end
  if options.kind(images) == "series" and #images < 4 then
    images = #images > 0 and images[1]
    if options.kind(images) ~= "image" then text.fail "piv.auto_mask: the series does not start with an image" end
  end
  if options.kind(images) == "image" then return squares(images:enhance({ highpass = 5 }).pixels):blur(size).pixels end
  local sampling = { method = "mean", samples = 20 }
  local mean = images:background(sampling).pixels
  return images:map(function(image) return squares(image.pixels - mean) end):background(sampling):blur(size).pixels
end

---@param images whorl.Series|whorl.Image
---@param opts { size: integer, threshold: number }
---@return whorl.Image
local function auto_mask(images, opts)
  local varying = variance(images, opts.size)
  local still = native.image.from_array(varying:le(opts.threshold ^ 2 * varying:quantile(0.75)), 32)
  -- Specks are gaps in the seeding. What is left grows back by the half window that found it, and more.
  local bodies = native.image.from_array(still:blur(opts.size).pixels:gt(0.99), 32)
  return native.image.from_array(bodies:blur(2 * opts.size + 2).pixels:gt(1e-6), 8)
end

local auto = api.define("piv.auto_mask", auto_mask, {
  help = "A mask of the places without particles: bodies, shadows and glare.",
  args = { { "images", type = "series|image", help = "four or more find textured bodies too" } },
  options = {
    size = { type = "integer", min = 3, max = 1000, default = 15, help = "px; bodies under twice this are missed" },
    threshold = { type = "number", min = 0, max = 1, default = 0.25,
      help = "contrast, as a share of the seeded parts'" },
  },
  returns = "image: 1 where masked",
  example = "print(whorl.piv.auto_mask((whorl.piv.synthesize {})))",
})

---A mask that this file may paint on.
---@param given any
---@param image whorl.Image
---@param images whorl.Series|whorl.Image
---@return whorl.Image
local function mask_image(given, image, images)
  if given == "auto" then return auto(images) end
  if type(given) == "string" then given = read(given, {}) end
  local kind = options.kind(given)
  local is_rows = kind == "record" and #given == image.height and type(given[1]) == "table"
    and #given[1] == image.width and type(given[1][1]) == "number"
  if given == nil or kind == "table" or kind == "field" or kind == "record" and not is_rows then
    return painted(given, image)
  end
  given = options.check_value({ type = "image" }, given, "the mask")
  if given.width ~= image.width or given.height ~= image.height then
    text.fail("the mask is %d x %d pixels, but the images are %d x %d", given.width, given.height, image.width,
      image.height)
  end
  return given:enhance()
end

---The region of interest. Without one, windows may hang over an edge of the image that a wall runs
---along, so that nodes come close to that wall.
---@param image whorl.Image
---@param engine_walls? userdata
---@param opts table
---@return integer[] # x, y, width, height
local function region_of(image, engine_walls, opts)
  local size, roi = { image.width, image.height }, opts.roi
  if roi and (roi[1] + roi[3] > size[1] or roi[2] + roi[4] > size[2]) then
    text.fail("option 'roi', %s, reaches past the image, which is %d x %d", text.show(roi), size[1], size[2])
  end
  local region = roi or { 0, 0, size[1], size[2] }
  for side = 0, (engine_walls and not roi and type(opts.windows) == "table") and 3 or -1 do
    local axis, far = side % 2 + 1, side >= 2
    local window = opts.windows[#opts.windows][axis]
    local step, beside = math.max(math.floor(window * (1 - opts.overlap) + 0.5), 1), 0
    for k = 1, 16 do
      local at = { [axis] = far and size[axis] - 1 or 0, [3 - axis] = size[3 - axis] * k / 17 }
      if math.abs(native.piv.walls_distance(engine_walls, at[1], at[2])) < window / 2 then beside = beside + 1 end
    end
    local margin = beside > 4 and (far and window // 2 or (window // 2 - 1) // step * step) or 0
    region[axis], region[axis + 2] = region[axis] - (far and 0 or margin), region[axis + 2] + margin
  end
  return region
end

---@param a whorl.Image the first exposure that can be read
---@param b whorl.Image the next
---@param images whorl.Series
---@param opts table
---@return fun(frame?: integer, image?: whorl.Image): whorl.Cover? # with no frame, what all share
function masks.covering(a, b, images, opts)
  local given = shapes.at(opts.walls, { noun = "wall", strict = true, length_unit = "px" })
  local list = walls.along(given, "wall", pixels_of(a))
  if not (opts.mask or opts.roi or #list > 0) then return function() return nil end end
  local moving = type(opts.mask) == "function"
  local fixed = mask_image(not moving and opts.mask or nil, a, images)
  local given_outright = opts.mask and not moving and opts.mask ~= "auto"
  local covered = given_outright and not (type(opts.mask) == "table" and next(opts.mask) == nil)
    and fixed.pixels:abs():gt(0):mean()
  if covered == 0 or covered == 1 then
    warnings.warn("the mask covers %s. It hides the pixels that are not 0 in an image, or that lie in a shape given "
      .. "in px: paint it white on black", covered == 0 and "nothing" or "the whole image")
  end
  walls.find_solid(list, a, b, fixed)
  local engine_walls = #list > 0 and walls.build(list) or nil
  local region = region_of(a, engine_walls, opts)

  local function cover(mask)
    if engine_walls then native.piv.walls_paint(engine_walls, mask) end
    return { image = mask, mask = native.piv.mask_new(mask, engine_walls, table.unpack(region)) }
  end
  local shared = cover(fixed)
  return function(frame, image)
    return moving and frame and cover(mask_image(opts.mask(frame, image), image, image)) or shared
  end
end

masks.public = { auto_mask = auto }

return masks
