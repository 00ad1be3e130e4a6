-- What carried particles show: their ends, paths, streaks, sections and separation.

local api = require "whorl.core.api"
local convert = require "whorl.field.convert"
local flows = require "whorl.particles.flow"
local linspace = require("whorl.field.array").linspace
local native = require "whorl.native"
local new_field = require("whorl.field").field
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local MEMBER = flows.MEMBER

---@param flow whorl.Flow
---@param swarm whorl.Array
local function warn_of_stillborn(flow, swarm)
  local count = (swarm:slice({}, MEMBER.lost) * swarm:slice({}, MEMBER.t):eq(flow.start)):sum()
  if count == #swarm then
    warnings.warn "no particle moved: they all start outside the flow, in a gap, or leaving it"
  end
end

---@param source whorl.Field|whorl.Series
---@param seeds whorl.Table|table
---@param opts table
---@return whorl.Table
local function advect(source, seeds, opts)
  local flow <close> = flows.new(source, opts)
  local swarm = flow:swarm(flow:points(seeds))
  flow:move(swarm, flow.finish)
  warn_of_stillborn(flow, swarm)
  return flow:table(swarm, linspace(1, #swarm, #swarm)):set("valid", 1 - swarm:slice({}, MEMBER.lost))
end

---The swarm at each of some times, particle by particle.
---@param flow whorl.Flow
---@param seeds whorl.Table|table
---@param times whorl.Array
---@return whorl.Table
local function sampled(flow, seeds, times)
  local swarm = flow:swarm(flow:points(seeds))
  local history = native.array.new { #times, #swarm, MEMBER.count }
  for sample in runtime.progress("carrying particles", #times) do
    flow:move(swarm, times[sample])
    history[sample] = swarm
  end
  warn_of_stillborn(flow, swarm)
  return flow:table(native.particles.gather(history, #swarm, true))
end

---@param source whorl.Field|whorl.Series
---@param seeds whorl.Table|table
---@param opts table
---@return whorl.Table
local function pathlines(source, seeds, opts)
  local flow <close> = flows.new(source, opts)
  return sampled(flow, seeds, linspace(flow.start, flow.finish, opts.samples))
end

---@param source whorl.Field|whorl.Series
---@param points whorl.Table|table
---@param opts table
---@return whorl.Table
local function streaklines(source, points, opts)
  local flow <close> = flows.new(source, opts)
  points = flow:points(points)
  local shape, count = { #points, opts.samples }, #points * opts.samples
  local released = native.array.new(shape) + linspace(flow.start, flow.finish, opts.samples)
  local seeds = new_table { t = released:reshape(count) }
  for _, name in ipairs(points:names()) do
    local copies = native.array.new(shape)
    for i = 1, #points do copies[i] = native.array.new({ opts.samples }, points[name][i]) end
    if name ~= "t" then seeds[name] = copies:reshape(count) end
  end
  local swarm = flow:swarm(seeds, seeds.t)
  flow:move(swarm, flow.finish)
  native.particles.fill(swarm, MEMBER.t, seeds.t)
  return flow:table(native.particles.gather(swarm, #points, false))
end

---@param source whorl.Field|whorl.Series
---@param seeds whorl.Table|table
---@param opts table
---@return whorl.Table
local function poincare(source, seeds, opts)
  local name, level = next(opts.plane or {})
  if (name == nil) == (opts.period == nil) or name and next(opts.plane, name) then
    text.fail "whorl.particles.poincare: give either one 'plane', such as { x = 0.5 }, or a 'period'"
  end
  local flow <close> = flows.new(source, opts)
  if opts.period then
    local periods = math.floor(math.abs(flow.finish - flow.start) / opts.period + 1e-9)
    if periods < 1 or periods > 1e8 then text.fail("whorl.particles.poincare: the run lasts %g periods", periods) end
    return sampled(flow, seeds, linspace(flow.start, flow.start + flow.sign * periods * opts.period, periods + 1))
  end
  local swarm = flow:swarm(flow:points(seeds))
  local records = native.array.new({ #swarm, opts.crossings, MEMBER.count }, 1) -- lost, until they are written
  flow:move(swarm, flow.finish, records, MEMBER[name], level, opts.direction)
  warn_of_stillborn(flow, swarm)
  local most = swarm:slice({}, MEMBER.count):max()
  if most > opts.crossings then
    warnings.warn("a particle crossed the plane %d times; only the first %d are kept: raise 'crossings'", most,
      opts.crossings)
  end
  return flow:table(native.particles.gather(records, #swarm, false))
end

---@param source whorl.Field|whorl.Series
---@param opts table
---@return whorl.Field
local function ftle(source, opts)
  local flow <close> = flows.new(source, opts)
  if flow.finish == flow.start then text.fail "whorl.particles.ftle: the duration must not be 0" end
  local model, grid = flow.model, opts.grid or {}
  if options.kind(grid) == "field" then grid = convert.grid(grid, model.length_unit, "option 'grid'") end
  local field = new_field({ x = grid.x or model.x, y = grid.y or model.y, z = model.z and (grid.z or model.z) },
    options.merge(options.without(native.field.about(model), "dt"), { time = flow.start }))
  local swarm = native.particles.seed_nodes(field, flow.start)
  if opts.diameter > 0 then flow:allow_for_slip {} end
  flow:move(swarm, flow.finish)
  warn_of_stillborn(flow, swarm)
  return field:set("ftle", native.particles.lyapunov(field, swarm, flow.finish - flow.start),
    units.quotient("1", flow.working.time))
end

local flow_argument = { "flow", type = "field|series", help = "a field is steady" }
local arguments = {
  flow_argument,
  { "seeds", type = "table|record", help = "x, y (and z), or {{x, y}, ...}; spheres may have u, v, w too" },
}
local SWIRL = [[
local x = whorl.linspace(-1, 1, 9)
local swirl = whorl.field { x = x, y = x, u = function(_, y) return -y end, v = function(a) return a end }
]]

---@param help string
---@return table<string, whorl.Declaration>
local function with_samples(help)
  return options.merge(flows.options,
    { samples = { type = "integer", min = 2, max = 1e8, default = 201, help = help } })
end

return {
  advect = api.define("particles.advect", advect, {
    help = "Where a flow takes tracers or spheres.",
    args = arguments,
    options = flows.options,
    returns = "table: id, t, x, y, z, u, v, w and valid, which is 0 for a particle that was lost at t",
    example = SWIRL .. "print(whorl.particles.advect(swirl, { { 0.5, 0 } }, { duration = math.pi }))",
  }),

  pathlines = api.define("particles.pathlines", pathlines, {
    help = "The tracks of tracers or spheres. One that leaves the flow or meets a gap ends there.",
    args = arguments,
    options = with_samples "evenly spaced times on each track, with both ends",
    returns = "table: id, t, x, y, z, u, v, w, as from whorl.ptv",
    example = SWIRL .. "print(whorl.particles.pathlines(swirl, { { 0.5, 0 } }, { duration = 3 }))",
  }),

  streaklines = api.define("particles.streaklines", streaklines, {
    help = "The lines of dye, at the end of the run, from sources that flow all through it.",
    args = { flow_argument, options.merge(arguments[2], { "sources" }) },
    options = with_samples "particles that each source releases",
    returns = "table: id of the source, t of release, x, y, z, u, v, w",
    example = SWIRL .. "print(whorl.particles.streaklines(swirl, { { 0.5, 0 } }, { duration = 3 }))",
  }),

  poincare = api.define("particles.poincare", poincare, {
    help = "A Poincaré section: where particles cross a plane, or where they are once in each period.",
    args = arguments,
    options = options.merge(flows.options, {
      plane = { type = "record", help = "such as { x = 0.5 }",
        fields = { x = { type = "number" }, y = { type = "number" }, z = { type = "number" } } },
      direction = { type = "integer", min = -1, max = 1, default = 1,
        help = "1 keeps crossings along the plane's axis, -1 those against it, 0 both" },
      crossings = { type = "integer", min = 1, default = 1000, help = "the most that are kept of each particle" },
      period = { type = "number", positive = true, help = "of a flow that repeats, in place of a plane" },
    }),
    returns = "table: id, t, x, y, z, u, v, w",
    example = SWIRL .. "print(whorl.particles.poincare(swirl, { { 0.5, 0 } }, { duration = 20, plane = { x = 0 } }))",
  }),

  ftle = api.define("particles.ftle", ftle, {
    help = "Finite-time Lyapunov exponents. Their ridges repel particles, or with a negative duration attract them.",
    args = { flow_argument },
    options = options.merge(flows.options, {
      grid = { type = "field|record", help = "axes x, y (and z) of the result; else the flow's" },
    }),
    returns = "field: ftle, which is NaN where the particle was lost",
    example = SWIRL .. "print(whorl.particles.ftle(swirl, { duration = 1 }))",
  }),
}
