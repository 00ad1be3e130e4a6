-- What the image formats share. The engine decodes them all through one call.

local imagej = require "whorl.io.imagej"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series

local images = {}

local MOST_AHEAD = 4

---@param path string
---@param opts table
---@return whorl.Image|whorl.Series
local function read(path, opts)
  local stack, pages = native.image_file.open_stack(path)
  local is_tiff = native.image_file.format(native.files.head(path)) == "TIFF"
  local described = is_tiff and imagej.read(path, stack, pages, opts or {})
  if described then return described end
  if pages == 1 then return native.image_file.read_page(stack, 1) end
  local names = {}
  for page = 1, pages do names[page] = ("%s, page %d"):format(path, page) end
  return new_series(pages, function(page) return native.image_file.read_page(stack, page) end, { names = names })
end

---Frames that are asked for in order are decoded several at a time. A file that fails there is read
---again when its own turn comes, which raises its error.
---@param paths string[]
---@return fun(index: integer): whorl.Image
local function loader(paths)
  local ready, previous = {}, 0
  return function(index)
    local batch = math.min(native.core.threads(), MOST_AHEAD, #paths - index + 1)
    if ready[index] == nil and index == previous + 1 and batch > 1 then
      local decoded = { native.image_file.read_many(table.unpack(paths, index, index + batch - 1)) }
      ready = table.move(decoded, 1, batch, index, {})
    end
    local image = ready[index]
    ready[index], previous = nil, index
    return image or native.image_file.read(paths[index])
  end
end

---@param name string as the engine calls it
---@param extensions string[]
---@param writable? boolean
---@return whorl.Format
function images.format(name, extensions, writable)
  return {
    name = name,
    extensions = extensions,
    recognise = function(head) return native.image_file.format(head) == name end,
    read = read,
    loader = loader,
    read_options = imagej.options,
    write = writable and {
      image = function(path, image, opts) native.image_file.write(path, name, image, opts.bits) end,
    },
    write_options = {
      bits = {
        type = "integer", min = 8, max = 32,
        help = "of an image: 8 or 16, which round and clip, or 32 for floats; by default, what holds it",
      },
    },
  }
end

return images
