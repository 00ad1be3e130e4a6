-- whorl.cluster

local options = require "whorl.core.options"

return {
  cluster = options.merge(
    (require "whorl.modal.cluster.fuzzy"),
    (require "whorl.modal.cluster.patterns"),
    (require "whorl.modal.cluster.transitions")
  ),
}
