-- Photron's .mraw, which is bare frames, with its header beside it: .cihx in XML, or the older .cih in lines.

local film = require "whorl.io.film"
local native = require "whorl.native"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"
local warnings = require "whorl.core.warnings"

local MOST_HEADER = 1 << 22
-- Where each setting is: its path of XML elements, and its key in a .cih.
local SETTINGS = {
  width = { "imageDataInfo width", "Image Width" }, height = { "imageDataInfo height", "Image Height" },
  bits = { "colorInfo bit", "Color Bit" }, colour = { "colorInfo type", "Color Type" },
  depth = { "effectiveBit depth", "EffectiveBit Depth" }, side = { "effectiveBit side", "EffectiveBit Side" },
  format = { "fileFormat", "File Format" }, rate = { "recordRate", "Record Rate(fps)" },
  count = { "totalFrame", "Total Frame" }, recorded = { "recordedFrame", "Original Total Frame" },
  step = { "skipFrame", "Save Step" },
}

---@param path string
---@param ... string extensions
---@return string?
local function sibling(path, ...)
  for _, extension in ipairs { ... } do
    for _, spelled in ipairs { extension, extension:upper() } do
      local other = path:gsub("%.%w+$", "") .. "." .. spelled
      if native.files.kind(other) == "file" then return other end
    end
  end
end

---@param path string
---@return boolean
local function is_frames(path) return path:lower():find "%.mraw$" ~= nil end

---@param path string
---@return string?
local function beside(path) return is_frames(path) and sibling(path, "cihx", "cih") or sibling(path, "mraw") end

---@param path string
---@return table<string, string>
local function read_settings(path)
  local words, found = native.bytes.read(path, 0, MOST_HEADER), {}
  local root = words:find("<cih>", 1, true)
  for name, places in pairs(SETTINGS) do
    local at = root or select(2, words:find("\n" .. places[2] .. " :", 1, true))
    for element in root and places[1]:gmatch "%S+" or function() end do
      at = at and select(2, words:find("<" .. element .. ">", at, true))
    end
    found[name] = at and words:sub(at + 1, at + 64):match "^ *([%w.]*)":lower()
  end
  return found
end

---@param path string of the header
---@param settings table<string, string>
---@param count integer
---@return number? # frames a second, of those that were saved
local function rate_of(path, settings, count)
  local rate, step = tonumber(settings.rate or ""), math.max(tonumber(settings.step or "") or 1, 1)
  if not rate or (count - 1) * step < (tonumber(settings.recorded or "") or math.huge) then
    return rate and rate / step
  end
  if step > 1 then
    warnings.warn("%s says that one frame in %g was saved, but also that only %s were recorded; they are taken to "
      .. "follow each other at %g a second. `interval`, or PIV's `pulse`, says otherwise", path, step,
      settings.recorded, rate)
  end
  return rate
end

---@param path string
---@return whorl.Series
local function read(path)
  local header = is_frames(path) and (sibling(path, "cihx", "cih")
    or text.fail("%s: its header, a .cihx or .cih of the same name, is not beside it", path)) or path
  local settings = read_settings(header)
  local function whole(name)
    return math.tointeger(tonumber(settings[name] or "")) or text.fail("%s: it does not give the %s", header, name)
  end
  if (settings.format or "mraw") ~= "mraw" then
    text.fail("%s: its frames were saved as '%s'; read those files", header, settings.format)
  end
  local channels = settings.colour == "color" and whole "bits" > 16 and 3 or 1
  local frame = { width = whole "width", height = whole "height", bits = whole "bits" // channels, channels = channels }
  local bytes = film.frame_size(header, frame)
  frame.mosaic = (settings.colour or ""):find "^bayer" ~= nil
  frame.unused_bits = settings.side == "higher" and math.max(frame.bits - whole "depth", 0) or 0
  local frames = is_frames(path) and path or sibling(path, "mraw")
    or text.fail("%s: its frames, a .mraw of the same name, are not beside it", path)
  local count = film.whole_frames(path, whole "count", native.bytes.size(frames) // bytes)
  return film.series(path, count, function(i, name)
    return native.image_file.read_raw(frames, frame, (i - 1) * bytes, name)
  end, timeline.of_rate(count, rate_of(header, settings, count)))
end

---@type whorl.Format
return {
  name = "Photron",
  extensions = { "cihx", "cih", "mraw" },
  recognise = function(head, path)
    return is_frames(path or "") or (head:find "^!!! This file can ?not be edited" or head:find "^#Camera Information H"
      or head:find("<cih>", 1, true)) ~= nil
  end,
  read = read,
  beside = beside,
}
