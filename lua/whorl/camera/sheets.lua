-- Two views of one light sheet: their common part, their masks, and their parallax.

local arrays = require "whorl.field.array"
local masks = require "whorl.piv.masks"
local model = require "whorl.camera.model"
local native = require "whorl.native"
local options = require "whorl.core.options"
local rectify = require "whorl.camera.rectify"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local trust = require "whorl.camera.trust"

local sheets = {}

sheets.args = { { "cameras", type = "camera", count = 2 }, { "movies", type = "series", count = 2 } }

sheets.options = options.merge(model.sheet_options, {
  masks = { type = "image|record|table|string", count = 2,
    help = 'for each camera, what to leave out, in its own pixels: an image or its file, shapes, "auto" or "none"' },
  bodies = { type = shapes.declaration.type, help = "shapes to leave out, in the calibration's X and Y" },
  backgrounds = { type = "image|string", count = 2, help = "for each camera, an image or its file to take off" },
})

---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param opts table
---@return whorl.Sheet
function sheets.common(cameras, movies, opts)
  if #movies[1] ~= #movies[2] then
    text.fail("the movies differ in length: %d and %d frames", #movies[1], #movies[2])
  end
  for k, camera in ipairs(cameras) do
    if camera.flat then
      text.fail("camera %d has too little depth for stereo, as it holds in one plane alone: calibrate with the plate "
        .. "at "
        .. "several `z` or in several poses, or give `whorl run calibrate` the `step` of a two-level plate", k)
    end
    local level = model.plane_of(camera, opts.plane)[1]
    trust.check_beyond(camera, { level, level }, "camera " .. k)
  end
  return model.sheet(cameras, { rectify.size_of(movies[1], opts), rectify.size_of(movies[2], opts) }, opts)
end

---@param sheet whorl.Sheet
---@return { x: whorl.Array, y: whorl.Array } # X and Y of its pixels, both rising
function sheets.grid(sheet)
  local width, height = model.pixels_in(sheet)
  return { x = sheet.x[1] + sheet.pixel * arrays.linspace(0, width - 1, width),
    y = sheet.y[2] - sheet.pixel * arrays.linspace(height - 1, 0, height) }
end

---What either camera's mask, a body or `mask` hides of the sheet.
---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param sheet whorl.Sheet
---@param opts table
---@return any # a mask for PIV
function sheets.mask(cameras, movies, sheet, opts)
  if not (opts.masks or opts.bodies) then return opts.mask end
  local grid = sheets.grid(sheet)
  local hidden =
    shapes.inside(shapes.at(opts.bodies, { noun = "body", strict = true, length_unit = cameras[1].length_unit }),
    shapes.nodes(grid.x, grid.y)):slice { -1, 1, -1 }
  for k, mask in ipairs(opts.masks or {}) do
    if mask ~= "none" then
      hidden = hidden:maximum(rectify.mask(cameras[k], movies[k], { mask = mask, pairing = opts.pairing },
        sheet).pixels)
    end
  end
  local blank = native.image.from_array(hidden * 0, 8)
  local covering = masks.covering(blank, blank, rectify.images(cameras[1], movies[1], sheet), { mask = opts.mask })
  local function joined(cover)
    return native.image.from_array(cover and hidden:maximum(cover.image.pixels:abs()) or hidden, 8)
  end
  return type(opts.mask) == "function" and function(frame, image) return joined(covering(frame, image)) end
    or joined(covering())
end

---Each camera's images on the sheet, less its own background.
---@param cameras whorl.Camera[]
---@param movies whorl.Series[]
---@param sheet whorl.Sheet
---@param opts table
---@return whorl.Series[]
function sheets.views(cameras, movies, sheet, opts)
  local views = {}
  for k, camera in ipairs(cameras) do
    views[k] = rectify.images(camera, movies[k], sheet, opts.pairing == "stacked")
    local background = opts.backgrounds and rectify.background(camera, opts.backgrounds[k], sheet)
    if type(background) == "string" then text.fail("option 'backgrounds': there is no file %s", background) end
    if background then views[k] = views[k]:map(function(image) return image:enhance { background = background } end) end
  end
  return views
end

---A PIV field of dewarped images, in the world's units.
---@param field whorl.Field
---@param sheet whorl.Sheet
---@param unit string
---@return whorl.Field
function sheets.in_world(field, sheet, unit)
  return field:to_world { scale = sheet.pixel, origin = { -sheet.x[1] / sheet.pixel, sheet.y[2] / sheet.pixel },
    length_unit = unit }
end

---How far a point's dewarped image moves, in X and Y, when the point rises by 1 above the sheet.
---@param camera whorl.Camera
---@param field whorl.Field
---@param plane number[]
---@return whorl.Array[] parallax
---@return whorl.Array x of each node
---@return whorl.Array y
function sheets.parallax(camera, field, plane)
  local x, y = native.array.new(field.u.shape) + field.x, (native.array.new(field.size) + field.y):transpose()
  local _, _, _, dx, dy, dz = camera:ray(camera:project(x, y, model.height(plane, x, y)))
  local across = dz - model.height(plane, dx, dy) + plane[1]
  return { -dx / across, -dy / across }, x, y
end

---The rise that best explains the difference between the views, and what it leaves unexplained.
---@param difference whorl.Array[] of the first view from the second
---@param first whorl.Array[] parallaxes
---@param second whorl.Array[]
---@return whorl.Array rise
---@return whorl.Array rest
function sheets.rise_of(difference, first, second)
  local gx, gy = first[1] - second[1], first[2] - second[2]
  local size = gx:hypot(gy)
  if size:min() < 0.01 then text.fail "the two cameras look the same way, so they cannot tell depth" end
  return (difference[1] * gx + difference[2] * gy) / size ^ 2, (difference[1] * gy - difference[2] * gx):abs() / size
end

return sheets
