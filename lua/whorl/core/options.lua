-- The one checker, for options, arguments and recipe parameters.

local native = require "whorl.native"
local text = require "whorl.core.text"

---@class whorl.Declaration
---@field type string a name in `options.types` or a class; "a|b" takes either
---@field help? string one line
---@field default? any
---@field required? boolean
---@field min? number
---@field max? number
---@field positive? boolean
---@field choices? string[] the strings that it takes
---@field harmless? boolean it is no part of a run's identity
---@field keyword? string a word that it takes in place of a list
---@field list? boolean a list of such values; one value stands for a list of one
---@field count? integer|integer[] the list's length, or its least and most
---@field each? whorl.Declaration of the items, for a list of lists
---@field fields? table<string, whorl.Declaration> of a record
---@field aliases? string[] other names that it answers to
---@field alias_of? string set on those by `options.add_aliases`

local options = {}

---"array", "field", "series" and so on for Whorl's own values, else the Lua type. A Lua table is a
---"record", since a "table" has columns.
---@param value any
---@return string
function options.kind(value)
  local class = getmetatable(value)
  if type(class) == "string" then return class end
  return type(value) == "table" and "record" or type(value)
end

---Each gives the value in the form that its type takes, or nil. Classes add their conversions.
---@type table<string, fun(value: any): any>
options.types = {
  any = function(value) return value end,
  number = function(value)
    return math.type(value) and math.abs(value + 0.0) < math.huge and value or nil
  end,
  integer = function(value) return math.type(value) and math.tointeger(value) or nil end,
  path = function(value)
    return type(value) == "string" and value ~= "" and not value:find("\0", 1, true) and value or nil
  end,
}

---What a declaration takes, in words.
---@param declaration whorl.Declaration
---@return string
function options.describe(declaration)
  local words = declaration.each and options.describe(declaration.each)
    or declaration.type:gsub("|", " or "):gsub("record", "Lua table")
  if declaration.choices then
    words = words:gsub("string", '"' .. table.concat(declaration.choices, '" or "') .. '"')
  end
  local min, max, count = declaration.min, declaration.max, declaration.count
  if declaration.positive then words = words .. " above 0" end
  if min then words = words .. (max and " from " or " of at least ") .. text.exact(min) end
  if max then words = words .. (min and " to " or " up to ") .. text.exact(max) end
  if type(count) == "table" then count = count[1] .. " to " .. count[2] end
  if declaration.keyword then words = ('%s; or "%s"'):format(words, declaration.keyword) end
  if count then return ("list of %s: %s"):format(count, words) end
  return (declaration.list or declaration.each) and "list: " .. words or words
end

