-- What stands still in dense movies and is no particle: reflections, edges and dirt.

local new_image = require("whorl.field.image").image
local optics_of = require "whorl.ptv.optics"
local shake = require("whorl.native").shake

local still = {}

local SAMPLES = 12

---Each pixel at its furthest from a particle's shade, if there are frames enough.
---@param movies whorl.Series[]
---@param is_dark boolean
---@return whorl.Image[]?
function still.images(movies, is_dark)
  if #movies[1] < 3 then return nil end
  local images = {}
  for k, movie in ipairs(movies) do
    images[k] = movie:background { method = is_dark and "maximum" or "minimum", samples = SAMPLES }
  end
  return images
end

---1 where an image, blurred over `size`, stands out by `least` and above its own scatter.
---@param image whorl.Image
---@param size integer
---@param least number
---@return whorl.Array|number
local function standing_out(image, size, least)
  local strength = (size > 1 and image:blur(size) or image).pixels:abs()
  if strength:max() < least then return 0 end
  local mask = strength:gt(math.max(least, 7 * strength:slice({ 1, -1, 3 }, { 1, -1, 3 }):quantile(0.7)))
  return mask:max() > 0 and new_image(mask, {}):blur(size + 6).pixels:gt(1e-4) or 0
end

---Sets the backgrounds to what stands out in those images, once the particles that rest are taken from them. Slow and
---crowded particles leave traces there, which would harm every frame, so with those only large patches count.
---@param work whorl.Reconstruction
---@param images whorl.Image[]
---@param peaks number in a frame
---@return boolean # whether anything stood out
function still.take_off(work, images, peaks)
  work.backgrounds = {}
  work:load(images)
  local marks = work:unexplained()
  if marks > 2 then work:converge(4) end
  shake.level(work.swarm)
  for k, image in ipairs(images) do
    local residual, width = shake.residual(work.swarm, k), optics_of.width(work.optics, k)
    local covered = peaks * math.pi * (3 * width) ^ 2 / (image.width * image.height)
    local mask = standing_out(residual, math.ceil(9 * width), work.count > 0.1 * peaks and 0.7 or 0.2)
    if covered < 0.1 and work.count < 3 + 0.05 * marks then
      mask = mask + standing_out(residual, 1, 0.2) + standing_out(residual, 5, 0.06)
    end
    if mask ~= 0 then work.backgrounds[k] = new_image(mask:gt(0) * residual.pixels * work.optics.units[k], {}) end
  end
  return next(work.backgrounds) ~= nil
end

return still
