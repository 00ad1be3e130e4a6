-- The reference, from the declarations: Markdown pages and annotations for the Lua language server.

local api = require "whorl.core.api"
local help = require "whorl.core.help"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

local reference = {}

local LUA_TYPES = {
  any = "any", boolean = "boolean", ["function"] = "function", integer = "integer", number = "number",
  path = "string", record = "table", string = "string",
}
-- A reduction gives a number or an array, so the result of arithmetic is left open.
local ARITHMETIC = ("add sub mul div mod pow "):gsub("(%a+) ", "---@operator %1(any): any\n")
  .. "---@operator unm: any\n"

---@param words string
---@return string
local function cell(words) return (words:gsub("[|<]", "\\%0"):gsub("\n", " ")) end

---@param name string
---@param declaration whorl.Declaration
---@return string
local function row(name, declaration)
  local default = declaration.default ~= nil and "`" .. text.show(declaration.default) .. "`"
    or declaration.required and "required" or ""
  return ("| `%s` | %s | %s | %s |"):format(name, cell(options.describe(declaration)), cell(default),
    cell(declaration.help or ""))
end

---@param definition whorl.Definition
---@return string
local function section(definition)
  local parts, rows = { ("## `%s`"):format(help.signature(definition)), definition.help }, {}
  for i, argument in ipairs(definition.args or {}) do rows[i] = row(argument[1], argument) end
  for _, name in ipairs(text.sorted_keys(definition.options or {})) do
    rows[#rows + 1] = row(name, definition.options[name])
  end
  if #rows > 0 then
    parts[#parts + 1] = "| Name | Takes | Default | Meaning |\n| --- | --- | --- | --- |\n" .. table.concat(rows, "\n")
  end
  parts[#parts + 1] = definition.returns and "Gives: " .. definition.returns
  parts[#parts + 1] = definition.example and "```lua\n" .. definition.example .. "\n```"
  return table.concat(parts, "\n\n")
end

---@param class string
---@return string
local function class_name(class) return "whorl." .. ("_" .. class):gsub("_(%l)", string.upper) end

---@param declaration whorl.Declaration
---@return string
local function lua_type(declaration)
  if declaration.each then return "table" end
  local words = declaration.type:gsub("[^|]+", function(name)
    if name == "string" and declaration.choices then return '"' .. table.concat(declaration.choices, '"|"') .. '"' end
    return LUA_TYPES[name] or api.classes[name] and class_name(name) .. (options.types[name] and "|table" or "")
      or "any"
  end)
  return (declaration.list or declaration.count) and ("%s|(%s)[]"):format(words, words) or words
end

---@param definition whorl.Definition
---@return string
local function annotation(definition)
  local lines, names = {}, {}
  local options_class = "whorl.Options." .. definition.name:gsub(":", ".")
  if definition.options then
    lines[1] = "---@class " .. options_class
    for _, name in ipairs(text.sorted_keys(definition.options)) do
      local option = definition.options[name]
      lines[#lines + 1] = ("---@field %s%s %s %s"):format(name, option.required and "" or "?", lua_type(option),
        option.help or "")
    end
    lines[#lines + 1] = ""
  end
  lines[#lines + 1] = "---" .. definition.help
  for i, argument in ipairs(definition.args or {}) do
    names[i] = argument[1]:gsub("%W", "_")
    if not load("local " .. names[i]) then names[i] = names[i] .. "_" end -- it is a keyword
    lines[#lines + 1] = ("---@param %s%s %s"):format(names[i], argument.optional and "?" or "", lua_type(argument))
  end
  if definition.options then
    names[#names + 1], lines[#lines + 1] = "options", "---@param options? " .. options_class
  end
  names[#names + 1] = definition.variadic and "..." or nil
  local gives = definition.returns and definition.returns:match "^[%w_|]+"
  local brackets = gives and definition.returns:match "^[%w_|]+(%[%])" or ""
  lines[#lines + 1] = gives and "---@return " .. lua_type { type = gives }:gsub("|table", "") .. brackets
  lines[#lines + 1] = gives and "---@return any ..."
  lines[#lines + 1] = ("function %s(%s) end"):format(definition.title, table.concat(names, ", "))
  return table.concat(lines, "\n")
end

---@param owners table<string, table> the modules and classes
---@return string
local function annotations(owners)
  local parts = { "---@meta", "whorl = {}" }
  for _, owner in ipairs(text.sorted_keys(owners)) do
    if owner:find "^whorl%." then
      parts[#parts + 1] = (api.definitions[owner:sub(7)] and "---@overload fun(...): any\n" or "") .. owner .. " = {}"
    elseif owner ~= "whorl" then
      parts[#parts + 1] = ("---@class %s\n---@field [any] any\n%slocal %s = {}"):format(class_name(owner),
        owner == "array" and ARITHMETIC or "", owner)
    end
  end
  for _, name in ipairs(text.sorted_keys(api.definitions)) do
    parts[#parts + 1] = not owners["whorl." .. name] and annotation(api.definitions[name]) or nil
  end
  return table.concat(parts, "\n\n") .. "\n"
end

---Writes README.md, a page for each module and class, and whorl.lua.
---@param folder string
function reference.write(folder)
  local pages, index = {}, { "# Reference", "" }
  for _, name in ipairs(text.sorted_keys(api.definitions)) do
    local owner = api.definitions[name].title:match "^(.*)[.:]"
    pages[owner] = pages[owner] or { "# " .. owner }
    table.insert(pages[owner], section(api.definitions[name]))
  end
  native.files.make_folder(folder)
  for _, owner in ipairs(text.sorted_keys(pages)) do
    native.files.write_text(("%s/%s.md"):format(folder, owner), table.concat(pages[owner], "\n\n") .. "\n")
    index[#index + 1] = ("- [%s](%s.md)%s"):format(owner, owner, owner:find "^whorl" and "" or ": its methods")
  end
  native.files.write_text(folder .. "/README.md", table.concat(index, "\n") .. "\n")
  native.files.write_text(folder .. "/whorl.lua", annotations(pages))
end

return reference
