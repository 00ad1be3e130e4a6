-- OpenPIV's text: x, y, u, v, flags and mask under a comment of those names. A flag marks an outlier.

local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local text = require "whorl.core.text"

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local columns = layout.components((native.delimited.read(path)))
  return exports.interpret(path, columns, opts, function(field)
    local flags, mask = exports.rename(field, "^flags$"), exports.rename(field, "^mask$")
    field.frame = exports.frame_of(columns) or "unknown"
    return fields.flagged(field, { replaced = flags and flags:gt(0), masked = mask and mask:gt(0) })
  end)
end

---@param path string
---@param field whorl.Field
local function write(path, field)
  if field.z or not (field.u and field.v) then
    text.fail("%s: OpenPIV text holds a plane of u and v; for other fields, end the name in .csv", path)
  end
  local zeros = native.array.new(field.u.shape)
  local columns = {
    layout.coordinate(field, "x"), layout.coordinate(field, "y"), field.u, field.v,
    fields.with_valid(field:select()).valid:eq(0), field.mask or zeros,
  }
  for i, values in ipairs(field.frame ~= "image" and columns or {}) do
    columns[i] = values:slice { -1, 1, -1 } -- the top row comes first
  end
  native.files.write_text(path, "# x\ty\tu\tv\tflags\tmask\n" .. native.text.rows("\t", table.unpack(columns)))
end

---@type whorl.Format
return {
  name = "OpenPIV text",
  extensions = { "txt" },
  recognise = function(head) return exports.plain(head):find "#%W*x%W+y%W+u%W+v%W+flags%W+mask" ~= nil end,
  read = read,
  write = { field = write },
}
