-- NumPy's .npy. Fields and tables are written as structured arrays, so that a["u"] is a component.

local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local new_field = require("whorl.field").field
local new_series = require("whorl.field.series").series
local rows = require "whorl.io.rows"
local sink = require "whorl.io.sink"
local text = require "whorl.core.text"

local MAGIC = "\147NUMPY"
local DOUBLE = ("I2"):pack(1) == "\1\0" and "<f8" or ">f8"
local MOST_COLUMNS = 16 -- of a plain array that is taken for rows, and not for an image

---@param literal string the text of a Python string
---@return string
local function unescaped(literal)
  return (literal:gsub("\\x(%x%x)", function(code) return string.char(tonumber(code, 16)) end))
end

---@param bytes string
---@return { shape: integer[], fortran: boolean, members: table[], size: integer, data: integer }
local function read_header(bytes)
  if #bytes < 12 or bytes:sub(1, #MAGIC) ~= MAGIC then text.fail "it is not a NumPy array" end
  local length, start = (bytes:byte(7) == 1 and "<I2" or "<I4"):unpack(bytes, 9)
  local words = bytes:sub(start, start + math.min(length, 1 << 20) - 1)
  local header = { shape = {}, members = {}, size = 0, data = start + length - 1 }
  header.fortran = words:find "'fortran_order': *True" ~= nil
  for size in (words:match "'shape': *%(([%d, L]*)%)" or text.fail "its header is damaged"):gmatch "%d+" do
    table.insert(header.shape, math.tointeger(tonumber(size)) or text.fail "its header is damaged")
  end
  if #header.shape < 1 or #header.shape > 4 then text.fail "the array must have 1 to 4 axes" end
  local list = words:match "'descr': *(%b[])" or ("('', %s)"):format(words:match "'descr': *('[^']*')" or "")
  for entry in list:gmatch "%b()" do
    local name, kind, size = entry:match "^%('([^']*)', *'([<>|=][fiub])(%d)'%)$"
    if not name then text.fail("it must hold real numbers, not %s", entry:sub(1, 60)) end
    table.insert(header.members, { name = unescaped(name), type = kind .. size, offset = header.size })
    header.size = header.size + tonumber(size)
  end
  return header.size > 0 and header or text.fail "its header is damaged"
end

---@param bytes string
---@return whorl.Column[]
local function read_members(bytes)
  local header, columns, stored, order = read_header(bytes), {}, {}, {}
  for axis = 1, #header.shape do
    order[axis] = header.fortran and #header.shape + 1 - axis or axis
    stored[axis] = header.shape[order[axis]]
    if stored[axis] == 0 then text.fail "the array is empty" end
  end
  for i, member in ipairs(header.members) do
    local values = native.bytes.decode(bytes, header.data + member.offset, member.type, stored, header.size)
    if header.fortran then values = native.bytes.permute(values, table.unpack(order)) end
    columns[i] = { name = member.name, values = values, unit = "", bits = 8 * tonumber(member.type:sub(3)) }
  end
  return columns
end

---Velocities alone, stacked along the first or last axis, stand on a grid of their indices.
---@param stack whorl.Array
---@return whorl.Field
local function stacked_field(stack)
  if stack.shape[3] <= 3 and stack.shape[1] > 3 then stack = native.bytes.permute(stack, 3, 1, 2) end
  local count, ny, nx = table.unpack(stack.shape)
  if count < 2 or count > 3 then
    text.fail("an array of the shape (%d, %d, %d) is not a stack of u, v and perhaps w, or of x, y, u and v; "
      .. 'for images, say as = "series"', count, ny, nx)
  end
  local parts = { x = {}, y = {}, u = stack[1], v = stack[2], w = count == 3 and stack[3] or nil }
  for i = 1, nx do parts.x[i] = i - 1 end
  for j = 1, ny do parts.y[j] = j - 1 end
  return fields.with_valid(new_field(parts, { frame = "unknown" }))
end

