-- A field or a series as what carries particles, and the swarms that it carries.

local api = require "whorl.core.api"
local clock = require "whorl.field.time"
local convert = require "whorl.field.convert"
local fluid = require "whorl.field.fluid"
local motion = require "whorl.field.motion"
local native = require "whorl.native"
local new_table = require("whorl.field.table").table
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

---@class whorl.Flow
---@field carrier userdata
---@field source whorl.Field|whorl.Series
---@field model whorl.Field the first frame that is used
---@field options table in working units
---@field working whorl.Working
---@field rank 2|3
---@field times? number[] of a series
---@field start number
---@field finish number
---@field time number that the swarm has reached
---@field sign 1|-1 of the way through time
---@field ahead? integer the frame that ends the present interval
---@field newest? integer the last frame that the carrier took
---@field cell_time number in which the fluid crosses a cell
---@field slip_time number in which a sphere may slip across one
local Flow = {}
Flow.__index = Flow
function Flow:__close() self.carrier:close() end
api.class "carrier"

local AXES, WINDOW = { "x", "y", "z" }, 4
-- The members of a wh_particle.
local MEMBER = { x = 1, y = 2, z = 3, u = 4, v = 5, w = 6, t = 7, lost = 8, count = 9 }

local flow = { MEMBER = MEMBER }

local engine_options = options.native "carry"
flow.options = options.merge(engine_options, {
  boundary = options.merge(engine_options.boundary,
    { count = { 1, 3 }, help = "what the grid's ends are: one for all axes, or one for each" }),
  gravity = { type = "number", count = { 2, 3 }, help = "its acceleration along each axis" },
  start = { type = "number", help = "the time of release; else the field's, or the series' first (going back, last)" },
  duration = { type = "number", help = "negative to go back; a series has the rest of its time by default" },
  courant = { type = "number", positive = true, default = 0.5, help = "the most cells that a step crosses" },
  step = { type = "number", positive = true, help = "the longest time step, in place of `courant`" },
})

