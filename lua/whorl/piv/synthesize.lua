-- Particle images of a given flow. A particle half-way at p is seen at p - d(p)/2, then p + d(p)/2.

local api = require "whorl.core.api"
local native = require("whorl.native").synthesize
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local arrays = require "whorl.field.array"
local new_series = require("whorl.field.series").series
local new_table = require("whorl.field.table").table

---@alias whorl.Flow fun(x: whorl.Array, y: whorl.Array, frame: integer): whorl.Array, whorl.Array

local MAX_DISPLACEMENT = 4096

---@param formula fun(x: number, y: number, frame: integer): number, number
---@return whorl.Flow
local function flow_of_function(formula)
  return function(x, y, frame)
    local us, vs = x:totable(), y:totable()
    for i = 1, #us do
      local u, v = formula(us[i], vs[i], frame)
      if type(u) ~= "number" or type(v) ~= "number" then
        text.fail("whorl.piv.synthesize: the flow must give u and v, but gave %s and %s at (%g, %g)",
          text.show(u), text.show(v), us[i], vs[i])
      end
      us[i], vs[i] = u, v
    end
    return arrays.array(us), arrays.array(vs)
  end
end

---@param flow number[]|function|whorl.Field
---@return whorl.Flow
local function flow_of(flow)
  if type(flow) == "function" then return flow_of_function(flow) end
  if options.kind(flow) == "field" then
    if flow.length_unit ~= "" and flow.length_unit ~= "px" then
      text.fail("whorl.piv.synthesize: the flow must be in px, not %s", flow.length_unit)
    end
    local velocity = flow:select { "u", "v" }
    return function(x, y)
      local samples = velocity:sample({ x = x, y = y }, { clamp = true })
      return samples.u, samples.v
    end
  end
  local shift = options.check_value({ type = "number", count = 2 }, flow, "whorl.piv.synthesize: option 'flow'")
  return function(x) return x * 0 + shift[1], x * 0 + shift[2] end
end

