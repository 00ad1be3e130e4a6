-- Images and their masks for the page: only the part in view, at the screen's resolution.

local api = require "whorl.core.api"
local drawing = require "whorl.view.drawing"
local frames = require "whorl.piv.frames"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local options = require "whorl.core.options"
local outlines = require "whorl.view.outlines"
local parameters = require "whorl.view.parameters"
local recording = require "whorl.view.recording"
local state = require "whorl.view.state"
local text = require "whorl.core.text"
local whorl = require "whorl"
local wire = require "whorl.view.wire"

local pictures = { routes = {} }

local MOST_SHOWN, MOST_NUMBERED, SAMPLED = 1 << 24, 12000, 160

pictures.auto_options = api.definition_of[whorl.piv.auto_mask].options

local WHICH = {
  state = state.declaration, pair = { type = "integer", min = 1, default = 1 },
  exposure = { type = "integer", min = 1, max = 2, default = 1 }, filtered = { type = "boolean" },
  path = { type = "path", help = "another image, in place of the recording's" },
}
local PART = {
  window = { type = "integer", count = 4, min = 0, max = 1 << 20, help = "left, top, right and bottom" },
  step = { type = "integer", min = 1, max = 1 << 16, default = 1 },
}

---The options that the recipe would prepare its frames with, and the frames.
---@param session whorl.Session
---@param given whorl.State
---@param groups string
---@return whorl.Frames
---@return whorl.Recording
function pictures.frames(session, given, groups)
  local found = recording.of(session, given.settings)
  local values = pictures.values(session, given, groups)
  local inputs = { found.images, options.pick(frames.options, values), values.pairing, values.step,
    values.walls and { values.windows, values.overlap } }
  return memo.latest(session.memo, "frames with " .. groups, inputs,
    function() return frames.of(found.paired, 2, values) end), found
end

---@param session whorl.Session
---@param given whorl.State
---@param groups string
---@return table # the recipe's parameters, with the mask as an image, which is made only when it changes
function pictures.values(session, given, groups)
  local words = options.merge(given.settings, { walls = drawing.walls(given) })
  local values = parameters.check(session, words, groups)
  values.mask = drawing.mask(session, given)
  return values
end

---@param session whorl.Session
---@param request table
---@return whorl.Image raw
---@return whorl.Image? filtered
---@return string name
local function chosen(session, request)
  if request.path then return recording.other_image(session, request.path), nil, request.path end
  local found = recording.of(session, request.state.settings)
  local exposure = select(request.exposure, found.paired.exposures(math.min(request.pair, found.paired.count)))
  local image, frame = found.paired.image(exposure), found.paired.frame_of(exposure)
  local name = found.images.names and found.images.names[frame] or "frame " .. frame
  if not request.filtered then return image, nil, name end
  local source = pictures.frames(session, request.state, "pairing filter")
  return image, memo.latest(session.memo, "filtered", { source.filter, exposure },
    function() return (source.filter(exposure, image)) end), name
end

---@param image whorl.Image
---@param request table
---@param limits number[]
---@return table
local function part_of(image, request, limits)
  local window, step = request.window or { 0, 0, image.width, image.height }, request.step
  local left, top = math.min(window[1], image.width - 1), math.min(window[2], image.height - 1)
  local columns = math.max(math.min(window[3], image.width) - left - 1, 0) // step + 1
  local rows = math.max(math.min(window[4], image.height) - top - 1, 0) // step + 1
  if columns * rows > MOST_SHOWN then text.fail("%d x %d pixels are more than a screen shows", columns, rows) end
  return {
    width = image.width, height = image.height, left = left, top = top, columns = columns, rows = rows, step = step,
    levels = wire.bytes(native.view.levels(image, left, top, columns, rows, step, limits[1], limits[2])),
  }
end

---@param image whorl.Image
---@return table # limits that show particles, and a histogram, from a sample of the pixels
local function survey(image)
  local sample = image.pixels:slice({ 1, -1, image.height // SAMPLED | 1 }, { 1, -1, image.width // SAMPLED | 1 })
  sample = sample + sample * 0 -- without infinities
  if sample:count() == 0 or sample:min() == sample:max() then
    local level = sample:count() > 0 and sample:min() or 0
    return { limits = { level, level + 1 }, range = { level, level + 1 }, counts = { 1 } }
  end
  local range, limits = { sample:min(), sample:max() }, { sample:quantile(0.005), sample:quantile(0.995) }
  local bins = math.tointeger(range[2] - range[1])
  return {
    limits = limits[1] < limits[2] and limits or range, range = range,
    counts = sample:pdf({ bins = math.min(bins or 64, 64), range = range }).count:totable(),
  }
end

pictures.routes.recording = {
  takes = { state = state.declaration },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local found = recording.of(session, request.state.settings)
    local image, paired = recording.model(found), found.paired
    return {
      width = image.width, height = image.height, bits = image.bits, frames = #found.images, pairs = paired.count,
      in_sequence = paired.in_sequence, pulse = paired.dt(1), problem = found.problem,
    }
  end,
}

pictures.routes.picture = {
  takes = options.merge(WHICH, PART, { limits = { type = "number", count = 2 } }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local raw, filtered, name = chosen(session, request)
    local image = filtered or raw
    local surveyed = not request.limits and survey(image) or nil
    local part = part_of(image, request, surveyed and surveyed.limits or request.limits)
    if part.step == 1 and part.columns * part.rows <= MOST_NUMBERED then
      part.values = image.pixels:slice({ part.top + 1, part.top + part.rows },
        { part.left + 1, part.left + part.columns })
    end
    return options.merge(part, { name = name, survey = surveyed })
  end,
}

pictures.routes.pixel = {
  takes = options.merge(WHICH, { at = { type = "integer", count = 2, min = 0, required = true } }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local raw, filtered = chosen(session, request)
    local x, y = request.at[1] + 1, request.at[2] + 1
    if x > raw.width or y > raw.height then return {} end
    return { raw = raw.pixels[y][x], filtered = filtered and filtered.pixels[y][x] }
  end,
}

-- All that the engine leaves out: the mask, and the side of each wall that it takes for solid.
pictures.routes.cover = {
  takes = options.merge(PART, { state = state.declaration }),
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local source, found = pictures.frames(session, request.state, "pairing mask")
    local _, cover = source.filter(1, recording.model(found))
    return cover and part_of(cover.image, request, { 0, 1e-20 }) or {}
  end,
}

pictures.routes.auto_mask = {
  takes = { state = state.declaration, options = { type = "record", default = {} } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local found = recording.of(session, request.state.settings)
    return { shapes = outlines(whorl.piv.auto_mask(found.exposures, request.options)) }
  end,
}

return pictures
