-- Forces and the moment on a body, for each unit of span, and pressure coefficients.

local api = require "whorl.core.api"
local bodies = require "whorl.pressure.bodies"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local native = require("whorl.native").pressure
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local surface = require "whorl.pressure.surface"
local text = require "whorl.core.text"
local triangles = require "whorl.mesh.triangles"

local rho = fluid.remembered_rho

local load_options = {
  rho = rho,
  mu = surface.mu,
  centre = {
    type = "record|array|function|number",
    help = "x, y of the moment, or a function of time that gives them; by default a moving body's pivot, else 0, 0",
  },
  angle = { type = "number", default = 0, help = "of the stream, in degrees anticlockwise from x" },
  speed = { type = "number", positive = true, help = "of the stream; with `chord` it gives cl, cd and cm" },
  chord = { type = "number", positive = true, help = "the body's reference length" },
}

---@param field whorl.Field
---@param at whorl.Table with x and y
---@param fx whorl.Array the force on each part
---@param fy whorl.Array
---@param opts table
---@param further? number[] fx, fy and a moment to add
---@return table
local function total(field, at, fx, fy, opts, further)
  further = further or { 0, 0, 0 }
  local missing = (fx + fy):isnan():sum()
  if missing > 0 then
    text.fail("%d of the %d points round the body have no data: they lie outside the field or in a gap", missing, #at)
  end
  local up, angle = field.frame == "image" and -1 or 1, math.rad(opts.angle)
  local loads = { fx = fx:sum() + further[1], fy = fy:sum() + further[2] }
  loads.moment = up * (((at.x - opts.centre[1]) * fy - (at.y - opts.centre[2]) * fx):sum() + further[3])
  loads.drag = loads.fx * math.cos(angle) + up * loads.fy * math.sin(angle)
  loads.lift = up * loads.fy * math.cos(angle) - loads.fx * math.sin(angle)
  if opts.speed and opts.chord then
    local scale = fluid.density(field, opts.rho) / 2 * fluid.stress_scale(field) * opts.speed ^ 2 * opts.chord
    loads.cl, loads.cd, loads.cm = loads.lift / scale, loads.drag / scale, loads.moment / scale / opts.chord
  end
  local stress, length = fluid.load_scales(field)
  for name, power in pairs { fx = 1, fy = 1, drag = 1, lift = 1, moment = 2 } do
    loads[name] = loads[name] * stress * length ^ power
  end
  return loads
end

---Makes a function of one field also take a series, with the centre of each frame's moment.
---@param loads_of fun(field: whorl.Field, shape: any, opts: table): table
---@param is_body? boolean the second argument is the body; else that is the option `bodies`
---@return fun(data: whorl.Field|whorl.Series, shape: any, opts: table): table|whorl.Table
local function for_frames(loads_of, is_body)
  local function one(field, shape, opts)
    local pose = bodies.pose(is_body and shape or opts.bodies, field)
    local centre = bodies.point(opts.centre, field) or pose and { pose.x, pose.y } or { 0, 0 }
    centre = options.check_value({ type = "number", count = 2 }, centre, "option 'centre'")
    return loads_of(field, shape, options.merge(opts, { centre = centre }))
  end
  return function(data, shape, opts)
    if options.kind(data) == "field" then return one(data, shape, opts) end
    local rows, model, unit = {}, nil, ""
    for i, field in data:each "loads" do
      options.check_value({ type = "field" }, field, ("frame %d"):format(i))
      local is_lost, pose = field.p and field.p:count() == 0, bodies.pose(is_body and shape or opts.bodies, field)
      rows[i] = is_lost and {} or one(field, shape, opts)
      rows[i].t, rows[i].angle, unit = field.time, pose and math.deg(pose.angle), field.time_unit
      model = not is_lost and rows[i] or model
    end
    for _, row in ipairs(rows) do
      for name in pairs(model or text.fail "no frame has a pressure") do row[name] = row[name] or 0 / 0 end
    end
    return new_table(rows, { units = { t = unit } })
  end
end

---@param field whorl.Field
---@param outline table
---@param opts table
---@return table
local function from_surface(field, outline, opts)
  local wall = surface.public.surface(field, outline, { mu = opts.mu })
  local fx, fy = -wall.p * wall.nx - wall.friction * wall.ny, -wall.p * wall.ny + wall.friction * wall.nx
  return total(field, wall, fx * wall.length, fy * wall.length, opts)
end

---What bodies that move add to the balance: the momentum that their places would hold as fluid, and the angular
---momentum that they sweep over. It is in working units, for each density.
---@param field whorl.Field
---@param opts table
---@return number fx
---@return number fy
---@return number moment
local function of_moving_bodies(field, opts)
  local of_wall, velocity, fx, fy, moment = bodies.kinematics(opts.bodies, field), motion.velocity(field), 0, 0, 0
  for _, corners in ipairs(triangles.bodies(opts.bodies, field, field.time)) do
    local panels, area, sum = surface.panels(field, corners), 0, { 0, 0, 0, 0, 0 }
    for _, at in ipairs(panels) do
      local u, v, ax, ay = of_wall(at.x, at.y)
      local x, y, swept = at.x - opts.centre[1], at.y - opts.centre[2], (u * at.nx + v * at.ny) * at.length
      area = area + x * at.nx * at.length
      -- The centroid, and the acceleration along the wall, which is linear in a rigid body.
      for k, value in ipairs { x * x * at.nx / 2, y * y * at.ny / 2, ax * x * at.nx, ay * y * at.ny } do
        sum[k] = sum[k] + value * at.length
      end
      sum[5] = sum[5] + (ax * at.nx + ay * at.ny) * at.length
      local place = { at.x, at.y, at.nx, at.ny }
      moment = moment + swept * (x * native.wall_value(field, velocity[2], place)
        - y * native.wall_value(field, velocity[1], place))
    end
    local spread = sum[5] / area / 2 -- d ax / dx, which is d ay / dy
    fx, fy = fx + sum[3] - spread * sum[1], fy + sum[4] - spread * sum[2]
  end
  return fx, fy, moment
end

---Round a body at rest, the rate of the momentum within is the integral of x (du/dt . n) over the
---faces. That of the angular momentum has no such form, and is summed over the nodes.
---@param field whorl.Field
---@param box { x: number[], y: number[] }
---@param opts table
---@return table
local function from_control_volume(field, box, opts)
  if not (field.p and field.u and field.v and box.x and box.y) or field.z then
    text.fail "whorl.pressure.control_volume: give a plane from whorl.pressure.solve, and a box { x = ..., y = ... }"
  end
  local x, y, velocity = box.x, box.y, motion.velocity(field)
  local scale, nu = surface.stress_of(field, fluid.density(field, opts.rho), opts.mu)
  local faces = new_table(surface.panels(field, { { x[1], y[1] }, { x[2], y[1] }, { x[2], y[2] }, { x[1], y[2] } }))
  local normal, force, terms = { faces.nx, faces.ny }, {}, field:select {}
  for i = 1, 2 do
    for j = 1, 2 do
      local name = motion.names[math.min(i, j)] .. motion.names[math.max(i, j)]
      local strain = motion.slope(field, velocity[i], j) + motion.slope(field, velocity[j], i)
      local carried = velocity[i] * velocity[j] + (field[name] and motion.values(field, name) or 0)
      terms.stress = scale * (nu * strain - carried) - (i == j and field.p or 0)
      force[i] = (force[i] or 0) + terms:sample(faces).stress * normal[j] * faces.length
    end
  end
  local torque = 0
  if field.dudt then
    local rates = field:select({}):set("dudt", motion.values(field, "dudt")):set("dvdt", motion.values(field, "dvdt"))
    local rate = rates:sample(faces)
    local outflow = (rate.dudt * faces.nx + rate.dvdt * faces.ny) * faces.length
    outflow = scale * (outflow - outflow:sum() * faces.length / faces.length:sum())
    force[1] = force[1] - (faces.x - opts.centre[1]) * outflow -- along the arm, so without a moment
    force[2] = force[2] - (faces.y - opts.centre[2]) * outflow
    local inside = rates:crop(box):set("arm", function(_, b) return b - opts.centre[2] end)
    local spin = (inside.dvdt * (inside.x - opts.centre[1]) - inside.dudt * inside.arm):sum()
    torque = -scale * spin * math.abs((x[2] - x[1]) * (y[2] - y[1])) / (#inside.x * #inside.y)
  end
  if shapes.moves(opts.bodies) then
    local fx, fy, moment = of_moving_bodies(field, opts)
    return total(field, faces, force[1], force[2], opts, { scale * fx, scale * fy, torque + scale * moment })
  elseif field.bodies_move then
    text.fail "whorl.pressure.control_volume: the pressure's bodies move, so give them as `bodies`"
  end
  return total(field, faces, force[1], force[2], opts, { 0, 0, torque })
end

---@param data whorl.Field|whorl.Table
---@param opts table
---@return whorl.Field|whorl.Table
local function coefficient(data, opts)
  local density = fluid.density(data, opts.rho)
  local dynamic = density / 2 * fluid.stress_scale(data) * opts.speed ^ 2
  local excess = (data.p or text.fail "whorl.pressure.coefficient: there is no `p`") - opts.p
  local cp, sigma_p = excess / dynamic, data.sigma_p
  if not sigma_p and opts.sigma_u then
    local fastest = options.kind(data) == "field" and data:get("speed"):max() or opts.speed
    sigma_p = 2 * excess:abs():max() / fastest * opts.sigma_u
  end
  data:set("cp", cp, "1")
  if sigma_p or opts.sigma_rho + opts.sigma_speed > 0 then
    local relative = (opts.sigma_rho / density) ^ 2 + (2 * opts.sigma_speed / opts.speed) ^ 2
    data:set("sigma_cp", (cp ^ 2 * relative + ((sigma_p or 0) / dynamic) ^ 2):sqrt(), "1")
  end
  return data
end

local pressure_argument, range = { "pressure", type = "field|series" }, { type = "number", count = 2 }
local returns = "record: fx, fy, lift, drag, the anticlockwise moment, and perhaps cl, cd and cm; "
  .. "of a series, a table of those"

return {
  loads = api.define("pressure.loads", for_frames(from_surface, true), {
    help = "The loads on a body from the pressure and friction on its outline, for each unit of span.",
    args = { pressure_argument, { "outline", type = require("whorl.field.shapes").declaration.type } },
    options = load_options,
    returns = returns,
    example = [[
local x = whorl.linspace(-1, 1, 21)
local still = whorl.pressure.solve(whorl.field { x = x, y = x, u = 0, v = 0 }, { steady = true, force = { 0, -9.81 } })
print(whorl.pressure.loads(still, { { -0.4, -0.3 }, { 0.5, 0 }, { -0.4, 0.3 } }).lift)]],
  }),
  control_volume = api.define("pressure.control_volume", for_frames(from_control_volume), {
    help = "The loads on a body from the balance of momentum in a box round it.",
    args = { pressure_argument, { "box", type = "record", fields = { x = range, y = range } } },
    options = options.merge(load_options, { bodies = options.merge(shapes.declaration, { help = "if they move" }) }),
    returns = returns,
  }),
  coefficient = api.define("pressure.coefficient", coefficient, {
    help = "Adds `cp` to a field or a surface, and `sigma_cp` from its `sigma_p` or from the given uncertainties.",
    args = { { "pressure", type = "field|table" } },
    options = {
      rho = rho,
      speed = { type = "number", positive = true, required = true, help = "of the stream" },
      p = { type = "number", default = 0, help = "of the stream" },
      sigma_u = { type = "number", min = 0, help = "of the vectors; gives sigma_p = 2 max|p| sigma_u / max|u|" },
      sigma_rho = { type = "number", min = 0, default = 0, help = "of the density" },
      sigma_speed = { type = "number", min = 0, default = 0, help = "of the stream's speed" },
    },
    returns = "field or table: the one that was given",
  }),
}
