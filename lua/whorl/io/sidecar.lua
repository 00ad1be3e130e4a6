-- NAME.csv-metadata.json: the units and frame of a CSV file, as W3C's "CSV on the Web" lays them beside it.

local about = require "whorl.field.about"
local fields = require "whorl.io.fields"
local json = require "whorl.core.json"
local native = require "whorl.native"
local options = require "whorl.core.options"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local sidecar = {}

local SUFFIX = "-metadata.json"
local MOST_BYTES = 1 << 22

---@param path string
---@return boolean
function sidecar.is_one(path) return path:sub(-#SUFFIX) == SUFFIX end

---@param path string of the CSV file
---@return string? # its sidecar, if it has one
function sidecar.of(path) return native.files.kind(path .. SUFFIX) == "file" and path .. SUFFIX or nil end

---@param words string
---@return string
local function percent_encoded(words)
  return (words:gsub("[^%w_.]", function(byte) return ("%%%02X"):format(byte:byte()) end))
end

---Describes a file that has just been written. One that says nothing gets none, unless an older one must go.
---@param path string
---@param names string[] of its columns
---@param units table<string, string>
---@param known table as `about.of` gives it
function sidecar.write(path, names, units, known)
  known = options.without(known, "length_unit", known.frame == "unknown" and "frame" or "")
  if known.time_unit == "" then known.time_unit = nil end
  local columns, has_news = {}, next(known) ~= nil
  for i, name in ipairs(names) do
    local unit = units[name] ~= "" and units[name] or nil
    columns[i] = { titles = text.as_utf8(name), datatype = "double", ["schema:unitText"] = unit }
    has_news = has_news or unit ~= nil and unit ~= "1"
  end
  if not (has_news or sidecar.of(path)) then return end
  native.files.write_text(path .. SUFFIX, json.encode {
    ["@context"] = "http://www.w3.org/ns/csvw", url = percent_encoded(path:match "[^/]*$"),
    tableSchema = { columns = columns }, ["schema:sha256"] = native.guard.sha256(path),
    notes = next(known) and { known } or nil,
  } .. "\n")
end

---@param path string
---@return table
local function load(path)
  local bytes = native.bytes.read(path)
  if #bytes > MOST_BYTES then text.fail("it has over %d bytes", MOST_BYTES) end
  local described = json.decode(bytes)
  local schema = type(described) == "table" and described.tableSchema
  if type(schema) ~= "table" or type(schema.columns) ~= "table" then text.fail "it describes no columns" end
  return described
end

---@param column any
---@return string?
local function title_of(column)
  local title = type(column) == "table" and (column.titles or column.name)
  if type(title) == "table" then title = title[1] end
  return type(title) == "string" and title or nil
end

---Gives the columns their units, while the file beside them still matches.
---@param path string
---@param source whorl.Table
---@return table? # what is known of its fields
function sidecar.apply(path, source)
  local beside = sidecar.of(path)
  if not beside then return nil end
  local readable, described = pcall(load, beside)
  local digest = readable and described["schema:sha256"]
  if not readable or digest and digest ~= native.guard.sha256(path) then
    warnings.warn("%s is not used, so the units are unknown: %s. Delete it, and name the units in the header, as in "
      .. '"x [mm]", or when you read', beside,
      readable and "the file has changed since" or text.unless_fatal(described))
    return nil
  end
  for _, column in ipairs(described.tableSchema.columns) do
    local name = title_of(column)
    local values, own = native.table.get(source, name or "")
    if values and own == "" and type(column["schema:unitText"]) == "string" then
      fields.blame(beside, native.table.put, source, name, values, column["schema:unitText"])
    end
  end
  local notes = type(described.notes) == "table" and described.notes[1]
  if type(notes) ~= "table" then return nil end
  local known = about.parse(function(key) return notes[key] end)
  known.time = options.types.number(notes.time)
  fields.blame(beside, about.apply, source, known)
  return known
end

return sidecar
