-- The parts of VTK's XML files, for any kind of data set.

local native = require "whorl.native"
local text = require "whorl.core.text"
local xml = require "whorl.core.xml"

local vtk = {}

---A DataArray of doubles. Several arrays become the components of one vector.
---@param name string
---@param ... whorl.Array
---@return string
function vtk.array(name, ...)
  local bytes, components = native.bytes.encode(...), select("#", ...)
  return xml.element("DataArray", {
    type = "Float64", Name = name, NumberOfComponents = components, NumberOfTuples = #bytes // 8 // components,
    format = "binary",
  }, native.bytes.base64(("I8"):pack(#bytes) .. bytes))
end

---Each column as a scalar, and u, v and w also as the vector `velocity`.
---@param section "PointData"|"CellData"
---@param columns whorl.Column[]
---@return string
function vtk.data(section, columns)
  local arrays, named = {}, {}
  for i, column in ipairs(columns) do
    arrays[i], named[column.name] = vtk.array(column.name, column.values), column.values
  end
  if named.velocity or not (named.u and named.v) then return xml.element(section, {}, arrays) end
  arrays[#arrays + 1] = vtk.array("velocity", named.u, named.v, named.w or native.array.new(named.u.shape))
  return xml.element(section, { Vectors = "velocity" }, arrays)
end

---A text array NAME_unit for each known unit. VTK spells text as the codes of its bytes.
---@param columns { name: string, unit: string }[]
---@return string[]
function vtk.unit_arrays(columns)
  local arrays = {}
  for _, column in ipairs(columns) do
    if not column.unit:match "^1?$" then
      arrays[#arrays + 1] = xml.element("Array", {
        type = "String", Name = column.name .. "_unit", NumberOfTuples = 1, format = "ascii",
      }, table.concat({ column.unit:byte(1, -1) }, " ") .. " 0")
    end
  end
  return arrays
end

---@param size integer[] nodes along x, y and perhaps z
---@return string
function vtk.extent(size)
  return ("0 %d 0 %d 0 %d"):format(size[1] - 1, size[2] - 1, (size[3] or 1) - 1)
end

---@param kind string
---@param attributes table<string, string|number>
---@param content string[]
---@return string
local function document(kind, attributes, content)
  return '<?xml version="1.0" encoding="UTF-8"?>\n' .. xml.element("VTKFile", {
    type = kind, version = "1.0", header_type = "UInt64",
    byte_order = ("I2"):pack(1) == "\1\0" and "LittleEndian" or "BigEndian",
  }, { xml.element(kind, attributes, content) }) .. "\n"
end

---Writes a whole file.
---@param path string
---@param kind string such as "StructuredGrid" or "vtkMultiBlockDataSet"
---@param attributes table<string, string|number> of the element of that name
---@param content string[] its children
function vtk.write(path, kind, attributes, content)
  native.files.write_text(path, document(kind, attributes, content))
end

---@class whorl.VtkParts a file that lists others. They stay drafts until all are whole, so old and new never mix.
---@field path string
---@field folder string of the parts
---@field list userdata
---@field files string[]
local Parts = {}
Parts.__index = Parts

local DRAFT = ".whorl.partial"

---@param path string
---@param suffix string that makes the name of the parts' folder
---@return whorl.VtkParts
function vtk.parts(path, suffix)
  local parts = { path = path, folder = path:gsub("%.%w+$", "") .. suffix, list = native.output.open(path), files = {} }
  native.files.make_folder(parts.folder)
  native.output.sweep(parts.folder)
  return setmetatable(parts, Parts)
end

---@param name string
---@return string path to write it to
---@return string entry for the list
function Parts:add(name)
  self.files[#self.files + 1] = self.folder .. "/" .. name
  return self.files[#self.files] .. DRAFT, self.folder:match "[^/]*$" .. "/" .. name
end

---@param kind string
---@param entries string[]
function Parts:finish(kind, entries)
  local _ <close> = self
  native.output.write(self.list, document(kind, {}, entries))
  os.remove(native.guard.real_path(self.path) or self.path)
  for _, file in ipairs(self.files) do
    local moved, problem = os.rename(file .. DRAFT, file)
    if not moved then text.fail("%s: cannot write: %s", file, problem) end
  end
  native.output.commit(self.list)
  local digits, extension = (self.files[1] or ""):match "(%d+)(%.%w+)$"
  local surplus = digits and #self.files + 1 -- of a longer series before
  while surplus and os.remove(("%s/%0" .. #digits .. "d%s"):format(self.folder, surplus, extension)) do
    surplus = surplus + 1
  end
end

function Parts:__close()
  for _, file in ipairs(self.files) do os.remove(file .. DRAFT) end
  self.files = {}
  native.metatables.output.__close(self.list)
end

---A sink for NAME.pvd, which lists a file for each frame in the folder NAME_frames.
---@param path string
---@param extension string of the frames' files
---@param write fun(path: string, frame: any): number? gives the frame's time, if it has one
---@return whorl.Sink
function vtk.collection(path, extension, write)
  local parts, entries = vtk.parts(path, "_frames"), {}
  return {
    append = function(frame)
      local draft, file = parts:add(("%06d.%s"):format(#entries + 1, extension))
      local time = write(draft, frame) or #entries
      entries[#entries + 1] = xml.element("DataSet", { timestep = time, part = 0, file = file })
    end,
    finish = function() parts:finish("Collection", entries) end,
    close = function() parts:__close() end,
  }
end

return vtk
