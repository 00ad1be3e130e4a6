-- From the images of a run to frames: background, filters and masks. Each image is filtered once,
-- into memory that is used again.

local masks = require "whorl.piv.masks"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local provenance = require "whorl.run.provenance"
local read = require "whorl.io.read"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.PivFrame an image, filtered and ready to be deformed

---@class whorl.Frames
---@field get fun(exposure: integer): whorl.PivFrame?, string? nil and why, for an image that cannot be used
---@field filter fun(exposure: integer, image: whorl.Image): whorl.Image?, whorl.Cover? no image if nothing changes it
---@field model fun(): whorl.PivFrame a blank one, with the mask that all share

local frames = {}

local filter_options = options.native "enhance"

frames.options = options.merge(masks.options, filter_options, {
  background = {
    type = "string|image",
    help = 'to take off: the run\'s "minimum" or "mean", the "sliding" minimum, or an image or its file',
  },
  background_frames = {
    type = "integer", min = 2, max = 100000, help = "how many make a background: 100, or 7 for a sliding one",
  },
})

---A background in other counts than the frames' takes off nothing, or prints itself on every frame.
---@param background whorl.Image
---@param image whorl.Image
local function check_counts(background, image)
  local own, other = background.pixels:mean(), image.pixels:mean()
  local deeper = image.bits > background.bits and image.pixels:max() >= 2 ^ background.bits
  if own > 2 * other + 1 or other > 3 * own and own > 0 and (deeper or background.pixels:max() <= 1 and other > 3) then
    warnings.warn("the background has %d bits and a mean of %.3g, but the frames have %d bits and a mean of %.3g; "
      .. "it is taken off as it is, so save it in the camera's counts", background.bits, own, image.bits, other)
  end
end

---@param exposures whorl.Series
---@param first whorl.Image
---@param stride integer 2 where the two pulses of a pair each have their own background
---@param opts table
---@return fun(exposure: integer): whorl.Image?
local function backgrounds(exposures, first, stride, opts)
  local how, darkest = opts.background, opts.invert and "maximum" or "minimum"
  if how == "mean" and math.min(#exposures // stride, opts.background_frames or 100) < 3 then
    text.fail('background = "mean" needs 3 or more images of each pulse: less their mean, two images are each '
      .. "other's negative")
  end
  if how == "sliding" then
    local length = (math.min(opts.background_frames or 7, #exposures // stride) - 1) * stride
    return function(exposure)
      local from = math.max(exposure - length // (2 * stride) * stride, (exposure - 1) % stride + 1)
      while from + length > #exposures do from = from - stride end
      return exposures:slice(from, from + length, stride):background { method = darkest, samples = length + 1 }
    end
  end
  local known = {}
  for pulse = 1, stride do
    if how == "minimum" or how == "mean" then
      known[pulse] = exposures:slice(pulse, -1, stride):background {
        method = how == "mean" and how or darkest, samples = opts.background_frames,
      }
    elseif type(how) == "string" and not native.files.kind(how) then
      text.fail("option 'background' must be \"minimum\", \"mean\", \"sliding\" or an image, not %s", text.show(how))
    else
      known[pulse] = type(how) == "string" and read(how, {}) or how
      if options.kind(known[pulse]) == "image" then check_counts(known[pulse], first) end
    end
  end
  return function(exposure) return known[(exposure - 1) % stride + 1] end
end

---The first two images of one size that can be read. They set the size for the run.
---@param exposures whorl.Series
---@return whorl.Image, whorl.Image
local function first_images(exposures)
  local seen, problem = {}, nil
  for exposure = 1, #exposures do
    local opened, image = pcall(function() return exposures[exposure] end)
    if opened then
      local size = image.width .. " x " .. image.height
      if seen[size] then return seen[size], image end
      seen[size], seen[#seen + 1] = image, image
      if #seen > 8 then break end
    else
      problem = problem or text.unless_fatal(image)
    end
  end
  if not seen[1] or problem and not seen[2] then error(problem, 0) end
  return seen[1], seen[1]
end

-- Frames that later calls reuse while the collector leaves them: new memory is slow to touch.
local spare = setmetatable({}, { __mode = "v" })

---@return whorl.PivFrame
local function unused_frame()
  local place, frame = next(spare)
  if place then spare[place] = nil end
  return frame or native.piv.frame_new()
end

---@param ... whorl.PivFrame that the caller will not use again
function frames.release(...)
  for place, frame in ipairs { ... } do spare[place] = frame end
end

---@param paired whorl.Pairs
---@param capacity integer how many frames are in use at once
---@param opts table
---@return whorl.Frames
function frames.of(paired, capacity, opts)
  local stride = not paired.in_sequence and paired.count >= 4 and 2 or 1
  local exposures = new_series(select(2, paired.exposures(paired.count)), paired.image,
    { keep = opts.background == "sliding" and (opts.background_frames or 7) * stride + 1 or 0 })
  local first, second = first_images(exposures)
  local width, height, reference = first.width, first.height, first.name or "the first"
  local cover_of = masks.covering(first, second, exposures, opts)
  local background_of = opts.background and memo.latest(paired.memo, "background",
    { opts.background, opts.background_frames, opts.invert },
    function() return backgrounds(exposures, first, stride, opts) end)
  local filtering = opts.invert or opts.highpass + opts.normalise + opts.clahe + opts.cap > 0

  local function filter(exposure, image)
    local cover, background = cover_of(paired.frame_of(exposure), image), background_of and background_of(exposure)
    return (filtering or background)
      and native.enhance.enhance(image, background, filtering and cover and cover.image or nil, opts) or nil, cover
  end

  local function load(frame, exposure, image)
    local filtered <close>, cover = filter(exposure, image)
    native.piv.frame_load(frame, filtered or image, cover and cover.mask, provenance.revision < 2)
  end

  local slots = {} -- the most recently used is last
  local function get(exposure)
    for k, slot in ipairs(slots) do
      if slot.exposure == exposure then
        table.insert(slots, table.remove(slots, k))
        return slot.frame
      end
    end
    local opened, image = pcall(function() return exposures[exposure] end)
    if not opened then return nil, text.unless_fatal(image) end
    if image.width ~= width or image.height ~= height then
      return nil, ("the images differ in size: %s is %d x %d, and %s is %d x %d"):format(reference, width, height,
        image.name or "image " .. exposure, image.width, image.height)
    end
    local frame = #slots >= capacity and table.remove(slots, 1).frame or unused_frame()
    load(frame, exposure, image)
    slots[#slots + 1] = { frame = frame, exposure = exposure }
    return frame
  end

  local function model()
    local frame, cover = unused_frame(), cover_of()
    native.piv.frame_load(frame, native.image.from_array(native.array.new { height, width }, 8), cover and cover.mask)
    return frame
  end

  return { get = get, model = model, filter = filter }
end

return frames
