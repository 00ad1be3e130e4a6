-- LaVision DaVis text exports: a line that starts with #DaVis, or DaVis 10's row of names.

local exports = require "whorl.io.exports"
local headings = require "whorl.io.headings"
local native = require "whorl.native"
local text = require "whorl.core.text"

local NAMES = { [4] = "x y u v", [5] = "x y u v valid", [6] = "x y z u v w", [7] = "x y z u v w valid" }

---DaVis 10 quotes a heading for each column. Before it, a label and a unit stood for each axis and the velocity.
---@param path string
---@param title string
---@param count integer of columns
---@return string[]
local function names_in(path, title, count)
  local quoted, names = {}, {}
  for word in title:gmatch '"([^"]*)"' do quoted[#quoted + 1] = word end
  for heading in title:gmatch "%a[%a ]-%b[]" do names[#names + 1] = heading end
  if #names == count then return names end
  names = {}
  for name in (title:lower():find "vector" and NAMES[count]
    or text.fail("%s: a DaVis export must hold vectors, in 4 to 7 columns", path)):gmatch "%a+" do
    local unit = name:match "^[xyz]$" and quoted[2] or name ~= "valid" and quoted[#quoted] or ""
    names[#names + 1] = ("%s [%s]"):format(name, unit)
  end
  return names
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local lines = native.text.load(path)
  local title, body = lines:sub(1, 8192):match "(#%s*[Dd][Aa][Vv][Ii][Ss][^\n]*\n)()"
  local columns = exports.columns(path, lines, body)
  if title and columns[1] and columns[1].name == "column1" then
    columns = headings.named(path, columns, names_in(path, title, #columns))
  end
  if not columns[1] then text.fail("%s: there are no columns of numbers in it", path) end
  return exports.interpret(path, columns, opts, { program = "DaVis", frame = exports.frame_of(columns) })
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
