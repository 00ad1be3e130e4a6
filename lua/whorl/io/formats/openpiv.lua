-- OpenPIV's text: x, y, u, v, flags and mask under a comment of those names. A flag marks an outlier,
-- as the mask did before there were flags.

local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local text = require "whorl.core.text"

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local source = exports.table(path)
  local columns = layout.components(source)
  if not columns[1] then text.fail("%s: there are no columns of numbers in it", path) end
  local program = (source.flags or source.FLAGS or source.Flags) and "OpenPIV" or "OpenPIV before flags"
  return exports.interpret(path, columns, opts, { program = program, frame = exports.frame_of(columns) })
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
  recognise = function(head)
    local rest = exports.plain(head):match "#%W*x%W+y%W+u%W+v%W+([^\n]*)" or ""
    return (rest:find "^flags%W+mask" or rest:find "^mask" or rest:find "^s%a*2n%a*%W+mask") ~= nil
  end,
  read = read,
  write = { field = write },
}
