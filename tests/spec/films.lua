-- Small films of cameras, laid out as their makers describe. Pixel (x, y) of frame i, all from 0, is
-- 100 i + 10 y + x.

local films = { WIDTH = 32, HEIGHT = 3 }

local function pixels(i, bottom_up)
  local list = {}
  for row = 0, films.HEIGHT - 1 do
    for x = 0, films.WIDTH - 1 do list[#list + 1] = 100 * i + 10 * (bottom_up and films.HEIGHT - 1 - row or row) + x end
  end
  return list
end

local function words(list, format) return (format or "<I2"):rep(#list):pack(table.unpack(list)) end

local function packed(list, bits)
  local bytes, held, count = {}, 0, 0
  for _, value in ipairs(list) do
    held, count = (held << bits | value) & 0xffffff, count + bits
    while count >= 8 do
      count = count - 8
      bytes[#bytes + 1] = string.char(held >> count & 255)
    end
  end
  return table.concat(bytes)
end

local function placed(size, parts)
  local bytes = ("\0"):rep(size)
  for at, part in pairs(parts) do bytes = bytes:sub(1, at) .. part .. bytes:sub(at + #part + 1) end
  return bytes
end

-- `how` may have bits (10 or 12, packed), flipped, turn and mosaic.
function films.cine(stamps, how)
  how = how or {}
  local setup = placed(900, {
    [140] = ("<c2I2"):pack("ST", 900), [760] = ("<i4"):pack(how.flipped and 1 or 0), [768] = ("<I4"):pack(90000),
    [884] = ("<i4"):pack(how.turn or 0),
  })
  local block, frames, places = ("<I4I2I2"):pack(8 + 8 * #stamps, 1002, 1), {}, {}
  local table_at = 84 + #setup + 8 + 8 * #stamps
  for i, stamp in ipairs(stamps) do
    block = block .. ("<I8"):pack((1500000000 << 32) + math.floor((stamp + 0.9999) * 2 ^ 32))
    local image = how.bits and packed(pixels(i - 1), how.bits) or words(pixels(i - 1, true))
    frames[i] = ("<I4s4"):pack(8, image)
    places[i] = ("<i8"):pack(table_at + 8 * #stamps + (i - 1) * #frames[i])
  end
  return ("<c2I2I2I2i4I4i4I4I4I4I4I8"):pack("CI", 44, how.mosaic and 2 or 0, 1, 0, #stamps, 0, #stamps, 44, 84,
    table_at, 0)
    .. ("<c40"):pack(("<I4i4i4I2I2I4"):pack(40, films.WIDTH, films.HEIGHT, 1, 16,
      ({ [10] = 256, [12] = 1024 })[how.bits] or 0))
    .. setup .. block .. table.concat(places) .. table.concat(frames)
end

function films.seq(stamps)
  local bytes = placed(1024, {
    [0] = "\237\254\0\0", [28] = ("<i4i4"):pack(3, 1024),
    [548] = ("<I4I4I4I4I4I4I4I4I4d"):pack(films.WIDTH, films.HEIGHT, 16, 12, 192, 100, #stamps, 0, 256, 10),
  })
  for i, stamp in ipairs(stamps) do
    local milli = math.floor(1000 * stamp + 0.5)
    bytes = bytes .. ("c256"):pack(words(pixels(i - 1)) .. ("<I4I2"):pack(1500000000 + milli // 1000, milli % 1000))
  end
  return bytes
end

function films.mraw(count, bits)
  local frames = {}
  for i = 1, count do frames[i] = bits == 12 and packed(pixels(i - 1), 12) or words(pixels(i - 1)) end
  return table.concat(frames)
end

function films.cihx(count, bits)
  return ("!!! This file can not be edited. !!!\0\0<cih><imageFileInfo><fileFormat>Mraw</fileFormat></imageFileInfo>"
    .. "<imageDataInfo><resolution><width>32</width><height>3</height></resolution><colorInfo><type>Mono</type>"
    .. "<bit>%d</bit></colorInfo><effectiveBit><depth>12</depth><side>Lower</side></effectiveBit></imageDataInfo>"
    .. "<frameInfo><recordedFrame>400</recordedFrame><totalFrame>%d</totalFrame><skipFrame>5</skipFrame></frameInfo>"
    .. "<recordInfo><recordRate>5000</recordRate></recordInfo></cih>"):format(bits, count)
end

films.cih = "#Camera Information Header\r\nRecord Rate(fps) : 2000\r\nOriginal Total Frame : 9\r\nTotal Frame : 3\r\n"
  .. "Image Width : 32\r\nImage Height : 3\r\nColor Type : Mono\r\nColor Bit : 16\r\nFile Format : MRaw\r\n"

films.b16 = ("<c4I4I4I4I4i4"):pack("PCO-", 216, 24, films.WIDTH, films.HEIGHT, 0) .. words(pixels(1))

-- Big-endian, with one directory, as ImageJ saves a large stack.
function films.imagej(count, axes, floats)
  local description = ("ImageJ=1.53\nimages=%d\n%s\0"):format(count, axes)
  local size, tags, frames = floats and 4 or 2, "", {}
  for _, tag in ipairs {
    { 256, 4, 1, films.WIDTH }, { 257, 4, 1, films.HEIGHT }, { 258, 3, 1, 8 * size << 16 }, { 262, 3, 1, 1 << 16 },
    { 270, 2, #description, 128 }, { 273, 4, 1, 256 }, { 278, 4, 1, films.HEIGHT }, { 279, 4, 1, 96 * size },
    { 339, 3, 1, (floats and 3 or 1) << 16 },
  } do
    tags = tags .. (">I2I2I4I4"):pack(table.unpack(tag))
  end
  for i = 1, count do frames[i] = words(pixels(i - 1), floats and ">f" or ">I2") end
  return placed(256, { [0] = (">c4I4I2"):pack("MM\0*", 8, 9) .. tags, [128] = description }) .. table.concat(frames)
end

return films
