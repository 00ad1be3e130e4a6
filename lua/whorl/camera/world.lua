-- Planar PIV through a camera: vectors mapped to an even grid in metres, or images dewarped before they are correlated.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local geometry = require "whorl.camera.geometry"
local model = require "whorl.camera.model"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local rectify = require "whorl.camera.rectify"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local trust = require "whorl.camera.trust"
local units = require "whorl.field.units"

local world = {}

local VECTORS = { u = "v", u_measured = "v_measured", u_second = "v_second" }
local MOST_NODES = 1 << 26

---@param camera whorl.Camera
---@return number # metres in its unit
function world.metres(camera)
  return units.factor(camera.length_unit or "", "m")
    or text.fail "this calibration does not say its unit of length: give `length_unit`, such as \"mm\""
end

---Nodes a `spacing` apart that pass through `anchor`.
---@param range number[]
---@param spacing number
---@param anchor number
---@return whorl.Array
local function even_axis(range, spacing, anchor)
  local first, last = math.ceil((range[1] - anchor) / spacing - 1e-6), math.floor((range[2] - anchor) / spacing + 1e-6)
  if last < first or last - first > MOST_NODES then
    text.fail "camera:to_world: no even grid fits `x`, `y` and `spacing`"
  end
  return anchor + spacing * arrays.linspace(first, last, last - first + 1)
end

