-- Images: grey levels in the camera's own counts.

local api = require "whorl.core.api"
local native = require("whorl.native").image
local options = require "whorl.core.options"

---@class whorl.Image
---@field width integer
---@field height integer
---@field bits integer
---@field name? string
---@field pixels whorl.Array pixels[row][column], shared with the image

local class = api.class "image"

---@param value any
---@return whorl.Image?
function options.types.image(value)
  if options.kind(value) ~= "array" then value = options.types.array(value) end
  return value and #value.shape == 2 and native.from_array(value, 32) or nil
end

class.properties.pixels = native.pixels
for _, key in ipairs { "width", "height", "bits", "name" } do
  class.properties[key] = function(image) return native.about(image)[key] end
end

class:prints(function(image)
  return ("image %d x %d, %d bits, from %.6g to %.6g%s"):format(image.width, image.height,
    image.bits, image.pixels:min(), image.pixels:max(), image.name and ", " .. image.name or "")
end)

return {
  image = api.define("image", function(pixels, opts)
    return native.from_array(pixels:copy(), opts.bits, opts.name)
  end, {
    help = "An image from an array of rows.",
    args = { { "pixels", type = "array" } },
    options = {
      bits = { type = "integer", min = 1, max = 32, default = 32, help = "depth; 32 is float" },
      name = { type = "string", help = "what messages call it" },
    },
    returns = "image",
    example = "print(whorl.image(whorl.random { 48, 64 }))",
  }),
}
