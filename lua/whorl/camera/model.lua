-- Cameras: projection, rays, and the view of a plane.

local api = require "whorl.core.api"
local linspace = require("whorl.field.array").linspace
local native = require "whorl.native"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"

---@class whorl.Camera
---@field model "linear"|"pinhole"|"polynomial"|"homography"|"fisheye"|"refraction"|"ruler"
---@field terms? string what was fitted
---@field flat? boolean it holds in one plane only
---@field plane? number[] that it measures in, if not Z = 0
---@field size? integer[] of its images
---@field length_unit? string
---@field optics? whorl.CameraOptics
---@field position? number[]
---@field fold? number px from the lens's axis, beyond which its distortion does not hold
---@field held_out? number px, the RMS at points that it was not fitted to
---@field coverage? number the share of the image that its points span
---@field doubt? whorl.Array how far models that fit as well differ in scale, at `model.pixels`
---@field rms number px, over the points that were kept
---@field residuals? whorl.Table X, Y, Z, x, y, residual and bad, for each point
---@field numbers whorl.Array a wh_camera

local class = api.class "camera"
local model = {}

local COARSEST = 8 -- times the scale of the finer pixels; what lies further off is left out
local SAMPLES = 17

---@param parts table
---@return whorl.Camera
function model.new(parts) return class:new(parts) end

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
  plane = { type = "number", count = { 1, 3 },
    help = "Z, or {a, b, c} for Z = a + b X + c Y; by default the calibration's own, or 0" },
}

---@param plane number[]
---@param x number|whorl.Array
---@param y number|whorl.Array
---@return number|whorl.Array
function model.height(plane, x, y)
  return plane[1] + (plane[2] or 0) * x + (plane[3] or 0) * y
end

---@param camera whorl.Camera
---@param plane? number[]
---@return number[]
function model.plane_of(camera, plane)
  local own = camera.plane or { 0 }
  if camera.flat and plane and (plane[1] ~= own[1] or (plane[2] or 0) ~= 0 or (plane[3] or 0) ~= 0) then
    text.fail("this camera was calibrated in the plane Z = %g alone, so it does not hold in %s", own[1],
      text.show(plane))
  end
  return plane or own
end

---Where the rays of pixels meet a plane. NaN above its horizon.
---@param camera whorl.Camera
---@param plane number[]
---@param x whorl.Array
---@param y whorl.Array
---@return whorl.Array X
---@return whorl.Array Y
function model.on_plane(camera, plane, x, y)
  local px, py, pz, dx, dy, dz = camera:ray(x, y)
  local rising, from = dz - model.height(plane, dx, dy) + plane[1], camera.position
  local along = (model.height(plane, px, py) - pz) / rising
  local side = from and model.height(plane, from[1], from[2]) - from[3] or #rising:flatten() > 0 and rising:median()
    or 0
  along = (rising * side):gt(0):where(along, 0 / 0)
  if camera.fold then
    along = (along * 0 + x - camera.optics.centre_x):hypot(along * 0 + y - camera.optics.centre_y):lt(camera.fold)
      :where(along, 0 / 0)
  end
  return px + along * dx, py + along * dy
end

---How X and Y on a plane change with x and y at pixels.
---@param camera whorl.Camera
---@param plane number[]
---@param x whorl.Array
---@param y whorl.Array
---@return table # dX/dx, dX/dy, dY/dx, dY/dy; and `scale`, the root of a pixel's area
function model.jacobian(camera, plane, x, y)
  local slopes = {}
  for k, step in ipairs { { 0.5, 0 }, { 0, 0.5 } } do
    local X, Y = model.on_plane(camera, plane, x + step[1], y + step[2])
    local X0, Y0 = model.on_plane(camera, plane, x - step[1], y - step[2])
    slopes[k], slopes[k + 2] = X - X0, Y - Y0
  end
  slopes.area = slopes[1] * slopes[4] - slopes[2] * slopes[3] -- negative unless the view is mirrored, as y runs down
  slopes.scale = slopes.area:abs():sqrt()
  return slopes
end

---1 where a pixel shows the plane, and not so far off that it is of no use.
---@param slopes table from `model.jacobian`
---@return whorl.Array
function model.usable(slopes)
  local longest = slopes[1]:hypot(slopes[3]):maximum(slopes[2]:hypot(slopes[4]))
  return longest:count() > 0 and longest:lt(COARSEST * longest:quantile(0.25)) or longest:isnan():eq(0)
end

---A lattice of pixels over an image.
---@param size integer[]
---@return whorl.Array x
---@return whorl.Array y
function model.pixels(size)
  return table.unpack(shapes.nodes(linspace(0, size[1] - 1, SAMPLES), linspace(0, size[2] - 1, SAMPLES)))
end

