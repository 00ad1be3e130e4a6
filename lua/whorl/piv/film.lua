-- What a camera would record of a flow in the world: the inverse of PIV and `:to_world`.

local api = require "whorl.core.api"
local linspace = require("whorl.field.array").linspace
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series
local motion = require "whorl.field.motion"
local options = require "whorl.core.options"
local synthesize = require("whorl.piv.synthesize").synthesize
local text = require "whorl.core.text"
local time = require "whorl.field.time"
local triangles = require "whorl.mesh.triangles"

local particle_options = options.native "synthesize"

---Displacements in px with y down, on the field's own nodes. Bodies and gaps are at rest.
---@param field whorl.Field
---@param view table
---@return whorl.Field
local function in_pixels(field, view)
  if options.kind(field) ~= "field" or field.z or not (field.u and field.v) or field.frame == "image" then
    text.fail("whorl.piv.film: give planes with u and v in the world frame, not in pixels; `:plane` cuts one "
      .. "from a volume")
  end
  local downwards, velocity = { -1, 1, -1 }, motion.velocity(field)
  local function shift(values, sign)
    return values:isnan():where(0, values):slice(downwards) * (sign * view.dt / view.scale)
  end
  return new_field({
    x = view.origin[1] + field.x / view.scale, y = view.origin[2] - field.y:slice(downwards) / view.scale,
    u = shift(velocity[1], 1), v = shift(velocity[2], -1),
  }, { frame = "image" })
end

---1 at the pixels that show a body, or the field's mask.
---@param field whorl.Field
---@param size integer[]
---@param view table
---@param bodies number[][][]
---@return whorl.Array?
local function dark_pixels(field, size, view, bodies)
  local pixels = new_field {
    x = (linspace(0, size[1] - 1, size[1]) - view.origin[1]) * view.scale,
    y = (view.origin[2] - linspace(size[2] - 1, 0, size[2])) * view.scale,
  }
  local dark = triangles.cover(pixels, bodies)
  if field.mask then
    local masked = field:select({}):set("solid", field.mask):resample(pixels, { method = "nearest", clamp = true })
    dark = masked.solid:maximum(dark or 0)
  end
  return dark and dark:slice { -1, 1, -1 }
end

---The bodies' outlines in pixels.
---@param bodies number[][][]
---@param view table
---@return table[]
local function walls_of(bodies, view)
  local walls = {}
  for b, corners in ipairs(bodies) do
    walls[b] = { solid = "inside" }
    for k, at in ipairs(corners) do
      walls[b][k] = { view.origin[1] + at[1] / view.scale, view.origin[2] - at[2] / view.scale }
    end
  end
  return walls
end

---@param velocity whorl.Field|whorl.Series
---@param opts table
---@return whorl.Series
---@return table view
---@return table[] walls
local function film(velocity, opts)
  if options.kind(velocity) == "field" then velocity = new_series { velocity } end
  local first = options.check_value({ type = "field", required = true }, velocity[1], "whorl.piv.film: frame 1")
  local x, y = opts.x or { first.x[1], first.x[#first.x] }, opts.y or { first.y[1], first.y[#first.y] }
  local view = {
    scale = opts.scale, dt = opts.pulse, origin = { -x[1] / opts.scale, y[2] / opts.scale },
    length_unit = first.length_unit, time_unit = motion.working(first).time,
  }
  local size = {}
  for axis, range in ipairs { x, y } do size[axis] = math.floor((range[2] - range[1]) / opts.scale + 1 + 1e-9) end
  if not (math.min(size[1], size[2]) >= 2 and size[1] * 1.0 * size[2] <= 1 << 27) then
    text.fail("whorl.piv.film: at this scale the view is %.6g x %.6g px; 2 x 2 to 134 megapixels work",
      size[1], size[2])
  end
  in_pixels(first, view)
  local bodies = triangles.bodies(opts.bodies, first)
  local mask = dark_pixels(first, size, view, bodies)
  local pairs_of = new_series(#velocity, function(i)
    return { synthesize(options.merge(options.pick(particle_options, opts),
      { size = size, mask = mask, flow = in_pixels(velocity[i], view), seed = (opts.seed + 7919 * i) % (1 << 31) })) }
  end)
  local names, own_times, time_unit = {}, time.all(velocity)
  local times = own_times and {}
  for k = 1, 2 * #velocity do
    names[k] = ("%d_%s"):format((k + 1) // 2, k % 2 == 1 and "a" or "b")
    if times then times[k] = own_times[(k + 1) // 2] + (0.5 - k % 2) * opts.pulse end
  end
  return new_series(#names, function(k) return pairs_of[(k + 1) // 2][2 - k % 2] end,
    { names = names, times = times, time_unit = times and time_unit }), view, walls_of(bodies, view)
end

local range = { type = "number", count = 2, help = "the view's least and greatest; by default the field's" }

return {
  film = api.define("piv.film", film, {
    help = "A pair of particle images of each plane of a flow, with new particles for each pair.",
    args = { { "velocity", type = "field|series", help = "planes in the world frame" } },
    options = options.merge(particle_options, {
      scale = { type = "number", positive = true, required = true, help = "the length of a pixel" },
      pulse = { type = "number", positive = true, required = true, aliases = { "dt" }, help = "between the exposures" },
      x = range, y = range, bodies = triangles.options.bodies,
    }),
    returns = "series: of images; the options of `:to_world` that lead back; and the bodies as `walls` for PIV",
    example = [[
local x = whorl.linspace(0, 0.1, 11)
local images, view = whorl.piv.film(whorl.field { x = x, y = x, u = 0.2, v = 0.1 }, { scale = 1e-3, pulse = 0.01 })
print(whorl.piv.series(images):to_world(view)[1])]],
  }),
}
