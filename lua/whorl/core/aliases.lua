-- The paths under which a release offered a module that now lives elsewhere.

local HOMES = {
  api = "core.api",
  array = "field.array",
  cluster = "modal.cluster",
  ["cluster.fuzzy"] = "modal.cluster.fuzzy",
  ["cluster.graph"] = "plot.graph",
  ["cluster.patterns"] = "modal.cluster.patterns",
  ["cluster.transitions"] = "modal.cluster.transitions",
  columns = "field.columns",
  enhance = "field.enhance",
  help = "core.help",
  image = "field.image",
  ["io.archive"] = "run.archive",
  ["io.digests"] = "run.digests",
  ["io.paths"] = "core.paths",
  ["io.provenance"] = "run.provenance",
  ["io.xml"] = "core.xml",
  json = "core.json",
  map = "run.map",
  matrix = "solve.released",
  options = "core.options",
  outline = "field.shapes",
  pack = "core.pack",
  recipe = "run.recipe",
  reference = "core.reference",
  report = "run.report",
  resume = "run.resume",
  runtime = "core.runtime",
  series = "field.series",
  show = "plot.show",
  stepping = "run.stepping",
  table = "field.table",
  team = "core.team",
  text = "core.text",
}

for released, home in pairs(HOMES) do
  package.preload["whorl." .. released] = function() return (require("whorl." .. home)) end
end

require("whorl.core.text").warn = require("whorl.core.warnings").warn
