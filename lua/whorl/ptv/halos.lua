-- Spheres that cross a laser sheet show as rings, whose radius tells how deep they are (Young and Capart, 2005, 2.3):
--
--     r^2 = R^2 - w^2 (t - t0)^2

local api = require "whorl.core.api"
local dense = require "whorl.solve.dense"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local stack = require("whorl.field.rearrange").stack
local text = require "whorl.core.text"
local tracks = require "whorl.ptv.tracks"

local LEAST_POINTS = 4

---Each ring once, with the radius at which it answers most strongly.
---@param image whorl.Image
---@param opts table
---@return whorl.Table
local function rings_in(image, opts)
  local all, kept, step = {}, {}, opts.width / 4
  for radius = math.max(0.3 * opts.radius, opts.width), 1.15 * opts.radius + step, step do
    for _, ring in ipairs(native.ptv.detect(image, { halo = radius, diameter = opts.width })) do
      ring.radius, all[#all + 1] = radius, ring
    end
  end
  table.sort(all, function(a, b) return a.strength > b.strength end)
  for _, ring in ipairs(all) do
    local is_new = ring.strength > 0.5 * all[1].strength
    for _, other in ipairs(kept) do
      local apart, steps = math.sqrt((other.x - ring.x) ^ 2 + (other.y - ring.y) ^ 2),
        (ring.radius - other.radius) / step
      if apart < step and math.abs(math.abs(steps) - 1) < 0.1 then other[steps > 0 and "above"
        or "below"] = ring.strength end
      is_new = is_new and apart > 0.8 * (other.radius + ring.radius) -- solid spheres do not overlap
    end
    kept[#kept + 1] = is_new and ring or nil
  end
  local columns = { x = {}, y = {}, radius = {} }
  for _, ring in ipairs(kept) do
    if ring.above or ring.below then -- a neighbour that was not found is under half the height
      local above, below, n = ring.above or ring.strength / 2, ring.below or ring.strength / 2, #columns.x + 1
      columns.x[n], columns.y[n] = ring.x, ring.y
      columns.radius[n] = ring.radius + step * (above - below) / (2 * (2 * ring.strength - above - below) + 1e-12)
    end
  end
  return new_table(columns, {})
end

---@param movie whorl.Series
---@param opts table
---@return whorl.Table
local function halos(movie, opts)
  if opts.radius < 2 * opts.width then text.fail("rings of radius %g cannot be %g wide", opts.radius, opts.width) end
  local frames = {}
  for frame in runtime.progress("finding halos", #movie) do
    frames[frame] = rings_in(options.check_value({ type = "image", required = true }, movie[frame], "frame " .. frame),
      opts)
  end
  local found = tracks.link(frames, { max_step = opts.max_step or opts.radius / 2, min_length = LEAST_POINTS,
    times = movie.times, time_unit = movie.time_unit, length_unit = "px" })
  local depth, speed = found.x * (0 / 0), found.x * (0 / 0)
  for id = 1, #found > 0 and found.id:max() or 0 do
    local rows = found.id:eq(id):find()
    local t = found.t[rows] - found.t[rows]:mean()
    local s = t / t:rms()
    local fit = dense.least_squares(stack({ s * 0 + 1, s, s * s }, 2), found.radius[rows] ^ 2)
    if fit[3] < 0 then
      speed:put(rows, math.sqrt(-fit[3]) / t:rms())
      depth:put(rows, math.sqrt(-fit[3]) * (s + fit[2] / (2 * fit[3])))
    end
  end
  return found:set("z", depth, "px"):set("w", speed, "px/" .. (movie.times and movie.time_unit or "frame"))
end

return {
  halos = api.define("ptv.halos", halos, {
    help = "Spheres that cross a laser sheet, from their bright rings: each one's depth and crossing speed. A ring "
      .. "does not tell which way it goes, so z is taken to rise.",
    args = { { "movie", type = "series" } },
    options = {
      radius = { type = "number", min = 3, max = 500, required = true, help = "of the spheres, px, about" },
      width = { type = "number", min = 1.5, max = 200, default = 4, help = "of a ring's line, px" },
      max_step = { type = "number", positive = true,
        help = "px in a frame, within the sheet; by default half the radius" },
    },
    returns = "table: id, t, x, y, radius, z and w",
    example = [[
local x = whorl.linspace(-20, 20, 41)
local movie = whorl.series(7, function(frame)
  return whorl.image(100 * (-(x:hypot(x:reshape { 41, 1 }) - math.sqrt(144 - 9 * (frame - 4) ^ 2)) ^ 2 / 2):exp())
end)
print(whorl.ptv.halos(movie, { radius = 12 }))]],
  }),
}
