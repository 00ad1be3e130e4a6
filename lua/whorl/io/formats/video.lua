-- Video, as a lazy series of grey frames that ffmpeg decodes.

local fields = require "whorl.io.fields"
local film = require "whorl.io.film"
local native = require "whorl.native"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"

local RECENT = 8 -- frames kept, so that pairs which overlap never start the decoder again
local NEAR = 32 -- frames that are quicker to pass over than to seek past
local MOST_PIXELS = 1 << 29
local GREY_DEPTHS = { [9] = true, [10] = true, [12] = true, [14] = true }
local LOSSLESS = { ffv1 = true, rawvideo = true, huffyuv = true, ffvhuff = true, png = true, utvideo = true }

---@class whorl.Video
---@field width integer
---@field height integer
---@field bits integer of its counts
---@field sample integer bytes
---@field tick number s, of the stamps
---@field is_lossy boolean
---@field declared integer frames that its header speaks of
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

---@param stream string
---@return whorl.Video # without its frames
local function described(stream)
  local depth = tonumber(stream:match "pix_fmt=[%w_]-(%d+)[lb]e") or 8
  local bits = GREY_DEPTHS[depth] and depth or depth > 8 and depth < 444 and 16 or 8 -- rgb555 counts all colours
  local width, height = tonumber(stream:match "|width=(%d+)") or 0, tonumber(stream:match "|height=(%d+)") or 0
  return {
    width = width, height = height, bits = bits, sample = bits > 8 and 2 or 1, count = 0, stamps = {},
    rate = rate_of(stream, "r_frame_rate"), tick = math.max(rate_of(stream, "time_base") or 0, 1e-6),
    is_lossy = not LOSSLESS[stream:match "codec_name=(%w+)" or ""],
    declared = math.tointeger(tonumber(stream:match "|nb_frames=(%d+)")) or 0,
  }
end

---@param path string
---@return whorl.Video
local function probe(path)
  local lines = listing(path)
  local stream = lines:match "stream|.*" or text.fail "it has no video"
  local video, packets = described(stream), 0
  if math.floor((tonumber(stream:match "rotation=([-%d.]+)") or 0) + 0.5) % 180 == 90 then
    video.width, video.height = video.height, video.width -- ffmpeg turns it as a player does
  end
  for stamp, flags in lines:gmatch "packet|pts_time=([^|]*)|flags=([%u_]*)" do
    packets = packets + 1
    if not flags:find "D" then -- else an edit list discards it
      video.count, video.stamps[#video.stamps + 1] = video.count + 1, tonumber(stamp)
    end
  end
  local stamps, pixels = video.stamps, video.width * video.height
  if video.count == 0 or pixels == 0 then text.fail "it has no frames that can be decoded" end
  if pixels > MOST_PIXELS then text.fail("a frame can have at most %d pixels", MOST_PIXELS) end
  table.sort(stamps)
  if #stamps < video.count then -- packets that belong before a cut have no stamp, and give no picture
    local is_cut = not stream:find "|nb_frames=%d" and #stamps > 0 and video.count - #stamps <= 16
    video.count, video.stamps = is_cut and #stamps or video.count, is_cut and stamps or nil
  end
  local rate = rate_of(stream, "avg_frame_rate") or video.rate
  local hours, minutes, seconds = stream:match "DURATION=(%d+):(%d+):([%d.]+)"
  local ending = video.stamps and rate and tonumber(seconds or "") and 3600 * hours + 60 * minutes + seconds
  local lost = ending and math.floor((ending - stamps[#stamps] - 2 * video.tick) * rate - 0.5) or 0
  if video.declared > packets then -- AVI counts the empty places of dropped frames too
    lost = video.declared - math.max(packets, video.stamps and rate and math.floor(stamps[#stamps] * rate + 1.5) or 0)
  end
  video.declared = video.count + (math.tointeger(math.max(lost, 0)) or 0)
  if not video.stamps then video.rate = rate end
  return video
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
    return native.video.frames(path, video.bits, math.floor(1e6 * stamp), 0)
  end
  return native.video.frames(path, video.bits, nil, index - 1)
end

---@param path string
---@param video whorl.Video
---@return fun(index: integer): string
local function frame_bytes(path, video)
  local size, recent = video.width * video.height * video.sample, {}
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
---@return whorl.Series
local function read(path)
  local video = fields.blame(path, probe, path)
  local bytes_of = frame_bytes(path, video)
  local line = video.stamps and timeline.of_stamps(path, video.stamps, video.tick, video.rate)
    or timeline.of_rate(video.count, video.rate)
  line.is_lossy = video.is_lossy
  return film.series(path, film.whole_frames(path, video.declared, video.count), function(i, name)
    local pixels = native.bytes.decode(fields.blame(path, bytes_of, i), 0, "<u" .. video.sample,
      { video.height, video.width }, nil, true)
    return native.image.from_array(pixels, video.bits, name)
  end, line)
end

---@type whorl.Format
return {
  name = "video",
  extensions = { "mp4", "mov", "m4v", "avi", "mkv", "webm" },
  recognise = function(head)
    return (head:find "^\0...ftyp" or head:find "^\0...moov" or head:find "^RIFF....AVI "
      or head:find "^\26\69\223\163") ~= nil
  end,
  read = read,
}
