-- What is drawn on the images, as the recipe's `mask` and `walls`. Shapes act in their order: one may hide pixels,
-- or keep some that an earlier one has hidden.

local literal = require "whorl.view.literal"
local masks = require "whorl.piv.masks"
local memo = require "whorl.core.memo"
local native = require "whorl.native"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local recording = require "whorl.view.recording"
local shapes = require "whorl.field.shapes"
local warnings = require "whorl.core.warnings"
local whorl = require "whorl"

---@class whorl.Drawn
---@field role "hide"|"keep"|"wall"
---@field points? number[][]
---@field centre? number[]
---@field radius? number
---@field solid? string
---@field velocity? number[]

local drawing = {}

local MOST_TYPED = 24 -- points of a mask that stands in the command itself
local POINT = { type = "number", count = 2, min = -1e6, max = 1e6 }

drawing.declaration = {
  type = "record", count = { 0, 1000 }, default = {},
  fields = {
    role = { type = "string", choices = { "hide", "keep", "wall" }, required = true },
    points = { type = "record", each = POINT, count = { 2, 20000 } },
    centre = POINT, radius = { type = "number", positive = true, max = 1e6 },
    solid = { type = "string", choices = { "left", "right", "inside", "outside" } }, velocity = POINT,
  },
}

---@param drawn whorl.Drawn
---@return whorl.Shape
local function shape_of(drawn) return options.merge(drawn.points or {}, options.without(drawn, "role", "points")) end

---@param list whorl.Drawn[]
---@return whorl.Drawn[] masking
---@return whorl.Shape[] walls
local function split(list)
  local masking, walls = {}, {}
  for _, drawn in ipairs(list) do
    if drawn.role == "wall" then walls[#walls + 1] = shape_of(drawn) else masking[#masking + 1] = drawn end
  end
  return masking, walls
end

---@param found whorl.Recording
---@param given any as option `mask`
---@return whorl.Array # 1 where it hides
local function hidden_by(found, given)
  local _ <close> = warnings.listen(function() end, true) -- a part may well cover nothing
  local image = recording.model(found)
  return masks.covering(image, image, found.exposures, { mask = given })().image.pixels:abs():gt(0)
end

---The mask that `mask` and the shapes on top of it make.
---@param session whorl.Session
---@param state whorl.State
---@return whorl.Image?
function drawing.mask(session, state)
  local masking, base = split(state.shapes), parameters.check(session, state.settings, "mask").mask
  if not (base or masking[1]) then return nil end
  local found = recording.of(session, state.settings)
  local below = { found.images, state.settings.pairing, base, type(base) == "string" and native.journal.stamp(base) }
  return memo.latest(session.memo, "mask", { below, masking }, function()
    local image, run = recording.model(found), {}
    local hidden = base and memo.latest(session.memo, "base", below, function() return hidden_by(found, base) end)
      or whorl.zeros { image.height, image.width }
    for i, drawn in ipairs(masking) do
      run[#run + 1] = shape_of(drawn)
      if drawn.role ~= (masking[i + 1] or {}).role then
        hidden, run = hidden_by(found, run):where(drawn.role == "hide" and 1 or 0, hidden), {}
      end
    end
    return native.image.from_array(hidden * 255, 8)
  end)
end

---@param state whorl.State
---@return boolean # whether shapes take part in the mask
function drawing.masks(state) return split(state.shapes)[1] ~= nil end

---@param state whorl.State
---@return string? # as they would be typed
function drawing.walls(state)
  local _, walls = split(state.shapes)
  return walls[1] and literal.encode(walls)
end

---@param session whorl.Session
---@param state whorl.State
---@return { mask?: string, walls?: string } # a mask that is too much to type is written to a file
function drawing.words(session, state)
  local masking, words, typed, points = split(state.shapes), { walls = drawing.walls(state) }, {}, 0
  for i, drawn in ipairs(masking) do
    typed[i], points = shape_of(drawn), points + (drawn.role == "keep" and math.huge or #(drawn.points or { 1 }))
  end
  if not masking[1] then return words end
  if points <= MOST_TYPED and not state.settings.mask then
    words.mask = literal.encode(typed)
  else
    local mask = drawing.mask(session, state)
    words.mask = session:draft("mask", "png", mask, function(path) whorl.write(path, mask) end)
  end
  return words
end

---Turns the shapes that were typed as `mask` and `walls` into drawn ones.
---@param state whorl.State
function drawing.take_over(state)
  for _, kind in ipairs { { "mask", "hide" }, { "walls", "wall" } } do
    local typed = state.settings[kind[1]] or ""
    for _, shape in ipairs(typed:find "^%b{}$" and shapes.at(literal.decode(typed), { strict = true }) or {}) do
      state.settings[kind[1]], state.shapes[#state.shapes + 1] = nil, {
        role = kind[2], points = shape[1] and table.move(shape, 1, #shape, 1, {}), centre = shape.centre,
        radius = shape.radius, solid = shape.solid, velocity = shape.velocity,
      }
    end
  end
end

return drawing
