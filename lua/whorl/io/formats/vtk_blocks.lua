-- VTK multi-block files for ParaView: a mesh of blocks, or a finite-volume solver's cells on it.

local vtk = require "whorl.io.vtk"
local xml = require "whorl.core.xml"

---@param path string
---@param mesh whorl.Mesh
---@param columns whorl.Column[] of all cells
---@param time number
local function write_blocks(path, mesh, columns, time)
  local parts <close> = vtk.parts(path, "_blocks")
  local entries, done = {}, 0
  for k, block in ipairs(mesh.blocks) do
    local nk, nj, ni = table.unpack(block.x.shape)
    local extent, cells, own = vtk.extent { ni, nj, nk }, (ni - 1) * (nj - 1) * (nk - 1), {}
    for c, column in ipairs(columns) do
      own[c] = { name = column.name, values = column.values:slice { done + 1, done + cells } }
    end
    local cosine, sine = math.cos(block.spin * time), math.sin(block.spin * time)
    local points = vtk.array("points", block.x * cosine - block.y * sine, block.x * sine + block.y * cosine, block.z)
    local draft, file = parts:add(("%04d.vts"):format(k))
    vtk.write(draft, "StructuredGrid", { WholeExtent = extent }, {
      xml.element("Piece", { Extent = extent }, { vtk.data("CellData", own), xml.element("Points", {}, points) }),
    })
    entries[k], done = xml.element("DataSet", { index = k - 1, name = block.name, file = file }), done + cells
  end
  parts:finish("vtkMultiBlockDataSet", entries)
end

---@type whorl.Format
return {
  name = "VTK blocks",
  extensions = { "vtm" },
  write = {
    mesh = function(path, mesh) write_blocks(path, mesh, {}, 0) end,
    fv = function(path, solver)
      local columns = {}
      for k, name in ipairs(solver.names) do columns[k] = { name = name, values = solver:values(name) } end
      write_blocks(path, solver.mesh, columns, solver.time)
    end,
  },
}
