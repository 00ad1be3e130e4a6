-- The terms of the momentum equation at one frame.

local motion = require "whorl.field.motion"
local native = require("whorl.native").pressure
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Flow
---@field field whorl.Field the frame
---@field velocity whorl.Array[]
---@field holes whorl.Array NaN where there is no velocity, else 0
---@field convection number[] of the observer who sees `rate`
---@field rate? whorl.Array[] none in a steady flow
---@field step? number to the nearest frame
---@field stencil? { frames: whorl.Array[][], times: number[], own: integer } behind the rate
---@field bodies number[][][]
---@field cover? whorl.Array 1 in a body
---@field force? whorl.Array[] for each mass: body force, Reynolds stresses and flow through the plane
---@field divergence_is_noise? boolean white noise explains all the divergence that was measured
---@field slopes whorl.Array[][] [i][j] is du_i/dx_j, computed on first use

local momentum = {}
local names, slope = motion.names, motion.slope

local QUIET = 1e-3 -- noise below this share of the velocity's spread is left alone
local SLOPE_GAIN = 130 / 144 -- of the variance of white noise, in a difference of fourth order
local MEDIAN_OF_CHI_SQUARE, NOISE_MARGIN = 0.455, 1.5

momentum.options = {
  steady = { type = "boolean", default = false, help = "leaves the time derivative out" },
  denoise = { type = "boolean", default = true, help = "smooths a noisy frame, as far as cross-validation finds best" },
  stencil = { type = "integer", min = 2, max = 7, default = 5, help = "the most frames in the time derivative" },
  convection = {
    type = "number", count = { 2, 3 },
    help = "the velocity along which the time derivative is taken; by default that of the flow's pattern",
  },
  force = {
    type = "record|function", help = "for each mass: {fx, fy} of numbers or arrays, or a function of the frame",
  },
  out_of_plane = {
    type = "boolean", default = false,
    help = "a plane cuts a 3D flow: its divergence counts, and so does w with `dudz` and `dvdz` if it has them",
  },
}

---@param flow whorl.Flow
---@return whorl.Array[][]
local function lazy_slopes(flow)
  return setmetatable({}, { __index = function(slopes, i)
    local row = {}
    for j = 1, #flow.velocity do row[j] = slope(flow.field, flow.velocity[i], j) end
    slopes[i] = row
    return row
  end })
end

---@param flow whorl.Flow
---@param carrier (number|whorl.Array)[]
---@param i integer
---@return whorl.Array # carrier . grad(u_i)
local function carried(flow, carrier, i)
  local sum = 0
  for j = 1, #flow.velocity do sum = sum + flow.slopes[i][j] * carrier[j] end
  return sum
end

---Smooths the velocity if it is noisy and its grid is even.
---@param flow whorl.Flow
local function denoise(flow)
  local field, noise, spread, divergence, expected = flow.field:select {}, 0, 0, 0, 0
  for i, component in ipairs(flow.velocity) do
    local axis = field[("xyz"):sub(i, i)]
    local steps = axis:slice { 2, -1 } - axis:slice { 1, -2 }
    if steps:max() > 1.005 * steps:min() then return end
    local variance = native.noise_variance(field, component)
    noise, spread = noise + variance, spread + component:std() ^ 2
    expected = expected + SLOPE_GAIN * variance / steps[1] ^ 2
    field[names[i]] = component
  end
  if noise <= QUIET ^ 2 * spread or noise == 0 then return end
  local smoothed = field:smooth { robust = false }
  for i, component in ipairs(flow.velocity) do
    divergence = divergence + slope(field, component, i)
    flow.velocity[i] = smoothed[names[i]]
  end
  flow.divergence_is_noise = (divergence ^ 2):median() < NOISE_MARGIN * MEDIAN_OF_CHI_SQUARE * expected
end

