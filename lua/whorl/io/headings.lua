-- What the names of columns and arrays mean, whichever program wrote them.

local fields = require "whorl.io.fields"
local text = require "whorl.core.text"

local headings = {}

local CUSTOMARY = { trackid = "id", ["track id"] = "id", track_id = "id", plane_z = "z_plane" }
for name in ("id t x y z u v w p valid mask"):gmatch "%S+" do CUSTOMARY[name] = name end
for axis, name in pairs { x = "u", y = "v", z = "w" } do
  for _, other in ipairs {
    "v" .. axis, "u" .. axis, "velocity_" .. axis, "velocity " .. axis, axis .. " velocity", axis .. "-velocity",
    "velocity " .. name, name .. "_bar",
  } do
    CUSTOMARY[other] = name
  end
end

---Whorl's name for a column such as X, Valid or Vx, if it has one.
---@param name string
---@return string?
function headings.usual_name(name) return CUSTOMARY[name:lower():match "^#? ?(.*)"] end

local SHOUTED = { M = true, CM = true, MM = true, S = true, MS = true, PX = true, FRAME = true }

---A header in capitals has its lengths and times in capitals too.
---@param unit string
---@return string
function headings.usual_unit(unit)
  return SHOUTED[unit:match "^(%u+)$" or unit:match "^(%u+)/%u+$"] and unit:lower() or unit
end

---"U [m/s]", "U (m/s)" and Insight's "U m/s".
---@param heading string
---@return string name
---@return string? unit
function headings.split(heading)
  local name, unit = heading:match "^(.-%S)%s*%[(.*)%]$"
  if not name then name, unit = heading:match "^(.-%S)%s*%((.*)%)$" end
  if not name then name, unit = heading:match "^([XYZUVWxyzuvw]) (%S+)$" end
  return name or heading, unit
end

---Dantec gives each quantity as an index, in pixels and in metric units: "x", "x (pix)[pix]", "x (mm)[mm]".
---@param columns whorl.Column[]
---@return whorl.Column[]? # with the best of each, if they are named so
function headings.best_units(columns)
  local metric, in_pixels, others, is_named_so = {}, {}, {}, false
  for _, column in ipairs(columns) do
    local name = column.name:lower()
    local letter, rest = name:match "^([xyzuvw])(.*)$"
    if letter and (rest == "" or rest == " pix" or rest:find "^ %(.*%)$") then
      local group = fields.unit(column.unit) == "px" and in_pixels or metric
      is_named_so = is_named_so or letter == "x" and rest ~= "" and column.unit ~= ""
      if column.unit ~= "" then group[letter] = { name = letter, values = column.values, unit = column.unit } end
    else
      others[#others + 1] = column
    end
  end
  local chosen, kept = metric.x and metric.u and metric or in_pixels, {}
  if not (is_named_so and chosen.x and chosen.y) then return nil end
  for letter in ("xyzuvw"):gmatch "." do kept[#kept + 1] = chosen[letter] end
  return table.move(others, 1, #others, #kept + 1, kept)
end

---Names the first columns.
---@param path string
---@param columns whorl.Column[]
---@param names string[] each perhaps with its unit
---@return whorl.Column[]
function headings.named(path, columns, names)
  if #names > #columns then text.fail("%s: it has %d columns, not %d", path, #columns, #names) end
  local renamed, taken = {}, {}
  for i, column in ipairs(columns) do
    local name, unit = column.name, nil
    if names[i] then name, unit = headings.split(names[i]) end
    if taken[name] then text.fail("%s: two columns are called '%s'", path, name) end
    renamed[i], taken[name] = { name = name, values = column.values, unit = unit or column.unit }, true
  end
  return renamed
end

return headings