---How far outside the image a particle may start and still enter it.
---@param flow whorl.Flow
---@param size integer[]
---@param frame integer
---@return number
local function reach_of(flow, size, frame)
  local xs, ys = {}, {}
  for i = 0, 128 do
    local x, y = (size[1] - 1) * i / 128, (size[2] - 1) * i / 128
    table.move({ x, x, 0, size[1] - 1 }, 1, 4, #xs + 1, xs)
    table.move({ 0, size[2] - 1, y, y }, 1, 4, #ys + 1, ys)
  end
  local u, v = flow(arrays.array(xs), arrays.array(ys), frame)
  local largest = u:hypot(v):max()
  if largest > MAX_DISPLACEMENT then
    text.fail("whorl.piv.synthesize: the flow moves %g px a frame, past the limit of %d", largest, MAX_DISPLACEMENT)
  end
  -- In steps of 16 px, so that similar flows get the same particles from one seed.
  return 16 * math.ceil(((largest == largest and 1.5 * largest or 0) + 1) / 16)
end

---@param spots whorl.Table
---@param u whorl.Array
---@param v whorl.Array
---@return whorl.Table
local function moved(spots, u, v)
  return new_table {
    x = spots.x + u, y = spots.y + v, brightness = spots.brightness:copy(), diameter = spots.diameter:copy(),
  }
end

---@param spots whorl.Table
---@param frame integer
---@param opts table
---@return whorl.Image
local function photograph(spots, frame, opts)
  local image = native.draw(spots, opts.size[1], opts.size[2], opts.mask)
  native.expose(opts, frame, image, opts.mask)
  return image
end

---@param flow whorl.Flow
---@param margin number
---@param opts table
---@return whorl.Image, whorl.Image
local function pair(flow, margin, opts)
  local width, height = table.unpack(opts.size)
  margin = margin + reach_of(flow, opts.size, 1)
  local spots = native.seed(opts, 1, width, height, margin)
  local u, v = flow(spots.x, spots.y, 1)
  local second = moved(spots, u / 2, v / 2)
  native.replace(opts, 1, width, height, margin, second)
  return photograph(moved(spots, u / -2, v / -2), 1, opts), photograph(second, 2, opts)
end

---Solves d = flow(p + d / 2) by iteration, until no particle changes by 1e-4 px.
---@param flow whorl.Flow
---@param spots whorl.Table
---@param frame integer
---@return whorl.Table
local function advance(flow, spots, frame)
  local u, v = flow(spots.x, spots.y, frame)
  local change
  for _ = 1, 40 do
    local next_u, next_v = flow(spots.x + u / 2, spots.y + v / 2, frame)
    change, u, v = (next_u - u):hypot(next_v - v), next_u, next_v
    if change:gt(1e-4):sum() == 0 then return moved(spots, u, v) end
  end
  -- Across a jump in the flow, a few particles have no solution.
  if change:gt(1e-2):mean() > 0.05 then
    text.fail("whorl.piv.synthesize: the paths from frame %d do not converge; the flow's gradient must "
      .. "stay under 2 px per px", frame)
  end
  return moved(spots, u, v)
end

---@param flow whorl.Flow
---@param margin number
---@param opts table
---@return whorl.Series
local function run(flow, margin, opts)
  local width, height = table.unpack(opts.size)
  local spots, at = nil, math.huge
  return new_series(opts.frames, function(frame)
    if frame < at then spots, at = native.seed(opts, 0, width, height, margin), 1 end
    while at < frame do
      local reach = reach_of(flow, opts.size, at)
      local later = advance(flow, native.surround(opts, at, width, height, margin, spots, reach), at)
      later = native.surround(opts, at, width, height, margin, later, 0)
      native.replace(opts, at, width, height, margin, later)
      spots, at = later, at + 1
    end
    return photograph(spots, frame, opts)
  end, { interval = opts.interval, time_unit = opts.interval and "s", keep = 8 })
end

local view_options = {
  size = { type = "integer", count = 2, min = 1, max = 65536, default = { 256, 256 }, help = "width and height, px" },
  mask = { type = "image", help = "not 0 in bodies, which are dark and hold no particles" },
}

local synthesize = api.define("piv.synthesize", function(opts)
  if opts.size[1] * opts.size[2] > 1 << 29 then
    text.fail("whorl.piv.synthesize: %d x %d pixels is past the limit of 536 megapixels", table.unpack(opts.size))
  end
  local margin = 1.2 * (opts.diameter + 4 * opts.spread) + 1
  return (opts.frames == 2 and pair or run)(flow_of(opts.flow), margin, opts)
end, {
  help = "Particle images of a given flow: two images, or a lazy series for more frames. The truth "
    .. "at a PIV node is flow(x, y).",
  options = options.merge(options.native "synthesize", view_options, {
    flow = {
      type = "record|function|field", default = { 0, 0 },
      help = "px a frame, y down: {u, v}, a function of x, y and the earlier frame, or a field",
    },
    frames = { type = "integer", min = 2, max = 100000000, default = 2, help = "how many" },
    interval = { type = "number", positive = true, aliases = { "dt" }, help = "seconds between a series' frames" },
  }),
  returns = "whorl.Image|whorl.Series: images a and b, or one series",
  example = [[
local a, b = whorl.piv.synthesize { size = { 128, 96 }, flow = function(_, y) return y / 30, 0 end }
print(a, b)]],
})

local draw = api.define("piv.draw", function(spots, opts)
  return native.draw(spots, opts.size[1], opts.size[2], opts.mask)
end, {
  help = "An image of Gaussian spots, from a table of x, y, peak brightness and e^-2 diameter.",
  args = { { "spots", type = "table" } },
  options = view_options,
  returns = "image",
  example = "print(whorl.piv.draw({ x = { 9.5 }, y = { 4 }, brightness = 100, diameter = 3 }, { size = 16 }))",
})

return { synthesize = synthesize, draw = draw }
