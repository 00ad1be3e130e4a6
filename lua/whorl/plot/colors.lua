-- Colours, colour maps and their limits. Maps run straight between anchors in Oklab (Ottosson 2020).

local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@alias whorl.Color number[] red, green, blue and perhaps opacity, from 0 to 1

---@class whorl.Scale colours for values, as the canvas and the colour bar take them
---@field colors whorl.Array
---@field low number
---@field high number
---@field least number of the values, which may lie beyond the limits
---@field most number
---@field flat boolean the values set no limits, being all alike or missing
---@field given boolean the user chose the limits
---@field map string
---@field label? string nil for no colour bar

local colors = {}

colors.named = {
  black = { 0, 0, 0 }, white = { 1, 1, 1 }, gray = { 0.5, 0.5, 0.5 }, grey = { 0.5, 0.5, 0.5 },
  blue = { 0.09, 0.40, 0.69 }, orange = { 0.90, 0.50, 0.07 }, green = { 0.05, 0.58, 0.44 },
  red = { 0.80, 0.15, 0.17 }, purple = { 0.52, 0.33, 0.69 }, cyan = { 0.30, 0.70, 0.88 },
  brown = { 0.52, 0.35, 0.20 }, yellow = { 0.95, 0.82, 0.15 }, magenta = { 0.93, 0.10, 0.55 },
}
local CYCLE = { "blue", "orange", "green", "red", "purple", "cyan", "brown", "gray" }

