-- Vision Research's Phantom .cine: a header, a bitmap header, the camera's setup, tagged blocks, and a table
-- of where the frames are. Each frame follows an annotation.

local film = require "whorl.io.film"
local native = require "whorl.native"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"

local JPEG, MOSAIC = 1, 2
local PACKED_BITS = { [256] = 10, [1024] = 12 }
local SETUP = { length = 142, mirrored = 756, flipped = 760, rate = 768, turn = 884, decimation = 1556 }
local STAMPS = 1002 -- the type of a tagged block
local TICK = 1e-6 -- s, of the older cameras' clocks

---@param path string
---@param at integer
---@return table<string, integer> # older cameras have a shorter one, so what it lacks is 0
local function read_setup(path, at)
  local setup = { length = film.unpack(path, at + SETUP.length, "<I2") }
  for name, offset in pairs(SETUP) do
    setup[name] = setup[name] or offset + 4 <= setup.length and film.unpack(path, at + offset, "<i4") or 0
  end
  return setup
end

---@param path string
---@param at integer of the first tagged block
---@param stop integer
---@param count integer
---@return number[]? # seconds
local function read_stamps(path, at, stop, count)
  for _ = 1, 64 do
    if at + 8 > stop then return nil end
    local size, kind = film.unpack(path, at, "<I4I2")
    if size < 8 or at + size > stop then return nil end
    if kind == STAMPS and size - 8 >= 8 * count then
      local bytes, stamps, origin = native.bytes.read(path, at + 8, 8 * count), {}, film.unpack(path, at + 12, "<I4")
      for i = 1, #bytes // 8 do
        local fraction, seconds = ("<I4I4"):unpack(bytes, 8 * i - 7)
        stamps[i] = seconds - origin + (fraction & ~3) / 2 ^ 32 -- the lowest two bits are signals
      end
      return #stamps == count and stamps or nil
    end
    at = at + size
  end
end

---@param path string
---@param at integer
---@param compression integer
---@param setup table<string, integer>
---@return whorl.RawFrame
local function read_bitmap(path, at, compression, setup)
  local _, width, height, _, depth, packing = film.unpack(path, at, "<I4i4i4I2I2I4")
  if compression == JPEG or packing ~= 0 and not PACKED_BITS[packing] then
    text.fail("%s: a compressed cine cannot be read; save it as Cine Raw", path)
  end
  local channels = (depth == 24 or depth == 48) and 3 or 1
  return {
    width = width, height = height, bits = PACKED_BITS[packing] or depth // channels, channels = channels,
    blue_first = true, mosaic = compression == MOSAIC, bottom_up = (packing == 0) == (setup.flipped == 0),
  }
end

---As Phantom's own program shows it.
---@param image whorl.Image
---@param setup table<string, integer>
---@return whorl.Image
local function as_shown(image, setup)
  local pixels, backwards = image.pixels, { -1, 1, -1 }
  if setup.mirrored == 0 and math.abs(setup.turn) ~= 90 then return image end
  if setup.mirrored ~= 0 then pixels = pixels:slice({}, backwards) end
  if setup.turn == 90 then pixels = native.bytes.permute(pixels, 2, 1):slice(backwards) end -- anticlockwise
  if setup.turn == -90 then pixels = native.bytes.permute(pixels, 2, 1):slice({}, backwards) end
  return native.image.from_array(pixels, image.bits, image.name)
end

---@param path string
---@return whorl.Series
local function read(path)
  local mark, _, compression, version, _, _, _, declared, bitmap_at, setup_at, table_at =
    film.unpack(path, 0, "<c2I2I2I2i4I4i4I4I4I4I4")
  if mark ~= "CI" then text.fail("%s: it is not a Phantom cine", path) end
  local setup, size, entry = read_setup(path, setup_at), native.bytes.size(path), version == 0 and 4 or 8
  local frame = read_bitmap(path, bitmap_at, compression, setup)
  local bytes = film.frame_size(path, frame)
  local function place(i) return (film.unpack(path, table_at + (i - 1) * entry, version == 0 and "<I4" or "<i8")) end
  local held, beyond = 0, math.min(declared, (size - table_at) // entry, size // bytes) + 1
  while held + 1 < beyond do
    local middle = (held + beyond) // 2
    local at = place(middle)
    if at > 0 and at <= size - bytes - 8 then held = middle else beyond = middle end
  end
  local count = film.whole_frames(path, declared, held)
  local stamps = read_stamps(path, setup_at + setup.length, table_at, count)
  local line = stamps and stamps[count] ~= stamps[1] and timeline.of_stamps(path, stamps, TICK)
    or timeline.of_rate(count, setup.rate / math.max(setup.decimation, 1))
  return film.series(path, count, function(i, name)
    local at = place(i)
    local annotation = film.unpack(path, at, "<I4")
    local stored = annotation >= 8 and film.unpack(path, at + annotation - 4, "<I4") or 0
    if stored < bytes then text.fail("%s is damaged", name) end
    frame.stride = stored <= bytes + 3 * frame.height and stored // frame.height or nil
    return as_shown(native.image_file.read_raw(path, frame, at + annotation, name), setup)
  end, line)
end

---@type whorl.Format
return {
  name = "Phantom cine",
  extensions = { "cine", "cin" },
  recognise = function(head) return head:find "^CI,\0" ~= nil end,
  read = read,
}
