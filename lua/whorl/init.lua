-- require "whorl"

require "whorl.core.aliases"

local whorl = {}

-- Each of these gives functions that stand directly in `whorl`, or adds methods to a class.
for _, name in ipairs {
  "field.array",
  "field.rearrange",
  "camera",
  "cavity",
  "modal.cluster",
  "cylinders",
  "assimilate",
  "field.enhance",
  "field",
  "field.clean",
  "field.compare",
  "field.derive",
  "field.sample",
  "field.spectra",
  "field.statistics",
  "field.stitch",
  "field.turn",
  "field.vortices",
  "field.world",
  "fv",
  "field.image",
  "les",
  "run.map",
  "mesh",
  "modal",
  "particles",
  "piv",
  "plot",
  "pressure",
  "io",
  "ptv",
  "core.runtime",
  "field.series",
  "plot.show",
  "solve",
  "field.table",
  "vic",
} do
  for key, value in pairs(require("whorl." .. name)) do whorl[key] = value end
end

whorl.cluster.graph = require "whorl.plot.graph"

local recipe = require "whorl.run.recipe"
whorl.params, whorl.output, whorl.summary = recipe.params, recipe.output, recipe.summary
whorl.options_for, whorl.preset = recipe.options_for, recipe.preset
whorl.help = require("whorl.core.help").help

return whorl
