-- Putting a flat wall of glass, with water behind it, into a camera that was fitted without one.

local geometry = require "whorl.camera.geometry"
local optics = require "whorl.camera.optics"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local refraction = {}

refraction.options = {
  glass = { type = "number", min = 0, help = "the thickness of a flat wall that the camera looks through" },
  indices = { type = "number", count = 3, min = 1, max = 4,
    help = "refractive, of the air, that wall and the liquid; by default 1, 1.5, 1.333" },
  wall = { type = "number", count = { 1, 4 },
    help = "its wet face: Z, or {a, b, c, d} for a X + b Y + c Z = d; by default it is fitted" },
}

---@param opts table
---@return boolean
function refraction.is_wanted(opts)
  return (opts.glass or opts.indices or opts.wall or opts.model == "refraction") and true
end

---@param opts table
---@return string # the wall's unknowns
function refraction.terms(opts) return opts.wall and "" or " normal wall" end

---The wall as given; else square to the camera's axis, or to any of the world's that is near its line of sight.
---@param own whorl.CameraOptics
---@param opts table
---@return { normal: number[], wall: number }[]
local function likely_walls(own, opts)
  local motion, origin = optics.motion(own), optics.vector(own, "origin")
  local towards, distance = geometry.unit(geometry.mix(1, geometry.inverse(motion).shift, -1, origin))
  if opts.wall then
    if #opts.wall ~= 1 and #opts.wall ~= 4 then text.fail "option 'wall' is Z, or {a, b, c, d}" end
    local normal, length = geometry.unit(#opts.wall == 1 and { 0, 0, 1 } or opts.wall)
    local wall, side = opts.wall[#opts.wall] / length - geometry.dot(normal, origin), geometry.dot(normal, towards)
    if not (length > 0 and wall * side > 0) then
      text.fail "option 'wall': that plane is not between the camera and the points"
    end
    return { { normal = geometry.mix(side > 0 and 1 or -1, normal), wall = math.abs(wall) } }
  end
  local walls = {}
  for _, axis in ipairs { motion.turn[3], { 0, 0, 1 }, { 1, 0, 0 }, { 0, 1, 0 } } do
    local cosine = geometry.dot(axis, towards)
    if math.abs(cosine) > 0.4 or #walls == 0 then
      walls[#walls + 1] =
        { normal = geometry.mix(cosine > 0 and 1 or -1, axis), wall = 0.25 * distance * math.abs(cosine) }
    end
  end
  return walls
end

---With equal indices the wall does nothing, so they grow from there in steps, and the fit follows.
---@param points whorl.Table
---@param dry whorl.Bundle of one camera
---@param terms string to fit, beside the wall
---@param opts table
---@return whorl.Bundle
function refraction.added(points, dry, terms, opts)
  local air, glass, water = table.unpack(opts.indices or { 1, 1.5, 1.333 })
  local best
  for _, wall in ipairs(likely_walls(dry[1], opts)) do
    local fit = { optics.with(dry[1], { normal = wall.normal }), poses = dry.poses }
    for _, share in ipairs { 0.3, 0.65, 1 } do
      fit[1] = options.merge(fit[1], { wall = wall.wall, thickness = opts.glass or 0, index_air = air,
        index_glass = air + share * (glass - air), index_water = air + share * (water - air) })
      fit = optics.adjust(points, fit, terms, 15)
    end
    fit = optics.adjust(points, fit, terms .. refraction.terms(opts), 150)
    best = best and best.rms <= fit.rms and best or fit
  end
  return best
end

return refraction
