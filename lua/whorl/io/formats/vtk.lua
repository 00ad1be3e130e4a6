-- VTK XML for ParaView: a field as .vtr or .vti, a series as .pvd, and a table of points as .vtp.

local layout = require "whorl.io.layout"
local native = require "whorl.native"
local text = require "whorl.core.text"
local vtk = require "whorl.io.vtk"
local xml = require "whorl.core.xml"

---@param path string
---@param axes whorl.Array[]
---@return string origin
---@return string spacing
local function even_grid(path, axes)
  local origin, spacing = {}, {}
  for i, nodes in ipairs(axes) do
    local step = #nodes > 1 and (nodes[#nodes] - nodes[1]) / (#nodes - 1) or 1
    for k = 1, #nodes do
      if math.abs(nodes[k] - nodes[1] - (k - 1) * step) > 0.01 * step then
        text.fail("%s: the grid is not evenly spaced; end the name in .vtr", path)
      end
    end
    origin[i], spacing[i] = text.exact(nodes[1]), text.exact(step)
  end
  return table.concat(origin, " "), table.concat(spacing, " ")
end

---@param path string
---@param field whorl.Field
---@return number? time
local function write_grid(path, field)
  local axes, extent = { field.x, field.y, field.z or native.array.new { 1 } }, vtk.extent(field.size)
  local kind, attributes = "RectilinearGrid", { WholeExtent = extent }
  local piece = { vtk.data("PointData", layout.components(field)) }
  if path:lower():match "%.vti$" then
    kind, attributes.Origin, attributes.Spacing = "ImageData", even_grid(path, axes)
  else
    piece[2] = xml.element("Coordinates", {},
      { vtk.array("x", axes[1]), vtk.array("y", axes[2]), vtk.array("z", axes[3]) })
  end
  local content = { xml.element("Piece", { Extent = extent }, piece) }
  local notes = vtk.unit_arrays(layout.components(field, { { name = "length", unit = field.length_unit } }))
  if field.time then table.insert(notes, 1, vtk.array("TimeValue", native.array.new({ 1 }, field.time))) end
  if #notes > 0 then table.insert(content, 1, xml.element("FieldData", {}, notes)) end
  vtk.write(path, kind, attributes, content)
  return field.time
end

---@param name string
---@param first integer
---@param count integer
---@return string
local function counting(name, first, count)
  local words = { ("I8"):pack(8 * count) }
  for i = 1, count do words[i + 1] = ("i8"):pack(first + i - 1) end
  return xml.element("DataArray", { type = "Int64", Name = name, format = "binary" },
    native.bytes.base64(table.concat(words)))
end

---Each point is also a cell, since only cells are drawn.
---@param path string
---@param rows whorl.Table
local function write_points(path, rows)
  if not (rows.x and rows.y) then text.fail("%s: the table needs the columns x and y", path) end
  local points = vtk.array("points", rows.x, rows.y, rows.z or native.array.new { #rows })
  local vertices = xml.element("Verts", {}, { counting("connectivity", 0, #rows), counting("offsets", 1, #rows) })
  vtk.write(path, "PolyData", {}, { xml.element("Piece", { NumberOfPoints = #rows, NumberOfVerts = #rows },
    { vtk.data("PointData", layout.components(rows)), xml.element("Points", {}, points), vertices }) })
end

---@param path string
---@return whorl.Sink
local function open_collection(path) return vtk.collection(path, "vtr", write_grid) end

---@param path string
---@param field whorl.Field
local function write_collection(path, field)
  local sink = open_collection(path)
  local _ <close> = setmetatable({}, { __close = sink.close })
  sink.append(field)
  sink.finish()
end

---@type whorl.Format[]
return {
  { name = "VTK grid", extensions = { "vtr", "vti" }, write = { field = write_grid } },
  { name = "VTK points", extensions = { "vtp" }, write = { table = write_points } },
  {
    name = "VTK collection", extensions = { "pvd" },
    write = { field = write_collection }, stream = { field = open_collection },
  },
}
