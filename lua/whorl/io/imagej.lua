-- ImageJ's TIFF stacks. The description gives their axes, of which channels run fastest, then planes, then times.
-- One of over 4 GB has a directory for its first image only, and the others follow that.

local film = require "whorl.io.film"
local native = require "whorl.native"
local text = require "whorl.core.text"
local timeline = require "whorl.io.timeline"
local units = require "whorl.field.units"
local warnings = require "whorl.core.warnings"

local imagej = {}

imagej.options = {
  channel = { type = "integer", min = 1, help = "of an ImageJ hyperstack; by default the first" },
  plane = { type = "integer", min = 1, help = "of an ImageJ hyperstack with times and planes; by default the first" },
}

---The images that make the series, as the first, the step and their count.
---@param path string
---@param sizes integer[] channels, planes and times
---@param opts table
---@return integer, integer, integer
local function selection(path, sizes, opts)
  local along = sizes[3] > 1 and 3 or (sizes[2] > 1 and not opts.plane) and 2 or not (opts.channel or opts.plane) and 1
  local first, strides = 1, { 1, sizes[1], sizes[1] * sizes[2] }
  for axis, name in ipairs { "channel", "plane" } do
    local wanted = axis ~= along and opts[name]
    if wanted and wanted > sizes[axis] then text.fail("%s: it has only %d %ss", path, sizes[axis], name) end
    if axis ~= along and sizes[axis] > 1 and not wanted then
      warnings.warn("%s has %d %ss, of which the first is read; the option `%s` of whorl.read and whorl convert "
        .. "gives another", path, sizes[axis], name, name)
    end
    first = first + ((wanted or 1) - 1) * strides[axis]
  end
  return first, strides[along] or 1, sizes[along] or 1
end

---@param path string
---@param stack userdata
---@param pages integer
---@param opts table
---@return whorl.Series|whorl.Image|nil # nothing unless the description says more than the pages do
function imagej.read(path, stack, pages, opts)
  local description, frame, offset = native.image_file.survey_tiff(path)
  local function setting(key) return description:match("\n" .. key .. "=([^\r\n]*)") or "" end
  local function size(key) return math.tointeger(tonumber(setting(key):match "^[1-9]%d?%d?%d?%d?%d?%d?%d?$")) or 1 end
  local declared, sizes = size "images", { size "channels", size "slices", size "frames" }
  if not description:find "^ImageJ=" or declared < math.max(pages, 2) then return nil end
  if 1.0 * sizes[1] * sizes[2] * sizes[3] ~= declared then sizes = { 1, 1, declared } end
  local is_packed = pages == 1 and offset > 0 and frame.width and frame.height and frame.bits >= 8
  local bytes = is_packed and film.frame_size(path, frame)
  local held = film.whole_frames(path, declared, bytes and (native.bytes.size(path) - offset) // bytes or pages)
  local first, step, count = selection(path, sizes, opts)
  local seconds = tonumber(setting "finterval")
  local unit = setting "tunit":gsub("\\u00B5", "u")
  seconds = seconds and sizes[3] > 1 and seconds * (units.factor(unit == "" and "s" or unit, "s") or 0)
  if pages == declared and count == pages and not seconds then return nil end
  local function load(i, name)
    local page = first + (i - 1) * step
    return bytes and native.image_file.read_raw(path, frame, offset + (page - 1) * bytes, name)
      or native.image_file.read_page(stack, page)
  end
  count = math.min(count, (held - first) // step + 1)
  if count < 1 then text.fail("%s: the file is truncated", path) end
  if count == 1 then return load(1, path) end
  return film.series(path, count, load, timeline.of_rate(count, seconds and 1 / seconds))
end

return imagej
