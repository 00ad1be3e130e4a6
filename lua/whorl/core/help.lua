-- Help, from the declarations.

local api = require "whorl.core.api"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local help = {}

---@param definition whorl.Definition
---@return string
function help.signature(definition)
  local names = {}
  for i, argument in ipairs(definition.args or {}) do
    names[i] = argument[1] .. (argument.optional and "?" or "")
  end
  if definition.options then names[#names + 1] = "options" end
  if definition.variadic then names[#names + 1] = "..." end
  return ("%s(%s)"):format(definition.title, table.concat(names, ", "))
end

---@param name string
---@param declaration whorl.Declaration
---@return string
local function entry(name, declaration)
  local takes = options.describe(declaration)
  if declaration.default ~= nil then
    takes = takes .. "; default " .. text.show(declaration.default)
  elseif declaration.required and not declaration[1] then
    takes = takes .. "; required"
  end
  if not declaration.help then return ("  %-16s %s"):format(name, takes) end
  return ("  %-16s %s\n  %16s (%s)"):format(name, declaration.help, "", takes)
end

---@param declarations table<string, whorl.Declaration>
---@return string
function help.entries(declarations)
  local lines = {}
  for i, name in ipairs(text.sorted_keys(declarations)) do lines[i] = entry(name, declarations[name]) end
  return table.concat(lines, "\n")
end

---@param definition whorl.Definition
---@return string
local function page(definition)
  local lines = { help.signature(definition), "", definition.help, "" }
  for _, argument in ipairs(definition.args or {}) do lines[#lines + 1] = entry(argument[1], argument) end
  if definition.options then lines[#lines + 1] = "Options:\n" .. help.entries(definition.options) end
  if definition.returns then lines[#lines + 1] = "Gives: " .. definition.returns end
  if definition.example then
    lines[#lines + 1] = "Example:\n  " .. definition.example:gsub("\n", "\n  ")
  end
  return table.concat(lines, "\n")
end

---@param belongs fun(definition: whorl.Definition): boolean
---@return string
local function listing(belongs)
  local lines = {}
  for _, name in ipairs(text.sorted_keys(api.definitions)) do
    local definition = api.definitions[name]
    if belongs(definition) then
      local summary = definition.help:match "^(.-%.) " or definition.help
      lines[#lines + 1] = ("%-28s %s"):format(definition.title, summary)
    end
  end
  return table.concat(lines, "\n")
end

---The help for a function, a module, a value's methods or a name; for nil, all functions.
---@param subject any
---@return string
function help.text(subject)
  local kind = options.kind(subject)
  if api.definition_of[subject] then return page(api.definition_of[subject]) end
  if kind == "nil" or subject == package.loaded.whorl then
    return listing(function(definition) return not definition.name:find ":" end)
  end
  local members = {}
  for _, member in pairs(kind == "record" and subject or {}) do
    members[api.definition_of[member] or members] = true
  end
  local name = kind == "string" and subject:gsub("^whorl%.", "") or kind
  local found = listing(function(definition)
    return members[definition] or definition.name:match "^(.*)[.:]" == name
  end)
  if kind == "string" and api.definitions[name] then
    return page(api.definitions[name]) .. (found == "" and "" or "\n\n" .. found)
  end
  if found ~= "" then return found end
  if kind ~= "string" then return "There is no help for " .. text.show(subject) end
  return ("There is no help for '%s'; %s"):format(name, text.suggest(name, text.sorted_keys(api.definitions)))
end

help.help = api.define("help", function(subject) print(help.text(subject)) end, {
  help = "Explains a function, or lists a module's functions or a value's methods.",
  args = { { "subject", type = "any", optional = true } },
  example = "whorl.help(whorl.series)",
})

return help