---@param index integer
---@return whorl.Color
function colors.cycle(index) return colors.named[CYCLE[(index - 1) % #CYCLE + 1]] end

---@param color whorl.Color
---@param alpha number
---@return whorl.Color
function colors.faded(color, alpha) return { color[1], color[2], color[3], alpha * (color[4] or 1) } end

---@param value any
---@return whorl.Color?
function options.types.color(value)
  if type(value) == "string" then
    local r, g, b = value:match "^#(%x%x)(%x%x)(%x%x)$"
    return r and { tonumber(r, 16) / 255, tonumber(g, 16) / 255, tonumber(b, 16) / 255 }
      or colors.named[value:lower()]
  end
  if options.kind(value) ~= "record" or #value < 3 or #value > 4 then return nil end
  for _, part in ipairs(value) do
    if type(part) ~= "number" or not (part >= 0 and part <= 1) then return nil end
  end
  return value
end

-- Lightness, chroma and hue in degrees. Lightness moves in equal steps, so maps survive grey print.
local ANCHORS = {
  ocean = { { 0.31, 0.11, 290 }, { 0.47, 0.12, 255 }, { 0.63, 0.105, 205 }, { 0.79, 0.15, 150 }, { 0.95, 0.14, 103 } },
  heat = { { 0.20, 0.06, 300 }, { 0.39, 0.15, 335 }, { 0.58, 0.19, 25 }, { 0.77, 0.15, 65 }, { 0.96, 0.08, 100 } },
  diverging = {
    { 0.37, 0.12, 262 }, { 0.57, 0.13, 250 }, { 0.77, 0.085, 240 }, { 0.97, 0, 0 },
    { 0.77, 0.105, 48 }, { 0.57, 0.165, 32 }, { 0.37, 0.13, 20 },
  },
  gray = { { 0, 0, 0 }, { 1, 0, 0 } },
}

---@param linear number
---@return number
local function srgb(linear)
  linear = math.min(math.max(linear, 0), 1)
  return linear <= 0.0031308 and 12.92 * linear or 1.055 * linear ^ (1 / 2.4) - 0.055
end

---@param anchors number[][]
---@param share number
---@return whorl.Color
local function blend(anchors, share)
  local at = share * (#anchors - 1)
  local first = math.min(math.floor(at), #anchors - 2)
  local lightness, a, b = 0, 0, 0
  for i, weight in ipairs { first + 1 - at, at - first } do
    local light, chroma, hue = table.unpack(anchors[first + i])
    lightness = lightness + weight * light
    a, b = a + weight * chroma * math.cos(math.rad(hue)), b + weight * chroma * math.sin(math.rad(hue))
  end
  local l = (lightness + 0.3963377774 * a + 0.2158037573 * b) ^ 3
  local m = (lightness - 0.1055613458 * a - 0.0638541728 * b) ^ 3
  local s = (lightness - 0.0894841775 * a - 1.2914855480 * b) ^ 3
  return {
    srgb(4.0767416621 * l - 3.3077115913 * m + 0.2309699292 * s),
    srgb(-1.2684380046 * l + 2.6097574011 * m - 0.3413193965 * s),
    srgb(-0.0041960863 * l - 0.7034186147 * m + 1.7076147010 * s),
  }
end

---@param name string
---@param count? integer
---@return whorl.Array # rows of red, green and blue
function colors.map(name, count)
  local rows = {}
  count = count or 255
  for i = 1, count do rows[i] = blend(ANCHORS[name], (i - 1) / (count - 1)) end
  return native.array.from_lists(rows)
end

colors.options = {
  map = { type = "string", choices = text.sorted_keys(ANCHORS), help = "colour map; else by the data" },
  limits = { type = "number", count = 2, help = "of the colours; else the 0.5 and 99.5 percentiles" },
  bands = { type = "integer", min = 2, max = 255, help = "that many flat colours" },
  color_label = { type = "string", help = "beside the colour bar" },
  colorbar = { type = "boolean", default = true, help = "whether there is one" },
}

---@param values whorl.Array
---@return whorl.Array # with NaN for what is infinite
function colors.finite(values)
  local summary = native.array.summarise(values)
  return summary.count > 0 and summary.max - summary.min < math.huge and values or values + values * 0
end

---Limits that a few outliers do not spoil, and whether the data have both signs.
---@param values whorl.Array
---@return number low
---@return number high
---@return boolean signed
local function robust_limits(values)
  local summary = native.array.summarise(values)
  if summary.count == 0 then return 0, 1, false end
  local low, high, least, most = values:quantile(0.005), values:quantile(0.995), summary.min, summary.max
  local span = high - low
  if span <= 1e-6 * (most - least) or low - least < 0.05 * span then low = least end
  if span <= 1e-6 * (most - least) or most - high < 0.05 * span then high = most end
  if high - low <= 1e-11 * math.abs(high) then
    local half = high == 0 and 1 or 0.1 * math.abs(high)
    return high - half, high + half, high == 0
  end
  return low, high, math.min(-low, high) > 0.05 * (high - low)
end

---@param values whorl.Array
---@param opts table as in `colors.options`
---@param label string
---@param signed? boolean whether the quantity has a sign, even where these values have only one
---@return whorl.Scale
function colors.scale(values, opts, label, signed)
  local low, high, map
  if opts.limits then
    low, high = table.unpack(opts.limits)
    if low >= high then text.fail("option 'limits' must rise, unlike %s", text.show(opts.limits)) end
    map = opts.map or math.abs(low + high) < 0.01 * (high - low) and "diverging" or "ocean"
  else
    local both
    low, high, both = robust_limits(colors.finite(values))
    map = opts.map or (both or signed) and "diverging" or "ocean"
    if map == "diverging" then
      high = math.max(-low, high)
      low = -high
    end
  end
  local summary = native.array.summarise(values)
  local least, most = summary.min or math.huge, summary.max or -math.huge
  return {
    colors = colors.map(map, opts.bands), map = map, low = low, high = high,
    least = least, most = most, flat = most <= least, given = opts.limits ~= nil,
    blank = map == "gray" and { 0.85, 0.72, 0.55 } or { 0.72, 0.72, 0.72 },
    label = opts.colorbar ~= false and (opts.color_label or label) or nil,
  }
end

return colors
