-- whorl convert IN OUT key=value ...

local api = require "whorl.core.api"
local native = require "whorl.native"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"
local registry = require "whorl.io.registry"
local whorl = require "whorl"

local convert = { usage = "convert IN OUT key=value ...", help = "writes data in the format of OUT's extension" }

---A format that holds one frame gets a numbered file for each.
---@param target string
---@param value any
---@param opts table
local function write(target, value, opts)
  local kind = options.kind(value) == "series" and #value > 0 and options.kind(value[1])
  local is_split = kind and not pcall(registry.for_writing, target, "stream", kind)
    and pcall(registry.for_writing, target, "write", kind)
  if not is_split then return print(whorl.write(target, value, opts)) end
  local stem, extension = target:match "^(.*)(%.%w+)$"
  for i, frame in value:each "converting" do
    print(whorl.write(("%s_%06d%s"):format(stem, i, extension), frame, opts))
  end
end

---@param words string[]
function convert.main(words)
  local declared = options.merge(api.definition_of[whorl.read].options, api.definition_of[whorl.write].options)
  if #words < 2 or words[1]:match "^%-" then
    recipe.exit(words[1] == "--help" and 0 or 2, "usage: whorl %s\n\n%s", convert.usage,
      require("whorl.core.help").entries(declared))
  end
  local source, target = table.remove(words, 1), table.remove(words, 1)
  local run = recipe.begin("convert", "", words)
  local given = recipe.params(declared)
  run.name, run.out = nil, nil -- it is no recipe, and OUT is where it says
  local value = whorl.read(source, whorl.options_for(whorl.read, given))
  if target:find "./" then native.files.make_folder(target:match "^(.*)/") end
  write(target, value, whorl.options_for(whorl.write, given))
end

return convert
