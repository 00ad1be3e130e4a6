-- whorl.modal

local options = require "whorl.core.options"

return {
  modal = options.merge(
    require("whorl.modal.pod").public,
    (require "whorl.modal.dmd"),
    (require "whorl.modal.fold"),
    (require "whorl.modal.gappy"),
    (require "whorl.modal.spectral")
  ),
}