---The vectors' own nodes where those are even already. Else a grid as fine as the finer quarter of them.
---@param field whorl.Field
---@param place whorl.Array[] X and Y of its nodes
---@param slopes table
---@param opts table in the camera's unit
---@return whorl.Array X
---@return whorl.Array Y
local function grid_for(field, place, slopes, opts)
  local X, Y = table.unpack(place)
  local x, y = opts.x or { X:min(), X:max() }, opts.y or { Y:min(), Y:max() }
  local function step(nodes) return #nodes > 1 and (nodes[#nodes] - nodes[1]) / (#nodes - 1) or 1 end
  local scale, across, down = X:isnan():where(0 / 0, slopes.scale), step(field.x), step(field.y)
  local unevenness = slopes[2]:abs():max() + slopes[3]:abs():max() + slopes[1]:std() + slopes[4]:std()
  if not opts.spacing and unevenness < 1e-7 * scale:max() then
    return even_axis(x, across * math.abs(slopes[1]:mean()), X:min()),
      even_axis(y, down * math.abs(slopes[4]:mean()), Y:min())
  end
  local spacing = opts.spacing or tonumber(("%.2g"):format(math.max(scale:quantile(0.25) * math.sqrt(across * down),
    math.sqrt((x[2] - x[1]) * (y[2] - y[1]) / (6 * #field.x * #field.y)))))
  if (x[2] - x[1]) * (y[2] - y[1]) / spacing ^ 2 > MOST_NODES then
    text.fail "camera:to_world: `spacing` is too fine"
  end
  return even_axis(x, spacing, 0), even_axis(y, spacing, 0)
end

---What all fields on one grid share. The result is in the image frame still, but with pixels of a metre.
---@param camera whorl.Camera
---@param field whorl.Field
---@param opts table
---@return table
local function plan_for(camera, field, opts)
  local metres, plane = world.metres(camera), model.plane_of(camera, opts.plane)
  local x, y = table.unpack(shapes.nodes(field.x, field.y))
  local slopes = model.jacobian(camera, plane, x, y)
  local usable, X, Y = model.usable(slopes), model.on_plane(camera, plane, x, y)
  if usable:max() == 0 then text.fail("the camera does not see the plane %s", text.show(plane)) end
  trust.check_reach(camera, "the calibration", (field.mask and usable * (1 - field.mask) or usable):where(x, 0 / 0), y)
  local function own(range) return range and { range[1] / metres, range[2] / metres } end
  X, Y = grid_for(field, { usable:where(X, 0 / 0), usable:where(Y, 0 / 0) }, slopes,
    { x = own(opts.x), y = own(opts.y), spacing = opts.spacing and opts.spacing / metres })
  Y = Y:slice { -1, 1, -1 }
  local plan = { source = field:select {}, x = X * metres, y = Y * -metres, shape = { #Y, #X }, plane = plane,
    metres = metres }
  X, Y = table.unpack(shapes.nodes(X, Y))
  x, y = camera:project(X:flatten(), Y:flatten(), model.height(plane, X, Y):flatten())
  local back, along = model.on_plane(camera, plane, x, y)
  plan.pixels = new_table { x = x, y = y }
  local numbers = field:select {}:set("node",
    usable:where(geometry.counting(#field.x * #field.y):reshape(usable.shape), 0))
  local nearest = numbers:sample(plan.pixels, { method = "nearest" }).node
  plan.seen = nearest:gt(0) * (back - X:flatten()):hypot(along - Y:flatten()):lt(slopes.scale:median())
  plan.nearest, plan.seen = plan.seen:where(nearest, 1), plan.seen:reshape(plan.shape)
  plan.slopes = { slopes[1] * metres, slopes[2] * metres, slopes[3] * -metres, slopes[4] * -metres }
  plan.scale, plan.usual = slopes.scale * metres, usable:where(slopes.scale, 0 / 0):median() * metres
  return plan
end

---The components in metres along X and down Y, on the field's own nodes.
---@param camera whorl.Camera
---@param field whorl.Field
---@param plan table
---@return table<string, whorl.Array>
local function turned(camera, field, plan)
  local a, b, c, d = table.unpack(plan.slopes)
  local own = {}
  for first, second in pairs(VECTORS) do
    if field[first] and field[second] then
      own[first], own[second] = a * field[first] + b * field[second], c * field[first] + d * field[second]
    end
  end
  if field.sigma_u and field.sigma_v then
    own.sigma_u, own.sigma_v = (a * field.sigma_u):hypot(b * field.sigma_v),
      (c * field.sigma_u):hypot(d * field.sigma_v)
  end
  if field.uu and field.vv and field.uv then
    local function stress(p, q, r, s) return p * r * field.uu + (p * s + q * r) * field.uv + q * s * field.vv end
    own.uu, own.uv, own.vv = stress(a, b, a, b), stress(a, b, c, d), stress(c, d, c, d)
  end
  if field.x_measured and field.y_measured then
    local X, Y = model.on_plane(camera, plan.plane, field.x_measured, field.y_measured)
    own.x_measured, own.y_measured = X * plan.metres, Y * -plan.metres
  end
  for _, name in ipairs(field:names()) do
    local power = units.power(field:unit(name), "px")
    if not own[name] and name:find "^d.+d[xy]$" then text.fail("camera:to_world: derive '%s' afterwards", name) end
    own[name] = own[name] or power ~= 0 and field[name] * plan.scale ^ power or field[name]
  end
  return own
end

---The velocity is interpolated by cubics. Flags, uncertainties and the rest are those of the nearest vector.
---@param camera whorl.Camera
---@param field whorl.Field
---@param plan table
---@return whorl.Field
local function mapped(camera, field, plan)
  local own, known = turned(camera, field, plan), options.without(about.of(field), "image_height")
  local result = about.scale_lengths(new_field({ x = plan.x, y = plan.y }, known), plan.usual)
  local smooth = field:select {}:set("u", own.u):set("v", own.v):sample(plan.pixels)
  for _, name in ipairs(field:names()) do
    local values = own[name]:flatten():take(plan.nearest)
    if name == "u" or name == "v" then values = values:isnan():where(0 / 0, smooth[name]) end
    result:set(name, plan.seen:where(values:reshape(plan.shape), name == "valid" and 0 or name == "mask" and 1
      or 0 / 0),
      field:unit(name))
  end
  if not result.mask and plan.seen:min() == 0 then result.mask = 1 - plan.seen end
  return result
end

---@param camera whorl.Camera
---@param value whorl.Field|whorl.Series
---@param opts table
---@return whorl.Field|whorl.Series
local function to_world(camera, value, opts)
  local plan
  world.metres(camera)
  local function one(field)
    if options.kind(field) ~= "field" or field.z or not (field.u and field.v) or field.frame ~= "image" then
      text.fail "camera:to_world: give planes with u and v in pixels, with y down"
    end
    if camera.size and field.image_height then
      model.check_size(camera, math.max(camera.size[1], math.floor(field.x:max()) - 64), math.floor(field.image_height))
    end
    plan = plan and field:same_grid(plan.source) and plan or plan_for(camera, field, opts)
    return mapped(camera, field, plan)
  end
  local flat = options.kind(value) == "series" and value:map(one) or one(value)
  return flat:to_world { scale = 1, origin = { 0, 0 }, pulse = opts.pulse }
end

local range = { type = "number", count = 2, help = "the least and the greatest to keep, in metres" }
local grid_options = {
  x = range, y = range, plane = model.sheet_options.plane,
  spacing = { type = "number", positive = true, help = "of the grid, in metres; by default that of the finer vectors" },
}

api.class("camera"):define("to_world", to_world, {
  help = "Vectors in pixels as velocities on an even grid in metres, on the camera's plane. What it does not see is "
    .. "masked.",
  args = { { "vectors", type = "field|series" } },
  options = options.merge(grid_options, {
    pulse = { type = "number", positive = true, aliases = { "dt" },
      help = "between the exposures; by default the field's" },
  }),
  returns = "field|series",
  example = [[
local camera = whorl.camera.ruler { from = { 20, 100 }, to = { 220, 100 }, length = 0.02, angle = 10 }
print(camera:to_world(whorl.piv.correlate(whorl.piv.synthesize { flow = { 2, 0 } }), { pulse = 1e-3 }))]],
})

---@param camera whorl.Camera
---@param images whorl.Series|whorl.Image
---@param settings table
---@param opts table
---@return whorl.Series|whorl.Image
---@return table
---@return function
local function prepare(camera, images, settings, opts)
  local metres, size = world.metres(camera), rectify.size_of(images, settings)
  model.check_size(camera, size.width, size.height)
  if opts.dewarp == false and settings.walls then text.fail "walls need the images dewarped: leave out `dewarp`" end
  if not (opts.dewarp or settings.walls) then
    return images, settings, function(value) return to_world(camera, value, opts) end
  end
  if opts.spacing then text.fail "with dewarped images, `windows` and `overlap` set the grid, not `spacing`" end
  local function own(limits) return limits and { limits[1] / metres, limits[2] / metres } end
  local sheet = model.sheet({ camera }, { size }, { x = own(opts.x), y = own(opts.y), plane = opts.plane })
  trust.check_reach(camera, "the calibration")
  images, settings = rectify.run(camera, images, settings, sheet)
  local scale, origin = sheet.pixel * metres, { -sheet.x[1] / sheet.pixel, sheet.y[2] / sheet.pixel }
  return images, settings, function(value)
    if options.kind(value) ~= "table" then return value:to_world { scale = scale, origin = origin } end
    return value:set("x", (value.x - origin[1]) * scale, "m"):set("y", (origin[2] - value.y) * scale, "m")
      :set("s", value.s * scale, "m")
  end
end

world.public = {}

world.public.prepare = api.define("camera.prepare", prepare, {
  help = "Readies a run for PIV through a camera. With `dewarp` or walls, the images are dewarped, and the masks, "
    .. "region, walls and background, all given in the camera's pixels, go with them. Else the vectors are mapped "
    .. "afterwards.",
  args = { { "camera", type = "camera" }, { "images", type = "series|image" },
    { "settings", type = "record", help = "options of PIV, and any others" } },
  options = options.merge(grid_options, {
    dewarp = { type = "boolean",
      help = "dewarps the images in place of mapping the vectors; by default only with walls" },
  }),
  returns = "series: the images to correlate; the settings for them; and a function that takes their vectors to metres",
  example = [[
local camera = whorl.camera.ruler { from = { 20, 100 }, to = { 220, 100 }, length = 0.02, angle = 10 }
local raw = whorl.piv.synthesize { flow = { 2, 0 }, frames = 3 }
local images, settings, to_world = whorl.camera.prepare(camera, raw, { pulse = 1e-3 }, { dewarp = true })
print(to_world(whorl.piv.series(images, settings))[1])]],
})

return world
