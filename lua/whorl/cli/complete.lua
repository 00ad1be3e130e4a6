-- What Tab offers: names, members, options and their choices. It calls none of the user's functions.

local api = require "whorl.core.api"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@param chain string such as "whorl.piv.correlate" or "field:to_world"
---@return any
local function resolve(chain)
  local value = _G
  for name in chain:gmatch "[%w_]+" do
    if type(value) ~= "table" and type(value) ~= "userdata" then return nil end
    value = value[name]
  end
  return value
end

---@param value any
---@param methods boolean after a colon
---@return table<string, any>
local function members(value, methods)
  local kind, found = options.kind(value), {}
  local class = api.classes[kind]
  if not class then return kind == "record" and value or kind == "string" and string or found end
  if methods then
    for name, definition in pairs(kind == "series" and api.definitions or {}) do
      if definition.framewise then found[name:match "[%w_]+$"] = true end
    end
    return options.merge(found, class.methods)
  end
  for _, name in ipairs(class.methods.names and value:names() or {}) do found[name] = true end
  return options.merge(found, class.properties, type(value) == "table" and value or {})
end

---The line with its finished strings emptied, and the text of one that is still open.
---@param line string
---@return string code
---@return string? open
local function without_strings(line)
  local code, at = "", 1
  while true do
    local before, quote, after = line:match("^([^\"']*)([\"'])()", at)
    if not quote then return code .. line:sub(at) end
    local closing = line:find(quote, after, true)
    if not closing then return code .. before, line:sub(after) end
    code, at = code .. before .. "0", closing + 1
  end
end

---The options of the call whose table of options the code ends in.
---@param code string
---@return table<string, whorl.Declaration>?
local function open_options(code)
  local callee = code:gsub("%b()", "!"):gsub("%b{}", "!")
  callee = callee:match "([%w_.:]+)%s*{[^{(]*$" or callee:match "([%w_.:]+)%s*%([^{(]*{[^{(]*$"
  if not callee then return nil end
  local method = callee:match ":([%w_]+)$"
  local definition = api.definition_of[resolve(callee) or false]
    or method and (api.definitions["field:" .. method] or api.definitions["figure:" .. method])
  return definition and definition.options
end

---@param line string up to the cursor
---@param word string its end, which a candidate replaces
---@return string[]? # nil where a path is wanted
return function(line, word)
  local code, open = without_strings(line)
  local declared, names, suffix = open_options(code), {}, ""
  if open then
    local option = declared and declared[code:match "([%w_]+)%s*=%s*$"]
    if not (option and option.choices) then return nil end
    for _, choice in ipairs(option.choices) do names[choice] = true end
  elseif declared and code:find "[{,]%s*[%w_]*$" then
    names, suffix = declared, " = "
  else
    local owner, mark = code:match "([%a_][%w_.]*)([.:])[%w_]*$"
    names = owner and members(resolve(owner), mark == ":") or _G
  end
  local candidates = {}
  for _, name in ipairs(text.sorted_keys(names)) do
    if type(name) == "string" and name:sub(1, #word) == word then candidates[#candidates + 1] = name .. suffix end
  end
  return candidates
end
