-- NorPix StreamPix .seq: a header, then blocks of one size, each a frame and its stamp.

local film = require "whorl.io.film"
local native = require "whorl.native"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"

local MAGIC, VERSION_AT, FRAME_AT, COMPRESSION_AT = "\237\254\0\0", 28, 548, 620
local KINDS = {
  [100] = {}, [101] = { mosaic = true }, [112] = { high = true }, [113] = { high = true, mosaic = true },
  [200] = { channels = 3, blue_first = true }, [400] = { channels = 3 }, [500] = { channels = 4, blue_first = true },
}

---@param path string
---@param first integer the place of the first stamp
---@param block integer
---@param count integer
---@param is_fine boolean whether they have microseconds
---@return number[]
local function read_stamps(path, first, block, count, is_fine)
  local file <close>, stamps, origin = assert(io.open(path, "rb")), {}, nil
  file:setvbuf "no"
  for i in runtime.progress("reading stamps", count) do
    file:seek("set", first + (i - 1) * block)
    local seconds, milli, micro = ("<I4I2I2"):unpack((file:read(8) or "") .. ("\0"):rep(8))
    origin = origin or seconds
    stamps[i] = seconds - origin + 1e-3 * milli + (is_fine and 1e-6 * micro or 0)
  end
  return stamps
end

---A recording in a loop goes on at the file's start when it has reached its end.
---@param stamps number[]
---@return integer # frames before the earliest
local function loop_start(stamps)
  for i = 2, stamps[#stamps] < stamps[1] and #stamps or 0 do
    if stamps[i] < stamps[i - 1] then return i - 1 end
  end
  return 0
end

---@param path string
---@return whorl.Series
local function read(path)
  if film.unpack(path, 0, "c4") ~= MAGIC then text.fail("%s: it is not a StreamPix sequence", path) end
  local version = film.unpack(path, VERSION_AT, "<i4")
  local width, height, depth, used, bytes, code, declared, _, block, rate =
    film.unpack(path, FRAME_AT, "<I4I4I4I4I4I4I4I4I4d")
  local kind, start = KINDS[code], version >= 5 and 8192 or 1024
  if not kind or version >= 5 and film.unpack(path, COMPRESSION_AT, "<I4") ~= 0 then
    text.fail("%s: its frames (StreamPix's format %d) are compressed or packed; export them uncompressed", path, code)
  end
  local frame = {
    width = width, height = height, bits = depth // (kind.channels or 1), channels = kind.channels,
    blue_first = kind.blue_first, mosaic = kind.mosaic, unused_bits = kind.high and math.max(depth - used, 0) or 0,
  }
  if bytes < film.frame_size(path, frame) or block < bytes then
    text.fail("%s: its header is damaged: a frame does not fit its block", path)
  end
  frame.stride = bytes % height == 0 and bytes // height or nil
  local held = (native.bytes.size(path) - start - math.min(bytes + 6, block)) // block + 1
  local count = film.whole_frames(path, declared > 0 and declared or held, held) -- 0 if it was never closed
  local line, shift = timeline.of_rate(count, rate), 0
  if block >= bytes + 6 then
    local stored, stamps = read_stamps(path, start + bytes, block, count, version >= 5), {}
    shift = loop_start(stored)
    for i = 1, count do stamps[i] = stored[(i - 1 + shift) % count + 1] end
    line = timeline.of_stamps(path, stamps, version >= 5 and 1e-6 or 1e-3, rate > 0 and rate < 1e9 and rate or nil)
  end
  return film.series(path, count, function(i, name)
    return native.image_file.read_raw(path, frame, start + (i - 1 + shift) % count * block, name)
  end, line)
end

---@type whorl.Format
return {
  name = "Norpix",
  extensions = { "seq" },
  recognise = function(head) return head:sub(1, #MAGIC) == MAGIC end,
  read = read,
}
