-- Other programs' particle tracks, as a table of id, t, x, y and z. Their time counts frames.

local exports = require "whorl.io.exports"
local fields = require "whorl.io.fields"
local headings = require "whorl.io.headings"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local options = require "whorl.core.options"
local runtime = require "whorl.core.runtime"
local text = require "whorl.core.text"
local warnings = require "whorl.core.warnings"

local SMOOTHED = { "id", "x", "y", "z", "u", "v", "w", "ax", "ay", "az", "t [frame]" }

---@param decimals integer
---@param times integer
---@return string # a pattern of so many cells
local function cells(decimals, times) return ("[\t ,;]%-?%d+[.,]" .. ("%d"):rep(decimals)):rep(times) end

---MyPTV's files have no header, so their usual names or the widths of their numbers tell them apart.
---@param head string
---@param path string
---@return "linked"|"smoothed"|nil
local function myptv_kind(head, path)
  head = exports.plain(head)
  local name, first = path:match "[^/]*$", head:match '^"?%-?%d[-+%de.,;"\t ]*\n' or ""
  local count = select(2, first:gsub("[-+%de.]+", ""))
  if name == "smoothed_trajectories" and count == #SMOOTHED then return "smoothed" end
  if name == "trajectories" and count >= 8 then return "linked" end
  local rest = head:match("^%-?%d+" .. cells(3, 3) .. "([\t ,;][^\n]*)") or ""
  if rest:find("^" .. cells(6, 3) .. cells(9, 3) .. cells(3, 1) .. "$") then return "smoothed" end
  return rest:find("^[\t ,;]%-?%d+[\t ,;]%-?%d+[-%d\t ,;]-" .. cells(3, 2) .. "$") and "linked" or nil
end

---@param path string
---@param opts table
---@return whorl.Table
local function read_myptv(path, opts)
  local columns, names = exports.columns(path), SMOOTHED
  if myptv_kind(native.files.head(path), path) == "linked" then
    names = { "id", "x", "y", "z" }
    for camera = 1, #columns - 6 do names[#names + 1] = "blob" .. camera end
    table.move({ "error", "t [frame]" }, 1, 2, #names + 1, names)
  end
  local tracks = layout.table(headings.named(path, columns, opts.columns or names))
  local loose = tracks.id and opts.as ~= "table" and tracks.id:lt(0):sum() or 0
  if loose == 0 then return tracks end
  warnings.warn('%s: %.0f rows with the id -1 belong to no track, and are left out; as = "table" keeps them', path,
    loose)
  return tracks:where(tracks.id:ge(0))
end

---A count, then for each particle its row in the frames before and after (from 0, or negative) and its place.
---@param path string
---@return number[][]
local function read_links(path)
  local lines = native.text.load(path)
  local numbers, after = native.text.numbers(lines, 1, #lines, ".")
  local count = #numbers > 0 and numbers[1]
  if after <= #lines or not count or #numbers ~= 1 + 5 * math.max(count, 0) or (#numbers - 1) % 5 ~= 0 then
    text.fail("%s: it must have a count, and then that many rows of 5 numbers", path)
  end
  return count > 0 and numbers:slice { 2, #numbers }:reshape { (#numbers - 1) // 5, 5 }:totable() or {}
end

---OpenPTV's ptv_is.N, one for each frame. A link counts if both frames have it.
---@param paths string[]
---@return whorl.Table
local function gather_openptv(paths)
  local id, t, x, y, z, before, last, tracks = {}, {}, {}, {}, {}, {}, nil, 0
  for i in runtime.progress("reading tracks", #paths) do
    local frame, particles = tonumber(paths[i]:match "(%d+)$") or i, read_links(paths[i])
    for row, particle in ipairs(particles --[[@as table[] ]]) do
      local earlier, n = last == frame - 1 and before[particle[1] + 1], #id + 1
      particle.id = earlier and earlier[2] == row - 1 and earlier.id or tracks + 1
      tracks = math.max(tracks, particle.id)
      id[n], t[n], x[n], y[n], z[n] = particle.id, frame, particle[3], particle[4], particle[5]
    end
    before, last = particles, frame
  end
  if #id == 0 then text.fail("%s: there are no particles", paths[1]) end
  local columns = {}
  for k, values in ipairs { id, t, x, y, z } do columns[k] = { values = options.types.array(values), unit = "" } end
  return fields.blame(paths[1], layout.table,
    headings.named(paths[1], columns, { "id", "t [frame]", "x [mm]", "y [mm]", "z [mm]" }))
end

---@type whorl.Format[]
return {
  {
    name = "MyPTV tracks", extensions = {}, read = read_myptv,
    recognise = function(head, path)
      local kind = myptv_kind(head, path)
      return kind == "smoothed" or kind ~= nil and (path:lower():find "traj[^/]*$" or not path:find "%.%a+$") ~= nil
    end,
  },
  {
    name = "OpenPTV tracks", extensions = {}, gather = gather_openptv,
    read = function(path) return gather_openptv { path } end,
    recognise = function(head, path)
      return (path:find "ptv_is%.%d+$"
        or exports.plain(head):find("^%d+\n +%-?%d+ +%-?%d+" .. (" +%-?%d+%.%d%d%d"):rep(3) .. "\n")) ~= nil
    end,
  },
}
