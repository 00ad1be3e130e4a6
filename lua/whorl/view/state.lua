-- The page's state, and the command that it stands for.

local calibration = require "whorl.view.calibration"
local drawing = require "whorl.view.drawing"
local options = require "whorl.core.options"
local parameters = require "whorl.view.parameters"
local text = require "whorl.core.text"

---@class whorl.State
---@field settings table<string, string> parameters of the piv recipe, as they would be typed
---@field shapes whorl.Drawn[]
---@field marks? whorl.Marks

local state = { routes = {} }

---@param value any
---@return table<string, string>?
function options.types.settings(value)
  if options.kind(value) ~= "record" then return nil end
  for name, typed in pairs(value) do
    if type(name) ~= "string" or type(typed) ~= "string" or typed:find "\0" then return nil end
  end
  if value.out then text.fail "the output folder is chosen when the viewer starts: whorl view FILES out=FOLDER" end
  return value
end

local PARTS = {
  settings = { type = "settings", required = true }, shapes = drawing.declaration, marks = calibration.declaration,
}

---@param value any
---@return whorl.State?
function options.types.state(value)
  return options.kind(value) == "record" and options.check(PARTS, value, "part") or nil
end

state.declaration = { type = "state", required = true }

---@param session whorl.Session
---@param given whorl.State
---@return table<string, string> # all that `whorl run piv` gets, checked
function state.words(session, given)
  parameters.check(session, given.settings)
  local words = options.merge(options.without(given.settings, "scale", "calibration"), drawing.words(session, given),
    calibration.words(session, given))
  words.out = session.places.out
  return words
end

---@param words table<string, string>
---@return string[] # their names, with the images first and the output last
function state.order(words)
  local names = text.sorted_keys(options.without(words, "images", "out"))
  if words.images then table.insert(names, 1, "images") end
  names[#names + 1] = words.out and "out" or nil
  return names
end

---@param word string
---@return string # as a POSIX shell takes it for text
function state.quote(word)
  if word:find "^[%w_.,/+-]+$" then return word end
  if utf8.len(word) and not word:find "%c" then return "'" .. word:gsub("'", [['\'']]) .. "'" end
  return "$'" .. word:gsub("[^%w_.,/*-]", function(byte) return ("\\%03o"):format(byte:byte()) end) .. "'"
end

state.routes.command = {
  takes = { state = state.declaration },
  ---@param session whorl.Session
  ---@param request table
  run = function(session, request)
    local words, parts = state.words(session, request.state), { "whorl run piv" }
    for _, name in ipairs(state.order(words)) do parts[#parts + 1] = name .. "=" .. state.quote(words[name]) end
    return { command = table.concat(parts, " ") }
  end,
}

return state
