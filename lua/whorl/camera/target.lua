-- A plate that is moved along Z: keeping one mark as the origin at every depth.

local api = require "whorl.core.api"
local choice = require "whorl.camera.choice"
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local plate = require "whorl.camera.plate"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local target = {}

---@param views whorl.PlateView[]
---@param last integer
---@param opts table
---@return whorl.Table # a few points of each of the first views
local function sample_of(views, last, opts)
  local points = plate.points(table.move(views, 1, last, 1, {}), { pitch = opts.pitch, z = opts.z })
  return choice.thinned(points, 40 * last):set("camera", 1):set("pose", 1)
end

---Where the first view's origin lies in a view whose plate has the same outline, or the same marker.
---@param first whorl.PlateView
---@param view whorl.PlateView
---@return number[]?
function target.by_features(first, view)
  if first.marker and view.marker and first.marker.words == view.marker.words then
    return { view.marker.at[1] - first.marker.at[1], view.marker.at[2] - first.marker.at[2] }
  end
  local a, b = first:extent(), view:extent()
  local is_alike = a.i[2] - a.i[1] == b.i[2] - b.i[1] and a.j[2] - a.j[1] == b.j[2] - b.j[1]
  return is_alike and first:is_whole() and view:is_whole() and { b.i[1] - a.i[1], b.j[1] - a.j[1] } or nil
end

---The places in view k that its origin might have: near where the last one's was, or where cameras expect it.
---@param views whorl.PlateView[]
---@param k integer
---@param cameras whorl.Bundle[]
---@param opts table
---@return number[][] # the first has moved least
local function likely_origins(views, k, cameras, opts)
  local before, view = views[k - 1], views[k]
  local known = before:nearest(before:middle(), "i", "j")
  local pixels, places, seen = { { known.x, known.y } }, {}, {}
  for _, fit in ipairs(cameras) do
    pixels[#pixels + 1] =
      { optics.camera(fit[1]):project(known.i * opts.pitch[1], known.j * opts.pitch[#opts.pitch], opts.z[k]) }
  end
  for _, pixel in ipairs(pixels) do
    local mark = view:nearest(pixel) or view.marks[1]
    for n = 0, 8 do
      local i, j = mark.i - known.i + (n + 1) % 3 - 1, mark.j - known.j + (n // 3 + 1) % 3 - 1
      for half = 0, view.levels - 1 do
        local key = 8192 * (i + half / 2) + 2 * j
        places[#places + 1], seen[key] = not seen[key] and { i + half / 2, j + half / 2 } or nil, true
      end
    end
  end
  return places
end

---An origin that slips by a mark at each depth shears the axes, which no camera with square pixels does. So the origin
---is the mark for which such a camera fits best.
---@param views whorl.PlateView[]
---@param k integer
---@param opts table
local function by_geometry(views, k, opts)
  local cameras, view = optics.ideal(sample_of(views, k - 1, opts), views[1].size), views[k]
  cameras = table.move(cameras, 1, k > 2 and 1 or 4, 1, {})
  local places = likely_origins(views, k, cameras, opts)
  for n, place in ipairs(places) do
    view:count_from(table.unpack(place))
    local points = sample_of(views, k, opts)
    view:count_from(-place[1], -place[2])
    place.rms = math.huge
    for _, start in ipairs(cameras) do
      place.rms = math.min(place.rms, optics.adjust(points, start, "pose focal", 10).rms)
    end
    place.rms, place.rank = place.rms * (n == 1 and 0.8 or 1), n
  end
  table.sort(places, function(a, b) return a.rms < b.rms or a.rms == b.rms and a.rank < b.rank end)
  view:count_from(table.unpack(places[1]))
  if places[2].rms <= 1.6 * places[1].rms then
    warnings.warn("%s: the origin may have slipped by a mark since the last depth, as the plate has no marker and its "
      .. "edges are not all in view. Mark one dot, or take smaller steps in z", view.name)
  end
end

---Turns and counts all views as the first is.
---@param views whorl.PlateView[]
---@param opts table
function target.follow(views, opts)
  for k = 2, #views do
    local origin = target.by_features(views[1], views[k]:face(views[1]:facing()))
    if origin then views[k]:count_from(table.unpack(origin)) else by_geometry(views, k, opts) end
  end
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.PlateView[]
function target.views(images, opts)
  images = options.kind(images) == "image" and { images } or images
  if #opts.z ~= #images or #images == 0 then
    text.fail("there are %d images of the target, but %d values of z", #images, #opts.z)
  end
  local views = {}
  for k, image in ipairs(images) do
    if options.kind(image) ~= "image" then text.fail("target %d is not an image", k) end
    local view, problem = plate.find(image, opts)
    views[k] = view or error(problem, 0)
  end
  return views
end

---@param images whorl.Series|whorl.Image
---@param opts table
---@return whorl.Table
local function points(images, opts)
  local views = target.views(images, opts)
  local first = plate.set_origin(views[1], opts.origin)
  if not (first.marker or opts.origin) then
    warnings.warn("%s has no marker, so the dot in its middle is the origin: is it the same dot for every camera?",
      first.name)
  end
  target.follow(views, opts)
  return plate.points(views, { pitch = opts.pitch, z = opts.z, rise = plate.rise(first, opts) })
end

target.public = {
  target = api.define("camera.target", points, {
    help = "Calibration points from images of a plate at several depths. The origin is one larger dot, or the dot "
      .. "below "
      .. "a square marker.",
    args = { { "images", type = "series|image", help = "one for each position of the target" } },
    options = options.merge(plate.options, {
      z = { type = "number", list = true, default = { 0 }, help = "of the target in each image" },
    }),
    returns = "table: X, Y, Z, x, y, the marks' numbers i, j, and the image's",
  }),
}

return target
