-- The thicknesses of a boundary layer, and the friction velocity from its logarithmic part (Clauser 1954).

local api = require "whorl.core.api"
local fit = require("whorl.solve.minimise").fit
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local rearrange = require "whorl.field.rearrange"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"
local warnings = require "whorl.core.warnings"

local FEWEST_POINTS, LOG_START, LOG_END, POOR_FIT = 3, 30, 0.2, 0.3

---@param rows whorl.Table
---@return whorl.Field # of one column
local function as_field(rows)
  if not (rows.y and rows.u) then text.fail "whorl.boundary_layer: the table needs the columns y and u" end
  local order = rows.y:argsort()
  return new_field({ x = { 0 }, y = rows.y[order], u = validity.measured_values(rows, "u")[order]:reshape { -1, 1 } },
    { length_unit = rows:unit "y", units = { u = rows:unit "u" } })
end

---The distance from the wall, rising from 0, and the speed there in working units.
---@param field whorl.Field
---@param opts table
---@return whorl.Array, whorl.Array
local function profile_of(field, opts)
  if field.z then text.fail "whorl.boundary_layer takes a plane; see field:plane" end
  local u, y = validity.measured_values(field, "u") * motion.scale(field), field.y - opts.wall
  if opts.x and (opts.x < field.x[1] or opts.x > field.x[#field.x]) then
    text.fail("whorl.boundary_layer: x = %g is not on the grid", opts.x)
  end
  u = opts.x and u:slice({}, (field.x - opts.x):abs():argmin()) or u:mean(2)
  if y:max() < -y:min() then y, u = -y:slice { -1, 1, -1 }, u:slice { -1, 1, -1 } end
  local kept = (y:gt(0) * (0 * u):eq(0)):find()
  if #kept < FEWEST_POINTS then text.fail "whorl.boundary_layer: fewer than 3 values lie beyond the wall" end
  u = u[kept]
  return rearrange.concatenate { { 0 }, y[kept] }, rearrange.concatenate { { 0 }, u:sum() < 0 and -u or u }
end

---@param y whorl.Array
---@param values whorl.Array
---@return number
local function integral(y, values)
  return ((values:view { 2, -1 } + values:view { 1, -2 }) * (y:view { 2, -1 } - y:view { 1, -2 })):sum() / 2
end

---The range of the law depends on the friction velocity, so the two are found in turn.
---@param y whorl.Array
---@param u whorl.Array
---@param nu number
---@param layer table
---@param opts table
---@return table? # of whorl.fit
local function fit_log_law(y, u, nu, layer, opts)
  local friction, found = layer.edge_speed / 22, nil
  for _ = 1, 6 do
    local plus = y * friction / nu
    local range = opts.range or { LOG_START, LOG_END * layer.delta * friction / nu }
    local within = (plus:ge(range[1]) * plus:le(range[2]) * y:gt(0)):find()
    if #within < FEWEST_POINTS then return nil end
    found = fit(function(p) return u[within] - p[1] * ((y[within] * p[1] / nu):log() / opts.kappa + opts.b) end,
      { friction })
    friction = found.values[1]
  end
  return found
end

---@param given whorl.Field|whorl.Table
---@param opts table
---@return table
local function boundary_layer(given, opts)
  local field = options.kind(given) == "table" and as_field(given) or given
  local y, u = profile_of(field, opts)
  local to_speed = motion.working(field).to_speed
  local edge = opts.edge_speed and opts.edge_speed / to_speed or u:max()
  if not opts.edge_speed then edge = u[u:ge(0.98 * edge):find()]:median() end
  local beyond = u:ge(0.99 * edge):find()[1]
  if not beyond or edge <= 0 then text.fail "whorl.boundary_layer: the profile does not reach the edge speed" end
  local share = (0.99 * edge - u[beyond - 1]) / (u[beyond] - u[beyond - 1])
  local layer = { edge_speed = edge, delta = y[beyond - 1] + share * (y[beyond] - y[beyond - 1]) }
  if not opts.edge_speed and y[#y] < 1.1 * layer.delta then
    warnings.warn "the profile ends before it levels off, so the thicknesses may be too small; give `edge_speed`"
  end
  local within = { 1, math.max(math.tointeger(y:le(1.5 * layer.delta):sum()), math.tointeger(beyond)) }
  local ratio = u:view(within) / edge
  layer.displacement = integral(y:view(within), 1 - ratio)
  layer.momentum = integral(y:view(within), ratio * (1 - ratio))
  layer.shape = layer.displacement / layer.momentum
  layer.profile = new_table({ y = y, u = u * to_speed },
    { units = { y = field.length_unit, u = motion.working(field).speed } })
  local nu = fluid.viscosity(field, opts)
  local law = nu > 0 and fit_log_law(y, u, nu, layer, opts)
  if nu > 0 then layer.re_theta = edge * layer.momentum / nu end
  if law then
    local friction = law.values[1]
    layer.u_tau, layer.u_tau_error = friction * to_speed, law.errors[1] * to_speed
    layer.kappa, layer.b = opts.kappa, opts.b
    layer.cf, layer.re_tau = 2 * (friction / edge) ^ 2, friction * layer.delta / nu
    layer.profile:set("y_plus", y * friction / nu, "1"):set("u_plus", u / friction, "1")
    if law.rms > POOR_FIT * friction then
      warnings.warn("the profile strays from the log law by %.2g u_tau; check `wall` and `nu`", law.rms / friction)
    end
  elseif nu > 0 then
    warnings.warn "fewer than 3 points lie in the logarithmic range, so there is no u_tau; is the layer turbulent?"
  end
  layer.edge_speed = edge * to_speed
  return layer
end

return api.define("boundary_layer", boundary_layer, {
  help = "The thicknesses of a boundary layer along x, and with `nu` the log law's friction velocity. Lengths are in "
    .. "the grid's unit. The profile runs straight from the wall to its first point.",
  args = { { "mean", type = "field|table", help = "a mean field, or a table with y and u" } },
  options = options.merge(options.without(fluid.options, "rho"), {
    wall = { type = "number", default = 0, help = "its y; the flow is on the side that has most of the grid" },
    x = { type = "number", help = "of the profile; by default the mean along x" },
    edge_speed = { type = "number", positive = true, help = "by default that of the profile's plateau" },
    kappa = { type = "number", positive = true, default = 0.41, help = "von Karman's constant" },
    b = { type = "number", default = 5, help = "the law's intercept" },
    range = { type = "number", count = 2, help = "of the fit, in wall units; by default 30 to a fifth of the layer" },
  }),
  returns = "record: delta (99 %), displacement, momentum, shape, edge_speed and profile; with `nu` also re_theta, "
    .. "u_tau, u_tau_error, cf and re_tau",
  example = [[
local y = whorl.linspace(0, 4, 41)
print(whorl.boundary_layer(whorl.table { y = y, u = y:tanh() }).shape)]],
})
