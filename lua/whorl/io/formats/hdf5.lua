-- HDF5: Whorl's results, and plain datasets with the same names and shapes.

local write = require "whorl.io.hdf5.write"

local SIGNATURE = "\137HDF\r\n\26\n"

---@type whorl.Format
return {
  name = "HDF5",
  extensions = { "h5", "hdf5", "hdf", "nc" },
  recognise = function(head)
    local at = head:find(SIGNATURE, 1, true) -- it may follow a block of the user's own
    return at == 1 or at == 513 or at == 1025 or at == 2049
  end,
  read = require "whorl.io.hdf5.read",
  write = { field = write.field, table = write.table, result = require("whorl.io.hdf5.results").write },
  read_options = {
    datasets = {
      type = "record", help = 'where an HDF5, netCDF or .mat file has things: { x = "grid/X", u = "velocity/U" }',
    },
  },
  stream = { field = write.stream },
}
