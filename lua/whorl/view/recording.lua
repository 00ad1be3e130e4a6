-- The images that the settings name, kept open from request to request, and their pairs.

local memo = require "whorl.core.memo"
local native = require "whorl.native"
local options = require "whorl.core.options"
local pairing = require "whorl.piv.pairs"
local parameters = require "whorl.view.parameters"
local text = require "whorl.core.text"
local whorl = require "whorl"

---@class whorl.Recording
---@field images whorl.Series
---@field paired whorl.Pairs
---@field exposures whorl.Series
---@field problem? string why the images make no pairs; each then stands as both exposures of its own

local recording = {}

local HELD_PIXELS = 1 << 25

---@param value any
---@param name string
---@return whorl.Series
function recording.hold(value, name)
  local images = options.kind(value) == "image" and whorl.series({ value }, { names = { name } }) or value
  if options.kind(images) ~= "series" or #images == 0 then text.fail("%s holds no images", name) end
  local held = whorl.series(#images, images.load, { keep = 2 })
  local readable, first = pcall(function() return held[1] end)
  if readable and options.kind(first) ~= "image" then text.fail("%s holds no images", name) end
  if readable then held.keep = math.min(math.max(HELD_PIXELS // (first.width * first.height), 2), 6) end
  for _, key in ipairs { "names", "times", "time_unit", "ticks", "timeline", "repeats", "told" } do
    held[key] = images[key]
  end
  held.memo = {}
  return held
end

---@param session whorl.Session
---@param path string
---@return whorl.Series
function recording.images(session, path)
  if session.unsaved and session.unsaved.path == path then return session.unsaved.images end
  return memo.latest(session.memo, "images", path, function() return recording.hold(whorl.read(path), path) end)
end

---An image that is no part of the recording, such as a plate's.
---@param session whorl.Session
---@param path string
---@return whorl.Image
function recording.other_image(session, path)
  session.places:check(path)
  return memo.latest(session.memo, "other image", { path, native.journal.stamp(path) },
    function() return recording.hold(whorl.read(path), path)[1] end)
end

---@param images whorl.Series
---@return whorl.Pairs
local function alone(images)
  return {
    count = #images, exposures = function(pair) return pair, pair end, dt = function() end, in_sequence = true,
    stamp = function(field) return field end,
    image = function(exposure) return images[exposure] end, frame_of = function(exposure) return exposure end,
  }
end

---@param session whorl.Session
---@param settings table<string, string>
---@return whorl.Recording
function recording.of(session, settings)
  local values = parameters.check(session, settings, "pairing")
  local images, problem = recording.images(session, values.images), nil
  local has_pairs, paired = pcall(pairing.of, images, values)
  if not has_pairs then problem, paired = text.unless_fatal(paired), alone(images) end
  local exposures = whorl.series(select(2, paired.exposures(paired.count)), paired.image, { keep = 0 })
  return { images = images, paired = paired, exposures = exposures, problem = problem }
end

---@param found whorl.Recording
---@return whorl.Image # the first that can be read, which sets the size
function recording.model(found)
  for exposure = 1, math.min(#found.exposures, 8) - 1 do
    local opened, image = pcall(found.paired.image, exposure)
    if opened then return image end
    text.unless_fatal(image)
  end
  return found.paired.image(math.min(#found.exposures, 8))
end

return recording
