-- LaVision DaVis buffers: .im7 images and .vc7 vectors. A header of 256 bytes is followed by planes
-- of samples, and then by attributes.

local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series
local text = require "whorl.core.text"

local HEADER, TAIL = 256, 256
local IMAGE_TYPES = { [-2] = "<u1", [-3] = "<f4", [-4] = "<u2", [-5] = "<f8" }
-- Nine or more planes are the choice among four candidates, those candidates, and a peak ratio.
local VECTOR_TYPES = {
  { planes = 9, axes = 2 }, { planes = 2, axes = 2 }, { planes = 10, axes = 2, ratio = true },
  { planes = 3, axes = 3 }, { planes = 14, axes = 3, ratio = true },
}
local CANDIDATES = 4

---@param bytes string
---@return table? # nil unless it is a plausible header
local function header_of(bytes)
  if #bytes < HEADER then return nil end
  local version, packing, kind, sparse, nx, ny, nz, frames, _, step, flags = ("<i2i2i2i2i4i4i4i4i2i2i2"):unpack(bytes)
  local vector = VECTOR_TYPES[kind]
  local sample = vector and "<f4" or IMAGE_TYPES[kind]
  if version < 0 or version > 8 or not sample or sparse & ~1 ~= 0 then return nil end
  if math.min(nx, ny, nz, frames) < 1 or math.max(nx, ny) > 65536 or 1.0 * nx * ny * nz * frames > 2 ^ 34 then
    return nil
  end
  return {
    packing = packing, sparse = sparse == 1, nx = nx, ny = ny, nz = nz, frames = frames, step = math.max(step, 1),
    vector = vector, sample = sample, size = tonumber(sample:sub(3)), has_tail = flags & 1 == 1,
    planes = nz * frames * (vector and vector.planes or 1),
  }
end

---@param bytes string
---@param header table
---@return string samples
---@return integer used how many bytes of the file come before the attributes
local function unpack_samples(bytes, header)
  local count, packing = header.nx * header.ny * header.planes, header.packing
  local size = count * header.size
  if header.sparse then text.fail "sparse DaVis buffers cannot be read" end
  if packing == 0 then
    if #bytes < HEADER + size then text.fail "the file is truncated" end
    return bytes:sub(HEADER + 1, HEADER + size), HEADER + size
  elseif packing == 2 then
    return native.bytes.inflate(bytes, HEADER + 4, size), HEADER + 4 + ("<I4"):unpack(bytes, HEADER + 1)
  elseif (packing == 1 or packing == 3) and not header.vector and header.size <= 2 then
    local samples, used = native.bytes.unpack_davis(bytes, HEADER, count, packing == 3 and header.nx or nil)
    header.sample, header.size = "<u2", 2
    return samples, HEADER + used
  end
  text.fail("DaVis's packing %d cannot be read; save it uncompressed or with zlib", packing)
end

---Records of a type, a size and data. The scales of the whole buffer are named X, Y, Z and I here.
---@param bytes string
---@param at integer
---@return table<string, string>
local function read_attributes(bytes, at)
  local named, found = 6, {}
  while true do
    if at + 8 > #bytes then text.fail "the file is truncated" end
    local kind, size = ("<I4I4"):unpack(bytes, at + 1)
    if kind == 0 then return found end
    local data = bytes:sub(at + 9, at + 8 + size)
    local key, value = data:match "^([%w_]+)=(.*)"
    if kind == named and key then found[key] = value end
    if kind <= 4 then found[("XYZI"):sub(kind, kind)] = data end
    at = at + 8 + size
  end
end

---@param attributes table<string, string>
---@param axis string
---@param frame integer
---@return { slope: number, offset: number, unit: string }
local function scale_of(attributes, axis, frame)
  local words = attributes["FrameScale" .. axis .. frame - 1] or attributes[axis] or "1 0\npixel"
  local slope, offset, unit = words:match "^([^%s\0]+)[%s\0]+([^%s\0]+)[\n\0]?([^\n\0]*)"
  slope, offset = tonumber(slope or ""), tonumber(offset or "")
  if not (slope and offset) or slope == 0 and axis ~= "Z" then text.fail("its scale of %s is damaged", axis) end
  return { slope = slope, offset = offset, unit = fields.unit(unit) }
end

