-- Dantec DynamicStudio exports, which give positions and vectors both in pixels and in metric units.

local exports = require "whorl.io.exports"
local native = require "whorl.native"
local text = require "whorl.core.text"

---@param path string
---@param opts table
---@return whorl.Field|whorl.Table
local function read(path, opts)
  local lines = native.text.load(path)
  local body = lines:match ">>%*[Dd][Aa][Tt][Aa]%*<<[^\n]*\n()" or text.fail("%s: it has no line >>*DATA*<<", path)
  return exports.interpret(path, exports.columns(path, lines, body), opts, { program = "Dantec", frame = "world" })
end

---@type whorl.Format
return {
  name = "Dantec",
  extensions = {},
  recognise = function(head) return exports.plain(head):find(">>*header*<<", 1, true) ~= nil end,
  read = read,
}
