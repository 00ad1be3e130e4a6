-- Filters of images, and the background of a run.

local api = require "whorl.core.api"
local native = require("whorl.native").enhance
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local image_class = api.class "image"

image_class:define("enhance", function(image, opts) return native.enhance(image, opts.background, opts.mask, opts) end,
  {
  help = "The image less a background, then inverted, high-passed, normalised, equalised and capped, as asked.",
  options = options.merge(options.native "enhance", {
    background = { type = "image", help = "taken off first" },
    mask = { type = "image", help = "where it is not 0, pixels have no say and become NaN" },
  }),
  returns = "image: of floats",
  framewise = true,
  example = "print(whorl.piv.synthesize({}):enhance { highpass = 15, cap = 2 })",
})

image_class:define("blur", native.blur, {
  help = "The mean over a square round each pixel, passing over NaN.",
  args = { { "size", type = "integer", min = 1, max = 65536, help = "px; an even one grows by 1" } },
  returns = "image",
  framewise = true,
})

---@param images whorl.Series
---@param opts { method: string, samples: integer }
---@return whorl.Image
local function background(images, opts)
  local total, count, last_problem = nil, 0, "there are no images"
  local samples = math.min(opts.samples, #images)
  for sample in require("whorl.core.runtime").progress("background", samples) do
    local merged, problem = pcall(function()
      local image = images[(sample - 1) * #images // samples + 1]
      if options.kind(image) ~= "image" then text.fail("a background needs images, not %s", text.show(image)) end
      if total then native.merge(total, image, opts.method, count) else total = native.enhance(image, nil, nil, {}) end
    end)
    if merged then count = count + 1 else last_problem = text.unless_fatal(problem) end
  end
  return total or error(last_problem, 0)
end

api.class("series"):define("background", background, {
  help = "What stands still in a series of images, pixel by pixel. Frames that cannot be read are left out.",
  options = {
    method = {
      type = "string", choices = { "minimum", "maximum", "mean" }, default = "minimum",
      help = "maximum suits dark particles",
    },
    samples = { type = "integer", min = 1, default = 100, help = "at most this many frames, evenly spread" },
  },
  returns = "image",
  example = "print(whorl.piv.synthesize({ frames = 5, flow = { 3, 0 } }):background())",
})

return {}
