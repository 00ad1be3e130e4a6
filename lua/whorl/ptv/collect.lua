-- From the particles of each frame to the table of tracks, less the ghosts and what lies outside the volume.

local concatenate = require("whorl.field.rearrange").concatenate
local new_table = require("whorl.field.table").table
local zeros = require("whorl.native").array.new

local AXES, TRUSTED_LENGTH = { "x", "y", "z" }, 4

---1 for the points that fit their images beyond doubt.
---@param points table<string, whorl.Array>
---@return whorl.Array
local function is_sure(points)
  local light = points.misfit * points.brightness
  return light:lt(math.max(3 * light:median(), 0.15)) * points.misfit:lt(4 * points.misfit:median() + 0.15)
end

---A ghost seldom lasts, so a short track must fit well. A lone point stays only where the volume and the recording
---have cut its track short.
---@param points table<string, whorl.Array>
---@param optics whorl.Optics
---@param frames integer
---@param opts table
---@return whorl.Array # 1 for the rows to keep
local function worth_keeping(points, optics, frames, opts)
  local function per_track(values)
    return zeros({ math.tointeger(points.id:max()) }):put(points.id, values, { add = true }):take(points.id)
  end
  local inside, deep = 1, 1
  for axis, name in ipairs(AXES) do
    local room = optics.half[axis] - points[name]:abs()
    inside, deep = inside * room:ge(0), deep * room:gt(opts.max_step / optics.pixel)
  end
  local length, sure = per_track(points.id * 0 + 1), per_track(is_sure(points))
  local cut_short = (1 - deep) * (points.frame:eq(1) + points.frame:eq(frames)):gt(0) * points.hidden:eq(0)
  local keep = inside * (length:ge(math.min(TRUSTED_LENGTH, frames)) + (2 * sure):ge(length)):gt(0)
  -- What the model lacks at bright spots follows the flow, as faint particles that fit badly.
  local poor = math.max(0.2, 3.2 * points.misfit:median())
  keep = keep * (1 - per_track(points.misfit - poor):gt(0) * per_track(points.brightness - 0.45):lt(0))
  local least = opts.min_length or opts.pairing == "pairs" and 2
  return keep * (least and per_track(inside):ge(least) or (length:gt(1) + cut_short):gt(0))
end

---@param found whorl.Table[] with the `id` of each point's track
---@param optics whorl.Optics
---@param movie whorl.Series
---@param opts table
---@return whorl.Table
return function(found, optics, movie, opts)
  local points = {}
  for _, name in ipairs { "id", "frame", "x", "y", "z", "brightness", "miss", "misfit", "views", "hidden" } do
    local parts = { zeros { 0 } }
    for frame, own in ipairs(found) do parts[frame] = own[name] or own.x * 0 + frame end
    points[name] = concatenate(parts)
  end
  local rows = #points.id > 0 and worth_keeping(points, optics, #found, opts):find() or points.id
  rows = rows:take(points.id:take(rows):argsort())
  local id, frame = points.id:take(rows), points.frame:take(rows)
  local starts = 1 - id:eq(id:roll(1))
  if #rows > 0 then starts[1] = 1 end
  local columns = { id = starts:cumsum(), t = frame - 1, error = 2 * optics.pixel * points.miss:take(rows),
    views = points.views:take(rows), brightness = points.brightness:take(rows) }
  if movie.times then columns.t = (zeros { #found } + movie.times):take(frame) end
  for axis, name in ipairs(AXES) do columns[name] = optics.centre[axis] + optics.pixel * points[name]:take(rows) end
  local unit = opts.length_unit
  return new_table(columns, { order = { "id", "t", "x", "y", "z", "error", "views" },
    units = { t = movie.time_unit, x = unit, y = unit, z = unit, error = unit } })
end
