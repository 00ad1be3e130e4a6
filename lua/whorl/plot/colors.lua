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
  blues = { { 0.98, 0.01, 250 }, { 0.66, 0.12, 245 }, { 0.32, 0.12, 262 } },
  reds = { { 0.98, 0.01, 50 }, { 0.66, 0.19, 35 }, { 0.32, 0.12, 22 } },
  greens = { { 0.98, 0.02, 130 }, { 0.66, 0.14, 150 }, { 0.32, 0.08, 160 } },
  dusk = { { 0.27, 0.08, 260 }, { 0.59, 0.01, 260 }, { 0.92, 0.17, 100 } },
  purple_green = { { 0.36, 0.15, 320 }, { 0.66, 0.11, 315 }, { 0.97, 0, 0 }, { 0.66, 0.14, 145 }, { 0.36, 0.1, 150 } },
  phase = { { 0.9, 0.01, 300 }, { 0.58, 0.13, 260 }, { 0.26, 0.06, 320 }, { 0.58, 0.14, 35 }, { 0.9, 0.01, 300 } },
  rainbow = {
    { 0.35, 0.16, 275 }, { 0.62, 0.17, 255 }, { 0.8, 0.13, 195 }, { 0.87, 0.2, 135 }, { 0.84, 0.16, 85 },
    { 0.66, 0.2, 40 }, { 0.42, 0.16, 28 },
  },
}
local CENTRED = { diverging = true, purple_green = true }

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

---The user's own colours, evenly spaced, and mixed as they are written.
---@param list whorl.Color[]
---@param share number
---@return whorl.Color
local function mix(list, share)
  local at = share * (#list - 1)
  local first, mixed = math.min(math.floor(at), #list - 2), {}
  for k = 1, 3 do mixed[k] = list[first + 1][k] * (first + 1 - at) + list[first + 2][k] * (at - first) end
  return mixed
end

local made = {} -- the built-in maps, by name and count

---@param name string|whorl.Color[]
---@param count? integer
---@return whorl.Array # rows of red, green and blue
function colors.map(name, count)
  count = count or 255
  local rows, key = {}, ANCHORS[name] and name .. count
  if made[key] then return native.array.from_lists(made[key]) end
  for i = 1, count do rows[i] = (ANCHORS[name] and blend or mix)(ANCHORS[name] or name, (i - 1) / (count - 1)) end
  if key and count <= 255 then made[key] = rows end
  return native.array.from_lists(rows)
end

---@param value any
---@return whorl.Color[]?
function options.types.colors(value)
  if options.kind(value) == "array" then value = value:totable() end
  if options.kind(value) ~= "record" or #value < 2 then return nil end
  local list = {}
  for k = 1, #value do
    list[k] = options.types.color(value[k])
    if not list[k] then return nil end
  end
  return list
end

colors.options = {
  map = {
    type = "string|colors", choices = text.sorted_keys(ANCHORS),
    help = "colour map, or a list of colours from low to high; else by the data",
  },
  map_reversed = { type = "boolean", help = "runs the colours the other way" },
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
    if CENTRED[map] then
      high = math.max(-low, high)
      low = -high
    end
  end
  local summary = native.array.summarise(values)
  local least, most = summary.min or math.huge, summary.max or -math.huge
  return {
    colors = colors.map(map, opts.bands):slice(opts.map_reversed and { -1, 1, -1 } or {}),
    map = map, low = low, high = high,
    least = least, most = most, flat = most <= least, given = opts.limits ~= nil,
    blank = map == "gray" and { 0.85, 0.72, 0.55 } or { 0.72, 0.72, 0.72 },
    label = opts.colorbar ~= false and (opts.color_label or label) or nil,
  }
end

return colors
