-- Telling other programs' camera files from Whorl's own, and reading control points.

local api = require "whorl.core.api"
local calibrate = require "whorl.camera.calibrate"
local io = require "whorl.io"
local myptv = require "whorl.camera.myptv"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local opencv = require "whorl.camera.opencv"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"
local text = require "whorl.core.text"

local foreign = {}

local MOST_BYTES = 16 << 20

---The text of a small file in UTF-8 or UTF-16, of which only the ASCII matters.
---@param path string
---@return string?
local function text_of(path)
  if native.files.kind(path) ~= "file" or native.bytes.size(path) > MOST_BYTES then return nil end
  local source = native.bytes.read(path)
  if source:find "^\255\254" or source:find "^\254\255" then source = source:sub(3):gsub("%z", "") end
  if source:find("\0", 1, true) then return nil end
  recipe.note_inputs { path }
  return (source:gsub("^\239\187\191", ""):gsub("\r\n?", "\n"))
end

---@param path string
---@param opts table
---@return whorl.Camera[]? # nothing unless it is another program's
function foreign.read(path, opts)
  if path:lower():find "%.ori$" then
    text.fail("%s: `whorl.camera.openptv` reads OpenPTV's files, with the settings of its ptv.par", path)
  end
  local source = text_of(path)
  if not source then return nil end
  if source:find("CoordinateMapper", 1, true) then
    text.fail("%s: DaVis's calibrations cannot be read; calibrate from its images of the plate", path)
  end
  return myptv.read(path, source, opts) or opencv.read(path, source, opts)
end

---pyorc's camera configuration: `gcps` has pixels in `src`, map coordinates in `dst` and the water's level in `z_0`.
---@param path string
---@param source string
---@return whorl.Table
---@return table # the options that it gives
local function of_pyorc(path, source)
  local entries, rows = opencv.entries(source), {}
  local pixels, places = entries.src or {}, entries.dst or {}
  local count = #pixels // 2
  if count == 0 or #pixels % 2 ~= 0 or #places ~= 2 * count and #places ~= 3 * count then
    text.fail("%s: it needs `gcps`, with as many pixels in `src` as places in `dst`", path)
  end
  local level, width = entries.z0 and entries.z0[1], #places // count
  for n = 1, count do
    local at = width * (n - 1)
    rows[n] = { X = places[at + 1], Y = places[at + 2], Z = width == 3 and places[at + 3] or level or 0,
      x = pixels[2 * n - 1], y = pixels[2 * n] }
  end
  local lens = opencv.read(path, source, { as_lens = true })
  return new_table(rows), { lens = lens and lens[1], size = opencv.size(entries), plane = level and { level } }
end

foreign.public = {
  from_points = api.define("camera.from_points", function(path, opts)
    calibrate.check_unit(opts.length_unit)
    local source, known = path:lower():find "%.json$" and text_of(path), {}
    local points
    if source then points, known = of_pyorc(path, source) else points = io.read(path, { as = "table" }) end
    if options.kind(points) ~= "table" then text.fail("%s: this is not a table of control points", path) end
    return calibrate.fit(points, options.merge(known, opts, { flat = true }))
  end, {
    help = "A camera from a file of control points: a table X, Y, Z, x, y, or pyorc's camera configuration, which "
      .. "holds "
      .. "the lens and the water's level too.",
    args = { { "path", type = "path" } },
    options = options.merge(options.without(api.definitions["camera.calibrate"].options, "flat"), {
      model = options.merge(calibrate.options.model, { default = "auto" }),
      length_unit = { type = "string", default = "m", help = "of X, Y and Z, unless the file says" },
    }),
    returns = "camera",
    example = [[
local points =
  whorl.table { X = { 0, 4, 4, 0 }, Y = { 0, 0, 9, 9 }, x = { 200, 1700, 1300, 600 }, y = { 900, 900, 300, 300 } }
print(whorl.camera.from_points(whorl.write("points.csv", points)):locate(950, 600))]],
  }),
}

return foreign
