-- A simulation that time-resolved crossing planes drive. It forgets its start once the flow has crossed the box.

local api = require "whorl.core.api"
local intake = require "whorl.run.intake"
local les = require "whorl.les.solver"
local text = require "whorl.core.text"
local validity = require "whorl.field.validity"
local new_field = require("whorl.field").field

local CFL = 0.9 -- of the fastest u, v and w that were seen, which seldom meet
local SAMPLES = 16

---A plane whose x axis is z, as a slice across x.
---@param plane whorl.Field
---@param x number
---@return whorl.Field
local function as_slice(plane, x)
  if plane.z then return plane end
  plane = validity.filled(plane)
  local slice = new_field({ x = { x }, y = plane.y, z = plane.x },
    { time = plane.time, length_unit = plane.length_unit, time_unit = plane.time_unit, frame = plane.frame })
  for _, name in ipairs { "u", "v", "w" } do
    if plane[name] then slice:set(name, plane[name]:transpose():reshape { #plane.x, #plane.y, 1 }, plane:unit(name)) end
  end
  return slice
end

---@param crossings whorl.Series
---@param start whorl.Field
---@param opts table
---@return whorl.Solver
local function driven(crossings, start, opts)
  start = validity.filled(intake.field({}, start, "whorl.assimilate.driven"))
  local units = { length_unit = start.length_unit, time_unit = start.time_unit }
  if not start.z or math.min(table.unpack(start.size)) < 7 and not opts.periodic then
    text.fail "whorl.assimilate.driven: the start must be a volume of at least 7 nodes each way"
  end
  local slices = crossings:map(function(plane) return as_slice(plane, start.x[1]) end)
  local times = intake.times(units, slices, "whorl.assimilate.driven")
  if not times or #times < 2 then
    text.fail "whorl.assimilate.driven: the crossings need times, and two frames or more"
  end
  local origin, length, rate = {}, {}, 0
  for axis, name in ipairs { "x", "y", "z" } do
    local nodes, component, fastest = start[name], ("uvw"):sub(axis, axis), 0
    local spacing = (nodes[#nodes] - nodes[1]) / (#nodes - 1)
    origin[axis], length[axis] = nodes[1], spacing * (#nodes - (axis == 3 and opts.periodic and 0 or 1))
    for i = 1, #slices, math.ceil(#slices / SAMPLES) do
      local values = validity.filled(intake.field(units, slices[i], "whorl.assimilate.driven"))[component]
      if not values then text.fail("whorl.assimilate.driven: the crossings need u, v and w, but lack %s", component) end
      fastest = math.max(fastest, values:abs():max())
    end
    rate = rate + fastest / spacing + 6 * opts.nu / spacing ^ 2
  end
  local interval = (times[#times] - times[1]) / (#times - 1)
  local solver = les.new {
    size = start.size, origin = origin, length = length, nu = opts.nu, model = opts.model, filter = opts.filter,
    dt = interval / math.max(math.ceil(interval * rate / CFL), 1), inlet = slices,
    boundary = { "inflow_outflow", "free_slip", opts.periodic and "periodic" or "free_slip" },
    length_unit = start.length_unit, time_unit = start.time_unit,
  }
  return solver:set(start, { time = times[1] })
end

return {
  driven = api.define("assimilate.driven", driven, {
    help = "A filtered simulation on the grid of `start`, whose inlet is the crossing planes. Run it through their "
      .. "times, or give it to `sliding` as the model.",
    args = {
      { "crossings", type = "series", help = "time-resolved u, v, w at the first x: slices, or planes whose x is z" },
      { "start", type = "field", help = "a guess of the volume at their first time, as from `library:estimate`" },
    },
    options = {
      nu = { type = "number", min = 0, required = true, help = "kinematic viscosity" },
      periodic = { type = "boolean", default = false, help = "whether z is; else its sides are mirrors" },
      model = { type = "string", default = "smagorinsky", help = "of the scales below the grid" },
      filter = { type = "number", min = 0, max = 0.5, default = 0.47, help = "as in whorl.les.new" },
    },
    returns = "solver",
    example = [[
local x = whorl.linspace(0, 1, 8)
local start = whorl.field { x = x, y = x, z = x, u = 1, v = 0, w = 0 }
local crossings = whorl.series(3, function() return start:resample { x = { 0 } } end, { interval = 0.1 })
print(whorl.assimilate.driven(crossings, start, { nu = 0.01 }):run(0.2):velocity())]],
  }),
}
