-- whorl.assimilate

local options = require "whorl.core.options"

require "whorl.assimilate.analysis"
require "whorl.assimilate.regression"

return {
  assimilate = options.merge(
    require("whorl.assimilate.problem").public,
    (require "whorl.assimilate.fitting"),
    (require "whorl.assimilate.plane"),
    require("whorl.assimilate.snapshots").public,
    (require "whorl.assimilate.driven")
  ),
}
