-- The Lua half of hosting Whorl in another language; see engine/cli/hosted.h.

local about = require "whorl.field.about"
local api = require "whorl.core.api"
local help = require "whorl.core.help"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local hosted = { about = about.of, load = load, plain = options.merge, tostring = tostring }

local said = {}
warnings.listen(function(message) said[#said + 1] = message end, true)

---@return string ... the warnings since the last call
function hosted.warnings()
  local list, seen = {}, {}
  for _, message in ipairs(said) do
    if not seen[message] and #list < 100 then list[#list + 1], seen[message] = message, true end
  end
  said = {}
  if #list > 0 then warnings.finish() end
  return table.unpack(list)
end

---@param owner any
---@param key any
---@return any
function hosted.get(owner, key) return owner[key] end

---@param owner any
---@param key any
---@param value any
function hosted.set(owner, key, value) owner[key] = value end

---@param owner any
---@return integer
function hosted.length(owner) return #owner end

---@param owner whorl.Field|whorl.Table
---@param name string
---@return whorl.Array
function hosted.column(owner, name) return (native.table.get(owner, name)) end

---@param pixels whorl.Array of floats, which it shares
---@param bits? integer
---@return whorl.Image
function hosted.image(pixels, bits) return native.image.from_array(pixels, bits or 32, "an array") end

---@param operation string
---@param a any
---@param b any
---@return any
function hosted.operate(operation, a, b)
  if operation == "neg" then return -a end
  return operation == "add" and a + b or operation == "sub" and a - b or operation == "mul" and a * b or a / b
end

---@param class string
---@return string ... its methods and properties
function hosted.members(class)
  local own = api.classes[class] or { methods = {}, properties = {} }
  return table.unpack(text.sorted_keys(options.merge(own.methods, own.properties)))
end

---@param declaration whorl.Declaration
---@param name string
---@return table
local function parameter(declaration, name)
  local is_list = declaration.list or declaration.count or declaration.each
  return { name = name, type = declaration.type or "record", list = is_list ~= nil, required = declaration.required }
end

---What the host makes a signature and a docstring of.
---@param subject function|string a public function, or its name
---@return { name: string, help: string, args: table[], options: table[], returns?: string }?
function hosted.describe(subject)
  local definition = api.definition_of[subject] or api.definitions[subject]
  if not definition then return nil end
  local described = { name = definition.name, returns = definition.returns, args = {}, options = {} }
  described.help = help.text(definition.name)
  for i, argument in ipairs(definition.args or {}) do described.args[i] = parameter(argument, argument[1]) end
  for i, name in ipairs(text.sorted_keys(definition.options or {})) do
    described.options[i] = parameter(definition.options[name], name)
  end
  return described
end

---@return table
function hosted.root() return (require "whorl") end

---@return string[]
function hosted.names() return text.sorted_keys(api.definitions) end

---A Lua function of `count` named parameters, since some callers look at those, round one of the host's.
---@param call fun(id: integer, ...: any): boolean, any gives whether it went well, and then results or a message
---@param id integer
---@param count integer below 0 for any number
---@param release fun(id: integer) once nothing holds the function
---@return function
function hosted.callback(call, id, count, release)
  local names, owner = {}, setmetatable({ id }, { __gc = function() release(id) end })
  for i = 1, count do names[i] = "p" .. i end
  local function checked(done, ...)
    if not done then error(..., 0) end
    return ...
  end
  local list = count < 0 and "..." or table.concat(names, ", ")
  return load(("local call, checked, owner = ... return function(%s) return checked(call(owner[1]%s%s)) end"):format(
    list, list == "" and "" or ", ", list))(call, checked, owner)
end

return hosted
