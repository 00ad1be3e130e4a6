-- The models that may suit a set of points, from the simplest up.

local choice = require "whorl.camera.choice"
local concatenate = require("whorl.field.rearrange").concatenate
local model = require "whorl.camera.model"
local native = require("whorl.native").camera
local new_table = require("whorl.field.table").table
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local refraction = require "whorl.camera.refraction"

local ladder = {}

---A model of `wh_camera_fit`.
---@param name string
---@param unknowns integer
---@param prepare? fun(points: whorl.Table): whorl.Table
---@return whorl.Candidate
local function direct(name, unknowns, prepare)
  return {
    terms = name, unknowns = unknowns,
    fit = function(points)
      local fitted, numbers = pcall(native.fit, prepare and prepare(points) or points, name)
      return fitted and model.new { model = name, numbers = numbers, rms = 0 } or nil
    end,
    error = function(camera, points) return model.misses(camera, points):rms() end,
    camera = function(camera) return camera end,
  }
end

---A polynomial needs depth, so the points are repeated on either side of their plane, as a homography's camera would
---see them there, with the same residuals.
---@param points whorl.Table
---@param lens whorl.CameraOptics
---@return whorl.Table
local function thickened(points, lens)
  local camera, X, Y, Z = optics.camera(optics.of_plane(points, lens)), points.X, points.Y, points.Z
  local depth = 0.05 * math.sqrt(X:std() ^ 2 + Y:std() ^ 2)
  local x, y = camera:project(X, Y, Z)
  local rows = { X = concatenate { X, X, X }, Y = concatenate { Y, Y, Y }, Z = concatenate { Z - depth, Z, Z + depth } }
  rows.x, rows.y = camera:project(rows.X, rows.Y, rows.Z)
  x, y = points.x - x, points.y - y
  rows.x, rows.y = rows.x + concatenate { x, x, x }, rows.y + concatenate { y, y, y }
  return new_table(rows)
end

---Candidates of which each starts from the fit of the one before.
---@param list whorl.Candidate[] gets them
---@param start fun(points: whorl.Table): whorl.Bundle|whorl.CameraOptics|nil
---@param base string
---@param extras string[]
---@return whorl.Candidate[] # the list
function ladder.extend(list, start, base, extras)
  for _, extra in ipairs(extras) do
    local candidate, before = choice.candidate((base .. " " .. extra):gsub(" $", ""), start), start
    list[#list + 1] = candidate
    function start(points) return candidate.result or before(points) end
  end
  return list
end

---@param list whorl.Candidate[]
---@return whorl.Candidate[]
function ladder.sorted(list)
  for k, candidate in ipairs(list) do candidate.rank = 100 * candidate.unknowns + k end
  table.sort(list, function(a, b) return a.rank < b.rank end)
  return list
end

---@param points whorl.Table
---@param opts table
---@return whorl.Candidate[]
local function of_plane(points, opts)
  local lens, name, list = optics.plain_lens(points, opts.size, 1), opts.model, {}
  local function plain(some) return optics.of_plane(some, lens) end
  local function fisheye(some) -- atan r = r - r^3 / 3, so k1 tells the focal length
    local k1 = optics.adjust(some, plain(some), "pose plane k1")[1].k1
    if k1 > -0.05 and name ~= "fisheye" then return nil end
    return optics.of_plane(some,
      options.merge(lens, { fisheye = 1, focal = lens.focal / math.sqrt(math.max(-3 * k1, 0.1)) }))
  end
  if name == "homography" or name == "linear" then return ladder.extend(list, plain, "pose plane", { "" }) end
  if name ~= "fisheye" and name ~= "polynomial" then
    ladder.extend(list, plain, "pose plane", { "", "k1", "k1 k2", "k1 k2 centre", "k1 k2 k3 p1 p2 centre" })
    ladder.extend(list, plain, "pose plane", { "k1 centre" })
  end
  if name == "auto" or name == "fisheye" then
    ladder.extend(list, fisheye, "pose plane", { "k1", "k1 centre", "k1 k2 centre", "k1 k2 p1 p2 centre" })
  end
  if name == "polynomial" or name == "auto" and #points >= 30 then
    list[#list + 1] = direct("polynomial", 22, function(some) return thickened(some, lens) end)
  end
  return list
end

---@param points whorl.Table
---@param opts table
---@return whorl.Candidate[]
local function of_volume(points, opts)
  local ideal = optics.ideal(choice.thinned(points, 60), opts.size)[1]
  local function start(some)
    if not (ideal and refraction.is_wanted(opts)) then return ideal end
    return refraction.added(choice.thinned(some, 150), ideal, "pose focal", opts)
  end
  local function fisheye() return ideal and options.merge(ideal[1], { fisheye = 1 }) end
  local rungs = { "", "k1", "k1 k2", "k1 k2 centre", "k1 k2 k3 p1 p2 centre aspect skew" }
  if refraction.is_wanted(opts) then
    return ladder.extend({}, start, "pose focal" .. refraction.terms(opts),
      { "", "k1", "k1 centre", "k1 k2 centre", "k1 k2 p1 p2 centre aspect" })
  end
  local list = opts.model == "auto" and ladder.extend({}, start, "pose focal", rungs) or {}
  ladder.extend(list, fisheye, "pose focal", opts.model == "fisheye" and { "", "k1", "k1 k2 centre aspect" }
    or { "k1 k2 centre aspect" })
  if opts.model == "auto" then
    list[#list + 1] = direct("pinhole", #points < 20 and 11 or 15)
    list[#list + 1] = #points >= 45 and direct("polynomial", 38) or nil
  end
  return list
end

---@param points whorl.Table
---@param is_flat boolean
---@param opts table
---@return whorl.Candidate[]
local function of_lens(points, is_flat, opts)
  local function posed(some)
    local dry = optics.resections(choice.thinned(some, 60), { opts.lens }, "pose")[1]
    return dry and refraction.is_wanted(opts) and refraction.added(choice.thinned(some, 150), dry, "pose", opts) or dry
  end
  if refraction.is_wanted(opts) then return ladder.extend({}, posed, "pose" .. refraction.terms(opts), { "" }) end
  return ladder.extend({}, posed, "pose", { "", is_flat and #points >= 16 and "plane" or nil })
end

---@param points whorl.Table
---@param is_flat boolean
---@param opts table
---@return whorl.Candidate[]
function ladder.of(points, is_flat, opts)
  return ladder.sorted(opts.lens and of_lens(points, is_flat, opts)
    or (is_flat and of_plane or of_volume)(points, opts))
end

return ladder
