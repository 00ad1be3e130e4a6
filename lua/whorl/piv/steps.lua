-- The steps of a pass, for a loop of the user's own: deform, correlate, find peaks, validate.

local api = require "whorl.core.api"
local arrays = require "whorl.field.array"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local steps = {}

local PAIR = "local a, b = whorl.piv.synthesize { flow = { 2.3, -1 }, size = 64 }\n"

steps.deform = api.define("piv.deform", function(a, b, predictor)
  local parts = native.piv_steps.deform(a, b, predictor)
  return native.image.from_array(parts[1], 32), native.image.from_array(parts[2], 32), parts:view { 3, 4 }
end, {
  help = "The frames of `prepare` as images, each moved by half of a predicted displacement to meet the other.",
  args = {
    { "a", type = "piv_frame" }, { "b", type = "piv_frame" },
    { "predictor", type = "field", optional = true, help = "displacements in px" },
  },
  returns = "image, image, array: the two images, and the shift {u, v} at each pixel",
  example = PAIR .. "print(whorl.piv.deform(whorl.piv.prepare(a, b)))",
})

steps.planes = api.define("piv.planes", function(a, b, opts)
  local window = opts.window
  local step = math.max(math.floor(window * (1 - opts.overlap) + 0.5), 1)
  local values = native.piv_steps.planes(a, b, window, step, opts.reach or window // 2)
  local function centres(count) return arrays.linspace(0, count - 1, count) * step + (window - 1) / 2 end
  return { values = values, x = centres(values.shape[2]), y = centres(#values), window = window, height = a.height }
end, {
  help = "The correlation coefficient of each window at each lag, as `values[row][column][dy][dx]`, with lag 0 in the "
    .. "middle. Sum, filter or plot them before `peaks`.",
  args = { { "a", type = "image" }, { "b", type = "image" } },
  options = {
    window = { type = "integer", min = 4, max = 256, default = 32, help = "px" },
    overlap = { type = "number", min = 0, max = 0.99, default = 0.5, help = "the fraction that windows share" },
    reach = { type = "integer", min = 1, help = "the greatest lag, px; by default half the window" },
  },
  returns = "record: values, the windows' centres x and y, window, and the images' height",
  example = PAIR .. "print(whorl.piv.planes(a, b).values[1][1]:argmax())",
})

local needed = { type = "array", required = true }
local plane_parts = {
  values = needed, x = needed, y = needed, window = { type = "integer", min = 2, required = true },
  height = { type = "number", positive = true },
}

---@param values whorl.Array
---@param axis integer
---@param centres whorl.Array
---@param window integer
---@return whorl.Array
local function window_means(values, axis, centres, window)
  local sums, first = values:cumsum(axis), centres - (window - 1) / 2 + 1
  return (sums:take(first + (window - 1), axis) - sums:take(first, axis) + values:take(first, axis)) / window
end

steps.peaks = api.define("piv.peaks", function(planes, opts)
  planes = options.check(plane_parts, planes, "part")
  local found = native.piv_steps.peaks(native.array.as_doubles(planes.values), planes.window)
  if opts.shift then
    if #opts.shift.shape ~= 3 then text.fail "whorl.piv.peaks: `shift` must be the third result of whorl.piv.deform" end
    local moved, lags = window_means(opts.shift, 2, planes.y, planes.window), found:view({}, { 1, 2 })
    lags:assign(lags + window_means(moved, 3, planes.x, planes.window))
  end
  local best, second = found[1], found[2]
  return new_field({
    x = planes.x, y = planes.y, u = best[1], v = best[2], valid = 1 - best[1]:isnan(), correlation = best[3],
    peak_ratio = best[3] / second[3]:maximum(best[3] / 100):maximum(1e-30), u_second = second[1], v_second = second[2],
  }, {
    frame = "image", length_unit = "px", image_height = planes.height,
    units = { u = "px", v = "px", u_second = "px", v_second = "px", correlation = "1", peak_ratio = "1" },
  })
end, {
  help = "The two tallest peaks of each plane, by a Gaussian fit of three points. A plane without one gives NaN.",
  args = { { "planes", type = "record", help = "from `planes`" } },
  options = { shift = { type = "array", help = "from `deform`; its mean over each window is added" } },
  returns = "field: u, v, valid, correlation, peak_ratio, u_second and v_second",
  example = PAIR .. "print(whorl.piv.peaks(whorl.piv.planes(a, b)))",
})

steps.validate = api.define("piv.validate", function(field, opts)
  local test = options.without(opts, "peak_ratio")
  if field.peak_ratio then field = field:limit { peak_ratio = { min = opts.peak_ratio } } end
  if field.u_second and field.v_second then
    local gaps = 1 - field:mend(test).valid
    field = field:select():set("valid", gaps:where(1 - field.u_second:isnan(), 1))
    for _, name in ipairs { "u", "v" } do
      field[name], field[name .. "_second"] = gaps:where(field[name .. "_second"], field[name]), nil
    end
  end
  return (field:mend(test))
end, {
  help = "Rejects weak peaks and outliers, tries the second peak there, and fills what is left, with valid = 0.",
  args = { { "field", type = "field" } },
  options = options.merge(options.native "mend", {
    peak_ratio = { type = "number", min = 1, default = 1, help = "the least that is kept" },
  }),
  returns = "field",
  example = PAIR .. "print(whorl.piv.validate(whorl.piv.peaks(whorl.piv.planes(a, b))))",
})

return steps
