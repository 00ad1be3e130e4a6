-- What the readers of other programs' text share.

local fields = require "whorl.io.fields"
local flags = require "whorl.io.flags"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local rows = require "whorl.io.rows"
local warnings = require "whorl.core.warnings"

local exports = {}

---The start of a file for recognising it: in lower case, and ASCII whatever its encoding.
---@param head string
---@return string
function exports.plain(head)
  return (head:gsub("[\0\128-\255]", ""):gsub("\r\n?", "\n"):lower())
end

---The delimited table of a file, or that from a place in its text. A status in words becomes Dantec's numbers.
---@param path string
---@param lines? string
---@param at? integer
---@return whorl.Table
---@return string? program that the words point to
function exports.table(path, lines, at)
  local source, skipped, program
  if lines then
    source, skipped = native.text.table(lines, at or 1, path)
  else
    source, skipped = native.delimited.read(path)
  end
  if skipped and skipped:lower():find "'status'" then
    lines, at = lines or native.text.load(path), at or 1
    local body = lines:lower():match("status[^\n]*\n()", at) or at
    local coded = lines:sub(body):gsub("%a+", function(word) return flags.STATUS_WORDS[word:lower()] end)
    source, skipped = native.text.table(lines:sub(1, body - 1) .. coded, at, path)
    program = "Dantec"
  end
  if skipped then warnings.warn("%s: columns without numbers are left out: %s", path, skipped) end
  return source, program
end

---@param path string
---@param lines? string
---@param at? integer
---@return whorl.Column[]
function exports.columns(path, lines, at) return layout.components((exports.table(path, lines, at))) end

---Programs list rows from the top of the picture, so y points up if it falls along them.
---@param columns whorl.Column[]
---@return "world"|"image"|"unknown"
function exports.frame_of(columns)
  for _, column in ipairs(columns) do
    local y = column.values
    if column.name:lower() == "y" and #y > 1 then return y[1] > y[#y] and "world" or "image" end
  end
  return "unknown"
end

---Whether PIVlab's title gives 1 for both factors, so that its "m" and "m/s" are pixels.
---@param title string
---@return boolean
function exports.is_uncalibrated(title)
  local length, speed = title:lower():match "conversion factor xy[^:\n]*: *([%d.e+-]+)[^:\n]*: *([%d.e+-]+)"
  return tonumber(length or "") == 1 and tonumber(speed or "") == 1
end

---@param path string
---@param columns whorl.Column[]
---@param opts table
---@param known whorl.Known
---@return whorl.Field|whorl.Series|whorl.Table
function exports.interpret(path, columns, opts, known)
  for _, column in ipairs(columns) do column.unit = fields.unit(column.unit) end
  return rows.interpret(path, fields.blame(path, layout.table, columns), opts, known)
end

return exports
