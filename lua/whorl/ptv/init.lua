-- whorl.ptv

local options = require "whorl.core.options"

return {
  ptv = options.merge(require("whorl.ptv.spots").public, (require "whorl.ptv.tracks"),
    (require "whorl.ptv.assimilate"), (require "whorl.ptv.halos")),
}
