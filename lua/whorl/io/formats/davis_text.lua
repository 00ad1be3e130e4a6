-- LaVision DaVis text exports: a line that starts with #DaVis, or DaVis 10's row of names.

local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local text = require "whorl.core.text"

local NAMES = { [4] = "x y u v", [5] = "x y u v valid", [6] = "x y z u v w", [7] = "x y z u v w valid" }

---@param path string
---@param title string its quoted words are a label and a unit for each axis, then for the velocity
---@param columns whorl.Column[]
local function name_columns(path, title, columns)
  local quoted, at = {}, 0
  for word in title:gmatch '"([^"]*)"' do quoted[#quoted + 1] = word end
  local names = title:lower():find "vector" and NAMES[#columns]
    or text.fail("%s: a DaVis export must hold vectors, in 4 to 7 columns", path)
  for name in names:gmatch "%a+" do
    at = at + 1
    columns[at].name = name
    columns[at].unit = name:match "^[xyz]$" and quoted[2] or name ~= "valid" and quoted[#quoted] or ""
  end
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local lines = native.text.load(path)
  local title, body = lines:sub(1, 8192):match "(#%s*[Dd][Aa][Vv][Ii][Ss][^\n]*\n)()"
  local columns = layout.components((native.text.table(lines, body or 1, path)))
  if title then name_columns(path, title, columns) end
  for _, column in ipairs(columns) do
    column.name = column.name:lower():match "^velocity ([uvw])$" or column.name
  end
  return exports.interpret(path, columns, opts, function(field)
    field.frame = exports.frame_of(columns) or "unknown"
    if not (field.u and field.v) then return field end
    local enabled = exports.rename(field, "^isvalid$") or field.valid
    local zero = (field.u:abs() + field.v:abs()):eq(0) -- as DaVis writes a disabled vector
    return fields.flagged(field, { missing = (zero + enabled:eq(0)):gt(0) })
  end)
end

---@type whorl.Format
return {
  name = "DaVis text",
  extensions = {},
  recognise = function(head)
    head = "\n" .. exports.plain(head)
    return (head:find '\n"?#%s*davis %d' or head:find "velocity u %[[^\n]*velocity v %[") ~= nil
  end,
  read = read,
}
