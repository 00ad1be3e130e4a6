-- Tick values, and the numbers and units written along axes.

---@class whorl.Ticks
---@field values number[]
---@field labels string[]
---@field minor number[]
---@field offset? string what must be added to the labels
---@field factor? string a power of ten that the labels leave out

local ticks = {}

local RAISED = { ["-"] = "⁻" }
for digit, glyph in ("0⁰ 1¹ 2² 3³ 4⁴ 5⁵ 6⁶ 7⁷ 8⁸ 9⁹"):gmatch "(%d)([^ ]+)" do RAISED[digit] = glyph end

---@param exponent integer|string
---@return string
local function raised(exponent) return (tostring(exponent):gsub(".", RAISED)) end

---@param written string
---@return string
local function typeset(written) return (written:gsub(",", "."):gsub("^-", "−")) end

---@param value number
---@param digits? integer
---@return string
function ticks.number(value, digits)
  local written = ("%." .. (digits or 4) .. "g"):format(value)
  local mantissa, exponent = written:match "^(.*)e(.*)$"
  if not mantissa then return typeset(written) end
  return (mantissa == "1" and "" or typeset(mantissa) .. "×") .. "10" .. raised(tonumber(exponent))
end

---@param unit? string
---@return string # "" for a pure number
function ticks.unit(unit)
  return unit and unit ~= "1" and (unit:gsub("%^(%-?%d+)", raised)) or ""
end

---@param name string
---@param unit? string
---@return string # "name (unit)"
function ticks.caption(name, unit)
  unit = ticks.unit(unit)
  return unit == "" and name or ("%s (%s)"):format(name, unit)
end

---The greatest of 1, 2 or 5 times a power of ten that is at most the value.
---@param value number
---@return number
function ticks.round_down(value)
  local power = 10.0 ^ math.floor(math.log(value, 10) + 1e-9)
  local lead = value / power + 1e-9
  return (lead >= 5 and 5 or lead >= 2 and 2 or 1) * power
end

---@param low number
---@param high number
---@param most number of intervals, roughly
---@return whorl.Ticks
function ticks.linear(low, high, most)
  local step, first, last = ticks.round_down(2 * (high - low) / math.max(most, 1)), 0, 0
  for _ = 1, 3 do
    first, last = math.ceil(low / step - 1e-7), math.floor(high / step + 1e-7)
    if last > first then break end
    step = ticks.round_down(0.9 * step)
    first, last = math.ceil(low / step - 1e-7), math.floor(high / step + 1e-7)
  end
  local size = math.floor(math.log(math.max(math.abs(first), math.abs(last), 1) * step, 10) + 1e-9)
  local power = (size >= 5 or size <= -4) and size or 0
  local decimals = math.max(power - math.floor(math.log(step, 10) + 1e-9), 0)
  local result = { values = {}, labels = {}, minor = {}, factor = power ~= 0 and "×10" .. raised(power) or nil }
  for k = first, last do
    table.insert(result.values, k * step)
    table.insert(result.labels, k == 0 and "0" or typeset(("%." .. decimals .. "f"):format(k * step / 10.0 ^ power)))
  end
  return result
end

---As `linear`, but a range far from zero, such as a map's, counts from a round number.
---@param low number
---@param high number
---@param most number
---@param offset? number
---@return whorl.Ticks
function ticks.shifted(low, high, most, offset)
  if offset and math.abs(low - offset) > 1e12 * (high - low) then
    error(("an offset of %g is too far from an axis that runs from %g to %g"):format(offset, low, high), 0)
  elseif not offset then
    local unit = 10.0 ^ math.ceil(math.log(high - low, 10))
    offset = math.min(math.abs(low), math.abs(high)) > 1000 * (high - low) and math.floor(low / unit) * unit or 0
  end
  local result = ticks.linear(low - offset, high - offset, most)
  for i, value in ipairs(result.values) do result.values[i] = value + offset end
  result.offset = offset ~= 0 and (offset > 0 and "+" or "") .. ticks.number(offset, 14) or nil
  return result
end

---@param low number
---@param high number
---@param most number
---@return whorl.Ticks
function ticks.log(low, high, most)
  local from, to = math.log(low, 10), math.log(high, 10)
  if to - from < 0.8 then return ticks.linear(low, high, most) end
  local few = math.floor(to + 1e-9) - math.ceil(from - 1e-9) < 1 or to - from < 1.5
  local stride = math.ceil((to - from) / math.max(1.5 * most, 2))
  local result = { values = {}, labels = {}, minor = {} }
  for power = math.floor(from), math.ceil(to) do
    for lead = 1, stride == 1 and 9 or 1 do
      local value = lead * 10.0 ^ power
      if value >= low * (1 - 1e-9) and value <= high * (1 + 1e-9) then
        local major = lead == 1 and power % stride == 0 or few and (lead == 2 or lead == 5)
        table.insert(major and result.values or result.minor, value)
        if major then table.insert(result.labels, few and ticks.number(value) or "10" .. raised(power)) end
      end
    end
  end
  return result
end

return ticks
