-- Dewarping a run: its images, and the masks, region, walls and background that were given in their pixels.

local arrays = require "whorl.field.array"
local concatenate = require("whorl.field.rearrange").concatenate
local masks = require "whorl.piv.masks"
local model = require "whorl.camera.model"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local read = require "whorl.io.read"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local walls = require "whorl.piv.walls"

local rectify = {}

local SEGMENT = 24 -- px; a straight wall bends as it is dewarped

---@param pixels whorl.Array
---@param bits? integer
---@return whorl.Image
local function image_of(pixels, bits) return native.image.from_array(pixels, bits or 32) end

---The first image that can be read.
---@param images whorl.Series|whorl.Image
---@return whorl.Image
local function first_of(images)
  if options.kind(images) == "image" then return images end
  local problem = "there are no images"
  for k = 1, math.min(#images, 10) do
    local opened, image = pcall(function() return images[k] end)
    if opened then return options.check_value({ type = "image", required = true }, image, "a frame") end
    problem = k == 1 and text.unless_fatal(image) or problem
  end
  error(problem, 0)
end

---@param images whorl.Series|whorl.Image
---@param settings table
---@return { width: integer, height: integer } # of one exposure
function rectify.size_of(images, settings)
  local first = first_of(images)
  return { width = first.width, height = first.height // (settings.pairing == "stacked" and 2 or 1) }
end

---@param images whorl.Series|whorl.Image
---@param frame integer
---@param settings table
---@return whorl.Image
---@return fun(): whorl.Image # the exposure after it
local function exposures_of(images, frame, settings)
  local list = options.kind(images) == "image" and { images } or images
  local image = list[frame]
  if settings.pairing ~= "stacked" then return image, function() return list[math.min(frame + 1, #list)] end end
  local halves = image.pixels:reshape { 2, -1, image.width }
  return image_of(halves[1]), function() return image_of(halves[2]) end
end

---@param camera whorl.Camera
---@param images whorl.Series|whorl.Image
---@param sheet whorl.Sheet
---@param is_stacked? boolean
---@return whorl.Series
function rectify.images(camera, images, sheet, is_stacked)
  local first = first_of(images)
  return (options.kind(images) == "image" and new_series { images } or images):map(function(image)
    if image.width ~= first.width or image.height ~= first.height then
      text.fail("the images differ in size: %s is %d x %d", image.name or "one", image.width, image.height)
    end
    if not is_stacked then return model.dewarp(camera, image, sheet) end
    local halves = image.pixels:reshape { 2, -1, image.width }
    return image_of(concatenate { model.dewarp(camera, image_of(halves[1]), sheet).pixels,
      model.dewarp(camera, image_of(halves[2]), sheet).pixels })
  end)
end

---The dewarped mask, which also covers what the camera does not see and what lies outside `roi`.
---@param camera whorl.Camera
---@param images whorl.Series|whorl.Image
---@param settings table
---@param sheet whorl.Sheet
---@return whorl.Image|function
function rectify.mask(camera, images, settings, sheet)
  local size, roi = rectify.size_of(images, settings), settings.roi
  local outside = arrays.zeros { size.height, size.width } + (roi and 1 or 0)
  local blank = image_of(outside * 0)
  if roi and (roi[1] + roi[3] > size.width or roi[2] + roi[4] > size.height or roi[3] * roi[4] == 0) then
    text.fail("option 'roi', %s, reaches past the image, which is %d x %d", text.show(roi), size.width, size.height)
  end
  if roi then outside:view({ roi[2] + 1, roi[2] + roi[4] }, { roi[1] + 1, roi[1] + roi[3] }):assign(0) end
  local covering = masks.covering(blank, blank, images, { mask = settings.mask })
  local function dewarped(cover)
    local hidden = cover and outside:maximum(cover.image.pixels:abs():gt(0)) or outside
    return image_of(1 - model.dewarp(camera, image_of(hidden), sheet).pixels:lt(0.5), 8)
  end
  if type(settings.mask) ~= "function" then return dewarped(covering()) end
  return function(frame) return dewarped(covering(frame, (exposures_of(images, frame, settings)))) end
end

---@param camera whorl.Camera
---@param background? string|whorl.Image
---@param sheet whorl.Sheet
---@return string|whorl.Image|nil
function rectify.background(camera, background, sheet)
  if type(background) == "string" and native.files.kind(background) then background = read(background, {}) end
  return options.kind(background) == "image" and model.dewarp(camera, background, sheet) or background
end

---Lines in the sheet's pixels.
---@param given whorl.Shapes
---@param grid { x: whorl.Array, y: whorl.Array } on which a distance is traced
---@param place fun(x: number, y: number): number, number
---@param segment number the longest piece that stays straight
---@return whorl.Shape[]
function rectify.walls(given, grid, place, segment)
  local lines = shapes.outlines(shapes.at(given, { noun = "wall", strict = true }), grid)
  for k, line in ipairs(lines) do
    local own, sources = { solid = line.solid }, {}
    if (line.solid == "inside" or line.solid == "outside") and #line > 2 then line[#line + 1] = line[1] end
    for n, point in ipairs(line) do
      local from = line[n - 1] or point
      local length = math.sqrt((point[1] - from[1]) ^ 2 + (point[2] - from[2]) ^ 2)
      local pieces = n == 1 and 1 or length > 0 and math.max(math.min(math.ceil(length / segment), 200), 1) or 0
      for piece = 1, pieces do
        local x, y = from[1] + (point[1] - from[1]) * piece / pieces, from[2] + (point[2] - from[2]) * piece / pieces
        local at = { place(x, y) }
        if at[1] == at[1] then own[#own + 1], sources[("%a %a"):format(at[1], at[2])] = at, { x, y } end
      end
    end
    own.velocity = line.velocity and function(column, row)
      local x, y = table.unpack(sources[("%a %a"):format(column, row)])
      local u, v = table.unpack(type(line.velocity) == "function" and { line.velocity(x, y) } or line.velocity)
      local ahead, behind = { place(x + u / 2, y + v / 2) }, { place(x - u / 2, y - v / 2) }
      return ahead[1] - behind[1], ahead[2] - behind[2]
    end
    lines[k] = own
  end
  return lines
end

---@param camera whorl.Camera
---@param images whorl.Series|whorl.Image
---@param settings table
---@param sheet whorl.Sheet
---@return whorl.Series images
---@return table settings
function rectify.run(camera, images, settings, sheet)
  local size, own = rectify.size_of(images, settings),
    options.without(settings, "roi")
  own.mask = rectify.mask(camera, images, settings, sheet)
  if type(own.mask) ~= "function" and own.mask.pixels:max() == 0 then own.mask = nil end
  own.background = rectify.background(camera, settings.background, sheet)
  if settings.walls then
    local grid =
      { x = arrays.linspace(0, size.width - 1, size.width), y = arrays.linspace(0, size.height - 1, size.height) }
    -- A wall that crosses the whole image ends within the dewarped one, so its solid side is found first.
    local lines = walls.along(shapes.at(settings.walls, { noun = "wall", strict = true, length_unit = "px" }), "wall",
      grid)
    local first, second = exposures_of(images, 1, settings)
    walls.find_solid(lines, first, second())
    for k, line in ipairs(lines) do
      lines[k] = table.move(line.points, 1, #line.points, 1, { solid = line.solid, velocity = line.velocity })
    end
    own.walls = rectify.walls(lines, grid, function(x, y)
      local X, Y = camera:locate(x, y, { plane = sheet.plane })
      return (X - sheet.x[1]) / sheet.pixel, (sheet.y[2] - Y) / sheet.pixel
    end, SEGMENT)
    local is_mirrored = model.jacobian(camera, sheet.plane, model.pixels { size.width, size.height }).area:median() > 0
    for _, wall in ipairs(is_mirrored and own.walls or {}) do
      wall.solid = ({ left = "right", right = "left" })[wall.solid] or wall.solid
    end
  end
  return rectify.images(camera, images, sheet, settings.pairing == "stacked"), own
end

return rectify
