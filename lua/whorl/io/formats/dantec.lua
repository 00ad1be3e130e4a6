-- Dantec DynamicStudio exports, which give positions and vectors both in pixels and in metric units.

local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local text = require "whorl.core.text"

local SUBSTITUTED = 16 -- a bit of Status; a vector with only other bits was rejected

---@param columns whorl.Column[]
---@return table<string, whorl.Column> metric
---@return table<string, whorl.Column> in_pixels
---@return whorl.Column[] others
local function sort_columns(columns)
  local metric, in_pixels, others = {}, {}, {}
  for _, column in ipairs(columns) do
    local name = column.name:lower()
    local letter = name:match "^([xyzuvw])$" or name:match "^([xyzuvw]) "
    if not letter then
      others[#others + 1] = column
    elseif column.unit ~= "" then -- else it is an index
      local group = fields.unit(column.unit) == "px" and in_pixels or metric
      column.name, group[letter] = letter, column
    end
  end
  return metric, in_pixels, others
end

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local lines = native.text.load(path)
  local body = lines:match ">>%*[Dd][Aa][Tt][Aa]%*<<[^\n]*\n()" or text.fail("%s: it has no line >>*DATA*<<", path)
  local metric, in_pixels, others = sort_columns(layout.components((native.text.table(lines, body, path))))
  local chosen, columns = metric.x and metric.u and metric or in_pixels, {}
  if not (chosen.x and chosen.y) then text.fail("%s: it has no columns of x and y with units", path) end
  for letter in ("xyzuvw"):gmatch "." do columns[#columns + 1] = chosen[letter] end
  table.move(others, 1, #others, #columns + 1, columns)
  return exports.interpret(path, columns, opts, function(field)
    local status = exports.rename(field, "^status$", "status")
    field.frame = "world" -- its origin is at the bottom left
    if not status then return field end
    local replaced = (status / SUBSTITUTED):floor() % 2
    return fields.flagged(field, { replaced = replaced, missing = status:gt(0) * replaced:eq(0) })
  end)
end

---@type whorl.Format
return {
  name = "Dantec",
  extensions = {},
  recognise = function(head) return exports.plain(head):find(">>*header*<<", 1, true) ~= nil end,
  read = read,
}
