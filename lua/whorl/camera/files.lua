-- Cameras in files: the labelled calibration of a rig, one camera as a column of numbers, and other programs' files.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local concatenate = require("whorl.field.rearrange").concatenate
local foreign = require "whorl.camera.foreign"
local io = require "whorl.io"
local model = require "whorl.camera.model"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local paths = require "whorl.core.paths"
local text = require "whorl.core.text"
local trust = require "whorl.camera.trust"
local units = require "whorl.field.units"

local files = {}

local MODELS = { "linear", "pinhole", "polynomial", "homography", "fisheye", "refraction", "ruler" }
local FORMAT, CAMERA_SIZE = 2, 61
local UNITS = { "m", "mm", "cm", "um", "in", "ft", "km" } -- that a column of numbers can name
local KEPT = { "model", "terms", "rms", "held_out", "flat", "size", "plane", "length_unit", "coverage", "doubt",
  "residuals" }
local MAPPING = { -- the members of `wh_camera`
  { "world_centre", 3 }, { "world_scale", 1 }, { "image_centre", 2 }, { "image_scale", 1 }, { "projection", 3, 4 },
  { "distortion", 4 }, { "polynomial", 2, 19 },
}

---@param camera whorl.Camera
---@return table
local function labelled(camera)
  local record, first = {}, 1
  for _, key in ipairs(KEPT) do record[key] = camera[key] end
  if camera.optics and (optics.camera(camera.optics).numbers - camera.numbers):abs():max() == 0 then
    local row, unit_of = {}, {}
    for _, name in ipairs(optics.NAMES) do
      local stem = name:match "^%l+"
      row[name], unit_of[name] = { camera.optics[name] }, (stem == "focal" or stem == "centre") and "px"
        or (stem == "rotation" or stem == "tau") and "rad"
        or (stem == "origin" or stem == "translation" or stem == "wall" or stem == "thickness")
        and (camera.length_unit or "") or "1"
    end
    record.optics = new_table(row, { order = optics.NAMES, units = unit_of })
    return record
  end
  record.mapping = {}
  for _, part in ipairs(MAPPING) do
    local count = part[2] * (part[3] or 1)
    record.mapping[part[1]], first = camera.numbers[1]:slice { first, first + count - 1 }:reshape { part[2], part[3] },
      first + count
  end
  return record
end

---@param record table
---@return whorl.Camera
local function from_labelled(record)
  local camera, parts = record.optics and optics.camera(record.optics[1]), {}
  for k, part in ipairs(camera and {} or MAPPING) do parts[k] = record.mapping[part[1]]:flatten() end
  camera = camera or model.new { numbers = concatenate(parts):reshape { 1, CAMERA_SIZE } }
  for _, key in ipairs(KEPT) do camera[key] = record[key] end
  return camera
end

---@param path string
---@param cameras whorl.Camera[]
---@return string
local function save(path, cameras)
  if not path:lower():find "%.h5$" and not path:lower():find "%.hdf5?$" then
    text.fail("%s: a calibration is an HDF5 file, so its name ends in .h5", path)
  end
  local records = {}
  for c, camera in ipairs(cameras) do records[c] = labelled(camera) end
  return io.write(path, { holds = "calibration", camera_format = FORMAT, cameras = records }, {})
end

---@param list any[]
---@param wanted any
---@return integer # 0 if it is not there
local function place_in(list, wanted)
  for k, value in ipairs(list) do
    if value == wanted then return k end
  end
  return 0
end

