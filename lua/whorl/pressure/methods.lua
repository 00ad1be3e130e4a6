-- The three ways from a flow to its pressure. Each keeps its factors while the holes stay the same.

local api = require "whorl.core.api"
local bodies = require "whorl.pressure.bodies"
local convert = require "whorl.field.convert"
local momentum = require "whorl.pressure.momentum"
local native = require("whorl.native").pressure
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local triangles = require "whorl.mesh.triangles"
local units = require "whorl.field.units"

---@alias whorl.PressureMethod fun(flow: whorl.Flow): whorl.Array, whorl.Array, whorl.Table?

local methods = { NOTHING = "no vector has the neighbours in space and time that its pressure needs" }

api.class "integrator"
api.class "meshed"

-- Storing the influence matrix costs about as much as iterating on one frame for this many rim vertices.
local RIM_FOR_A_FRAME = 25

---Makes a function that calls `build` only when the grid or the pattern of NaN is new.
---@param build fun(field: whorl.Field, holes: whorl.Array, ...): ...
---@return fun(field: whorl.Field, holes: whorl.Array, key: number, ...): ...
local function kept(build)
  local last, built
  return function(field, holes, key, ...)
    if holes:count() == 0 then error(methods.NOTHING, 0) end
    local pattern = holes:isnan()
    if not (last and last.field:same_grid(field) and math.abs(key - last.key) <= 1e-3 * key
      and (pattern - last.pattern):rms() == 0) then
      if built then built[1]:close() end
      last, built = nil, nil
      built = { build(field, holes, ...) }
      last = { field = field, pattern = pattern, key = key }
    end
    return table.unpack(built)
  end
end

---@param holes whorl.Array
---@param ... whorl.Array[]?
---@return whorl.Array # NaN also where one of the arrays is not finite
local function widened(holes, ...)
  for _, arrays in pairs { ... } do
    for _, values in ipairs(arrays) do holes = holes + values * 0 end
  end
  return holes
end

---The given pressure over the density on the faces of the grid, and NaN within.
---@param field whorl.Field
---@param opts table
---@return whorl.Array?
local function known_values(field, opts)
  if not opts.boundary then return nil end
  local boundary = convert.grid(opts.boundary, field.length_unit, "the grid of `boundary`")
  if not (boundary.p and boundary:same_grid(field)) then
    text.fail "option 'boundary' must be a field with `p` on the velocity's grid"
  end
  local x, y, z = field.x, field.y, field.z
  local x0, x1, y0, y1 = x[1], x[#x], y[1], y[#y]
  local within = field:select({}):set("within", function(a, b, c)
    return a > x0 and a < x1 and b > y0 and b < y1 and (not z or c > z[1] and c < z[#z]) and 0 / 0 or 0
  end).within
  local factor = units.ratio(boundary:unit "p", opts.p_unit, "the pressure of `boundary`")
  return boundary.p * (factor / opts.p_scale) + within
end

---@param opts table
---@param wants_source fun(flow: whorl.Flow): boolean?
---@return whorl.PressureMethod
local function on_grid(opts, wants_source)
  local prepare, prepare_held, known = kept(native.integrator_new), kept(native.integrator_new), nil
  return function(flow)
    local gradient, source = momentum.gradient(flow, opts.nu), wants_source(flow) and momentum.source(flow) or nil
    if source and opts.out_of_plane and not flow.field.z then
      source = source + momentum.out_of_plane_source(flow, opts.nu)
    end
    local holes = widened(flow.holes, gradient, { source })
    for i, component in ipairs(gradient) do gradient[i] = component + holes end
    known = known or known_values(flow.field, opts)
    local integrator, regions, rim = prepare(flow.field, holes, 0, known)
    local pressure = native.integrator_solve(integrator, gradient, nil, known)
    if not source then return pressure, regions end
    -- The rim keeps the fitted pressure: a Neumann condition would spread its noise over the field.
    local held = pressure + rim
    pressure = native.integrator_solve(prepare_held(flow.field, holes, 0, held), gradient, source, held)
    return pressure, regions
  end
end

---@param opts table
---@return whorl.PressureMethod
function methods.least_squares(opts) return on_grid(opts, function() return false end) end

---@param opts table
---@return whorl.PressureMethod
function methods.poisson(opts) return on_grid(opts, function() return true end) end

---Poisson's equation drops the divergence, which is right only where that is noise.
---@param opts table
---@return whorl.PressureMethod
function methods.auto(opts) return on_grid(opts, function(flow) return flow.divergence_is_noise end) end

---The walls' velocity at the vertices, and its rate at a fixed place: their acceleration less u . grad(u).
---@param flow whorl.Flow
---@param vertices whorl.Table
---@param opts table
---@return whorl.Array[]
local function wall_motion(flow, vertices, opts)
  local of_wall, x, y, columns = bodies.kinematics(opts.bodies, flow.field), vertices.x, vertices.y, {}
  for k = 1, 4 do columns[k] = x * 0 end
  for v, body in ipairs(vertices.body:totable()) do
    local wall = body > 0 and { of_wall(x[v], y[v]) }
    for i = 1, wall and 2 or 0 do
      columns[i][v], columns[2 + i][v] = wall[i], wall[2 + i]
      for j = 1, 2 do
        local slope = native.wall_value(flow.field, flow.slopes[i][j], { x[v], y[v], 0, 0 })
        columns[2 + i][v] = columns[2 + i][v] - (slope == slope and wall[j] * slope or 0)
      end
    end
  end
  if not flow.rate then columns[3], columns[4] = x * 0, x * 0 end
  return columns
end

---@param opts table
---@param frames integer how many are to be solved
---@return whorl.PressureMethod
function methods.fem(opts, frames)
  local implicit = opts.time == "implicit"
  if opts.boundary then text.fail "the method \"fem\" takes no `boundary` pressure; \"poisson\" does" end
  if opts.out_of_plane and (implicit or opts.project) then
    text.fail "`out_of_plane` keeps the divergence in the plane, so it needs the explicit time term and no projection"
  end
  local moves, slides = shapes.moves(opts.bodies), opts.no_slip and bodies.slide(opts.bodies)
  local prepare = kept(function(field, holes, step, outlines)
    local rim = 2 * (field.size[1] + field.size[2])
    local store = opts.influence == "store" or opts.influence == "auto" and not moves
      and frames > 1 + rim / RIM_FOR_A_FRAME
    frames = 1 -- holes that change once will change again
    return native.elements_new(field, holes, triangles.as_arrays(outlines), opts, {
      nu = opts.nu, step = step, no_slip = opts.no_slip, store = store,
      project = options.merge({ project = implicit }, opts).project,
    })
  end)
  return function(flow)
    if flow.field.z then
      text.fail "the method \"fem\" needs a plane; \"least_squares\" and \"poisson\" take volumes"
    end
    local step = implicit and (flow.step or text.fail "an implicit time term needs a series in time") or 0
    local elements, regions, vertices = prepare(flow.field, widened(flow.holes, flow.rate, flow.force),
      moves and 0 / 0 or step, step, flow.bodies) -- NaN is like no other key
    local pressure, at_vertices = native.elements_solve(elements, flow.velocity, flow.convection, flow.rate, flow.force,
      table.unpack(slides and wall_motion(flow, vertices, opts) or {}))
    local nodes =
      new_table { x = vertices.x, y = vertices.y, p = at_vertices, body = vertices.body, region = vertices.region }
    return pressure, regions, nodes:where(vertices.body)
  end
end

return methods
