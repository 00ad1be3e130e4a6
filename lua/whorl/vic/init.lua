-- whorl.vic

local options = require "whorl.core.options"

return {
  vic = options.merge(
    (require "whorl.vic.supersample"),
    (require "whorl.vic.snapshot"),
    (require "whorl.vic.reconstruct")
  ),
}
