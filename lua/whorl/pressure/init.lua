-- whorl.pressure

local options = require "whorl.core.options"

return {
  pressure = options.merge(
    require("whorl.pressure.solve").public,
    require("whorl.pressure.surface").public,
    (require "whorl.pressure.loads"),
    (require "whorl.pressure.ensembles")
  ),
}