---@param columns whorl.Array the columns along its first axis
---@return whorl.Table
local function unnamed_table(columns)
  local list = {}
  for i = 1, #columns do list[i] = { name = "column" .. i, values = columns[i], unit = "" } end
  return layout.table(list)
end

---@param path string
---@param plain table the only member
---@param opts table
---@return any # a table where the array may be rows of vectors
local function from_plain(path, plain, opts)
  local values, shape = plain.values, plain.values.shape
  local function image(pixels) return native.image.from_array(pixels, plain.bits, path) end
  if #shape == 1 then return unnamed_table(values:reshape { 1, shape[1] }) end
  if #shape == 2 then
    return (shape[2] <= MOST_COLUMNS or opts.as == "table") and unnamed_table(layout.transposed(values))
      or image(values)
  end
  if #shape == 4 then
    return new_series(#values, function(i) return fields.blame(path, stacked_field, values[i]) end)
  end
  if opts.as == "series" then return new_series(#values, function(i) return image(values[i]) end) end
  if shape[3] == 4 and shape[1] ~= 4 then values = native.bytes.permute(values, 3, 1, 2) end
  return #values == 4 and values.shape[3] > 3 and unnamed_table(values) or stacked_field(values)
end

---@param path string
---@param opts table
---@return any
local function read(path, opts)
  local members = fields.blame(path, read_members, native.bytes.read(path))
  local value = members[1].name == "" and fields.blame(path, from_plain, path, members[1], opts)
    or fields.blame(path, layout.table, members)
  return getmetatable(value) == "table" and rows.interpret(path, value, opts) or value
end

---@param columns whorl.Column[] one without a name makes a plain array
---@param count? integer of frames, along a further axis
---@return string # of one length, whatever the count
local function header(columns, count)
  local members = {}
  for i, column in ipairs(columns) do
    local name = column.name:gsub("[%c'\\()%[%]]", function(byte) return ("\\x%02x"):format(byte:byte()) end)
    members[i] = ("('%s', '%s')"):format(text.as_utf8(name), DOUBLE)
  end
  local words = ("{'descr': %s, 'fortran_order': False, 'shape': (%s%s,)}"):format(
    columns[1].name == "" and "'" .. DOUBLE .. "'" or "[" .. table.concat(members, ", ") .. "]",
    count and ("%12d, "):format(count) or "", table.concat(columns[1].values.shape, ", "))
  local short = #words < 65000 and not words:find "[\128-\255]" -- else it needs version 3
  local lead, alignment = short and 10 or 12, 64
  words = words .. (" "):rep(-(lead + #words + 1) % alignment) .. "\n"
  return MAGIC .. (short and "\1\0" or "\3\0") .. (short and "<s2" or "<s4"):pack(words)
end

---@param columns_of fun(value: any): whorl.Column[]
---@return fun(path: string, value: any)
local function writer(columns_of)
  return function(path, value)
    local columns = columns_of(value)
    if #columns == 0 then text.fail("%s: the table has no columns", path) end
    native.files.write_text(path, header(columns) .. native.bytes.encode(layout.arrays(columns)))
  end
end

---@param path string
---@return whorl.Sink
local function stream(path)
  local columns
  return sink.new(path, function(field, index)
    columns = layout.columns(field)
    local times = native.array.new(columns[1].values.shape, field.time or index - 1)
    columns[#columns + 1] = { name = field.time and "t" or "frame", values = times }
    return (index == 1 and header(columns, 0) or "") .. native.bytes.encode(layout.arrays(columns))
  end, function(count) return header(columns, count) end)
end

---@type whorl.Format
return {
  name = "NumPy",
  extensions = { "npy" },
  recognise = function(head) return head:sub(1, #MAGIC) == MAGIC end,
  read = read,
  write = {
    field = writer(layout.columns),
    table = writer(layout.components),
    image = writer(function(image) return { { name = "", values = image.pixels } } end),
  },
  stream = { field = stream },
}
