-- The CF conventions of netCDF: what an array's attributes say of its role, its values and its unit.

local native = require "whorl.native"
local text = require "whorl.core.text"
local units = require "whorl.field.units"

local cf = {}

local DEFAULT_FILLS = {
  f4 = 15 * 2.0 ^ 119, f8 = 15 * 2.0 ^ 119, i2 = -32767, u2 = 65535, i4 = -2147483647, u4 = 4294967295,
  i8 = -2.0 ^ 63, u8 = 2.0 ^ 64,
}
local ROLES = { projection_x_coordinate = "x", projection_y_coordinate = "y", time = "t" }
for role, words in pairs { u = { "eastward", "x" }, v = { "northward", "y" } } do
  for _, name in ipairs { "%s_wind", "%s_sea_water_velocity", "sea_water_%s_velocity" } do
    ROLES[name:format(words[1])], ROLES[name:format(words[2])] = role, role
  end
end
ROLES.upward_air_velocity, ROLES.upward_sea_water_velocity = "w", "w"
local MOST_UNIT, DAY = 31, 86400

---Whorl's name for an array, from its `axis` or `standard_name`.
---@param words fun(key: string): string? its attributes
---@return string?
function cf.role(words) return (words "axis" or ""):lower():match "^[xyzt]$" or ROLES[words "standard_name" or ""] end

---@param written? string
---@return string unit
---@return string? date that it counts from
function cf.unit(written)
  local unit = (written or ""):match "^%s*(.-)[%s\0]*$"
  local step, date = unit:match "^(%a+) +since +(%d.*)"
  if step then return step, date end
  if units.spelled(unit) == "px" then return "px" end
  return #unit <= MOST_UNIT and unit or ""
end

---Dates as seconds from the midnight before the first, so that files of one day share a clock.
---@param times number[]
---@param unit string
---@param date string
---@return number[]
function cf.seconds(times, unit, date)
  local factor = units.factor(unit, "s") or text.fail("its times are in '%s', which is no unit of time", unit)
  local hours, minutes, seconds = date:match "^[%d-]+[ T]+(%d+):(%d+):?([%d.]*)"
  local start = hours and 3600 * hours + 60 * minutes + (tonumber(seconds) or 0) or 0
  local first, list = (start + (times[1] or 0) * factor) % DAY, {}
  for i, time in ipairs(times) do list[i] = first + (time - times[1]) * factor end
  return list
end

---@param value number
---@return number
local function as_single(value) return math.abs(value) < 3e38 and ("f"):unpack(("f"):pack(value)) or value end

---@param numbers fun(key: string): number[] the array's attributes
---@param type string as NumPy's
---@param is_netcdf boolean whether what was never written holds netCDF's own fill value
---@return number[]
local function fill_values(numbers, type, is_netcdf)
  local fills, declared = {}, numbers "_FillValue"
  if is_netcdf and not declared[1] then declared = { DEFAULT_FILLS[type] } end
  for _, list in ipairs { declared, numbers "missing_value" } do
    for _, value in ipairs(list) do
      if value == value then fills[#fills + 1] = type == "f4" and as_single(value) or value end
    end
  end
  return fills
end

---What turns stored values into true ones, with NaN for the missing; nothing if they are true already.
---@param numbers fun(key: string): number[]
---@param words fun(key: string): string?
---@param type string
---@param is_netcdf boolean
---@return (fun(values: whorl.Array): whorl.Array)?
function cf.unpacker(numbers, words, type, is_netcdf)
  local fills, range = fill_values(numbers, type, is_netcdf), numbers "valid_range"
  local low, high = range[1] or numbers "valid_min"[1], range[2] or numbers "valid_max"[1]
  local scale, offset = numbers "scale_factor"[1], numbers "add_offset"[1]
  local modulus = type:find "^i[124]" and (words "_Unsigned" or ""):lower() == "true" and 256 ^ type:sub(2)
  if not (fills[1] or low or high or scale or offset or modulus) then return nil end
  if type == "f4" then low, high = low and as_single(low), high and as_single(high) end
  local is_of_unpacked = scale and type:find "^[iu]" and ((low or 0) % 1 ~= 0 or (high or 0) % 1 ~= 0)
  if modulus and not is_of_unpacked then low, high = low and low % modulus, high and high % modulus end
  local function within(values)
    if low then values = values:lt(low == low and low or -math.huge):where(0 / 0, values) end
    return high and values:gt(high == high and high or math.huge):where(0 / 0, values) or values
  end
  return function(values)
    if modulus then values = values % modulus end
    for _, fill in ipairs(fills) do values = values:eq(modulus and fill % modulus or fill):where(0 / 0, values) end
    if not is_of_unpacked then values = within(values) end
    if scale or offset then values = values * (scale or 1) + (offset or 0) end
    return native.array.as_doubles(is_of_unpacked and within(values) or values)
  end
end

return cf
