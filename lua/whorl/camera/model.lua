-- Cameras: calibration, projection, rays, dewarping and storage.

local api = require "whorl.core.api"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

---@class whorl.Camera
---@field model "linear"|"pinhole"|"polynomial"
---@field rms number px, over the points that were kept
---@field residuals? whorl.Table X, Y, Z, x, y, residual and bad, for each point
---@field numbers whorl.Array a wh_camera

local class = api.class "camera"
local model = {}

local MODELS = { "linear", "pinhole", "polynomial" }
local FORMAT = 1

---Calls the engine on numbers or arrays of one shape, and gives its results in that form.
---@param compute fun(camera: whorl.Array, rows: whorl.Array): whorl.Array
---@return fun(camera: whorl.Camera, ...: number|whorl.Array): ...
local function pointwise(compute)
  return function(camera, ...)
    local inputs, sum = { ... }, 0
    for _, values in ipairs(inputs) do sum = sum + values end
    local shape = type(sum) == "number" and {} or sum.shape
    if #shape > 4 then text.fail "a camera takes arrays of at most 4 axes" end
    local rows = native.array.new { #inputs, table.unpack(shape) }
    for k, values in ipairs(inputs) do rows[k] = type(sum) == "number" and values
      or native.array.new(shape) + values end
    local results, outputs = compute(camera.numbers, rows), {}
    for k = 1, #results do outputs[k] = #shape == 0 and results[k][1] or results[k]:reshape(shape) end
    return table.unpack(outputs)
  end
end

---@param name string
---@return whorl.Argument
local function coordinate(name) return { name, type = "number|array" } end

class:define("project", pointwise(native.camera.project), {
  help = "The pixels x, y where points appear.",
  args = { coordinate "X", coordinate "Y", coordinate "Z" },
  returns = "number|array: x and y",
})

class:define("ray", pointwise(native.camera.rays), {
  help = "The lines of sight of pixels.",
  args = { coordinate "x", coordinate "y" },
  returns = "number|array: X, Y and Z of a point on each, then the three parts of its direction",
})

---@class whorl.Sheet the part of the plane Z = plane[1] + plane[2] X + plane[3] Y that an image shows
---@field x number[]
---@field y number[]
---@field pixel number
---@field plane number[]

model.sheet_options = {
  x = { type = "number", count = 2, help = "the least and the greatest X" },
  y = { type = "number", count = 2, help = "the least and the greatest Y" },
  pixel = { type = "number", positive = true, help = "the size of a pixel in the world" },
  plane = { type = "number", count = { 1, 3 }, default = { 0 }, help = "Z, or {a, b, c} for Z = a + b X + c Y" },
}

---@param plane number[]
---@param x number|whorl.Array
---@param y number|whorl.Array
---@return number|whorl.Array
function model.height(plane, x, y)
  return plane[1] + (plane[2] or 0) * x + (plane[3] or 0) * y
end

---Where the rays of pixels meet a plane.
---@param camera whorl.Camera
---@param plane number[]
---@param x whorl.Array
---@param y whorl.Array
---@return whorl.Array X
---@return whorl.Array Y
local function on_plane(camera, plane, x, y)
  local px, py, pz, dx, dy, dz = camera:ray(x, y)
  local along = (model.height(plane, px, py) - pz) / (dz - model.height(plane, dx, dy) + plane[1])
  return px + along * dx, py + along * dy
end

---Fills in what the options leave open: all that every camera sees, at the finest one's scale.
---@param cameras whorl.Camera[]
---@param images whorl.Image[]
---@param opts table
---@return whorl.Sheet
function model.sheet(cameras, images, opts)
  local x, y, pixel = { -math.huge, math.huge }, { -math.huge, math.huge }, math.huge
  for k, camera in ipairs(cameras) do
    local right, bottom = images[k].width - 1, images[k].height - 1
    local X, Y = on_plane(camera, opts.plane, { 0, right, right, 0 }, { 0, 0, bottom, bottom })
    x, y = { math.max(x[1], X:min()), math.min(x[2], X:max()) }, { math.max(y[1], Y:min()), math.min(y[2], Y:max()) }
    local area = math.abs((X[3] - X[1]) * (Y[4] - Y[2]) - (X[4] - X[2]) * (Y[3] - Y[1])) / 2
    pixel = math.min(pixel, math.sqrt(area / (right * bottom)))
  end
  local sheet = { x = opts.x or x, y = opts.y or y, pixel = opts.pixel or pixel, plane = opts.plane }
  if not (sheet.x[1] < sheet.x[2] and sheet.y[1] < sheet.y[2] and sheet.pixel > 0 and sheet.pixel < math.huge) then
    text.fail("the cameras see no common part of the plane %s", text.show(opts.plane))
  end
  return sheet
end

---@param camera whorl.Camera
---@param image whorl.Image
---@param sheet whorl.Sheet
---@return whorl.Image
function model.dewarp(camera, image, sheet)
  local list, pixel, plane = native.array.from_lists, sheet.pixel, sheet.plane
  local function count(range) return math.floor(math.min((range[2] - range[1]) / pixel, 1e9)) + 1 end
  return native.camera.dewarp(camera.numbers, image,
    list { sheet.x[1], sheet.y[2], model.height(plane, sheet.x[1], sheet.y[2]) },
    list { pixel, 0, (plane[2] or 0) * pixel }, list { 0, -pixel, -(plane[3] or 0) * pixel }, count(sheet.x),
      count(sheet.y))
end

class:define("dewarp", function(camera, image, opts)
  local sheet = model.sheet({ camera }, { image }, opts)
  return model.dewarp(camera, image, sheet), sheet
end, {
  help = "The image as seen square-on to a plane, with X to the right and Y up. What the camera does not see is NaN.",
  args = { { "image", type = "image" } },
  options = model.sheet_options,
  returns = "image: and its x, y and pixel",
})

class:define("save", function(camera, path)
  local header = { FORMAT, 0, camera.rms }
  for k, name in ipairs(MODELS) do header[2] = name == camera.model and k or header[2] end
  local values = table.move(camera.numbers[1]:totable(), 1, camera.numbers.shape[2], #header + 1, header)
  return require("whorl.io").write(path, new_table { camera = values })
end, {
  help = "Writes the camera as one column of numbers, in any format that holds a table.",
  args = { { "path", type = "path" } },
  returns = "string",
})

class:prints(function(camera) return ("%s camera, %.3g px RMS"):format(camera.model, camera.rms) end)

---@param path string
---@return whorl.Camera
local function load(path)
  local stored = require("whorl.io").read(path)
  if options.kind(stored) == "camera" then return stored end
  local values = options.kind(stored) == "table" and stored.camera
  if not values or #values < 4 or not MODELS[values[2]] then text.fail("%s: this is not a saved camera", path) end
  if values[1] ~= FORMAT then text.fail("%s: camera format %g is from a later Whorl", path, values[1]) end
  local camera = class:new { model = MODELS[values[2]], rms = values[3],
    numbers = values:slice { 4, -1 }:reshape { 1, #values - 3 } }
  if values:count() < #values or not pcall(camera.project, camera, 0, 0, 0) then text.fail("%s: the camera is damaged",
    path) end
  return camera
end

---@param points whorl.Table
---@param name string
---@return whorl.Camera
local function fitted(points, name)
  local camera = class:new { model = name, numbers = native.camera.fit(points:where(1 - points.bad), name) }
  local x, y = camera:project(points.X, points.Y, points.Z)
  points.residual = (x - points.x):hypot(y - points.y)
  camera.residuals, camera.rms = points, points.bad:where(0 / 0, points.residual):rms()
  return camera
end

---@param given whorl.Table
---@param opts table
---@return whorl.Camera
function model.calibrate(given, opts)
  local columns = { X = given.X, Y = given.Y, Z = given.Z, x = given.x or given.px, y = given.y or given.py, bad = 0 }
  if given.px and not given.X then
    columns = { X = given.x, Y = given.y, Z = given.z, x = given.px, y = given.py, bad = 0 }
  end
  if not (columns.X and columns.Y and columns.Z and columns.x and columns.y) then
    text.fail("calibration points need the columns X, Y, Z (world) and x, y (pixels), but have %s",
      table.concat(given:names(), ", "))
  end
  local points = new_table(columns)
  local camera = fitted(points, opts.model)
  -- A bad point spoils the fit for all, so the worst go first.
  local spare = math.min(#points // 5, #points - (opts.model == "polynomial" and 30 or 10))
  while opts.reject > 0 do
    local kept = points.bad:where(0 / 0, points.residual)
    local limit = math.max(opts.reject * kept:median(), 0.5, 0.5 * kept:max())
    local bad = points.bad:maximum(kept:gt(limit))
    if kept:max() <= limit or bad:sum() > spare then break end
    points.bad = bad
    camera = fitted(points, opts.model)
  end
  local spread = math.sqrt(points.x:std() ^ 2 + points.y:std() ^ 2)
  if camera.rms > 0.05 * spread or camera.rms ~= camera.rms then
    text.fail("no camera fits these points (%.3g px RMS): are columns swapped, or rows out of step? X, Y, Z are in the "
      .. "world, and x, y in pixels", camera.rms)
  end
  if points.bad:sum() > 0 then
    warnings.warn("%d of %d calibration points do not fit, and were left out; see the camera's residuals",
      points.bad:sum(), #points)
  end
  return camera
end

---Points all through a volume, enough to fit a polynomial camera to.
---@param volume number[][]
---@return whorl.Array X, then Y and Z
function model.lattice(volume)
  local axes = {}
  for axis, range in ipairs(volume) do
    local values = {}
    for n = 0, 215 do values[n + 1] = range[1] + (range[2] - range[1]) * (n // 6 ^ (axis - 1) % 6) / 5 end
    axes[axis] = native.array.from_lists(values)
  end
  return table.unpack(axes)
end

model.public = {
  calibrate = api.define("camera.calibrate", model.calibrate, {
    help = "A camera from 6 or more points that are not in one plane.",
    args = { { "points", type = "table", help = "X, Y, Z in the world, and x, y (or px, py) in pixels" } },
    options = {
      model = {
        type = "string", choices = MODELS, default = "pinhole",
        help = "pinhole fits lens distortion from 15 points on; polynomial, for glass and water, needs 30",
      },
      reject = { type = "number", min = 0, default = 6,
        help = "leaves out points past this many median residuals; 0 keeps all" },
    },
    returns = "camera: with rms and residuals",
    example = [[
local X, Y, Z = whorl.random(20, { seed = 1 }), whorl.random(20, { seed = 2 }), whorl.random(20, { seed = 3 })
local camera = whorl.camera.calibrate { X = X, Y = Y, Z = Z, x = 500 + 2000 * X / (20 - Z),
  y = 500 - 2000 * Y / (20 - Z) }
print(camera, camera:project(1, 0, 0))]],
  }),

  load = api.define("camera.load", load, {
    help = "A camera that `camera:save` wrote.", args = { { "path", type = "path" } }, returns = "camera",
  }),

  looking = api.define("camera.looking", function(opts)
    local function unit(v) return v / math.sqrt((v ^ 2):sum()) end
    local function cross(a, b) return native.array.from_lists { a[2] * b[3] - a[3] * b[2], a[3] * b[1] - a[1] * b[3],
      a[1] * b[2] - a[2] * b[1] } end
    local from, at = native.array.from_lists(opts.from), native.array.from_lists(opts.at)
    local ahead, distance = unit(at - from), math.sqrt(((at - from) ^ 2):sum())
    local right = unit(cross(ahead, opts.up))
    if right:count() < 3 then text.fail "whorl.camera.looking: it must look from elsewhere, and not along `up`" end
    local rows = {}
    for _, offset in ipairs(native.array.random({ 12, 3 }, 1, true) * (distance / 10)) do
      local depth = distance + (offset * ahead):sum()
      rows[#rows + 1] = {
        X = at[1] + offset[1], Y = at[2] + offset[2], Z = at[3] + offset[3],
        x = (opts.size[1] - 1) / 2 + opts.focal * (offset * right):sum() / depth,
        y = (opts.size[2] - 1) / 2 + opts.focal * (offset * cross(ahead, right)):sum() / depth,
      }
    end
    return model.calibrate(new_table(rows), { model = "linear", reject = 0 })
  end, {
    help = "An ideal camera, for rendering and planning.",
    options = {
      from = { type = "number", count = 3, required = true, help = "where it stands" },
      at = { type = "number", count = 3, default = { 0, 0, 0 }, help = "what the middle of its image shows" },
      up = { type = "number", count = 3, default = { 0, 1, 0 }, help = "the direction that is up in the image" },
      focal = { type = "number", positive = true, required = true, help = "its focal length, px" },
      size = { type = "integer", count = 2, min = 1, default = 1024, help = "of its image, px" },
    },
    returns = "camera",
  }),
}

return model
