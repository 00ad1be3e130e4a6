-- whorl.camera

local options = require "whorl.core.options"

return {
  camera = options.merge(
    require("whorl.camera.model").public,
    (require "whorl.camera.openptv"),
    (require "whorl.camera.stereo"),
    (require "whorl.camera.target")
  ),
}
