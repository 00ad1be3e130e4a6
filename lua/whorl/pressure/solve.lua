-- From a series of velocity fields to pressure fields.

local api = require "whorl.core.api"
local checks = require "whorl.pressure.checks"
local fluid = require "whorl.field.fluid"
local level = require "whorl.pressure.level"
local methods = require "whorl.pressure.methods"
local momentum = require "whorl.pressure.momentum"
local motion = require "whorl.field.motion"
local native = require("whorl.native").pressure
local new_series = require("whorl.field.series").series
local options = require "whorl.core.options"
local record = require "whorl.pressure.record"
local shapes = require "whorl.field.shapes"
local text = require "whorl.core.text"
local triangles = require "whorl.mesh.triangles"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local solve = {}

local CHECK_EVERY = 32 -- frames

local elements = options.native "elements"

solve.series_options = options.merge(momentum.options, triangles.options, fluid.options, {
  method = {
    type = "string", choices = { "auto", "least_squares", "poisson", "fem" }, default = "auto",
    help = "integration of the gradient, Poisson's equation, or Glowinski-Pironneau finite elements; "
      .. "auto integrates, unless the divergence is all noise",
  },
  reference = level.option,
  boundary = { type = "field", help = "its `p` holds on the edges of the grid, where it is not NaN" },
  time = { type = "string", choices = { "explicit", "implicit" }, default = "explicit", help = "fem: the time term" },
  project = { type = "boolean", help = "fem: makes the velocity divergence-free first; the default when implicit" },
  no_slip = options.merge(elements.no_slip, { help = "fem: the fluid moves with the outlines of the bodies" }),
  influence = {
    type = "string", choices = { "auto", "iterate", "store" }, default = "auto",
    help = "fem: storing the influence matrix takes long, and makes each frame quick",
  },
})

solve.options = options.merge(solve.series_options, {
  at = { type = "integer", min = 1, help = "the frame; by default the middle one" },
})

solve.data = { "velocity", type = "series|field" }