---@param camera whorl.Camera
---@param width integer
---@param height integer
function model.check_size(camera, width, height)
  if camera.size and (camera.size[1] ~= width or camera.size[2] ~= height) then
    text.fail("the camera was calibrated on images of %d x %d px, but these are %d x %d: calibrate with the same crop "
      .. "and binning", camera.size[1], camera.size[2], width, height)
  end
end

class:define("locate", function(camera, x, y, opts)
  local zero = native.array.new { 1 }
  local X, Y = model.on_plane(camera, model.plane_of(camera, opts.plane), x + zero, y + zero)
  if type(x) == "number" and type(y) == "number" then return X[1], Y[1] end
  return X, Y
end, {
  help = "The places X, Y on a plane that pixels show. NaN above the horizon.",
  args = { coordinate "x", coordinate "y" },
  options = { plane = model.sheet_options.plane },
  returns = "number|array: X and Y",
  example = "print(whorl.camera.looking { from = { 0, -200, 400 }, focal = 1000 }:locate(300, 200))",
})

---Fills in what the options leave open: all that every camera sees, at the finest one's scale.
---@param cameras whorl.Camera[]
---@param images { width: integer, height: integer }[]
---@param opts table
---@return whorl.Sheet
function model.sheet(cameras, images, opts)
  local x, y, pixel = { -math.huge, math.huge }, { -math.huge, math.huge }, math.huge
  local plane = model.plane_of(cameras[1], opts.plane)
  for k, camera in ipairs(cameras) do
    model.check_size(camera, images[k].width, images[k].height)
    local right, bottom = images[k].width - 1, images[k].height - 1
    local columns, rows = model.pixels { right + 1, bottom + 1 }
    local slopes = model.jacobian(camera, plane, columns, rows)
    local usable, X, Y = model.usable(slopes), model.on_plane(camera, plane, columns, rows)
    local own
    if usable:min() > 0 and slopes.scale:max() < 2 * slopes.scale:min() then
      X, Y = model.on_plane(camera, plane, native.array.from_lists { 0, right, right, 0 }, { 0, 0, bottom, bottom })
      own = math.sqrt(math.abs((X[3] - X[1]) * (Y[4] - Y[2]) - (X[4] - X[2]) * (Y[3] - Y[1])) / 2 / (right * bottom))
    else -- the finer pixels count, as long as the image grows no more than fourfold
      X, Y = usable:where(X, 0 / 0), usable:where(Y, 0 / 0)
      own = usable:max() > 0 and math.max(usable:where(slopes.scale, 0 / 0):quantile(0.25),
        math.sqrt((X:max() - X:min()) * (Y:max() - Y:min()) / (4 * right * bottom))) or 0
    end
    x, y = { math.max(x[1], X:min()), math.min(x[2], X:max()) }, { math.max(y[1], Y:min()), math.min(y[2], Y:max()) }
    pixel = math.min(pixel, own)
  end
  local sheet = { x = opts.x or x, y = opts.y or y, pixel = opts.pixel or pixel, plane = plane }
  if not (sheet.x[1] < sheet.x[2] and sheet.y[1] < sheet.y[2] and sheet.pixel > 0 and sheet.pixel < math.huge) then
    text.fail("the cameras see no common part of the plane %s", text.show(plane))
  end
  return sheet
end

---@param sheet whorl.Sheet
---@return integer width
---@return integer height
function model.pixels_in(sheet)
  local function count(range) return math.floor(math.min((range[2] - range[1]) / sheet.pixel, 1e9)) + 1 end
  return count(sheet.x), count(sheet.y)
end

---@param camera whorl.Camera
---@param image whorl.Image
---@param sheet whorl.Sheet
---@param place? fun(X: number, Y: number): number, number turns the sheet's axes into the camera's
---@return whorl.Image
function model.dewarp(camera, image, sheet, place)
  local function point(across, down)
    local X, Y = sheet.x[1] + across * sheet.pixel, sheet.y[2] - down * sheet.pixel
    if place then X, Y = place(X, Y) end
    return native.array.from_lists { X, Y, model.height(sheet.plane, X, Y) }
  end
  local width, height = model.pixels_in(sheet)
  local corner = point(0, 0)
  return native.camera.dewarp(camera.numbers, image, corner, (point(width, 0) - corner) / width,
    (point(0, height) - corner) / height, width, height)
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

class:prints(function(camera)
  return ("%s camera%s, %.3g px RMS"):format(camera.model, camera.flat and " of one plane" or "", camera.rms)
end)

---@param camera whorl.Camera
---@param points whorl.Table X, Y, Z, x, y
---@return whorl.Array # px
function model.misses(camera, points)
  local x, y = camera:project(points.X, points.Y, points.Z)
  return (x - points.x):hypot(y - points.y)
end

---@param points whorl.Table
---@param opts table as `whorl.camera.calibrate` takes
---@return whorl.Camera
function model.calibrate(points, opts) return require("whorl.camera.calibrate").fit(points, opts) end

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

return model
