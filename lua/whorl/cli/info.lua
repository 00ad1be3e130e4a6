-- whorl info FILE ...

local native = require "whorl.native"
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

---@param words string[]
function info.main(words)
  if #words == 0 or words[1]:match "^%-" then
    recipe.exit(words[1] == "--help" and 0 or 2, "usage: whorl %s", info.usage)
  end
  for _, path in ipairs(words) do
    local contents = tostring(whorl.read(path))
    local format = native.files.kind(path) == "file" and registry.for_reading(path).name
    print(("%s: %s%s"):format(path, format and format .. ", " or "", contents))
    if format == "HDF5" then describe_making(path) end
  end
end

return info