---Format 1 has the format, the model, the RMS and the numbers. Format 2 adds whether it is flat, its Z, the size of its
---images and its unit.
---@param camera whorl.Camera
---@return number[]
local function column_of(camera)
  local values =
    table.move(camera.numbers[1]:totable(), 1, CAMERA_SIZE, 4, { 1, place_in(MODELS, camera.model), camera.rms })
  if not (camera.optics or camera.flat or camera.length_unit or camera.plane) then return values end
  local size = camera.size or { 0, 0 }
  values[1] = FORMAT
  return table.move({ camera.flat and 1 or 0, model.plane_of(camera)[1], size[1], size[2],
    place_in(UNITS, camera.length_unit) },
    1, 5, #values + 1, values)
end

---@param values whorl.Array
---@return whorl.Camera
local function from_column(values)
  assert(values:count() == #values and #values == 3 + CAMERA_SIZE + (values[1] == 1 and 0 or 5))
  local camera = model.new { model = MODELS[values[2]], rms = values[3],
    numbers = values:slice { 4, 3 + CAMERA_SIZE }:reshape { 1, CAMERA_SIZE } }
  if values[1] == 1 then return camera end
  local flat, level, width, height, unit = table.unpack(values:slice { -5, -1 }:totable())
  camera.flat, camera.plane, camera.length_unit = flat == 1 or nil, { level }, UNITS[unit]
  camera.size = width > 0 and { math.floor(width), math.floor(height) } or nil
  return camera
end

---@param path string
---@return whorl.Camera[]
local function read_own(path)
  local stored = io.read(path, {})
  local kind = options.kind(stored)
  if kind == "camera" then return { stored } end
  local column = kind == "table" and stored.camera and #stored >= 4 and MODELS[stored.camera[2]] and stored.camera
  local format = column and column[1] or kind == "record" and stored.holds == "calibration" and stored.camera_format
  if not format then text.fail("%s: this is not a saved camera; `whorl run calibrate` makes one", path) end
  if format ~= 1 and format ~= FORMAT then
    text.fail("%s: camera format %s is from a later Whorl", path, text.show(format))
  end
  local whole, cameras = pcall(function()
    local list = { column and from_column(column) or nil }
    for c, record in ipairs(column and {} or stored.cameras) do list[c] = from_labelled(record) end
    for _, camera in ipairs(list) do assert(camera.numbers:count() == CAMERA_SIZE and tostring(camera):find "RMS$") end
    return assert(list[1] and list)
  end)
  return whole and cameras or text.fail("%s: the camera is damaged", path)
end

---@param patterns string[]
---@param opts table
---@return whorl.Camera[]
function files.rig(patterns, opts)
  local cameras, all = {}, {}
  for _, pattern in ipairs(patterns) do
    local list = paths.is_glob(pattern) and not native.files.kind(pattern) and paths.expand(pattern) or { pattern }
    table.move(list, 1, #list, #all + 1, all)
  end
  for _, path in ipairs(all) do
    for _, camera in ipairs(foreign.read(path, opts) or read_own(path)) do
      camera.length_unit = camera.length_unit or opts.length_unit
      if opts.depth and camera.flat then
        text.fail("%s has too little depth, as it holds in one plane alone: calibrate with the plate at several `z` "
          .. "or in "
          .. "several poses, or with the `step` of a two-level plate", path)
      end
      if opts.volume then trust.check_beyond(camera, opts.volume[3], "camera " .. #cameras + 1) end
      local unit = cameras[1] and cameras[1].length_unit
      if unit and camera.length_unit and units.factor(unit, camera.length_unit) ~= 1 then
        text.fail("%s is in %s, but the first camera is in %s", path, camera.length_unit, unit)
      end
      cameras[#cameras + 1] = camera
    end
  end
  return cameras
end

---@param path string
---@param opts table
---@return whorl.Camera
function files.load(path, opts)
  local cameras = files.rig({ path }, opts)
  if #cameras > 1 and not opts.camera then text.fail("%s holds %d cameras: say which with `camera`", path, #cameras) end
  return cameras[opts.camera or 1] or text.fail("%s has no camera %d, but only %d", path, opts.camera, #cameras)
end

api.class("camera"):define("save", function(camera, path)
  if (camera.optics or camera.length_unit) and path:lower():find "%.h5$" then return save(path, { camera }) end
  return io.write(path, new_table { camera = arrays.array(column_of(camera)) }, {})
end, {
  help = "Writes the camera as one column of numbers, in any format that holds a table. One that knows its unit or its "
    .. "lens goes into an .h5 file as `whorl.camera.save` writes it.",
  args = { { "path", type = "path" } },
  returns = "string",
})

local read_options = {
  length_unit = { type = "string", help = "of a file that does not say" },
  volume = { type = "record", each = { type = "number", count = 2 }, count = 3,
    help = "where the cameras must hold" },
}

files.public = {
  save = api.define("camera.save", save, {
    help = "Writes a camera or a rig as one labelled HDF5 file, with units and residuals.",
    args = { { "path", type = "path" }, { "cameras", type = "camera", count = { 1, 32 } } },
    returns = "string",
    example = [[
local camera = whorl.camera.ruler { from = { 100, 400 }, to = { 900, 400 }, length = 0.1 }
print(whorl.camera.load(whorl.camera.save("calibration.h5", camera)))]],
  }),

  load = api.define("camera.load", files.load, {
    help = "A camera from a file of Whorl's, OpenCV's or MyPTV's.",
    args = { { "path", type = "path" } },
    options = options.merge(read_options, { camera = { type = "integer", min = 1, help = "which, of a rig" } }),
    returns = "camera",
  }),

  rig = api.define("camera.rig", files.rig, {
    help = "All the cameras in one or more such files.",
    args = { { "paths", type = "path", count = { 1, 32 } } },
    options = options.merge(read_options, {
      depth = { type = "boolean", default = false, help = "refuses a camera that holds in one plane alone" },
    }),
    returns = "list: cameras",
    example = [[
local left, right = { from = { -1, 0, 2 }, focal = 2000 }, { from = { 1, 0, 2 }, focal = 2000 }
print(#whorl.camera.rig(whorl.camera.save("rig.h5", { whorl.camera.looking(left), whorl.camera.looking(right) })))]],
  }),
}

return files
