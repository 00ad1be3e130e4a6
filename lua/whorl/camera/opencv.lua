-- OpenCV's cameras, as its FileStorage, ROS or a script writes them in YAML, XML or JSON. Programs name the matrices as
-- they like, so the usual names are tried.

local geometry = require "whorl.camera.geometry"
local optics = require "whorl.camera.optics"
local text = require "whorl.core.text"

local opencv = {}

-- In lower case and without underscores. Those of a stereo pair have the camera's number, or left or right, added.
local NAMES = {
  matrix = { "cameramatrix", "intrinsicmatrix", "intrinsics", "intrinsic", "mtx", "k", "m" },
  distortion = { "distortioncoefficients", "distcoeffs", "distcoeff", "distortioncoeffs", "distortion", "dist", "d" },
  rotation = { "rvec", "rvecs", "rotationvector", "rotationmatrix", "rotation", "r" },
  translation = { "tvec", "tvecs", "translationvector", "translation", "t" },
}
local WITHIN = { rows = true, cols = true, dt = true, data = true, typeid = true } -- the keys of a matrix
local COUNTS = { [0] = true, [4] = true, [5] = true, [8] = true, [12] = true, [14] = true }

---The numbers that follow each key, up to the next.
---@param source string
---@return table<string, number[]>
function opencv.entries(source)
  source = source:gsub("<!%-%-.-%-%->", ""):gsub("</[^>]*>", " "):gsub("<([%a_][%w_]*)[^>]*>", " %1: "):gsub("\\.", "")
    :gsub('"([^"]*)"(%s*:?)', function(words, colon) return colon:find ":" and words .. ":" or " " end)
    :gsub("!!%S+", ""):gsub("#[^\n]*", "")
  local entries, own, into = {}, {}, {}
  for word, colon in source:gmatch "([%w_.+-]+)%s*(:?)" do
    local key = word:lower():gsub("_", "")
    if colon == "" then
      into[#into + 1] = tonumber(word)
    elseif WITHIN[key] then
      into = key == "data" and own or {}
    else
      own = {}
      entries[key], into = entries[key] or own, own
    end
  end
  return entries
end

---@param entries table<string, number[]>
---@param part string
---@param suffixes string[]
---@return number[]?
local function lookup(entries, part, suffixes)
  for _, name in ipairs(NAMES[part]) do
    for _, suffix in ipairs(suffixes) do
      local found = entries[name .. suffix] or entries[suffix .. name]
      if found and #found > 0 then return found end
    end
  end
end

---@param entries table<string, number[]>
---@return integer[]?
function opencv.size(entries)
  local both = entries.imagesize or entries.resolution or {}
  local width, height = (entries.imagewidth or entries.width or both)[1],
    (entries.imageheight or entries.height or { both[2] })[1]
  width, height = math.tointeger(width), math.tointeger(height)
  return width and height and width > 0 and height > 0 and { width, height } or nil
end

---@param path string
---@param matrix number[]
---@param distortion number[]
---@param is_fisheye boolean
---@return whorl.CameraOptics
local function lens_of(path, matrix, distortion, is_fisheye)
  if #matrix ~= 9 or matrix[9] ~= 1 or matrix[1] <= 0 or matrix[5] == 0 or matrix[7] ~= 0 or matrix[8] ~= 0 then
    text.fail("%s: the camera matrix should be fx, skew, cx, 0, fy, cy, 0, 0, 1, not %s", path, text.show(matrix))
  end
  if not COUNTS[#distortion] or is_fisheye and #distortion ~= 4 then
    text.fail("%s: OpenCV has 4, 5, 8, 12 or 14 coefficients of distortion, and 4 for a fisheye, not %d", path,
      #distortion)
  end
  local lens = { focal = matrix[1], aspect = matrix[5] / matrix[1], skew = matrix[2] / matrix[1], centre_x = matrix[3],
    centre_y = matrix[6], fisheye = is_fisheye and 1 or 0 }
  for k, value in ipairs(distortion) do lens[is_fisheye and "k" .. k or optics.DISTORTION[k]] = value end
  return lens
end

---The first pose in a file.
---@param entries table<string, number[]>
---@param suffixes string[]
---@return whorl.Motion?
local function motion_in(entries, suffixes)
  local r, t, both = lookup(entries, "rotation", suffixes), lookup(entries, "translation", suffixes),
    entries.extrinsicparameters
  if both and #both >= 6 then return geometry.motion(both, { table.unpack(both, 4, 6) }) end
  if not (r and t and #r >= 3 and #t >= 3) then return nil end
  if #r ~= 9 or #t ~= 3 then return geometry.motion(r, t) end
  return { turn = geometry.upright({ table.unpack(r, 1, 3) }, { table.unpack(r, 4, 6) }), shift = t }
end

---@param path string
---@param source string
---@param opts table with `as_lens`, the file needs no pose
---@return whorl.Camera[]? # nothing unless it holds a camera matrix
function opencv.read(path, source, opts)
  local entries, cameras = opencv.entries(source), {}
  local is_fisheye = (entries.fisheyemodel or entries.fisheye or { 0 })[1] ~= 0
    or source:find "model[^\n]*equidistant" ~= nil
    or source:find "model\"?%s*:%s*\"?fisheye" ~= nil
  local sides = lookup(entries, "matrix", { "" }) and { { "" } } or { { "1", "left", "l" }, { "2", "right", "r" } }
  for c, suffixes in ipairs(sides) do
    local matrix = lookup(entries, "matrix", suffixes)
    if not matrix then break end
    local motion = motion_in(entries, { "" })
    if not (motion or opts.as_lens) then
      text.fail("%s holds a lens, but not where the camera stands: give it as `lens`, with a plate or control points",
        path)
    end
    if not motion or #sides > 1 and c == 1 then motion = geometry.motion(optics.AT_REST, optics.AT_REST) end
    local lens = lens_of(path, matrix, lookup(entries, "distortion", suffixes) or {}, is_fisheye)
    cameras[c] = optics.camera(optics.placed(lens, motion))
    cameras[c].size, cameras[c].rms = opencv.size(entries), (entries.avgreprojectionerror or entries.rms or {})[1] or 0
  end
  return cameras[1] and cameras
end

return opencv
