-- whorl info FILE ...

local native = require "whorl.native"
local options = require "whorl.core.options"
local partners = require "whorl.io.partners"
local provenance = require "whorl.run.provenance"
local recipe = require "whorl.run.recipe"
local registry = require "whorl.io.registry"
local whorl = require "whorl"

local info = { usage = "info FILE ...", help = "says what a file, folder or pattern holds" }

---@param path string
local function describe_making(path)
  local record = provenance.read(path)
  if not record.name then return end
  print(("made by Whorl %s from the recipe %s"):format(record.version, record.name))
  for _, word in ipairs(record.arguments) do print("  " .. word) end
  for _, input in ipairs(#record.inputs <= 4 and record.inputs or {}) do
    print(("  input %s, SHA-256 %s"):format(input.path, input.sha256))
  end
  if #record.inputs > 4 then print(("  %d inputs, from %s"):format(#record.inputs, record.inputs[1].path)) end
end

---@param series whorl.Series
local function describe_order(series)
  local names, line, times = series.names, series.timeline, series.times
  if names and #series > 1 then print(("order: from %s to %s"):format(names[1], names[#series])) end
  print(("times: %s%s"):format((times or series[1].time) and "known" or "none; `interval` gives them",
    line and ("; %s from %s"):format(times and "they come" or "the order comes", line.source) or ""))
  if line and line.counts then print(("gaps: %.0f frames are missing"):format(line.counts[#series] + 1 - #series)) end
  if options.kind(series[1]) ~= "image" then return end
  local found = partners.of(series)
  print(("pairing: %s, as %s%s"):format(found.kind == "pairs" and "pairs (1-2, 3-4)" or "sequence (1-2, 2-3)",
    found.why, found.doubt and ". " .. found.doubt or found.orphan and "; " .. found.orphan .. " has no partner" or ""))
end

---@param field whorl.Field
local function describe_flags(field)
  local directions = { world = "runs up", image = "runs down", unknown = "may run up or down; `frame` says which" }
  print(("axes: x, y%s in %s; y %s"):format(field.z and ", z" or "",
    field.length_unit ~= "" and field.length_unit or "an unknown unit", directions[field.frame]))
  if not (field.valid and field.u) then return end
  local absent, masked = field.u:isnan(), field.mask and field.mask:gt(0) or field.valid * 0
  local doubted = field.valid:eq(0) * masked:eq(0)
  print(("flags: %.0f valid, %.0f replaced, %.0f missing, %.0f masked"):format(field.valid:gt(0):sum(),
    (doubted * absent:eq(0)):sum(), (doubted * absent):sum(), masked:sum()))
end

---@param path string
---@return string
local function calibration_in(path)
  local lines = { "a calibration" }
  for c, camera in ipairs(whorl.camera.rig(path)) do
    lines[c + 1] = ("  %d: %s, in %s%s"):format(c, camera, camera.length_unit or "an unknown unit",
      camera.size and (", for images of %d x %d px"):format(table.unpack(camera.size)) or "")
  end
  return table.concat(lines, "\n")
end

---@param words string[]
function info.main(words)
  if #words == 0 or words[1]:match "^%-" then
    recipe.exit(words[1] == "--help" and 0 or 2, "usage: whorl %s", info.usage)
  end
  for _, path in ipairs(words) do
    local value = whorl.read(path)
    local is_series = options.kind(value) == "series" and #value > 0
    if options.kind(value) == "record" and value.holds == "calibration" then value = calibration_in(path) end
    local first = is_series and value[1] or value -- its errors end the command, which printing would swallow
    local format = native.files.kind(path) == "file" and registry.for_reading(path).name
    print(("%s: %s%s"):format(path, format and format .. ", " or "", value))
    if options.kind(first) == "field" then describe_flags(first) end
    if is_series then describe_order(value) end
    if format == "HDF5" then describe_making(path) end
  end
end

return info
