-- MyPTV's camera files (Shnapp, JOSS 7, 2022). Each model is traced through some points, and a camera fitted to those.

local arrays = require "whorl.field.array"
local concatenate = require("whorl.field.rearrange").concatenate
local geometry = require "whorl.camera.geometry"
local model = require "whorl.camera.model"
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local text = require "whorl.core.text"

local myptv = {}

-- The powers of X, Y and Z in the terms of its "extended Zolof" polynomial. Older files lack the last two.
local POWERS = "000 100 010 001 200 020 002 110 011 101 111 120 102 210 012 201 021 300 030"

---A pixel (x, y) looks along -R' ((x, y, f) - centre + E (x, y, x^2, y^2, x y)), with R = Rx Ry Rz.
---@param path string
---@param source string
---@return whorl.Camera
local function of_tsai(path, source)
  local n = {}
  for word in source:match "^%s*[^\n]*\n[^\n]*(.*)$":gmatch "%S+" do
    n[#n + 1] = tonumber(word) or text.fail("%s: '%s' is not a number", path, word:sub(1, 20))
  end
  if #n ~= 26 or not (n[1] >= 2 and n[2] >= 2 and n[9] ~= 0) then
    text.fail("%s: MyPTV's Tsai model has 26 numbers, from the size of the image on, but this has %d", path, #n)
  end
  local motion = geometry.motion(optics.AT_REST, { -n[3], -n[4], -n[5] })
  for _, turn in ipairs { { 0, 0, n[8] }, { 0, n[7], 0 }, { n[6], 0, 0 } } do
    motion = geometry.after(geometry.motion(turn, optics.AT_REST), motion)
  end
  local size = { math.floor(n[1]), math.floor(n[2]) }
  local x, y = model.pixels(size)
  x, y = concatenate { x:flatten(), x:flatten() }, concatenate { y:flatten(), y:flatten() }
  local sight = { x - n[1] / 2 - n[10], y - n[2] / 2 - n[11], n[9] }
  for k = 0, 14 do sight[k // 5 + 1] = sight[k // 5 + 1] + n[12 + k] * ({ x, y, x * x, y * y, x * y })[k % 5 + 1] end
  -- Its lines of sight run both ways, and the measured volume is on the side of the world's origin.
  local depth = (0.8 + 0.4 * arrays.linspace(0, 1, #x):gt(0.5)) * (motion.shift[3] ~= 0 and motion.shift[3] or 1)
  local place = geometry.moved(geometry.inverse(motion), geometry.mix(depth / sight[3], sight))
  local points = new_table { X = place[1], Y = place[2], Z = place[3], x = x, y = y, camera = 1, pose = 1 }
  local lens = { focal = math.abs(n[9]), aspect = 1, centre_x = n[1] / 2 + n[10], centre_y = n[2] / 2 + n[11] }
  local best
  for _, aspect in ipairs { 1, -1 } do
    lens.aspect = aspect
    local fit = optics.resections(points, { lens }, "pose")[1]
    best = fit and not (best and best.rms < fit.rms) and fit or best
  end
  best = best and optics.adjust(points, best, "pose focal aspect skew centre k1 k2 p1 p2 s1 s2 s3 s4 tau_x tau_y")
  if not (best and best.rms < 1) then text.fail("%s: these numbers are no camera", path) end
  local camera = optics.camera(best[1])
  camera.size, camera.rms = size, best.rms
  return camera
end

---@param path string
---@param source string
---@param volume? number[][]
---@return whorl.Camera
local function of_zolof(path, source, volume)
  if not volume then text.fail("%s: a polynomial holds only where it was fitted, so give `volume`", path) end
  local factors, count = { {}, {} }, 0
  for term, axis, value in source:gmatch "\nA%s+(%d+)%s+([01])%s+(%S+)" do
    factors[axis + 1][term + 1], count = tonumber(value)
      or text.fail("%s: '%s' is not a number", path, value:sub(1, 20)), count + 1
  end
  if count ~= 34 and count ~= 38 or #factors[1] + #factors[2] ~= count then
    text.fail("%s: MyPTV's extended Zolof model has 34 or 38 lines of A, not %d", path, count)
  end
  local X, Y, Z = model.lattice(volume)
  local x, y, term = 0, 0, 0
  for a, b, c in POWERS:gmatch "(%d)(%d)(%d)" do
    local values = X ^ tonumber(a) * Y ^ tonumber(b) * Z ^ tonumber(c)
    term = term + 1
    x, y = x + (factors[1][term] or 0) * values, y + (factors[2][term] or 0) * values
  end
  local camera = model.calibrate(new_table { X = X, Y = Y, Z = Z, x = x, y = y }, { model = "polynomial", reject = 0 })
  camera.residuals = nil
  return camera
end

---@param path string
---@param source string
---@param opts table
---@return whorl.Camera[]? # nothing unless it is MyPTV's
function myptv.read(path, source, opts)
  local first = source:match "^%s*(%a*)":lower()
  if select(2, source:gsub("%S+", "")) == 25 and source:find "^%s*%a%S*%s*\n[-+%d.eE%s]*$" then
    text.fail("%s: this older file of MyPTV's lacks the size of the image. Add a first line 'Tsai model camera', and "
      .. "after the "
      .. "name, a line with the width and the height", path)
  end
  return first == "tsai" and source:find "%S[^\n]*\n" and { of_tsai(path, source .. "\n") }
    or first == "extendedzolof" and { of_zolof(path, source, opts.volume) } or nil
end

return myptv