---@param source whorl.Field|whorl.Series
---@param opts table
---@return number start
---@return number finish
---@return number[]? times
local function span_of(source, opts)
  if options.kind(source) == "field" then
    local start = opts.start or source.time or 0
    return start, start + (opts.duration or text.fail "in a steady field, give the option 'duration'")
  end
  if #source < 2 then text.fail "a series needs two frames to carry particles; for a steady flow, give one field" end
  local times = clock.increasing(source)
  local first, last = times[1], times[#times]
  local start = opts.start or (opts.duration or 0) < 0 and last or first
  local finish, slack = opts.duration and start + opts.duration or last, 1e-9 * (last - first)
  if math.min(start, finish) < first - slack or math.max(start, finish) > last + slack then
    text.fail("the particles go from t = %g to %g, but the series only from %g to %g", start, finish, first, last)
  end
  return start, finish, times
end

---@param field whorl.Field
---@param time number
function Flow:push(field, time)
  local velocity = {}
  for axis = 1, self.rank do
    velocity[axis] = field[motion.names[axis]] or text.fail("the flow has no component '%s'", motion.names[axis])
  end
  if field.mask or field.valid or motion.scale(field) ~= 1 then velocity = motion.velocity(field) end
  self.cell_time = native.particles.push(self.carrier, time, velocity)
end

---@param source whorl.Field|whorl.Series
---@param opts table
---@return whorl.Flow
function flow.new(source, opts)
  local start, finish, times = span_of(source, opts)
  local model = times and motion.frame(source, 1) or source
  local rank, boundary, gravity = #model.size, opts.boundary, opts.gravity or {}
  for name, list in pairs { boundary = #boundary > 1 and boundary or {}, gravity = gravity } do
    if #list > 0 and #list ~= rank then text.fail("option '%s' has %d values for %d axes", name, #list, rank) end
  end
  if opts.diameter == 0 and (opts.gravity or opts.density ~= 1) then
    text.fail "tracers feel neither gravity nor density; give spheres a 'diameter'"
  end
  local working = motion.working(model)
  opts = options.merge(opts, {
    gravity = opts.gravity and (native.array.from_lists(gravity) / working.to_acceleration):totable(),
    nu = opts.nu and fluid.viscosity(model, { nu = opts.nu, nu_in_pixels = true }) or nil,
  })
  gravity = opts.gravity or gravity
  local self = setmetatable({
    working = working,
    source = source, model = model, options = opts, rank = rank, times = times, slip_time = math.huge,
    start = start, finish = finish, time = start, sign = finish < start and -1 or 1,
    carrier = native.particles.new(model, options.merge(opts, {
      boundary = { boundary[1], boundary[2] or boundary[1], boundary[3] or boundary[1] },
      gravity = { gravity[1] or 0, gravity[2] or 0, gravity[3] or 0 },
    })),
  }, Flow)
  if not times then self:push(source, start) end
  return self
end

---Loads the frames round the interval that lies ahead, and gives that interval's end.
---@return number
function Flow:look_ahead()
  local times, sign = self.times, self.sign
  local ahead = self.ahead or sign > 0 and 2 or #times - 1
  while times[ahead + sign] and sign * (times[ahead] - self.time) <= 0 do ahead = ahead + sign end
  local low = math.max(math.min(math.min(ahead, ahead - sign) - 1, #times - WINDOW + 1), 1)
  local first, last = low, math.min(low + WINDOW - 1, #times)
  if sign < 0 then first, last = last, first end
  for index = self.newest and self.newest + sign or first, last, sign do
    self:push(motion.frame(self.source, index, self.model), times[index])
  end
  self.ahead, self.newest = ahead, last
  return times[ahead + sign] and times[ahead] or sign * math.huge
end

---Takes a swarm on to a time.
---@param swarm whorl.Array
---@param time number
---@param ... any a section: its records, axis, level and direction
function Flow:move(swarm, time, ...)
  repeat
    local reach = self.times and self:look_ahead() or time
    self.time = self.sign * math.min(self.sign * reach, self.sign * time)
    local step = self.options.step or self.options.courant / (1 / self.cell_time + 1 / self.slip_time)
    native.particles.move(self.carrier, swarm, self.time, self.sign * math.min(step, 1e300), ...)
  until self.time == time
end

---Shortens the steps for spheres that are thrown or that fall.
---@param seeds whorl.Table
function Flow:allow_for_slip(seeds)
  local opts, finest, longest, pull, thrown = self.options, math.huge, 0, 0, 0
  for axis = 1, self.rank do
    local nodes, speed = self.model[AXES[axis]], seeds[motion.names[axis]]
    finest = math.min(finest, (nodes:slice { 2, -1 } - nodes:slice { 1, -2 }):min())
    longest = math.max(longest, nodes[#nodes] - nodes[1])
    pull, thrown = pull + (opts.gravity and opts.gravity[axis] or 0) ^ 2, thrown + (speed and speed:rms() or 0)
  end
  local weight = math.sqrt(pull) * math.abs(opts.density - 1)
  local settling = weight * opts.diameter ^ 2 / (18 * opts.nu)
  self.slip_time = finest / (thrown + math.min(settling, math.sqrt(2 * longest * weight / (opts.density + 0.5))))
end

---Points as a table, from one or from a list such as {{x, y}, ...}.
---@param points whorl.Table|table
---@return whorl.Table
function Flow:points(points)
  if options.kind(points) == "record" then
    local rows = {}
    for i, point in ipairs(type(points[1]) == "number" and { points } or points) do
      if type(point) ~= "table" then text.fail("point %d is not a list of coordinates", i) end
      rows[i] = point[1] and { x = point[1], y = point[2], z = point[3] } or point
    end
    points = new_table(#rows > 0 and rows or points)
  end
  if #points == 0 then text.fail "there are no particles" end
  for axis = 1, self.rank do
    local values = points[AXES[axis]] or text.fail("the particles have no '%s'", AXES[axis])
    if values:count() < #values then text.fail("some particles lack their '%s'", AXES[axis]) end
  end
  points = convert.positions(points, self.model.length_unit, "the particles' place")
  for _, name in ipairs(motion.names) do
    local factor = points[name] and units.ratio(points:unit(name), self.working.speed, "the particles' " .. name)
    if factor then points:set(name, points[name] * (factor / self.working.to_speed), "") end
  end
  return points
end

---A swarm at the given points, which for spheres may have u, v and w.
---@param seeds whorl.Table
---@param released? whorl.Array the time of each
---@return whorl.Array
function Flow:swarm(seeds, released)
  local swarm = native.array.new { #seeds, MEMBER.count }
  local thrown = self.options.diameter > 0 and (seeds.u or seeds.v or seeds.w)
  for axis = 1, self.rank do
    native.particles.fill(swarm, axis, seeds[AXES[axis]])
    local speed = thrown and seeds[motion.names[axis]] or native.array.new({ #seeds }, thrown and 0 or 0 / 0)
    native.particles.fill(swarm, axis + 3, speed)
  end
  native.particles.fill(swarm, MEMBER.t, released or native.array.new({ #seeds }, self.start))
  if self.options.diameter > 0 then self:allow_for_slip(seeds) end
  return swarm
end

---Rows of particles as a table.
---@param rows whorl.Array
---@param ids? whorl.Array else the rows' last member
---@return whorl.Table
function Flow:table(rows, ids)
  ---@param member integer
  ---@return whorl.Array
  local function column(member) return #rows > 0 and rows:slice({}, member) or native.array.new { 0 } end
  local working, columns = self.working, { id = ids or column(MEMBER.count), t = column(MEMBER.t) }
  local labels = { t = working.time }
  for axis = 1, self.rank do
    local place, velocity = AXES[axis], motion.names[axis]
    columns[place], labels[place] = column(axis), self.model.length_unit
    columns[velocity], labels[velocity] = column(axis + 3) * working.to_speed, working.speed
  end
  return new_table(columns, { units = labels })
end

return flow