---The names in a declaration's `type`, as a list and as keys.
---@type table<string, table>
local alternatives = setmetatable({}, { __index = function(known, types)
  local names = {}
  for name in types:gmatch "[^|]+" do names[#names + 1], names[name] = name, true end
  known[types] = names
  return names
end })

---@param declaration whorl.Declaration
---@param value any
---@return any # nil if it does not fit
local function accept_one(declaration, value)
  local kind, names, accepted = options.kind(value), alternatives[declaration.type], nil
  if kind ~= "number" and names[kind] then accepted = value end
  for _, name in ipairs(names) do
    if accepted == nil and options.types[name] then accepted = options.types[name](value) end
  end
  if type(accepted) == "number" then
    local low, high = declaration.min or -math.huge, declaration.max or math.huge
    if accepted < low or accepted > high or declaration.positive and accepted <= 0 then return nil end
  elseif type(accepted) == "string" and declaration.choices then
    for _, choice in ipairs(declaration.choices) do
      if choice:lower() == accepted:lower() then return choice end
    end
    return nil
  elseif declaration.fields and options.kind(accepted) == "record" then
    return options.check(declaration.fields, accepted, "key")
  end
  return accepted
end

---@param declaration whorl.Declaration
---@param value any
---@return any # nil if it does not fit
local function accept(declaration, value)
  local count = declaration.count
  if type(value) == "string" and value:lower() == declaration.keyword then return declaration.keyword end
  if not (count or declaration.list or declaration.each) then
    return accept_one(declaration, value)
  end
  local least, most = count or 0, count or math.huge
  if type(count) == "table" then least, most = count[1], count[2] end
  if options.kind(value) == "array" then value = value:totable() end
  if options.kind(value) ~= "record" or #value == 0 and next(value) ~= nil then
    local one = value
    value = {}
    for i = 1, math.max(least, 1) do value[i] = one end
  end
  if #value < least or #value > most then return nil end
  local list = {}
  for i = 1, #value do
    if value[i] == nil then return nil end
    list[i] = (declaration.each and accept or accept_one)(declaration.each or declaration, value[i])
    if list[i] == nil then return nil end
  end
  return list
end

---Checks one value, and gives it in its declared form, or the default for nil.
---@param declaration whorl.Declaration
---@param value any
---@param what string such as "option 'overlap'"
---@return any
function options.check_value(declaration, value, what)
  if value == nil then value = declaration.default end
  if value == nil and not declaration.required then return nil end
  if value == nil then
    text.fail("%s is missing%s", what, declaration.help and ": " .. declaration.help or "")
  end
  local accepted = accept(declaration, value)
  if accepted == nil then
    local wanted = options.describe(declaration)
    local article = wanted:match '^"' and "" or wanted:match "^[aeiou]" and "an " or "a "
    text.fail("%s must be %s%s, not %s", what, article, wanted, text.show(value))
  end
  return accepted
end

---Declares each of the other names that the options have.
---@param declarations table<string, whorl.Declaration>
---@return table<string, whorl.Declaration> # the same table
function options.add_aliases(declarations)
  for name, declaration in pairs(options.merge(declarations)) do
    for _, alias in ipairs(declaration.aliases or {}) do
      declarations[alias] = declarations[alias] or options.merge(
        options.without(declaration, "aliases", "default", "required"),
        { alias_of = name, help = ("another name for `%s`"):format(name) })
    end
  end
  return declarations
end

---Checked options hold each value once, under its present name, and answer to the others too.
---@param checked table
---@param homes table<string, string> the present name of each alias
---@return table
local function answering_to(checked, homes)
  return next(homes) == nil and checked or setmetatable(checked, {
    __index = function(_, name) return homes[name] and rawget(checked, homes[name]) end,
    __newindex = function(_, name, value) rawset(checked, homes[name] or name, value) end,
  })
end

---Checks a table of options, and gives a new one with the defaults filled in.
---@param declarations table<string, whorl.Declaration>
---@param given? table
---@param noun? string what to call one of them
---@return table
function options.check(declarations, given, noun)
  noun = noun or "option"
  if given == nil then given = {} end
  if options.kind(given) ~= "record" then
    text.fail("the %ss must be a table such as { name = value }, not %s", noun, text.show(given))
  end
  for name in pairs(given) do
    if not (declarations[name] or options.add_aliases(declarations)[name]) then
      local hint = text.suggest(name, text.sorted_keys(declarations))
      text.fail("unknown %s '%s'; %s", noun, name, hint)
    end
  end
  local checked, homes = {}, {}
  for name, declaration in pairs(declarations) do
    if declarations[declaration.alias_of] then
      homes[name] = declaration.alias_of
    else
      local typed = name
      for _, alias in ipairs(declaration.aliases or {}) do
        if given[alias] ~= nil and (declarations[alias] or {}).alias_of == name then
          if given[typed] ~= nil and given[typed] ~= given[alias] then
            text.fail("the %ss '%s' and '%s' are one thing; give '%s' alone", noun, typed, alias, name)
          end
          typed = alias
        end
      end
      checked[name] = options.check_value(declaration, given[typed], noun .. " '" .. typed .. "'")
    end
  end
  return answering_to(checked, homes)
end

---Joins sets of declarations or of values. A later one wins.
---@param ... table<string, any>
---@return table<string, any>
function options.merge(...)
  local merged = {}
  for _, set in ipairs { ... } do
    for name, value in pairs(set) do merged[name] = value end
  end
  return merged
end

---A set without the given names.
---@param set table<string, any>
---@param ... string
---@return table<string, any>
function options.without(set, ...)
  local rest = options.merge(set)
  for _, name in ipairs { ... } do rest[name] = nil end
  return rest
end

---The values that a set of declarations knows, for passing options on to another call.
---@param declarations table<string, whorl.Declaration>
---@param values table
---@return table
function options.pick(declarations, values)
  local picked = {}
  for name in pairs(declarations) do picked[name] = values[name] end
  return picked
end

---@param row table a wh_option
---@return whorl.Declaration
local function from_c(row)
  local declaration = { type = row.type, help = row.help, count = row.count > 1 and row.count or nil }
  if row.type == "choice" then
    declaration.type, declaration.choices = "string", {}
    for choice in row.choices:gmatch "[^|]+" do table.insert(declaration.choices, choice) end
    declaration.default = declaration.choices[row.initial + 1]
  elseif row.type == "boolean" then
    declaration.default = row.initial ~= 0
  elseif row.type ~= "string" then
    declaration.default = row.initial and (math.tointeger(row.initial) or row.initial)
    declaration.positive = row.min > 0 and row.min < 1e-300 or nil -- DBL_MIN
    declaration.min = not declaration.positive and row.min > -math.huge and row.min or nil
    declaration.max = row.max < math.huge and row.max or nil
  end
  return declaration
end

---The declarations of the C struct wh_NAME_options.
---@param name string
---@return table<string, whorl.Declaration>
function options.native(name)
  local declarations = {}
  for option, row in pairs(native.schemas[name]) do declarations[option] = from_c(row) end
  return declarations
end

return options
