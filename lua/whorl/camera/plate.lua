-- Finding a plate in an image, and numbering its marks.

local View = require "whorl.camera.view"
local api = require "whorl.core.api"
local calibrate = require "whorl.camera.calibrate"
local charuco = require "whorl.camera.charuco"
local choice = require "whorl.camera.choice"
local markers = require "whorl.camera.markers"
local native = require("whorl.native").camera
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local plate = {}

---@param view whorl.PlateView
---@return number # the share of its rectangle that the marks fill
local function fullness(view)
  local extent = view:extent()
  return #view.marks / ((extent.i[2] - extent.i[1] + 1) * (extent.j[2] - extent.j[1] + 1))
end

---In a steep view, dots that blur has rounded may give a diagonal for an axis. The plate's outline then leans.
---@param view whorl.PlateView
local function straighten(view)
  local own = fullness(view)
  for _, map in ipairs(own < 0.75 and { { 1, 1, 0, 1 }, { 1, -1, 0, 1 }, { 1, 0, 1, 1 }, { 1, 0, -1, 1 } } or {}) do
    if fullness(view:renumber(map)) > 0.93 and view:is_whole() then return end
    view:renumber { 1, -map[2], -map[3], 1 }
  end
end

---Marks that fill half their rectangle, and all of it along their diagonals, are two lattices or a staggered one.
---@param view whorl.PlateView
local function check_staggered(view)
  if #view.marks < 20 or fullness(view) > 0.65 then return end
  local share = fullness(view:renumber { 0.5, 0.5, 0.5, -0.5 }) / 2
  if view:renumber { 1, 1, 1, -1 }:is_whole() and share > 0.85 then
    warnings.warn("%s: the rows of nearest marks run diagonally to the plate's edges, and `pitch` was taken along "
      .. "them. If the plate "
      .. "has two levels, give `step`", view.name)
  end
end

---Two levels seen with little parallax look like one lattice along their diagonals. But every other mark is a little
---out of line, or the square that marks the origin lies in the middle of a cell.
---@param view whorl.PlateView
---@return boolean
local function is_stepped(view)
  local x, y, squares, count = 0, 0, 0, 0
  for _, mark in ipairs(view.marks) do
    local before, after, sign = view:at(mark.i - 1, mark.j), view:at(mark.i + 1, mark.j), 1 - (mark.i + mark.j) % 2 * 2
    if before and after then
      local dx, dy = (before.x + after.x) / 2 - mark.x, (before.y + after.y) / 2 - mark.y
      x, y, squares, count = x + sign * dx, y + sign * dy, squares + dx * dx + dy * dy, count + 1
    end
  end
  local offset = count >= 8 and math.sqrt(x * x + y * y) / count or 0
  if offset > 0.3 and offset > 0.8 * math.sqrt(squares / count) then return true end
  local square, triangle = markers.between(view)
  return square and triangle and math.abs(square.i % 1 - 0.5) < 0.25 and math.abs(square.j % 1 - 0.5) < 0.25 or false
end

---The plate in an image, with i and j along the axes that the options ask for, but from any mark.
---@param image whorl.Image
---@param opts table
---@return whorl.PlateView?
---@return string? # why there is none
function plate.find(image, opts)
  local found, kind = native.plate(image)
  local name = image.name or "the image"
  if kind == "none" then
    return nil, ("%s: no plate was found. It needs a square lattice of dots, crosses or a checkerboard's corners, at "
      .. "least 8 px apart"):format(name)
  end
  local parts = { kind = kind, name = name, size = { image.width, image.height }, marks = {}, others = {} }
  local rows = {}
  for n = 1, #found do rows[n] = {} end
  for _, column in ipairs(found:names()) do
    for n, value in ipairs(found[column]:totable()) do rows[n][column] = value end
  end
  for _, row in ipairs(rows) do table.insert(row.level < 0 and parts.others or parts.marks, row) end
  local view = View.new(parts)
  view.levels = found.level:max() > 0 and 2 or 1
  if kind ~= "checker" and view.levels == 1 then
    if opts.step or is_stepped(view) then view:renumber { 0.5, 0.5, 0.5, -0.5 }.levels = 2 else straighten(view) end
  end
  if kind ~= "checker" and view.levels == 1 then check_staggered(view) end
  local middle = view:nearest(view:middle(), "i", "j")
  view:face(calibrate.direction(opts.origin or { middle.x, middle.y }, opts), opts.behind)
  view.marker = markers.find(view)
  if opts.toward and view.marker and not opts.origin then
    middle = view:nearest(view.marker.at, "i", "j")
    view:face(calibrate.direction({ middle.x, middle.y }, opts), opts.behind)
  end
  if kind == "checker" then charuco.read(view, image) end
  return view
