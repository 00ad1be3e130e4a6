-- whorl.piv

local options = require "whorl.core.options"

return {
  piv = options.merge(
    require("whorl.piv.correlate").public,
    require("whorl.piv.masks").public,
    require("whorl.piv.walls").public,
    (require "whorl.piv.film"),
    (require "whorl.piv.overview"),
    (require "whorl.piv.quality"),
    require("whorl.piv.series").public,
    (require "whorl.piv.steps"),
    (require "whorl.piv.synthesize")
  ),
}
