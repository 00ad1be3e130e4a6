-- whorl.read, whorl.write and whorl.writer.

local api = require "whorl.core.api"
local frames = require "whorl.run.frames"
local options = require "whorl.core.options"
local recipe = require "whorl.run.recipe"
local registry = require "whorl.io.registry"
local result = require "whorl.field.result"
local team = require "whorl.core.team"
local writers = require "whorl.io.writer"

local files = {}

files.read = api.define("read", require "whorl.io.read", {
  help = "Reads an image, field, series or table. A glob or a folder gives a lazy series in natural "
    .. "order, and a list of paths gives one in the list's order.",
  args = { { "path", type = "path|record", help = "a file, glob or folder, or a list of files" } },
  options = options.merge(registry.options "read_options", {
    interval = { type = "number", positive = true, help = "from one field, or pair of images, to the next" },
    pulse = { type = "number", positive = true, help = "between the two exposures behind each displacement" },
    dt = { type = "number", positive = true, help = "from one frame to the next; of pairs of images, the pulse" },
    speed_unit = { type = "string", help = "of u, v and w; nothing is converted" },
    frame = { type = "string", choices = { "image", "world", "unknown" }, help = "that the fields are in" },
    length_unit = { type = "string", help = "of the coordinates; nothing is converted" },
    series = { type = "boolean", help = "a file of one frame gives a series too" },
    time_unit = { type = "string", help = 'of the times; "s" with `interval` or `pulse`' },
  }),
  returns = "image|field|series|table",
  example = [[
local path = os.tmpname()
print(whorl.read(whorl.write(path .. ".tif", whorl.image(whorl.random { 48, 64 }))))
os.remove(path .. ".tif")
os.remove(path)]],
})

---@param path string
---@param value any
---@param opts table
---@return string
local function write(path, value, opts)
  if options.kind(value) == "result" and not path:lower():match "%.hd?f?5$" then
    value = result.as_image(value) or value
  end
  if options.kind(value) ~= "series" then
    local write_value = registry.for_writing(path, "write", options.kind(value))
    path = recipe.result(path)
    writers.make_room(path)
    team.write(path, function() write_value(path, value, opts) end)
    return path
  end
  local writer <close> = writers.new(recipe.result(path), options.merge(opts, { count = #value }))
  frames.keep(value, writer.path)
  for i, frame in value:each("writing " .. path:match "[^/]*$") do
    writer:append(frame, value.names and value.names[i])
  end
  return writer:finish()
end

local write_options = registry.options "write_options"

files.write = api.define("write", write, {
  help = "Writes an image, field, series, table or result, and gives the file's path. The format follows the "
    .. "extension. The file appears only when it is whole.",
  args = { { "path", type = "path" }, { "value", type = "field|series|result|image|table|mesh|fv" } },
  options = write_options,
  returns = "string",
})

files.writer = api.define("writer", function(path, opts) return writers.new(recipe.result(path), opts) end, {
  help = "Writes a series as its frames come: `writer:append(frame)`, then `writer:finish()`. Closing "
    .. "it before that discards the file.",
  args = { { "path", type = "path" } },
  options = write_options,
  returns = "writer",
})

return files
