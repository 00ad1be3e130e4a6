-- PCO's .b16: one image of 16 bits. A double exposure is one above the other, which PIV calls "stacked".

local film = require "whorl.io.film"
local native = require "whorl.native"
local text = require "whorl.core.text"

local EXTENDED, COLOUR = -1, 1

---@param path string
---@return whorl.Image
local function read(path)
  local mark, _, start, width, height, extension = film.unpack(path, 0, "<c4I4I4I4I4i4")
  if mark ~= "PCO-" or start < 24 then text.fail("%s: it is not a PCO image", path) end
  local frame = { width = width, height = height, bits = 16 }
  frame.mosaic = extension == EXTENDED and start >= 28 and film.unpack(path, 24, "<I4") == COLOUR
  film.frame_size(path, frame)
  return native.image_file.read_raw(path, frame, start, path)
end

---@type whorl.Format
return {
  name = "PCO",
  extensions = { "b16" },
  recognise = function(head) return head:find "^PCO%-.......\0" ~= nil end,
  read = read,
  loader = function(paths) return function(index) return read(paths[index]) end end,
}
