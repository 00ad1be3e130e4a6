-- PIVlab's text export. Its y runs down unless the calibration turned it over.

local exports = require "whorl.io.exports"
local native = require "whorl.native"
local text = require "whorl.core.text"

---Without its row of names, the export still has these columns first.
---@param path string
---@param columns whorl.Column[]
---@param title string
local function name_columns(path, columns, title)
  if #columns < 4 then text.fail("%s: a PIVlab export has at least x, y, u and v", path) end
  local length, speed = title:match "%(px %-> ([^)]*)%)", title:match "%(px/frame %-> ([^)]*)%)"
  if exports.is_uncalibrated(title) then length, speed = "px", "px/frame" end
  for i, name in ipairs { "x", "y", "u", "v" } do
    columns[i].name, columns[i].unit = name, (i <= 2 and length or i > 2 and speed) or ""
  end
  if #columns == 5 and (columns[5].values % 1):max() == 0 then columns[5].name = "vector type" end
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local lines = native.text.load(path)
  local title, body = lines:sub(1, 8192):lower():match "(conversion factor xy[^\n]*\n)()"
  local columns = exports.columns(path, lines, body)
  if #columns == 0 or columns[1].name == "column1" then name_columns(path, columns, title or "") end
  return exports.interpret(path, columns, opts, { frame = exports.frame_of(columns) })
end

---@type whorl.Format
return {
  name = "PIVlab text",
  extensions = {},
  recognise = function(head)
    head = exports.plain(head)
    return (head:find "pivlab[^\n]*ascii chart output" or head:find "vector type %[%-%]") ~= nil
  end,
  read = read,
}
