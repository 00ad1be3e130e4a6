-- CSV, and any other delimited table of numbers.

local about = require "whorl.field.about"
local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local native = require "whorl.native"
local options = require "whorl.core.options"
local rows = require "whorl.io.rows"
local sidecar = require "whorl.io.sidecar"
local text = require "whorl.core.text"

local delimited = native.delimited

---@param path string
---@param opts table
---@return whorl.Field|whorl.Series|whorl.Table
local function read(path, opts)
  local source, program = exports.table(path)
  return rows.interpret(path, source, opts, options.merge(sidecar.apply(path, source) or {}, { program = program }))
end

---@param path string
---@param first whorl.Field
---@param is_series boolean
---@return whorl.Sink
local function open(path, first, is_series)
  first = fields.with_valid(first:select())
  if is_series and first.t then text.fail("%s: a component called 't' would hide the times", path) end
  local names, leading, count = { "x", "y", first.z and "z" }, {}, 0
  for _, name in ipairs { "u", "v", "w", "valid" } do
    leading[name] = name ~= "w" or first.z ~= nil
    names[#names + 1] = leading[name] and first[name] and name or nil
  end
  for _, name in ipairs(first:names()) do names[#names + 1] = not leading[name] and name or nil end
  local labels, known = { x = first.length_unit, y = first.length_unit, z = first.length_unit }, about.of(first)
  if is_series then
    names[#names + 1], labels.t, known.time = first.time and "t" or "frame", first.time_unit, nil
  end
  for _, name in ipairs(first:names()) do labels[name] = first:unit(name) end
  local file = delimited.new_csv(path, table.unpack(names))
  return {
    append = function(field)
      delimited.add_field(file, fields.with_valid(field:select()), field.time or count)
      count = count + 1
    end,
    finish = function()
      delimited.finish(file)
      sidecar.write(path, names, labels, known)
    end,
    close = function() native.metatables.csv.__close(file) end,
  }
end

---@param path string
---@param field whorl.Field
local function write_field(path, field)
  local sink <close> = setmetatable(open(path, field, false), { __close = function(self) self.close() end })
  sink.append(field)
  sink.finish()
end

---@param path string
---@param source whorl.Table
local function write_table(path, source)
  local file <close> = delimited.new_csv(path, table.unpack(source:names()))
  delimited.add_table(file, source)
  delimited.finish(file)
  local labels = {}
  for _, name in ipairs(source:names()) do labels[name] = source:unit(name) end
  sidecar.write(path, source:names(), labels, about.of(source))
end

---@type whorl.Format
return {
  name = "delimited text",
  extensions = { "csv", "tsv", "txt", "dat" },
  recognise = function(head)
    local wide = head:find "^\255\254" or head:find "^\254\255" or head:find "^.\0.\0.\0" or head:find "^\0.\0.\0."
    return wide ~= nil or not head:find "[\0-\8\14-\25]" and head:find "%d" ~= nil
  end,
  read = read,
  write = { field = write_field, table = write_table },
  stream = { field = function(path, first) return open(path, first, true) end },
  read_options = {
    columns = { type = "string", list = true, help = 'names for the first columns of text, such as "x [mm]"' },
    as = {
      type = "string", choices = { "field", "series", "table" },
      help = "what to make of rows of text; by default, a field or series if they lie on a grid",
    },
  },
}