end

---Counts from the mark nearest to `origin`, else from the marker's, else from that in the image's middle.
---@param view whorl.PlateView
---@param origin? number[]
---@return whorl.PlateView
function plate.set_origin(view, origin)
  if not origin and view.marker then return view:count_from(table.unpack(view.marker.at)) end
  local mark = view:nearest(origin or { view.size[1] / 2, view.size[2] / 2 })
  local i, j, extent = mark.i, mark.j, view:extent()
  if origin then -- its mark may be hidden
    local across, up = view:offset(mark, { x = origin[1], y = origin[2] })
    i, j = i + math.floor(across + 0.5), j + math.floor(up + 0.5)
  end
  local is_on_plate = i >= extent.i[1] and i <= extent.i[2] and j >= extent.j[1] and j <= extent.j[2]
  return is_on_plate and view:count_from(i, j) or view:count_from(mark.i, mark.j)
end

---The marks as points. Without a `rise` for the second level, only the origin's is taken.
---@param views whorl.PlateView[]
---@param opts { pitch: number[], z?: number[], rise?: number, length_unit?: string }
---@return whorl.Table
function plate.points(views, opts)
  local rows, unit = {}, opts.length_unit
  for k, view in ipairs(views) do
    for _, mark in ipairs(view.marks) do
      local rise = mark.i % 1 == 0 and 0 or opts.rise
      rows[#rows + 1] = rise and {
        X = mark.i * opts.pitch[1], Y = mark.j * opts.pitch[#opts.pitch], Z = (opts.z and opts.z[k] or 0) + rise,
        x = mark.x, y = mark.y, i = mark.i, j = mark.j, image = k,
      } or nil
    end
  end
  return new_table(rows, { order = { "X", "Y", "Z", "x", "y" }, units = { X = unit, Y = unit, Z = unit } })
end

---The Z of the second level: `step` above the origin's or below it, whichever a camera that is not mirrored shows.
---@param view whorl.PlateView
---@param opts table
---@return number?
function plate.rise(view, opts)
  if not opts.step then return nil end
  if view.levels < 2 then text.fail("%s: option 'step' is for a plate of two levels, but this has one", view.name) end
  local points = plate.points({ view }, { pitch = opts.pitch, rise = opts.step }):set("camera", 1):set("pose", 1)
  local best = optics.ideal(choice.thinned(points, 100), view.size)[1]
  return best and best[1].aspect < 0 and -opts.step or opts.step
end

---@param view whorl.PlateView
---@return { kind: string, marker?: string, levels: integer }
function plate.describe(view)
  local fours = {}
  for n, mark in ipairs(view.marks) do fours[n] = mark.four end
  local kind = view.kind == "checker" and (view.codes and "ChArUco" or "checkerboard")
    or view.kind .. (markers.median(fours) > 0.1 and " crosses" or " dots")
  return { kind = kind, marker = view.marker and view.marker.words, levels = view.levels }
end

plate.options = options.merge(calibrate.axes_options, {
  pitch = { type = "number", positive = true, count = { 1, 2 }, required = true,
    help = "from mark to mark on one level, or a square's side; or along X and along Y" },
  origin = { type = "number", count = 2, min = -1e6, max = 1e6,
    help = "a pixel near the origin's mark in the first image; by default the marker's, or else the middle one" },
  step = { type = "number", positive = true,
    help = "between the levels of a two-level plate; else only the origin's is used" },
})

plate.public = {
  plate = api.define("camera.plate", function(image, opts)
    local view, problem = plate.find(image, opts)
    if not view then error(problem, 0) end
    plate.set_origin(view, opts.origin)
    return plate.points({ view }, { pitch = opts.pitch, rise = plate.rise(view, opts) }), plate.describe(view)
  end, {
    help = "Calibration points from one image of a plate: bright or dark dots or crosses, a checkerboard or a ChArUco "
      .. "board. X runs along the rows that are nearest to the image's, and Y up.",
    args = { { "image", type = "image" } },
    options = plate.options,
    returns = "table: X, Y, Z, x, y, and the marks' numbers i, j; and a record of the plate's kind, marker and levels",
    example = [[
local n = whorl.linspace(0, 35, 36)
local image = whorl.piv.draw({ x = 30 + n % 6 * 28, y = 30 + (n / 6):floor() * 28, brightness = 200, diameter = 10 },
  { size = 200 })
local points, plate = whorl.camera.plate(image, { pitch = 0.005 })
print(plate.kind, whorl.camera.calibrate(points, { model = "auto" }))]],
  }),
}

return plate
