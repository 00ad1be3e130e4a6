-- What the readers of films share: names, and frames that lie uncompressed in the file.

local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local film = {}

local MOST_SIDE, MOST_FRAMES, MOST_LISTED = 65536, 100000000, 65536

---@class whorl.RawFrame as engine/io/raw.h has it
---@field width integer
---@field height integer
---@field bits integer of a sample
---@field channels? integer
---@field stride? integer
---@field unused_bits? integer
---@field bottom_up? boolean
---@field blue_first? boolean
---@field mosaic? boolean

---The bytes of a frame, once its header's claims are seen to be possible.
---@param path string
---@param frame whorl.RawFrame
---@return integer
function film.frame_size(path, frame)
  if math.min(frame.width, frame.height) < 1 or math.max(frame.width, frame.height) > MOST_SIDE
    or frame.bits < 8 or frame.bits > 64 then
    text.fail("%s: its header is damaged: it claims %d x %d pixels of %d bits", path, frame.width, frame.height,
      frame.bits)
  end
  return (frame.width * (frame.channels or 1) * frame.bits + 7) // 8 * frame.height
end

---The values at an offset, by a format of `string.unpack`.
---@param path string
---@param offset integer
---@param format string
---@return any ...
function film.unpack(path, offset, format)
  local bytes = offset >= 0 and native.bytes.read(path, offset, format:packsize()) or ""
  if #bytes < format:packsize() then text.fail("%s: the file is truncated or damaged", path) end
  return format:unpack(bytes)
end

---How many frames can be read. A copy that stopped early keeps its whole ones.
---@param path string
---@param declared integer
---@param held integer
---@return integer
function film.whole_frames(path, declared, held)
  if math.min(declared, held) < 1 then text.fail("%s: the file is truncated or damaged: no frame is whole", path) end
  if math.min(declared, held) > MOST_FRAMES then text.fail("%s: there can be at most %d frames", path, MOST_FRAMES) end
  if held < declared then
    warnings.warn("%s declares %d frames, but only %d are there: it was cut short or damaged; copy it again", path,
      declared, held)
  end
  return math.min(declared, held)
end

---A long film's names are made when they are asked for.
---@param path string
---@param count integer
---@return string[]
local function names_of(path, count)
  local function name(_, i)
    return math.type(i) == "integer" and i >= 1 and i <= count and ("%s, frame %d"):format(path, i) or nil
  end
  if count > MOST_LISTED then return setmetatable({}, { __index = name, __len = function() return count end }) end
  local names = {}
  for i = 1, count do names[i] = name(nil, i) end
  return names
end

---@param path string
---@param count integer
---@param load fun(index: integer, name: string): whorl.Image
---@param line whorl.Timeline
---@return whorl.Series
function film.series(path, count, load, line)
  local names = names_of(path, count)
  local series = new_series(count, function(i) return load(i, names[i]) end)
  series.names, series.times, series.time_unit, series.timeline = names, line.times, line.times and "s", line
  return series
end

return film
