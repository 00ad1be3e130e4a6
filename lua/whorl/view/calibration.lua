-- The Calibrate screen's clicks, as the recipe's `scale` or `calibration`.

local memo = require "whorl.core.memo"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local recording = require "whorl.view.recording"
local text = require "whorl.core.text"
local whorl = require "whorl"

---@class whorl.Marks
---@field method "ruler"|"plate"|"given"
---@field plate? string the image that the marks are on, if it is not the recording
---@field from? number[]
---@field to? number[]
---@field length? number m
---@field pitch? number m
---@field origin? number[]
---@field toward? number[] a pixel on the x axis

local calibration = { routes = {} }

local PIXEL, LENGTH = { type = "number", count = 2, min = -1e6, max = 1e6 }, { type = "number", positive = true }

calibration.declaration = {
  type = "record",
  fields = {
    method = { type = "string", choices = { "ruler", "plate", "given" }, required = true }, plate = { type = "path" },
    from = PIXEL, to = PIXEL, length = LENGTH, pitch = LENGTH, origin = PIXEL, toward = PIXEL,
  },
}

---@param marks? whorl.Marks
---@return boolean # whether they make a calibration by themselves
function calibration.is_complete(marks)
  if not marks then return false end
  return (marks.method == "ruler" and marks.from and marks.to and marks.length
    or marks.method == "plate" and marks.pitch) and true or false
end

---@param marks whorl.Marks
---@return number # m a pixel, to more digits than a click has
local function scale_of(marks)
  local span = math.sqrt((marks.to[1] - marks.from[1]) ^ 2 + (marks.to[2] - marks.from[2]) ^ 2)
  if span < 1 then text.fail "the two points are less than a pixel apart" end
  return tonumber(("%.6g"):format(marks.length / span)) --[[@as number]]
end

---@param session whorl.Session
---@param state whorl.State
---@return { scale?: number, camera?: whorl.Camera, plate?: table } # a scale alone, where that says it all
local function fit(session, state)
  local marks, values = state.marks or { method = "given" }, parameters.check(session, state.settings, "world")
  local is_complete = calibration.is_complete(marks)
  if not is_complete and values.calibration then
    return { camera = whorl.camera.load(values.calibration, whorl.options_for(whorl.camera.load, values)) }
  end
  local scale = values.scale
  if is_complete then scale = marks.method == "ruler" and scale_of(marks) or nil end
  if scale and not (marks.origin or marks.toward) or not (scale or is_complete) then return { scale = scale } end
  local image = marks.plate and recording.other_image(session, marks.plate)
    or recording.model(recording.of(session, state.settings))
  local size = { image.width, image.height }
  return memo.latest(session.memo, "calibration", { marks, scale, not scale and image, size }, function()
    local axes = { origin = marks.origin, toward = marks.toward }
    if scale then
      return { camera = whorl.camera.ruler(options.merge(axes,
        { from = { 0, 0 }, to = { size[1], 0 }, length = scale * size[1], size = size, length_unit = "m" })) }
    end
    local points, plate = whorl.camera.plate(image, options.merge(axes, { pitch = marks.pitch }))
    local camera = whorl.camera.calibrate(points, { model = "auto", size = size, length_unit = "m" })
    return { camera = camera, plate = plate }
  end)
end

---@param session whorl.Session
---@param state whorl.State
---@return { scale?: string, calibration?: string } # in place of those among the settings
function calibration.words(session, state)
  local given = { scale = state.settings.scale, calibration = state.settings.calibration }
  if not state.marks or given.calibration and not calibration.is_complete(state.marks) then return given end
  local found = fit(session, state)
  return {
    scale = found.scale and text.exact(found.scale),
    calibration = found.camera and session:draft("calibration", "h5", found.camera,
      function(path) whorl.camera.save(path, found.camera) end),
  }
end

---@param camera whorl.Camera
---@param image whorl.Image
---@return table # the scale in the middle of the image, and the pixels of the origin and of a step along each axis
local function geometry_of(camera, image)
  local x, y = (image.width - 1) / 2, (image.height - 1) / 2
  local X, Y = camera:locate(whorl.array { x, x + 1, x }, whorl.array { y, y, y + 1 })
  local scale = math.sqrt(math.abs((X[2] - X[1]) * (Y[3] - Y[1]) - (X[3] - X[1]) * (Y[2] - Y[1])))
  local function pixel(along, up) return { camera:project(along * scale, up * scale, 0) } end
  return { scale = scale, unit = camera.length_unit, axes = { pixel(0, 0), pixel(20, 0), pixel(0, 20) } }
end

calibration.routes.calibrate = {
  takes = { state = { type = "state", required = true } },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local found, marks = fit(session, request.state), request.state.marks
    if not (found.scale or found.camera) then return {} end
    local camera, image = found.camera, marks and marks.plate and recording.other_image(session, marks.plate)
      or recording.model(recording.of(session, request.state.settings))
    if not camera then
      local low = image.height - 1
      return { scale = found.scale, unit = "m", axes = { { 0, low }, { 20, low }, { 0, low - 20 } } }
    end
    local answer, rows = geometry_of(camera, image), found.plate and camera.residuals
    answer.is_camera = true
    if rows then
      local x, y = camera:project(rows.X, rows.Y, rows.Z)
      answer.points = { x = rows.x, y = rows.y, dx = x - rows.x, dy = y - rows.y, bad = rows.bad }
      answer.rms, answer.model, answer.kind = camera.rms, camera.model, found.plate.kind
    end
    return answer
  end,
}

return calibration
