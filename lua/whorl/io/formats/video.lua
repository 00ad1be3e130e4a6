-- Video, as a lazy series of grey frames that ffmpeg decodes.

local fields = require "whorl.io.fields"
local native = require "whorl.native"
local new_series = require("whorl.field.series").series
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local RECENT = 8 -- frames kept, so that pairs which overlap never start the decoder again
local NEAR = 32 -- frames that are quicker to pass over than to seek past
local MOST_PIXELS = 1 << 29

---@class whorl.Video
---@field width integer
---@field height integer
---@field bits integer
---@field count integer
---@field rate? number frames a second
---@field stamps? number[] of the frames in order, if all have one

---@param path string
---@return string
local function listing(path)
  local decoder <close> = native.video.probe(path)
  local parts, size = {}, 1 << 16
  repeat parts[#parts + 1] = native.video.read(decoder, size) until #parts[#parts] < size
  return table.concat(parts)
end

---@param stream string ffprobe's line
---@param key string
---@return number?
local function rate_of(stream, key)
  local frames, seconds = stream:match("|" .. key .. "=([1-9]%d*)/([1-9]%d*)")
  return frames and tonumber(frames) / tonumber(seconds)
end

---@param path string
---@return whorl.Video
local function probe(path)
  local lines = listing(path)
  local stream = lines:match "stream|[^\n]*" or text.fail "it has no video"
  local depth = tonumber(stream:match "pix_fmt=[%w_]-(%d+)[lb]e") or 8
  local video = {
    width = tonumber(stream:match "|width=(%d+)") or 0, height = tonumber(stream:match "|height=(%d+)") or 0,
    bits = depth > 8 and depth < 444 and 16 or 8, -- rgb555 and its like count all three colours
    rate = rate_of(stream, "avg_frame_rate") or rate_of(stream, "r_frame_rate"), count = 0, stamps = {},
  }
  for stamp, flags in lines:gmatch "packet|pts_time=([^|]*)|flags=([%u_]*)" do
    if not flags:find "D" then -- else an edit list discards it
      video.count = video.count + 1
      if not tonumber(stamp) then video.stamps = nil end
      if video.stamps then video.stamps[video.count] = tonumber(stamp) end
    end
  end
  local pixels = video.width * video.height
  if video.count == 0 or pixels == 0 then text.fail "it has no frames that can be decoded" end
  if pixels > MOST_PIXELS then text.fail("a frame can have at most %d pixels", MOST_PIXELS) end
  if video.stamps then table.sort(video.stamps) end
  return video
end

---Evenly spaced times would be wrong for a recording that dropped frames.
---@param path string
---@param video whorl.Video
local function check_even(path, video)
  local stamps, rounding = video.stamps or {}, 1.5e-3 -- Matroska stamps whole milliseconds
  for i = 2, #stamps do
    if math.abs(stamps[i] - stamps[i - 1] - 1 / video.rate) > math.max(0.25 / video.rate, rounding) then
      return warnings.warn("%s: the frames are unevenly spaced, first at frame %d; their times assume %.6g a second",
        path, i, video.rate)
    end
  end
end

---@param path string
---@param video whorl.Video
---@param index integer
---@return userdata
local function decoder_from(path, video, index)
  local stamps = video.stamps
  if index > NEAR and stamps and stamps[index] - stamps[index - 1] > 1e-5 then
    -- A quarter of the way back, so that rounding to the file's clock cannot reach the frame before.
    local stamp = 0.75 * stamps[index] + 0.25 * stamps[index - 1]
    return native.video.frames(path, video.bits > 8, math.floor(1e6 * stamp), 0)
  end
  return native.video.frames(path, video.bits > 8, nil, index - 1)
end

---@param path string
---@param video whorl.Video
---@return fun(index: integer): string
local function frame_bytes(path, video)
  local size, recent = video.width * video.height * video.bits // 8, {}
  local decoder, coming
  local function stop()
    if decoder then native.metatables.decoder.__close(decoder) end
    decoder, coming = nil, nil
  end
  return function(index)
    if recent[index] then return recent[index] end
    if not coming or index < coming or index > coming + NEAR then
      stop()
      decoder, coming, recent = decoder_from(path, video, index), index, {}
    end
    local first = coming
    coming = nil -- it stays so if an error leaves the decoder within a frame
    for i = first, index do
      local bytes = native.video.read(decoder, size)
      if #bytes < size then text.fail("frame %d is missing or damaged", i) end
      recent[i], recent[i - RECENT] = bytes, nil
    end
    coming = index + 1
    if index == video.count then stop() end
    return recent[index]
  end
end

---@param path string
---@param opts { dt?: number }
---@return whorl.Series
local function read(path, opts)
  local video, names = fields.blame(path, probe, path), {}
  if video.rate and not opts.dt then check_even(path, video) end
  for i = 1, video.count do names[i] = ("%s, frame %d"):format(path, i) end
  local bytes_of = frame_bytes(path, video)
  return new_series(video.count, function(i)
    local pixels = native.bytes.decode(fields.blame(path, bytes_of, i), 0, "<u" .. video.bits // 8,
      { video.height, video.width }, nil, true)
    return native.image.from_array(pixels, video.bits, names[i])
  end, { names = names, dt = video.rate and 1 / video.rate, time_unit = video.rate and "s" })
end

---@type whorl.Format
return {
  name = "video",
  extensions = { "mp4", "mov", "m4v", "avi", "mkv", "webm", "cine" },
  recognise = function(head)
    return (head:find "^\0...ftyp" or head:find "^\0...moov" or head:find "^RIFF....AVI "
      or head:find "^\26\69\223\163" or head:find "^CI,\0") ~= nil
  end,
  read = read,
}
