-- Tecplot ASCII, of which TSI Insight's .vec is a kind. A series has a zone for each frame.

local about = require "whorl.field.about"
local exports = require "whorl.io.exports"
local layout = require "whorl.io.layout"
local native = require "whorl.native"
local sink = require "whorl.io.sink"
local text = require "whorl.core.text"

---@param words string
---@return string
local function quoted(words)
  return '"' .. words:gsub('["\\]', "'"):gsub("%c", " ") .. '"'
end

---@param columns whorl.Column[]
---@param field whorl.Field
---@return string
local function header(columns, field)
  local names, lines = {}, { 'TITLE = "Whorl"' }
  for i, column in ipairs(columns) do
    -- Bare, since ParaView finds the coordinates by name. It would take z_plane for one.
    names[i] = quoted(column.name == "z_plane" and "plane_z" or column.name)
    lines[#lines + 1] = column.unit ~= "" and ("DATASETAUXDATA whorl_unit_%d = %s"):format(i, quoted(column.unit))
      or nil
  end
  table.insert(lines, 2, "VARIABLES = " .. table.concat(names, ", "))
  local known = about.of(field)
  known.length_unit = nil -- it stands with x
  for _, key in ipairs(about.SHARED) do
    local value = type(known[key]) == "number" and text.exact(known[key]) or known[key] or ""
    lines[#lines + 1] = value ~= "" and ("DATASETAUXDATA whorl_%s = %s"):format(key, quoted(value)) or nil
  end
  return table.concat(lines, "\n") .. "\n"
end

---@param field whorl.Field
---@param index integer
---@return string
local function zone(field, index)
  local columns, size = layout.columns(field), field.size
  return ('%sZONE T="frame %d", I=%d, J=%d, K=%d, F=POINT%s\n%s'):format(index == 1 and header(columns, field) or "",
    index, size[1], size[2], size[3] or 1, field.time and ", SOLUTIONTIME=" .. text.exact(field.time) or "",
    native.text.rows(" ", layout.arrays(columns)))
end

---@type whorl.Format
return {
  name = "Tecplot or Insight",
  extensions = { "dat", "tec", "vec", "v3d" },
  recognise = function(head)
    head = ("\n" .. exports.plain(head)):gsub("\n%s*#[^\n]*", "")
    return (head:find '\n[ \t]*variables%s*=' or head:find '\n[ \t]*title%s*=.*variables%s*=') ~= nil
  end,
  read = require "whorl.io.tecplot.read",
  write = { field = function(path, field) native.files.write_text(path, zone(field, 1)) end },
  stream = { field = function(path) return sink.new(path, zone) end },
}