---DaVis 8 lists the places of its optional parts at the file's end.
---@param bytes string
---@param header table
---@return string? # a byte for each node, which is 0 where it is masked
local function read_enabled(bytes, header)
  if not header.has_tail then return nil end
  local count = header.nx * header.ny * header.frames
  local _, _, plain, _, _, packed = ("<i8i8i8i8i8i8"):unpack(bytes, #bytes - TAIL + 1)
  if packed > 0 then return native.bytes.inflate(bytes, packed + 8, count) end
  return plain > 0 and bytes:sub(plain + 1, plain + count) or nil
end

---@param plane fun(index: integer): whorl.Array from 0
---@param vector table
---@param has_mask boolean without one, zeros stand for a disabled vector
---@return table<string, whorl.Array>
local function chosen_vectors(plane, vector, has_mask)
  local names, parts = { "u", "v", vector.axes == 3 and "w" or nil }, {}
  if vector.planes == vector.axes then
    for axis, name in ipairs(names) do parts[name] = plane(axis - 1) end
    parts.valid = (parts.u:abs() + parts.v:abs() + (parts.w and parts.w:abs() or 0)):gt(has_mask and -1 or 0)
    for _, name in ipairs(names) do parts[name] = parts.valid:where(parts[name], 0 / 0) end
    return parts
  end
  local choice = plane(0) -- 0 is disabled; 5, smoothed or filled in, stands in the last place
  for axis, name in ipairs(names) do
    parts[name] = 0 / 0
    for candidate = 1, CANDIDATES do
      parts[name] = choice:ge(candidate):where(plane((candidate - 1) * vector.axes + axis), parts[name])
    end
  end
  parts.valid, parts.choice = choice:ge(1), choice
  parts.peak_ratio = vector.ratio and plane(vector.planes - 1) or nil
  return parts
end

---@param buffer table the header, with `samples`, `attributes` and `enabled`
---@param frame integer
---@return whorl.Field
local function vector_field(buffer, frame)
  local nx, ny, vector = buffer.nx, buffer.ny, buffer.vector
  local parts = chosen_vectors(function(index)
    local offset = ((frame - 1) * vector.planes + index) * nx * ny * buffer.size
    return native.bytes.decode(buffer.samples, offset, buffer.sample, { ny, nx })
  end, vector, buffer.enabled ~= nil)
  local scales, ranges = {}, {}
  for axis, count in pairs { X = nx, Y = ny } do
    local scale, nodes = scale_of(buffer.attributes, axis, frame), {}
    for i = 1, count do nodes[i] = (i - 0.5) * buffer.step * scale.slope + scale.offset end
    table.sort(nodes)
    scale.nodes, scale.sign = nodes, scale.slope < 0 and -1 or 1
    scales[axis], ranges[axis] = scale, scale.slope < 0 and { -1, 1, -1 } or {}
  end
  local speed = scale_of(buffer.attributes, "I", frame)
  local depth = parts.w and scale_of(buffer.attributes, "Z", frame).slope < 0 and -1 or 1
  for name, sign in pairs { u = scales.X.sign, v = scales.Y.sign, w = depth } do -- stored along columns and rows
    parts[name] = parts[name] and (parts[name] * speed.slope + speed.offset) * sign
  end
  if buffer.enabled then
    parts.mask = native.bytes.decode(buffer.enabled, (frame - 1) * nx * ny, "<u1", { ny, nx }):eq(0)
  end
  for name, values in pairs(parts) do parts[name] = values:slice(ranges.Y, ranges.X) end
  parts.x, parts.y = scales.X.nodes, scales.Y.nodes
  local field = new_field(parts, {
    frame = scales.Y.slope < 0 and "world" or "image", length_unit = scales.X.unit,
    units = { u = speed.unit, v = speed.unit, w = speed.unit },
  })
  local microseconds = tonumber((buffer.attributes["FrameDt" .. frame - 1] or ""):match "^(%S+) us" or "") or 0
  if speed.unit == "px" and microseconds > 0 then field.dt, field.time_unit = 1e-6 * microseconds, "s" end
  return fields.flagged(field, { masked = field.mask })
end

---@param path string
---@return table
local function load_buffer(path)
  local bytes = native.bytes.read(path)
  local buffer = header_of(bytes) or text.fail "it is not a DaVis 7 or 8 buffer of grey images or vectors"
  local used
  buffer.samples, used = unpack_samples(bytes, buffer)
  if buffer.vector then
    if buffer.nz > 1 then text.fail "DaVis volumes cannot be read; export them as Tecplot" end
    local listed = buffer.has_tail and ("<i8"):unpack(bytes, #bytes - TAIL + 1) or 0
    buffer.attributes = read_attributes(bytes, listed > 0 and math.min(listed, #bytes) or used)
    buffer.enabled = read_enabled(bytes, buffer)
  end
  return buffer
end

---@param path string
---@return whorl.Image|whorl.Field|whorl.Series
local function read(path)
  local header, buffer = header_of(native.files.head(path)), nil
  local count, names = header and (header.vector and header.frames or header.planes) or 1, {}
  if count > native.bytes.size(path) then text.fail("%s: the file is truncated", path) end
  for page = 1, count do names[page] = count > 1 and ("%s, page %d"):format(path, page) or path end
  local function frame(page)
    buffer = buffer or load_buffer(path) -- not before, so that counting a folder's frames is quick
    if buffer.vector then return vector_field(buffer, page) end
    local pixels = native.bytes.decode(buffer.samples, (page - 1) * buffer.nx * buffer.ny * buffer.size,
      buffer.sample, { buffer.ny, buffer.nx }, nil, true)
    return native.image.from_array(pixels, 8 * buffer.size, names[page])
  end
  if count == 1 then return fields.blame(path, frame, 1) end
  return new_series(count, function(page) return fields.blame(path, frame, page) end, { names = names })
end

---@type whorl.Format
return {
  name = "DaVis",
  extensions = { "im7", "vc7" },
  recognise = function(head) return header_of(head) ~= nil end,
  read = read,
}