---@param data whorl.Series|whorl.Field
---@param at? integer
---@return whorl.Series series that keeps the frames of a stencil
---@return integer at
function solve.frames(data, at)
  local series = options.kind(data) == "field" and new_series { data } or data
  at = at or (#series + 1) // 2
  if at < 1 or at > #series then text.fail("there is no frame %d in a series of %d", at, #series) end
  local cached = series:cache(record.KEPT)
  cached.period = series.period
  return cached, at
end

---@param flow whorl.Flow
---@param pressure whorl.Array
---@param regions whorl.Array
---@param opts table
---@return whorl.Field
local function assemble(flow, pressure, regions, opts)
  local field = flow.field
  local result, working = field:select {}, motion.working(field)
  result.dt, result.fluid_density = nil, opts.rho
  for i, component in ipairs(flow.velocity) do
    result:set(motion.names[i], component * working.to_speed, working.speed)
    if flow.rate then
      result:set(("d%sdt"):format(motion.names[i]), momentum.local_rate(flow, i) * working.to_acceleration,
        working.acceleration)
    end
  end
  for name in ("uu uv vv"):gmatch "%a+" do
    if field[name] then
      result:set(name, motion.values(field, name) * working.to_speed ^ 2, units.square(working.speed))
    end
  end
  result:set("p", pressure * opts.p_scale, opts.p_unit)
  result:set("valid", pressure:isnan():where(0, field.valid or 1)):set("region", regions, "1")
  if field.mask or flow.cover then result:set("mask", (flow.cover or field.mask):maximum(field.mask or 0), "1") end
  result.bodies_move = shapes.moves(opts.bodies) and 1 or nil
  return result
end

---A frame without a pressure, with the components of those that have one.
---@param flow whorl.Flow
---@param has_rate boolean
---@param opts table
---@return whorl.Field
local function blank(flow, has_rate, opts)
  local missing = flow.holes + 0 / 0
  flow.convection, flow.rate = { 0, 0, 0 }, has_rate and { missing, missing, missing } or flow.rate
  return assemble(flow, missing, missing, opts)
end

---A function that gives the pressure at a frame of a series, and keeps its factors for the next.
---@param given table checked options
---@param frames integer how many will be asked for
---@param goes_on? boolean past a frame that has no pressure
---@return fun(series: whorl.Series, at: integer): whorl.Field, whorl.Table?
function solve.solver(given, frames, goes_on)
  local opts = options.merge(given)
  if not shapes.moves(opts.bodies) then shapes.at(opts.bodies, { noun = "body" }) end -- which checks them now
  if opts.boundary and opts.reference then text.fail "give `boundary` or `reference`, not both: each sets the level" end
  if opts.method ~= "fem" and (opts.project or opts.time == "implicit") then
    text.fail "`project` and the implicit time term belong to method = \"fem\""
  end
  local method, prepared, solved = methods[opts.method](opts, frames), nil, 0
  return function(series, at)
    local field = motion.frame(series, at)
    opts.nu, opts.p_unit, opts.p_scale = fluid.viscosity(field, given), fluid.pressure_unit(field, opts.rho)
    prepared = prepared and prepared.series == series and prepared or record.of(series, opts)
    if #series == 1 and opts.method == "poisson" and opts.boundary and not field.dudt then -- it needs no rate
      opts.steady = opts.steady or not prepared.measured[1].cover and (field.u + opts.boundary.p):isnan():max() == 0
    end
    local flow = momentum.flow(prepared, at, opts)
    if opts.holds_convection then opts.held = opts.held or flow.convection end
    local done, pressure, regions, wall = pcall(method, flow)
    if not done and not (goes_on and pressure == methods.NOTHING) then error(pressure, 0) end
    if not done then
      warnings.warn("frame %d has no pressure: %s", at,
        prepared.measured[at].is_lost and "it has no vectors" or pressure)
      return blank(flow, #series > 1 and not opts.steady, opts)
    end
    if solved == 0 or goes_on and at % CHECK_EVERY == 0 then checks.run(flow, pressure, opts) end
    solved, opts.outlines = solved + 1, flow.bodies
    local result = assemble(flow, pressure, regions, opts)
    if wall then
      fluid.inherit(wall, result):set("p", wall.p * opts.p_scale, opts.p_unit)
      wall:set("x", wall.x, field.length_unit):set("y", wall.y, field.length_unit)
    end
    level.set(result, wall, opts)
    return result, wall
  end
end

local example_flow = [[
local x = whorl.linspace(0, 3, 25)
local eddies = whorl.series(5, function() return whorl.field { x = x, y = x,
  u = function(a, b) return math.sin(a) * math.cos(b) end,
  v = function(a, b) return -math.cos(a) * math.sin(b) end } end, { interval = 0.1 })
]]

solve.public = {
  solve = api.define("pressure.solve", function(data, opts)
    return solve.solver(opts, 1)(solve.frames(data, opts.at))
  end, {
    help = "The pressure at one frame. A field with Reynolds stresses gives the mean pressure.",
    args = { solve.data },
    options = solve.options,
    returns = "field: p, region, the velocity and its rate; \"fem\" adds a table x, y, p, body of the wall",
    example = example_flow .. "print(whorl.pressure.solve(eddies, { rho = 998, at = 3 }))",
  }),

  series = api.define("pressure.series", function(data, opts)
    local series = solve.frames(data)
    local solver = solve.solver(opts, #series, #series > 1)
    local pressure = new_series(#series, function(at) return (solver(series, at)) end,
      { times = series.times, time_unit = series.time_unit, names = series.names })
    pressure.independent, pressure.ticks = 1, series.ticks
    return pressure
  end, {
    help = "A lazy series of the pressure at every frame. Frames with the same holes share one factorisation.",
    args = { solve.data },
    options = solve.series_options,
    returns = "series",
    example = example_flow .. "print(whorl.pressure.series(eddies):mean())",
  }),

  project = api.define("pressure.project", function(field, opts)
    local result = motion.frame(new_series { field }, 1):select()
    local velocity, holes = motion.velocity(field)
    local fem <close> =
      native.elements_new(field, holes, triangles.as_arrays(triangles.bodies(opts.bodies, field)), opts, opts)
    local u, v = native.elements_project(fem, velocity)
    local scale, unit = motion.scale(field), field:unit "u"
    return result:set("u", u / scale):set("v", v / scale, unit)
  end, {
    help = "The divergence-free velocity that is nearest to a plane field in the L2 norm.",
    args = { { "field", type = "field" } },
    options = options.merge(triangles.options, { no_slip = elements.no_slip }),
    returns = "field",
  }),
}

return solve
