-- whorl.mesh

local options = require "whorl.core.options"

return {
  mesh = options.merge(
    require("whorl.mesh.triangles").public,
    require("whorl.mesh.spacing").public,
    require("whorl.mesh.block").public,
    require "whorl.mesh.blocks",
    require "whorl.mesh.plot3d"
  ),
}