---The frames round `at` that have vectors. Wide gaps are left out of them, and so is each node from where a body
---has passed over it.
---@param record whorl.Record
---@param at integer
---@param size integer
---@return { frames: whorl.Array[][], times: number[], own: integer }
local function stencil_at(record, at, size)
  local count = #record.series
  local first = record.period and at - size // 2 or math.max(1, math.min(at - size // 2, count - size + 1))
  local last = record.period and first + size - 1 or math.min(first + size - 1, count)
  local stencil = { frames = { record.mended[at].velocity }, times = { 0 }, own = 1 }
  for way = -1, 1, 2 do
    local passed
    for index = at + way, way < 0 and first or last, way do
      local frame, lag = record:beside(at, index)
      if frame then
        local velocity, hidden = {}, frame.wide
        if passed and passed ~= frame.cover then hidden = passed:where(0 / 0, hidden or 0) end
        passed = passed and passed ~= frame.cover and passed:maximum(frame.cover or 0) or frame.cover
        for i, values in ipairs(record.mended[record:place(index)].velocity) do
          velocity[i] = hidden and values + hidden or values
        end
        table.insert(stencil.frames, way < 0 and 1 or #stencil.times + 1, velocity)
        table.insert(stencil.times, way < 0 and 1 or #stencil.times + 1, lag)
        stencil.own = stencil.own + (way < 0 and 1 or 0)
      end
    end
  end
  return stencil
end

---@param flow whorl.Flow
---@param record whorl.Record
---@param at integer
---@param opts table
local function add_rate(flow, record, at, opts)
  local field, rank = flow.field, #flow.velocity
  if #record.series < 2 then
    text.fail("a time derivative needs at least 2 frames; for one, say steady = true or use whorl.vic.pressure")
  end
  local stencil = stencil_at(record, at, opts.stencil)
  local frames, times, own = stencil.frames, stencil.times, stencil.own
  if #times < 2 then
    flow.holes = flow.holes + 0 / 0 -- all the frames round it are lost
    return
  end
  flow.stencil, flow.step, flow.rate = stencil, math.abs(times[own > 1 and own - 1 or 2]), {}
  flow.convection = record.convections[at]
  local moves = flow.convection[1] ~= 0 or flow.convection[2] ~= 0 or rank == 3 and flow.convection[3] ~= 0
  for i = 1, rank do
    local values = {}
    for k, frame in ipairs(frames) do values[k] = frame[i] end
    local rate = native.rate(field, values, times, own, moves and flow.convection or nil)
    if moves and rate:count() < flow.holes:count() then -- there the observer leaves the field
      rate = rate:isnan():where(native.rate(field, values, times, own) + carried(flow, flow.convection, i), rate)
    end
    flow.rate[i] = rate
  end
end

---@param flow whorl.Flow
---@param i integer
---@param term whorl.Array|number
local function add_force(flow, i, term)
  if not flow.force then flow.force = { flow.holes, flow.holes, flow.velocity[3] and flow.holes } end
  flow.force[i] = flow.force[i] + term
end

local force_declaration = { type = "number|array", list = true }

---@param flow whorl.Flow
---@param opts table
local function add_forces(flow, opts)
  local field, rank = flow.field, #flow.velocity
  local given, to_acceleration = opts.force, motion.working(field).to_acceleration
  if type(given) == "function" then given = given(field) end
  given = options.check_value(force_declaration, given, "option 'force'")
  if given and #given ~= rank then text.fail("option 'force' needs %d components, not %d", rank, #given) end
  for i = 1, rank do
    if given then add_force(flow, i, given[i] / to_acceleration) end
    for j = 1, field.uu and rank or 0 do
      local stress = motion.values(field, names[math.min(i, j)] .. names[math.max(i, j)]) + flow.holes
      add_force(flow, i, -slope(field, stress, j))
    end
    if opts.out_of_plane and rank == 2 and field.w and field.dudz and field.dvdz then
      add_force(flow, i, -motion.values(field, "w") * motion.values(field, "d" .. names[i] .. "dz"))
    end
  end
end

---A field with `dudt` and `dvdt` brings its own rate, and one with Reynolds stresses alone is steady.
---@param record whorl.Record
---@param at integer
---@param opts table
---@return whorl.Flow
function momentum.flow(record, at, opts)
  local series, frame, mended = record.series, record.measured[at], record.mended[at]
  local field = frame.field
  local flow = {
    field = field, convection = { 0, 0, 0 }, bodies = frame.bodies, cover = frame.cover,
    velocity = { table.unpack(mended.velocity) }, holes = mended.holes,
  }
  if opts.denoise and not frame.is_lost then denoise(flow) end
  flow.slopes = lazy_slopes(flow)
  if not opts.steady and #series == 1 and field.dudt then
    flow.rate = {}
    for i = 1, #flow.velocity do
      flow.rate[i] = motion.values(field, "d" .. names[i] .. "dt") + flow.holes
    end
  elseif not (opts.steady or #series == 1 and field.uu) then
    add_rate(flow, record, at, opts)
  end
  add_forces(flow, opts)
  return flow
end

---@param flow whorl.Flow
---@param i integer
---@return whorl.Array # du_i/dt at a fixed point
function momentum.local_rate(flow, i)
  local c = flow.convection
  return (c[1] ~= 0 or c[2] ~= 0 or (c[3] or 0) ~= 0) and flow.rate[i] - carried(flow, c, i) or flow.rate[i]
end

---The gradient of the pressure over the density.
---@param flow whorl.Flow
---@param nu number
---@return whorl.Array[]
function momentum.gradient(flow, nu)
  local relative, gradient = {}, {}
  for j, component in ipairs(flow.velocity) do relative[j] = component - flow.convection[j] end
  for i = 1, #relative do
    local sum = (flow.force and flow.force[i] or 0) - (flow.rate and flow.rate[i] or 0) - carried(flow, relative, i)
    for j = 1, nu > 0 and #relative or 0 do sum = sum + slope(flow.field, flow.slopes[i][j], j) * nu end
    gradient[i] = sum
  end
  return gradient
end

---The Laplacian of the pressure over the density, where the velocity has no divergence.
---@param flow whorl.Flow
---@return whorl.Array
function momentum.source(flow)
  local sum = 0
  for i = 1, #flow.velocity do
    for j = 1, #flow.velocity do sum = sum - flow.slopes[i][j] * flow.slopes[j][i] end
    if flow.force then sum = sum + slope(flow.field, flow.force[i], i) end
  end
  return sum
end

---What the divergence D in a plane adds to that: -(d/dt + u . grad - nu laplacian) D.
---@param flow whorl.Flow
---@param nu number
---@return whorl.Array
function momentum.out_of_plane_source(flow, nu)
  local field, divergence, sum = flow.field, flow.slopes[1][1] + flow.slopes[2][2], 0
  for j = 1, 2 do
    local along = slope(field, divergence, j)
    sum = sum - (flow.velocity[j] - flow.convection[j]) * along + slope(field, along, j) * nu
    if flow.rate then sum = sum - slope(field, flow.rate[j], j) end
  end
  return sum
end

return momentum
