-- A run's identity: a word for each thing that decides its result. Work is resumed only under the same one.

local about = require "whorl.field.about"
local digests = require "whorl.run.digests"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"

---@alias whorl.Identity table<string, string> by name: the value itself if it is short, else "#" and its digest
---@alias whorl.Sampler fun(value: any): any what stands for an option's value

local identity = {}

local sha256 = native.digest.sha256
local MOST_DEPTH, LONGEST_WORD, DIGITS, SAMPLES = 100, 60, 32, 256

---@param owner whorl.Field|whorl.Table
---@return table
local function columns_of(owner)
  local columns = {}
  for _, name in ipairs(native.table.names(owner)) do columns[name] = { native.table.get(owner, name) } end
  return columns
end

---What stands for each kind of object. A class that holds a userdata of the engine adds itself.
---@type table<string, fun(object: any): any>
identity.contents = {
  field = function(field) return { { field.x, field.y, field.z }, about.of(field), columns_of(field) } end,
  table = function(rows) return { about.of(rows), columns_of(rows) } end,
  image = function(image) return { image.pixels, image.bits } end,
  series = function(series)
    local frames = {}
    for i = 1, #series do frames[i] = identity.digest(series[i]) end
    return { frames, series.times, series.time_unit }
  end,
}

---What a function gives at some points. One that gives other values each time, as noise does, counts by its code.
---@param formula function
---@param count integer
---@param point_at fun(index: integer): ... the arguments of each call
---@return string
function identity.sampled(formula, count, point_at)
  local function value_at(index)
    local given = table.pack(pcall(formula, point_at(index)))
    if not given[1] then return "fails" end
    for k = 2, given.n do
      local value = given[k]
      given[k] = type(value) == "number" and value == value and string.pack("<d", value + 0.0)
        or type(value) == "function" and "function" or identity.digest(value)
    end
    return table.concat(given, ",", 2, given.n)
  end
  local values = {}
  for index = 1, count do values[index] = value_at(index) end
  for index = 1, count, count // 16 + 1 do
    if value_at(index) ~= values[index] then return sha256(select(2, pcall(string.dump, formula, true))) end
  end
  return sha256(table.concat(values, ";"))
end

---Four arguments of either sign and of any size from 1e-4 to 1e4, for a function whose domain is not known.
---@param index integer
---@return number ...
local function anywhere(index)
  local point = {}
  for axis, prime in ipairs { 2, 3, 5, 7 } do
    local share = 2 * (index * math.sqrt(prime) % 1) - 1
    point[axis] = (index % 2 == 0 and share or math.abs(share)) * 10 ^ (index % 9 - 4)
  end
  return table.unpack(point)
end

---@param value any
---@param depth integer
---@return string # the same for equal values, and only for those
local function spelled(value, depth)
  local kind = options.kind(value)
  if depth > MOST_DEPTH then text.fail("a value holds itself, or is nested over %d deep", MOST_DEPTH) end
  if kind == "number" then
    local short = ("%.15g"):format(value + 0.0)
    return value ~= value and "nan" or tonumber(short) == value and short or ("%.17g"):format(value)
  end
  if kind == "string" then return (("%q"):format(value):gsub("\n", "n")) end
  if kind == "boolean" or kind == "nil" then return tostring(value) end
  if kind == "function" then return "#" .. identity.sampled(value, SAMPLES, anywhere) end
  if kind == "array" then return "#" .. sha256(table.concat(value.shape, "x"), ":", value) end
  if identity.contents[kind] then return "#" .. sha256(kind, spelled(identity.contents[kind](value), depth + 1)) end
  if type(value) ~= "table" then return kind end
  local items, named = {}, {}
  for i = 1, rawlen(value) do items[i] = spelled(rawget(value, i), depth + 1) end
  for key, item in next, value do
    if not items[key] then
      local name = type(key) == "string" and key:match "^[%a_][%w_]*$" or "[" .. spelled(key, depth + 1) .. "]"
      named[#named + 1] = name .. "=" .. spelled(item, depth + 1)
    end
  end
  table.sort(named)
  return "{" .. table.concat(table.move(named, 1, #named, #items + 1, items), ",") .. "}"
end

---@param value any
---@return string # the SHA-256 of its content
function identity.digest(value) return sha256(spelled(value, 0)) end

---@param value any
---@return string # its entry in an identity
function identity.word(value)
  local word = spelled(value, 0)
  return #word <= LONGEST_WORD and word or "#" .. sha256(word):sub(1, DIGITS)
end

---@param paths string|string[]
---@return string # the entry for the text of files, wherever they lie; a path that is no file stands for itself
function identity.files(paths)
  local contents = {}
  for i, input in ipairs(digests.of(type(paths) == "table" and paths or { paths })) do
    contents[i] = input.sha256 ~= "" and input.sha256 or input.path
  end
  return identity.word(contents)
end

---The identity of checked values: every declared one that is not marked `harmless`.
---@param declarations table<string, whorl.Declaration>
---@param values table
---@param samplers? table<string, whorl.Sampler> for options with functions, whose owner knows where they are used
---@return whorl.Identity
function identity.of(declarations, values, samplers)
  local words = {}
  for name, declaration in pairs(declarations) do
    local value, sampler = values[name], samplers and samplers[name]
    if value ~= nil and not (declaration.harmless or declaration.alias_of) then
      if sampler then value = sampler(value) end
      words[name] = declaration.type == "path" and identity.files(value) or identity.word(value)
    end
  end
  return words
end

---@param words whorl.Identity
---@return string # a line for each, to store
function identity.encode(words)
  local lines = {}
  for i, name in ipairs(text.sorted_keys(words)) do lines[i] = name:gsub("[\t\n]", " ") .. "\t" .. words[name] end
  return table.concat(lines, "\n")
end

---@param stored string
---@return whorl.Identity
function identity.decode(stored)
  local words = {}
  for name, word in stored:gmatch "([^\t\n]+)\t([^\n]*)" do words[name] = word end
  return words
end

---@param words whorl.Identity
---@return string # one digest of them all
function identity.key(words) return sha256(identity.encode(words)) end

---@param saved whorl.Identity
---@param now whorl.Identity
---@return string? # what differs, in words; nil if nothing does
function identity.difference(saved, now)
  local found = {}
  for _, name in ipairs(text.sorted_keys(options.merge(saved, now))) do
    local old, new = saved[name] or "not given", now[name] or "not given"
    if old ~= new then
      local function shown(word) return word:match "^{?\"?#" and "given" or word end
      found[#found + 1] = shown(old) == shown(new) and ("`%s` has changed"):format(name)
        or ("`%s` was %s, and is now %s"):format(name, shown(old), shown(new))
    end
  end
  return found[1] and table.concat(found, "; ")
end

return identity
