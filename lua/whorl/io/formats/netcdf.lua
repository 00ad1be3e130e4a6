-- Classic netCDF, and PIVview's use of it.

local datasets = require "whorl.io.datasets"
local fields = require "whorl.io.fields"
local linspace = require("whorl.field.array").linspace
local native = require "whorl.native"
local new_field = require("whorl.field").field
local options = require "whorl.core.options"
local text = require "whorl.core.text"

-- The bits of PIVview's flags.
local MASKED, NO_RESULT, DISABLED, INTERPOLATED = 2, 4, 8, 32
local PIVVIEW_SCALARS = { piv_flags = "flags", piv_correlation_coeff = "correlation", piv_snr_data = "snr" }

---@param named table<string, table>
---@return whorl.Field
local function from_pivview(named)
  local vectors = named.velocity or named.piv_data
  local about = vectors.attributes
  local low, high, nz, ny, nx, count = about.coord_min, about.coord_max, table.unpack(vectors)
  if #vectors ~= 4 or count < 2 or options.kind(low) ~= "array" or options.kind(high) ~= "array" then
    text.fail("PIVview's '%s' lacks its vectors or coordinates", vectors.name)
  end
  local shape, unit = nz > 1 and { nz, ny, nx } or { ny, nx }, fields.unit(tostring(about.units or ""))
  local field = new_field({
    x = linspace(low[1], high[1], nx), y = linspace(low[2], high[2], ny),
    z = nz > 1 and linspace(low[3], high[3], nz) or nil,
  }, { length_unit = fields.unit(tostring(about.coord_units or "")) })
  local components = native.bytes.permute(vectors.values, 4, 1, 2, 3)
  for i = 1, math.min(count, 3) do field:set(("uvw"):sub(i, i), components[i]:reshape(shape), unit) end
  fields.with_valid(field)
  for _, stored in ipairs(text.sorted_keys(PIVVIEW_SCALARS)) do
    if named[stored] then field[PIVVIEW_SCALARS[stored]] = named[stored].values:reshape(shape) end
  end
  if not field.flags then return field end
  local function has(bit) return (field.flags % 256 / bit):floor() % 2 end
  local replaced = has(INTERPOLATED)
  local lost = (has(NO_RESULT) + has(DISABLED) + field.flags:eq(0)):gt(0)
  return fields.flagged(field, { masked = has(MASKED), missing = lost * replaced:eq(0), replaced = replaced })
end

local TYPE_SIZES = { 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8 }
local MOST_NAME = 256

---Walks the header, since the library trusts the counts in it and crashes on false ones.
---@param bytes string
local function check_header(bytes)
  local version, at = bytes:byte(4), 5
  local function take(most, width)
    width = width or version == 5 and 8 or 4
    local value = at + width - 1 <= #bytes and (">i" .. width):unpack(bytes, at) or -1
    at = at + width
    return value >= 0 and value <= most and value or text.fail "its header is damaged or truncated"
  end
  local function skip_values(size, most)
    local length = size * take(most)
    at = at + length + -length % 4
  end
  local function take_type()
    return TYPE_SIZES[take(version == 5 and 11 or 6, 4)] or text.fail "its header is damaged"
  end
  local function list(skip_entry)
    take(12, 4) -- the tag
    local count = take(#bytes)
    for _ = 1, count do
      skip_values(1, MOST_NAME)
      skip_entry()
    end
    return count
  end
  local function skip_attribute() skip_values(take_type(), #bytes) end
  take(#bytes) -- records
  local dimensions = list(function() take(#bytes) end)
  list(skip_attribute)
  list(function()
    for _ = 1, take(1024) do take(dimensions - 1) end
    list(skip_attribute)
    take_type()
    take(math.maxinteger) -- its size, then its place
    take(#bytes, version == 1 and 4 or 8)
  end)
end

---The library reads past a file's end without complaint, which shows when what lies there changes.
---@param bytes string
---@return table # the variables and the attributes
local function parse(bytes)
  check_header(bytes)
  local parsed, again = { native.netcdf.parse(bytes, 0) }, native.netcdf.parse(bytes, 1)
  local function stored(values)
    return type(values) == "number" and ("d"):pack(values) or native.bytes.encode(values)
  end
  for i, variable in ipairs(parsed[1]) do
    if variable and not (again[i] and stored(variable.values) == stored(again[i].values)) then
      text.fail "the file is truncated"
    end
  end
  return parsed
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
local function read(path, opts)
  local variables, about = table.unpack(fields.blame(path, parse, native.bytes.read(path)))
  local list, named = {}, {}
  for _, variable in ipairs(variables) do
    if variable then list[#list + 1], named[variable.name] = variable, variable end
  end
  if named.piv_data and not opts.datasets then return fields.blame(path, from_pivview, named) end
  return datasets.in_memory(path, list, about, opts)
end

---@type whorl.Format
return {
  name = "netCDF",
  extensions = { "nc", "cdf" },
  recognise = function(head) return head:find "^CDF[\1\2\5]" ~= nil end,
  read = read,
}
