-- Declaring public functions and classes. A declaration drives checking, help and the reference.

local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@class whorl.Argument: whorl.Declaration
---@field [1] string its name
---@field optional? boolean

---@class whorl.Definition
---@field help string what it does; the first sentence stands alone
---@field args? whorl.Argument[] the data; a method's own object is not listed
---@field options? table<string, whorl.Declaration> the table that follows them
---@field variadic? boolean passes further arguments on unchecked
---@field framewise? boolean a method of fields or images that a series applies to each frame
---@field returns? string "type: words"
---@field example? string code that the tests run
---@field name? string set by `api.define`
---@field title? string the name as a user writes it

local api = {}

---@type table<string, whorl.Definition> by name: "piv.correlate", "field:to_world"
api.definitions = {}
---@type table<function, whorl.Definition>
api.definition_of = {}
---@type table<string, table<integer, true>> the seeds that each function was called with, by its title
api.seeds = {}

---@param definition whorl.Definition
---@param ... any
---@return table # packed arguments
local function checked_values(definition, ...)
  local values, at = table.pack(...), 0
  for _, argument in ipairs(definition.args or {}) do
    at = at + 1
    values[at] = options.check_value(argument, values[at], ("argument '%s'"):format(argument[1]))
  end
  if definition.options then
    at = at + 1
    values[at] = options.check(definition.options, values[at])
    if type(values[at].seed) == "number" then
      api.seeds[definition.title] = api.seeds[definition.title] or {}
      api.seeds[definition.title][values[at].seed] = true
    end
  end
  if values[at + 1] ~= nil and not definition.variadic then
    text.fail("one argument too many: %s", text.show(values[at + 1]))
  end
  values.n = math.max(values.n, at)
  return values
end

---Gives a call's arguments in their declared form, or fails with the function's name.
---@param definition whorl.Definition
---@param ... any without a method's own object
---@return any ...
function api.check_arguments(definition, ...)
  local checked, values = pcall(checked_values, definition, ...)
  if not checked then text.fail("%s: %s", definition.title, values) end
  return table.unpack(values, 1, values.n)
end

---Makes a public function. `run` gets checked arguments, and options with their defaults.
---@generic F: function
---@param name string "module.function", or "class:method"
---@param run F
---@param definition whorl.Definition
---@return F
function api.define(name, run, definition)
  local class = name:match "^(.*):"
  definition.name, definition.title = name, class and name or "whorl." .. name
  for _, argument in ipairs(definition.args or {}) do argument.required = not argument.optional end
  options.add_aliases(definition.options or {})
  local public = class and function(object, ...)
    if options.kind(object) ~= class then text.fail("%s: call it with a colon", name) end
    return run(object, api.check_arguments(definition, ...))
  end or function(...) return run(api.check_arguments(definition, ...)) end
  api.definitions[name], api.definition_of[public] = definition, definition
  return public
end

---@class whorl.Class
---@field name string
---@field methods table<string, function>
---@field properties table<string, fun(object: any): any> read as object.NAME
---@field metatable table
---@field lookup? fun(object: any, key: any): any for any other key
local Class = {}
Class.__index = Class

---@type table<string, whorl.Class>
api.classes = {}

---The class of a native userdata, or else of Lua tables made by `class:new`. It is made on first
---use, so any file can add methods to it.
---@param name string
---@return whorl.Class
function api.class(name)
  if api.classes[name] then return api.classes[name] end
  local metatable = native.metatables[name] or { __metatable = name, __name = "whorl." .. name }
  local class = { name = name, metatable = metatable, properties = {} }
  class.methods = { close = metatable.__close }
  function metatable.__index(object, key)
    if class.methods[key] then return class.methods[key] end
    if class.properties[key] then return class.properties[key](object) end
    return class.lookup and class.lookup(object, key)
  end
  api.classes[name] = setmetatable(class, Class)
  return class
end

---@param name string
---@param run function
---@param definition whorl.Definition
function Class:define(name, run, definition)
  self.methods[name] = api.define(self.name .. ":" .. name, run, definition)
end

---Sets what `tostring` and `print` show. A closed object says so.
---@param summarise fun(object: any): string
function Class:prints(summarise)
  function self.metatable.__tostring(object)
    return (select(2, pcall(summarise, object)))
  end
end

---@generic T: table
---@param object T
---@return T
function Class:new(object)
  return setmetatable(object, self.metatable)
end

return api
